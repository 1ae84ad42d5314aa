"""From the results of all files to the rows that are stored."""

import json
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from lsgo import InputError
from lsgo_cluster._errors import StudyError
from lsgo_cluster._exchange.imports.checkpoints import SLACK
from lsgo_cluster._exchange.imports.headings import MEASURES, Hints
from lsgo_cluster._exchange.imports.problems import Problems
from lsgo_cluster._exchange.imports.results import OWNER, group_numbers, refusal, refuse_any, where_flag
from lsgo_cluster._spec.node import MAX_ENTRIES, MAX_TRIALS, Node
from lsgo_cluster._study import Entry
from lsgo_cluster._study.budgets import MAX_BUDGET, Budget
from lsgo_cluster._words import counted, listed

_ROUNDING = 5e-5  # of the minimum's size: MATLAB's csvwrite keeps five digits


def identified(results: pd.DataFrame, problems: Problems, hints: Hints) -> pd.DataFrame:
    """With the names that are stored, and with each result's problem as its `entry`."""
    names = results[["problem", "algorithm"]]
    if results["is_final"].sum() > MAX_TRIALS or names.nunique().max() > MAX_ENTRIES:
        raise StudyError(f"An import takes {MAX_TRIALS:,} runs, and {MAX_ENTRIES:,} problems and algorithms.")
    entries: dict[str, Entry] = {}
    found = []
    for first in results.drop_duplicates(OWNER).itertuples():
        try:
            entry = _problem_of(first, problems, hints)
            found.append((entry, entry.name, Node.of(first.algorithm, "the algorithm").name()))
        except (ValueError, InputError, StudyError) as error:
            raise refusal(first, str(error)) from None
        is_alike = entries.setdefault(entry.name, entry) == entry
        if not is_alike or hints.dimension not in (None, entry.settings["dimension"]):
            raise refusal(
                first,
                f'"{first.problem}" comes in several dimensions or instances. Choose one with --where, or '
                "import into a study that names each.",
            )
    results[["entry", "problem", "algorithm"]] = np.array(found, object)[group_numbers(results, OWNER)]
    return results


def _problem_of(result: Any, problems: Problems, hints: Hints) -> Entry:
    stated = {"dimension": hints.dimension} if hints.dimension else {}
    for key in ("dimension", "instance"):
        if pd.notna(getattr(result, key)):
            stated[key] = int(getattr(result, key))
    suite = result.suite if pd.notna(result.suite) else hints.suite
    return problems.find(Node.of(result.problem, "the problem").name(), suite, stated)


def budget_of(results: pd.DataFrame, hints: Hints, folder: Budget | None) -> tuple[Budget, bool]:
    """The runs' budget, and whether it is only assumed to be that of the folder."""
    ends = results[results["is_final"]]
    pairs = ends.dropna(subset="budget").drop_duplicates(["problem", "budget"])
    stated = [(each.entry, int(each.budget)) for each in pairs.itertuples()]
    budget = Budget.read(hints.budget) if hints.budget else Budget.common(stated)
    if stated and (budget is None or any(budget.on(problem) != count for problem, count in stated)):
        raise StudyError(
            "The runs' column of budgets holds several, or differs from --budget. Choose one with --where."
        )
    if budget and 1 <= budget.evaluations <= MAX_BUDGET:
        return budget, False
    if budget or folder is None:
        raise StudyError("Say how many evaluations a run was allowed, as in --budget 3e6 or --budget 1000*D.")
    shares = ends["evaluations"] / ends["entry"].map(folder.on)
    for algorithm, share in shares.groupby(ends["algorithm"]).max().items():
        if share < 1 - SLACK:
            raise StudyError(
                f'The runs of "{algorithm}" use at most {share:.0%} of the budget here, {folder}. Say with '
                "--budget what they were allowed."
            )
    return folder, bool(shares.isna().all())


def within_budget(results: pd.DataFrame, budget: Budget, notes: list[str]) -> pd.DataFrame:
    """With each run's `budget`. A run that went beyond it ends at its checkpoint there, if it has one."""
    allowed = results["entry"].map(budget.on)
    used = results["evaluations"].fillna(allowed)
    trace = results["is_final"].shift(fill_value=True).cumsum()
    went_beyond = used.groupby(trace).transform("last") > allowed * (1 + SLACK)
    is_cut = went_beyond & (used == allowed).groupby(trace).transform("any") & (used > allowed)
    results = results.assign(budget=allowed, evaluations=used, trace=trace)[~is_cut]
    results = results.assign(is_final=~results["trace"].duplicated(keep="last"))
    ends = results[results["is_final"]]
    refuse_any(
        ends[~ends["evaluations"].between(1, ends["budget"] * (1 + SLACK))],
        "this run has {evaluations:,.0f} evaluations, where the budget is {budget:,}.",
    )
    if cut := trace[is_cut].nunique():
        notes.append(f"{counted(cut, 'run')} went beyond {budget}. Their later rows are left out.")
    if short := (ends["evaluations"] < ends["budget"] * (1 - SLACK)).sum():
        notes.append(f"{counted(short, 'run')} ended before {budget}. Their last results count as final.")
    return results


def scored(results: pd.DataFrame, problems: Problems, hints: Hints) -> pd.DataFrame:
    """One problem's results with their `best_value`, `error`, `minimum` and `settings`."""
    problem = results["entry"].iloc[0]
    minimum = problems.minimum(problem)
    results = results.assign(minimum=minimum, settings=json.dumps(problem.settings))
    numbers = results[MEASURES]
    if hints.values:  # it says what a row's only number is
        as_told = numbers.max(axis=1).to_frame(hints.values).reindex(columns=MEASURES)
        numbers = as_told.mask(numbers.count(axis=1) > 1, numbers, axis=0)
    error = numbers["error"]
    value = numbers["value"].fillna(numbers["result"])
    if minimum is None:
        # For a benchmark with no known minimum, papers call the value an error.
        is_own = problem.settings.keys().isdisjoint(("benchmark", "compose", "minimum"))
        refuse_any(
            results[value.isna() & is_own],
            'this is an error, but no minimum is known for "{problem}". Give the spec a minimum, or add '
            "--values value to take the numbers as they are.",
        )
        return results.assign(best_value=value.fillna(error), error=np.nan, minimum=np.nan)
    refuse_any(
        results[error.isna() & numbers["value"].isna() & (minimum != 0)],
        'the minimum of "{problem}" is {minimum:g}, so it matters whether these are errors or values. Add '
        "--values error or --values value.",
    )
    error = error.mask(error.isna() & (value == np.inf), np.inf)  # it stands for a run that found nothing
    value = (minimum + problem.sign * error).fillna(value)
    error = error.fillna(problem.sign * (value - minimum))
    is_below = (error < 0) & ~(results["violation"] > 0)  # only an infeasible run can be
    refuse_any(
        results[is_below & (error < -max(1e-9, _ROUNDING * abs(minimum)))],
        'this result would lie below the minimum of "{problem}", {minimum:g}. Is it a logarithm, or from '
        "another function? --values says whether it is an error or a value.",
    )
    return results.assign(best_value=value.mask(is_below, minimum), error=error.mask(is_below, 0.0))


def stored_rows(results: pd.DataFrame) -> pd.DataFrame:
    """A row for each of one problem's runs, which holds its checkpoints."""
    checkpoints = defaultdict(list)
    for each in results[~results["is_final"]].itertuples():
        violation = [each.violation] if pd.notna(each.violation) else []
        checkpoints[each.trace].append([int(each.evaluations), each.best_value, each.error, *violation])
    runs = results[results["is_final"]]
    numbers = [_run_numbers(sample) for _, sample in runs.groupby("algorithm")]
    return runs.assign(
        run=pd.concat(numbers),
        evaluations=runs[["evaluations", "budget"]].min(axis=1).astype("int64"),
        checkpoints=[json.dumps(checkpoints.get(trace, [])) for trace in runs["trace"]],
    )


def _run_numbers(sample: pd.DataFrame) -> pd.Series:
    """The file's own numbers, counted from 1. Other labels, such as seeds, give way to the rows' order."""
    digits = sample["run"].str.extract(r"^\D*([0-9]{1,6})(?:\.0*)?\D*$", expand=False)
    are_numbered = digits.notna().all()
    labels = digits.astype(int) if are_numbered else sample["run"]
    for label in labels[labels.duplicated()]:
        first, second, *_ = sample[labels == label].itertuples()
        what = "the mean" if first.quoted_runs else f"run {label}"
        raise refusal(
            second,
            f'{what} of "{first.algorithm}" on {first.problem} comes twice, first at '
            f"{first.table.sheet.place(first.line)}. {_how_to_part(first, second, sample)}",
        )
    if not are_numbered:
        return pd.Series(range(1, len(sample) + 1), sample.index)
    return labels + (labels.min() == 0)


def _how_to_part(first: Any, second: Any, sample: pd.DataFrame) -> str:
    """Advice on two results that claim to be the same run's."""
    table, layout = first.table, first.layout
    if table is not second.table:
        return "Choose a sheet with --sheet, or give the runs different numbers or algorithms."
    own = sample[sample["table"] == table]
    for at in layout.details:
        cells = table.cells[at]
        kinds = cells[own["line"]].unique()
        # A column such as the time taken differs in nearly every row, and so would choose just one run.
        if cells[first.line] != cells[second.line] and len(kinds) <= max(2, len(own) / 2):
            return f"Choose one of {listed(kinds)}, as in {where_flag(table, at, first.line)}."
    if first.evaluations != second.evaluations:
        last = own.at[own["evaluations"].idxmax(), "line"]
        return f"Choose the runs' end with {where_flag(table, layout.labels['evaluations'], last)}."
    if first.quoted_runs:
        return "Remove one, or give each its own problem or algorithm."
    return (
        "Remove one, or give each its own run, problem or algorithm. If they are checkpoints of one run, add "
        "--checkpoints all, or --checkpoints N if only the first N are."
    )
