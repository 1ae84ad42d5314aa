"""What went on inside the runs: the values that algorithms logged, and each group's share of the budget."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lsgo_cluster._report.cells import slug
from lsgo_cluster._report.drawing.charts import BANDS, Lines
from lsgo_cluster._report.drawing.grid import count_axis
from lsgo_cluster._report.frame.rows import PAIR
from lsgo_cluster._report.parts import Part, Spreadsheet
from lsgo_cluster._report.report import Report
from lsgo_cluster._report.statistics import quartiles

_MOST_COUNTS = 400  # of evaluations, at which one log is summarised
_MOST_FIGURES = 20  # logged names; the CSV has them all
_LINEAR_WITHIN = 2  # powers of ten
_LOG_CAPTION = f"{BANDS} A logged value holds until the next one, or until its run ends."
_SHARE_CAPTION = (
    f"In each run the groups are ranked by the evaluations that went into them. {BANDS} What is missing "
    "from 100% went into grouping, and into evaluations of whole points."
)


def inside(report: Report) -> Iterator[Part]:
    trials = report.trials.sort_values("place")
    yield from _logs(report, _one_to_a_row(trials, ["log_names", "log_evaluations", "log_values"]))
    yield from _shares(report, _one_to_a_row(trials, ["group_members", "group_evaluations"]))


def _one_to_a_row(trials: pd.DataFrame, lists: list[str]) -> pd.DataFrame:
    """A row for each item of these columns, which hold lists of equal length."""
    rows = trials[[*PAIR, "run", "evaluations", *lists]].explode(lists)
    return rows.dropna(subset=lists[0])


def _logs(report: Report, logs: pd.DataFrame) -> Iterator[Part]:
    by_log = logs.groupby([*PAIR, "log_names"], sort=False)
    parts = {key: _log_quartiles(runs) for key, runs in by_log}
    if not any(map(len, parts.values())):
        return
    table = pd.concat(parts, names=[*PAIR, "name", "x"]).reset_index()
    names = {"x": "evaluations", "low": "lower_quartile", "high": "upper_quartile"}
    yield Spreadsheet("logs", table.rename(columns=names))
    by_name = list(table.groupby("name", sort=False))
    for number, (name, rows) in enumerate(by_name[:_MOST_FIGURES], start=1):
        chart = Lines(
            looks=report.looks, x_name="Evaluations", y_name=name, step="post", linear_within=_LINEAR_WITHIN
        )
        file = f"log-{number:02}-{slug(name)}"
        yield from chart.figures(file, f"Logged values of {name}", _LOG_CAPTION, rows)


def _log_quartiles(runs: pd.DataFrame) -> pd.DataFrame:
    """At the counts where any run logged a value, over the runs that have one there."""
    end = runs["evaluations"].max()
    logged = np.concatenate(list(runs["log_evaluations"]))
    counts = np.union1d(logged[logged <= end], [end])
    counts = counts[np.unique(np.linspace(0, len(counts) - 1, _MOST_COUNTS).round().astype(int))]
    held = []
    for run in runs.itertuples():
        values = np.append(np.nan, run.log_values)[np.searchsorted(run.log_evaluations, counts, side="right")]
        held.append(np.where(counts <= run.evaluations, values, np.nan))
    table = pd.DataFrame({"runs": np.sum(~np.isnan(held), axis=0), **quartiles(held)}, counts)
    return table[table["runs"] > 0]


def _shares(report: Report, groups: pd.DataFrame) -> Iterator[Part]:
    if groups.empty:
        return
    run = [*PAIR, "run"]
    costs = groups["group_evaluations"].astype(int)
    shares = groups[run].assign(
        group=groups.groupby(run).cumcount(),
        size=groups["group_members"].map(len),
        first_variable=groups["group_members"].map(np.min),
        evaluations=costs,
        share=costs / groups["evaluations"],
    )
    yield Spreadsheet("budget_shares", shares)
    if not shares["group"].any():
        return
    ranks = shares.groupby(run)["share"].rank(method="first", ascending=False)
    curves = {}
    for pair, rows in shares.assign(x=ranks).groupby(PAIR, sort=False):
        by_rank = 100 * rows.pivot(index="run", columns="x", values="share").fillna(0)
        curves[pair] = pd.DataFrame(quartiles(by_rank), by_rank.columns)
    chart = Lines(
        looks=report.looks,
        x_name="Group, by rank",
        y_name="Share of evaluations (%)",
        x_axis=lambda panel, ranks: count_axis(panel, ranks.max(), start=1),
        step="mid",
        linear_within=_LINEAR_WITHIN,
    )
    title = "Each group's share of the budget"
    yield from chart.figures(
        "budget-shares", title, _SHARE_CAPTION, pd.concat(curves, names=PAIR).reset_index()
    )
