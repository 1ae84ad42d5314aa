"""`--budget`: the frame as it would be had the runs ended at an earlier budget."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lsgo_cluster._errors import StudyError
from lsgo_cluster._report.frame.rows import having, made_elsewhere, stacked
from lsgo_cluster._store.imported import imported_at
from lsgo_cluster._study import Entry
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._words import listed

# Each column that holds the last record of a trace, and that trace.
_TRACES = {
    "evaluations": "trace_evaluations",
    "best_value": "trace_values",
    "seconds": "trace_seconds",
    "cpu_seconds": "trace_cpu_seconds",
}


class Cut(NamedTuple):
    budget: Budget
    is_exact: bool  # whether every trace has a record there
    cautions: list[str]


def at_budget(rows: pd.DataFrame, asked: Budget) -> tuple[pd.DataFrame, Cut | None]:
    """The rows as they were at `asked`, with no `Cut` if that is their whole budget."""
    runs = having(rows, kind="optimization")
    counts = runs["problem_entry"].map(asked.on).astype(float)
    if any(runs["budget"] < counts):
        run = runs[runs["budget"] < counts].iloc[0]
        raise StudyError(
            f"A budget of {asked} is beyond that of {run.folder}, which has {Budget(int(run.budget))} on "
            f"{run.problem}. Give a --budget that is no larger."
        )
    if all(runs["budget"] == counts):
        return rows, None
    own = having(rows, origin="trial")
    imported = made_elsewhere(rows)
    cut = _place_to_cut(own, imported, asked)
    kept = imported_at(imported, cut.budget)
    if kept.empty and own["trace_values"].isna().all():
        raise StudyError(
            f"There is nothing to report at {asked}: no trial has finished, and imported runs have no "
            "value there. Leave out --budget."
        )
    if any(entry.has_limits for entry in own["problem_entry"]):
        cut.cautions.append(
            "Traces hold no violations, so runs that were not yet feasible tie for last place."
        )
    if left_out := sorted(set(imported["name"]) - set(kept["name"])):
        cut.cautions.append(
            f"Imported runs have only their final values, which leaves out {listed(left_out)}."
        )
    ended = [_ended(row, cut.budget) for row in own.to_dict("records")]
    return stacked([pd.DataFrame(ended), kept]), cut


def _place_to_cut(own: pd.DataFrame, imported: pd.DataFrame, asked: Budget) -> Cut:
    """The budget moves to the count that the traces hold, unless imported runs have the very one asked."""
    plans = (
        "The runs were given a larger budget, and are compared as if they had ended early. An algorithm that "
        "plans by its budget can do better when it is given the smaller one."
    )
    records = _last_records(own.dropna(subset="trace_values"), asked)
    gap = max((1 - count / asked.on(problem) for problem, count in records), default=0)
    if gap == 0:
        return Cut(asked, True, [plans])
    recorded = Budget.common(records)
    if recorded and imported_at(imported, asked).empty:
        moved = f"The stored traces have no record at {asked}. The last one before is at {recorded}."
        return Cut(recorded, True, [plans, moved])
    uneven = (
        f"Not every stored trace has a record at {asked}. Those runs end at their last record before it, "
        f"up to {gap:.1%} earlier."
    )
    return Cut(asked, False, [plans, uneven])


def _last_records(trials: pd.DataFrame, budget: Budget) -> list[tuple[Entry, int]]:
    """For each run that went as far as the budget, its problem and its last recorded count within it."""
    records = []
    for trial in trials.itertuples():
        end = budget.on(trial.problem_entry)
        if trial.evaluations >= end:
            counts = trial.trace_evaluations
            records.append((trial.problem_entry, int(counts[counts <= end].max())))
    return records


def _ended(row: dict[str, Any], budget: Budget) -> dict[str, Any]:
    """One trial, cut off at its last record within the budget."""
    problem = row["problem_entry"]
    row = row | {"budget": budget.on(problem)}
    if row["kind"] == "grouping" or row["state"] != "finished" or row["evaluations"] <= row["budget"]:
        return row
    is_within = row["trace_evaluations"] <= row["budget"]
    for final, trace in _TRACES.items():
        row[final] = np.nan
        if isinstance(row[trace], np.ndarray):  # an earlier release stored no times with a trace
            row[trace] = row[trace][is_within]
            row[final] = row[trace][-1]
    is_feasible = (
        problem.sign * row["best_value"] < np.inf
    )  # a trace holds no violation, only that there is one
    return row | {
        "error": problem.sign * (row["best_value"] - row["minimum"]),
        "violation": 0.0 if is_feasible else np.inf,
        "grouping_evaluations": min(row["grouping_evaluations"], row["evaluations"]),
        "grouping_cut_short": row["grouping_evaluations"] > row["evaluations"],
        "stopped": "budget",
        "objective_cpu_seconds": np.nan,  # it is known only at the end, like the groups' costs
        "group_members": [],
        "group_evaluations": [],
    }
