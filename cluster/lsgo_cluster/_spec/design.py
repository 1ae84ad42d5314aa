"""What makes a problem a design: its variables, its goal and its limits. The engine has the rules."""

from typing import Any

import lsgo
from lsgo._runner import definition_of, errors, known
from lsgo_cluster._spec.box import is_file, read_box
from lsgo_cluster._spec.node import Node, without_nulls
from lsgo_cluster._spec.sources import Sources
from lsgo_cluster._spec.starts import is_several_or_named, read_starts
from lsgo_cluster._spec.variable_table import read_variable_table
from lsgo_cluster._words import say
from lsgo_cluster._worker.build import build_problem
from lsgo_cluster._worker.known import load_known
from lsgo_cluster._worker.problem import GOALS

DESIGN_KEYS = ("variables", "integer", *GOALS, "constraints", "noisy")
_OF_A_VARIABLE = ("lower", "upper", "start", "step", "scale", "integer", "values", "choices", "size")
_DEFAULTS = {"scale": "linear", "integer": False}


def read_design(node: Node, keys: dict[str, Node], sources: Sources) -> dict[str, Any]:
    """The settings of the user's own problem. A key at its default is left out."""
    settings = _named(keys, sources) if "variables" in keys else _unnamed(node, keys, sources)
    readers = {"integer": _mask, **dict.fromkeys(GOALS, _goal), "constraints": _limits, "noisy": Node.flag}
    values = {key: read(keys[key]) for key, read in readers.items() if key in keys}
    settings |= {key: value for key, value in values.items() if value}
    with node.blame(keys):
        problem = build_problem(settings, sum)
    settings["dimension"] = problem.dimension
    if "x0" in keys:
        settings["x0"] = read_starts(keys["x0"], problem, settings, sources)
    return settings


def read_known(node: Node, settings: dict[str, Any], sources: Sources) -> dict[str, str]:
    """The digests of the files, once it is clear that the problem can judge their rows."""
    problem = definition_of(build_problem(settings, sum))
    digests: dict[str, str] = {}
    for item in node.items():
        name = item.text("the path of a table")
        digest = sources.shipped(item, sources.existing(item, name))
        with item.reading():
            [table] = load_known(digest, sources.folder, problem)
        with item.blame(), errors.introduced(f"known: {name}: "):
            found = known.known_in(problem.any_judge, table)
        for warning in found.warnings:
            say(f"Warning: {name}: {warning}")
        digests |= digest
    return digests


def _unnamed(node: Node, keys: dict[str, Node], sources: Sources) -> dict[str, Any]:
    """One plain start is read with the bounds, since it may give their number or share their names."""
    box = {key: each for key, each in keys.items() if key != "x0" or not is_several_or_named(each, sources)}
    return read_box(node, box, sources)


def _named(keys: dict[str, Node], sources: Sources) -> dict[str, Any]:
    for key in ("lower", "upper", "dimension", "integer"):
        if key in keys:
            raise keys[key].error(f"{key} does not go with variables, which have their own bounds and kinds.")
    node = keys["variables"]
    if is_file(node, sources):
        file = sources.existing(node, node.text())
        with node.reading():
            return _variables(read_variable_table(file))
    if not node.is_mapping or not node.value:
        raise node.error("variables takes a table's file, or lines such as span: {lower: 2, upper: 9}.")
    return _variables(node.mapping())


def _variables(nodes: dict[str, Node]) -> dict[str, Any]:
    """As pairs, since their order counts."""
    return {"variables": [[name, _variable(name, node)] for name, node in nodes.items()]}


def _variable(name: str, node: Node) -> dict[str, Any]:
    if not node.is_mapping:
        raise node.error(
            f'describe the variable "{name}" as in {{lower: 2, upper: 9}}, {{values: [80, 100]}} or '
            "{choices: [steel, oak]}."
        )
    keys = without_nulls(node.mapping(_OF_A_VARIABLE), _OF_A_VARIABLE)
    is_listed = "values" in keys or "choices" in keys
    read = {key: _property(key, each, is_listed) for key, each in keys.items()}
    description = {key: value for key, value in read.items() if value != _DEFAULTS.get(key)}
    with node.blame():
        lsgo.Problem(None, variables={name: description})
    return description


def _property(key: str, node: Node, is_listed: bool) -> Any:
    if key == "integer":
        return node.flag()
    if key == "size":
        return node.integer(1)
    if key == "scale":
        return node.choice("linear", "log")
    if key in ("values", "choices"):
        for item in node.items():
            if item.is_list or item.is_mapping:
                raise item.error(f"each of the {key} is a number, a text, true or false.")
        return [item.guess() for item in node.items()]
    if is_listed:
        return node.guess()
    return [item.number() for item in node.items()] if node.is_list else node.number()


def _mask(node: Node) -> bool | list[bool]:
    if not node.is_list:
        return node.flag()
    mask = [item.value == "1" if item.value in ("0", "1") else item.flag() for item in node.items()]
    return any(mask) and mask


def _goal(node: Node) -> str | bool:
    """The name of an output. True stands for the one value of a model that names none."""
    name = node.text("the name of an output")
    if node.quoted or name.lower() not in ("true", "false", "yes", "no"):
        return name
    if node.key == "minimize" and not node.flag():
        raise node.error("minimize takes the name of an output. For the largest value, write maximize: true.")
    return node.flag() and node.key != "minimize"


def _limits(node: Node) -> list[str]:
    return [_limit(item) for item in node.items()] if node.value != [] else []


def _limit(node: Node) -> str:
    text = " ".join(node.text('texts such as "stress <= 160e6"').split())
    with node.blame():
        lsgo.Problem(None, 0, 1, 1, constraints=text)
    return text
