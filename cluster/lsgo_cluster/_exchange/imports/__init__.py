"""Runs that were made elsewhere: sheets -> a table and its layout -> records -> runs -> stored rows."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from lsgo import InputError
from lsgo_cluster._errors import StudyError
from lsgo_cluster._exchange.imports.headings import Hints
from lsgo_cluster._exchange.imports.problems import Problems
from lsgo_cluster._exchange.imports.progress import runs_of
from lsgo_cluster._exchange.imports.records import read_records
from lsgo_cluster._exchange.imports.runs import budget_of, ended_at, rows_of, samples_of
from lsgo_cluster._exchange.imports.summaries import read_summaries
from lsgo_cluster._spec.node import MAX_TRIALS
from lsgo_cluster._store import Location, open_location, read_results
from lsgo_cluster._store.format import files_in, read_manifest, write_manifest
from lsgo_cluster._store.imported import SCHEMA, imported_problems, read_imported, write_imported
from lsgo_cluster._study import Study
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._tables.sheets import MAX_CELLS, Limits, read_sheets
from lsgo_cluster._words import counted, listed

_RUN = ["problem", "run"]
_MAX_BYTES = 50_000_000


def import_runs(
    files: Sequence[str | Path], out: str | Path, hints: Hints, notify: Callable[[str], None]
) -> None:
    """Add the files' runs to the folder `out`: all of them, or none if anything is in doubt."""
    location = open_location(out)
    stored = read_results(out) if read_manifest(location) or files_in(location, "trials") else None
    study = stored.study if stored else Study("imported", (), (), (), runs=1, budget=Budget(1), seed=0)
    earlier = imported_problems(stored.imported) if stored else []
    known = {entry.name: entry for entry in (*(entry for entry, _ in earlier), *study.problems)}
    minima = dict(stored.trials[["problem", "minimum"]].dropna().to_numpy()) if stored else {}
    problems = Problems(list(known.values()), minima, closed=bool(study.problems))

    def is_problem(text: str) -> bool:
        return problems.is_name(hints.rename.get(text, text))

    notes: list[str] = []
    limits = Limits(
        _MAX_BYTES, MAX_CELLS if hints.where else MAX_TRIALS, "Import only each run's final result."
    )
    records = []
    for file in files:
        for sheet in read_sheets(Path(file).expanduser(), limits, hints.sheets, hints.decimal):
            if sheet.hidden:
                notes.append(f"{sheet.place()} is hidden, and is left out. To read it, name it with --sheet.")
            elif hints.summary:
                records += read_summaries(sheet, hints, is_problem, notes)
            else:
                records += runs_of(read_records(sheet, hints, is_problem, notes), hints, notes)
    if not records and hints.summary:
        raise StudyError(
            f"{listed(map(str, files))}: there are no means. Give the table headings such as "
            "problem,algorithm,mean,std."
        )
    if not records:
        raise StudyError(
            f"{listed(map(str, files))}: there are no results of single runs. To quote means and "
            "deviations, add --summary and their number of runs, as in --runs 25."
        )
    samples = samples_of(records, problems, hints)
    folder_budget = study.budget if study.algorithms else Budget.common(earlier)
    budget, assumed = budget_of(samples, hints, folder_budget)
    if folder_budget and any(budget.on(problem) != folder_budget.on(problem) for problem, _, _ in samples):
        raise StudyError(
            f"These runs had {budget}, but the budget in {location} is {folder_budget}. Import them into a "
            f"folder of their own, and compare the two with lsgo report --budget."
        )
    samples = ended_at(budget, samples, notes)
    try:
        least = {problem.name: problems.minimum(problem) for problem, _, _ in samples}
    except InputError as error:
        raise StudyError(str(error)) from None
    rows = [
        row | {"budget_assumed": assumed}
        for sample in samples
        for row in rows_of(sample, least[sample[0].name], budget.on(sample[0]), hints)
    ]
    runs = pd.DataFrame(rows, columns=SCHEMA.names)
    with location.claim(notify):
        current = read_manifest(location)
        own = [entry.name for entry in (*study.algorithms, *(current or study).algorithms)]
        for algorithm, merged in _merged(location, runs, own, hints.replace).items():
            write_imported(location, algorithm, merged)
        if current is None:
            write_manifest(location, study)
    if assumed:
        notes.append(f"No budget was given, so the runs are taken to have had {budget}.")
    if not hints.summary and (exact := int(((runs["error"] == 0) & (runs["minimum"] != 0)).sum())):
        notes.append(
            f"The error of {counted(exact, 'run')} is 0, which reaches every target. If rounded values hide "
            "small errors, import the errors themselves with --replace."
        )
    for line in (*notes, *_describe(runs)):
        notify(line)


def _merged(location: Location, runs: pd.DataFrame, own: list[str], replace: bool) -> dict[str, pd.DataFrame]:
    """For each algorithm of `runs`, all that it is to have."""
    stored = read_imported(location, []).to_pandas()
    spellings = {name.casefold(): name for name in stored["algorithm"]}
    merged = {}
    for name, new in runs.groupby("algorithm", sort=False):
        if name.casefold() in map(str.casefold, own):
            raise StudyError(
                f'{location} has an algorithm of its own named "{name}", and imported runs never replace '
                f"or join its trials. Give them another name, as in --rename '{name}={name}-theirs'."
            )
        if (other := spellings.setdefault(name.casefold(), name)) != name:
            raise StudyError(
                f'"{name}" and "{other}" differ only in letter case. If they are one algorithm, add --rename '
                f"'{name}={other}'; if not, give one another name."
            )
        old = stored[stored["algorithm"] == name]
        old = old[~old["problem"].isin(new["problem"])] if replace else old
        if len(old) and old["quoted_runs"].any() != new["quoted_runs"].any():
            raise StudyError(
                f'"{name}" cannot have both single runs and quoted means. Add --replace to drop what it had '
                f"on these problems, or keep both with --rename '{name}={name}-2'."
            )
        both = old.merge(new, on=_RUN).fillna({"std_x": -1, "std_y": -1})
        results = [both[[f"best_value_{side}", f"std_{side}", f"quoted_runs_{side}"]] for side in "xy"]
        for run in both[(results[0].to_numpy() != results[1].to_numpy()).any(axis=1)].itertuples():
            what = "The mean" if run.quoted_runs_x else f"Run {run.run}"
            raise StudyError(
                f'{what} of "{name}" on {run.problem} was imported before, from {run.source_x}, '
                f"with another result. Add --replace to drop the earlier runs on these problems, or "
                f"--rename to keep both."
            )
        merged[name] = pd.concat([old, new] if len(old) else [new]).drop_duplicates(_RUN, keep="last")
    return merged


def _describe(runs: pd.DataFrame) -> list[str]:
    lines, is_quoted = [], runs["quoted_runs"].any()
    for name, own in runs.groupby("algorithm", sort=False):
        sizes = own.groupby("problem", sort=False)["quoted_runs"].agg("sum" if is_quoted else "size")
        least, most = int(sizes.min()), int(sizes.max())
        each = "the mean of " * bool(is_quoted) + f"{least} to " * (least < most) + counted(most, "run")
        lines.append(f'Imported "{name}": {each} on {"each of " * (len(sizes) > 1)}{listed(sizes.index)}.')
    if not is_quoted and not runs.duplicated(["problem", "algorithm"]).any():
        lines.append("There is one result for each problem. If these are means, import them with --summary.")
    return lines
