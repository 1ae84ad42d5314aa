"""The rows of several folders as those of one study."""

from dataclasses import replace
from itertools import chain, combinations, count
from pathlib import Path

import pandas as pd

from lsgo_cluster._errors import StudyError
from lsgo_cluster._report.frame.earlier_budget import Cut
from lsgo_cluster._report.frame.rows import KEY, having, in_order, made_elsewhere, named, stacked
from lsgo_cluster._store.imported import FOLDER, differences, imported_problems
from lsgo_cluster._study import Entry, Study
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._study.changes import compare, describe
from lsgo_cluster._words import listed


def common_study(rows: pd.DataFrame, studies: dict[str, Study], cut: Cut | None) -> Study:
    """The name, budget and time limit that the folders have together, once it is clear that they agree."""
    planned = {}
    for folder, own in having(rows, origin="trial").groupby("folder", sort=False):
        problems = tuple(own.drop_duplicates("problem")["problem_entry"])  # the chosen ones
        budget = cut.budget if cut else studies[folder].budget
        planned[folder] = replace(studies[folder], problems=problems, budget=budget)
    for (first, one), (second, other) in combinations(planned.items(), 2):
        if difference := _mismatch(one, other):
            raise StudyError(
                f"{first} and {second} cannot be compared: {difference}. Studies must have the same "
                "problems, time limit and budget."
            )
    agreeing = list(planned.values()) or list(studies.values())[:1]
    study = max(agreeing, key=lambda each: bool(each.algorithms))
    for folder, runs in made_elsewhere(rows).groupby("folder", sort=False):
        study = _with_imported(study, runs, folder)
    return replace(study, name=" + ".join(each.name for each in agreeing))


def _mismatch(first: Study, second: Study) -> str:
    """What keeps two studies from being compared, or no text."""
    ours, theirs = ({entry.name for entry in study.problems} for study in (first, second))
    lacking = {"first": sorted(ours - theirs), "second": sorted(theirs - ours)}
    if ours != theirs:
        return "; ".join(f"only the {which} has {listed(names)}" for which, names in lacking.items() if names)
    found = compare(first, second)
    changes = [change for change in found if change.section == "problems" or change.key == "time_limit"]
    lines = describe(changes, "is {} in the first and {} in the second")[:3]
    if any(change.key == "budget" for change in changes):
        lines.append("--budget can lower the larger one")
    return "; ".join(lines)


def _with_imported(study: Study, runs: pd.DataFrame, folder: str) -> Study:
    """The study with these runs' problems too. If it has no algorithm yet, it takes their budget."""
    if lines := differences(runs, study):
        raise StudyError(
            f"The runs in {folder}/{FOLDER} cannot be compared with the rest: {listed(lines, most=3)}. "
            "Keep them in a folder of their own, or compare at their budget with --budget."
        )
    problems = imported_problems(runs)
    study = study.with_entries({("problems", entry.name): entry for entry, _ in problems} | study.entries)
    if study.algorithms:
        return study
    budget = Budget.common(problems) or study.budget
    return replace(study, algorithms=(Entry("imported", {}),), budget=budget)


def side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    """Each trial once. A name in two folders stays one algorithm only if it stands for the same trials."""
    joined = rows[:0]
    for folder, new in rows.groupby("folder", sort=False):
        names = {
            algorithm: _free_name(own, joined, taken=set(new["name"]), label=Path(folder).name)
            for algorithm, own in new.groupby("algorithm")
        }
        joined = stacked([joined, named(new, new["algorithm"].map(names))])
    best_first = in_order(joined, "state", ["finished", "failed", "missing"])
    return best_first.drop_duplicates(KEY).sort_index()


def _free_name(own: pd.DataFrame, earlier: pd.DataFrame, taken: set[str], label: str) -> str:
    """One algorithm's name, with its folder's label if it needs that. `taken` are that folder's names."""
    plain = name = own["name"].iloc[0]
    labels = chain([label], (f"{label} {copy}" for copy in count(2)))
    while _clashes(named(own, name), earlier) or name in taken - {plain}:
        name = f"{plain} ({next(labels)})"
    return name


def _clashes(own: pd.DataFrame, earlier: pd.DataFrame) -> bool:
    """Whether this algorithm's name stands for other trials among the earlier rows."""
    others = having(earlier, algorithm=own["algorithm"].iloc[0])
    return not others.empty and not _are_the_same_trials(own, others)


def _are_the_same_trials(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    shared = having(one, state="finished").merge(other, on=[*KEY, "state"])
    if not shared["best_value_x"].equals(shared["best_value_y"]):
        return False
    if one["origin"].iloc[0] != "trial":  # nothing else is known of imported runs
        return not shared.empty
    planned = one.drop_duplicates("kind").merge(other.drop_duplicates("kind"), on="kind")
    return not planned.empty and all(
        row.seed_x == row.seed_y and row.algorithm_entry_x.settings == row.algorithm_entry_y.settings
        for row in planned.itertuples()
    )
