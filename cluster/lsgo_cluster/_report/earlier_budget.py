"""Stored studies as they would be had their runs ended at an earlier budget."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store import Results
from lsgo_cluster._store.imported import imported_at, imported_problems
from lsgo_cluster._study import Entry
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._words import listed


@dataclass(frozen=True)
class Cut:
    exact: bool  # whether every trace has a record at the budget
    cautions: list[str]


def cut_studies(studies: Mapping[str, Results], asked: Budget) -> tuple[dict[str, Results], Cut | None]:
    """The studies, keyed by where they are stored, with no `Cut` if `asked` is their whole budget."""
    longer = [place for place, results in studies.items() if _has_larger_budget(results, asked, place)]
    if not longer:
        return dict(studies), None
    recorded = [pair for results in studies.values() for pair in _last_records(results, asked)]
    # The budget moves to the count that traces hold, unless imported runs have the very one that is asked.
    imported_at_asked = any(len(imported_at(results.imported, asked)) for results in studies.values())
    common = None if imported_at_asked else Budget.common(recorded)
    on_record = all(count == asked.on(problem) for problem, count in recorded)
    budget = asked if on_record or common is None else common
    cut = {place: _cut(results, budget) for place, results in studies.items()}
    if not any(len(results.trials) + len(results.imported) for results in cut.values()):
        raise StudyError(
            f"There is nothing to report at {asked}: no trial has finished, and imported runs have no "
            "value there. Leave out --budget."
        )
    cautions = [
        "The runs were given a larger budget, and are compared as if they had ended early. An algorithm that "
        "plans by its budget can do better when it is given the smaller one."
    ]
    if budget != asked:
        cautions.append(f"The stored traces have no record at {asked}. The last one before is at {budget}.")
    elif not on_record:
        gap = max(1 - count / asked.on(problem) for problem, count in recorded)
        cautions.append(
            f"Not every stored trace has a record at {asked}. Those runs end at their last record before "
            f"it, up to {gap:.1%} earlier."
        )
    if any(entry.has_limits for results in studies.values() for entry in results.study.problems):
        cautions.append("Traces hold no violations, so runs that were not yet feasible tie for last place.")
    if names := [name for place in cut for name in _imports_left_out(studies[place], cut[place])]:
        cautions.append(f"Imported runs have only their final values, which leaves out {listed(names)}.")
    return cut, Cut(on_record or common is not None, cautions)


def _has_larger_budget(results: Results, asked: Budget, place: str) -> bool:
    study = results.study
    budgets = [(entry, study.budget.on(entry)) for entry in study.problems if study.algorithms]
    budgets += imported_problems(results.imported)
    for problem, count in budgets:
        if count < asked.on(problem):
            raise StudyError(
                f"A budget of {asked} is beyond that of {place}, which has {Budget(count)} on "
                f"{problem.name}. Give a --budget that is no larger."
            )
    return any(count > asked.on(problem) for problem, count in budgets)


def _last_records(results: Results, budget: Budget) -> list[tuple[Any, int]]:
    """For each run that went as far as the budget, its problem and its last recorded count within it."""
    problems = {entry.name: entry for entry in results.study.problems}
    records = []
    for trial in results.trials.itertuples():
        count = budget.on(problems[trial.problem])
        if trial.evaluations >= count:
            counts = trial.trace_evaluations
            records.append((problems[trial.problem], int(counts[counts <= count].max())))
    return records


def _cut(results: Results, budget: Budget) -> Results:
    problems = {entry.name: entry for entry in results.study.problems}
    rows = [_ended(row, problems[row["problem"]], budget) for row in results.trials.to_dict("records")]
    trials = pd.DataFrame(rows).astype(results.trials.dtypes) if rows else results.trials
    imported = imported_at(results.imported, budget)
    study = replace(results.study, budget=budget)
    return replace(results, study=study, trials=trials, imported=imported)


def _ended(row: dict[str, Any], problem: Entry, budget: Budget) -> dict[str, Any]:
    count = budget.on(problem)
    if row["evaluations"] <= count:
        return row
    kept = row["trace_evaluations"] <= count
    counts, values = row["trace_evaluations"][kept], row["trace_values"][kept]
    is_feasible = problem.sign * values[-1] < np.inf  # a trace holds no violation, only that there is one
    return row | {
        "best_value": values[-1],
        "error": problem.sign * (values[-1] - row["minimum"]),
        "feasible": is_feasible,
        "violation": 0.0 if is_feasible else np.inf,
        "details": None,
        "evaluations": counts[-1],
        "grouping_evaluations": min(row["grouping_evaluations"], counts[-1]),
        "grouping_cut_short": row["grouping_evaluations"] > counts[-1],
        "stopped": "budget",
        "seconds": np.nan,
        "best_x": None,
        "group_members": [],  # their costs are known only at the end
        "group_evaluations": [],
        "trace_evaluations": counts,
        "trace_values": values,
    }


def _imports_left_out(whole: Results, cut: Results) -> list[str]:
    return sorted(set(whole.imported["algorithm"]) - set(cut.imported["algorithm"]))
