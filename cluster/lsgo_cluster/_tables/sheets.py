"""From a text file, a workbook or a NumPy file to sheets of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from lsgo_cluster._errors import StudyError
from lsgo_cluster._tables import delimited
from lsgo_cluster._tables.cells import UNCALCULATED, Exact, is_number
from lsgo_cluster._tables.encoding import decode
from lsgo_cluster._words import listed, say

MAX_CELLS = 20_000_000
WORKBOOK = b"PK\3\4"
ARRAY = b"\x93NUMPY"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an old .xls workbook, or has a password. Save it as plain .xlsx, or as CSV.",
    b"MATLAB ": "is a MAT-file. In MATLAB, save the numbers with writematrix or writetable.",
}
# A cell of a sheet's XML whose formula has no value or the value 0, and does not give a text.
_FORMULA = re.compile(
    rb'<c (?![^>]*t="str")[^>]*?\br="(\w+)"[^>]*>\s*'
    rb"<f\b[^>]*(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v>(0?)</v>)?\s*</c>"
)

Rows = dict[int, list[str]]  # their cells, by the numbers of their lines


@dataclass(frozen=True)
class Limits:
    """How large a file may be. Counting is quick, so one that is too large is refused before it is parsed."""

    size: int  # in bytes
    rows: int  # or columns, of numbers
    mend: str

    def check(self, file: Path, size: int = 0, rows: int = 0, cells: int = 0) -> None:
        counts = {
            "bytes": (size, self.size),
            "rows or columns of numbers": (rows, self.rows),
            "cells": (cells, MAX_CELLS),
        }
        for noun, (count, most) in counts.items():
            if count > most:
                raise StudyError(f"{file} has more than {most:,} {noun}. {self.mend}")


@dataclass(frozen=True, eq=False)
class Sheet:
    file: Path
    rows: Rows  # equally long, and none is empty
    name: str = ""  # empty unless the file is a workbook
    separator: str = ""  # empty unless the file is text

    def place(self, line: int | None = None) -> str:
        if self.name:
            return f'{self.file}, sheet "{self.name}"' + (f", row {line}" if line else "")
        return f"{self.file}:{line}" if line else str(self.file)

    def error(self, message: str, line: int | None = None) -> StudyError:
        return StudyError(f"{self.place(line)}: {message}")

    def warn(self, message: str, line: int | None = None) -> None:
        say(f"Warning: {self.place(line)}: {message}")


def read_sheets(file: Path, limits: Limits, wanted: Sequence[str] = (), decimal: str = "") -> list[Sheet]:
    """The `wanted` sheets, or else the visible ones. The content decides the format, as an ending can lie."""
    content = read_bytes(file, limits)
    for start, reason in _OTHER_FORMATS.items():
        if content.startswith(start) and b"\0" in content:
            raise StudyError(f"{file} {reason}")
    if content.startswith(WORKBOOK):
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter
                return _workbook(file, content, limits, wanted)
        except StudyError:
            raise
        except Exception as error:  # openpyxl passes on whatever its parsers raise
            raise StudyError(f"{file} is damaged, or no .xlsx workbook. Save it as .xlsx or CSV.") from error
    if content.startswith(ARRAY):
        return [_array(file, content, limits)]
    return [_text(file, decode(content, file), limits, decimal)]


def read_bytes(file: Path, limits: Limits) -> bytes:
    try:
        with file.open("rb") as stream:
            content = stream.read(limits.size + 1)
    except OSError as error:
        raise StudyError(f"{file} cannot be read: {error.strerror}.") from None
    limits.check(file, size=len(content))
    return content


def _text(file: Path, text: str, limits: Limits, decimal: str) -> Sheet:
    if any(chr(code) in text for code in range(9)):
        raise StudyError(f"{file} is neither text nor an .xlsx workbook. Save it as CSV or .xlsx.")
    if text.count("\n") >= limits.rows:
        first, _, rest = text.partition("\n")  # it may be a header, even if it is pandas' 0
        numeric = re.finditer(r'^(?:.*[ \t,;|"])?[-+.]*\d', rest, re.MULTILINE)
        count = sum(1 for _ in islice(numeric, limits.rows + 1))
        limits.check(file, rows=count + (is_number(first) and first != "0"))
    limits.check(file, cells=max(map(text.count, "\t;|,")) + text.count("\n"))
    text = delimited.plain_text(text)
    separator = delimited.separator_of(text, decimal)
    if separator == delimited.BLANKS:
        limits.check(file, cells=sum(len(line.split()) for line in io.StringIO(text)))
    last_row = text.rstrip().rpartition("\n")[2].split(separator, 2 * limits.rows)
    limits.check(file, rows=sum(cell[-1:].isdigit() for cell in last_row))
    return Sheet(file, _grid(file, delimited.split(text, separator, file), limits), separator=separator)


def _array(file: Path, content: bytes, limits: Limits) -> Sheet:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception:  # a damaged header can raise nearly anything
        raise StudyError(f"{file} is damaged, or holds objects. Save an array of numbers.") from None
    if array.dtype.kind not in "fiu" or array.squeeze().ndim > 2:
        raise StudyError(f"{file} holds {array.dtype} of shape {array.shape}. Save a table of numbers.")
    if array.ndim != 2:
        array = np.atleast_2d(array.squeeze().T).T
    limits.check(file, rows=len(array), cells=array.size)
    rows = (list(map(_cell, row)) for row in array.astype(float).tolist())
    return Sheet(file, _grid(file, enumerate(rows, start=1), limits))


def _workbook(file: Path, content: bytes, limits: Limits, wanted: Sequence[str]) -> list[Sheet]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and not wanted:
            _check_size(file, archive, name, limits)
    # A writer that calculates nothing asks for this, and may store 0 as each formula's value.
    is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for name in set(wanted).difference(book.sheetnames):
        raise StudyError(f'{file} has no sheet "{name}", but {listed(book.sheetnames, 30)}.')
    sheets = []
    for page in book.worksheets:
        if not wanted and page.sheet_state != "visible":
            say(f'{file}, sheet "{page.title}" is hidden, and is left out.')
        elif not wanted or page.title in wanted:
            xml = archive.read(page._worksheet_path)
            rows = _grid(file, _rows_of(page, xml, is_stale), limits)
            _fill_merged_cells(rows, xml)
            sheets.append(Sheet(file, rows, page.title))
    return sheets


def _check_size(file: Path, archive: zipfile.ZipFile, name: str, limits: Limits) -> None:
    """Count a sheet's rows and cells while it is unpacked."""
    rows = -1  # the first may be a header
    cells = 0
    with archive.open(name) as stream:
        while block := stream.read(1 << 22):
            rows += block.count(b"</v></c></row>")
            cells += block.count(b"</c>")
            limits.check(file, rows=rows, cells=cells)


def _rows_of(page: Any, xml: bytes, is_stale: bool) -> Iterable[tuple[int, list[str]]]:
    """openpyxl gives either a sheet's values or its formulas, so the formulas are looked up in its XML."""
    from openpyxl.utils import coordinate_to_tuple

    formulas = [address for address, zero in _FORMULA.findall(xml) if is_stale or not zero]
    uncalculated = {coordinate_to_tuple(address.decode()) for address in formulas}
    page.reset_dimensions()  # some writers state too small a range
    for line, row in enumerate(page.iter_rows(values_only=True), start=1):
        yield line, [UNCALCULATED if (line, at) in uncalculated else _cell(x) for at, x in enumerate(row, 1)]


def _fill_merged_cells(rows: Rows, xml: bytes) -> None:
    """What a merged cell holds, it holds for all its rows."""
    from openpyxl.utils import range_boundaries

    for area in re.findall(rb'<mergeCell ref="(\w+:\w+)"', xml):
        column, top, _, bottom = range_boundaries(area.decode())
        for line in range(top + 1, bottom + 1):
            if line in rows and top in rows:
                rows[line][column - 1 : column] = rows[top][column - 1 : column]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return Exact(repr(value).removesuffix(".0"))
    return "" if value is None else " ".join(str(value).split())


def _grid(file: Path, lines: Iterable[tuple[int, list[str]]], limits: Limits) -> Rows:
    """The rows that are not empty, filled up to one length."""
    rows = {}
    width = 0
    for line, row in lines:
        while row and not row[-1]:
            row.pop()
        if row:
            rows[line] = row
            width = max(width, len(row))
        if len(rows) * width > MAX_CELLS:
            limits.check(file, cells=len(rows) * width)
    for row in rows.values():
        row += [""] * (width - len(row))
    return rows
