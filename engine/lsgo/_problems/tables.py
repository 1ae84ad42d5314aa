"""A table of evaluations, such as an earlier history, parted into variables and outputs.

It is a DataFrame or a dict of columns. An array has a cell in each row, or columns such as w[0] and w[1].
"""

import math
import re
import reprlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from lsgo._arrays import Floats, real_array
from lsgo._errors import InputError
from lsgo._problems.columns import KNOWN, OUTPUT, OWN_COLUMNS, VARIABLE, heading_of, name_under
from lsgo._problems.variable import Variable
from lsgo._problems.variables import Variables

OF_ANY_HISTORY = {"evaluation", "value", "violation"}
_OF_A_TRIAL = ("problem", "algorithm", "run")  # which a study puts before the histories of several trials
_ELEMENT = re.compile(r"(.+)\[\d+\]")


def is_history(table: Any) -> bool:
    headings = set(table.keys()) if hasattr(table, "keys") else set()
    return headings >= OF_ANY_HISTORY and np.ndim(table["evaluation"]) == 1


class Table:
    """`own` has the columns of a history that are neither variables nor outputs."""

    def __init__(self, given: Any, variables: Variables) -> None:
        columns = _columns_of(given)
        self.rows = len(next(iter(columns.values())))
        self.own = {name: columns.pop(name) for name in _own_headings(columns)}
        self._variables = variables
        headings = {name: heading_of(name, VARIABLE, self.own) for name in variables.parts}
        self.inputs = {name: columns.pop(heading) for name, heading in headings.items() if heading in columns}
        for variable in self._with_columns():
            if variable.is_numeric and self.inputs[variable.name].dtype == object:
                self.inputs[variable.name] = np.frompyfunc(_unwritten, 1, 1)(self.inputs[variable.name])
        taken = {*self.own, *headings.values()}
        self.outputs = {name_under(heading, OUTPUT, taken): column for heading, column in columns.items()}

    def _with_columns(self) -> list[Variable]:
        return [variable for variable in self._variables.each if variable.name in self.inputs]

    def round_to_steps(self) -> None:
        for variable in self._with_columns():
            numbers = real_array(self.inputs[variable.name].tolist()) if variable.step else None
            if numbers is not None and numbers.size == self.rows * len(variable.lower):
                parts = numbers.reshape(self.rows, -1)
                nearest = variable.nearest(parts)
                rounded = np.where(abs(nearest - parts) < variable.step, nearest, parts)
                self.inputs[variable.name] = rounded.reshape(numbers.shape)

    def points(self) -> Floats:
        """(rows, D), with NaN for what a variable cannot take. One with no column has its start."""
        points = np.tile(self._variables.point({}), (self.rows, 1))
        for variable in self._with_columns():
            points[:, self._variables.parts[variable.name]] = _parts(variable, self.inputs[variable.name])
        return points

    def fault_in(self, row: int) -> str:
        """Why a row does not fit the variables."""
        try:
            self._variables.point({name: column[row] for name, column in self.inputs.items()})
        except InputError as error:
            return f"In row {row + 1:,}, {error}"
        return ""


def as_measured(name: str, column: Any, may_have_words: bool = False) -> list[Any]:
    """An output's cells. A single word can make pandas read a whole column as text, so it is named."""
    cells = list(map(_unwritten, column))
    words = [row for row, cell in enumerate(cells) if isinstance(cell, str)]
    has_numbers = any(isinstance(cell, float) and not math.isnan(cell) for cell in cells)
    if words and not (may_have_words and has_numbers):
        raise InputError(
            f'in row {words[0] + 1:,}, {name} is "{cells[words[0]]:.40}", where only real numbers can be. '
            "Where there is no value, leave the cell empty or give None."
        )
    return cells


def as_floats(column: Any) -> Floats:
    """With NaN for a word."""
    return np.array([None if isinstance(cell, str) else cell for cell in map(_unwritten, column)], float)


def _unwritten(cell: Any) -> Any:
    """The number that a text stands for. An empty one, and pandas' own NA, stand for None."""
    if not isinstance(cell, str):
        return None if type(cell).__name__ == "NAType" else cell
    try:
        return float(cell) if cell.strip() else None
    except ValueError:
        return cell


def _columns_of(given: Any) -> dict[str, np.ndarray]:
    if not hasattr(given, "keys") or not len(given.keys()):
        raise InputError(f"give a result's history or a DataFrame, not {reprlib.repr(given)}.")
    columns = {str(heading): _column(given[heading]) for heading in given.keys()}  # noqa: SIM118
    if len({len(column) for column in columns.values()}) > 1:
        raise InputError("its columns must all have a cell for each row.")
    return _with_arrays(columns)


def _column(cells: Any) -> np.ndarray:
    if isinstance(cells, str | Mapping) or not np.iterable(cells):
        raise InputError(f"each column needs a cell for each row, which {reprlib.repr(cells)} is not.")
    return np.asarray(cells) if hasattr(cells, "dtype") else np.fromiter(cells, object)


def _with_arrays(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The columns w[0], w[1] and so on become one."""
    for name in dict.fromkeys(found[1] for found in map(_ELEMENT.fullmatch, columns) if found):
        elements: list[np.ndarray] = []
        while name not in columns and f"{name}[{len(elements)}]" in columns:
            elements.append(columns.pop(f"{name}[{len(elements)}]"))
        if elements:
            columns[name] = np.column_stack(elements)
    return columns


def _own_headings(columns: dict[str, np.ndarray]) -> list[str]:
    if not is_history(columns):
        return []
    headings = [name for name in OWN_COLUMNS if name in columns]
    if KNOWN in columns and 0 in columns["evaluation"]:
        headings.append(KNOWN)
    if tuple(columns)[: len(_OF_A_TRIAL)] == _OF_A_TRIAL:
        headings += _OF_A_TRIAL
    return headings


def _parts(variable: Variable, column: np.ndarray) -> Floats:
    """All rows at once if they hold plain numbers, and else each distinct cell by itself."""
    size = len(variable.lower)
    if variable.is_numeric:
        numbers = real_array(column.tolist() if column.dtype == object else column)
        if numbers is not None and numbers.shape[1:] in ((), (size,)):
            return variable.fitted(numbers[:, None] if numbers.ndim == 1 else numbers)
    parts = np.full((len(column), size), math.nan)
    seen: dict[str, int] = {}
    for row, cell in enumerate(column.tolist()):
        first = seen.setdefault(repr(cell.tolist() if isinstance(cell, np.ndarray) else cell), row)
        with suppress(InputError):
            parts[row] = variable.numbers(cell) if first == row else parts[first]
    return parts
