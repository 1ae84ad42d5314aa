"""What a backend lends to a trial, and what the trial tells its driver: progress, journal and warnings."""

import json
import math
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from lsgo._runner import Journal, Keeper, Run, processes
from lsgo_cluster._pace import Pace
from lsgo_cluster._study import FAILURE_KEYS, Trial
from lsgo_cluster._study.outcomes import Kept, News, Rows, Update, is_slow, point_key, tells_of_shared_file
from lsgo_cluster._study.revisions import current_revision
from lsgo_cluster._worker.clock import Clock
from lsgo_cluster._worker.libraries import imported_versions
from lsgo_cluster._worker.rewrites import SharedFile

_FAST = 4.0  # seconds; a trial that ends sooner tells nothing, unless its journal is worth keeping
_SET_ASIDE = "Its best point and any history are kept in replaced/, and can serve as x0 and as known."


@dataclass(frozen=True)
class Host:
    journal: bytes = b""  # of the trial's earlier attempts
    tell: Callable[[News], None] = lambda news: None
    size: int = 1  # evaluations at once
    # For all places in a pool but the first.
    start_elsewhere: Callable[[processes.Events, int], processes.Worker] | None = None
    environment: Mapping[str, str] = field(default_factory=os.environ.copy)  # of the processes that evaluate
    # A trial that hangs past its time limit in compiled code writes a traceback here, and ends its process.
    crash_report_fd: int = 2
    is_here: bool = False  # whether a Python objective must run in the trial's own process, for a debugger


class Reporter(Keeper):
    """Keeps a run for a study: all that it is given goes to the driver, through the host."""

    def __init__(self, trial: Trial, host: Host) -> None:
        self.delay = _FAST
        self.may_extend = trial.may_extend
        self.warnings: list[str] = []
        self.shared_files = False  # whether its workers have met others in a file
        self.clock = Clock()
        self._trial = trial
        self._host = host
        self._journal: Journal | None = None
        self._has_history = False
        self._sent: dict[int, float] = {}  # the ranks of the evaluations whose files the driver has
        self._last_key = ""  # of a best design whose files come after the run
        self._versions: dict[str, str] = {}
        self._pace = Pace()
        self._due = _FAST  # seconds after which a trial with no journal next tells its progress

    @property
    def seconds(self) -> float:
        """In this attempt and in those that it carries on from."""
        return self.earlier_seconds + self.clock.elapsed

    def open(self, run: Run) -> Journal | None:
        self.clock.start(run)
        if run.plan.problem.kernels:  # replaying it would take as long as evaluating it again
            return None
        journal = self._journal = self._read_journal()
        notes = journal.past.notes
        self.clock.carry_on_from(notes)
        self.earlier_seconds = self.clock.earlier_seconds
        self._versions = notes.get("versions", {})
        self.shared_files |= _has_shared_files(journal)
        journal.notes |= {"warnings": self.warnings, "shared_files": self.shared_files}
        for sentence in notes.get("warnings", []):
            self.warn(sentence)
        return journal

    def write(self, run: Run, block: bytes) -> None:
        is_kept = block and (self._has_history or is_slow(self.seconds, run.objective.spent))
        if is_kept or run.objective.outage or self.seconds >= _FAST:
            count, failures, nans, value, point = run.so_far()
            self._note_pace(count)
            left = self._seconds_left(count)
            details = details_of(run)
            update = Update(count, failures, value, point, self.seconds, left, block, nans, details=details)
            self._host.tell(update)

    def notes(self, run: Run) -> dict[str, Any]:
        assert self._journal
        if versions := self.versions(run):
            self._journal.notes["versions"] = versions  # those notes are written only when they change
        return self.clock.notes(run)

    def versions(self, run: Run) -> dict[str, str]:
        """Of the libraries that the user's code has imported: here, in workers, or in an earlier attempt."""
        now = imported_versions() | (run.pool.versions if run.pool else {})
        for library, was in self._versions.items():
            if now.get(library, was) != was:
                self.warn(f"a trial began with {library} {was}, and went on with {now[library]}.")
        self._versions = dict(sorted((self._versions | now).items()))
        return self._versions

    def keep_history(self, run: Run, columns: dict[str, Any]) -> None:
        self._has_history = True
        assert run.source  # a history listens to it
        self._host.tell(Rows(columns, run.source.first_fresh))

    def keep_files(self, run: Run, kept: Kept) -> None:
        """Evaluations come in any order, and the run may stop before a later one counts."""
        tally = run.objective.tally
        if self._last_key:
            if kept.number == 0:
                self._host.tell(replace(kept, number=tally.spent, key=self._last_key))
            return
        earlier = [rank for number, rank in self._sent.items() if number <= kept.number]
        if kept.rank < min([tally.best_value, *earlier]):
            counted = (n for n, rank in self._sent.items() if n < tally.spent and rank == tally.best_value)
            best = min(counted, default=0)
            self._sent = {n: rank for n, rank in self._sent.items() if n >= best} | {kept.number: kept.rank}
            self._host.tell(replace(kept, best_number=best))

    def end(self, run: Run) -> None:
        """Under noise no single evaluation has won, so the best design has one more for its files."""
        objective = run.objective
        if self._trial.problem.execution.keep and objective.tally.is_recommended and not objective.outage:
            assert run.source
            result = run.result()
            self._last_key = point_key(result.x, result.fun)
            with suppress(Exception):  # the store then says that no files are kept
                run.source.again(result.x.tolist(), 1)

    def diverged(self, number: int) -> None:
        self._say(
            f"its journal has other points from evaluation {number + 1:,} on, as it may after a change of "
            "budget, CPU or release. They are not used."
        )

    def watch(self, run: Run) -> bool:
        self.clock.pass_mark(run)
        self._note_pace(run.objective.spent)
        if self._journal is None and self.seconds >= self._due:
            self.write(run, b"")
            self._due = self.seconds + Keeper.delay
        return False

    def warn(self, sentence: str) -> None:
        self.shared_files |= isinstance(sentence, SharedFile)
        if self._journal:
            self._journal.notes["shared_files"] = self.shared_files
        if sentence not in self.warnings:
            self.warnings.append(str(sentence))
            self._host.tell(self._trial.warning(sentence))

    def _read_journal(self) -> Journal:
        trial = self._trial
        problem = trial.problem
        identity = {"trial": trial.identity, "revision": current_revision(trial.algorithm.settings)}
        rule = [problem.settings.get(key) for key in FAILURE_KEYS]
        journal = Journal(self._host.journal, identity, rule)
        why = "with other settings or code, so it starts afresh. Undo the change to go back to it."
        if problem.execution.private and _has_shared_files(journal):
            journal = Journal(self._host.journal, identity | {"folder": "private"}, rule)
            why = "in a shared folder, so it starts afresh."
        if journal.past.is_damaged:
            self._say("part of its journal is damaged. Those points are evaluated again.")
        if count := int((journal.past.digests != 0).sum()):
            self._say(f"resuming from its journal of {count:,} evaluations.")
        elif journal.past.has_others:
            self._say(f"its journal was made {why} {_SET_ASIDE}")
        if journal.past.has_others:
            self._host.tell(Update(0, 0, math.inf, None, 0.0, None, has_other_journal=True))
        return journal

    def _say(self, text: str) -> None:
        self._host.tell(f"{self._trial}: {text}")

    def _note_pace(self, count: int) -> None:
        replayed = self._journal.replayed if self._journal else 0
        if count > replayed:
            self._pace.note(self.clock.elapsed, count)

    def _seconds_left(self, count: int) -> float | None:
        trial = self._trial
        if trial.kind == "grouping":
            return None
        left = self._pace.seconds_for(trial.budget - count, self.clock.elapsed)
        if left is None or trial.time_limit is None:
            return left
        return max(0.0, min(left, trial.time_limit - self.seconds))


def details_of(run: Run) -> str | None:
    """The best design so far, with its outputs and limits, as JSON. A plain problem has none."""
    details = run.details()
    return json.dumps(details, default=lambda array: array.tolist()) if details else None


def _has_shared_files(journal: Journal) -> bool:
    notes = journal.past.notes
    if "shared_files" in notes:
        return notes["shared_files"]
    return tells_of_shared_file(notes.get("warnings", []))  # the first release noted only the sentence
