"""A grid of panels under one legend.

The layout is worked out here, in inches: Matplotlib's layout engines draw every figure again, which is slow.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lsgo_cluster._report.drawing.style import inches, label

MOST_PANELS = 40
_COLUMNS = {1: 1, 2: 2, 3: 3, 4: 2, 5: 3, 6: 3, 7: 4, 8: 4, 9: 3, 11: 4, 12: 4, 16: 4}  # by number of panels
_PANEL_SIZES = {1: (2.8, 2.0), 2: (2.5, 1.7), 3: (1.85, 1.5)}  # by number of columns
_LINE = 0.13  # the room that each of these takes
_LEGEND_LINE = 0.17
_TITLE = 0.26
_AXIS_NAME = 0.2


class Grid:
    """Draw on `panels`, then `finish`."""

    def __init__(self, titles: Sequence[str], size: tuple[float, float] | None = None) -> None:
        self._columns = _COLUMNS.get(len(titles), 5)
        self._size = size or _PANEL_SIZES.get(self._columns, (1.4, 1.3))
        self._figure = Figure()
        self.panels: list[Axes] = [
            self._figure.add_axes((0, 0, 1, 1), title=label(title, longest=int(self._size[0] * 17)))
            for title in titles
        ]

    def finish(self, legend: Mapping[str, Artist], x_name: str, y_name: str) -> Figure:
        """Place the panels, with room for their ticks, and add the legend and the names of the axes."""
        y_ticks = [tick.get_text() for panel in self.panels for tick in panel.get_yticklabels()]
        beside = 0.12 + max(map(inches, y_ticks), default=0)
        below = max(map(self._fit_ticks, self.panels))
        cell = np.add(self._size, (beside + 0.08, below + _TITLE))
        rows = math.ceil(len(self.panels) / self._columns)
        corner = np.array([_AXIS_NAME + beside, below + (_AXIS_NAME if x_name else 0.02)])  # of a panel

        key_width = 0.5 + max(inches(label(name)) for name in legend)
        width = max(_AXIS_NAME + self._columns * cell[0] + 0.08, key_width)
        legend_rows = math.ceil(len(legend) / max(1, width // key_width))
        height = corner[1] - below + rows * cell[1] + legend_rows * _LEGEND_LINE + 0.05
        whole = np.array([width, height])

        self._figure.set_size_inches(width, height)
        for index, panel in enumerate(self.panels):
            row, column = divmod(index, self._columns)
            left, foot = (corner + cell * (column, rows - 1 - row)) / whole
            panel.set_position((left, foot, self._size[0] / width, self._size[1] / height))
        middle_x, middle_y = (corner + (cell * (self._columns - 1, rows - 1) + self._size) / 2) / whole
        self._figure.text(middle_x, 0.05 / height, label(x_name), ha="center", va="bottom")
        self._figure.text(0.05 / width, middle_y, label(y_name, 40), rotation=90, ha="left", va="center")
        self._add_legend(legend, columns=math.ceil(len(legend) / legend_rows))
        return self._figure

    def _fit_ticks(self, panel: Axes) -> float:
        """Labels that would touch are set upright, and thinned. Returns the room that they need below."""
        texts = [tick.get_text() for tick in panel.get_xticklabels()]
        if not texts:
            return 0.08
        ticks = panel.get_xticks()
        places = ticks * self._size[0] / np.ptp(panel.get_xlim())
        widths = np.array([inches(text) for text in texts])
        if np.all(np.diff(places) > (widths[1:] + widths[:-1]) / 2 + 0.01):
            return 0.2
        kept = [0]
        for index, place in enumerate(places):
            if place - places[kept[-1]] >= _LINE:
                kept.append(index)
        panel.set_xticks(ticks[kept], [texts[index] for index in kept], rotation=90)
        return 0.12 + widths.max()

    def _add_legend(self, legend: Mapping[str, Artist], columns: int) -> None:
        keys = list(legend.values())
        drawn = self._figure.legend(
            keys, ["key"] * len(keys), loc="upper center", ncols=columns, borderaxespad=0.1, columnspacing=1.2
        )
        # Set afterwards, because Matplotlib drops labels that start with an underscore.
        for text, name in zip(drawn.get_texts(), legend, strict=True):
            text.set_text(label(name))


def count_axis(panel: Axes, end: float, start: int = 0) -> None:
    """Set out a horizontal axis of whole numbers, such as evaluations."""
    ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True).tick_values(0, max(end, 1)))
    ticks = np.unique(ticks[ticks <= end].clip(start))
    panel.set_xticks(ticks, map(_short_count, ticks))
    margin = max(0.02 * end, 0.5)
    panel.set_xlim(start - margin, end + margin)


def name_axis(panel: Axes, names: Sequence[str]) -> None:
    """Set out a horizontal axis with these names at 0, 1 and so on."""
    panel.set_xticks(range(len(names)), [label(name, 30) for name in names])
    panel.set_xlim(-0.5, len(names) - 0.5)


def _short_count(count: float) -> str:
    if count >= 1e6:
        return f"{count / 1e6:g}M"
    return f"{count / 1e3:g}k" if count >= 1e3 else f"{count:g}"
