"""Stored studies as rows of the report's frame, and the order of those rows."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import pandas as pd

from lsgo_cluster._store import Results
from lsgo_cluster._store.imported import imported_problems
from lsgo_cluster._study import Study

PAIR = ["problem", "algorithm"]
KEY = ["kind", *PAIR, "run"]
_PLAN = [*KEY, "problem_entry", "algorithm_entry", "budget"]
_MARKS = {"trial": "", "imported": " (imported)", "quoted": " (quoted)"}

Sample = list[Any]  # the runs of one algorithm on one problem


def rows_of(results: Results, folder: str) -> pd.DataFrame:
    """A row for each planned trial, whether it has run or not, then for each imported run and quoted mean."""
    rows = stacked([_own(results), _imported(results.imported)])
    return named(rows.assign(folder=folder), rows["algorithm"])


def problems_of(folders: Collection[Results]) -> dict[str, str]:
    """Those that a study plans, and then those that only imported runs have, each with its function."""
    planned = [entry for results in folders for entry in results.study.problems]
    imported = [entry for results in folders for entry, _ in imported_problems(results.imported)]
    return {entry.name: entry.function for entry in planned + imported}


def with_every_pair(rows: pd.DataFrame, problems: list[str]) -> pd.DataFrame:
    """With an "unplanned" row for each problem that an algorithm lacks, so that no table has a hole.

    The rows are in the order of `problems`, then of the algorithms with the imported ones last, then of runs.
    """
    rows = rows.sort_values("origin", key=lambda origins: origins != "trial", kind="stable")
    runs = having(rows, kind="optimization")
    entries = rows[["problem", "problem_entry"]].drop_duplicates("problem")
    algorithms = runs[["algorithm", "name", "origin", "kind"]].drop_duplicates("algorithm")
    pairs = entries.merge(algorithms, how="cross")
    others = runs.columns.difference(pairs.columns).union(PAIR)
    runs = pairs.merge(runs[others].sort_values("run"), on=PAIR, how="left").fillna({"state": "unplanned"})
    return in_order(stacked([runs, having(rows, kind="grouping")]), "problem", problems)


def having(rows: pd.DataFrame, **values: str) -> pd.DataFrame:
    """The rows that have these values in these columns, as in `having(rows, state="failed")`."""
    for column, value in values.items():
        rows = rows[rows[column] == value]
    return rows


def made_elsewhere(rows: pd.DataFrame) -> pd.DataFrame:
    """The imported runs and the quoted means."""
    return rows[rows["origin"] != "trial"]


def in_order(rows: pd.DataFrame, column: str, names: Sequence[str]) -> pd.DataFrame:
    """The rows that have one of these names in `column`, sorted like them and otherwise as they were."""
    kept = rows[rows[column].isin(names)]
    return kept.sort_values(column, key=pd.Index(names).get_indexer, kind="stable")


def samples(rows: pd.DataFrame) -> list[Sample]:
    """The rows of each problem and algorithm, as named tuples. It is much quicker than a frame for each."""
    found = defaultdict(list)
    for row in rows.itertuples():
        found[row.problem, row.algorithm].append(row)
    return list(found.values())


def facts_of(run: Any) -> dict[str, Any]:
    """The columns that a row of statistics takes over from the runs that it describes."""
    return {column: getattr(run, column) for column in (*PAIR, "has_minimum", "has_limits")}


def named(rows: pd.DataFrame, names: pd.Series | str) -> pd.DataFrame:
    """Give the rows these plain names, and in `algorithm` the same with the mark of their origin."""
    return rows.assign(name=names, algorithm=names + rows["origin"].replace(_MARKS))


def stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One below the other, with the columns of all. Those with no values have no say in the types."""
    frames = list(frames)
    columns = list(dict.fromkeys(column for frame in frames for column in frame))
    filled = [frame.dropna(axis="columns", how="all") for frame in frames if len(frame)]
    return pd.concat(filled or frames[:1], ignore_index=True).reindex(columns=columns)


def _own(results: Results) -> pd.DataFrame:
    outcomes = stacked(
        [
            results.trials.assign(kind="optimization", state="finished"),
            results.groupings.assign(kind="grouping", state="finished"),
            results.failures.assign(state="failed"),
        ]
    )
    rows = _planned(results.study).merge(outcomes.drop(columns=["best_x", "settings"]), on=KEY, how="left")
    return rows.assign(state=rows["state"].fillna("missing"), origin="trial", seed=str(results.study.seed))


def _planned(study: Study) -> pd.DataFrame:
    entries = [("optimization", entry, study.runs) for entry in study.algorithms]
    entries += [("grouping", entry, 1) for entry in study.groupings]
    rows = [
        (kind, problem.name, entry.name, run, problem, entry, study.budget.on(problem))
        for problem in study.problems
        for kind, entry, runs in entries
        for run in range(1, runs + 1)
    ]
    return pd.DataFrame(rows, columns=_PLAN)


def _imported(runs: pd.DataFrame) -> pd.DataFrame:
    entries = {problem.name: problem for problem, _ in imported_problems(runs)}
    return runs.assign(
        kind="optimization",
        state="finished",
        origin=["quoted" if count else "imported" for count in runs["quoted_runs"]],
        problem_entry=runs["problem"].map(entries),
    )
