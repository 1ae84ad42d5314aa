"""The main tables, the verdict and the cautions, on standard output."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from rich.align import AlignMethod
from rich.console import Console
from rich.text import Text

from lsgo_cluster._report.cells import NOTHING, Bold, Cell
from lsgo_cluster._report.parts import Block, Caution, Finding, Section, Table, To, cut_to_width, parts_of
from lsgo_cluster._words import printable

_GAP = "  "
_IN_ASCII = str.maketrans({"≈": "=", NOTHING: "-", "─": "-"})


def show(sections: Sequence[Section]) -> None:
    screen = _Screen(Console(highlight=False))
    shown = [section for section in sections if section.is_shown]
    tables = [table for table in parts_of(shown, Table) if To.TERMINAL in table.to]
    for note, alike in groupby(tables, key=lambda table: table.note):
        for table in alike:
            screen.table(table)
        if note:  # Bold does not survive a pipe.
            screen.paragraph([note.replace("is in bold", "has a *")], "dim")
    screen.paragraph(parts_of(shown, Finding))
    screen.paragraph(parts_of(sections, Caution), "yellow")


class _Screen:
    def __init__(self, console: Console) -> None:
        self._console = console

    def paragraph(self, sentences: list[str], style: str = "") -> None:
        for sentence in sentences:
            self._print(self._text(sentence, style).wrap(self._console, self._console.width))
        if sentences:
            self._console.print()

    def table(self, table: Table) -> None:
        """One that is too wide is printed in parts, one below the other."""
        self._print([self._text(table.title, "bold")])
        for blocks in cut_to_width(table.blocks, self._console.width + len(_GAP), self._width):
            across = zip(*map(self._lines, blocks), strict=True)
            title, heads, *lines = map(Text(_GAP).join, across)
            rule = self._text("─" * title.cell_len)
            if footer := blocks[0].footer:
                lines.insert(-len(footer), rule)
            top = [title, heads] if table.titles else [heads]
            self._print([*top, rule, *lines, Text()])

    def _print(self, lines: Iterable[Text]) -> None:
        for line in lines:
            line.rstrip()
            self._console.print(line, soft_wrap=True)  # a row is never cropped, however narrow the terminal

    def _width(self, block: Block) -> int:
        return self._lines(block)[0].cell_len + len(_GAP)

    def _lines(self, block: Block) -> list[Text]:
        """The block's title, heads, rows and footer, all equally wide."""
        rows = [list(map(self._text, row)) for row in block.rows]
        rows.insert(0, list(map(self._text, block.heads)))
        for column, is_words in zip(zip(*rows, strict=True), block.are_words, strict=True):
            _align(column, "left" if is_words else "right")
        lines = [self._text(block.title, "bold"), *map(Text(" ").join, rows), *map(self._text, block.footer)]
        _align(lines, "center" if block.title else "left")
        return lines

    def _text(self, cell: Cell, style: str = "") -> Text:
        """Plain text that the terminal's encoding can carry."""
        if isinstance(cell, Bold):
            return self._text(f"*{cell}", "bold")
        text = printable(cell)
        encoding = self._console.encoding
        if not encoding.startswith("utf"):
            text = text.translate(_IN_ASCII)
        return Text(text.encode(encoding, "backslashreplace").decode(encoding), style)


def _align(texts: Sequence[Text], side: AlignMethod) -> None:
    width = max(text.cell_len for text in texts)
    for text in texts:
        text.align(side, width)
