"""A file with a row for each evaluation, such as a history, as the columns that the engine takes."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from lsgo import InputError
from lsgo._runner import Variables, columns
from lsgo_cluster._errors import StudyError
from lsgo_cluster._tables.cells import is_missing, is_number, read_number
from lsgo_cluster._tables.sheets import Limits, read_sheets
from lsgo_cluster._tables.table import Words, find_table
from lsgo_cluster._tables.values import respelt, stem, value_in
from lsgo_cluster._words import listed

LIMITS = Limits(100_000_000, 1_000_000, "Keep only the best rows, or give a history as Parquet.")
_PARQUET = b"PAR1"
_BULK = 2_000_000  # bytes, beyond which a file that a program has written is read in one piece
_FLAGS = {"true": True, "false": False, "wahr": True, "falsch": False}


def read_evaluations(files: Iterable[Path], variables: Variables, outputs: list[str]) -> pd.DataFrame:
    """The rows of all these files. `outputs` are the names that may stand in another letter case."""
    tables = []
    for file in files:
        cells, marks = in_bulk(file, variables), "."
        if cells is None:
            cells, marks = _on_a_sheet(file, variables, outputs)
        tables.append(typed(cells, marks, variables, outputs, str(file)))
    return pd.concat(tables, ignore_index=True)


def in_bulk(file: Path, variables: Variables) -> pd.DataFrame | None:
    """Parquet, or a large CSV file with nothing odd in it. Numbers have their type already."""
    with suppress(OSError), file.open("rb") as stream:
        if stream.read(len(_PARQUET)) == _PARQUET:
            try:
                return pd.read_parquet(file)
            except (OSError, ValueError, pa.ArrowException):
                raise StudyError(f"{file} is damaged. Write it again.") from None
        if file.stat().st_size > _BULK:
            with suppress(pa.ArrowException, UnicodeError):
                cells = pyarrow.csv.read_csv(file).to_pandas()
                if cells.columns.is_unique and variables.parts.keys() <= set(map(_variable_in, cells)):
                    return cells
    return None


def _on_a_sheet(file: Path, variables: Variables, outputs: list[str]) -> tuple[pd.DataFrame, str]:
    names = {name.lower() for name in [*variables.parts, *outputs]}

    def is_name(cell: str) -> bool:
        return cell.lower() in names or _variable_in(cell.lower()) in names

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
    return table.cells.rename(columns=table.headings).drop(columns="", errors="ignore"), table.marks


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
        read = (
            partial(value_in, variable=variable, marks=marks)
            if variable
            else partial(_output_in, marks=marks)
        )
        if variable and not variable.is_numeric and column.dtype.kind in "bif":
            column = column.astype(str)
        try:
            found[heading] = _converted(column, read)
        except ValueError as error:
            raise StudyError(f'{place}, under "{heading}": {error}') from None
    return pd.DataFrame(found)


def _converted(column: pd.Series, read: Callable[[Any], Any]) -> pd.Series:
    if column.dtype.kind in "bif":
        return column
    return pd.Series(
        [read(cell) if isinstance(cell, str | np.ndarray) else cell for cell in column], column.index, object
    )


def _variable_in(heading: str) -> str:
    return stem(heading).removeprefix(columns.VARIABLE)


def _output_in(cell: Any, marks: str) -> Any:
    if not isinstance(cell, str):
        return cell
    if is_number(cell):
        try:
            return read_number(cell, marks)
        except ValueError as error:
            raise InputError(f'"{cell}" {error}.') from None
    return None if is_missing(cell) else _FLAGS.get(cell.lower(), cell)
