"""The spec's `problems`: benchmarks, composed functions, and the user's own suites and objectives."""

import inspect
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import lsgo
from lsgo._runner import catalog, options
from lsgo_cluster._spec.algorithms import read_groups
from lsgo_cluster._spec.design import DESIGN_KEYS, read_design, read_known
from lsgo_cluster._spec.node import MAX_ENTRIES, Node, SpecEntry, without_nulls
from lsgo_cluster._spec.programs import inner_path, read_program
from lsgo_cluster._spec.sources import Sources, names_a_function
from lsgo_cluster._spec.starts import read_starts
from lsgo_cluster._spec.suites import read_members
from lsgo_cluster._study import Entry, Execution
from lsgo_cluster._study.budgets import MAX_BUDGET
from lsgo_cluster._worker.build import CEC2013_DATA, build_without_limits

# At the top of a spec, each of these holds for every problem that takes it and has none of its own.
FOR_ALL = ("target", "patience", "workdir", "history")
FOR_OWN_OBJECTIVES = ("workers", "resources", "timeout", "on_error")

_LEAST_SHARE = 0.001  # of a CPU or a GPU
_KEEP_NEEDS_POINTS = "keep needs a folder for each point, so it does not go with vectorized."

_OWN = (
    "name",
    "dimension",
    "lower",
    "upper",
    "x0",
    "known",
    "minimum",
    "groups",
    "true_groups",
    "files",
    "keep",
    *DESIGN_KEYS,
    *FOR_ALL,
    *FOR_OWN_OBJECTIVES,
)
_KEYS = {
    "benchmark": ("name", "benchmark", "dimension", "instance", "groups", "x0", *FOR_ALL),
    "compose": ("name", "compose", "instance", "groups", "x0", *FOR_ALL),
    "suite": ("name", "suite", "args", "files", "groups", "x0", "keep", *FOR_ALL, *FOR_OWN_OBJECTIVES),
    "objective": ("objective", "args", "vectorized", *_OWN),
    "command": ("command", "templates", "outputs", "fail_on", *_OWN),
}
_ANY_KEY = dict.fromkeys(itertools.chain(*_KEYS.values()))
_OPTIONAL = (
    "x0",
    "known",
    "minimum",
    "groups",
    "true_groups",
    "args",
    "templates",
    "outputs",
    "fail_on",
    "keep",
    *DESIGN_KEYS,
    *FOR_ALL,
    *FOR_OWN_OBJECTIVES,
)


def read_problem(node: Node, sources: Sources, shared: dict[str, Node]) -> list[SpecEntry]:
    """One item of the list, which as a suite stands for several problems. `shared` has its defaults."""
    if not node.is_mapping and names_a_function(node):
        example = f'{{objective: "{node.text()}", dimension: 100, lower: -5, upper: 5}}'
        raise node.error(
            f'your own objective needs its box: {example}. A suite is {{suite: "{node.text()}"}}.'
        )
    keys = node.mapping(_ANY_KEY) if node.is_mapping else {"benchmark": node}
    kinds = [kind for kind in _KEYS if kind in keys]
    if len(kinds) != 1:
        raise node.error(
            'a problem takes either "benchmark: cec2010/f15" or "objective: model.py:cost", or else '
            '"suite: suite.py:problems", "command: [./solver]" or "compose: {groups: [50, 50]}".'
        )
    allowed = _KEYS[kinds[0]]
    for key in keys:
        if key not in allowed:
            raise keys[key].error(f"{key} does not go with {kinds[0]}, whose keys are {', '.join(allowed)}.")
    defaults = {key: value for key, value in shared.items() if key in allowed}
    keys = without_nulls(defaults | keys, _OPTIONAL)
    if kinds[0] not in _SUITES:
        return [_own(node, keys, sources)]
    execution = _execution(keys)
    problems = []
    for name, settings, make in _SUITES[kinds[0]](node, keys, sources):
        settings |= _common(keys, settings["dimension"])
        if "x0" in keys:
            settings["x0"] = read_starts(keys["x0"], make(), settings, sources)
        references = (settings["suite"],) if "suite" in settings else ()
        problems.append(SpecEntry(Entry(name, settings, execution), node, references))
    return problems


class _Member(NamedTuple):
    """One of the problems that an item stands for."""

    name: str
    settings: dict[str, Any]  # from which a trial makes it
    make: Callable[[], lsgo.Problem]  # one with its variables, against which a start is checked


def _benchmarks(node: Node, keys: dict[str, Node], sources: Sources) -> Iterator[_Member]:
    asked = keys["benchmark"].text("the name of a benchmark or a suite")
    with keys["benchmark"].blame():
        names = [catalog.full_name(name) for name in catalog.SUITES.get(asked.lower(), [asked])]
    if "name" in keys and len(names) > 1:
        raise keys["name"].error(f"the suite {asked} has {len(names)} problems, which cannot share a name.")
    for label, name, size, instance in _variants(node, keys, names):
        official = catalog.official_name(name)
        with node.blame(keys):
            if (suite := official.partition("/")[0]) in catalog.bbob.SUITES:
                catalog.bbob.package(suite)
            if official.startswith("cec2013/"):
                sources.data[CEC2013_DATA] = catalog.cec2013.data_file()
        settings = {"benchmark": official, "dimension": size, "instance": instance}
        yield _Member(label, settings, partial(lsgo.benchmark, official, dimension=size, instance=instance))


def _composed(node: Node, keys: dict[str, Node], sources: Sources) -> Iterator[_Member]:
    """One problem for each instance, labelled as a benchmark's are."""
    parameters = inspect.signature(lsgo.compose).parameters
    given = keys["compose"].mapping(list(parameters))
    if "groups" not in given:
        raise keys["compose"].error("compose needs groups, as in compose: {groups: [50, 50], overlap: 5}.")
    if "instance" in given and "instance" in keys:
        raise given["instance"].error("instance is given both inside compose and beside it. Remove one.")
    instances = given.pop("instance", keys.get("instance", Node.of(1)))
    if len(instances.items()) > MAX_ENTRIES:
        raise instances.error(f"there are more instances than the limit of {MAX_ENTRIES:,} problems.")
    recipe = {key: each.default for key, each in parameters.items() if key != "instance"}
    recipe |= {key: at.flag() if isinstance(recipe[key], bool) else at.guess() for key, at in given.items()}
    with keys["compose"].blame(given):
        size = lsgo.compose(**recipe).dimension
    name = keys["name"].name() if "name" in keys else "composed"
    for instance in (each.integer(0, 2**32 - 1) for each in instances.items()):
        label = f"{name} i{instance}" if instances.is_list and instance != 1 else name
        settings = {"compose": recipe, "dimension": size, "instance": instance}
        yield _Member(label, settings, partial(lsgo.compose, **recipe, instance=instance))


def _users_suite(node: Node, keys: dict[str, Node], sources: Sources) -> Iterator[_Member]:
    """Its problems are named as a built-in suite's are, such as "cec2022/f1 d10"."""
    if not names_a_function(keys["suite"]):
        raise keys["suite"].error(
            'suite takes your own function, as in "suite.py:problems". A built-in suite is a benchmark.'
        )
    reference, function = sources.function(keys["suite"])
    suite = {"suite": reference} | _args(keys, "suite", reference, function)
    members = read_members(keys["suite"], suite, sources)  # first, since it may leave a cache among its files
    code = sources.code(node, [reference], keys.get("files"), whole_folders=True)
    name = keys["name"].name() if "name" in keys else reference.rpartition(":")[2]
    for settings in members:
        if "keep" in keys and settings["vectorized"]:
            raise keys["keep"].error(_KEEP_NEEDS_POINTS)
        label = replace(keys["suite"], value=f"{name}/{settings['member']}").name()
        yield _Member(label, settings | code, partial(build_without_limits, settings))


_SUITES = {"benchmark": _benchmarks, "compose": _composed, "suite": _users_suite}


def _own(node: Node, keys: dict[str, Node], sources: Sources) -> SpecEntry:
    settings = read_design(node, keys, sources)
    settings["vectorized"] = "vectorized" in keys and keys["vectorized"].flag()
    if "minimum" in keys:
        settings["minimum"] = keys["minimum"].number()
    if "known" in keys:
        settings["known"] = read_known(keys["known"], settings, sources)
    settings |= _common(keys, settings["dimension"])
    execution = _execution(keys)
    references: list[str] = []
    if "command" in keys:
        program, files = read_program(keys, settings, execution.keep, sources)
        settings = program | settings | sources.code(node, [], keys.get("files"), files)
        words = program["command"]
        name = Path(next((word for word in words if sources.beside(word)), words[0])).stem or "command"
    else:
        reference, function = sources.function(keys["objective"])
        references = [reference]
        name = reference.rpartition(":")[2]
        settings = {"objective": reference} | _args(keys, "objective", reference, function) | settings
        settings |= sources.code(node, references, keys.get("files"))
    entry = Entry(keys["name"].name() if "name" in keys else name, settings, execution)
    return SpecEntry(entry, node, tuple(references))


def _args(keys: dict[str, Node], kind: str, reference: str, function: Callable[..., Any]) -> dict[str, Any]:
    """The keyword arguments of an objective, which also gets a point, or of a suite."""
    args = {name: node.guess() for name, node in keys["args"].mapping().items()} if "args" in keys else {}
    point = ["x"] if kind == "objective" else []
    try:
        inspect.signature(function).bind(*point, **args)
    except TypeError as error:
        if args:
            given = " and ".join([*point, "these args"])
            raise keys["args"].error(f"{reference} does not take {given}: {error}.") from None
        rule = "take x as its only argument" if point else "need no argument"
        message = f"{reference} must {rule}: {error}. Give others as args: {{name: value}}."
        raise keys[kind].error(message) from None
    except ValueError:
        pass  # a compiled function may have no signature
    return {"args": args} if args else {}


def _variants(node: Node, keys: dict[str, Node], names: list[str]) -> Iterator[tuple[str, str, int, int]]:
    """The label, the benchmark, the dimension and the instance of each problem that an entry stands for.

    A label never depends on what else a list holds, so stored trials outlast a list that grows.
    """
    dimensions, instances = (
        keys[key].items() if key in keys else [None] for key in ("dimension", "instance")
    )
    if (count := len(names) * len(dimensions) * len(instances)) > MAX_ENTRIES:
        raise node.error(f"this stands for {count:,} problems, above the limit of {MAX_ENTRIES:,}.")
    # COCO's suites have no one official size, so their labels always say which they have.
    always = names[0].partition("/")[0] in catalog.bbob.SUITES and "name" not in keys
    shown = {key for key in ("dimension", "instance") if always or (key in keys and keys[key].is_list)}
    for dimension, name, instance in itertools.product(dimensions, names, instances):
        asked = dimension.integer(1, catalog.MAX_DIMENSION) if dimension else None
        first = catalog.first_instance(name)
        number = instance.integer(0, 2**32 - 1) if instance else first
        with node.blame({"dimension": dimension or node, "instance": instance or node}):
            size = catalog.check(name, asked, number)
        label = keys["name"].name() if "name" in keys else name
        if "dimension" in shown:
            label += f" d{size}"
        if "instance" in shown and number != first:
            label += f" i{number}"
        yield label, name, size, number


def _common(keys: dict[str, Node], dimension: int) -> dict[str, Any]:
    """The settings of any kind of problem. A default is left out, as in trials stored before its key."""
    settings: dict[str, Any] = {}
    if "groups" in keys:
        settings["groups"] = read_groups(keys["groups"], dimension)
    if "true_groups" in keys:
        settings["true_groups"] = read_groups(keys["true_groups"], dimension)
    if "target" in keys:
        settings["target"] = keys["target"].number()
    if "patience" in keys:
        settings["patience"] = keys["patience"].integer(1, MAX_BUDGET)
    if "timeout" in keys:
        settings["timeout"] = keys["timeout"].seconds()
    if "on_error" in keys and keys["on_error"].choice("raise", "skip") == "skip":
        settings["on_error"] = "skip"
    return settings


def _execution(keys: dict[str, Node]) -> Execution:
    workers = keys["workers"].integer(1, options.MAX_WORKERS) if "workers" in keys else 1
    workdir = _workdir(keys, workers)
    execution = Execution(
        workers,
        private=workdir != "shared",
        fresh=workdir == "fresh" and not keys.keys().isdisjoint(("objective", "command", "suite")),
        keep=_kept(keys),
        history=keys["history"].flag() if "history" in keys else None,
    )
    asked = keys["resources"].mapping(("cpus", "gpus", "memory")) if "resources" in keys else {}
    if "cpus" in asked:
        execution = replace(execution, cpus=_amount(asked["cpus"], least=_LEAST_SHARE))
    if "gpus" in asked and asked["gpus"].number() != 0:
        execution = replace(execution, gpus=_amount(asked["gpus"], least=_LEAST_SHARE))
    if "memory" in asked:
        execution = replace(execution, memory=asked["memory"].size())
        if not 0 < execution.memory < 1e15:
            raise asked["memory"].error("memory must be above 0, and below 1000TB.")
    return execution


def _workdir(keys: dict[str, Node], workers: int) -> str:
    if "workdir" not in keys:
        if "templates" in keys or "keep" in keys:
            return "fresh"
        return "private" if "command" in keys or workers > 1 else "shared"
    workdir = keys["workdir"].choice("fresh", "private", "shared")
    if "keep" in keys and workdir != "fresh":
        raise keys["keep"].error("keep needs workdir: fresh, or it could keep an earlier evaluation's files.")
    if "templates" in keys and workdir == "shared":
        raise keys["templates"].error("templates need workdir: fresh or private, to be filled in there.")
    return workdir


def _kept(keys: dict[str, Node]) -> tuple[str, ...]:
    if "keep" not in keys:
        return ()
    if "vectorized" in keys and keys["vectorized"].flag():
        raise keys["keep"].error(_KEEP_NEEDS_POINTS)
    for item in keys["keep"].items():
        if re.search(r"[^/]\*\*|\*\*[^/]", item.text("a file's name")):
            raise item.error("** stands for any folders, so it must be alone between slashes.")
    return tuple(inner_path(item, item.text()) for item in keys["keep"].items())


def _amount(node: Node, least: float) -> float:
    amount = node.number()
    if not (least <= amount <= 1 or (1 < amount <= options.MAX_WORKERS and amount.is_integer())):
        raise node.error(f"{node.key} takes a whole number, or a share from {least} to 1, not {amount:g}.")
    return amount
