"""Found groups beside the true ones, which may overlap: pairwise accuracies and interaction matrices."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from lsgo_cluster._report.cells import NOTHING, or_state, percent, slug
from lsgo_cluster._report.drawing.grid import MOST_PANELS, Grid
from lsgo_cluster._report.frame.rows import PAIR, having
from lsgo_cluster._report.parts import Figure, Part, Table, To
from lsgo_cluster._report.report import Report

_HEADS = {"interacting_accuracy": "Inter.", "independent_accuracy": "Indep.", "overall_accuracy": "All"}
_NOTE = (
    "Two variables interact if a group holds both. The shares are of the truly interacting pairs that a "
    "method links, of the truly independent pairs that it keeps apart, and of all pairs that it has right "
    f"({NOTHING} if there are no such pairs, or if the trial was stored without the truth). Exact means the "
    "very same groups, with the variables that they share."
)
_CAPTION = (
    "A cell is a pair of variables. The variables are put in the order of the true groups, where those are "
    "known. Where a cell has to stand for several pairs, it shows a mistake if any of them is one."
)
# A cell's kind is its place here. Of several pairs in one cell, the later kind shows.
_KINDS = {
    "independent": "#f2f2f2",
    "interacting": "#333333",
    "falsely linked": "#56B4E9",
    "missed": "#D55E00",
}
_PIXELS = 280
_MOST_VARIABLES = 4_000  # of more, an even sample is drawn

Groups = Sequence[np.ndarray]


def structure(report: Report) -> Iterator[Part]:
    rows = report.groupings
    known = rows[rows["problem"].isin(rows.dropna(subset="exact")["problem"])].set_index(PAIR)
    if len(known):
        table = known[list(_HEADS)].map(percent).rename(columns=_HEADS)
        table["Exact"] = known["exact"].map({True: "yes", False: "no"}).fillna(NOTHING)
        methods = list(rows["algorithm"].unique())
        title = "Pairwise accuracy of grouping"
        table = or_state(table, known["state"])
        yield Table("grouping-accuracy", title, _NOTE, table, methods, to=To.EVERYWHERE)
    for problem, own in having(rows, state="finished").groupby("problem", sort=False):
        number = report.problems.index(problem) + 1
        has_groups = any(map(len, [*own["members"], *own["true_members"].dropna()]))
        if has_groups and number <= MOST_PANELS:
            name = f"interactions-{number:02}-{slug(problem)}"
            draw = partial(_matrices, own[: MOST_PANELS - 1])
            yield Figure(name, f"Interactions in {problem}", _CAPTION, draw)


def _matrices(rows: pd.DataFrame) -> matplotlib.figure.Figure:
    """Of one problem: the truth if it is known, and what each method found."""
    dimension = rows["dimension"].iloc[0]
    truths = list(rows["true_members"].dropna()[:1])
    found = [*truths, *rows["members"]]
    order = _order(max(truths or found, key=len), dimension)
    shown = order[:: math.ceil(dimension / _MOST_VARIABLES)]
    true_links = links(found[0], shown)
    grid = Grid(["True"] * len(truths) + list(rows["algorithm"]), size=(1.4, 1.4))
    colours = to_rgba_array(list(_KINDS.values()))
    for panel, groups in zip(grid.panels, found, strict=True):
        linked = links(groups, shown)
        kinds = cell_kinds(linked, true_links if truths else linked)
        panel.imshow(colours[kinds], extent=(0, dimension, dimension, 0), interpolation="none", aspect="auto")
        panel.set(xticks=[0, dimension], yticks=[0, dimension])
        panel.spines[:].set_visible(False)
    names = list(_KINDS)[1:] if truths else ["interacting"]
    return grid.finish({name: Patch(color=_KINDS[name]) for name in names}, "Variable", "Variable")


def _order(groups: Groups, dimension: int) -> np.ndarray:
    """Group by group, with a shared variable between its groups, and the separable ones last."""
    sums, counts = np.zeros(dimension), np.zeros(dimension)
    for place, group in enumerate(groups):
        sums[group] += place
        counts[group] += 1
    return np.argsort(np.where(counts > 0, sums / np.maximum(counts, 1), np.inf), kind="stable")


def links(groups: Groups, shown: np.ndarray) -> np.ndarray:
    """The interaction matrix of the variables that are shown, in their order, with an empty diagonal."""
    matrix = np.zeros((len(shown), len(shown)), dtype=bool)
    for group in groups:
        places = np.flatnonzero(np.isin(shown, group))
        matrix[np.ix_(places, places)] = True
    np.fill_diagonal(matrix, False)
    return matrix


def cell_kinds(found: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Places in `_KINDS`, for no more cells than the picture has room for."""
    kinds = np.array([[0, 3], [2, 1]], dtype=np.uint8)[found.view(np.uint8), truth.view(np.uint8)]
    starts = np.unique(np.arange(_PIXELS) * len(kinds) // _PIXELS)
    return np.maximum.reduceat(np.maximum.reduceat(kinds, starts, axis=0), starts, axis=1)
