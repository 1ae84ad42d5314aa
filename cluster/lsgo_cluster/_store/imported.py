"""Runs that were made elsewhere: a file for each algorithm in imported/, apart from the study's trials.

Like a trial's, a row carries its own problem and budget, so study.json says nothing of it.
"""

from __future__ import annotations

import json
import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING

import pyarrow as pa

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store import parquet
from lsgo_cluster._store.format import files_in, stem
from lsgo_cluster._store.location import Location
from lsgo_cluster._study import Entry, Study
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._study.changes import compare, describe
from lsgo_cluster._words import indented

if TYPE_CHECKING:
    import pandas as pd

FOLDER = "imported"
SCHEMA = pa.schema(
    {
        "problem": pa.string(),
        "algorithm": pa.string(),
        "run": pa.int64(),
        "best_value": pa.float64(),
        "error": pa.float64(),
        "minimum": pa.float64(),
        "violation": pa.float64(),  # by how much it breaks its limits; null if the file did not say
        "evaluations": pa.int64(),
        "budget": pa.int64(),
        "budget_assumed": pa.bool_(),  # nobody stated it, so it is the study's
        "source": pa.string(),  # the name of the imported file
        "settings": pa.string(),  # JSON: those of the problem's that `identity` keeps
        "checkpoints": pa.string(),  # JSON: [evaluations, value, error] at earlier counts, then any violation
        # A row with `quoted_runs` is no run, but the mean of so many as a paper gives it.
        "quoted_runs": pa.int64(),
        "std": pa.float64(),
        "precision": pa.float64(),  # how far the mean can be from the printed one
    }
)
# Columns that earlier releases did not write, and what their files mean by that.
_ADDED = {"checkpoints": "[]", "quoted_runs": 0, "std": None, "precision": 0.0, "violation": None}


def identity(problem: Entry) -> Entry:
    """Without the settings that mean nothing to a run made elsewhere, such as digests of code."""
    keys = ("benchmark", "compose", "dimension", "instance", "minimum", "maximize")
    return Entry(problem.name, {key: problem.settings[key] for key in keys if key in problem.settings})


def path_of(algorithm: str) -> str:
    _, words, _, digest = stem(FOLDER, "", algorithm, 0).split("_")
    return f"{FOLDER}/{words}_{digest}.parquet"


def write_imported(location: Location, algorithm: str, runs: pd.DataFrame) -> None:
    """`runs` are all that the algorithm is to have."""
    table = pa.Table.from_pandas(runs, SCHEMA, preserve_index=False).replace_schema_metadata()
    location.write(path_of(algorithm), parquet.encode(table))


def read_imported(location: Location, damaged: list[str]) -> pa.Table:
    """Every imported run. The paths of files that are not sound are added to `damaged`."""
    tables = [SCHEMA.empty_table()]
    for path in files_in(location, FOLDER):
        table = parquet.decode(location.read(path), SCHEMA, _ADDED)
        # Under another name a file is a copy, which would count its runs twice.
        if table is not None and {path_of(name) for name in table["algorithm"].unique().tolist()} == {path}:
            tables.append(table)
        else:
            damaged.append(path)
    return pa.concat_tables(tables)


def imported_problems(runs: pd.DataFrame) -> list[tuple[Entry, int]]:
    """Each problem with its budget, f2 before f10."""
    rows = runs[["problem", "settings", "budget"]].drop_duplicates().itertuples(index=False)
    problems = [(Entry(name, json.loads(settings)), int(budget)) for name, settings, budget in rows]
    return sorted(problems, key=lambda pair: re.sub(r"\d+", lambda number: number[0].zfill(9), pair[0].name))


def imported_at(runs: pd.DataFrame, budget: Budget) -> pd.DataFrame:
    """The runs that had this budget, and those with a checkpoint there as if they had ended at it."""
    problems = {problem.name: problem for problem, _ in imported_problems(runs)}
    counts = {name: budget.on(problem) for name, problem in problems.items()}
    runs = runs.copy()
    for index, problem, checkpoints in runs[["problem", "checkpoints"]].itertuples():
        for count, value, error, *violation in json.loads(checkpoints):
            if count == counts[problem]:
                if math.isnan(error):
                    error = problems[problem].sign * (value - runs.at[index, "minimum"])
                runs.loc[index, ["budget", "evaluations", "best_value", "error"]] = count, count, value, error
                runs.loc[index, "violation"] = violation[0] if violation else math.nan
    return runs[runs["budget"] == runs["problem"].map(counts)]


def check_imported(location: Location, study: Study) -> None:
    """Refuse a study whose trials could be taken for the imported runs, or not be compared with them."""
    table = read_imported(location, [])
    if not table.num_rows:
        return
    runs = table.to_pandas()
    taken = {name.casefold() for name in runs["algorithm"]}
    lines = [
        f'algorithm "{entry.name}": imported runs have that name'
        for entry in study.algorithms
        if entry.name.casefold() in taken
    ]
    lines += differences(runs, study)
    if lines:
        raise StudyError(
            f"{location} holds imported runs that do not go with this spec:\n{indented(lines)}\n"
            "Change the spec, give such an entry a new name, or choose another folder with --out."
        )


def differences(runs: pd.DataFrame, study: Study) -> list[str]:
    """A line for each thing that keeps imported runs from being compared with a study."""
    changes = []
    for problem, budget in imported_problems(runs):
        theirs = replace(study, problems=(problem,), budget=Budget(budget))
        # What they do not record, such as the digests of code, is no difference.
        changes += [
            change for change in compare(theirs, study) if change.key in (*problem.settings, "budget")
        ]
    return describe(changes, "is {} in the imported runs, but {} here")


def with_minima(runs: pd.DataFrame, study: Study) -> pd.DataFrame:
    """With errors also where the study has learnt a problem's minimum since the import."""
    minima = runs["problem"].map({entry.name: entry.settings.get("minimum") for entry in study.problems})
    minimum = runs["minimum"].fillna(minima.astype(float))
    signs = runs["problem"].map({entry.name: entry.sign for entry in study.problems}).astype(float).fillna(1)
    return runs.assign(minimum=minimum, error=runs["error"].fillna(signs * (runs["best_value"] - minimum)))
