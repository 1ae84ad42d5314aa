"""A stored study in the format of IOHprofiler, which IOHanalyzer and iohinspector read."""

import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lsgo_cluster._errors import StudyError
from lsgo_cluster._report.analysis import analyse
from lsgo_cluster._report.data import gather
from lsgo_cluster._report.folder import listed_files, replace_files
from lsgo_cluster._report.runs import Runs
from lsgo_cluster._report.table import slug
from lsgo_cluster._store import is_uri
from lsgo_cluster._study import Entry
from lsgo_cluster._words import counted, listed

_VERSION = "0.3.22"  # of IOHexperimenter, whose format this is
_LARGEST = 65_535  # iohinspector keeps dimensions and instances in 16 bits
_FILE_LIST = ".lsgo-export"


def export_ioh(results: str | Path, out: str | Path, notify: Callable[[str], None]) -> int:
    """Write every finished run to the folder `out`, and return their number."""
    if is_uri(out):
        raise StudyError("The export's --out must be a folder on this machine, not a URI.")
    analysis = analyse(gather([results]), None, 0.05, None)
    problems = [entry for entry in analysis.data.study.problems if entry.name in analysis.problems_with_runs]
    if not problems:
        raise StudyError(f"{results} has no finished run of an algorithm, so there is nothing to export.")
    if large := [entry.name for entry in problems if entry.settings["dimension"] > _LARGEST]:
        reason = f"IOH's readers take at most {_LARGEST:,} variables, which leaves out {listed(large)}."
        if len(large) == len(problems):
            raise StudyError(reason)
        notify(reason)
        problems = [entry for entry in problems if entry.name not in large]
    files: dict[str, str] = {}
    count = 0
    for index, algorithm in enumerate(analysis.algorithms_as_specified, start=1):
        runs = {
            p.name: analysis.runs[p.name, algorithm] for p in problems if (p.name, algorithm) in analysis.runs
        }
        count += sum(map(len, runs.values()))
        for name, text in _files(algorithm, _functions(problems), runs):
            files[f"{index}-{slug(algorithm)}/{name}"] = text
    _replace_folder(Path(out).expanduser(), files)
    if unknown := [entry.name for entry in problems if analysis.measures[entry.name] != "error"]:
        notify(f"No minimum is known for {listed(unknown)}, so raw_y is the value there, not the error.")
    if maximised := [entry.name for entry in problems if analysis.sign(entry.name) < 0]:
        notify(f"Tell the reader to maximise on {listed(maximised)}, as the index files say.")
    if analysis.limited:
        notify(f"On {listed(analysis.limited)}, raw_y is infinite until a run has a feasible design.")
    if quoted := sorted(analysis.quoted_algorithms):
        notify(f"Quoted means are no runs, which leaves out {listed(quoted)}.")
    if analysis.imported - analysis.quoted_algorithms:
        notify("Imported runs have no trace, so they are infinite until their last evaluation.")
    if damaged := analysis.data.damaged:
        notify(f"Left out {counted(len(damaged), 'damaged file')}: {listed(damaged)}.")
    return count


def _functions(problems: Sequence[Entry]) -> list[tuple[dict[str, Any], list[Entry]]]:
    """IOH's names for each function, and the problems that are its dimensions and instances.

    The readers tell functions apart by number alone, so only a single suite keeps its official numbers.
    """
    parts = [re.fullmatch(r"(.+)/f(\d+)", entry.settings.get("benchmark", "")) for entry in problems]
    official = [(part[1], int(part[2])) for part in parts if part]
    variants = Counter((p.settings.get("benchmark"), p.settings["dimension"], _instance(p)) for p in problems)
    one_suite = all(parts) and len({suite for suite, _ in official}) == 1 and max(variants.values()) == 1
    keys = official if one_suite else [("lsgo", number) for number in range(1, len(problems) + 1)]
    functions = []
    for suite, number in dict.fromkeys(keys):
        same = [entry for entry, key in zip(problems, keys, strict=True) if key == (suite, number)]
        name = same[0].name if len(same) == 1 else same[0].settings["benchmark"]
        functions.append(({"suite": suite, "function_id": number, "function_name": name}, same))
    return functions


def _instance(problem: Entry) -> int:
    return min(problem.settings.get("instance", 0), _LARGEST)


def _files(
    algorithm: str, functions: list[tuple[dict[str, Any], list[Entry]]], runs: Mapping[str, Runs]
) -> Iterator[tuple[str, str]]:
    """An algorithm's index for each function, and its traces for each dimension."""
    for function, problems in functions:
        number = function["function_id"]
        by_dimension: dict[int, list[tuple[dict[str, Any], str]]] = {}
        found = [runs[problem.name] for problem in problems if problem.name in runs]
        for each in found:
            records = by_dimension.setdefault(each.problem.settings["dimension"], [])
            records += [_record(*trace, each) for trace in each.traces()]
        scenarios = []
        for dimension, records in by_dimension.items():
            path = f"data_f{number}/IOHprofiler_f{number}_DIM{dimension}.dat"
            scenarios.append({"dimension": dimension, "path": path, "runs": [run for run, _ in records]})
            yield path, "".join(rows for _, rows in records)
        if scenarios:
            index = {"version": _VERSION, **function, "maximization": found[0].sign < 0}
            index |= {"algorithm": {"name": algorithm, "info": ""}, "attributes": ["evaluations", "raw_y"]}
            yield f"IOHprofiler_f{number}.json", json.dumps(index | {"scenarios": scenarios}) + "\n"


def _record(counts: np.ndarray, scores: np.ndarray, runs: Runs) -> tuple[dict[str, Any], str]:
    """A run's entry in the index, and its rows: the first evaluation, each improvement, and the last."""
    if counts[0] > 1:  # a reader finds where a run starts by its first evaluation
        counts, scores = np.append(1, counts), np.append(np.inf, scores)
    kept = np.append(True, scores[1:] < scores[:-1])
    best = int(counts[kept][-1])
    kept[-1] = True
    scores, instance = runs.shown(scores), _instance(runs.problem)
    rows = [f"{count} {score!r}\n" for count, score in zip(counts[kept], scores[kept].tolist(), strict=True)]
    final = float(np.clip(scores[-1], -sys.float_info.max, sys.float_info.max))  # JSON has no infinity
    entry = {"instance": instance, "evals": int(counts[-1]), "best": {"evals": best, "y": final, "x": []}}
    return entry, "".join(["evaluations raw_y\n", *rows])


def _replace_folder(out: Path, files: Mapping[str, str]) -> None:
    """The readers take in all that a folder holds, so it may hold nothing but an earlier export."""
    try:
        for path in sorted(set(out.rglob("*")) - listed_files(out, _FILE_LIST)):
            if not path.is_dir() and not path.name.startswith("."):
                raise StudyError(
                    f"{out} already holds {path.relative_to(out).as_posix()}, which no export wrote. "
                    "Give --out a new or empty folder."
                )
        replace_files(out, {name: text.encode() for name, text in files.items()}, _FILE_LIST)
    except OSError as error:
        raise StudyError(f"Cannot write the export to {out}: {error.strerror or error}.") from error
