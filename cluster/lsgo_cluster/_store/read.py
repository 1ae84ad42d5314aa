"""Reading a study, finished or not. Nothing here writes or takes a lock."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store.format import (
    MANIFEST,
    SCHEMAS,
    TABLE_OF_KIND,
    decode_row,
    files_in,
    read_manifest,
    stem,
    stem_of,
)
from lsgo_cluster._store.imported import read_imported, with_minima
from lsgo_cluster._store.location import Location, open_location
from lsgo_cluster._store.stored_trials import StoredTrials
from lsgo_cluster._study import Study
from lsgo_cluster._study.changes import describe
from lsgo_cluster._words import indented, listed

if TYPE_CHECKING:
    import pandas as pd

_KIND_OF_TABLE = {table: kind for kind, table in TABLE_OF_KIND.items()}
_BATCH = 128  # files in memory at once


@dataclass(frozen=True)
class Results:
    """A study's tables, in the spec's order. They may be empty, but always have their columns."""

    study: Study
    trials: pd.DataFrame
    groupings: pd.DataFrame
    failures: pd.DataFrame
    imported: pd.DataFrame  # runs made elsewhere, of which `study` says nothing
    damaged: tuple[str, ...] = ()

    @property
    def runs(self) -> pd.DataFrame:
        """The trials, then the imported runs, with a column `imported` that tells them apart."""
        import pandas as pd

        trials = self.trials.assign(imported=False)
        imported = self.imported[self.imported["quoted_runs"] == 0]  # a quoted mean is no run
        if imported.empty:
            return trials
        imported = imported[imported.columns.intersection(trials.columns)].drop(columns="settings")
        imported["feasible"] = imported["violation"].astype("Float64") <= 0
        # In floats, which pandas would choose for a column with gaps, a seed loses its last digits.
        gapped = {name: trials[name].convert_dtypes().dtype for name in trials.select_dtypes(["int", "bool"])}
        trials = trials.astype({name: gapped[name] for name in gapped.keys() - {*imported, "imported"}})
        return pd.concat([trials, imported.assign(imported=True)], ignore_index=True)


def read_results(results: str | Path) -> Results:
    """All that a folder or an object store holds, apart from histories and trials under way."""
    location = open_location(results)
    study = stored_study(location)
    stored = StoredTrials()
    damaged: list[str] = []
    tables = {}
    for table, schema in SCHEMAS.items():
        batches = list(scan(location, table, damaged))
        tables[table] = pa.concat_tables([schema.empty_table(), *batches])
        for rows in batches if table in _KIND_OF_TABLE else ():
            stored.add(_KIND_OF_TABLE[table], rows)
    study = stored.widen(study)
    # An extension leaves a trial as it is if more budget would not have changed it.
    changes = [
        change
        for name, change in stored.changes(study)
        if stored[name].could_go_on or not change.raises_budget
    ]
    if changes:
        raise StudyError(
            f"{location} holds trials whose settings differ from its {MANIFEST}:\n"
            f"{indented(describe(changes))}\nKeep each study in a folder of its own."
        )
    frames = {table: _in_spec_order(rows.to_pandas(), study) for table, rows in tables.items()}
    frames["failures"] = _still_failing(frames["failures"], study, stored)
    frames["imported"] = with_minima(read_imported(location, damaged).to_pandas(), study)
    return Results(study, **frames, damaged=tuple(damaged))


def scan(location: Location, table: str, damaged: list[str]) -> Iterator[pa.Table]:
    """A table's sound rows, a batch at a time. The paths of its other files are added to `damaged`."""
    files = files_in(location, table)
    # Threads hide an object store's latency.
    with ThreadPoolExecutor(16) as pool:
        fetch = map if location.is_folder else pool.map
        for start in range(0, len(files), _BATCH):
            paths = files[start : start + _BATCH]
            rows = []
            for path, content in zip(paths, fetch(location.read, paths), strict=True):
                if content is None:  # a driver removed it after the listing
                    continue
                row = decode_row(table, content)
                if row is not None and path == _path_of(table, row):
                    rows.append(row)
                else:
                    damaged.append(path)
            if rows:
                yield pa.concat_tables(rows).combine_chunks()


def _path_of(table: str, row: pa.Table) -> str:
    """Where a row belongs. Under any other name it is a copy, which would count a trial twice."""
    problem, algorithm, run = (row[column][0].as_py() for column in ("problem", "algorithm", "run"))
    kind = _KIND_OF_TABLE.get(table) or row["kind"][0].as_py()
    return f"{table}/{stem(kind, problem, algorithm, run)}.parquet"


def stored_study(location: Location) -> Study:
    study = read_manifest(location)
    if study is None:
        raise StudyError(
            f"There are no results in {location}: it has no {MANIFEST}. "
            "Name the folder that `lsgo run` wrote, by default results/<the study's name>."
        )
    return study


def check_names(location: Location, study: Study, problem: str | None, algorithm: str | None) -> None:
    for kind, name, entries in (
        ("problem", problem, study.problems),
        ("algorithm", algorithm, study.algorithms),
    ):
        if name is not None and name not in (names := [entry.name for entry in entries]):
            raise StudyError(f'{location} has no {kind} "{name}". It has {listed(names, 30)}.')


def _in_spec_order(frame: pd.DataFrame, study: Study) -> pd.DataFrame:
    entries = {"problem": study.problems, "algorithm": study.algorithms + study.groupings}

    def position(column: Any) -> Any:
        if column.name == "run":
            return column
        return column.map({entry.name: index for index, entry in enumerate(entries[column.name])})

    return frame.sort_values(["problem", "algorithm", "run"], key=position, ignore_index=True)


def _still_failing(failures: pd.DataFrame, study: Study, stored: StoredTrials) -> pd.DataFrame:
    """Without the trials that have since succeeded, or left the study."""
    if failures.empty:
        return failures
    unfinished = set(map(stem_of, study.trials())).difference(stored)
    keys = failures[["kind", "problem", "algorithm", "run"]].itertuples(index=False)
    return failures[[stem(*key) in unfinished for key in keys]].reset_index(drop=True)
