"""A trial's history as figures need it. It is read piece by piece, and a long one is thinned."""

import json
import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from lsgo_cluster._store import Location
from lsgo_cluster._store.format import stem_of
from lsgo_cluster._store.history import list_pieces, scan_history
from lsgo_cluster._study import Trial
from lsgo_cluster._words import counted

_STRETCHES = 2000


class History(NamedTuple):
    """Its columns are `evaluation`, `value`, `violation`, `kind`, and each element's label in its table."""

    rows: pd.DataFrame
    note: str  # on the whole history


def thinned_history(location: Location, trial: Trial, elements: pd.DataFrame) -> History | None:
    """Of each stretch, the best feasible evaluation and the first of each kind, so that rare ones show."""
    pieces = list_pieces(location).get(stem_of(trial))
    if not pieces or pieces[-1].identity != trial.identity:
        return None
    step = math.ceil(pieces[-1].last / _STRETCHES)
    parts = []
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
        kept = np.union1d(firsts, best).astype(int)
        table = table.take(kept)
        numbers = {element.Index: _numbers(table, element) for element in elements.itertuples()}
        parts.append(rows.loc[kept].join(pd.DataFrame(numbers, kept)))
    if not counts:
        return None
    return History(pd.concat(parts, ignore_index=True), _note(counts, step, damaged))


def _numbers(table: pa.Table, element: Any) -> np.ndarray:
    """What stands in a point for an element's values, which the history may hold as texts."""
    variable = element.variable
    # Variables with no names have a column each. One that is named like another column has a prefix.
    names = (f"variable.{variable.name}", variable.name, element.name)
    cells = table[next(name for name in names if name in table.column_names)].to_pylist()
    values = [cell[element.place] if isinstance(cell, list) else cell for cell in cells]
    if variable.is_numeric:
        return np.array(values, float)
    places = {key: place for place, item in enumerate(variable.items) for key in (json.dumps(item), item)}
    return np.array([places.get(value, np.nan) for value in values], float)


def _note(counts: Counter[str], step: int, damaged: list[str]) -> str:
    note = f"The history has {counted(counts.total(), 'evaluation')}."
    if counts["infeasible"]:
        note += f" Infeasible: {counts['infeasible']:,}."
    if counts["failed"]:
        note += f" Failed or without a value, and marked at the top: {counts['failed']:,}."
    if step > 1:
        note += f" Of every {step:,}, the best and the first of each kind are drawn."
    if damaged:
        note += f" Left out {counted(len(damaged), 'damaged file')}."
    return note
