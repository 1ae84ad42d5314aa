"""Reading job specs: bytes -> text -> nodes -> Study."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lsgo_cluster._errors import StudyError
from lsgo_cluster._spec.algorithms import check_pairs, read_algorithms, read_groupings
from lsgo_cluster._spec.document import from_python, parse
from lsgo_cluster._spec.node import MAX_BYTES, MAX_TRIALS, Keys, Node, SpecEntry, distinct, without_nulls
from lsgo_cluster._spec.problems import FOR_ALL, FOR_OWN_OBJECTIVES, read_problem
from lsgo_cluster._spec.sources import Sources, similar_file
from lsgo_cluster._study import Study
from lsgo_cluster._study.budgets import MAX_BUDGET, Budget, split_budget
from lsgo_cluster._tables.encoding import decode
from lsgo_cluster._tables.sheets import Limits, read_bytes

DEFAULT_RUNS = 25
DEFAULT_BUDGET = 3_000_000

_DEFAULTS = {"runs": DEFAULT_RUNS, "budget": DEFAULT_BUDGET, "seed": 2017}
_PAPERS_GROUPING = {"methods": ["ndg", "dg"], "epsilons": [0.1, 0.001]}
_LIMITS = Limits(MAX_BYTES, rows=0, mend="That is the most for a spec. Is this the right file?")
_KEYS = ("name", "problems", "algorithms", "runs", "budget", "seed", "time_limit", "grouping", "files")


def read_spec(spec: str | os.PathLike[str] | Mapping[str, Any]) -> Study:
    """Read and check a spec, given its path, the name of a bundled one, or its content as a dict."""
    if isinstance(spec, Mapping):
        return read_study(from_python(spec), "study", Path.cwd().resolve())
    if not isinstance(spec, str | os.PathLike):
        raise StudyError(
            f"A spec is a path, the name of a bundled spec or a dict, not of type {type(spec).__name__}."
        )
    return read_study(*_opened(os.fsdecode(spec)))


def is_a_spec(word: str) -> bool:
    """Whether an argument of `lsgo group` names a file, and not a benchmark."""
    return word.lower().endswith((".yaml", ".yml", ".json"))


def grouping_study(problems: list[str], methods: list[str] | None, epsilons: list[float] | None) -> Study:
    """The grouping experiment on its own, on some benchmarks or on the problems of one spec.

    Methods or epsilons that are not given are the spec's, or else the paper's.
    """
    document, name, folder = Node.of({"problems": problems}), "grouping", Path.cwd()
    if any(map(is_a_spec, problems)):
        if len(problems) > 1:
            raise StudyError("Give lsgo group either one spec, or the names of benchmarks.")
        document, name, folder = _opened(problems[0])
    keys = without_nulls(document.mapping(), ("grouping",))
    grouping = keys.get("grouping", Node.of(_PAPERS_GROUPING))
    given = {key: values for key, values in {"methods": methods, "epsilons": epsilons}.items() if values}
    keys["grouping"] = replace(grouping, value=grouping.mapping() | Node.of(given).mapping())
    keys.pop("algorithms", None)
    return read_study(replace(document, value=keys), name, folder)


def _opened(spec: str) -> tuple[Node, str, Path]:
    """A spec file's content, its default name and its folder."""
    path = _find(spec)
    document = parse(decode(read_bytes(path, _LIMITS), path), str(path))
    return document, path.stem, path.absolute().parent.resolve()


def bundled_specs() -> dict[str, Path]:
    """A wheel carries a copy of the checkout's jobs/ inside the package."""
    package = Path(__file__).parents[1]
    folder = package / "_bundled" if (package / "_bundled").is_dir() else package.parents[1] / "jobs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def _find(spec: str) -> Path:
    path = Path(os.path.expanduser(spec))  # noqa: PTH111 (these three never raise)
    is_folder = os.path.isdir(path)  # noqa: PTH112
    if os.path.exists(path) and not is_folder:  # noqa: PTH110
        return path
    bundled = bundled_specs()
    if spec.lower() in bundled:
        return bundled[spec.lower()]
    if "\n" in spec.strip() or spec.lstrip().startswith("{"):
        raise StudyError("This is a spec's text, not its path. Save it in a file, or in Python give a dict.")
    problem = "is a folder, not a spec." if is_folder else "does not exist." + similar_file(path)
    raise StudyError(f'"{spec}" {problem} Give the path of a spec, or one of: {", ".join(bundled)}.')


def read_study(document: Node, default_name: str, folder: Path) -> Study:
    """The study of a whole spec, whose paths are relative to `folder`."""
    given = document.mapping((*_KEYS, *FOR_ALL, *FOR_OWN_OBJECTIVES))
    given = without_nulls(given, ("time_limit", "grouping"))
    if "problems" not in given:
        raise document.error('"problems" is missing. Add, for example, problems: [paper]')
    if "algorithms" not in given and "grouping" not in given:
        raise document.error('"algorithms" is missing. Add, for example, algorithms: [decc-dg, decc-g]')
    keys = Node.of(_DEFAULTS).mapping() | given
    runs = keys["runs"].integer(1, MAX_TRIALS)
    sources = Sources(folder, keys.get("files"))
    problems = _problems(keys, sources)
    listed = keys["algorithms"].items() if "algorithms" in keys else []
    algorithms = distinct("algorithm", read_algorithms(listed, sources, len(problems) * runs))
    methods = read_groupings(keys["grouping"], sources) if "grouping" in keys else ()
    groupings = distinct("grouping method", methods)
    study = Study(
        keys["name"].name() if "name" in keys else default_name,
        problems=tuple(written.entry for written in problems),
        algorithms=tuple(written.entry for written in algorithms),
        groupings=tuple(written.entry for written in groupings),
        runs=runs,
        budget=_budget(keys["budget"]),
        seed=keys["seed"].integer(0, 2**63 - 1),
        time_limit=keys["time_limit"].seconds() if "time_limit" in keys else None,
        root=folder,
        files=sources.to_ship(),
    )
    if study.trial_count > MAX_TRIALS:
        raise given.get("runs", document).error(
            f"the study has {study.trial_count:,} trials, above the limit of {MAX_TRIALS:,}. Split it into "
            "several."
        )
    if max(map(study.budget.on, study.problems)) > MAX_BUDGET:
        raise keys["budget"].error(f"the largest problem's budget is above the limit of {MAX_BUDGET:,}.")
    for algorithm in algorithms:
        check_pairs(study, algorithm, given.get("budget"))
        for references in dict.fromkeys(problem.references for problem in problems):
            sources.check_together(algorithm.node, [*references, *algorithm.references])
    return study


def _budget(node: Node) -> Budget:
    count, per_variable = split_budget(node.text("a whole number"))
    if not per_variable and "*" in count:
        raise node.error("budget takes a number, such as 3e6, or one for each variable, as in 1000*D.")
    return Budget(replace(node, value=count).integer(1, MAX_BUDGET), per_variable)


def _problems(keys: Keys, sources: Sources) -> list[SpecEntry]:
    """With the keys that the top of the spec sets for them all."""
    items = keys["problems"].items()
    shared = {key: keys[key] for key in (*FOR_ALL, *FOR_OWN_OBJECTIVES) if key in keys}
    problems = distinct("problem", (each for item in items for each in read_problem(item, sources, shared)))
    has_own = any("code" in written.entry.settings for written in problems)
    for key, node in shared.items():
        if key in FOR_OWN_OBJECTIVES and not has_own:
            hint = " To run more trials at once, use lsgo run --workers." if key == "workers" else ""
            raise node.error(f"{key} is for your own objectives, and this spec has none.{hint}")
    return problems
