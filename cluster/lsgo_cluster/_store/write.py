"""A driver's side of the store: what is still to run, and where each outcome goes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store.format import TABLE_OF_KIND, decode_row, encode_row, row_path, stem_of
from lsgo_cluster._store.location import Location
from lsgo_cluster._store.shards import Shard
from lsgo_cluster._store.stored_trials import StoredTrials, settings_of
from lsgo_cluster._store.unsaved import Unsaved
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import Finished, Outcome
from lsgo_cluster._study.revisions import current_revision, mixed_revisions

_JOURNAL = " journal"


def encode_outcome(outcome: Outcome, study_seed: int) -> bytes:
    """The file that stores it."""
    trial = outcome.trial
    row = {
        "problem": trial.problem.name,
        "algorithm": trial.algorithm.name,
        "run": trial.run,
        "seed": trial.seed,
    }
    if isinstance(outcome, Finished):
        row = {**outcome.row, **row, "settings": settings_of(trial, study_seed)}
    else:
        row |= {"kind": trial.kind, "cause": outcome.cause, "traceback": outcome.traceback}
    return encode_row(_table_of(outcome), row)


def _table_of(outcome: Outcome) -> str:
    return TABLE_OF_KIND[outcome.trial.kind] if isinstance(outcome, Finished) else "failures"


class Store:
    """A location that has accepted a study. `open_store` makes one. Several threads may save at once."""

    def __init__(
        self,
        location: Location,
        study: Study,
        shard: Shard | None,
        planned: set[str],
        stored: StoredTrials,
        extended: dict[str, int],
        afresh: int,
    ) -> None:
        self.location = location
        self.study = study
        self.shard = shard
        self.planned = planned  # the stems of the study's trials, or of the shard's
        self.stored = stored  # as they were when the store was opened
        self.afresh = afresh  # trials that have just been given more budget, and have no journal
        self.fault: StudyError | None = None  # why a finished trial could not be written
        self._extended = extended
        self._unsaved = Unsaved(location)
        self._store_unsaved()

    @property
    def done(self) -> int:
        """How many of the planned trials were stored when the store was opened."""
        return len(self.stored.keys() & self.planned)

    def missing(self) -> Iterator[Trial]:
        """The other planned trials."""
        if self.done == len(self.planned):
            return
        for trial in self.shard.trials(self.study) if self.shard else self.study.trials():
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

    def save(self, outcome: Outcome, content: bytes | None = None) -> bool:
        """Says whether it was written. `content` is what `encode_outcome` gives, if that is at hand."""
        content = content or encode_outcome(outcome, self.study.seed)
        try:
            self.location.write(row_path(outcome.trial, _table_of(outcome)), content)
        except StudyError as error:
            self.keep_unsaved(outcome, content, error)
            return False
        return True

    def keep_unsaved(self, outcome: Outcome, content: bytes, error: StudyError) -> None:
        """A finished trial that cannot be written is kept for the next run, and `fault` says so."""
        if isinstance(outcome, Finished) and not self._unsaved.keep(self._key(outcome.trial), content):
            raise error
        self._note_fault(error)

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

    def _note_fault(self, error: StudyError) -> None:
        kept = f"Trials that finish meanwhile wait in {self._unsaved.folder} for the next run."
        self.fault = StudyError(f"{error} {kept}")

    def _key(self, trial: Trial) -> str:
        return f"{stem_of(trial)}.parquet{settings_of(trial, self.study.seed)}"
