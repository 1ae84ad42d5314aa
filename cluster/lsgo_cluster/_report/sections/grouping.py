"""The grouping experiment, for each epsilon, like the paper's tables 2 and 3 and its figures 1 and 2."""

import re
from collections.abc import Iterator, Mapping
from functools import partial

import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib.patches import Patch

from lsgo_cluster._report.cells import NOTHING, or_state, percent, slug
from lsgo_cluster._report.drawing.grid import Grid, name_axis
from lsgo_cluster._report.drawing.style import Look, looks
from lsgo_cluster._report.frame.rows import PAIR, having
from lsgo_cluster._report.parts import Figure, Finding, Part, Spreadsheet, Table, To
from lsgo_cluster._report.report import Report
from lsgo_cluster._words import counted

_COUNTS = ["separable", "nonseparable", "groups"]
_TRUE_COUNTS = [f"true_{count}" for count in _COUNTS]
_SCORES = ["interacting_accuracy", "independent_accuracy", "overall_accuracy", "exact"]
_FOUND = [*_COUNTS, "evaluations", "success_rate"]
_COLUMNS = [*PAIR, "method", "epsilon", *_FOUND, *_TRUE_COUNTS, *_SCORES]
_NOTE = (
    "S/N/G: separable variables, non-separable variables and groups. Success is the share of the truly "
    "non-separable variables captured, each true group being credited with its largest overlap with one "
    f"found group ({NOTHING} if there are none, or the truth is unknown)."
)
_JOINED = "if true groups that share variables count as one"
_CAPTION = "Problems with no non-separable variable, or whose true groups are unknown, have no success rate."


def grouping(report: Report) -> Iterator[Part]:
    rows = report.groupings
    finished = having(rows, state="finished")
    if len(finished):
        whole = dict.fromkeys([*_COUNTS, *_TRUE_COUNTS, "evaluations"], "Int64")
        yield Spreadsheet("grouping", finished[_COLUMNS].astype(whole))
    rows = rows.assign(
        method=[re.sub(r" epsilon=\S+", "", name) for name in rows["algorithm"]],
        epsilon=[entry.settings.get("epsilon", np.nan) for entry in rows["algorithm_entry"]],
        found=_slashed(rows[_COUNTS]),
        truth=_slashed(rows.groupby("problem")[_TRUE_COUNTS].transform("first")),
    )
    yield from _findings(rows)

    # Methods take the colours after the algorithms', so that none is mistaken for an algorithm.
    colours = looks(dict.fromkeys([*report.specified, *rows["method"]]))
    for epsilon, own in rows.groupby("epsilon", sort=False, dropna=False):
        name, condition = "grouping", ""
        if pd.notna(epsilon):
            name = f"grouping-epsilon-{slug(str(epsilon))}"
            condition = f" at epsilon = {epsilon:g}"
        methods = list(own["method"].unique())
        yield Table(name, f"Groups found{condition}", _NOTE, _cells(own), methods, to=To.EVERYWHERE)
        rates = own.pivot(index="problem", columns="method", values="success_rate")
        rates = rates.reindex(index=report.problems, columns=methods).dropna(how="all")
        if len(rates):
            title = f"Success rate of grouping{condition}"
            yield Figure(f"success-{name}", title, _CAPTION, partial(_bars, rates, colours, title))


def _slashed(counts: pd.DataFrame) -> list[str]:
    rows = counts.to_numpy(float)
    return [NOTHING if np.isnan(row).any() else "/".join(map("{:.0f}".format, row)) for row in rows]


def _cells(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.set_index(["problem", "truth", "method"]).rename_axis(index={"truth": "True S/N/G"})
    table = pd.DataFrame(
        {
            "S/N/G": rows["found"],
            "Evals": rows["evaluations"].map("{:,.0f}".format),
            "Success": rows["success_rate"].map(percent),
        }
    )
    return or_state(table, rows["state"])


def _findings(rows: pd.DataFrame) -> Iterator[Finding]:
    """Every method is counted on all the problems whose truth is known, whether or not it finished."""
    is_known = rows["problem_entry"].map(lambda entry: entry.has_true_groups)
    has_truth = (rows["truth"] != NOTHING) | is_known
    for name, own in rows[has_truth].groupby("algorithm", sort=False):
        scored = own.dropna(subset=_TRUE_COUNTS)
        same_counts = scored["found"] == scored["truth"]
        # With every true group whole and the counts right, no other partition is possible.
        as_joined = sum(same_counts & (scored["success_rate"].fillna(1) == 1))
        exact = sum(scored["exact"].eq(True))
        problems = counted(len(own), "problem")
        sentence = f"{name} finds exactly the true groups on {exact} of {problems}"
        if scored["exact"].isna().any():  # they were stored with no other truth
            sentence = f"{name} finds the true groups on {as_joined} of {problems}, {_JOINED}"
        elif as_joined > exact:
            sentence += f", and on {as_joined} {_JOINED}"
        if failed := sum(own["state"] == "failed"):
            sentence += f". It failed on {failed}"
        if missing := sum(own["state"] == "missing"):
            sentence += f". It has not run on {missing}"
        yield Finding(f"{sentence}.")


def _bars(rates: pd.DataFrame, colours: Mapping[str, Look], title: str) -> matplotlib.figure.Figure:
    problems, methods = rates.shape
    width = np.clip(problems * max(0.2 * (methods + 1), 5.5 / max(problems, 8)), 3.0, 14.0)
    thickness = 0.76 / methods
    is_narrow = thickness * width / problems < 0.22
    grid = Grid([title], size=(width, 2.0))
    (panel,) = grid.panels
    for index, (method, own) in enumerate(rates.items()):
        places = np.arange(problems) + (index - (methods - 1) / 2) * thickness
        bars = panel.bar(places, 100 * own.fillna(0), thickness * 0.92, color=colours[method].colour)
        texts = [percent(rate).rstrip("%") for rate in own]
        panel.bar_label(bars, texts, padding=2, size=6.5, rotation=90 if is_narrow else 0)
    name_axis(panel, rates.index)
    panel.set(yticks=range(0, 101, 25), ylim=(0, 114))
    panel.grid(axis="y")
    legend = {method: Patch(color=colours[method].colour) for method in rates}
    return grid.finish(legend, "", "Success rate (%)")
