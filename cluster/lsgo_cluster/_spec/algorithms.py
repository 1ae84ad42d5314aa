"""The spec's `algorithms` and `grouping`: built-in methods and the user's own, with options and sweeps."""

import difflib
import functools
import inspect
import itertools
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from lsgo import InputError
from lsgo._runner import algorithms, catalog, errors
from lsgo_cluster._spec.node import MAX_ENTRIES, MAX_NAME_LENGTH, MAX_TRIALS, Keys, Node, SpecEntry
from lsgo_cluster._spec.sources import Sources, names_a_function
from lsgo_cluster._study import Entry, Study
from lsgo_cluster._worker.build import PARTS, with_known_groups, with_options

_KINDS = ("base", "function", *PARTS, "groups")  # one of these says what an entry is
_NOT_OPTIONS = ("name", "files", "base", "function", "sweep")
# lsgo.minimize takes these for itself, so they would never reach an algorithm.
_OF_THE_STUDY = ("budget", "seed", "time_limit", "runs")
_RESERVED = ("problem", "algorithm", "callback", "target", "progress", "code")
# By the type of a built-in option's default.
_READERS: dict[type, Any] = {bool: Node.flag, int: Node.integer, float: Node.number}

Sweep = dict[str, list[Node]]  # each option's values


def read_algorithms(nodes: list[Node], sources: Sources, trials_each: int) -> Iterator[SpecEntry]:
    """The list, with its sweeps expanded. `trials_each` is how many trials one entry adds to the study."""
    count = len(nodes)
    for node in nodes:
        keys = _keys(node)
        sweep = {}
        if "sweep" in keys and not _is_the_users(keys, sources):
            place = keys.pop("sweep")
            sweep = _read_sweep(place, keys)
            count += _check_size(place, sweep, count - 1, trials_each) - 1
        yield from _entries(node, keys, sweep, sources)


def _entries(node: Node, keys: Keys, sweep: Sweep, sources: Sources) -> Iterator[SpecEntry]:
    """One for each combination of the sweep's values."""
    name = keys.pop("name", None)
    files = keys.pop("files", None)
    read = _own_algorithm if "function" in keys else _built_in_algorithm
    code = functools.cache(lambda references: sources.code(node, list(references), files))
    labels = set()
    for chosen in _combinations(sweep):
        written = read(node, keys | chosen, sources)
        if name is None and keys.keys() - {"base", "function"}:
            raise node.error("an algorithm with options needs a name of its own. Add name: ...")
        label = name.name() if name else written.entry.name
        if chosen:
            label = _swept_name(node, label, chosen, written.entry.settings)
        if label in labels:
            raise node.error(f'the sweep lists a value twice, and so has "{label}" twice. Remove one.')
        labels.add(label)
        yield replace(written, entry=Entry(label, written.entry.settings | code(written.references)))


def _is_the_users(keys: Keys, sources: Sources) -> bool:
    """Whether the key `sweep` is an option of the user's function. Its **options get all but a grid."""
    if "function" not in keys:
        return any("sweep" in taken for taken in _own_parts(keys, sources).values())
    _, function = sources.function(keys["function"])
    if _is_grid(keys["sweep"]):
        return "sweep" in _keywords_of(function)
    return algorithms.takes_keyword(function, "sweep")


def _own_parts(keys: Keys, sources: Sources) -> dict[str, list[str]]:
    """The parts that are the user's own, each with the keys that it takes."""
    own = {}
    for part in PARTS:
        if part in keys and names_a_function(keys[part]):
            _, function = sources.function(keys[part])
            own[part] = [key for key in _keywords_of(function, part) if key not in _KINDS]
    return own


def _own_algorithm(node: Node, keys: Keys, sources: Sources) -> SpecEntry:
    options = _read_options({key: keys[key] for key in keys if key != "function"})
    reference, function = sources.function(keys["function"])
    with node.blame(keys | {"algorithm": keys["function"]}):
        options = algorithms.resolve(function, options).settings
    # The function's defaults are in its code, which the digests cover.
    entry = Entry(reference.rpartition(":")[2], {"function": reference} | options)
    return SpecEntry(entry, node, (reference,), function, options)


def _built_in_algorithm(node: Node, keys: Keys, sources: Sources) -> SpecEntry:
    """Its grouping method, optimiser and schedule may be the user's own, and take the keys that they name."""
    base = _base(keys["base"]) if "base" in keys else "cc"
    own = _own_parts(keys, sources)
    options = _options_beside(list(itertools.chain(*own.values())), keys)
    own_settings: dict[str, Any] = {}
    with node.blame(keys | {"algorithm": keys.get("base", node)}):
        for part, taken in own.items():
            own_settings[part], function = sources.function(keys[part])
            given = _read_options({key: keys[key] for key in taken if key in keys})
            algorithms.check_signature(function, given, part)
            options[part] = with_options(function, given)
            if given:
                own_settings[f"{part}_options"] = given
        resolved = algorithms.resolve(base, options)
    entry = Entry(resolved.name, {"base": resolved.name} | resolved.settings | own_settings)
    return SpecEntry(entry, node, tuple(own_settings[part] for part in own), base, options)


def _options_beside(theirs: list[str], keys: Keys) -> dict[str, Any]:
    """The built-in options. `theirs` are the keys that the user's own parts take."""
    rest = {key: node for key, node in keys.items() if key != "base" and key not in theirs}
    for key, node in rest.items():
        if node.is_list and key in built_in_options() and key != "groups":
            raise node.error(f"{key} takes one value. To try several, write sweep: {{{key}: [...]}}.")
    options = _read_options(rest, built_in=True)
    for key, node in rest.items():
        if theirs and key not in (*built_in_options(), "outside"):
            raise node.error(errors.unknown("option", key, [*theirs, *built_in_options()]))
    return options


def _base(node: Node) -> str:
    base = node.text("the name of an algorithm")
    if names_a_function(node):
        raise node.error(f'base takes a built-in algorithm. For your own, write "function: {base}".')
    part = base.lower()
    kinds = [kind for kind, name, *_ in algorithms.catalogue() if name == part]
    if kinds and "algorithm" not in kinds:  # cma-es is both
        raise node.error(
            f"{part} is only a part of an algorithm. Write {{name: {part}, {kinds[0]}: {part}}}."
        )
    return base


def check_pairs(study: Study, algorithm: SpecEntry, budget_node: Node | None) -> None:
    """Refuse now what would fail in every trial, such as a budget that cannot cover the grouping."""
    plain = algorithms.resolve(algorithm.algorithm, algorithm.options)
    for problem in study.problems:
        try:
            options = with_known_groups(algorithm.algorithm, algorithm.options, problem)
            resolved = (
                plain if options is algorithm.options else algorithms.resolve(algorithm.algorithm, options)
            )
            resolved.check(problem.settings["dimension"], study.budget.on(problem))
        except InputError as error:
            place = budget_node if budget_node and error.option == "budget" else algorithm.node
            raise place.error(f"{algorithm.entry.name} on {problem.name}: {error}") from None


def _keys(node: Node) -> Keys:
    if node.is_mapping and list(node.mapping()) == ["name"]:
        node = node.mapping()["name"]
    if not node.is_mapping:
        node.text("the name of an algorithm")
        return {"function" if names_a_function(node) else "base": node}
    keys = node.mapping()
    if "function" in keys and "base" in keys:
        raise keys["base"].error("an algorithm takes either base or function, not both.")
    swept = keys["sweep"].mapping() if "sweep" in keys and keys["sweep"].is_mapping else {}
    if (keys | swept).keys().isdisjoint(_KINDS):
        for key in keys:
            if difflib.get_close_matches(key, _KINDS, 1, 0.75):
                raise keys[key].error(errors.unknown("key", key, _KINDS))
        raise node.error(
            'this entry does not say which algorithm it is. Add "base: decc-dg", or a grouping and an '
            'optimizer, or "function: mine.py:search".'
        )
    return keys


def _is_grid(node: Node) -> bool:
    return node.is_mapping and any(values.is_list for values in node.mapping().values())


def _read_sweep(node: Node, fixed: Keys) -> Sweep:
    """`fixed` holds the entry's other keys."""
    if not node.is_mapping or not node.value:
        raise node.error("sweep takes options with lists of values, as in sweep: {population: [50, 100]}.")
    for key, values in node.mapping().items():
        if key in _NOT_OPTIONS:
            raise values.error(f"{key} is not an option, so it cannot be swept. Write an entry for each.")
        if key in fixed:
            raise values.error(f"{key} is both swept and set beside the sweep. Remove one.")
        if not values.is_list:
            raise values.error(f"a sweep needs each value of {key} written out in brackets, as in [1, 2, 5].")
    return {key: values.items() for key, values in node.mapping().items()}


def _check_size(node: Node, sweep: Sweep, others: int, trials_each: int) -> int:
    """How many entries the sweep stands for, if the limits have room for them beside `others`."""
    size = math.prod(map(len, sweep.values()))
    entries = f"{size:,} entries" if size < 10**12 else "over a trillion entries"
    mend = "List fewer values, or sweep the options one at a time."
    if size + others > MAX_ENTRIES:
        beside = f" beside {others:,} more" if others else ""
        raise node.error(
            f"the sweep has {entries}{beside}, above the limit of {MAX_ENTRIES:,} algorithms. {mend}"
        )
    if (trials := (size + others) * trials_each) > MAX_TRIALS:
        raise node.error(
            f"with the sweep's {entries} the study has {trials:,} trials, "
            f"above the limit of {MAX_TRIALS:,}. {mend}"
        )
    return size


def _combinations(sweep: Sweep) -> Iterator[Keys]:
    return (dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values()))


def _swept_name(node: Node, stem: str, chosen: Keys, settings: dict[str, Any]) -> str:
    """Such as "decc-g group_size=50 population=100", from which the report reads the sweep back.

    It depends neither on the other values, nor on the order or the spelling of these, since a name decides
    a trial's seed and whether a stored trial is reused.
    """
    values = built_in_options() | settings  # which may leave out an option that has its default
    for part in PARTS:
        values |= settings.get(f"{part}_options", {})
    name = " ".join([stem, *(f"{_word(key)}={_word(values.get(key))}" for key in sorted(chosen))])
    if len(name) > MAX_NAME_LENGTH:
        raise node.error(
            f'the sweep makes the name "{name[:60]}...", which is longer than the limit of '
            f"{MAX_NAME_LENGTH}. Give the entry a shorter name, or sweep fewer options."
        )
    return replace(node, value=name, quoted=True).name()


def _word(value: Any) -> str:
    is_plain = isinstance(value, str) and value and value.isprintable()
    text = value if is_plain else json.dumps(value, separators=(",", ":"), sort_keys=True)
    return text.replace(" ", "_")


def read_groupings(section: Node, sources: Sources) -> Iterator[SpecEntry]:
    """One entry for each method and epsilon, and just one for a method that takes none."""
    if not section.is_mapping:
        raise section.error("grouping takes a mapping, as in {methods: [ndg, dg], epsilons: [0.1, 0.001]}.")
    keys = section.mapping(("methods", "epsilons"))
    if "methods" not in keys:
        raise section.error('grouping needs "methods", as in methods: [ndg, dg].')
    epsilons = keys["epsilons"].items() if "epsilons" in keys else []
    for epsilon in epsilons:
        epsilon.number()  # even if no method uses it
    for node in keys["methods"].items():
        yield from _method(node, epsilons, sources)


def _method(node: Node, epsilons: list[Node], sources: Sources) -> Iterator[SpecEntry]:
    keys = node.mapping() if node.is_mapping else {"method": node}
    if "method" not in keys:
        raise node.error('this entry needs "method", as in {name: mine, method: ndg, epsilon: 0.01}.')
    head = keys.pop("method")
    name = keys.pop("name", None)
    files = keys.pop("files", None)
    own = names_a_function(head)
    method: Any
    reference, method = sources.function(head) if own else ("", head.text("the name of a grouping method"))
    code = sources.code(node, [reference] if own else [], files)
    with head.blame():
        taken = _keywords_of(method) if own else algorithms.resolve_grouping(method, {})[1]
    varies = "epsilon" in taken and "epsilon" not in keys
    for variant in [keys | {"epsilon": each} for each in epsilons if varies] or [keys]:
        with head.blame(variant):
            settings = _own_method(reference, method, variant) if own else _built_in_method(method, variant)
        label = name.name() if name else settings["method"].rpartition(":")[2]
        if settings.get("epsilon") is not None and (varies or not name):
            label += f" epsilon={settings['epsilon']:.12g}"
        yield SpecEntry(Entry(label, settings | code), node)


def _built_in_method(method: str, keys: Keys) -> dict[str, Any]:
    canonical, settings = algorithms.resolve_grouping(method, _read_options(keys, built_in=True))
    return {"method": canonical} | settings


def _own_method(reference: str, method: Callable[..., Any], keys: Keys) -> dict[str, Any]:
    options = _read_options(keys)
    if "epsilon" in keys:
        options["epsilon"] = keys["epsilon"].number()  # it is stored in a column of numbers
    algorithms.check_signature(method, options, "grouping")
    return {"method": reference} | options


def _read_options(keys: Keys, *, built_in: bool = False) -> dict[str, Any]:
    """Built-in options take the type of their default. Those of the user's function go by their spelling."""
    options = {}
    for key, node in keys.items():
        if key in _OF_THE_STUDY:
            raise node.error(f"{key} is the same for the whole study. Move it to the top level of the spec.")
        if key in _RESERVED:
            raise node.error(f'"{key}" is reserved and cannot be an option in a spec. Rename or remove it.')
        options[key] = _built_in_option(key, node) if built_in else node.guess()
    return options


def _keywords_of(function: Callable[..., Any], role: str = "grouping") -> list[str]:
    """The parameters that follow (objective, lower, upper, rng), or a schedule's (run, rng)."""
    try:
        parameters = list(inspect.signature(function).parameters.values())[2 if role == "schedule" else 4 :]
    except (TypeError, ValueError):  # a compiled function may have no signature
        return []
    return [each.name for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]


def read_groups(node: Node, dimension: int = catalog.MAX_DIMENSION) -> list[list[int]]:
    if not node.is_list or not all(group.is_list for group in node.value):  # type: ignore[union-attr]
        raise node.error(f"{node.key} takes lists of variables, counted from 0, as in [[0, 1], [2, 3, 4]].")
    return [_group(group, dimension) for group in node.items()] if node.value else []


def _group(node: Node, dimension: int) -> list[int]:
    indices: dict[int, Node] = {}
    for item in node.items():
        index = item.integer(0)
        if index >= dimension:
            raise item.error(f"{item.key} has variable {index}, but they count from 0 to {dimension - 1}.")
        if indices.setdefault(index, item) is not item:
            raise item.error(f"{item.key} has variable {index} twice in one group. Name it once.")
    return list(indices)


def _built_in_option(key: str, node: Node) -> Any:
    if key == "true_groups":  # the nearest option, groups, would hand the answer to the algorithm
        raise node.error("true_groups is a key of your own problem, and no algorithm sees it. Move it there.")
    if key == "groups":
        return None if node.is_null else read_groups(node)
    read = _READERS.get(type(built_in_options().get(key)), Node.guess)
    return read(node)


@functools.cache
def built_in_options() -> dict[str, Any]:
    """Those of all algorithms and parts, with the default of the first that has each."""
    defaults: dict[str, Any] = {}
    for *_, options in algorithms.catalogue():
        for option, default, _ in options:
            defaults.setdefault(option, default)
    return defaults
