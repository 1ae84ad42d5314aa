"""A problem's bounds and its starting point: each a number, a list or a file."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import lsgo
from lsgo._runner import catalog, checked_starts, definition_of
from lsgo_cluster._errors import StudyError
from lsgo_cluster._numbers import looks_numeric
from lsgo_cluster._spec.node import Node
from lsgo_cluster._spec.sources import Sources
from lsgo_cluster._tables.cells import count_up, decimal_mark, is_comment, is_number, read_spec_number
from lsgo_cluster._tables.sheets import Limits, Sheet, read_sheets
from lsgo_cluster._tables.table import Words, find_table
from lsgo_cluster._words import listed, printable

_LIMITS = Limits(100_000_000, catalog.MAX_DIMENSION, "Give one number for each variable.")
HEADINGS = {
    "lower": {"lower", "low", "lo", "lb", "min", "minimum"},
    "upper": {"upper", "high", "hi", "ub", "max", "maximum"},
    "x0": {"x0", "start", "initial", "guess"},
}
TOTALS = ("total", "sum", "mean", "average")  # a spreadsheet's last row
_KEY_WORDS = set().union(*HEADINGS.values())
# A value that has gone wrong. Taken for a heading or a name, it would be dropped in silence.
_BAD_VALUE = re.compile(
    r"|[+-]?nan|na|n/a|null|none|#.*[!?a]|[-+.~<>≈]*\d.*|.* [+-]?\d*[.,]\d+", re.IGNORECASE
)


class Vector(NamedTuple):
    numbers: float | list[float]
    names: list[str] | None = None  # of the variables, if a file gives them
    may_have_header: bool = False  # a bare 0, as pandas writes one, stands above numbers with points


def read_box(node: Node, keys: dict[str, Node], sources: Sources) -> dict[str, Any]:
    for key in ("lower", "upper"):
        if key not in keys:
            raise node.error(
                f'the bound "{key}" is missing. Give a number, or a list with one for each variable.'
            )
    vectors = {key: _vector(keys[key], sources) for key in HEADINGS if key in keys}
    lengths = {key: len(each.numbers) for key, each in vectors.items() if isinstance(each.numbers, list)}
    if "dimension" in keys:
        dimension = keys["dimension"].integer(1, catalog.MAX_DIMENSION)
    elif lengths:
        dimension = max(lengths.get("lower", 0), lengths.get("upper", 0)) or lengths["x0"]
        if all(vectors[key].may_have_header for key in lengths):
            raise node.error(
                f"the file's first line, 0, may be a header as pandas writes one, so there are "
                f'{dimension - 1:,} or {dimension:,} variables. Give "dimension", or remove the header.'
            )
    else:
        raise node.error('"dimension" is missing. Give the number of variables, or the bounds as lists.')
    order = next((each.names for each in vectors.values() if each.names), None)
    box = {key: _fitted(keys[key], vector, dimension, order) for key, vector in vectors.items()}
    if is_file(keys["lower"], sources) and box["lower"] == box["upper"]:
        raise keys["upper"].error(
            'lower and upper are the same numbers. In one file, head two columns "lower" and "upper".'
        )
    with node.blame(keys):
        problem = lsgo.Problem(sum, box["lower"], box["upper"], dimension)  # the engine has the rules
        if "x0" in box:
            checked_starts(definition_of(problem), box["x0"])
    return {"dimension": dimension} | box


def read_start(node: Node, problem: lsgo.Problem, sources: Sources) -> float | list[float]:
    x0 = _fitted(node, _vector(node, sources), problem.dimension, None)
    with node.blame():
        checked_starts(definition_of(problem), x0)
    return x0


def _vector(node: Node, sources: Sources) -> Vector:
    if node.is_list:
        return Vector([item.number() for item in node.items()])
    if not is_file(node, sources):
        return Vector(node.number())
    path = sources.existing(node, node.text())
    try:
        return read_vector(path, node.key)
    except StudyError as error:
        raise node.error(f"{node.key}: {error}") from None


def is_file(node: Node, sources: Sources) -> bool:
    if not isinstance(node.value, str) or node.is_null or looks_numeric(node.value.strip()):
        return False
    has_suffix = re.search(
        r"\w\.(csv|tsv|txt|dat|npy|json|xlsx?|mat|parquet)$", node.value.strip(), re.IGNORECASE
    )
    return bool(has_suffix or sources.beside(node.value.strip()))


def _fitted(node: Node, vector: Vector, dimension: int, order: list[str] | None) -> float | list[float]:
    """The numbers, if there is one for each variable, in the `order` of the first file with names."""
    numbers, names = vector.numbers, vector.names
    if not isinstance(numbers, list):
        return numbers
    if len(numbers) != dimension:
        what = "numbers" if node.key == "x0" else "bounds"
        message = f"{node.key} lists {len(numbers):,} {what} for {dimension:,} variables."
        if not node.is_list and len(numbers) == dimension + 1 and numbers[0] == 0:
            message += " If the first 0 is a header, as pandas writes one, remove it."
        raise node.error(message)
    if not names or not order or names == order:
        return numbers
    by_name = dict(zip(names, numbers, strict=True))
    if len(by_name) == dimension and by_name.keys() == set(order):
        return [by_name[name] for name in order]
    if _only_count(names) or _only_count(order):
        return numbers
    raise node.error(
        f"{node.key} names the variables {listed(names)}, but the bounds name {listed(order)}. Use the same "
        "names, each once."
    )


def _only_count(names: list[str]) -> bool:
    """Whether they are such as V1, V2 and V3, which say no more than their order does."""
    return len({name.rstrip("0123456789") for name in names}) == 1 and count_up(
        [re.sub(r"^\D*0*(?=\d)", "", name) for name in names]
    )


def read_vector(file: Path, key: str) -> Vector:
    """One row or one column. Of a table with several, the one that is headed `key`."""
    sheet, grid = _grid(file)
    columns = [list(column) for column in zip(*grid, strict=True)]
    # Beside one column of numbers, "start" is a variable's name, unless the others are such as "lower".
    rows = grid if len(columns) > 2 or all(map(is_heading, columns[0])) else []
    names, cells = _headed(columns, key) or _headed(rows, key) or _only_line(sheet, grid, key)
    for name in names[1:]:
        if name.lower() in TOTALS:
            raise sheet.error(f'it has a row "{name}", which may not be a variable. Remove it, or rename it.')
    _LIMITS.check(file, rows=len(cells))
    has_commas, numbers = any("," in cell for cell in cells), []
    mark = decimal_mark(cell for line in columns for cell in line) if has_commas else "."
    for place, cell in enumerate(cells, 1):
        try:
            numbers.append(read_spec_number(cell, mark))
            if not math.isfinite(numbers[-1]):
                raise ValueError("is not finite")
        except ValueError as error:
            shown = f'"{printable(cell[:30])}"' if cell else "a gap"
            raise sheet.error(f"{shown} as value {place:,} {error if cell else 'needs a number'}.") from None
    has_points = all(re.search("[.e]", cell) for cell in cells[1:])
    may_have_header = (
        bool(sheet.delimiter) and len(columns) == 1 < len(cells) and grid[0] == ["0"] and has_points
    )
    plain = [
        " ".join(word for word in heading_words(name) if word not in _KEY_WORDS - {"x0"}) for name in names
    ]
    return Vector(numbers, plain if any(plain) else None, may_have_header)


def _grid(file: Path) -> tuple[Sheet, list[list[str]]]:
    """The table's headings, if it has any, and its rows."""
    sheets = [sheet for sheet in read_sheets(file, _LIMITS) if sheet.rows]
    if len(sheets) != 1:
        raise StudyError(f"{file} " + ("has several sheets. Keep one." if sheets else "holds no numbers."))
    sheet = sheets[0]
    pairs = [
        ",".join(row) for row in sheet.rows.values() if not is_comment(row[0]) and sheet.delimiter == ","
    ]
    if len(pairs) > 1 and all(re.fullmatch(r"[+-]?\d+,\d+([eE].*)?", pair) for pair in pairs):
        if "e" not in "".join(pairs).lower():
            raise sheet.error(
                f'it has lines like "{pairs[0]}", which could be two numbers, or '
                f"{pairs[0].replace(',', '.')} with a decimal comma. Write decimal points, or add a header."
            )
        [sheet] = read_sheets(file, _LIMITS, mark=",")
    table = find_table(sheet, Words(is_heading, is_row_name=lambda _: False, heads_names=lambda _: False))
    if not table.rows and not any(map(is_number, table.headings)):
        raise sheet.error("it holds no numbers.")
    for line in table.left_out:  # a spec has nowhere to report what is left out, so only titles may be
        row = list(filter(None, sheet.rows[line]))
        is_title = line < min(table.rows, default=line + 1) and all(map(_is_label, row))
        if not is_title and row[0][0] not in "#%":
            raise sheet.error(
                f'"{printable(" ".join(row)):.60}" is no row of the table. Mend or remove it.', line
            )
    if table.has_empty_column and not any(map(_is_label, table.headings)):
        raise sheet.error("it has a gap between its numbers. Give one for each variable.")
    return sheet, [table.headings] * any(table.headings) + list(table.rows.values())


def _headed(lines: list[list[str]], key: str) -> tuple[list[str], list[str]] | None:
    """The names and the cells of the one line that is headed `key`, below all rows of headings and units."""
    if not lines or (len(lines) > 1 and _only_count([line[0] for line in lines])):  # x0 beside x1 is a name
        return None
    top = 1
    while top < len(lines[0]) - 1 and _continues_header([line[top] for line in lines], lines[0][-1]):
        top += 1
    chosen = [line for line in lines if any(is_heading(cell, key) for cell in line[:top]) and line[top:]]
    if len(chosen) != 1 or all(map(_is_label, chosen[0])):
        return None
    names = next((line[top:] for line in lines if all(map(_is_label, line[top:]))), [])
    return names, chosen[0][top:]


def _continues_header(cells: list[str], last_name: str) -> bool:
    """Whether they are units or further headings, and not a variable whose values have gone wrong."""
    if not all(cell in ("", "-") or _is_label(cell) or re.match(r"1/\D", cell) for cell in cells):
        return False
    is_marked = re.fullmatch(r"|-|units?|name|[(\[].*[)\]]", cells[0], re.IGNORECASE) is not None
    return is_marked or any(map(is_heading, cells)) or (len(cells) > 1 and not _is_label(last_name))


def _only_line(sheet: Sheet, grid: list[list[str]], key: str) -> tuple[list[str], list[str]]:
    """The names and the cells of a table that has just one row or one column of numbers."""
    width = len(grid[0])
    has_corner = not grid[0][0] and len(grid) > 1 and width > 1  # pandas and R number rows and columns
    heads = grid[0] if len(grid) < 3 else list(filter(None, grid[0]))
    top = has_corner or all(map(_is_label, heads)) or (len(grid) == 2 < width and count_up(grid[0]))
    beside = [row[0] for row in grid[top:]]
    left = has_corner or all(map(_is_label, beside)) or (width == 2 < len(beside) and count_up(beside))
    body = [row[left:] for row in grid[top:]]
    if not body or not body[0]:
        raise sheet.error("it holds no numbers.")
    if len(body) > 1 and len(body[0]) > 1:
        raise sheet.error(
            f'it is a table of {len(body):,} rows and {len(body[0]):,} columns. Keep one, or head it "{key}".'
        )
    names = (beside if left else []) if len(body[0]) == 1 else (grid[0][left:] if top else [])
    return names, [cell for row in body for cell in row]


def heading_words(cell: str) -> list[str]:
    """Without a unit in brackets."""
    return re.findall(r"[^\W_]+", re.sub(r"[(\[]\D.*", "", cell).casefold())


def is_heading(cell: str, key: str | None = None) -> bool:
    words = [word for word in heading_words(cell) if word not in ("bound", "bounds", "limit", "value")]
    return bool(words) and set(words) <= (HEADINGS[key] if key else _KEY_WORDS)


def _is_label(cell: str) -> bool:
    return not (_BAD_VALUE.fullmatch(cell) or is_number(cell))
