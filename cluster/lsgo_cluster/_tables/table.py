"""The table on a sheet: a DataFrame of its cells, apart from its headings, titles and notes."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from lsgo_cluster._errors import StudyError
from lsgo_cluster._tables.cells import (
    count_up,
    decimal_marks,
    hold_numbers,
    is_comment,
    is_label,
    is_missing,
    is_value,
)
from lsgo_cluster._tables.sheets import Rows, Sheet

if TYPE_CHECKING:
    import pandas as pd

_HEADED_WITHIN = 30  # rows
_HEADS_UNITS = re.compile(r"|-|units?|name|[(\[].*[)\]]", re.IGNORECASE)


def _never(cell: str) -> bool:
    return False


@dataclass(frozen=True)
class Words:
    """What one kind of table calls things, by which its header and its rows are told from other text."""

    is_heading: Callable[[str], bool]
    is_row_name: Callable[[str], bool] = _never  # it makes a row, even with no number beside it
    heads_names: Callable[[str], bool] = _never  # a column of the rows' names; other headings may be numbers


@dataclass(frozen=True, eq=False)
class Table:
    sheet: Sheet
    cells: pd.DataFrame  # of text, by the sheet's numbers of lines and columns. Empty ones are gone.
    headings: dict[int, str]  # by column; empty text where there is none
    header_line: int  # 0 if there is none
    above: Rows  # the sheet's rows above the table, without their empty cells
    notes: dict[int, str]  # by line, the texts that stand alone inside the table or below it
    marks: str  # the decimal marks that its numbers show

    def column(self, at: int) -> list[str]:
        return self.cells[at].tolist()

    def columns(self) -> dict[int, list[str]]:
        return dict(zip(self.headings, self.cells.to_numpy().T.tolist(), strict=True))

    def without_units(self) -> Table:
        """Without a row under the headings that has only words where the other rows have numbers."""
        if not self.header_line or len(self.cells) < 2:
            return self
        for first, *others in self.columns().values():
            is_unit = len(self.headings) > 1 and (is_label(first) or first.startswith("1/"))
            if not (_HEADS_UNITS.fullmatch(first) or (is_unit and hold_numbers(others))):
                return self
        return replace(self, cells=self.cells[1:])

    def strays(self) -> dict[int, str]:
        """By line, what is left out and is no title: the notes, and lines with numbers above the table."""
        numeric = {}
        for line, row in self.above.items():
            numbers_columns = len(row) > 1 and count_up(row)
            if any(map(is_value, row)) and not numbers_columns:
                numeric[line] = " ".join(row)
        return {line: text for line, text in (numeric | self.notes).items() if not is_comment(text)}

    def cell_error(self, line: int, column: int, fault: str) -> StudyError:
        heading = self.headings[column]
        where = f'under "{heading}"' if heading else f"in column {column + 1}"
        return self.sheet.error(f'"{self.cells.at[line, column]:.60}" {where} {fault}.', line)


def has_gap(places: Collection[int]) -> bool:
    """Whether an empty line or column lay between these."""
    return max(places) - min(places) >= len(places)


def find_table(sheet: Sheet, words: Words) -> Table:
    """The rows under the header. Comments, texts that stand alone and repeats of the header are no rows."""
    import pandas as pd

    comments, texts = _comments_and_texts(sheet, words)
    rows = {line: row for line, row in sheet.rows.items() if line not in texts}
    header_line = _header_line(dict(islice(rows.items(), _HEADED_WITHIN)), words)
    header = rows.get(header_line, [])
    lines = [
        line for line, row in rows.items() if line > header_line and row != header and line not in comments
    ]
    width = len(next(iter(rows.values()), []))
    cells = pd.DataFrame([rows[line] for line in lines], lines, range(width), dtype=object)
    headings = _aligned(header, cells, sheet.separator, words) if header else [""] * width
    used = cells.columns[cells.to_numpy(bool).any(axis=0) | np.array(headings, object).astype(bool)]
    first_line = header_line or min(lines, default=0)
    top = islice(sheet.rows.items(), _HEADED_WITHIN)
    return Table(
        sheet,
        cells[used],
        {at: headings[at] for at in used},
        header_line,
        above={line: list(filter(None, row)) for line, row in top if line < first_line},
        notes={line: text for line, text in texts.items() if line > first_line},
        marks=decimal_marks(cells.to_numpy().ravel()),
    )


def _comments_and_texts(sheet: Sheet, words: Words) -> tuple[set[int], dict[int, str]]:
    """The lines of comments, and by line the texts that stand alone in a table of several columns."""
    comments = set()
    texts = {}
    is_wide = False
    for line, row in sheet.rows.items():
        first, *others = filter(None, row)
        if is_comment(first):
            comments.add(line)
        elif others:
            is_wide = True
        elif not (is_value(first) or is_missing(first) or words.is_row_name(first)):
            texts[line] = first
    return comments, texts if is_wide else {}


def _header_line(rows: Rows, words: Words) -> int:
    """Of the rows of words above the numbers, the one with the most known headings, or else the fullest."""
    ranks: dict[int, tuple[int, int]] = {}
    has_passed_a_pair = False
    for line, row in rows.items():
        cells = list(filter(None, row))
        known = sum(map(words.is_heading, cells[:1000]))
        if known == 1 and len(cells) == 2:
            known = 0  # a title such as "Results, 2020" can have that many
        may_be_numbered = not ranks and len(rows) > 1
        if is_comment(cells[0]):
            if known and not any(map(is_value, cells)):  # NumPy writes its header as a comment
                ranks[line] = (0, 0)
        elif not _can_head(row, words, may_be_numbered):
            # Lines such as "Dimension, 1000" may stand above a header that is known for one.
            if len(cells) > 2 or is_value(cells[0]):
                break
            has_passed_a_pair = True
        elif known or not has_passed_a_pair:
            ranks[line] = (known, len(cells))
    return max(ranks, key=ranks.__getitem__, default=0)


def _can_head(row: list[str], words: Words, may_be_numbered: bool) -> bool:
    if words.heads_names(row[0]):
        return True
    if any(words.is_row_name(cell) and not words.is_heading(cell) for cell in row):
        return False
    numbers = list(filter(is_value, row))
    if not numbers:
        return any(map(is_label, row[1:] or row))
    is_row_of_numbers = words.is_heading(row[0]) or (row[0] and len(numbers) < 3)
    return may_be_numbered and count_up(numbers) and not is_row_of_numbers


def _aligned(header: list[str], cells: pd.DataFrame, separator: str, words: Words) -> list[str]:
    """The headings over their own columns. NumPy puts a # in front, and R writes none for its row names."""
    header = [header[0].lstrip("#% "), *header[1:]]
    count = max((at for at, heading in enumerate(header, 1) if heading), default=0)
    if not separator or not header[0] or count == len(header):
        return header
    names, last = cells[0], cells[count]
    is_one_short = last.all() and not cells.loc[:, count + 1 :].to_numpy().any()
    if not (is_one_short and names.is_unique):
        return header
    # Otherwise the last heading is missing, or a decimal comma has split the last number.
    has_own_names = not names.str.isdigit().all() or cells[1].str.fullmatch(r"\d+\.\d+").any()
    is_split = separator == "," and (cells[count - 1] + "," + last).str.match(r"-?\d+,\d+(?:[eE]|$)").all()
    if is_split or (words.heads_names(header[0]) and has_own_names):
        return header
    return ["", *header[:-1]]
