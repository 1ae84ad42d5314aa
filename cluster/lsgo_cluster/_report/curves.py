"""Figures of progress against evaluations: convergence curves, and the share of targets reached."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from lsgo_cluster._report.analysis import Analysis
from lsgo_cluster._report.anytime import Anytime
from lsgo_cluster._report.figure import (
    PANELS_PER_SHEET,
    Look,
    Picture,
    Sheet,
    export,
    legend_entry,
    looks,
    sheets,
)
from lsgo_cluster._report.result_tables import direction_note, infinity_name, score_name
from lsgo_cluster._report.runs import Runs
from lsgo_cluster._report.scale import Scale, power
from lsgo_cluster._report.statistics import quantile
from lsgo_cluster._report.table import slug
from lsgo_cluster._words import counted

_CONVERGENCE_CAPTION = (
    "Lines are medians over the runs and bands reach from the first to the third quartile. A line is dotted "
    "while the algorithm is grouping, up to the thin upright line. Exactly 0 has its own tick, below a "
    "break in the logarithmic scale."
)
_DOTTED = (0, (1, 1.3))
_MARKS_PER_LINE = 4


@dataclass(frozen=True)
class Curve:
    evaluations: np.ndarray
    quartiles: np.ndarray  # (3, len(evaluations))
    grouping_ends: float

    @classmethod
    def of(cls, runs: Runs) -> "Curve":
        grouping_ends = int(runs.trials["grouping_evaluations"].median())
        counts = runs.traced_counts()
        if grouping_ends > counts[0]:
            counts = np.union1d(counts, [grouping_ends])
        scores = runs.after(counts)
        quartiles = np.array([quantile(scores, share) for share in (0.25, 0.5, 0.75)])
        # The line starts with the first finite median, unless there never is one.
        start = int(np.argmax(quartiles[1] < np.inf))
        return cls(counts[start:], runs.shown(quartiles[:, start:]), grouping_ends)


def convergence_pictures(analysis: Analysis) -> tuple[list[Picture], list[Picture]]:
    """The overview of all problems, and a figure for each."""
    curves: dict[str, dict[str, Curve]] = {}
    for (problem, algorithm), runs in analysis.runs.items():
        curves.setdefault(problem, {})[algorithm] = Curve.of(runs)
    # An imported algorithm is a single point, so a panel needs one of our own.
    curves = {problem: drawn for problem, drawn in curves.items() if drawn.keys() - analysis.imported}
    overviews = [
        _picture(analysis, name, {problem: curves[problem] for problem in problems})
        for name, problems in sheets("convergence", list(curves))
    ]
    singles = [
        _picture(analysis, f"convergence-{index:02}-{slug(problem)}", {problem: curves[problem]})
        for index, problem in enumerate(analysis.problems, start=1)
        if problem in curves and 1 < len(curves) <= PANELS_PER_SHEET
    ]
    return overviews, singles


def _picture(analysis: Analysis, name: str, curves: dict[str, dict[str, Curve]]) -> Picture:
    look = looks(analysis.algorithms_as_specified)
    sheet = Sheet(list(curves))
    for panel, (problem, by_algorithm) in zip(sheet.panels, curves.items(), strict=True):
        lines = [(curve, look[algorithm]) for algorithm, curve in by_algorithm.items()]
        _draw_convergence(panel, lines, infinity_name(analysis, [problem]))
    shown = [name for name in analysis.algorithms if any(name in panel for panel in curves.values())]
    legend = [legend_entry(name, look[name], line=name not in analysis.imported) for name in shown]
    if any(curve.grouping_ends for panel in curves.values() for curve in panel.values()):
        legend.append((Line2D([], [], color="#555555", linestyle=_DOTTED), "grouping phase"))
    figure = sheet.finish(legend, "Evaluations", f"Best {score_name(analysis, curves)} so far")
    return export(figure, name, "Convergence curves", _CONVERGENCE_CAPTION + direction_note(analysis, curves))


def _draw_convergence(panel: Axes, curves: list[tuple[Curve, Look]], infinity: str | None) -> None:
    scale = Scale(np.concatenate([curve.quartiles.ravel() for curve, _ in curves]), infinity)
    end = max(1, *(curve.evaluations[-1] for curve, _ in curves))
    for index, (curve, look) in enumerate(curves):
        x, (low, median, high) = curve.evaluations, scale(curve.quartiles)
        layer = 3 - index / len(curves)  # the control on top
        panel.fill_between(x, low, high, color=look.colour, alpha=0.18, linewidth=0)
        for part, line in [(x <= curve.grouping_ends, _DOTTED), (x >= curve.grouping_ends, "-")]:
            panel.plot(x[part], median[part], color=look.colour, linestyle=line, linewidth=1.2, zorder=layer)
        if curve.grouping_ends:
            panel.axvline(curve.grouping_ends, color=look.colour, linewidth=0.5, alpha=0.5, zorder=1)
        marks = end * _mark_places(index, len(curves))
        marks = np.append(marks[(marks > max(x[0], curve.grouping_ends)) & (marks < x[-1])], x[-1])
        heights = np.interp(marks, x, median)
        panel.plot(marks, heights, look.marker, color=look.colour, markersize=3, zorder=layer, clip_on=False)
    scale.apply(panel)
    count_evaluations(panel, end)


def count_evaluations(panel: Axes, end: int) -> None:
    """Set out the horizontal axis."""
    ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True).tick_values(0, end))
    panel.set_xticks(ticks, [short_count(tick) for tick in ticks])
    panel.set_xlim(-0.02 * end, 1.02 * end)


def _mark_places(index: int, lines: int) -> np.ndarray:
    """As shares of the axis. They are staggered, so that lines which coincide all show."""
    return (np.arange(_MARKS_PER_LINE) + (index + 0.5) / lines) / (_MARKS_PER_LINE + 0.3)


def short_count(count: float) -> str:
    return f"{count / 1e6:g}M" if count >= 1e6 else f"{count / 1e3:g}k" if count >= 1e3 else f"{count:g}"


def target_pictures(anytime: Anytime) -> list[Picture]:
    groups = anytime.groups[:PANELS_PER_SHEET]
    if not groups or not anytime.traced:
        return []
    look, imported = looks(anytime.analysis.algorithms_as_specified), anytime.analysis.imported
    titles = [counted(len(anytime.problems), "problem"), *(group.name for group in groups[1:])]
    sheet = Sheet(titles, size=(4.2, 2.6) if len(groups) == 1 else None)
    start, top = _start(anytime.curves), min(1.0, max(0.1, 1.1 * anytime.curves["share"].max()))
    for panel, group in zip(sheet.panels, groups, strict=True):
        _draw_shares(panel, anytime.curves[anytime.curves["problems"] == group.name], look, start, top)
    legend = [legend_entry(name, look[name], line=name not in imported) for name in anytime.algorithms]
    x_name = "Evaluations" + " / dimension" * anytime.per_variable
    figure = sheet.finish(legend, x_name, "Share of targets reached")
    caption = f"The mean over the problems and their runs. {anytime.note}"
    return [export(figure, "targets", "Share of targets reached", caption)]


def _start(curves: pd.DataFrame) -> int:
    """The axis' first power of ten: shortly before anything is gained, and two or more before the end."""
    first = curves.groupby(["problems", "algorithm"])["share"].transform("first")
    rises = curves.loc[curves["share"] > first + 0.005, "evaluations"]
    latest = curves["evaluations"].max() / 100
    return math.floor(math.log10(max(curves["evaluations"].min(), min([latest, *rises]))))


def _draw_shares(panel: Axes, curves: pd.DataFrame, look: dict[str, Look], start: int, top: float) -> None:
    by_algorithm = curves.groupby("algorithm", sort=False)
    end = max(math.log10(curves["evaluations"].max()), start + 0.1)
    for index, (name, curve) in enumerate(by_algorithm):
        x, shares = np.log10(curve["evaluations"].to_numpy(float)), curve["share"].to_numpy(float)
        height = 3 - index / len(by_algorithm)  # the control on top
        style: dict[str, Any] = {"color": look[name].colour, "zorder": height}
        panel.plot(x, shares, drawstyle="steps-post", linewidth=1.2, **style)
        marks = start + _mark_places(index, len(by_algorithm)) * (end - start)
        marks = np.append(marks[marks > x[0]], x[-1])
        heights = shares[np.searchsorted(x, marks, side="right") - 1]
        panel.plot(marks, heights, look[name].marker, markersize=3, clip_on=False, **style)
    exponents = range(start, math.floor(end) + 1, math.ceil((end - start) / 6))
    panel.set_xticks(exponents, [power(exponent) for exponent in exponents])
    panel.set(xlim=(start, end + 0.02 * (end - start)), ylim=(-0.02 * top, 1.02 * top))
    ticks = np.arange(0, top + 1e-9, 0.2 if top > 0.6 else 0.1 if top > 0.25 else 0.05)
    panel.set_yticks(ticks, [f"{tick:.2g}" for tick in ticks])
    panel.grid()
