"""A driver's side of the store: what is still to run, and where each outcome goes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store.format import TABLE_OF_KIND, decode_row, encode_row, read_manifest, row_path, stem_of
from lsgo_cluster._store.location import Location
from lsgo_cluster._store.stored_trials import StoredTrials, settings_of
from lsgo_cluster._store.unsaved import Unsaved
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.changes import compare
from lsgo_cluster._study.outcomes import Finished, Outcome
from lsgo_cluster._study.revisions import current_revision, mixed_revisions

_JOURNAL = " journal"


class Store:
    """A location that has accepted a study. `open_store` makes one."""

    def __init__(
        self, location: Location, study: Study, stored: StoredTrials, extended: dict[str, int], afresh: int
    ) -> None:
        self.location = location
        self.stored = stored  # as they were when the store was opened
        self.afresh = afresh  # trials that have just been given more budget, and have no journal
        self.fault: StudyError | None = None  # why a finished trial could not be written
        self.study = study
        self._extended = extended
        self._unsaved = Unsaved(location)
        self._store_unsaved()
        self.done = sum(stem_of(trial) in stored for trial in study.trials())

    def missing(self) -> Iterator[Trial]:
        """The planned trials that were not stored when the store was opened."""
        for trial in self.study.trials():
            if stem_of(trial) not in self.stored:
                yield replace(trial, may_extend=True) if trial.problem.name in self._extended else trial

    def revision_warnings(self) -> list[str]:
        """One for each algorithm whose trials will be of several revisions once the missing ones are run."""
        revisions = defaultdict(set)
        for stored in self.stored.values():
            revisions[stored.kind, stored.algorithm].add(stored.revision)
        to_run = {(trial.kind, trial.algorithm.name): trial.algorithm for trial in self.missing()}
        for key in to_run.keys() & revisions.keys():
            revisions[key].add(current_revision(to_run[key].settings))
        return [mixed_revisions(name, found) for (_, name), found in revisions.items() if len(found) > 1]

    def save(self, outcome: Outcome) -> None:
        """A finished trial that cannot be written is kept for the next run, and `fault` says so."""
        trial = outcome.trial
        row = {
            "problem": trial.problem.name,
            "algorithm": trial.algorithm.name,
            "run": trial.run,
            "seed": trial.seed,
        }
        if isinstance(outcome, Finished):
            table = TABLE_OF_KIND[trial.kind]
            row = {**outcome.row, **row, "settings": settings_of(trial, self.study)}
        else:
            table = "failures"
            row |= {"kind": trial.kind, "cause": outcome.cause, "traceback": outcome.traceback}
        content = encode_row(table, row)
        try:
            if self._is_still_wanted(trial):
                self.location.write(row_path(trial, table), content)
                return
        except StudyError as error:
            if isinstance(outcome, Finished) and not self._unsaved.keep(self._key(trial), content):
                raise
            self._note_fault(error)
            return
        raise StudyError(
            f"Another run has taken over {self.location} with other settings, so this one has stopped. "
            "Give each study an --out of its own."
        )

    def postpone(self, trial: Trial, journal: bytes, error: StudyError) -> bool:
        """Keep the end of a journal, so that the next run finishes the trial. Says if there was room."""
        has_room = self._unsaved.keep(self._key(trial) + _JOURNAL, journal)
        if has_room:
            self._note_fault(error)
        return has_room

    def postponed(self, suffix: str = _JOURNAL) -> Iterator[tuple[Trial, bytes]]:
        """What an earlier run could not write: by default, the ends of journals.

        Each is forgotten once its taker asks for the next.
        """
        for trial in self.missing() if self._unsaved else ():
            key = self._key(trial) + suffix
            if (content := self._unsaved.read(key)) is not None:
                yield trial, content
                self._unsaved.forget(key)

    def _store_unsaved(self) -> None:
        for trial, content in self.postponed(suffix=""):
            if row := decode_row(TABLE_OF_KIND[trial.kind], content):
                self.location.write(row_path(trial), content)
                self.stored.add(row_path(trial), row)
        self._unsaved.reserve_room()

    def _is_still_wanted(self, trial: Trial) -> bool:
        """With no lock, a second driver can bring other settings while no trial yet pins them down."""
        changes = compare(self.study, read_manifest(self.location) or self.study)
        return not any(change.concerns(trial) and not change.is_failure_rule for change in changes)

    def _note_fault(self, error: StudyError) -> None:
        kept = f"Trials that finish meanwhile wait in {self._unsaved.folder} for the next run."
        self.fault = StudyError(f"{error} {kept}")

    def _key(self, trial: Trial) -> str:
        return f"{stem_of(trial)}.parquet{settings_of(trial, self.study)}"
