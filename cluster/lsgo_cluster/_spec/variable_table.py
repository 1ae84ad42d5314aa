"""A table with a row for each variable, as nodes that are read like the spec's own."""

import difflib
import re
from pathlib import Path

from lsgo_cluster._errors import StudyError
from lsgo_cluster._numbers import looks_numeric
from lsgo_cluster._spec.headings import COLUMNS, NOTES, TOTALS, WORDS, column_key, heading_words
from lsgo_cluster._spec.node import Node
from lsgo_cluster._tables.cells import decimal_marks, is_error, is_missing, is_number, read_flag, spec_number
from lsgo_cluster._tables.delimited import BLANKS
from lsgo_cluster._tables.sheets import Limits, read_sheets
from lsgo_cluster._tables.table import Table, find_table
from lsgo_cluster._words import listed

_LIMITS = Limits(100_000_000, 100_000, "Give an array one row, with its size.")
_SCALES = {"lin": "linear", "logarithmic": "log", "log10": "log"}
_TYPES = {
    "real": ("real", "float", "double", "continuous"),
    "integer": ("integer", "int"),
    "log": ("log", "logarithmic"),
    "values": ("values", "catalogue", "catalog", "discrete", "ordinal"),
    "choices": ("choices", "choice", "categorical"),
}
# As a type, or as a column that says yes.
_MEANS: dict[str, dict[str, object]] = {"integer": {"integer": True}, "log": {"scale": "log"}}
_NUMBERS = ("lower", "upper", "start", "step")
_LIST = re.compile(r"^\[.*\]$|[;|]|, ")
_NEEDS = 'Head its columns "name", "lower" and "upper", or "values" or "choices".'


def read_variable_table(file: Path) -> dict[str, Node]:
    table = _table(file)
    sheet = table.sheet
    columns = _columns(table)
    for line, text in table.strays().items():
        sheet.warn(f'"{text:.60}" describes no variable, and is left out.', line)
    # A list such as 80,100,150 must not count among the numbers that show the decimal mark.
    numeric = [at for key, at in columns.items() if key in _NUMBERS]
    marks = decimal_marks(table.cells[numeric].to_numpy().ravel())
    variables: dict[str, Node] = {}
    for line, cells in table.without_units().cells.to_dict("index").items():
        if sheet.separator == BLANKS and not all(cells.values()):  # an empty cell moves those after it
            raise sheet.error('this row has fewer cells than the headings. Write "-" in an empty one.', line)
        row = {key: cells[at] for key, at in columns.items()}
        name = row.pop("name")
        if not name or is_error(name):
            raise sheet.error("this row has no name.", line)
        if name in variables:
            raise sheet.error(f'"{name}" has a row already.', line)
        if name.lower() in TOTALS:
            raise sheet.error(f'the row "{name}" may not be a variable. Remove it, or rename it.', line)
        try:
            variables[name] = Node.of(_description(row, marks), name, sheet.place(line))
        except ValueError as error:
            raise sheet.error(f'variable "{name}": {error}.', line) from None
    if not variables:
        raise sheet.error("it has no row for any variable.")
    return variables


def _table(file: Path) -> Table:
    """That of the one sheet which has the headings."""
    found = []
    for sheet in read_sheets(file, _LIMITS):
        table = find_table(sheet, WORDS)
        keys = set(map(column_key, table.headings.values()))
        if {"lower", "upper"} <= keys or ("name" in keys and keys & {"values", "choices"}):
            found.append(table)
    if len(found) > 1:
        raise StudyError(f"{file} has variables on {listed(each.sheet.name for each in found)}. Keep one.")
    if not found:
        raise StudyError(f"{file} has no table of variables. {_NEEDS}")
    return found[0]


def _columns(table: Table) -> dict[str, int]:
    """By key, the columns that are used. Any other is a note, or is reported."""
    keys = {at: column_key(heading) for at, heading in table.headings.items()}
    first = min(keys)
    line = table.header_line
    if "name" not in keys.values():
        if keys[first] or all(map(is_number, table.column(first))):
            raise table.sheet.error(f"no column has the variables' names. {_NEEDS}", line)
        keys[first] = "name"
    columns: dict[str, int] = {}
    for at, key in keys.items():
        heading = table.headings[at]
        words = heading_words(heading)
        if key:
            if columns.setdefault(key, at) != at:
                raise table.sheet.error(f'"{heading}" is a second column for the {key}. Keep one.', line)
        elif not heading and at != first:
            raise table.sheet.error(
                f"column {at + 1} has no heading. If a list or a decimal comma has spilt into it, put that "
                "cell in quotes.",
                line,
            )
        elif {"step", "increment"}.intersection(words):
            raise table.sheet.error(
                f'"{heading}" may be a step. If it is, head it "step"; if not, rename it.', line
            )
        elif close := difflib.get_close_matches(
            " ".join(words), COLUMNS.keys() - {*keys.values(), "step"}, 1, 0.8
        ):
            raise table.sheet.error(f'unknown column "{heading}". Did you mean "{close[0]}"?', line)
        elif not NOTES.issuperset(words):
            table.sheet.warn(f'the column "{heading}" is not understood, and is left out.', line)
    return columns


def _description(row: dict[str, str], marks: str) -> dict[str, object]:
    """As a spec would give it. A ValueError names the cell."""
    given = {key: cell for key, cell in row.items() if is_error(cell) or not is_missing(cell)}
    is_listed = "values" in given or "choices" in given
    if is_listed and row.get("start", "").lower() == "none":  # which may be one of the choices
        given["start"] = row["start"]
    kind = given.pop("type", None)
    found: dict[str, object] = {}
    for key, cell in given.items():
        try:
            if key == "start" and is_listed and not is_error(cell):
                is_array = "size" in given and _LIST.search(cell)
                found[key] = _items(cell, marks) if is_array else _item(cell, marks)
            else:
                found |= _property(key, cell, marks)
        except ValueError as error:
            raise ValueError(f'{key}: "{cell:.40}" {error}') from None
    return _typed(found, kind, is_listed) if kind else found


def _property(key: str, cell: str, marks: str) -> dict[str, object]:
    """What one cell says. A ValueError ends a sentence on the cell."""
    if key in (*_NUMBERS, "size") or is_error(cell):
        numbers = [_number(each, marks) for each in _split(cell)] if _LIST.search(cell) else None
        return {key: numbers or _number(cell, marks)}
    if key == "scale":
        return {key: _SCALES.get(cell.lower(), cell.lower())}
    if key in ("values", "choices"):
        return {key: _listed_values(key, cell, marks)}
    return _MEANS[key] if read_flag(cell) else {}


def _typed(found: dict[str, object], cell: str, is_listed: bool) -> dict[str, object]:
    """With what the column "type" adds."""
    kind = next((kind for kind, words in _TYPES.items() if cell.lower() in words), None)
    if kind is None:
        raise ValueError(f'the type "{cell}" is none of real, integer, log, catalogue and choice')
    if kind in ("values", "choices") and not is_listed:
        raise ValueError(f'the type "{cell}" needs a list under "values" or "choices"')
    if kind == "real" and "integer" in found:
        raise ValueError(f'it is both "{cell}" and an integer')
    if kind == "choices" and "choices" not in found:
        found["choices"] = found.pop("values")
    return found if is_listed else found | _MEANS.get(kind, {})


def _number(cell: str, marks: str) -> int | float:
    number = spec_number(cell, marks)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _split(cell: str) -> list[str]:
    """At the first of these separators that it has. A comma with no space may be within a number."""
    text = cell[1:-1].strip() if re.fullmatch(r"\[.*\]|\(.*\)|\{.*\}", cell) else cell
    separator = next((each for each in (";", "|", ", ", ",") if each in text), None)
    if separator == ", " and not any("," in each and is_number(each) for each in text.split(", ")):
        separator = ","
    elif separator == "," and " " in text and all(map(is_number, text.split())):
        separator = None
    return [each.strip() for each in text.split(separator) if each.strip()]


def _item(cell: str, marks: str) -> object:
    """One of a catalogue's values or of the choices, with the type of its spelling."""
    if quoted := re.fullmatch(r"""(["'])(.*)\1""", cell):
        return quoted[2]
    if cell.lower() in ("true", "false"):
        return cell.lower() == "true"
    is_code = not looks_numeric(cell) or re.match(r"0\d", cell)  # such as 2D1 or 007
    return cell if is_code else _number(cell, marks)


def _items(cell: str, marks: str) -> list[object]:
    cells = _split(cell)
    own_marks = decimal_marks(cells)
    return [_item(each, own_marks if len(own_marks) == 1 else marks) for each in cells]


def _listed_values(key: str, cell: str, marks: str) -> list[object]:
    # A spreadsheet turns 100,150 into one number, and 1,5 may have been meant as one.
    is_one = is_number(cell) and " " not in cell and cell.count(",") < 2
    if is_one or (marks == "," and re.fullmatch(r"[\d,]+", cell)):
        raise ValueError("may be one number or several. Write a list as in [80; 100; 150]")
    items = _items(cell, marks)
    if key == "values" and len({isinstance(item, str) for item in items}) > 1:
        raise ValueError("mixes numbers and text. Write a list as in [80; 100; 150]")
    return items
