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

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from lsgo_cluster._pace import Pace, study_seconds_left
from lsgo_cluster._running.jobs import snapshots
from lsgo_cluster._store.status import MOST_READ, Status, by_algorithm
from lsgo_cluster._store.under_way import UnderWay
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import Failed, News, Outcome, Update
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
    told: float  # when, by the monotonic clock
    share: float  # of its work that is done

    @property
    def age(self) -> float:
        return time.monotonic() - self.told

    @property
    def seconds_left(self) -> float | None:
        left = self.update.seconds_left
        return None if left is None else max(0.0, left - self.age)

    def __str__(self) -> str:
        return str(replace(UnderWay.of(self.trial, self.update), updated=time.time() - self.age))


class Progress:
    """A call takes the same time however many trials are under way. What is shown is made when it is due."""

    def __init__(self, study: Study, missing: Iterable[Trial], done: int) -> None:
        """`missing` are the trials that are to run, and `done` counts those that need not."""
        self._study = study
        self._left = Counter(trial.algorithm.name for trial in missing)
        self._failed: Counter[str] = Counter()  # of each algorithm, too
        self._total = done + self._left.total()
        self._ended = 0  # trials, since the start
        self._started = self._last_line = self._long_trials_due = time.monotonic()
        self._long_trials: dict[str, _LongTrial] = {}
        self._shares = 0.0  # their sum, as a number of trials
        self._pace = Pace()
        self._cautions: set[str] = set()
        self._causes: Counter[str] = Counter()
        self._tracebacks: set[str] = set()
        self._is_over = threading.Event()
        self._snapshots: threading.Thread | None = None
        self._live = None
        console = Console(stderr=True, force_jupyter=False)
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

    def status(self, place: str = "", most: int = _TRIALS_SHOWN) -> Status:
        """With lines on at `most` so many long trials. It works on copies, since trials go on ending."""
        failed, left = self._failed.copy(), self._left.copy()
        trials = list(self._long_trials.values())
        by_pace = self._pace.seconds_for(max(0.0, left.total() - self._shares), self._elapsed)
        return Status(
            place,
            done=self._total - failed.total() - left.total(),
            failed=failed.total(),
            left=left.total(),
            under_way=[str(each) for each in trials[:most]],
            causes=[cause for cause, _ in self._causes.copy().most_common()],
            algorithms=by_algorithm(self._study, failed, left),
            seconds_left=study_seconds_left(by_pace, left.total(), [each.seconds_left for each in trials]),
            more_under_way=len(trials[most:]),
        )

    def notify(self, text: str) -> None:
        """A caution is given once, though every trial may bring it."""
        if text not in self._cautions:
            say(text)
        if isinstance(text, SaidOnce):
            self._cautions.add(text)

    def take(self, trial: Trial, news: News) -> None:
        if isinstance(news, str):
            self.notify(news)
        elif isinstance(news, Update) and not news.has_other_journal:
            self.update(trial, news)

    def update(self, trial: Trial, update: Update) -> None:
        """A trial under way has told how far it is."""
        if update.seconds < _LONG:
            return
        now = time.monotonic()
        share = _share_done(trial, update)
        earlier = self._long_trials.get(str(trial))
        self._long_trials[str(trial)] = _LongTrial(trial, replace(update, block=b""), now, share)
        self._shares += share - (earlier.share if earlier else 0)
        self._pace.note(self._elapsed, self._ended + self._shares)
        # Trials that finish often show enough progress by that.
        is_quiet = now - self._last_line >= _LINE_INTERVAL or not self._ended
        if not self._live and is_quiet and now >= self._long_trials_due:
            wait = max(_LINE_INTERVAL, self._elapsed / 10)
            self._long_trials_due = now + min(wait, _LONGEST_INTERVAL)
            say("\n".join(self.status().begun()))

    def advance(self, outcome: Outcome) -> None:
        """A trial has ended."""
        if earlier := self._long_trials.pop(str(outcome.trial), None):
            self._shares -= earlier.share
        self._ended += 1
        self._left[outcome.trial.algorithm.name] -= 1
        self._pace.note(self._elapsed, self._ended + self._shares)
        if isinstance(outcome, Failed):
            self._failed[outcome.trial.algorithm.name] += 1
            self._show_failure(outcome)
        is_first_or_last = self._ended == 1 or not self._left.total()
        if not self._live and (is_first_or_last or time.monotonic() - self._last_line >= _LINE_INTERVAL):
            self._last_line = time.monotonic()
            say(self._headline(self.status()))

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._started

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
        status = self.status()
        bar = ProgressBar(self._total, self._total - status.left, width=40)
        elapsed = Text(str(timedelta(seconds=int(self._elapsed))), "progress.elapsed")
        first_line = Table.grid(padding=(0, 1))
        first_line.add_row(bar, Text(self._headline(status), no_wrap=True), elapsed)
        return Group(first_line, *(Text(printable(line)) for line in status.begun()))

    def _headline(self, status: Status) -> str:
        line = f"{status.done:,} of {self._total:,} trials done"
        if status.failed:
            line += f", {status.failed:,} failed"
        if status.seconds_left is not None:
            line += f", about {timedelta(seconds=round(status.seconds_left))} left"
        return line

    def _write_snapshots(self, place: str) -> None:
        """They come ever more rarely: 30 s apart after an hour, and about 1,200 in the first day."""
        while not self._is_over.wait(max(1.0, math.sqrt(self._elapsed) / 2)):
            snapshots.write(self.status(place, MOST_READ))


def _share_done(trial: Trial, update: Update) -> float:
    """A grouping method has no budget to measure by."""
    if trial.kind == "grouping":
        return 0.0
    return min(1.0, max(update.evaluations / trial.budget, update.seconds / (trial.time_limit or math.inf)))
