"""From a table to a DataFrame with a row for each result. Single runs and quoted means share these steps.

That frame has a column for each role, such as `problem` or `error`, with NaN where the table is silent. Only
`problem`, `algorithm` and `run` may be absent. Its columns `table`, `layout`, `line` and `column` say where a
result stood.
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lsgo_cluster._errors import StudyError
from lsgo_cluster._exchange.imports.headings import (
    COUNTS,
    LIMITS,
    MEASURES,
    NAMES,
    UNKNOWN,
    Hints,
    Role,
    Roles,
    is_general,
    plain,
    role_of,
)
from lsgo_cluster._tables.cells import (
    BOTH_MARKS,
    decimal_marks,
    hold_numbers,
    is_error,
    is_missing,
    mean_and_deviation,
    read_flag,
    read_number,
)
from lsgo_cluster._tables.sheets import Sheet
from lsgo_cluster._tables.table import Table, Words, find_table
from lsgo_cluster._words import as_typed, listed, printable

OWNER = ["problem", "algorithm", "suite", "dimension", "instance"]  # what parts one sample from another
_UNSTATED = dict.fromkeys(["suite", *COUNTS, "step", *MEASURES, *LIMITS], np.nan)


@dataclass(eq=False)
class Layout:
    """What the columns of a table hold."""

    labels: dict[str, int]  # by role, those that say whose results a row holds
    # By role, those of numbers. The lists are equally long, and the first holds the results.
    numbers: dict[str, list[int]]
    names: dict[str, list[str]] = field(default_factory=dict)  # by role, what the results' headings say
    details: list[int] = field(default_factory=list)  # other columns that may tell like rows apart
    runs_in: str = ""  # "rows" or "columns", if nothing but that tells one run from another
    rows_are_problems: bool = False  # f1, f2 and so on, with no column that names them

    @property
    def results(self) -> list[int]:
        return next(iter(self.numbers.values()))


def refusal(result: Any, message: str) -> StudyError:
    """An error at the place of a row of the frame."""
    return result.table.sheet.error(message, result.line)


def refuse_any(results: pd.DataFrame, template: str) -> None:
    """Refuse the first of these rows, if there is one. The message may show its fields, as in "{run}"."""
    if len(results):
        first = results.iloc[0]
        raise refusal(first, template.format_map(first))


def group_numbers(results: pd.DataFrame, keys: list[str]) -> pd.Series:
    """A number that the rows share which agree in these columns. They count from 0, as they first appear."""
    return results.groupby(keys, sort=False, dropna=False).ngroup()


def table_on(sheet: Sheet, hints: Hints, role: Role) -> Table:
    words = Words(
        is_heading=lambda cell: role(cell) not in (*UNKNOWN, "setting"),
        is_row_name=lambda cell: role(cell) in ("one problem", "one run"),
        heads_names=lambda cell: role(cell) in ("problem", "algorithm", "run"),
    )
    table = find_table(sheet, words)
    for line, text in table.notes.items():
        if line < max(table.cells.index, default=0):
            raise sheet.error(f'"{text:.60}" stands alone inside the table. Keep one table to a sheet.', line)
    marks = table.marks
    if hints.summary:
        marks = decimal_marks(
            [part for cell in table.cells.to_numpy().flat for part in mean_and_deviation(cell)]
        )
    if not marks and sheet.separator == ";":  # as Excel writes where points mark thousands
        marks = BOTH_MARKS
    return replace(table, marks=hints.decimal or marks)


def roles_in(table: Table, role: Role) -> Roles:
    """Each column's role by its heading. A column of names may lack one, and other text is "text"."""
    roles = {at: role(heading) for at, heading in table.headings.items()}
    for at, cells in table.columns().items():
        if roles[at] in UNKNOWN and not hold_numbers(cells):
            named = set(map(role, filter(None, cells)))
            may_name = table.header_line or at == min(roles)  # or those before it would pass for results
            if may_name and named == {"one run"} and not having(roles, "run"):
                roles[at] = "run"
            elif may_name and "one problem" in named and not having(roles, "problem", "one problem"):
                roles[at] = "problem"
            else:
                roles[at] = "text"
    return roles


def having(roles: Roles, *wanted: str) -> list[int]:
    """The columns of these roles."""
    return [at for at, role in roles.items() if role in wanted]


def one_of_each(table: Table, roles: Roles, wanted: Collection[str], mend: str) -> dict[str, int]:
    """The column of each of the wanted roles that the table has."""
    found: dict[str, int] = {}
    for at, role in roles.items():
        if role in wanted and found.setdefault(role, at) != at:
            both = f'"{table.headings[found[role]]}" and "{table.headings[at]}"'
            raise table.sheet.error(f"the columns {both} could each hold the {role}. {mend}.")
    return found


def column_named(table: Table, name: str) -> int:
    found = [at for at, heading in table.headings.items() if heading and plain(heading) == plain(name)]
    if len(found) != 1:
        count = "several columns are" if found else "no column is"
        headings = listed([f'"{heading}"' for heading in table.headings.values() if heading], 12)
        raise table.sheet.error(f'{count} named "{name}". The headings are {headings or "missing"}.')
    return found[0]


def filled_down(table: Table, columns: list[int]) -> Table:
    """People write a name only in the first of its rows."""
    cells = table.cells.copy()
    for at in columns:
        names = table.column(at)
        for row in range(1, len(names)):
            names[row] = names[row] or names[row - 1]
        cells[at] = pd.Series(names, cells.index, object)
    return replace(table, cells=cells)


def chosen(table: Table, hints: Hints) -> Table:
    """Only the rows that --where chooses."""

    def matches(cell: str, wanted: str) -> bool:
        with suppress(ValueError):
            return read_number(cell, table.marks) == read_number(wanted, "")
        return cell.casefold() == wanted.casefold()

    for heading, wanted in hints.where.items():
        cells = table.column(column_named(table, heading))
        is_chosen = [matches(cell, wanted) for cell in cells]
        if not any(is_chosen):
            found = listed(dict.fromkeys(cells))
            raise table.sheet.error(f'no row has "{wanted}" under "{heading}", which holds {found}.')
        table = replace(table, cells=table.cells[is_chosen])
    return table


def where_flag(table: Table, column: int, line: int) -> str:
    """The option that chooses the rows that have this cell."""
    return "--where " + as_typed(f"{table.headings[column]}={table.cells.at[line, column]}")


def melted(table: Table, layout: Layout) -> pd.DataFrame:
    """A row for each cell of results, in the order of reading. A cell with no value gives NaN."""
    origin = {"table": table, "layout": layout, "source": printable(table.sheet.file.name)}
    rows = pd.DataFrame({"line": table.cells.index} | origin | _UNSTATED | _stated_above(table))
    if layout.rows_are_problems:
        rows["problem"] = (rows.index + 1).astype(str)
    for role, at in layout.labels.items():
        rows[role] = _counts(table, at, role) if role in (*COUNTS, "step") else table.column(at)
    results = rows.merge(pd.DataFrame({"column": layout.results, **layout.names}), how="cross")
    for role, columns in layout.numbers.items():
        results[role] = _numbers(table, columns, role)
    return results


def _numbers(table: Table, columns: list[int], role: str) -> np.ndarray:
    """Row after row. A column that the table lacks has no values."""

    def read(place: tuple[int, int], cell: str) -> float:
        if is_missing(cell):
            return np.nan
        try:
            if role == "feasible":
                return read_flag(cell)
            return read_number(cell, table.marks, "Add --decimal point or --decimal comma")
        except ValueError as error:
            raise table.cell_error(*place, str(error)) from None

    cells = table.cells.reindex(columns=columns, fill_value="").to_numpy()
    return np.fromiter(map(read, product(table.cells.index, columns), cells.flat), float)


def _counts(table: Table, column: int, role: str) -> np.ndarray:
    counts = _numbers(table, [column], role)
    is_wrong = (counts < 0) | np.isinf(counts) | (np.floor(counts) < counts)
    if is_wrong.any() and role != "step":
        raise table.cell_error(table.cells.index[is_wrong.argmax()], column, "is not a whole number")
    return counts


def _stated_above(table: Table) -> dict[str, Any]:
    """What lines such as "Dimension, 1000" say of every result."""
    stated: dict[str, Any] = {}
    for line, (key, *values) in table.above.items():
        role = role_of(key).replace("evaluations", "budget")
        if len(values) == 1 and role in ("suite", "dimension", "instance", "budget"):
            try:
                stated[role] = values[0] if role == "suite" else int(read_number(values[0], table.marks))
            except (ValueError, OverflowError):
                message = f'the {role}, "{values[0]:.60}", is not a plain number. Mend or remove the line.'
                raise table.sheet.error(message, line) from None
    return stated


def _title_of(sheet: Sheet, kind: str, role: Role) -> str | None:
    """The sheet's or else the file's name, if it can be that of a problem, or of an algorithm."""
    titles = [name for name in (sheet.name, sheet.file.stem) if not is_general(name)]
    return next((name for name in titles if (role(name) == "one problem") == (kind == "problem")), None)


def named(results: pd.DataFrame, sheet: Sheet, hints: Hints, role: Role) -> pd.DataFrame:
    """With all names. What the table does not say comes from the options, or else from its title."""
    results = results.copy()
    for kind in results.columns.intersection(NAMES):
        blank = [name for name in results[kind].dropna().unique() if not name or is_error(name)]
        refuse_any(
            results[results[kind].isin(blank)], f"this result has no {kind}. Add it, or remove the row."
        )
    for kind, given in (("problem", hints.problem), ("algorithm", hints.algorithm)):
        if kind not in results:
            name = given or _title_of(sheet, kind, role)
            if not name:
                raise sheet.error(f"nothing names the {kind}. Add --{kind} NAME, or a column for it.")
            results[kind] = name
        if given and (results[kind] != given).any():
            raise sheet.error(
                f"the table names the {kind}s, so --{kind} does not apply. To change a name, use --rename "
                "OLD=NEW."
            )
        results[kind] = [hints.rename.get(name, name) for name in results[kind]]
    return results


def left_out(table: Table, layout: Layout) -> list[str]:
    """The lines and the columns of the sheet that are not used, as parts of a sentence."""
    lines = sorted(table.sheet.rows.keys() - {table.header_line, *table.cells.index})
    columns = sorted(set(table.headings).difference(layout.labels.values(), *layout.numbers.values()))
    parts = []
    if lines:
        parts.append(f"titles, notes or summaries on line {listed(map(str, lines))}")
    if columns:
        names = [f'"{table.headings[at]}"' if table.headings[at] else str(at + 1) for at in columns]
        parts.append(f"the columns {listed(names)}")
    return parts
