"""What a section yields, and a writer takes: sentences, tables, spreadsheets and figures."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from enum import Flag, auto
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from lsgo_cluster._report.cells import NOTHING, SIGNS, Cell


class To(Flag):
    """Where a table goes."""

    PAGE = auto()
    LATEX = auto()
    TERMINAL = auto()
    EVERYWHERE = PAGE | LATEX | TERMINAL


class Finding(str):
    """A sentence of the verdict, which opens the page."""


class Caution(str):
    """What a reader must know before trusting the verdict."""


class Remark(str):
    """A sentence that stands in its section, in place of a table or figure with nothing to show."""


@dataclass(frozen=True)
class Spreadsheet:
    """A CSV file, at full precision."""

    name: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Figure:
    """It is drawn only when it is written."""

    name: str  # of its files
    title: str
    caption: str
    draw: Callable[[], Any]  # returns a figure of Matplotlib
    is_on_page: bool = True


class Block(NamedTuple):
    """Columns that stay together under one title, such as an algorithm's mean and deviation."""

    title: str
    heads: list[str]
    rows: list[list[Cell]]
    footer: list[str]  # each line spans the block
    are_words: list[bool]  # for each column, whether it is set to the left


@dataclass(frozen=True)
class Table:
    """`cells` holds texts, and its index names the rows. A column with no text is left out.

    With `titles`, the index has a last level that is one of them. The columns then stand once under each
    title, and `footer` has a column for each.
    """

    name: str  # of its file and its label: never made from a user's words
    title: str
    note: str
    cells: pd.DataFrame
    titles: Sequence[str] = ()
    footer: pd.DataFrame | None = None
    words: Collection[str] = ()  # the columns that hold no numbers
    to: To = To.PAGE | To.LATEX

    @cached_property
    def blocks(self) -> list[Block]:
        """The table from left to right. The first block names the rows."""
        footer = pd.DataFrame() if self.footer is None else self.footer
        names = self.cells.index.droplevel(-1).unique() if self.titles else self.cells.index
        blocks = [_stub(names, list(footer.index))]
        for title, cells in self._by_title(names).items():
            cells = cells.loc[:, cells.ne("").any()]
            are_words = [head in (SIGNS, *self.words) for head in cells]
            lines = list(footer.get(title, []))
            blocks.append(Block(title, list(cells), cells.to_numpy().tolist(), lines, are_words))
        return [block for block in blocks if block.heads]

    def _by_title(self, names: pd.Index) -> dict[str, pd.DataFrame]:
        """The cells under each title that has any, with a row for each of these names."""
        if not self.titles:
            return {"": self.cells}
        found = dict(iter(self.cells.groupby(level=-1)))
        return {
            title: found[title].droplevel(-1).reindex(names, fill_value=NOTHING)
            for title in self.titles
            if title in found
        }


Part = Finding | Caution | Remark | Table | Spreadsheet | Figure


class Section(NamedTuple):
    title: str
    parts: list[Part]
    is_shown: bool  # on the page and the terminal; its files are written in any case


def parts_of(sections: Sequence[Section], kind: type) -> list[Any]:
    """Those of one kind, in their order."""
    return [part for section in sections for part in section.parts if isinstance(part, kind)]


def cut_to_width(blocks: list[Block], width: float, measure: Callable[[Block], float]) -> list[list[Block]]:
    """Parts of a table that are no wider than `width`, if one block fits. Each repeats the rows' names."""
    stub, *others = blocks
    parts = [[stub]]
    for block in others:
        if len(parts[-1]) > 1 and sum(map(measure, [*parts[-1], block])) > width:
            parts.append([stub])
        parts[-1].append(block)
    return parts


def cut_to_length(blocks: list[Block], length: int) -> list[list[Block]]:
    """Parts of a table with no more than `length` rows. The last has the footer."""
    names = [row[0] for row in blocks[0].rows]
    parts = []
    for start in range(0, len(names), length):
        end = start + length
        part = [block._replace(rows=block.rows[start:end]) for block in blocks]
        name = next(filter(None, names[start::-1]))  # one that stands for several rows is given again
        part[0].rows[0] = [name, *part[0].rows[0][1:]]
        parts.append(part if end >= len(names) else [block._replace(footer=[]) for block in part])
    return parts


def _stub(names: pd.Index, footer: list[str]) -> Block:
    """The columns that name the rows. In the first, a name stands once for all its rows."""
    table = names.to_frame(index=False)
    first = table.iloc[:, 0]
    table.iloc[:, 0] = first.mask(first == first.shift(), "")
    heads = [head[:1].upper() + head[1:] for head in table]
    return Block("", heads, table.to_numpy().tolist(), footer, [True] * len(heads))
