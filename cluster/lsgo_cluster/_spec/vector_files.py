"""A file with one number for each variable: lower bounds, upper bounds or a starting point."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lsgo._runner import catalog
from lsgo_cluster._errors import StudyError
from lsgo_cluster._spec.headings import COLUMNS, TOTALS, WORDS, column_key, heading_words
from lsgo_cluster._tables.cells import count_up, is_label, numbers_in, spec_number
from lsgo_cluster._tables.sheets import Limits, read_sheets
from lsgo_cluster._tables.table import Table, find_table, has_gap

if TYPE_CHECKING:
    import pandas as pd

_KEYS = {"lower": "lower", "upper": "upper", "start": "x0"}  # of a spec, by the heading's
_ENDS = set().union(*(COLUMNS[key] for key in _KEYS)) - {"x0"}
_PAIR = re.compile(r"[+-]?\d+,\d+([eE][^,]*)?")
_LIMITS = Limits(100_000_000, catalog.MAX_DIMENSION, "Give one number for each variable.")


class Vector(NamedTuple):
    numbers: float | list[float]
    names: Sequence[str] = ()  # of the variables, if a file gives them
    may_have_header: bool = False  # a bare 0, as pandas writes one, stands above numbers with points
    is_reordered: bool = False  # by the numbers in its names


def read_vector(file: Path, key: str) -> Vector:
    """One row or one column. Of a table with several, the one that is headed as the spec's `key` is."""
    table = _table(file)
    cells = _line_of(table, key)
    _LIMITS.check(file, rows=len(cells))
    numbers = [_number(table, cell, place) for place, cell in enumerate(cells, start=1)]
    if not any(cells.index):
        return Vector(numbers, may_have_header=_may_have_header(table))
    # width_min and width_max name one variable.
    names = [" ".join(word for word in heading_words(label) if word not in _ENDS) for label in cells.index]
    for total in TOTALS.intersection(names[1:]):
        raise table.sheet.error(f'it has a row "{total}", which may not be a variable. Remove or rename it.')
    # x2 comes before x10, wherever it stands. Under another heading, S235 may be a material and no variable.
    are_names = not cells.index.name or column_key(cells.index.name) == "name"
    places = numbers_in(names) if are_names else []
    if places != sorted(places):
        order = sorted(range(len(names)), key=places.__getitem__)
        return Vector([numbers[at] for at in order], [names[at] for at in order], is_reordered=True)
    return Vector(numbers, names if any(names) else ())


def _may_have_header(table: Table) -> bool:
    if table.header_line or not table.sheet.separator or len(table.headings) > 1:
        return False
    first, *others = table.cells.to_numpy().flat
    return first == "0" and bool(others) and all(re.search("[.e]", cell) for cell in others)


def _table(file: Path) -> Table:
    """A spec has nowhere to report what is left out, so only titles and comments may be."""
    sheets = [sheet for sheet in read_sheets(file, _LIMITS) if sheet.rows]
    if len(sheets) > 1:
        raise StudyError(f"{file} has several sheets. Keep one.")
    table = find_table(sheets[0], WORDS).without_units() if sheets else None
    if not table or table.cells.empty:
        raise StudyError(f"{file} holds no numbers.")
    for line, text in table.strays().items():
        raise table.sheet.error(f'"{text:.60}" is no row of the table. Mend or remove it.', line)
    if not table.header_line and has_gap(table.headings):
        raise table.sheet.error("it has a gap between its numbers. Give one for each variable.")
    if table.sheet.separator == "," and not table.header_line and len(table.cells) > 1:
        lines = list(map(",".join, table.cells.to_numpy()))
        if all(map(_PAIR.fullmatch, lines)):
            raise table.sheet.error(
                f'it has lines like "{lines[0]}", which could be two numbers, or '
                f"{lines[0].replace(',', '.')} with a decimal comma. Write decimal points, or add a header."
            )
    return table


def _line_of(table: Table, key: str) -> pd.Series:
    """The cells of the row or the column for `key`, by their variables' names or by empty text."""
    cells = table.cells.set_axis(list(table.headings.values()), axis=1).set_axis([""] * len(table.cells))
    column = _headed(cells.columns, key)
    if column is not None and not all(map(is_label, cells.iloc[:, column])):
        return cells.iloc[:, column].set_axis(_names(cells))
    if _has_margin(table):
        cells = cells.iloc[:, 1:].set_axis(cells.iloc[:, 0])
    height, width = cells.shape
    # Beside one column of numbers, "start" is a variable's name, unless the others are such as "lower".
    row = (
        _headed(cells.index, key) if width > 1 or _KEYS.keys() >= set(map(column_key, cells.index)) else None
    )
    if row is not None:
        return cells.iloc[row]
    if min(height, width) > 1:
        raise table.sheet.error(
            f'it has {height:,} rows and {width:,} columns. Keep one, or head it "{key}".'
        )
    return cells.iloc[:, 0] if width == 1 else cells.iloc[0]


def _names(cells: pd.DataFrame) -> pd.Series | pd.Index:
    """The column of words that is headed as names, or else the first. Without one, the names are empty."""
    worded = [column for _, column in cells.items() if all(map(is_label, column))]
    return min(worded, key=lambda column: column_key(column.name) != "name", default=cells.index)


def _headed(labels: pd.Index, key: str) -> int | None:
    """The place of the only label for `key`. Beside x1, the label x0 is a variable's name."""
    found = [at for at, label in enumerate(labels) if label and _KEYS.get(column_key(label)) == key]
    return found[0] if len(found) == 1 and "x1" not in map(str.lower, labels) else None


def _has_margin(table: Table) -> bool:
    """Whether the first column holds the rows' names or numbers, as pandas and R write them."""
    height, width = table.cells.shape
    first = min(table.headings)
    cells = table.column(first)
    has_corner = table.header_line and not table.headings[first]
    is_counted = width == 2 and height > 2 and count_up(cells)
    return width > 1 and bool(has_corner or is_counted or all(map(is_label, cells)))


def _number(table: Table, cell: str, place: int) -> float:
    if not cell:
        raise table.sheet.error(f"a gap as value {place:,} needs a number.")
    try:
        return spec_number(cell, table.marks)
    except ValueError as error:
        raise table.sheet.error(f'"{cell:.30}" as value {place:,} {error}.') from None
