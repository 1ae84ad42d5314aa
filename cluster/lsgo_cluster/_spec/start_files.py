"""Starts by name in a file: `name = value` lines, JSON, a table of starts, or an earlier history."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from lsgo import InputError
from lsgo._runner import Variables, errors
from lsgo_cluster._errors import StudyError
from lsgo_cluster._spec.box import is_heading
from lsgo_cluster._spec.variable_table import NOTES
from lsgo_cluster._tables.cells import (
    count_up,
    decimal_mark,
    is_comment,
    is_number,
    read_number,
    read_spec_number,
)
from lsgo_cluster._tables.encoding import decode
from lsgo_cluster._tables.sheets import Limits, Sheet, read_sheets
from lsgo_cluster._tables.table import Table, Words, find_table
from lsgo_cluster._words import listed, say

_LIMITS = Limits(100_000_000, 1_000_000, "Keep only the best rows, or give a history as Parquet.")
_FROM_HISTORY = 10  # its best designs, as in lsgo.minimize
_OF_A_HISTORY = {"evaluation", "value", "violation"}
_PARQUET = b"PAR1"
_TEXT = r""""(?:\\.|[^"\\])*"|'[^']*'"""
_LINE = re.compile(rf"""\s*({_TEXT}|[^=:#,;\t"]+?)\s*[=:]\s*((?:{_TEXT}|[^#])*?)[\s,;]*(#.*)?""")
_ELEMENT = re.compile(r"(.*)\[(\d+)\]")

Cells = dict[str, Any]  # by the name of a variable or of its element: text, or a value that has its type


@dataclass(frozen=True)
class Written:
    place: str
    cells: Cells
    mark: str | None = "."  # the decimal mark


def names_unnamed_variables(file: Path) -> bool:
    """Whether it is a history, or has starts in x0, x1 and so on. Any other holds one plain vector."""
    try:
        with file.open("rb") as stream:
            head = stream.read(1 << 20)
    except OSError:
        return False
    lines = [line for line in decode(head).split("\n") if line.strip() and not is_comment(line)] or [""]
    if head.startswith(_PARQUET) or re.search(r"(^|\W)evaluation\W|^x0 *=", lines[0]):
        return True
    return len(lines) > 2 and re.match(r"\W*x0\W+x1\b", lines[0]) is not None


def read_start_file(file: Path, variables: Variables, sign: int) -> list[dict[str, Any]] | None:
    """Checked designs, or None if the file holds nothing but numbers."""
    try:
        with file.open("rb") as stream:
            content = stream.read(_LIMITS.size + 1)
    except OSError as error:
        raise StudyError(f"{file} cannot be read: {error.strerror}.") from None
    if content.startswith(_PARQUET):
        starts, is_history = _parquet(file, variables, sign)
    elif len(content) <= _LIMITS.size and (listed_starts := _text(file, decode(content))):
        starts, is_history = iter(listed_starts), False
    elif found := _table(file, variables, sign):
        starts, is_history = found
    else:
        return None
    designs = _best(file, starts, variables) if is_history else [_design(each, variables) for each in starts]
    if not designs:
        raise StudyError(f"{file} holds no start for this problem's variables.")
    if absent := [name for name in variables.parts if any(name not in design for design in designs)]:
        say(f"Warning: {file} leaves out {listed(absent)}, for which the start or else the middle is taken.")
    return designs


def _text(file: Path, text: str) -> list[Written]:
    """A name that comes again begins the next start. The list is empty if the text has another form."""
    with suppress(ValueError, RecursionError):
        found = json.loads(text)
        each = found if isinstance(found, list) else [found]
        return [Written(str(file), cells) for cells in each] if all(isinstance(x, dict) for x in each) else []
    joined = re.sub(r"(?<=[=:] )\[[^][=]*\]", lambda array: array[0].replace("\n", " "), text)
    lines = {at: line for at, line in enumerate(joined.split("\n"), 1) if line.strip()[:1] not in "#%"}
    pairs = {at: _LINE.fullmatch(line) for at, line in lines.items() if len(line) < _LIMITS.rows}
    if 2 * sum(map(bool, pairs.values())) <= len(lines) or text.startswith(("PK", "sep=")):
        return []
    starts: list[Written] = []
    mark = decimal_mark(pair[2] for pair in pairs.values() if pair)
    for at, line in lines.items():
        if not (pair := pairs.get(at)):
            raise StudyError(f'{file}:{at}: "{line:.60}" is not like "name = value". Mend or remove it.')
        if not starts or _unquoted(pair[1]) in starts[-1].cells:
            starts.append(Written(f"{file}, start {len(starts) + 1}" if starts else str(file), {}, mark))
        starts[-1].cells[_unquoted(pair[1])] = pair[2]
    if any(each.cells.keys() != starts[0].cells.keys() for each in starts):
        raise StudyError(f"{file} repeats some names but not all. Give each start the same names, each once.")
    return starts


def _parquet(file: Path, variables: Variables, sign: int) -> tuple[Iterator[Written], bool]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        names = pq.read_schema(file).names
        is_history = {*names} >= _OF_A_HISTORY
        used = _history_columns(names, variables) if is_history else {n: n for n in names if n[:2] != "__"}
        table = pq.read_table(file, columns=[*used, *(_OF_A_HISTORY - {*used} if is_history else ())])
        rows: Any = range(len(table))
        if is_history:
            rows = _ranked(np.asarray(table["value"], float), np.asarray(table["violation"], float), sign)
    except (OSError, ValueError, pa.ArrowException):
        raise StudyError(f"{file} is damaged, or its values are not numbers. Write it again.") from None
    cells = ({name: table[column][int(row)].as_py() for column, name in used.items()} for row in rows)
    return (Written(str(file), each) for each in cells), is_history


def _table(file: Path, variables: Variables, sign: int) -> tuple[Iterator[Written], bool] | None:
    def is_name(cell: str) -> bool:
        return cell in variables.parts or _ELEMENT.sub(r"\1", cell) in variables.parts

    sheets = [_respelt(sheet, variables) for sheet in read_sheets(file, _LIMITS) if sheet.rows]
    named = [each for each in sheets if any(any(map(is_name, row)) for row in each.rows.values())]
    if len(named) > 1:
        raise StudyError(f"{file} has several sheets with starts. Keep one.")
    if not named:
        rows = (row for sheet in sheets for row in sheet.rows.values() if not is_comment(row[0]))
        if all(is_number(cell) for row in rows for cell in row if cell):
            return None
        raise StudyError(f"{file} names none of the variables, which are {listed(variables.parts)}.")
    [sheet] = named
    first = next(row for row in sheet.rows.values() if any(map(is_name, row)))
    if sum(map(is_name, first)) == 1 < sum(any(map(is_name, row)) for row in sheet.rows.values()) or (
        any(map(is_number, first))
    ):
        return iter(_down(sheet, next(at for at, cell in enumerate(first) if is_name(cell)), is_name)), False
    table = find_table(sheet, Words(is_name, lambda _: False, lambda _: False))
    mark = decimal_mark(cell for row in table.rows.values() for cell in row)
    if is_history := {*table.headings} >= _OF_A_HISTORY:
        used, lines = _history_columns(table.headings, variables), _history_lines(table, mark, sign)
    else:
        _check_left_out(sheet, table)
        labels = {"", "#", "start", "name", "run", "id", *NOTES} - {*variables.parts}
        used = {each: each for each in table.headings if each.lower() not in labels}
        lines = list(table.rows)
        if len(lines) > 1 and _holds_units(table.rows[lines[0]], variables):
            del lines[0]
        if "" in table.headings[1:] or len({*table.headings}) < len(table.headings):
            raise sheet.error("each column needs the name of a variable, and no name may stand twice.")
    rows_used = ((line, dict(zip(table.headings, table.rows[line], strict=True))) for line in lines)
    starts = (Written(sheet.place(at), {used[key]: row[key] for key in used}, mark) for at, row in rows_used)
    return starts, is_history


def _respelt(sheet: Sheet, variables: Variables) -> Sheet:
    """With the first row of names in the spec's letter case, if that leaves no doubt."""
    known = [*variables.parts, *(_OF_A_HISTORY - {*variables.parts})]
    spellings = {name.lower(): name for name in known}
    if len(spellings) == len(known):
        for line, row in sheet.rows.items():
            if any(spellings.get(cell.lower()) in variables.parts for cell in row):
                return replace(sheet, rows=sheet.rows | {line: [spellings.get(x.lower(), x) for x in row]})
    return sheet


def _holds_units(row: list[str], variables: Variables) -> bool:
    values = {str(item).lower() for variable in variables.each for item in variable.items}
    return not any(re.match(r"[-+.\[]*\d(?!/)|#", cell) or cell.lower() in values for cell in row)


def _check_left_out(sheet: Sheet, table: Table) -> None:
    for line in table.left_out:
        if not is_comment(text := " ".join(filter(None, sheet.rows[line]))) and any(
            map(is_number, sheet.rows[line])
        ):
            say(f'Warning: {sheet.place(line)}: "{text:.60}" is no start, and is left out.')


def _down(sheet: Sheet, names_at: int, is_name: Any) -> list[Written]:
    """A row for each variable. The column that is headed as the start counts, or else each column is one."""
    rows = {
        line: [row[names_at], *row[:names_at], *row[names_at + 1 :]]
        for line, row in sheet.rows.items()
        if not is_comment(next(filter(None, row)))
        and (len(list(filter(None, row))) > 1 or is_name(row[names_at]))
    }
    top = next(line for line, row in rows.items() if is_name(row[0]))
    above = [line for line, row in rows.items() if line < top and not any(map(is_number, row))]
    header = rows[above[-1]] if above else [""] * len(rows[top])
    rows = {line: row for line, row in rows.items() if line > max(above, default=0)}
    filled = [at for at in range(1, len(header)) if any(row[at] for row in rows.values())]
    if names_at and len(filled) > 1 and count_up([row[1] for row in rows.values()]):
        del filled[0]  # the rows' numbers
    columns = [at for at in filled if is_heading(header[at], "x0") or header[at].lower() == "value"]
    if not columns and any(is_heading(header[at]) for at in filled):
        raise sheet.error('it has bounds, but no column "start".')
    if not columns and len(filled) > 1 and not all(header[at] for at in filled):
        raise sheet.error('it has several columns of values. Head each one, or head just one "start".')
    if len({row[0] for row in rows.values()}) < len(rows):
        raise sheet.error("a variable has two rows. Keep one.")
    mark = decimal_mark(cell for row in rows.values() for cell in row[1:])
    return [
        Written(sheet.place(), {row[0]: row[at] for row in rows.values()}, mark)
        for at in columns or filled
        if header[at].lower() not in NOTES
    ]


def _history_columns(headings: list[str], variables: Variables) -> dict[str, str]:
    """A variable that is named like one of the history's own columns has a prefix there."""
    used = {}
    for heading in headings:
        name = heading.removeprefix("variable.")
        is_own = name == heading and f"variable.{name}" in headings
        if not is_own and (name in variables.parts or _ELEMENT.sub(r"\1", name) in variables.parts):
            used[heading] = name
    return used


def _history_lines(table: Table, mark: str | None, sign: int) -> list[int]:
    def numbers(heading: str) -> np.ndarray:
        found = np.full(len(table.rows), np.nan)
        for row, cell in enumerate(table.column(table.headings.index(heading))):
            with suppress(ValueError):  # an evaluation that failed has none
                found[row] = read_number(cell, mark or ".")
        return found

    return np.array(list(table.rows))[_ranked(numbers("value"), numbers("violation"), sign)].tolist()


def _ranked(values: np.ndarray, violations: np.ndarray, sign: int) -> np.ndarray:
    rows = np.lexsort([sign * values, violations])
    return rows[~np.isnan(values[rows])]


def _best(file: Path, rows: Iterator[Written], variables: Variables) -> list[dict[str, Any]]:
    """The ranges may have been narrowed since, so rows that lie outside them are passed over."""
    designs: list[dict[str, Any]] = []
    faults: list[StudyError] = []
    for row in rows:
        try:
            if (design := _design(row, variables)) not in designs:
                designs.append(design)
        except StudyError as error:
            faults = faults or [error]
        if len(designs) == _FROM_HISTORY:
            break
    if faults and not designs:
        raise faults[0]
    if faults:
        say(f"Warning: some of the best rows do not fit the variables, and are passed over. {faults[0]}")
    return designs


def _design(written: Written, variables: Variables) -> dict[str, Any]:
    by_name = {variable.name: variable for variable in variables.each}
    design: dict[str, Any] = {}
    elements: dict[str, dict[int, Any]] = {}
    try:
        for key, cell in written.cells.items():
            element = None if key in by_name else _ELEMENT.fullmatch(key)
            if (name := element[1] if element else key) not in by_name:
                raise InputError(errors.unknown("variable", name, list(by_name)))
            if cell is not None and cell != "":
                value = _value(cell, by_name[name], written.mark)
                if element:
                    elements.setdefault(name, {})[int(element[2])] = value
                else:
                    design[name] = value
        for name, values in elements.items():
            if sorted(values) != list(range(size := by_name[name].size or 1)) or name in design:
                raise InputError(f"give {name}[0] to {name}[{size - 1}], each once.")
            design[name] = [values[index] for index in range(size)]
        if not design:
            raise InputError("this start names no variable.")
        checked = variables.design(variables.point(design))
    except InputError as error:
        raise StudyError(f"{written.place}: {error}") from None
    return {name: getattr(checked[name], "tolist", lambda n=name: checked[n])() for name in design}


def _value(cell: Any, variable: Any, mark: str | None) -> Any:
    """The variable says which type a text stands for. A history holds choices of mixed types as text."""
    if isinstance(cell, list):
        return [_value(each, variable, mark) for each in cell]
    if not isinstance(cell, str):
        return cell
    if (text := _unquoted(cell)) in variable.items and (text != cell or not _twin(text, variable)):
        return text
    if cell.startswith("'") and cell[1:] in variable.items:  # as `lsgo history` guards against formulas
        return cell[1:]
    if variable.size and (cell.startswith("[") or re.search(r"[;\s]", cell)):
        is_bracketed = cell.startswith("[") and ";" not in cell
        parts = re.findall(rf"{_TEXT}|[^][\s;{',' * (is_bracketed or ', ' in cell)}]+", cell)
        return [_value(each, variable, "." if is_bracketed else mark) for each in parts]
    if twin := _twin(text, variable):
        return twin[0]
    if variable.items and not is_number(text):
        return text  # for the engine to refuse, with the list
    try:
        return read_spec_number(cell, mark)
    except ValueError as error:
        raise InputError(f'variable "{variable.name}": "{cell:.40}" {error}.') from None


def _twin(text: str, variable: Any) -> list[Any]:
    """The listed value, if any, that is spelt like this but is no text."""
    return [
        item for item in variable.items if not isinstance(item, str) and str(item).lower() == text.lower()
    ]


def _unquoted(text: str) -> str:
    if not re.fullmatch(_TEXT, text):
        return text
    with suppress(ValueError):
        return str(json.loads(text))
    return text[1:-1]
