"""Progress on standard error: a bar on a terminal, and now and then plain lines in a log or notebook.

In a job, it also writes the snapshots that `lsgo status` reads.
"""

import math
import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple, Self

from rich import progress
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from lsgo_cluster._pace import Pace, study_seconds_left
from lsgo_cluster._running.jobs import snapshots
from lsgo_cluster._store.status import MOST_READ, Status, by_algorithm
from lsgo_cluster._store.under_way import UnderWay
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import Failed, Outcome, Update
from lsgo_cluster._words import SaidOnce, printable, say

_LINE_INTERVAL = 10.0  # seconds
_LONGEST_INTERVAL = 600.0  # between the lines on long trials, which come ever more rarely
_LONG = 4.0  # seconds, before which a trial gets no line of its own
_TRIALS_SHOWN = 8
_CAUSES_SHOWN = 20
_TRACEBACKS_SHOWN = 3


class _LongTrial(NamedTuple):
    trial: Trial
    update: Update
    told: float  # when, in seconds since the study's start
    share: float  # of its work that is done

    def seconds_left(self, now: float) -> float | None:
        left = self.update.seconds_left
        return None if left is None else max(0.0, left - (now - self.told))


class Progress:
    """A call takes the same time however many trials are under way. What is shown is made when it is due."""

    def __init__(self, study: Study, missing: Iterable[Trial], done: int) -> None:
        """`missing` are the trials that are to run, and `done` counts those that need not."""
        self._study = study
        self._left = Counter(trial.algorithm.name for trial in missing)
        self.total = done + self._left.total()
        self.done = done
        self.failed = 0
        self._ended = 0  # trials, since the start
        self._started = self._last_line = self._long_trials_due = time.monotonic()
        self._long_trials: dict[str, _LongTrial] = {}
        self._shares = 0.0  # their sum, as a number of trials
        self._pace = Pace()
        self._failures: Counter[str] = Counter()  # of each algorithm
        self._cautions: set[str] = set()
        self._causes: Counter[str] = Counter()
        self._tracebacks: set[str] = set()
        console = Console(stderr=True, force_jupyter=False)
        columns = (
            progress.BarColumn(),
            progress.TextColumn("{task.description}"),
            progress.TimeElapsedColumn(),
        )
        self._bar = progress.Progress(*columns, console=console)
        self._task = self._bar.add_task(self._status(), total=self.total, completed=done)
        self._live = None
        self._is_over = threading.Event()
        self._snapshots: threading.Thread | None = None
        if sys.stderr.isatty() and console.is_interactive:
            self._live = Live(
                console=console, get_renderable=self._picture, refresh_per_second=2, redirect_stdout=False
            )

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        if place := os.environ.get(snapshots.PLACE):
            self._snapshots = threading.Thread(target=self._write_snapshots, args=[place], daemon=True)
            self._snapshots.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._live:
            self._live.stop()
        self._is_over.set()
        if self._snapshots:
            self._snapshots.join()

    @property
    def left(self) -> int:
        return self.total - self.done - self.failed

    def notify(self, text: str) -> None:
        """A caution is given once, though every trial may bring it."""
        if text not in self._cautions:
            say(text)
        if isinstance(text, SaidOnce):
            self._cautions.add(text)

    def update(self, trial: Trial, update: Update) -> None:
        """A trial under way has told how far it is."""
        if update.seconds < _LONG:
            return
        now = time.monotonic()
        name, share = str(trial), _share_done(trial, update)
        earlier = self._long_trials.get(name)
        self._long_trials[name] = _LongTrial(trial, replace(update, block=b""), now - self._started, share)
        self._shares += share - (earlier.share if earlier else 0)
        self._pace.note(now - self._started, self._ended + self._shares)
        # Trials that finish often show enough progress by that.
        is_quiet = now - self._last_line >= _LINE_INTERVAL or not self._ended
        if not self._live and is_quiet and now >= self._long_trials_due:
            wait = max(_LINE_INTERVAL, (now - self._started) / 10)
            self._long_trials_due = now + min(wait, _LONGEST_INTERVAL)
            say("\n".join(self._long_trial_lines()))

    def advance(self, outcome: Outcome) -> None:
        """A trial has ended."""
        if earlier := self._long_trials.pop(str(outcome.trial), None):
            self._shares -= earlier.share
        self._ended += 1
        self._left[outcome.trial.algorithm.name] -= 1
        self._pace.note(time.monotonic() - self._started, self._ended + self._shares)
        if isinstance(outcome, Failed):
            self.failed += 1
            self._failures[outcome.trial.algorithm.name] += 1
            self._show_failure(outcome)
        else:
            self.done += 1
        is_due = self._ended == 1 or not self.left or time.monotonic() - self._last_line >= _LINE_INTERVAL
        if is_due and not self._live:
            self._last_line = time.monotonic()
            say(self._status())

    def _show_failure(self, failure: Failed) -> None:
        """One broken entry fails in every run, and must not drown out another's cause."""
        is_known = failure.cause in self._causes
        if is_known or len(self._causes) < MOST_READ:
            self._causes[failure.cause] += 1
        if is_known or len(self._causes) > _CAUSES_SHOWN:
            return
        say(f"Failed: {failure.trial}: {failure.cause}")
        is_new = failure.traceback and failure.traceback not in self._tracebacks
        if is_new and len(self._tracebacks) < _TRACEBACKS_SHOWN:
            self._tracebacks.add(failure.traceback)
            say(failure.traceback.rstrip())

    def _picture(self) -> Group:
        self._bar.update(self._task, completed=self.done + self.failed, description=self._status())
        return Group(self._bar, *(Text(printable(line)) for line in self._long_trial_lines()))

    def _long_trial_lines(self) -> list[str]:
        trials = list(self._long_trials.values())
        lines = [f"  {UnderWay.of(each.trial, each.update)}" for each in trials[:_TRIALS_SHOWN]]
        if len(trials) > _TRIALS_SHOWN:
            lines.append(f"  and {len(trials) - _TRIALS_SHOWN:,} more")
        return lines

    def _status(self) -> str:
        status = f"{self.done:,} of {self.total:,} trials done"
        if self.failed:
            status += f", {self.failed:,} failed"
        if (seconds := self._seconds_left()) is not None:
            status += f", about {timedelta(seconds=round(seconds))} left"
        return status

    def _seconds_left(self) -> float | None:
        now = time.monotonic() - self._started
        by_pace = self._pace.seconds_for(max(0.0, self.left - self._shares), now)
        under_way = [each.seconds_left(now) for each in list(self._long_trials.values())]
        return study_seconds_left(by_pace, self.left, under_way)

    def _write_snapshots(self, place: str) -> None:
        """They come ever more rarely: 30 s apart after an hour, and about 1,200 in the first day."""
        while not self._is_over.wait(max(1.0, math.sqrt(time.monotonic() - self._started) / 2)):
            snapshots.write(self._snapshot(place))

    def _snapshot(self, place: str) -> Status:
        """It works on copies, since trials go on ending in another thread."""
        failed, left = self._failures.copy(), self._left.copy()
        trials = list(self._long_trials.values())
        started = time.time() - (time.monotonic() - self._started)
        so_far = [
            replace(UnderWay.of(each.trial, each.update), updated=started + each.told)
            for each in trials[:MOST_READ]
        ]
        return Status(
            place,
            done=self.total - failed.total() - left.total(),
            failed=failed.total(),
            left=left.total(),
            under_way=[str(each) for each in so_far],
            causes=[cause for cause, _ in self._causes.copy().most_common()],
            algorithms=by_algorithm(self._study, failed, left),
            seconds_left=self._seconds_left(),
            more_under_way=len(trials[MOST_READ:]),
        )


def _share_done(trial: Trial, update: Update) -> float:
    """A grouping method has no budget to measure by."""
    if trial.kind == "grouping":
        return 0.0
    return min(1.0, max(update.evaluations / trial.budget, update.seconds / (trial.time_limit or math.inf)))
