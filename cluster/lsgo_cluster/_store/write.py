"""A driver's side of the store: what is still to run, and where each outcome goes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from lsgo_cluster._store.format import TABLE_OF_KIND, decode_row, encode_row, row_path, stem_of
from lsgo_cluster._store.location import Location
from lsgo_cluster._store.shards import Shard
from lsgo_cluster._store.stored_trials import StoredTrials, settings_of
from lsgo_cluster._store.unsaved import ROW, Unsaved
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import Finished, Outcome
from lsgo_cluster._study.revisions import current_revision, mixed_revisions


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


@dataclass
class Store:
    """A location that has accepted a study. `open_store` makes one. Several threads may save at once."""

    location: Location
    study: Study
    shard: Shard | None
    planned: set[str]  # the stems of the study's trials, or of the shard's
    stored: StoredTrials  # as they were when the store was opened
    extended: dict[str, int]  # the budget that --extend has given to each problem
    afresh: int  # trials that have just been given more budget, and have no journal

    def __post_init__(self) -> None:
        self.unsaved = Unsaved(self.location, self.study.seed)
        for trial, content in self.unsaved.take(self.missing(), ROW):
            if self.stored.add(row_path(trial), decode_row(TABLE_OF_KIND[trial.kind], content)):
                self.location.write(row_path(trial), content)
        self.unsaved.reserve_room()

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
                yield replace(trial, may_extend=True) if trial.problem.name in self.extended else trial

    def revision_warnings(self) -> list[str]:
        """One for each algorithm whose trials will be of several revisions once the missing ones are run."""
        revisions = defaultdict(set)
        for stored in self.stored.values():
            revisions[stored.kind, stored.algorithm].add(stored.revision)
        to_run = {(trial.kind, trial.algorithm.name): trial.algorithm for trial in self.missing()}
        for key in to_run.keys() & revisions.keys():
            revisions[key].add(current_revision(to_run[key].settings))
        return [mixed_revisions(name, found) for (_, name), found in revisions.items() if len(found) > 1]

    def save(self, outcome: Outcome, content: bytes | None = None) -> None:
        """`content` is what `encode_outcome` gives, if that is at hand."""
        path = row_path(outcome.trial, _table_of(outcome))
        self.location.write(path, content or encode_outcome(outcome, self.study.seed))
