"""The best score so far against evaluations: an overview of all problems, and a figure for each."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from lsgo_cluster._report.cells import sentences, slug
from lsgo_cluster._report.drawing.charts import BANDS, Lines
from lsgo_cluster._report.drawing.grid import MOST_PANELS
from lsgo_cluster._report.frame.rows import Sample, samples
from lsgo_cluster._report.frame.scores import curve, score_after, trace_of
from lsgo_cluster._report.parts import Figure, Part
from lsgo_cluster._report.report import Report, direction_note, score_name

_TITLE = "Convergence curves"
_CAPTION = (
    f"{BANDS} A line is dotted while the algorithm is grouping, up to the thin upright line. "
    "Early values are off the axis where they would hide later differences. "
    "Exactly 0 has its own tick, below a break in the logarithmic scale."
)


def convergence(report: Report) -> Iterator[Part]:
    # An imported algorithm is a single point, so a panel needs one of our own.
    runs = report.runs[report.runs["problem"].isin(report.trials["problem"])]
    if runs.empty or not report.options.figures:
        return
    curves = pd.concat(map(_curve, samples(runs)), ignore_index=True)
    caption = sentences([_CAPTION, direction_note(runs)])
    yield from _chart(report, curves).figures("convergence", _TITLE, caption, curves)
    if 1 < curves["problem"].nunique() <= MOST_PANELS:
        for problem, own in curves.groupby("problem", sort=False):
            name = f"convergence-{report.problems.index(problem) + 1:02}-{slug(problem)}"
            yield Figure(name, _TITLE, caption, partial(_chart(report, own).draw, own), is_on_page=False)


def _chart(report: Report, curves: pd.DataFrame) -> Lines:
    return Lines(looks=report.looks, x_name="Evaluations", y_name=f"Best {score_name(curves)} so far")


def _curve(runs: Sample) -> pd.DataFrame:
    """Of one algorithm on one problem, at the counts of its longest run and wherever a run ended."""
    longest = max(runs, key=lambda run: run.evaluations)
    counts = np.union1d(trace_of(longest)[0], [run.evaluations for run in runs])
    grouping_ends = int(np.nan_to_num(np.median([run.grouping_evaluations for run in runs])))
    if grouping_ends > counts[0]:
        counts = np.union1d(counts, [grouping_ends])
    return curve(longest, counts, [score_after(run, counts) for run in runs], "median", grouping_ends)
