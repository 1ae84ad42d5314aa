"""Tables for a paper of one column or two. They need the booktabs package and no other."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import accumulate, chain, pairwise

from lsgo_cluster._report.cells import NOTHING, SIGNS, Bold, Cell
from lsgo_cluster._report.parts import Block, Section, Table, To, cut_to_length, cut_to_width, parts_of
from lsgo_cluster._words import printable

_PREVIEW = r"""\documentclass{article}
\usepackage{booktabs,graphicx}
\begin{document}
\input{tables.tex}
\end{document}
"""

_HEADER = r"""% Written by lsgo report. Needs \usepackage{booktabs}. To see the tables, compile preview.tex.
% pdfLaTeX stops at most non-Latin letters, so it gets their code points. XeLaTeX and LuaLaTeX set them.
\providecommand{\lsgochar}[2]{\ifdefined\Umathcode#2\else[U+#1]\fi}
% A table that is still too wide shrinks to the line, if graphicx is loaded.
\providecommand{\lsgofit}[1]{\sbox0{#1}\ifdim\wd0>\linewidth
  \ifdefined\resizebox\resizebox{\linewidth}{!}{#1}\else\usebox0\fi\else\usebox0\fi}
% A test's sign stands close to its own numbers, and far from the next ones.
\providecommand{\lsgosign}[1]{\leavevmode\kern-4pt#1\kern4pt}
% A further piece of a split table keeps its number, but hyperref needs another name for it.
\providecommand{\lsgocontinued}[1]{\addtocounter{table}{-1}\def\theHtable{\arabic{table}.#1}}
% Of several reports in one paper, only the first gets the short labels.
\providecommand{\lsgoonce}[2]{\ifcsname lsgo:#1\endcsname\else
  \global\expandafter\let\csname lsgo:#1\endcsname\relax#2\fi}
"""

_ESCAPES = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    # At the start of a row these would be arguments of the line break before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "≈": r"$\approx$",
    NOTHING: r"\textendash{}",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_ESCAPES |= {char: f"$\\{name}$" for char, name in zip("αβγδεζηθικλμνξπρστ", _GREEK.split(), strict=True)}
_PLAIN_ACCENTS = set("\u0300\u0301\u0302\u0303\u0308\u030a\u0327")
_MINUS = re.compile(r"(?<!\S)-(?=[\s\d]|inf|$)|(?<=\de)-(?=\d)")

# What fits at \footnotesize, in digits and in rows.
_COLUMN = 52  # one of two columns: elsarticle's 3p has the narrowest
_PAGE = 78  # a page of one column: elsarticle's preprint at 12pt has the least room
_WIDE_PAGE = 122  # both columns of IEEEtran, or of elsarticle's 5p
_LENGTH = 30
_COLUMN_GAP = 1.4
_LETTER_WIDTHS = dict.fromkeys("+-≈%mw", 1.5) | dict.fromkeys("cersz", 0.83) | dict.fromkeys(" ,.fijlt", 0.6)
_FLOATS_AT_ONCE = 12  # LaTeX can hold back only so many


def escape(text: str) -> str:
    text = unicodedata.normalize("NFC", printable(text))
    escaped = _MINUS.sub("$-$", "".join(map(_escape_character, text)))
    return re.sub(r"-(?=-)", "-{}", escaped)


def _escape_character(char: str) -> str:
    if char in _ESCAPES:
        return _ESCAPES[char]
    accents = set(unicodedata.normalize("NFD", char)[1:])
    if char.isascii() or char in "ßøØæÆ" or (char <= "ÿ" and accents and accents <= _PLAIN_ACCENTS):
        return char
    return f"\\lsgochar{{{ord(char):04X}}}{{{char}}}"


def files(sections: Sequence[Section], label: str) -> dict[str, bytes]:
    """All the tables in one file, each in its own, and each for a wide page if that splits it less.

    `label` sets the report's labels apart from those of another in the same paper.
    """
    texts = {"preview.tex": _PREVIEW}
    all_floats = []
    for table in parts_of(sections, Table):
        if To.LATEX in table.to:
            narrow = _pieces(table, _PAGE)
            wide = _pieces(table, _WIDE_PAGE)
            floats = _floats(table, narrow, label)
            all_floats += floats
            texts[f"tables/{table.name}.tex"] = _document(floats)
            if len(wide) < len(narrow):
                texts[f"tables/{table.name}-wide.tex"] = _document(_floats(table, wide, label))
    texts["tables.tex"] = _document(all_floats)
    return {name: text.encode() for name, text in texts.items()}


def _document(floats: list[str]) -> str:
    batches = ["\n".join(floats[at : at + _FLOATS_AT_ONCE]) for at in range(0, len(floats), _FLOATS_AT_ONCE)]
    return _HEADER + "\n" + "\\clearpage\n".join(batches)


def _pieces(table: Table, width: float) -> list[list[Block]]:
    """The table, split to fit a page."""
    parts = cut_to_width(table.blocks, width, _width)
    return [piece for part in parts for piece in cut_to_length(part, _LENGTH)]


def _floats(table: Table, pieces: list[list[Block]], label: str) -> list[str]:
    """Every piece has the table's number and its note. All are of one kind, so that they stay together."""
    is_wide = any(sum(map(_width, piece)) > _COLUMN for piece in pieces)
    kind = "table*" if is_wide else "table"
    title = escape(table.title)
    key = f"tab:{label}:{table.name}"
    short_label = rf"\lsgoonce{{{table.name}}}{{\label{{tab:{table.name}}}}}"
    floats = []
    for number, piece in enumerate(pieces, start=1):
        caption = rf"\caption{{{title}}}\label{{{key}}}{short_label}"
        if number > 1:
            caption = rf"\lsgocontinued{{{number}}}\caption{{{title} (continued)}}\label{{{key}:{number}}}"
        lines = [
            rf"\begin{{{kind}}}[htbp]",
            r"\centering",
            caption,
            r"\smallskip\footnotesize\setlength{\tabcolsep}{3pt}",
            r"\lsgofit{%",
            "\n".join(_tabular(piece)) + "}",
        ]
        if table.note:
            lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\raggedright {escape(table.note)}}}")
        floats.append("\n".join([*lines, rf"\end{{{kind}}}", ""]))
    return floats


def _width(block: Block) -> float:
    columns = zip(block.heads, *block.rows, strict=True)
    together = sum(max(map(_digits_wide, column)) + _COLUMN_GAP for column in columns)
    return max(together, *(_digits_wide(text) + _COLUMN_GAP for text in [block.title, *block.footer]))


def _digits_wide(cell: Cell) -> float:
    return sum(map(_letter_width, str(cell))) * (1.15 if isinstance(cell, Bold) else 1)


@cache
def _letter_width(char: str) -> float:
    if not char.isascii() and _escape_character(char) not in (char, _ESCAPES.get(char)):
        return 9.5  # of its code point
    return 1.5 if char.isupper() else _LETTER_WIDTHS.get(char, 1.0)


def _tabular(blocks: list[Block]) -> Iterator[str]:
    """Its lines."""
    sides = "".join(map(_sides, blocks))
    heads = [head for block in blocks for head in block.heads]
    yield rf"\begin{{tabular}}{{@{{}}{sides}@{{}}}}"
    yield r"\toprule"
    if blocks[-1].title:
        yield _spanning_row(blocks, [block.title for block in blocks])
        ends = accumulate(len(block.heads) for block in blocks)
        yield "".join(rf"\cmidrule(lr){{{before + 1}-{end}}}" for before, end in pairwise(ends))
    yield _row(map(escape, heads))
    yield r"\midrule"
    for row in zip(*(block.rows for block in blocks), strict=True):
        yield _row(map(_cell, chain(*row), heads))
    if blocks[0].footer:
        yield r"\midrule"
        for texts in zip(*(block.footer for block in blocks), strict=True):
            yield _spanning_row(blocks, texts)
    yield r"\bottomrule"
    yield r"\end{tabular}"


def _sides(block: Block) -> str:
    """Room that a long title needs goes to the last column, so that one keeps to the left, with its own."""
    sides = ["l" if is_words else "r" for is_words in block.are_words]
    if block.title and len(sides) > 1:
        sides[-1] = "l"
    return "".join(sides)


def _spanning_row(blocks: list[Block], texts: Sequence[str]) -> str:
    sides = ["@{}l", *["c"] * (len(blocks) - 2), "c@{}"]
    spans = zip(blocks, sides, texts, strict=True)
    return _row(
        rf"\multicolumn{{{len(block.heads)}}}{{{side}}}{{{escape(text)}}}" for block, side, text in spans
    )


def _cell(cell: Cell, head: str) -> str:
    text = escape(str(cell))
    if isinstance(cell, Bold):
        return rf"\textbf{{\boldmath {text}}}"
    return rf"\lsgosign{{{text}}}" if head == SIGNS else text


def _row(texts: Iterable[str]) -> str:
    return " & ".join(texts) + r" \\"
