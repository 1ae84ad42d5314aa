"""Charts of a table, with a panel for each value of one column: lines within bands, and box plots."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from lsgo_cluster._report.drawing.grid import MOST_PANELS, Grid, count_axis, name_axis
from lsgo_cluster._report.drawing.scale import Scale
from lsgo_cluster._report.drawing.style import Look
from lsgo_cluster._report.parts import Figure
from lsgo_cluster._report.statistics import QUARTILES, quantile

BANDS = "Lines are medians over the runs and bands reach from the first to the third quartile."
_DOTTED = (0, (1, 1.3))
_FEW_POINTS = 12  # of a line, which are then all marked
_MARK_GAP = 0.22  # between the marks on a longer line, as a share of the panel's diagonal
_HALF_BOX = 0.33


@dataclass(frozen=True, kw_only=True)
class Facets(ABC):
    """Where the table has a column `has_limits` that is true, infinity is called "infeasible"."""

    looks: Mapping[str, Look]  # for each value of the column `algorithm`, in the order of the legend
    y_name: str
    x_name: str = ""
    panel: str = "problem"  # the column whose values are the panels' titles
    size: tuple[float, float] | None = None  # of a panel, in inches

    def figures(self, name: str, title: str, caption: str, table: pd.DataFrame) -> Iterator[Figure]:
        """One figure, or several sheets if the panels are too many."""
        sheets = table.groupby(self.panel, sort=False).ngroup() // MOST_PANELS + 1
        for number, rows in table.groupby(sheets):
            file = name if number == 1 else f"{name}-sheet-{number}"
            yield Figure(file, title, caption, partial(self.draw, rows))

    def draw(self, table: pd.DataFrame) -> Any:
        by_title = dict(iter(table.groupby(self.panel, sort=False)))
        grid = Grid(list(by_title), self.size)
        drawn = set(table["algorithm"])
        looks = {name: look for name, look in self.looks.items() if name in drawn}
        for panel, rows in zip(grid.panels, by_title.values(), strict=True):
            self._draw_panel(panel, rows, looks)
        return grid.finish(self._legend(table, looks), self.x_name, self.y_name)

    @abstractmethod
    def _draw_panel(self, panel: Axes, rows: pd.DataFrame, looks: dict[str, Look]) -> None: ...

    def _legend(self, table: pd.DataFrame, looks: dict[str, Look]) -> dict[str, Line2D]:
        return {
            name: Line2D([], [], color=colour, marker=marker, ms=4)
            for name, (colour, marker) in looks.items()
        }


@dataclass(frozen=True, kw_only=True)
class Lines(Facets):
    """For each algorithm, its `median` against `x`.

    The other columns are optional. A band reaches from `low` to `high`. A line is dotted up to
    `grouping_ends`. The vertical axis is chosen to show the differences among the rows that are `in_focus`.
    Rows that differ in `line` are not joined.
    """

    x_axis: Callable[[Axes, pd.Series], None] = lambda panel, x: count_axis(panel, x.max())
    y_includes: tuple[float, ...] = ()  # values that every panel's axis shows
    step: Any = None  # "post" if a value holds until the next, or "mid"
    linear_within: float = 0  # as for `Scale`

    def _draw_panel(self, panel: Axes, rows: pd.DataFrame, looks: dict[str, Look]) -> None:
        if "low" not in rows:
            rows = rows.assign(low=rows["median"], high=rows["median"])
        values = rows[list(QUARTILES)].to_numpy(float)
        focus = values[rows["in_focus"]] if "in_focus" in rows else np.append(values, self.y_includes)
        values = np.append(values, self.y_includes)
        scale = Scale.focused(values, focus, _infinity_name(rows), self.linear_within)
        lines = rows.groupby("line" if "line" in rows else "algorithm", sort=False)
        for index, (_, line) in enumerate(lines):
            self._draw_line(panel, line.sort_values("x", kind="stable"), scale, index / len(lines))
        scale.apply(panel)
        self.x_axis(panel, rows["x"])

    def _draw_line(self, panel: Axes, line: pd.DataFrame, scale: Scale, place: float) -> None:
        """`place` is from 0 to 1. The first line lies on top, and marks are staggered, so that all show."""
        colour, marker = self.looks[line["algorithm"].iloc[0]]
        x = line["x"].to_numpy(float)
        low, median, high = scale(line[list(QUARTILES)].to_numpy(float).T)
        style: dict[str, Any] = {"color": colour, "zorder": 3 - place}
        panel.fill_between(x, low, high, step=self.step, color=colour, alpha=0.18, linewidth=0)
        grouping_ends = np.max(line.get("grouping_ends", 0))
        if grouping_ends:
            panel.plot(x[x <= grouping_ends], median[x <= grouping_ends], linestyle=_DOTTED, **style)
            panel.axvline(grouping_ends, color=colour, linewidth=0.5, alpha=0.5, zorder=1)
            x, median = x[x >= grouping_ends], median[x >= grouping_ends]
        every = None if len(x) <= _FEW_POINTS else (_MARK_GAP * (place + 0.2), _MARK_GAP)
        steps = f"steps-{self.step}" if self.step else "default"
        panel.plot(x, median, drawstyle=steps, marker=marker, markevery=every, **style)
        panel.plot(x[-1:], median[-1:], marker, **style)

    def _legend(self, table: pd.DataFrame, looks: dict[str, Look]) -> dict[str, Line2D]:
        legend = super()._legend(table, looks)
        if np.any(table.get("grouping_ends", 0)):
            legend["grouping phase"] = Line2D([], [], color="#555555", linestyle=_DOTTED)
        return legend


@dataclass(frozen=True, kw_only=True)
class Boxes(Facets):
    """A box of the column `value` for each algorithm, or for each problem if the panels are not those."""

    def _draw_panel(self, panel: Axes, rows: pd.DataFrame, looks: dict[str, Look]) -> None:
        scale = Scale(rows["value"].to_numpy(), _infinity_name(rows))
        column = "algorithm" if self.panel == "problem" else "problem"
        samples = dict(iter(rows.groupby(column, sort=False)))
        names = list(looks if column == "algorithm" else samples)
        for x, name in enumerate(names):
            if name in samples:
                look = looks[samples[name]["algorithm"].iloc[0]]
                _draw_box(panel, x, samples[name]["value"].to_numpy(), scale, look)
            else:
                at_foot = panel.get_xaxis_transform()
                panel.text(x, 0.03, "no runs", transform=at_foot, rotation=90, ha="center", color="grey")
        scale.apply(panel)
        name_axis(panel, names)
        if column == "algorithm":  # the legend names them
            panel.set_xticks([])


def _draw_box(panel: Axes, x: int, sample: np.ndarray, scale: Scale, look: Look) -> None:
    best, low, median, high, worst = scale([quantile(sample, share) for share in np.linspace(0, 1, 5)])
    colour, marker = look
    left, right = x - _HALF_BOX, x + _HALF_BOX
    panel.add_artist(
        Rectangle((left, low), right - left, high - low, fc=to_rgba(colour, 0.15), ec=colour, lw=0.6)
    )
    panel.plot([x, x, np.nan, x, x], [best, low, np.nan, high, worst], color=colour, linewidth=0.6)
    panel.plot([left, right], [median, median], color=colour, solid_capstyle="butt")
    spread = np.linspace(-0.24, 0.24, len(sample)) if len(sample) > 1 else 0
    panel.plot(x + spread, scale(sample), marker, color=colour, markersize=2.6, alpha=0.65, mew=0)


def _infinity_name(rows: pd.DataFrame) -> str | None:
    return "infeasible" if np.all(rows.get("has_limits", False)) else None
