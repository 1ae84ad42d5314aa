"""A file with a row for each evaluation, such as a history, as the columns that the engine takes."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from lsgo import InputError
from lsgo._runner import Variable, Variables, columns
from lsgo_cluster._errors import StudyError
from lsgo_cluster._tables.cells import is_missing, is_number, read_number
from lsgo_cluster._tables.sheets import Limits, read_sheets
from lsgo_cluster._tables.table import Words, find_table
from lsgo_cluster._tables.values import respelt, stem, value_in
from lsgo_cluster._words import listed

LIMITS = Limits(100_000_000, 1_000_000, "Keep only the best rows, or give a history as Parquet.")
_PARQUET = b"PAR1"
_BULK = 2_000_000  # bytes, beyond which a file that a program has written is read in one piece
_UNIT = re.compile(r" +(\(.*\)|\[\D.*\])$")  # after a heading
_FLAGS = {"true": True, "false": False, "wahr": True, "falsch": False}


def read_evaluations(file: Path, variables: Variables, outputs: list[str]) -> pd.DataFrame:
    """`outputs` are those that are needed, whose headings may be spelt otherwise."""
    cells, marks = in_bulk(file, variables), "."
    if cells is None:
        cells, marks = _on_a_sheet(file, variables, outputs)
    if cells.empty:
        raise StudyError(f"{file} needs a row for each evaluation, under the names of variables and outputs.")
    return typed(cells, marks, variables, outputs, str(file))


def in_bulk(file: Path, variables: Variables) -> pd.DataFrame | None:
    """Parquet, or a large CSV file with nothing odd in it. Numbers have their type already."""
    with suppress(OSError), file.open("rb") as stream:
        if stream.read(len(_PARQUET)) == _PARQUET:
            try:
                return pd.read_parquet(file)
            except (OSError, ValueError, pa.ArrowException):
                raise StudyError(f"{file} is damaged. Write it again.") from None
        if file.stat().st_size > _BULK:
            return _plain_csv(file, variables)
    return None


def _plain_csv(file: Path, variables: Variables) -> pd.DataFrame | None:
    words = [each for each in variables.each if not each.is_numeric]
    types = {name: pa.string() for each in words for name in (each.name, *each.element_names)}
    options = pyarrow.csv.ConvertOptions(column_types=types)
    try:
        cells = pyarrow.csv.read_csv(file, convert_options=options).to_pandas()
    except (pa.ArrowException, UnicodeError):
        return None
    has_all = variables.parts.keys() <= set(map(_variable_in, cells))
    return cells if cells.columns.is_unique and has_all else None


def _on_a_sheet(file: Path, variables: Variables, outputs: list[str]) -> tuple[pd.DataFrame, str]:
    names = {name.lower() for name in [*variables.parts, *outputs]}

    def is_name(cell: str) -> bool:
        return cell.lower() in names or _variable_in(_UNIT.sub("", cell).lower()) in names

    sheets = [
        each
        for each in read_sheets(file, LIMITS)
        if any(any(map(is_name, row)) for row in each.rows.values())
    ]
    if len(sheets) != 1:
        raise StudyError(
            f"{file} must have one table with the headings {listed([*variables.parts, *outputs])}."
        )
    table = find_table(sheets[0], Words(is_name)).without_units()
    for line, text in table.strays().items():
        sheets[0].warn(f'"{text:.60}" is no evaluation, and is left out.', line)
    headings = {}
    for at, heading in table.headings.items():
        if is_name(heading):
            headings[at] = heading if heading.lower() in names else _UNIT.sub("", heading)
        elif heading and heading not in headings.values():
            headings[at] = heading
    return table.cells[list(headings)].rename(columns=headings), table.marks


def typed(
    cells: pd.DataFrame, marks: str, variables: Variables, outputs: list[str], place: str
) -> pd.DataFrame:
    """With the headings spelt as the problem has them, and each text as the value that it stands for."""
    names = [*variables.parts, *variables.element_names, *outputs, *columns.OWN_COLUMNS]
    cells = cells.set_axis(respelt([str(each).removeprefix("'") for each in cells.columns], names), axis=1)
    if repeated := listed(cells.columns[cells.columns.duplicated()]):
        raise StudyError(f"{place} has more than one column headed {repeated}.")
    by_name = {variable.name: variable for variable in variables.each}
    found = {}
    for heading, column in cells.items():
        variable = by_name.get(heading) or by_name.get(_variable_in(heading))
        try:
            found[heading] = _converted(column, variable, marks)
        except ValueError as error:
            raise StudyError(f'{place}, under "{heading}": {error}') from None
    return pd.DataFrame(found)


def _converted(column: pd.Series, variable: Variable | None, marks: str) -> pd.Series:
    if column.dtype.kind in "bif":
        return column
    return pd.Series([_value(cell, variable, marks) for cell in column], column.index, object)


def _value(cell: Any, variable: Variable | None, marks: str) -> Any:
    """A word that is no value stays, for the engine to name. A number with two readings is refused."""
    is_text = isinstance(cell, str)
    if variable:
        try:
            return value_in(cell, variable, marks)
        except InputError:
            if is_text and is_number(cell):
                raise
    elif is_text and is_number(cell):
        try:
            return read_number(cell, marks)
        except ValueError as error:
            raise InputError(f'"{cell}" {error}.') from None
    elif is_text:
        return None if is_missing(cell) else _FLAGS.get(cell.lower(), cell)
    return cell


def _variable_in(heading: str) -> str:
    return stem(heading).removeprefix(columns.VARIABLE)
