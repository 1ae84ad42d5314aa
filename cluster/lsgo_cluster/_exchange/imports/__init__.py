"""Runs that were made elsewhere: files -> a frame with a row for each result -> stored runs."""

import functools
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from lsgo import InputError
from lsgo_cluster._errors import StudyError
from lsgo_cluster._exchange.imports.headings import Hints, role_of
from lsgo_cluster._exchange.imports.problems import Problems
from lsgo_cluster._exchange.imports.runs import budget_of, identified, scored, stored_rows, within_budget
from lsgo_cluster._exchange.imports.single_runs import read_runs
from lsgo_cluster._exchange.imports.summaries import read_summaries
from lsgo_cluster._spec.node import MAX_TRIALS
from lsgo_cluster._store import Location, open_location, read_results
from lsgo_cluster._store.format import files_in, read_manifest, write_manifest
from lsgo_cluster._store.imported import SCHEMA, imported_problems, read_imported, write_imported
from lsgo_cluster._study import Study
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._tables.sheets import MAX_CELLS, Limits, read_sheets
from lsgo_cluster._words import as_typed, counted, listed, say

_RUN = ["problem", "run"]
_RESULT = ["best_value", "violation", "std", "quoted_runs"]
_MAX_BYTES = 50_000_000


def import_runs(files: list[str], out: str, hints: Hints) -> None:
    """Add the files' runs to the folder `out`: all of them, or none if anything is in doubt."""
    location = open_location(out)
    study, problems, folder_budget = _folder(out, location)
    notes: list[str] = []
    results = identified(_read(files, problems, hints, notes), problems, hints)
    budget, is_assumed = budget_of(results, hints, folder_budget)
    if folder_budget and any(budget.on(entry) != folder_budget.on(entry) for entry in results["entry"]):
        raise StudyError(
            f"These runs had {budget}, but the budget in {location} is {folder_budget}. Import them into a "
            f"folder of their own, and compare the two with lsgo report --budget."
        )
    if is_assumed:
        notes.append(f"No budget was given, so the runs are taken to have had {budget}.")
    by_problem = within_budget(results, budget, notes).groupby("problem", sort=False)
    try:
        scores = [scored(own, problems, hints) for _, own in by_problem]
    except InputError as error:
        raise StudyError(str(error)) from None
    runs = pd.concat(map(stored_rows, scores)).assign(budget_assumed=is_assumed)[SCHEMA.names]

    with location.claim(say):
        current = read_manifest(location)
        own = [entry.name for entry in (*study.algorithms, *(current or study).algorithms)]
        for algorithm, merged in _merged(location, runs, own, hints.replace).items():
            write_imported(location, algorithm, merged)
        if current is None:
            write_manifest(location, study)
    for line in (*notes, *_describe(runs, hints)):
        say(line)


def _folder(out: str, location: Location) -> tuple[Study, Problems, Budget | None]:
    """The folder's study, the problems that it knows, and its budget."""
    if not (read_manifest(location) or files_in(location, "trials")):
        return (
            Study("imported", (), (), (), runs=1, budget=Budget(1), seed=0),
            Problems([], {}, closed=False),
            None,
        )
    stored = read_results(out)
    study = stored.study
    earlier = imported_problems(stored.imported)
    known = {entry.name: entry for entry in (*(entry for entry, _ in earlier), *study.problems)}
    minima = dict(stored.trials[["problem", "minimum"]].dropna().to_numpy())
    budget = study.budget if study.algorithms else Budget.common(earlier)
    return study, Problems(list(known.values()), minima, closed=bool(study.problems)), budget


def _read(files: list[str], problems: Problems, hints: Hints, notes: list[str]) -> pd.DataFrame:
    """The results on all sheets."""

    @functools.cache
    def role(text: str) -> str:
        return "one problem" if problems.is_name(hints.rename.get(text, text)) else role_of(text)

    limits = Limits(
        _MAX_BYTES, MAX_CELLS if hints.where else MAX_TRIALS, "Import only each run's final result."
    )
    read = read_summaries if hints.summary else read_runs
    frames = [
        read(sheet, hints, role, notes)
        for file in files
        for sheet in read_sheets(Path(file).expanduser(), limits, hints.sheets, hints.decimal)
    ]
    if any(map(len, frames)):
        return pd.concat(filter(len, frames), ignore_index=True)
    names = listed(files)
    if hints.summary:
        raise StudyError(
            f"{names}: there are no means. Give the table headings such as problem,algorithm,mean,std."
        )
    raise StudyError(
        f"{names}: there are no results of single runs. To quote means and deviations, add --summary and "
        "their number of runs, as in --runs 25."
    )


def _merged(location: Location, runs: pd.DataFrame, own: list[str], replace: bool) -> dict[str, pd.DataFrame]:
    """For each algorithm of `runs`, all that it is to have."""
    stored = read_imported(location, []).to_pandas()
    spellings = {name.casefold(): name for name in stored["algorithm"].unique()}
    merged = {}
    for name, new in runs.groupby("algorithm", sort=False):
        if name.casefold() in map(str.casefold, own):
            raise StudyError(
                f'{location} has an algorithm of its own named "{name}", and imported runs never replace '
                f"or join its trials. Give them another name, as in {_renaming(name, f'{name}-theirs')}."
            )
        other = spellings.setdefault(name.casefold(), name)
        if other != name:
            raise StudyError(
                f'"{name}" and "{other}" differ only in letter case. If they are one algorithm, add '
                f"{_renaming(name, other)}; if not, give one another name."
            )
        old = stored[stored["algorithm"] == name]
        if replace:
            old = old[~old["problem"].isin(new["problem"])]
        merged[name] = _joined(old, new, name) if len(old) else new
    return merged


def _renaming(old: str, new: str) -> str:
    return "--rename " + as_typed(f"{old}={new}")


def _joined(old: pd.DataFrame, new: pd.DataFrame, name: str) -> pd.DataFrame:
    """One algorithm's earlier runs and its new ones, if they agree."""
    if old["quoted_runs"].any() != new["quoted_runs"].any():
        raise StudyError(
            f'"{name}" cannot have both single runs and quoted means. Add --replace to drop what it had on '
            f"these problems, or keep both with {_renaming(name, f'{name}-2')}."
        )
    both = pd.concat([old, new], ignore_index=True)
    distinct = both.fillna({"violation": 0}).drop_duplicates([*_RUN, *_RESULT])
    for run in distinct[distinct.duplicated(_RUN, keep="last")].itertuples():
        what = "The mean" if run.quoted_runs else f"Run {run.run}"
        raise StudyError(
            f'{what} of "{name}" on {run.problem} was imported before, from {run.source}, with another '
            "result. Add --replace to drop the earlier runs on these problems, or --rename to keep both."
        )
    return both.drop_duplicates(_RUN, keep="last")


def _describe(runs: pd.DataFrame, hints: Hints) -> Iterator[str]:
    """What was imported, and what about it the user should check."""
    exact = ((runs["error"] == 0) & (runs["minimum"] != 0)).sum()
    if exact and not hints.summary:
        yield (
            f"The error of {counted(exact, 'run')} is 0, which reaches every target. If rounded values hide "
            "small errors, import the errors themselves with --replace."
        )
    if infeasible := (runs["violation"] > 0).sum():
        yield f"{counted(infeasible, 'run')} ended infeasible, and will rank behind the feasible ones."
    for name, own in runs.groupby("algorithm", sort=False):
        sizes = own["quoted_runs"].clip(lower=1).groupby(own["problem"], sort=False).sum()
        each = counted(sizes.max(), "run")
        if sizes.min() < sizes.max():
            each = f"{sizes.min()} to {each}"
        if hints.summary:
            each = f"the mean of {each}"
        on = "on each of" if len(sizes) > 1 else "on"
        yield f'Imported "{name}": {each} {on} {listed(sizes.index)}.'
    if not hints.summary and not runs.duplicated(["problem", "algorithm"]).any():
        yield "There is one result for each problem. If these are means, import them with --summary."
