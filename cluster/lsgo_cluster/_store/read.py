"""Reading a study, finished or not. Nothing here writes or takes a lock."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store.format import (
    MANIFEST,
    SCHEMAS,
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
    tables = {
        table: pa.concat_tables([schema.empty_table(), *stored.read(location, table)])
        for table, schema in SCHEMAS.items()
    }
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
    frames["imported"] = with_minima(read_imported(location, stored.damaged).to_pandas(), study)
    return Results(study, **frames, damaged=tuple(stored.damaged))


def stored_study(location: Location) -> Study:
    """The study that a location holds. One that holds none is refused."""
    study = read_manifest(location)
    if study is None:
        raise StudyError(
            f"There are no results in {location}: it has no {MANIFEST}. "
            "Name the folder that `lsgo run` wrote, by default results/<the study's name>."
        )
    return study


def check_names(location: Location, study: Study, problem: str | None, algorithm: str | None) -> None:
    """Refuse a problem or an algorithm that is asked for, and that the study lacks."""
    for kind, name in {"problem": problem, "algorithm": algorithm}.items():
        names = [entry.name for entry in getattr(study, f"{kind}s")]
        if name is not None and name not in names:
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
