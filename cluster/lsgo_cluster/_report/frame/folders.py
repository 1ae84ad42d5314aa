"""The rows of several folders as those of one study."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, count
from pathlib import Path

import pandas as pd

from lsgo_cluster._errors import StudyError
from lsgo_cluster._report.frame.earlier_budget import Cut
from lsgo_cluster._report.frame.rows import KEY, named, stacked
from lsgo_cluster._store.imported import FOLDER, differences, imported_problems
from lsgo_cluster._study import Entry, Study
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._study.changes import compare, describe
from lsgo_cluster._words import listed

_BEST_KNOWN = {"finished": 0, "failed": 1, "missing": 2}


def common_study(rows: pd.DataFrame, studies: dict[str, Study], cut: Cut | None) -> Study:
    """The name, budget and time limit that the folders have together, once it is clear that they agree."""
    own = rows[rows["origin"] == "trial"]
    planned = {
        folder: _as_reported(studies[folder], its_rows, cut)
        for folder, its_rows in own.groupby("folder", sort=False)
    }
    for (first, one), (second, other) in combinations(planned.items(), 2):
        if difference := _mismatch(one, other):
            raise StudyError(
                f"{first} and {second} cannot be compared: {difference}. Studies must have the same "
                "problems, time limit and budget."
            )
    agreeing = list(planned.values()) or list(studies.values())[:1]
    study = max(agreeing, key=lambda each: bool(each.algorithms))
    for folder, runs in rows[rows["origin"] != "trial"].groupby("folder", sort=False):
        study = _with_imported(study, runs, folder)
    return replace(study, name=" + ".join(each.name for each in agreeing))


def _as_reported(study: Study, rows: pd.DataFrame, cut: Cut | None) -> Study:
    """With only the chosen problems, and the earlier budget."""
    problems = tuple(rows.drop_duplicates("problem")["problem_entry"])
    return replace(study, problems=problems, budget=cut.budget if cut else study.budget)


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
    best_first = joined.sort_values("state", key=lambda states: states.map(_BEST_KNOWN), kind="stable")
    return best_first.drop_duplicates(KEY).sort_index()


def _free_name(own: pd.DataFrame, earlier: pd.DataFrame, taken: set[str], label: str) -> str:
    """For one algorithm's rows. `taken` are the names in their own folder."""

    def is_free(name: str) -> bool:
        renamed = named(own, pd.Series(name, own.index))
        others = earlier[earlier["algorithm"] == renamed["algorithm"].iloc[0]]
        return others.empty or _are_the_same_trials(renamed, others)

    return next(filter(is_free, _names_for(own["name"].iloc[0], taken, label)))


def _names_for(name: str, taken: set[str], label: str) -> Iterator[str]:
    """The name itself, and then ever new ones that tell it from another folder's."""
    yield name
    for copy in count(1):
        labelled = f"{name} ({label})" if copy == 1 else f"{name} ({label} {copy})"
        if labelled not in taken:
            yield labelled


def _are_the_same_trials(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    shared = one[one["state"] == "finished"].merge(other[other["state"] == "finished"], on=KEY)
    if not shared["best_value_x"].equals(shared["best_value_y"]):
        return False
    if one["origin"].iloc[0] != "trial":  # nothing else is known of imported runs
        return not shared.empty
    planned = one.drop_duplicates("kind").merge(other.drop_duplicates("kind"), on="kind")
    return not planned.empty and all(
        row.seed_x == row.seed_y and row.algorithm_entry_x.settings == row.algorithm_entry_y.settings
        for row in planned.itertuples()
    )
