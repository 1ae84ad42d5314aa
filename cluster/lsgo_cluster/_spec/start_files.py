"""Starts by name in a file: `name = value` lines, JSON, a table of starts, or an earlier history."""

import functools
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lsgo import InputError
from lsgo._runner import Definition, Variable, Variables, errors, known, tables
from lsgo_cluster._errors import StudyError
from lsgo_cluster._spec.headings import NOTES, WORDS, column_key
from lsgo_cluster._tables.cells import (
    count_up,
    decimal_marks,
    is_comment,
    is_number,
)
from lsgo_cluster._tables.encoding import decode
from lsgo_cluster._tables.evaluations import LIMITS, in_bulk, typed
from lsgo_cluster._tables.sheets import ARRAY, WORKBOOK, Sheet, read_bytes, read_sheets
from lsgo_cluster._tables.table import Table, Words, find_table
from lsgo_cluster._tables.values import TEXT, respelt, stem, unquoted, value_in
from lsgo_cluster._words import listed, say

_LABELS = {"", "start", "name", "run", "id", *NOTES}  # columns beside the variables of a table of starts
_LINE = re.compile(rf"""\s*({TEXT}|[^=:#,;\t"]+?)\s*[=:]\s*((?:{TEXT}|[^#])*?)[\s,;]*(#.*)?""")


class Starts(NamedTuple):
    # A row for each, under its place in the file, and a column for each variable or element of one.
    # A cell is text, or a value that has its type.
    cells: pd.DataFrame
    marks: str = "."  # the decimal marks that the file shows


def read_start_file(file: Path, problem: Definition) -> list[dict[str, Any]] | None:
    """Checked designs, or None if the file holds nothing but numbers."""
    variables = problem.variables
    starts = _starts_in(file, variables)
    if starts is None:
        return None
    if tables.is_history(starts.cells):
        designs = _best(file, starts, problem)
    else:
        designs = [_design(row, starts.marks, variables) for _, row in starts.cells.astype(object).iterrows()]
    if not designs:
        raise StudyError(f"{file} holds no start for this problem's variables.")
    if absent := [name for name in variables.parts if any(name not in design for design in designs)]:
        say(f"Warning: {file} leaves out {listed(absent)}, for which the start or else the middle is taken.")
    return designs


def _starts_in(file: Path, variables: Variables) -> Starts | None:
    cells = in_bulk(file, variables)
    if cells is not None:
        return Starts(cells.set_axis([str(file)] * len(cells)))
    content = read_bytes(file, LIMITS)
    if not content.startswith((WORKBOOK, ARRAY)):
        text = decode(content, file)
        if starts := _in_json(file, text) or _in_lines(file, text):
            return starts
    sheets = read_sheets(file, LIMITS)
    named = [sheet for sheet in sheets if any(_names_in(row, variables) for row in sheet.rows.values())]
    if len(named) > 1:
        raise StudyError(f"{file} has several sheets with starts. Keep one.")
    if named:
        return _on_sheet(named[0], variables)
    rows = (row for sheet in sheets for row in sheet.rows.values() if not is_comment(row[0]))
    if all(is_number(cell) for row in rows for cell in row if cell):
        return None
    raise StudyError(f"{file} names none of the variables, which are {listed(variables.parts)}.")


def _in_json(file: Path, text: str) -> Starts | None:
    with suppress(ValueError, RecursionError):
        found = json.loads(text)
        each = found if isinstance(found, list) else [found]
        if all(isinstance(start, dict) for start in each):
            return Starts(pd.DataFrame(each, [str(file)] * len(each), dtype=object))
    return None


def _in_lines(file: Path, text: str) -> Starts | None:
    """Lines such as `span = 4`. A name that comes again begins the next start."""
    joined = re.sub(r"(?<=[=:] )\[[^][=]*\]", lambda array: array[0].replace("\n", " "), text)
    lines = {at: line for at, line in enumerate(joined.split("\n"), 1) if line.strip()[:1] not in "#%"}
    pairs = {
        at: pair for at, line in lines.items() if len(line) < LIMITS.rows and (pair := _LINE.fullmatch(line))
    }
    if 2 * len(pairs) <= len(lines) or text.startswith("sep="):
        return None
    for at in sorted(lines.keys() - pairs.keys()):
        raise StudyError(f'{file}:{at}: "{lines[at]:.60}" is not like "name = value". Mend or remove it.')
    starts: list[dict[str, str]] = [{}]
    for pair in pairs.values():
        if unquoted(pair[1]) in starts[-1]:
            starts.append({})
        starts[-1][unquoted(pair[1])] = pair[2]
    if any(start.keys() != starts[0].keys() for start in starts):
        raise StudyError(f"{file} repeats some names but not all. Give each start the same names, each once.")
    cells = pd.DataFrame(starts, [f"{file}, start {n + 1}" for n in range(len(starts))], dtype=object)
    return Starts(cells, decimal_marks(cells.to_numpy().ravel()))


def _on_sheet(sheet: Sheet, variables: Variables) -> Starts:
    """The variables' names are a table's headings, or else they stand in one of its columns."""

    def is_name(cell: str) -> bool:
        return bool(_names_in([cell], variables))

    first, *later = islice((row for row in sheet.rows.values() if any(map(is_name, row))), 2)
    if (_names_in(first, variables) == 1 and later) or any(map(is_number, first)):
        table = find_table(sheet, Words(lambda cell: WORDS.is_heading(cell) and not is_name(cell), is_name))
        cells = _from_columns(table.without_units(), variables)
    else:
        choices = {str(item) for variable in variables.each for item in variable.items}
        table = find_table(sheet, Words(is_name, is_row_name=choices.__contains__))
        cells = table.without_units().cells.rename(index=sheet.place, columns=table.headings)
    for line, text in table.strays().items():
        sheet.warn(f'"{text:.60}" is no start, and is left out.', line)
    names = respelt(cells.columns, [*variables.parts, *tables.OF_ANY_HISTORY])
    cells = cells.set_axis(names, axis=1)
    if tables.is_history(cells):
        return Starts(cells, table.marks)
    if "" in names[1:] or len(set(names)) < len(names):
        raise sheet.error("each value needs the name of a variable, and no name may stand twice.")
    return Starts(
        cells[[name for name in names if is_name(name) or name.lower() not in _LABELS]], table.marks
    )


def _from_columns(table: Table, variables: Variables) -> pd.DataFrame:
    """A row for each variable. The column that is headed as the start counts, or else each column is one."""
    columns = {at: cells for at, cells in table.columns().items() if any(cells)}
    names_at = max(columns, key=lambda at: _names_in(columns[at], variables))
    names = columns.pop(names_at)
    if len(columns) > 1 and min(columns) < names_at and count_up(columns[min(columns)]):
        del columns[min(columns)]  # the rows' numbers
    headings = {at: table.headings[at].lower() for at in columns}
    chosen = [at for at, heading in headings.items() if column_key(heading) == "start" or heading == "value"]
    if not chosen and {"lower", "upper"}.intersection(map(column_key, headings.values())):
        raise table.sheet.error('it has bounds, but no column "start".')
    if not chosen and len(headings) > 1 and not all(headings.values()):
        raise table.sheet.error('it has several columns of values. Head each one, or head just one "start".')
    chosen = chosen or [at for at, heading in headings.items() if heading not in NOTES]
    return table.cells[chosen].T.set_axis(names, axis=1).set_axis([table.sheet.place()] * len(chosen))


def _names_in(row: list[str], variables: Variables) -> int:
    """How many of the cells name a variable, or an element of one, in any letter case."""
    names = _lower_case_names(variables)
    return sum(cell in names or stem(cell) in names for cell in map(str.lower, row))


@functools.lru_cache(maxsize=1)
def _lower_case_names(variables: Variables) -> set[str]:
    return {name.lower() for name in variables.parts}


def _best(file: Path, history: Starts, problem: Definition) -> list[dict[str, Any]]:
    """The best designs, with those variables that the history has."""
    variables = problem.variables
    table = typed(history.cells, history.marks, variables, problem.any_judge.needed, str(file))
    try:
        points, warnings = known.best_rows(problem.any_judge, table)
    except InputError as error:
        raise StudyError(f"{file}: {error}") from None
    for warning in warnings:
        say(f"Warning: {file}: {warning}")
    names = tables.Table(table[:0], variables).inputs
    return [_as_json(variables.design(point), names) for point in points]


def _as_json(design: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: np.asarray(design[name], object).tolist() for name in names}


def _design(start: pd.Series, marks: str, variables: Variables) -> dict[str, Any]:
    """The values that the start gives, checked by the engine and as JSON has them."""
    try:
        design = _values(start.dropna(), marks, {variable.name: variable for variable in variables.each})
        checked = variables.design(variables.point(design))
    except InputError as error:
        raise StudyError(f"{start.name}: {error}") from None
    return _as_json(checked, design)


def _values(start: pd.Series, marks: str, variables: dict[str, Variable]) -> dict[str, Any]:
    design: dict[str, Any] = {}
    elements: dict[str, dict[int, Any]] = {}
    for key, cell in start.items():
        name = key if key in variables else stem(key)
        if name not in variables:
            raise InputError(errors.unknown("variable", name, list(variables)))
        value = value_in(cell, variables[name], marks)
        if value is not None and name == key:
            design[name] = value
        elif value is not None:
            elements.setdefault(name, {})[int(key[len(name) + 1 : -1])] = value
    for name, values in elements.items():
        indices = list(range(variables[name].size or 1))
        if sorted(values) != indices or name in design:
            raise InputError(f"give {name}[0] to {name}[{indices[-1]}], each once.")
        design[name] = [values[index] for index in indices]
    if not design:
        raise InputError("this start names no variable.")
    return design
