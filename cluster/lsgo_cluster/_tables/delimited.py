"""From delimited text to rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from lsgo_cluster._errors import StudyError
from lsgo_cluster._numbers import readings
from lsgo_cluster._tables.cells import is_comment, is_missing, is_number

BLANKS = " "  # as a separator, it stands for any run of spaces and tabs

_REMARK = re.compile(r'^([^#%\n].*?[\d.]) +# [^"\n]*$', re.MULTILINE)  # a comment after a number
_PARTING_COMMA = re.compile(r",(?!\d)|(^|[;|\t])[^;|\t]*[^-+\d.;|\t ,][^;|\t,]*,")
# What two columns of whole numbers would not show: a line with no comma, a space, or a zero as in 1,05.
_SIGN_OF_DECIMAL_COMMAS = re.compile(r"^[^,]*$| |,0[\deE]|^-0,|^-?\d,\d\d+[eE][-+]\d\d")


def plain_text(text: str) -> str:
    """The text without brackets and remarks. A list as a language prints it becomes a line."""
    start = re.match(r"(\s*[#%].*\n)*\s*(?=\[[\s\[]*[-+.\d])", text)
    if start:
        text = re.sub(r"(?m)(^| )[#%].*", "", text[start.end() :])
        if re.match(r"\[1\] +[-+.\w]", text):  # R starts each line with the position of its first number
            text = re.sub(r"(?m)^ *\[\d+\]", "", text)
        rows = re.split(r"\][\s,]*\[|;", text)
        return "\n".join(" ".join(re.findall(r"[^][\s,]+", row)) for row in rows)
    if " # " in text:
        text = _REMARK.sub(r"\1", text)
    return re.sub('(?m)^""$', "NaN", text)  # a gap in pandas' one column


def separator_of(text: str, decimal: str) -> str:
    """The one that half of the lines hold outside quotation marks. `decimal` is the user's decimal mark."""
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)  # Excel's own hint
    if declared:
        return declared[1]
    bare = re.sub(r'"[^"]*"', "x", text)
    lines = [line.strip(" ") for line in bare.split("\n") if line.strip()[:1] not in "#%"]
    if not lines:
        return BLANKS
    for separator in "\t;|":
        if _parts_columns(separator, lines):
            return BLANKS if separator == "\t" and _mixes_blanks(lines[-1]) else separator
    if len(lines) > 2 and "," not in lines[0] and all(map(is_number, lines[1:])):
        return "\t"  # a single column, perhaps with decimal commas or thousands
    if _most_hold(",", lines) and not _has_decimal_commas(lines, decimal):
        return ","
    # Spaces in a title or a heading alone do not part a single column.
    numeric = [line.strip() for line in lines[-1000:] if any(map(is_number, line.split()))]
    return BLANKS if _most_hold(" ", numeric) else "\t"


def _most_hold(sign: str, lines: list[str]) -> bool:
    return 2 * sum(sign in line for line in lines) >= len(lines)


def _parts_columns(separator: str, lines: list[str]) -> bool:
    """In a table with commas, it may part only the items of lists. The headings then have none."""
    is_in_lists = separator not in lines[0] and all(map(_PARTING_COMMA.search, lines))
    return _most_hold(separator, lines) and not is_in_lists


def _mixes_blanks(line: str) -> bool:
    """Whether both spaces and tabs part its numbers."""
    return all(map(is_number, line.split())) and not all(map(is_number, filter(None, line.split("\t"))))


def _has_decimal_commas(lines: list[str], decimal: str) -> bool:
    """Whether the commas stand within numbers. Lines that are all like 5,6 are taken as two columns."""

    def is_numeric(line: str) -> bool:
        return all("," in readings(word) and "." not in word for word in line.split())

    if not all(map(is_numeric, lines[1:])):
        return False
    if not is_numeric(lines[0]):
        return "," not in lines[0]
    return decimal == "," or any(map(_SIGN_OF_DECIMAL_COMMAS.search, lines))


def split(text: str, separator: str, file: Path) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its line."""
    text = re.sub(r'(?i)\A"?sep=."?$', "", text, flags=re.MULTILINE)
    if separator == BLANKS:
        text = _with_titles_whole(text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, [" ".join(cell.split()) for cell in row]
    except csv.Error as error:
        raise StudyError(f"{file}:{reader.line_num}: {error}. Is a quotation mark left open?") from None


def _with_titles_whole(text: str) -> str:
    """Keep spaces from cutting up the words above the numbers, unless there is a heading for each column."""
    lines = re.sub(r"(?m)^ *[#%] +", "##", text).split("\n")
    rows = [re.findall(r'"[^"]*"|\S+', line) for line in lines[:60]]
    data = [row for row in rows if any(map(is_number, row)) and not is_comment(row[0])]
    if data:
        width = max(map(len, data))
        has_row_names = all(
            row[0].isdigit() or not is_number(row[0]) for row in data
        )  # which R does not head
        for at, row in enumerate(rows[: rows.index(data[0])]):
            if len(row) not in (width, width - has_row_names) and not any(map(is_missing, row)):
                lines[at] = lines[at].strip().replace(" ", "\t")
    return "\n".join(lines)
