"""Figures of the final results: box plots of every run, and Demšar's critical-difference diagram."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from lsgo_cluster._report.analysis import Analysis, Ranking
from lsgo_cluster._report.figure import (
    Look,
    Picture,
    Sheet,
    export,
    inches,
    label,
    legend_entry,
    looks,
    sheets,
)
from lsgo_cluster._report.result_tables import direction_note, infinity_name, score_name
from lsgo_cluster._report.scale import Scale
from lsgo_cluster._report.statistics import Nemenyi, quantile

_BOXES_CAPTION = (
    "Each point is a run. Boxes span the quartiles, with a line at the median and whiskers to the extremes."
)
_HALF_BOX = 0.33
# Heights are in inches, downwards from the rank axis.
_ABOVE, _BAR_STEP, _NAME_STEP = 0.58, 0.08, 0.19


def final_error_pictures(analysis: Analysis) -> list[Picture]:
    # A lone algorithm's errors are best seen side by side. Plain values have no common scale.
    lone = not analysis.rivals and len(analysis.measures) > 3 and score_name(analysis) == "error"
    draw = _one_panel if lone else _panel_for_each
    pictures = []
    for name, problems in sheets("final-errors", analysis.problems_with_runs):
        title = f"Final {score_name(analysis, problems)} of every run"
        caption = _BOXES_CAPTION + direction_note(analysis, problems)
        pictures.append(export(draw(analysis, problems), name, title, caption))
    return pictures


def _panel_for_each(analysis: Analysis, problems: Sequence[str]) -> Figure:
    look = looks(analysis.algorithms_as_specified)
    with_runs = {name for _, name in analysis.runs}
    shown = [name for name in analysis.algorithms if name in with_runs]
    sheet = Sheet(problems)
    for panel, problem in zip(sheet.panels, problems, strict=True):
        runs = [analysis.runs.get((problem, name)) for name in shown]
        samples = [one.shown(one.final) if one else np.empty(0) for one in runs]
        _draw_boxes(panel, samples, [look[name] for name in shown], infinity_name(analysis, [problem]))
        panel.set_xticks([])
    legend = [legend_entry(name, look[name], line=False) for name in shown]
    return sheet.finish(legend, "", f"Final {score_name(analysis, problems)}", below=0.08)


def _one_panel(analysis: Analysis, problems: Sequence[str]) -> Figure:
    ((name, look),) = looks(analysis.algorithms).items()
    sheet = Sheet([""], size=(max(2.8, 0.24 * len(problems)), 2.6))
    (panel,) = sheet.panels
    samples = [analysis.runs[problem, name].final for problem in problems]
    _draw_boxes(panel, samples, [look] * len(problems), infinity_name(analysis, problems))
    names = [label(problem) for problem in problems]
    panel.set_xticks(range(len(names)), names, rotation=90)
    below = 0.12 + max(map(inches, names))
    return sheet.finish([legend_entry(name, look, line=False)], "", "Final error", below)


def _draw_boxes(
    panel: Axes, samples: list[np.ndarray], sample_looks: list[Look], infinity: str | None
) -> None:
    scale = Scale(np.concatenate(samples), infinity)
    for x, (sample, look) in enumerate(zip(samples, sample_looks, strict=True)):
        if not len(sample):
            panel.text(
                x, 0.03, "no runs", transform=panel.get_xaxis_transform(), rotation=90, ha="center", c="grey"
            )
            continue
        best, low, median, high, worst = scale(np.array([quantile(sample, q) for q in np.linspace(0, 1, 5)]))
        left, right, colour = x - _HALF_BOX, x + _HALF_BOX, look.colour
        panel.add_artist(
            Rectangle((left, low), 2 * _HALF_BOX, high - low, fc=to_rgba(colour, 0.15), ec=colour, lw=0.6)
        )
        panel.plot([x, x, np.nan, x, x], [best, low, np.nan, high, worst], color=colour, linewidth=0.6)
        panel.plot([left, right], [median, median], color=colour, linewidth=1.3, solid_capstyle="butt")
        spread = np.linspace(-0.24, 0.24, len(sample)) if len(sample) > 1 else 0
        panel.plot(x + spread, scale(sample), look.marker, color=colour, markersize=2.6, alpha=0.65, mew=0)
    scale.apply(panel)
    panel.set_xlim(-0.6, len(samples) - 0.4)


def critical_difference_pictures(analysis: Analysis) -> list[Picture]:
    ranking = analysis.ranking
    if not ranking or not ranking.nemenyi:
        return []
    caption = (
        "Mean ranks, the best on the left. A bar joins algorithms whose ranks are within the critical "
        f"difference (CD) of Nemenyi's test at {analysis.alpha:g}, and so do not differ significantly."
    )
    if not ranking.pairs_can_differ:
        caption = "Mean ranks, the best on the left. The problems are too few for Nemenyi's test to part any."
    elif (ranking.friedman.p_value or 0) >= analysis.alpha and analysis.post_hoc["significant"].any():
        caption += " Friedman's test finds no difference overall, so treat a gap with care."
    figure = diagram(ranking, ranking.nemenyi, looks(analysis.algorithms_as_specified))
    return [export(figure, "critical-difference", "Critical-difference diagram", caption)]


def diagram(ranking: Ranking, test: Nemenyi, look: dict[str, Look]) -> Figure:
    ranks, count = ranking.friedman.mean_ranks, len(ranking.algorithms)
    names = [f"{label(name)} ({rank:.2f})" for name, rank in zip(ranking.algorithms, ranks, strict=True)]
    per_rank = max(3.0, 0.25 * count) / (count - 1)  # inches
    side = (max(map(inches, names)) + 0.25) / per_rank
    left, right = 1 - side, max(count + side, 1 + test.critical_difference + 0.1 / per_rank)
    first_name = 0.2 + _BAR_STEP * len(test.cliques)
    on_left = math.ceil(count / 2)
    depth = first_name + _NAME_STEP * (on_left - 0.3)
    figure = Figure(figsize=((right - left) * per_rank, _ABOVE + depth))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(depth, -_ABOVE))
    axes.set_axis_off()
    _draw_rulers(axes, count, test.critical_difference)
    for place, index in enumerate(np.argsort(ranks, kind="stable")):
        is_left = place < on_left
        y = first_name + _NAME_STEP * (place if is_left else count - 1 - place)
        edge, outwards = (1, -1 / per_rank) if is_left else (count, 1 / per_rank)
        style = look[ranking.algorithms[index]]
        path = [ranks[index], ranks[index], edge + 0.1 * outwards], [0, y, y]
        axes.plot(*path, color=style.colour, linewidth=1.1, marker=style.marker, markersize=4, markevery=[0])
        axes.text(edge + 0.15 * outwards, y, names[index], ha="right" if is_left else "left", va="center")
    for row, clique in enumerate(test.cliques):
        y = 0.12 + _BAR_STEP * row
        axes.plot(ranks[[clique[0], clique[-1]]], [y, y], "k.-", linewidth=2.6, markersize=4, gid="clique")
    return figure


def _draw_rulers(axes: Axes, count: int, critical: float) -> None:
    axes.plot([1, count], [0, 0], "k", linewidth=0.8)
    axes.vlines(range(1, count + 1), -0.05, 0, "k", linewidth=0.8)
    for rank in range(1, count + 1):
        axes.text(rank, -0.08, str(rank), ha="center", va="bottom")
    axes.plot([1, 1 + critical], [-0.33, -0.33], "k|-", linewidth=0.8, markersize=5)
    axes.text(1 + critical / 2, -0.37, f"CD = {critical:.2f}", ha="center", va="bottom")
