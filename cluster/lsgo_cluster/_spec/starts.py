"""A problem's `x0`: one start or several, as numbers or by name, in the spec or in a file."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import lsgo
from lsgo._runner import checked_starts, definition_of
from lsgo_cluster._spec.box import is_file, read_point
from lsgo_cluster._spec.node import Node
from lsgo_cluster._spec.sources import Sources

_BY_NAME = "x0 takes the variables by name, as in {span: 4}, a list of such starts, or a file."
_STARTS_BY_NAME = re.compile(
    rb"\APAR1|^(?![#%])(?=.*\bevaluation\b).*\bviolation\b"  # a history
    rb"|^[^\w#%\n]*x0 *="  # what `lsgo best` prints
    rb"|^(?=.*\bx0\b)[^\w#%\n]*x\d+[^\w\n]+x\d+\b.*(\n\s*\S.*){2}",  # rows under x0, x1 and so on
    re.MULTILINE | re.IGNORECASE,
)


def read_starts(node: Node, problem: lsgo.Problem, settings: dict[str, Any], sources: Sources) -> Any:
    """`settings` has the start already if it was read with the bounds."""
    definition = definition_of(problem)
    has_names = "variables" in settings
    is_plain = not is_several_or_named(node, sources)
    if is_file(node, sources) and (has_names or not is_plain):
        from lsgo_cluster._spec.start_files import read_start_file  # which imports pandas

        file = sources.existing(node, node.text())
        with node.reading():
            designs = read_start_file(file, definition)
        return designs or _checked(node, problem, read_point(node, problem.dimension, sources))
    if has_names and not node.items()[0].is_mapping:
        raise node.error(_BY_NAME)
    if is_plain:
        x0 = settings["x0"] if "x0" in settings else read_point(node, problem.dimension, sources)
        return _checked(node, problem, x0)
    items = node.items()
    if len({(item.is_mapping, item.is_list) for item in items}) > 1:
        raise node.error("write all starts in the same way: each by name, or each as a list of numbers.")
    return [_checked(item, problem, _start(item, problem.dimension, sources)) for item in items]


def is_several_or_named(node: Node, sources: Sources) -> bool:
    if is_file(node, sources):
        return _has_starts_by_name(sources.existing(node, node.text()))
    return node.is_mapping or (node.is_list and any(each.is_list or each.is_mapping for each in node.items()))


def _has_starts_by_name(file: Path) -> bool:
    """For variables with no names of their own. Any other file holds one plain vector."""
    with suppress(OSError), file.open("rb") as stream:
        head = stream.read(1 << 20).replace(b"\0", b"")  # which leaves ASCII as it is, even in UTF-16
        return bool(_STARTS_BY_NAME.search(head.replace(b"\r", b"\n")))
    return False


def _start(node: Node, dimension: int, sources: Sources) -> Any:
    if node.value == {}:
        raise node.error("this start names no variable.")
    return node.guess() if node.is_mapping else read_point(node, dimension, sources)


def _checked(node: Node, problem: lsgo.Problem, x0: Any) -> Any:
    with node.blame():
        checked_starts(definition_of(problem), x0)
    return x0
