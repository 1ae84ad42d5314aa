"""What a report rests on: the runs of one stored study or of several, with their imported runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from lsgo_cluster._errors import StudyError
from lsgo_cluster._report.earlier_budget import Cut, cut_studies
from lsgo_cluster._report.selection import Names, entries_named, on_problems, select
from lsgo_cluster._store import Results, open_location, read_results
from lsgo_cluster._store.imported import FOLDER, differences, imported_problems, with_minima
from lsgo_cluster._study import Entry, Study
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._words import listed

IMPORTED_MARK, QUOTED_MARK = " (imported)", " (quoted)"
TRIAL = ["problem", "algorithm", "run"]


@dataclass(frozen=True)
class ReportData:
    study: Study
    trials: pd.DataFrame  # made here
    imported: pd.DataFrame  # made elsewhere, under marked names that `study` lists among its algorithms
    groupings: pd.DataFrame
    failures: pd.DataFrame
    damaged: list[str]
    # By the name of an algorithm or grouping method, since combined studies may differ in both.
    planned_runs: dict[str, int]
    seeds: dict[str, int]
    unplanned: frozenset[str] = frozenset()  # problems that only imported runs have
    cut: Cut | None = None  # set if the budget is an earlier one than the runs had

    @classmethod
    def of(cls, results: Results) -> "ReportData":
        """Without the imported runs."""
        study = results.study
        runs = {entry.name: 1 for entry in study.groupings}
        runs |= {entry.name: study.runs for entry in study.algorithms}
        seeds = dict.fromkeys(runs, study.seed)
        tables = (results.trials, results.imported[:0], results.groupings, results.failures)
        return cls(study, *tables, list(results.damaged), runs, seeds)

    @property
    def budget_in_words(self) -> str:
        return "at most " * bool(self.cut and not self.cut.exact) + str(self.study.budget)

    @property
    def runs(self) -> pd.DataFrame:
        """The trials and the imported runs, whose trace is their one known point."""
        imported = self.imported[self.imported["quoted_runs"] == 0]
        if imported.empty:
            return self.trials
        # An infinity stands for a run that found nothing, even if the goal is maximised.
        signs = imported["problem"].map({entry.name: entry.sign for entry in self.study.problems})
        is_empty = imported["best_value"] == math.inf
        is_empty |= (signs < 0) & (imported["best_value"] == -math.inf)
        imported = imported.assign(
            best_value=imported["best_value"].mask(is_empty, signs * math.inf),
            error=imported["error"].mask(is_empty & imported["minimum"].notna(), math.inf),
            violation=np.where(is_empty, math.inf, 0.0),
        )
        imported = imported.assign(
            trace_evaluations=list(imported[["evaluations"]].to_numpy()),
            trace_values=list(imported[["best_value"]].to_numpy()),
            grouping_evaluations=0,
        )
        return pd.concat([self.trials, imported], ignore_index=True)

    @property
    def quoted(self) -> pd.DataFrame:
        """The imported rows that are a paper's means, and no runs."""
        return self.imported[self.imported["quoted_runs"] > 0]

    def without_imported(self) -> "ReportData":
        names = set(self.imported["algorithm"])
        study = replace(
            self.study,
            problems=tuple(entry for entry in self.study.problems if entry.name not in self.unplanned),
            algorithms=tuple(entry for entry in self.study.algorithms if entry.name not in names),
        )
        return replace(self, study=study, imported=self.imported[:0])

    def of_algorithms(self, wanted: Names) -> "ReportData":
        """Without the other algorithms. The grouping experiment stays."""
        names = select(wanted, [entry.name for entry in self.study.algorithms], "algorithm")
        failures = self.failures
        return replace(
            self,
            study=replace(self.study, algorithms=entries_named(self.study.algorithms, names)),
            trials=self.trials[self.trials["algorithm"].isin(names)],
            imported=self.imported[self.imported["algorithm"].isin(names)],
            failures=failures[failures["algorithm"].isin(names) | (failures["kind"] == "grouping")],
        )

    def groupings_of(self, study: Study) -> "ReportData":
        """What there is for a study that has no algorithms."""
        asked = self.groupings["problem"].isin([entry.name for entry in study.problems])
        no_runs = {"trials": self.trials[:0], "imported": self.imported[:0]}
        return replace(self, study=study, groupings=self.groupings[asked], **no_runs)


def without_mark(name: str) -> str:
    return name.removesuffix(IMPORTED_MARK if name.endswith(IMPORTED_MARK) else QUOTED_MARK)


def combine(studies: Mapping[str, Results]) -> ReportData:
    """The own algorithms of all the studies, which are keyed by where they are stored, side by side."""
    planned = {place: results for place, results in studies.items() if results.study.problems}
    (first_place, first), *others = planned.items() or list(studies.items())[:1]
    data = ReportData.of(first)
    for place, results in others:
        if difference := _mismatch(first.study, results.study):
            raise StudyError(
                f"{first_place} and {place} cannot be compared: {difference}. "
                "Studies must have the same problems, time limit and budget."
            )
        data = _join(data, ReportData.of(results), _label_of(place, results))
    return data


def _label_of(place: str, results: Results) -> str:
    return PurePath(place).name or results.study.name


def _mismatch(first: Study, second: Study) -> str | None:
    ours, theirs = ({entry.name: entry.settings for entry in study.problems} for study in (first, second))
    lacking = [
        f"only the {which} has {listed(names)}"
        for which, has, other in [("first", ours, theirs), ("second", theirs, ours)]
        if (names := [name for name in has if name not in other])
    ]
    if lacking:
        return "they have no problem in common; " * ours.keys().isdisjoint(theirs) + "; ".join(lacking)
    for name, settings in ours.items():
        for key in settings | theirs[name]:
            one, two = settings.get(key), theirs[name].get(key)
            if one != two:
                return f'problem "{name}" has {key} {one!s:.40} in the first and {two!s:.40} in the second'
    for problem in first.problems:
        if (one := first.budget.on(problem)) != (two := second.budget.on(problem)):
            where = f" on {problem.name}" * (first.budget.per_variable or second.budget.per_variable)
            return f"their budgets are {one:,} and {two:,} evaluations{where}, which --budget can lower"
    if first.time_limit != second.time_limit:
        limits = (f"{study.time_limit:g} s" if study.time_limit else "none" for study in (first, second))
        return f"their time limits are {listed(limits)}"
    return None


def _join(known: ReportData, new: ReportData, label: str) -> ReportData:
    names = _distinct_names(known, new, label)

    def entries(ours: tuple[Entry, ...], theirs: tuple[Entry, ...]) -> tuple[Entry, ...]:
        renamed = (replace(entry, name=names[entry.name]) for entry in theirs)
        return ours + tuple(entry for entry in renamed if entry not in ours)

    def rows(ours: pd.DataFrame, theirs: pd.DataFrame, key: list[str]) -> pd.DataFrame:
        theirs = theirs.assign(algorithm=theirs["algorithm"].map(names))
        filled = [frame for frame in (ours, theirs) if len(frame)]
        return pd.concat(filled, ignore_index=True).drop_duplicates(key) if filled else ours

    study = replace(
        known.study,
        name=f"{known.study.name} + {new.study.name}",
        algorithms=entries(known.study.algorithms, new.study.algorithms),
        groupings=entries(known.study.groupings, new.study.groupings),
    )
    runs = {
        names[name]: max(n, known.planned_runs.get(names[name], 0)) for name, n in new.planned_runs.items()
    }
    return ReportData(
        study,
        rows(known.trials, new.trials, TRIAL),
        known.imported,
        rows(known.groupings, new.groupings, ["problem", "algorithm"]),
        rows(known.failures, new.failures, [*TRIAL, "kind"]),
        known.damaged + new.damaged,
        known.planned_runs | runs,
        known.seeds | {names[name]: seed for name, seed in new.seeds.items()},
    )


def _distinct_names(known: ReportData, new: ReportData, label: str) -> dict[str, str]:
    """A name in both studies stays one column only if it stands for the very same trials."""
    entries = new.study.algorithms + new.study.groupings
    names = {entry.name: entry.name for entry in entries}
    for entry in entries:
        if entry.name in known.seeds and not _same_trials(known, new, entry):
            taken = known.seeds | new.seeds
            names[entry.name] = next(name for name in _names_for(entry.name, label) if name not in taken)
    return names


def _names_for(name: str, label: str) -> Iterator[str]:
    """The name itself, and then ever new ones that tell it from another study's."""
    return chain([name, f"{name} ({label})"], (f"{name} ({label} {copy})" for copy in count(2)))


def _same_trials(known: ReportData, new: ReportData, entry: Entry) -> bool:
    if entry not in known.study.algorithms + known.study.groupings:
        return False
    shared = known.trials[known.trials["algorithm"] == entry.name].merge(new.trials, on=TRIAL)
    agree = shared["best_value_x"].equals(shared["best_value_y"])
    return agree and known.seeds[entry.name] == new.seeds[entry.name]


def gather(
    locations: Sequence[str | Path],
    budget: int | str | None = None,
    *,
    problems: Names | None = None,
    algorithms: Names | None = None,
) -> ReportData:
    """Their trials side by side, then their imported runs; with `budget`, as if all had ended there."""
    studies = {str(open_location(location)): read_results(location) for location in locations}
    studies = studies if problems is None else on_problems(studies, problems)
    studies, cut = (studies, None) if budget is None else cut_studies(studies, Budget.read(budget))
    data = replace(combine(studies), cut=cut)
    for place, results in studies.items():
        data = _with_imported(data, results.imported, place, _label_of(place, results))
    return data if algorithms is None else data.of_algorithms(algorithms)


def _with_imported(data: ReportData, runs: pd.DataFrame, place: str, label: str) -> ReportData:
    """Add the imported runs of the study at `place`. `label` tells its names from equal ones of another."""
    if runs.empty:
        return data
    study = data.study
    if lines := list(dict.fromkeys(differences(runs, study))):
        raise StudyError(
            f"The runs in {place}/{FOLDER} cannot be compared with the rest: {listed(lines, most=3)}. "
            "Keep them in a folder of their own, or compare at their budget with --budget."
        )
    problems = imported_problems(runs)
    if not study.algorithms and (budget := Budget.common(problems)):
        study = replace(study, budget=budget)
    planned = {entry.name for entry in study.problems}
    added = tuple(problem for problem, _ in problems if problem.name not in planned)
    names = {name: _marked(data, name, own, label) for name, own in runs.groupby("algorithm", sort=False)}
    algorithms = tuple(Entry(name, {}) for name in names.values() if name not in data.planned_runs)
    runs = with_minima(runs, study).assign(algorithm=runs["algorithm"].map(names))
    return replace(
        data,
        study=replace(study, problems=study.problems + added, algorithms=study.algorithms + algorithms),
        imported=pd.concat([data.imported, runs], ignore_index=True).drop_duplicates(TRIAL),
        planned_runs=data.planned_runs | dict.fromkeys(names.values(), 0),
        unplanned=data.unplanned | {problem.name for problem in added},
    )


def _marked(data: ReportData, name: str, runs: pd.DataFrame, label: str) -> str:
    """A name in two studies stays one column only if the runs that they share agree."""
    mark = QUOTED_MARK if runs["quoted_runs"].any() else IMPORTED_MARK
    for marked in (candidate + mark for candidate in _names_for(name, label)):
        shared = data.imported.merge(runs.assign(algorithm=marked), on=TRIAL)
        agree = len(shared) and shared["best_value_x"].equals(shared["best_value_y"])
        if agree or marked not in data.planned_runs:
            break
    return marked
