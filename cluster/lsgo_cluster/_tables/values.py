"""Variables' names and values, as people and programs write them in files."""

import json
import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from lsgo import InputError
from lsgo._runner import Variable
from lsgo_cluster._tables.cells import is_missing, is_value, spec_number

TEXT = r""""(?:\\.|[^"\\])*"|'[^']*'"""
_ELEMENT = re.compile(r"(.*)\[(\d+)\]")


def stem(name: str) -> str:
    """Without the index of an element."""
    element = _ELEMENT.fullmatch(name)
    return element[1] if element else name


def respelt(cells: Collection[str], names: Collection[str]) -> list[str]:
    """In the letter case of the names, for those names that no cell spells exactly."""
    written = set(cells)
    known = set(names)
    spellings = {name.lower(): name for name in sorted(known - written)}
    return [cell if cell in known else spellings.get(cell.lower(), cell) for cell in cells]


def value_in(cell: Any, variable: Variable, marks: str) -> Any:
    """The variable says which type a text stands for. It is None for a cell with no value."""
    if isinstance(cell, list | np.ndarray):
        return [value_in(each, variable, marks) for each in cell]
    if not isinstance(cell, str):
        return cell
    if items := _items_spelt(cell, variable):
        return items[0]
    if variable.size and re.search(r"^\[|[;\s]", cell):
        is_bracketed = cell.startswith("[") and ";" not in cell
        comma = "," if is_bracketed or ", " in cell else ""
        parts = re.findall(rf"{TEXT}|[^][\s;{comma}]+", cell)
        return value_in(parts, variable, "." if is_bracketed else marks)
    if is_missing(cell):
        return None
    if variable.items and not is_value(unquoted(cell)):
        return unquoted(cell)  # for the engine to refuse, with the list
    try:
        return spec_number(cell, marks)
    except ValueError as error:
        raise InputError(f'variable "{variable.name}": "{cell:.40}" {error}.') from None


def _items_spelt(cell: str, variable: Variable) -> list[Any]:
    """The listed values that a cell can stand for, the likeliest first. Only quotes tell "1" from 1."""
    text = unquoted(cell)
    # `lsgo history` puts an apostrophe before a text that a spreadsheet would take for a formula.
    texts = [each for each in (text, cell.removeprefix("'")) if each in variable.items]
    others = [
        item for item in variable.items if not isinstance(item, str) and str(item).lower() == text.lower()
    ]
    return others + texts if text == cell else texts + others


def unquoted(text: str) -> str:
    if not re.fullmatch(TEXT, text):
        return text
    with suppress(ValueError):
        return str(json.loads(text))
    return text[1:-1]
