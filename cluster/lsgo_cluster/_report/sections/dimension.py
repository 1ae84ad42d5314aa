"""How the final scores grow with the number of variables."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lsgo_cluster._report.cells import sentences
from lsgo_cluster._report.drawing.charts import Lines
from lsgo_cluster._report.frame.rows import in_order
from lsgo_cluster._report.frame.scores import shown
from lsgo_cluster._report.parts import Part, Spreadsheet
from lsgo_cluster._report.report import Report, direction_note, score_name
from lsgo_cluster._report.statistics import QUARTILES, quantile

_POINT = ["function", "algorithm", "dimension"]
_CAPTION = (
    "Points are medians over the runs and instances, and bands reach from the first to the third quartile."
)


def dimension(report: Report) -> Iterator[Part]:
    """For the functions that have runs in several dimensions. Their instances count together."""
    runs = report.runs.assign(function=[entry.function for entry in report.runs["problem_entry"]])
    runs = runs[runs.groupby("function")["dimension"].transform("nunique") > 1]
    if runs.empty:
        return
    functions = runs["function"].unique()
    runs = in_order(runs.sort_values("dimension"), "algorithm", report.algorithms)
    runs = in_order(runs, "function", functions)
    points = runs.assign(value=shown(runs["score"], runs["sign"])).groupby(_POINT, sort=False)
    quartiles = {name: ("value", partial(quantile, share=share)) for name, share in QUARTILES.items()}
    table = points.agg(runs=("value", "size"), **quartiles, has_limits=("has_limits", "all")).reset_index()
    names = {"low": "first_quartile", "high": "third_quartile"}
    yield Spreadsheet("dimensions", table.drop(columns="has_limits").rename(columns=names))

    score = f"Final {score_name(runs)}"
    caption = sentences([f"After {report.budget_in_words}.", _CAPTION, direction_note(runs)])
    chart = Lines(looks=report.looks, panel="function", x_name="Dimension", y_name=score, x_axis=_axis)
    table["x"] = np.log10(table["dimension"])
    yield from chart.figures("dimension", f"{score} against dimension", caption, table)


def _axis(panel: Axes, logarithms: pd.Series) -> None:
    ticks = np.unique(logarithms)
    panel.set_xticks(ticks, [f"{10**tick:.0f}" for tick in ticks])
    panel.margins(x=0.08)
