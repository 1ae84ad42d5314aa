"""A trial's history as figures need it. It is read piece by piece, and a long one is thinned."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from lsgo_cluster._store import Location
from lsgo_cluster._store.format import stem_of
from lsgo_cluster._store.history import list_pieces, scan_history
from lsgo_cluster._study import Trial
from lsgo_cluster._words import counted

_STRETCHES = 2000


class History(NamedTuple):
    """Its columns are `evaluation`, `value`, `violation` and `kind`."""

    rows: pd.DataFrame
    note: str  # on the whole history


def thinned_history(location: Location, trial: Trial) -> History | None:
    """Of each stretch, the best feasible evaluation and the first of each kind, so that rare ones show."""
    pieces = list_pieces(location).get(stem_of(trial))
    if not pieces or pieces[-1].identity != trial.identity:
        return None
    step = math.ceil(pieces[-1].last / _STRETCHES) or 1
    parts = []
    known = 0
    counts: Counter[str] = Counter()
    damaged: list[str] = []
    for table in scan_history(location, pieces, damaged):
        rows = table.select(["evaluation", "value", "violation"]).to_pandas()
        rows["value"] = rows["value"].where(np.isfinite(rows["value"]))
        cases = [rows["value"].isna(), rows["violation"] > 0]
        rows["kind"] = np.select(cases, ["failed", "infeasible"], "feasible")
        counts.update(rows["kind"])
        stretches = (rows["evaluation"] - 1) // step
        scores = trial.problem.sign * rows.loc[rows["kind"] == "feasible", "value"]
        firsts = rows.groupby([stretches, "kind"]).head(1).index
        best = scores.groupby(stretches[scores.index]).idxmin()
        parts.append(rows.loc[np.union1d(firsts, best)])
        known += (rows["evaluation"] == 0).sum()
    if not counts:
        return None
    return History(pd.concat(parts, ignore_index=True), _note(counts, known, step, damaged))


def _note(counts: Counter[str], known: int, step: int, damaged: list[str]) -> str:
    note = f"The history has {counted(counts.total(), 'evaluation')}."
    if known:
        note += f" Of those, {known:,} were known beforehand. The best of them is drawn at 0."
    if counts["infeasible"]:
        note += f" Infeasible: {counts['infeasible']:,}."
    if counts["failed"]:
        note += f" Failed or without a value, and marked at the top: {counts['failed']:,}."
    if step > 1:
        note += f" Of every {step:,}, the best and the first of each kind are drawn."
    if damaged:
        note += f" Left out {counted(len(damaged), 'damaged file')}."
    return note
