"""A table with a row for each variable, as nodes that are read like the spec's own."""

import difflib
import math
import re
from dataclasses import replace
from pathlib import Path

from lsgo_cluster._errors import StudyError
from lsgo_cluster._numbers import looks_numeric
from lsgo_cluster._spec.box import HEADINGS, TOTALS, heading_words
from lsgo_cluster._spec.node import Node
from lsgo_cluster._tables.cells import (
    Formula,
    decimal_mark,
    is_comment,
    is_error,
    is_missing,
    is_number,
    read_spec_number,
)
from lsgo_cluster._tables.sheets import Limits, Sheet, read_sheets
from lsgo_cluster._tables.table import Words, find_table
from lsgo_cluster._words import listed, say

_LIMITS = Limits(100_000_000, 100_000, "Give an array one row, with its size.")
_COLUMNS = {
    "name": {"name", "variable", "var", "parameter", "param"},
    "lower": HEADINGS["lower"],
    "upper": HEADINGS["upper"],
    "start": HEADINGS["x0"] | {"init", "starting"},
    "scale": {"scale"},
    "log": {"log", "logarithmic"},
    "integer": {"integer", "int"},
    "type": {"type", "kind"},
    "values": {"values", "catalogue", "catalog"},
    "choices": {"choices", "options"},
    "size": {"size"},
}
_FILLERS = {"bound", "bounds", "limit", "value", "design", "is", "allowed"}
NOTES = {"unit", "units", "description", "note", "notes", "comment", "comments", "remark", "remarks"}
_FLAGS = dict.fromkeys(("true", "yes", "y", "x", "1", "on"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "0", "off"), False)
_TYPES = {
    "real": ("real", "float", "double", "continuous"),
    "integer": ("integer", "int"),
    "log": ("log", "logarithmic"),
    "values": ("values", "catalogue", "catalog", "discrete", "ordinal"),
    "choices": ("choices", "choice", "categorical"),
}
_NEEDS = 'Head its columns "name", "lower" and "upper", or "values" or "choices".'


def read_variable_table(file: Path) -> dict[str, Node]:
    sheet, top = _sheet(file)
    alone = [line for line, row in sheet.rows.items() if line > top and len(list(filter(None, row))) == 1]
    rest = replace(sheet, rows={line: row for line, row in sheet.rows.items() if line not in alone})
    words = Words(lambda cell: bool(_column(cell)), lambda _: False, lambda _: False)
    table = find_table(rest, words)
    columns = _columns(sheet, top, table.headings, list(table.rows.values()))
    for line in sorted({*alone, *table.left_out}):
        text = " ".join(filter(None, sheet.rows[line]))
        if not is_comment(text) and (line > top or sum(map(is_number, sheet.rows[line])) > 1):
            say(f'Warning: {sheet.place(line)}: "{text:.60}" describes no variable, and is left out.')
    rows = {line: {key: row[at] for key, at in columns.items()} for line, row in table.rows.items()}
    numeric = (row.get(key, "") for row in rows.values() for key in ("lower", "upper", "start"))
    mark = decimal_mark(numeric)
    variables: dict[str, Node] = {}
    for line, row in rows.items():
        name = row.pop("name")
        if not variables and _has_units(name, row):
            continue
        if name.lower() in TOTALS:
            raise sheet.error(f'the row "{name}" may not be a variable. Remove it, or rename it.', line)
        if not name or name in variables or isinstance(name, Formula):
            raise sheet.error(
                f'"{name}" has a row already.' if name in variables else "this row has no name.", line
            )
        try:
            variables[name] = _at(sheet.place(line), _description(row, mark), name)
        except ValueError as error:
            raise sheet.error(f'variable "{name}": {error}.', line) from None
    if not variables:
        raise sheet.error("it has no row for any variable.")
    return variables


def _sheet(file: Path) -> tuple[Sheet, int]:
    """The one that has the headings, and their line. Lists in cells can pass for a text file's columns."""
    for delimiter in ("", ",", ";", "\t"):
        sheets = read_sheets(file, _LIMITS, delimiter=delimiter)
        headed = [(sheet, line) for sheet in sheets if (line := _header(sheet))]
        if len(headed) > 1:
            raise StudyError(f"{file} has variables on {listed(each.name for each, _ in headed)}. Keep one.")
        if headed and not (headed[0][0].delimiter == " " and _has_tabs(file)):
            return _whole(*headed[0])
        if not any(sheet.delimiter for sheet in sheets):
            break
    raise StudyError(f"{file} has no table of variables. {_NEEDS}")


def _has_tabs(file: Path) -> bool:
    return bool(_header(read_sheets(file, _LIMITS, delimiter="\t")[0]))


def _whole(sheet: Sheet, top: int) -> tuple[Sheet, int]:
    """Where spaces part the columns, an empty cell would move those after it."""
    width = len(list(filter(None, sheet.rows[top]))) - (sheet.rows[top][0] in "#%")
    for line, row in sheet.rows.items() if sheet.delimiter == " " else ():
        if line > top and 1 < len(list(filter(None, row))) < width and not is_comment(f"{row[0]} x"):
            raise sheet.error('this row has fewer cells than the headings. Write "-" in an empty one.', line)
    return sheet, top


def _header(sheet: Sheet) -> int | None:
    for line, row in sheet.rows.items():
        keys = set(map(_column, row))
        if {"lower", "upper"} <= keys or ("name" in keys and keys & {"values", "choices"}):
            return line
    return None


def _column(heading: str) -> str | None:
    words = set(heading_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))) - _FILLERS
    if words == {"log", "scale"}:
        return "log"
    return next((key for key, known in _COLUMNS.items() if words and words <= known), None)


def _columns(sheet: Sheet, line: int, headings: list[str], rows: list[list[str]]) -> dict[str, int]:
    """Each column is used, is a note, or is reported."""
    keys = list(map(_column, headings))
    if "name" not in keys:
        if keys[0] or all(is_number(row[0]) for row in rows):
            raise sheet.error(f"no column has the variables' names. {_NEEDS}", line)
        keys[0] = "name"
    columns: dict[str, int] = {}
    for at, (heading, key) in enumerate(zip(headings, keys, strict=True)):
        words = heading_words(heading)
        if key in columns:
            raise sheet.error(
                f'both "{headings[columns[key]]}" and "{heading}" give the {key}. Keep one.', line
            )
        if key:
            columns[key] = at
        elif not heading and at:
            raise sheet.error(
                f"column {at + 1} has no heading. If a list or a decimal comma has spilt into it, put that "
                "cell in quotes.",
                line,
            )
        elif {"step", "increment"} & {*words}:
            raise sheet.error('a variable takes no step. List its "values", or make it an "integer".', line)
        elif close := difflib.get_close_matches(" ".join(words), _COLUMNS.keys() - {*keys}, 1, 0.8):
            raise sheet.error(f'unknown column "{heading}". Did you mean "{close[0]}"?', line)
        elif words and not {*words} <= NOTES:
            say(f'Warning: {sheet.place(line)}: the column "{heading}" is not understood, and is left out.')
    return columns


def _has_units(name: str, row: dict[str, str]) -> bool:
    is_marked = re.fullmatch(r"|-|units?|[(\[].*[)\]]", name, re.IGNORECASE)
    return bool(is_marked) and not any(map(is_number, row.values()))


def _description(row: dict[str, str], mark: str | None) -> dict[str, object]:
    """As a spec would give it. A ValueError names the cell."""
    for key, cell in row.items():
        if is_error(cell) or isinstance(cell, Formula):
            _number(key, cell, mark)
    is_listed = not all(is_missing(row.get(key, "")) for key in ("values", "choices"))
    # "none" may be one of the choices, and so their start.
    row = {
        key: cell
        for key, cell in row.items()
        if not is_missing(cell) or (key == "start" and is_listed and cell.lower() == "none")
    }
    found: dict[str, object] = {}
    for key, cell in row.items():
        if key in ("values", "choices"):
            found[key] = _list(key, cell, mark)
        elif key == "start" and is_listed:
            found[key] = (
                _items(key, cell, mark) if "size" in row and _is_list(cell) else _item(key, cell, mark)
            )
        elif key in ("lower", "upper", "start", "size"):
            many = [_number(key, each, mark) for each in _split(cell)] if _is_list(cell) else None
            found[key] = many or _number(key, cell, mark)
        elif key == "scale":
            found[key] = {"lin": "linear", "logarithmic": "log", "log10": "log"}.get(
                cell.lower(), cell.lower()
            )
        elif key != "type" and _flag(key, cell):
            found |= {"scale": "log"} if key == "log" else {"integer": True}
    return _typed(found, row["type"]) if "type" in row else found


def _typed(found: dict[str, object], cell: str) -> dict[str, object]:
    kind = next((kind for kind, words in _TYPES.items() if cell.lower() in words), None)
    is_listed = "values" in found or "choices" in found
    if kind is None:
        raise ValueError(f'the type "{cell}" is none of real, integer, log, catalogue and choice')
    if kind in ("values", "choices") and not is_listed:
        raise ValueError(f'the type "{cell}" needs a list under "values" or "choices"')
    if kind == "real" and "integer" in found:
        raise ValueError(f'it is both "{cell}" and an integer')
    if kind == "choices" and "choices" not in found:
        found["choices"] = found.pop("values")
    if kind in ("integer", "log") and not is_listed:
        found |= {"integer": True} if kind == "integer" else {"scale": "log"}
    return found


def _flag(key: str, cell: str) -> bool:
    if (word := cell.lower().removesuffix(".0")) not in _FLAGS:
        raise ValueError(f'{key} takes yes or no, not "{cell}"')
    return _FLAGS[word]


def _number(key: str, cell: str, mark: str | None) -> int | float:
    try:
        number = read_spec_number(cell, mark)
    except ValueError as error:
        raise ValueError(f'{key}: "{cell:.40}" {error}') from None
    if not math.isfinite(number):
        raise ValueError(f'{key}: "{cell}" is not finite')
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _is_list(cell: str) -> bool:
    return bool(re.search(r"^\[.*\]$|[;|]|, ", cell))


def _split(cell: str) -> list[str]:
    """At the first of these separators that it has. A comma with no space may be within a number."""
    text = cell[1:-1].strip() if re.fullmatch(r"\[.*\]|\(.*\)|\{.*\}", cell) else cell
    separator = next((each for each in (";", "|", ", ") if each in text), None)
    if separator is None and "," in text and not (" " in text and all(map(is_number, text.split()))):
        separator = ","
    if separator == ", " and not any("," in each and is_number(each) for each in text.split(", ")):
        separator = ","
    return [each.strip() for each in text.split(separator) if each.strip()]


def _item(key: str, cell: str, mark: str | None) -> object:
    if quoted := re.fullmatch(r"""(["'])(.*)\1""", cell):
        return quoted[2]
    if cell.lower() in ("true", "false"):
        return cell.lower() == "true"
    is_code = not looks_numeric(cell) or re.match(r"0\d", cell)  # such as 2D1 or 007
    return cell if is_code else _number(key, cell, mark)


def _items(key: str, cell: str, mark: str | None) -> list[object]:
    cells = _split(cell)
    return [_item(key, each, decimal_mark(cells) or mark) for each in cells]


def _list(key: str, cell: str, mark: str | None) -> list[object]:
    # A spreadsheet turns 100,150 into one number, and 1,5 may have been meant as one.
    is_one = is_number(cell) and " " not in cell and cell.count(",") < 2
    if is_one or (mark == "," and re.fullmatch(r"[\d,]+", cell)):
        raise ValueError(f'{key}: "{cell}" may be one number or several. Write a list as in [80; 100; 150]')
    items = _items(key, cell, mark)
    if key == "values" and len({isinstance(item, str) for item in items}) > 1:
        raise ValueError(f'{key}: "{cell:.40}" mixes numbers and text. Write a list as in [80; 100; 150]')
    return items


def _at(place: str, value: object, key: str) -> Node:
    if isinstance(value, dict):
        return Node({name: _at(place, each, name) for name, each in value.items()}, key=key, path=place)
    if isinstance(value, list):
        return Node([_at(place, each, key) for each in value], key=key, path=place)
    return Node(str(value), key=key, quoted=isinstance(value, str), path=place)
