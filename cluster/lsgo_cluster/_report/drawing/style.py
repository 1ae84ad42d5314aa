"""The colours, markers and fonts of every figure, and its export."""

import io
from collections.abc import Callable, Iterable
from functools import cache
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from lsgo_cluster._words import printable

# Okabe and Ito's colours without the pale yellow, then Paul Tol's "muted" ones. Colour alone cannot tell a
# dozen lines apart for every reader or in grey, so each also has a marker.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288", "#44AA99", "#888888"),
)
_MARKERS = "os^DvPX*<>h"
_FONT = "DejaVu Sans"  # comes with Matplotlib
_STYLE: Any = {
    "font.family": _FONT,
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlepad": 4,
    "axes.titley": 1.0,  # fixed, since placing it automatically is slow
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.xmargin": 0.03,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 3,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "ytick.major.pad": 2,
    "legend.frameon": False,
    "savefig.dpi": 200,
    "text.parse_math": False,  # a name may hold dollar signs
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


class Look(NamedTuple):
    colour: str
    marker: str


class Picture(NamedTuple):
    inches: float  # its width
    png: bytes
    pdf: bytes


def looks(names: Iterable[str]) -> dict[str, Look]:
    """A colour and a marker for each name, by its place."""
    endless = map(Look, cycle(COLOURS), cycle(_MARKERS))
    return dict(zip(names, endless, strict=False))


def rendered(draw: Callable[[], Figure]) -> Picture:
    """Draw a figure in our style, whatever the user's matplotlibrc says."""
    png, pdf = io.BytesIO(), io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]):
        figure = draw()
        for text in figure.findobj(Text):
            text.set_fontfamily(_families(text.get_text()))
        figure.savefig(png, format="png")
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})  # the same data give the same file
    return Picture(figure.get_figwidth(), png.getvalue(), pdf.getvalue())


def label(name: str, longest: int = 70) -> str:
    """A name for a figure. A letter that no installed font has appears as its code point, not as a box."""
    text = "".join(char if _family_with(char) else ascii(char)[1:-1] for char in printable(name))
    if len(text) > longest:  # Names in a study tend to differ at their ends.
        return f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
    return text


@cache
def inches(line: str) -> float:
    """Its width at the usual size."""
    font = font_manager.FontProperties(family=_families(line), size=_STYLE["font.size"])
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] / 72


def _families(text: str) -> list[str]:
    return list(dict.fromkeys([_FONT, *filter(None, map(_family_with, text))]))


@cache
def _family_with(char: str) -> str | None:
    if char.isascii():
        return _FONT
    fonts = font_manager.fontManager.ttflist
    regular = sorted({font.name for font in fonts if (font.style, font.weight) == ("normal", 400)})
    # The Last Resort font has a placeholder for everything.
    families = [name for name in [_FONT, *regular] if "lastresort" not in name.lower().replace(" ", "")]
    return next((family for family in families if ord(char) in _letters(family)), None)


@cache
def _letters(family: str) -> frozenset[int]:
    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
        font = font_manager.get_font(path)
    except (OSError, RuntimeError, ValueError):  # removed since Matplotlib listed it, or unreadable
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())
