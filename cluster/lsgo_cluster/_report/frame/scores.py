"""Sign, feasibility and origin, settled once as columns.

A score is the better the lower it is. It is an error where the minimum is known, and elsewhere a value,
negated if it is maximised. A run that has no value, or that breaks a limit, scores infinity. Every test and
rank works on scores.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lsgo_cluster._report.frame.rows import facts_of, having, made_elsewhere
from lsgo_cluster._report.statistics import quartiles, rounding

_EARLY = 0.05  # the share of a search, after its grouping, whose scores may be off a figure's axis


class HittingTimes(NamedTuple):
    """The counts of evaluations between which each target was reached. Both are infinite if it was missed."""

    earliest: np.ndarray
    latest: np.ndarray


def scored(rows: pd.DataFrame, equal_below: float | None) -> pd.DataFrame:
    """With the columns that the package's docstring lists, from `dimension` on."""
    rows = _with_facts_of_problems(rows)
    is_imported = rows["origin"] != "trial"
    # In an imported file, an infinity stands for a run that found nothing, even if the goal is maximised.
    is_worst = rows["direction"] * rows["best_value"] == np.inf
    found_nothing = is_imported & (is_worst | (rows["best_value"] == np.inf))
    values = rows["best_value"].mask(found_nothing, rows["direction"] * np.inf)
    errors = rows["error"].mask(found_nothing).fillna(rows["direction"] * (values - rows["minimum"]))
    violations = rows["violation"].mask(found_nothing, np.inf).where(rows["has_limits"]).fillna(0.0)
    scores = errors.where(rows["has_minimum"], rows["direction"] * values)
    measured = scores.mask(violations > 0).fillna(np.inf)
    return rows.assign(
        best_value=values,
        error=errors,
        states_violation=rows["violation"].notna(),
        violation=violations,
        measured=measured,
        zero_below=np.where(rows["has_minimum"], equal_below or np.nan, np.nan),
        score=lambda frame: levelled(measured, frame["zero_below"]),
    )


def levelled(errors: Any, zero_below: Any) -> np.ndarray:
    """Errors under the threshold become 0, as in the CEC competitions. -inf is no success, and stays."""
    return np.where((errors > -np.inf) & (errors < zero_below), 0.0, errors)


def shown(scores: Any, sign: Any) -> Any:
    """Scores as the user reads them, or the reverse. Zero is never negative."""
    return sign * scores + 0.0


def trace_of(run: Any) -> tuple[np.ndarray, np.ndarray]:
    """A run's recorded counts of evaluations, and its best score at each, as it was measured.

    An imported run has only its last.
    """
    if run.origin != "trial":
        return np.array([run.evaluations]), np.array([run.measured])
    counts = run.trace_evaluations
    scores = run.direction * (run.trace_values - (run.minimum if run.has_minimum else 0.0))
    scores = np.where(np.isnan(scores), np.inf, scores)
    return counts, np.where(counts >= run.evaluations, run.measured, scores)


def score_after(run: Any, evaluations: np.ndarray) -> np.ndarray:
    """A run's best score after each of these counts. One that has ended keeps its final score."""
    counts, scores = trace_of(run)
    so_far = np.append(np.inf, scores)[np.searchsorted(counts, evaluations, side="right")]
    return levelled(np.where(evaluations >= run.evaluations, run.measured, so_far), run.zero_below)


def curve(
    run: Any, x: np.ndarray, scores: list[np.ndarray], opening: str, grouping_ends: int = 0
) -> pd.DataFrame:
    """The table for a chart of `Lines`, from the scores that each run of one sample has at `x`.

    It starts where the `opening` quartile is first finite, unless it never is.
    """
    found = pd.DataFrame(quartiles(scores))
    start = np.argmax(found[opening] < np.inf)
    in_focus = x >= grouping_ends + _EARLY * (x[-1] - grouping_ends)
    table = shown(found, run.sign).assign(
        x=x, grouping_ends=grouping_ends, in_focus=in_focus, **facts_of(run)
    )
    return table.iloc[start:]


def hitting_times(run: Any, targets: np.ndarray) -> HittingTimes:
    """When a run reached each of these scores, as they were measured."""
    counts, scores = trace_of(run)
    targets = targets + rounding(targets, run.minimum)
    record = np.searchsorted(-np.minimum.accumulate(scores), -targets, side="left")
    earliest = np.concatenate([[1], counts[:-1] + 1, [np.inf]])
    return HittingTimes(earliest[record], np.append(counts, np.inf)[record])


def _with_facts_of_problems(rows: pd.DataFrame) -> pd.DataFrame:
    """A problem has a minimum if all its results do, and limits also if an imported run says so."""
    entries = rows["problem_entry"]
    directions = np.array([entry.sign for entry in entries])
    # A study may have learnt the minimum since its runs were imported.
    minima = rows["minimum"].fillna(
        pd.Series([e.settings.get("minimum") for e in entries], rows.index, float)
    )
    lacking = having(rows[minima.isna()], kind="optimization", state="finished")["problem"]
    has_minimum = ~rows["problem"].isin(lacking)
    stated = made_elsewhere(rows).dropna(subset="violation")["problem"]
    return rows.assign(
        dimension=[entry.settings.get("dimension") for entry in entries],
        direction=directions,
        has_limits=rows["problem"].isin(stated) | np.array([entry.has_limits for entry in entries], bool),
        minimum=minima.where(has_minimum),
        has_minimum=has_minimum,
        sign=np.where(has_minimum, 1, directions),
    )
