"""What went on inside the runs: the values that algorithms logged, and each group's share of the budget."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lsgo_cluster._report.analysis import Analysis
from lsgo_cluster._report.curves import short_count
from lsgo_cluster._report.figure import Look, Picture, Sheet, export, label, legend_entry, looks, sheets
from lsgo_cluster._report.scale import Scale
from lsgo_cluster._report.statistics import quantile
from lsgo_cluster._report.table import slug

QUARTILES = {"lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75}
_MOST_COUNTS = 400  # of evaluations, at which one log is summarised
_MOST_FIGURES = 20  # logged names; the CSV has them all
_BANDS = "Lines are medians over the runs and bands reach from the first to the third quartile."
_LOG_CAPTION = f"{_BANDS} A logged value holds until the next one, or until its run ends."
_SHARE_CAPTION = (
    f"In each run the groups are ranked by the evaluations that went into them. {_BANDS} What is missing "
    "from 100% went into grouping, and into evaluations of whole points."
)


def log_quartiles(analysis: Analysis) -> pd.DataFrame:
    """Rows of problem, algorithm, name, evaluations, the runs that have a value there, and its quartiles."""
    logs: dict[tuple[str, str, str], list[tuple[np.ndarray, np.ndarray, int]]] = {}
    for trial in analysis.data.trials.itertuples():
        for name, counts, values in zip(
            trial.log_names, trial.log_evaluations, trial.log_values, strict=True
        ):
            logs.setdefault((trial.problem, trial.algorithm, name), []).append(
                (counts, values, trial.evaluations)
            )
    rows = [(*key, *row) for key, runs in logs.items() for row in _summary(runs)]
    return pd.DataFrame(rows, columns=["problem", "algorithm", "name", "evaluations", "runs", *QUARTILES])


def _summary(runs: list[tuple[np.ndarray, np.ndarray, int]]) -> Iterator[tuple[float, ...]]:
    """Each run has its counts, its values and its end. A report at an earlier budget has moved the end."""
    logged, last = np.unique(np.concatenate([counts for counts, _, _ in runs])), max(end for *_, end in runs)
    grid = np.union1d(logged[logged <= last], [last])
    grid = grid[np.unique(np.linspace(0, len(grid) - 1, _MOST_COUNTS).round().astype(int))]
    held = [
        np.where(grid <= end, np.append(np.nan, values)[np.searchsorted(counts, grid, side="right")], np.nan)
        for counts, values, end in runs
    ]
    for count, column in zip(grid, np.transpose(held), strict=True):
        if len(known := column[~np.isnan(column)]):
            yield count, len(known), *(float(quantile(known, share)) for share in QUARTILES.values())


def budget_shares(analysis: Analysis) -> pd.DataFrame:
    """A row for each group of each run."""
    rows = []
    for trial in analysis.data.trials.itertuples():
        key = trial.problem, trial.algorithm, trial.run
        for place, (group, cost) in enumerate(zip(trial.group_members, trial.group_evaluations, strict=True)):
            rows.append((*key, place, len(group), group.min(), cost, cost / trial.evaluations))
    columns = ["problem", "algorithm", "run", "group", "size", "first_variable", "evaluations", "share"]
    return pd.DataFrame(rows, columns=columns)


def log_pictures(analysis: Analysis) -> list[Picture]:
    pictures, by_name = [], list(log_quartiles(analysis).groupby("name", sort=False))
    for index, (name, rows) in enumerate(by_name[:_MOST_FIGURES], start=1):
        curves = rows.rename(columns={"evaluations": "x"})
        for file, figure in _figures(analysis, f"log-{index:02}-{slug(name)}", curves, "Evaluations", name):
            pictures.append(export(figure, file, f"Logged values of {name}", _LOG_CAPTION))
    return pictures


def share_pictures(analysis: Analysis) -> list[Picture]:
    curves = []
    for (problem, algorithm), rows in budget_shares(analysis).groupby(["problem", "algorithm"], sort=False):
        ranks = rows.groupby("run")["share"].rank(method="first", ascending=False).astype(int)
        by_rank = 100 * rows.assign(x=ranks).pivot(index="run", columns="x", values="share").fillna(0)
        summary = {name: quantile(by_rank.to_numpy(), share) for name, share in QUARTILES.items()}
        curves.append(
            pd.DataFrame({"problem": problem, "algorithm": algorithm, "x": by_rank.columns} | summary)
        )
    if not any(len(curve) > 1 for curve in curves):
        return []
    figures = _figures(
        analysis, "budget-shares", pd.concat(curves), "Group, by rank", "Share of evaluations (%)", True
    )
    return [
        export(figure, file, "Each group's share of the budget", _SHARE_CAPTION) for file, figure in figures
    ]


def _figures(
    analysis: Analysis, name: str, curves: pd.DataFrame, x_name: str, y_name: str, are_ranks: bool = False
) -> Iterator[tuple[str, Figure]]:
    """A panel for each problem, with a line and a band for each algorithm."""
    look, by_problem = looks(analysis.algorithms_as_specified), dict(list(curves.groupby("problem")))
    for file, problems in sheets(name, [problem for problem in analysis.problems if problem in by_problem]):
        sheet = Sheet(problems)
        for panel, problem in zip(sheet.panels, problems, strict=True):
            _draw(panel, by_problem[problem], look, are_ranks)
        shown = set(curves.loc[curves["problem"].isin(problems), "algorithm"])
        legend = [legend_entry(each, look[each]) for each in analysis.algorithms if each in shown]
        yield file, sheet.finish(legend, x_name, label(y_name))


def _draw(panel: Axes, curves: pd.DataFrame, look: dict[str, Look], are_ranks: bool) -> None:
    scale = Scale(curves[list(QUARTILES)].to_numpy(float).ravel(), may_be_linear=True)
    lines = curves.groupby("algorithm", sort=False)
    step: Literal["mid", "post"] = "mid" if are_ranks else "post"
    for index, (algorithm, curve) in enumerate(lines):
        x, (low, median, high) = curve["x"].to_numpy(), scale(curve[list(QUARTILES)].to_numpy(float).T)
        colour, gap = look[algorithm].colour, max(1, len(x) // 4)
        panel.fill_between(x, low, high, step=step, color=colour, alpha=0.18, linewidth=0)
        panel.step(x, median, where=step, color=colour, linewidth=1.2)
        marks = slice(
            gap * index // len(lines), None, gap
        )  # staggered, so that lines which coincide all show
        panel.plot(x[marks], median[marks], look[algorithm].marker, color=colour, markersize=3)
    scale.apply(panel)
    end = max(1, curves["x"].max())
    ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True).tick_values(0, end))
    ticks = np.unique(np.maximum(ticks, int(are_ranks)))
    panel.set_xticks(ticks, [short_count(tick) for tick in ticks])
    panel.set_xlim((0.5, end + 0.5) if are_ranks else (-0.02 * end, 1.02 * end))
