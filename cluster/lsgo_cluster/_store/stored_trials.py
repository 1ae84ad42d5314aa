"""What the stored trials say about themselves, and whether a study agrees.

Each row carries its own settings, and they decide. So an entry with no stored trial is free to change, and
study.json can always be rebuilt.
"""

import json
from collections.abc import Iterator, Set
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice

import pyarrow as pa

from lsgo_cluster._store.format import TABLE_OF_KIND, decode_row, files_in, stem, stem_in
from lsgo_cluster._store.location import Location, in_threads
from lsgo_cluster._store.summaries import Notes, Summary, carried_by
from lsgo_cluster._study import Entry, Study, Trial
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._study.changes import Change, compare

_BATCH = 128  # files in memory at once


def settings_of(trial: Trial, study_seed: int) -> str:
    """All that decided a trial's result, as its row stores it."""
    settings = {"problem": trial.problem.settings, "algorithm": trial.algorithm.settings, "seed": study_seed}
    if trial.kind == "optimization":
        settings |= {"budget": trial.budget, "time_limit": trial.time_limit}
    return json.dumps(settings)


class StoredTrials(dict[str, Summary]):
    """By their stems."""

    def __init__(self) -> None:
        self.damaged: list[str] = []  # the paths of files that hold no sound row
        # Each setup, as a study of only its problem and its algorithm.
        self._studies: dict[tuple[str, ...], Study] = {}
        self._problems: dict[str, Entry] = {}  # settings can be large, so those studies share them

    @classmethod
    def of(cls, location: Location, stems: Set[str] | None = None) -> "StoredTrials":
        """The finished trials that a location holds. With `stems`, no other trial's file is read."""
        stored, notes = cls(), Notes(location)
        for table in TABLE_OF_KIND.values():
            paths = [path for path in files_in(location, table) if stems is None or stem_in(path) in stems]
            for path, content in _contents(location, paths):
                summary = carried_by(content) or notes.on(path, content)
                # The first trial of a setup needs its row, which has the text of its settings.
                if summary and summary.setup in stored._studies and path == _path_of(summary):
                    stored[stem_in(path)] = summary
                elif stored.add(path, decode_row(table, content)) and not summary:
                    notes.add(path, content, stored[stem_in(path)])
        notes.write()
        return stored

    def read(self, location: Location, table: str) -> Iterator[pa.Table]:
        """A table's sound rows, a batch at a time. The finished trials among them are added as they go by."""
        contents = _contents(location, files_in(location, table))
        with ThreadPoolExecutor(pa.cpu_count()) as pool:
            while batch := dict(islice(contents, _BATCH)):
                decoded = pool.map(partial(decode_row, table), batch.values())
                rows = [row for path, row in zip(batch, decoded, strict=True) if self.add(path, row)]
                if rows:
                    yield pa.concat_tables(rows).combine_chunks()

    def add(self, path: str, row: pa.Table | None) -> bool:
        """Says whether the row is sound, and belongs at `path`. Anywhere else it would count twice."""
        if row and path.startswith("failures/"):
            names = (row[name][0].as_py() for name in ("kind", "problem", "algorithm", "run"))
            if path == f"failures/{stem(*names)}.parquet":
                return True
        elif row:
            summary = Summary.of(row)
            if path == _path_of(summary):
                self[stem_in(path)] = summary
                if summary.setup not in self._studies:
                    self._studies[summary.setup] = self._study_of(summary, row["settings"][0].as_py())
                return True
        self.damaged.append(path)
        return False

    def forget(self, stems: set[str]) -> None:
        for name in stems:
            del self[name]

    def widen(self, study: Study) -> Study:
        """`study`, followed by the entries and runs that it leaves out but that have stored trials."""
        others: dict[tuple[str, str], Entry] = {}
        for trial in self.values():
            for key, entry in self._studies[trial.setup].entries.items():
                # Trials may differ in their rule for failures, which binds only where one was met.
                if key not in study.entries and (key not in others or trial.failed_evaluations):
                    others[key] = entry
        return study.with_entries(others, runs=max([study.runs, *(trial.run for trial in self.values())]))

    def changes(self, study: Study) -> Iterator[tuple[str, Change]]:
        """Each change by which `study` would have made a trial otherwise, with that trial's stem."""
        found = {setup: list(compare(own, study)) for setup, own in self._studies.items()}
        for name, trial in self.items():
            for change in found[trial.setup]:
                if trial.is_affected_by(change):
                    yield name, change

    def _study_of(self, trial: Summary, text: str) -> Study:
        settings = json.loads(text)
        problem = Entry(trial.problem, settings["problem"])
        if self._problems.get(problem.name) != problem:
            self._problems[problem.name] = problem
        problems = (self._problems[problem.name],)
        algorithms = (Entry(trial.algorithm, settings["algorithm"]),)
        if trial.kind == "grouping":
            return Study("", problems, (), algorithms, 1, Budget(1), settings["seed"])
        budget = Budget(settings["budget"])
        return Study("", problems, algorithms, (), 1, budget, settings["seed"], settings.get("time_limit"))


def _path_of(trial: Summary) -> str:
    kind = trial.kind
    return f"{TABLE_OF_KIND[kind]}/{stem(kind, trial.problem, trial.algorithm, trial.run)}.parquet"


def _contents(location: Location, paths: list[str]) -> Iterator[tuple[str, bytes]]:
    """Each file with its path, in order."""
    fetch = map if location.is_folder else in_threads
    for start in range(0, len(paths), _BATCH):
        batch = paths[start : start + _BATCH]
        for path, content in zip(batch, fetch(location.read, batch), strict=True):
            if content is not None:  # or else a driver has removed it since the listing
                yield path, content
