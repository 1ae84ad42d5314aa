"""Progress on standard error: a bar on a terminal, and now and then plain lines in a log or notebook."""

import sys
import time
from dataclasses import replace
from datetime import timedelta
from typing import Self

from rich import progress
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from lsgo_cluster._store.under_way import UnderWay
from lsgo_cluster._study import Trial
from lsgo_cluster._study.outcomes import Update
from lsgo_cluster._words import printable, say

_LINE_INTERVAL = 10.0  # seconds
_LONGEST_INTERVAL = 600.0  # between the lines on long trials, which come ever more rarely
_TRIALS_SHOWN = 8
_LONG = 4.0  # seconds, before which a trial gets no line of its own


class Progress:
    def __init__(self, total: int, done: int) -> None:
        self.total, self.done, self.failed = total, done, 0
        self._done_at_start = done
        self._started = self._last_line = self._long_trials_due = time.monotonic()
        self._long_trials: dict[str, tuple[Trial, Update]] = {}
        self._warnings: set[str] = set()
        console = Console(stderr=True, force_jupyter=False)
        columns = (
            progress.BarColumn(),
            progress.TextColumn("{task.description}"),
            progress.TimeElapsedColumn(),
        )
        self._bar = progress.Progress(*columns, console=console)
        self._task = self._bar.add_task(self._status(), total=total, completed=done)
        self._live = None
        if sys.stderr.isatty() and console.is_interactive:
            self._live = Live(
                console=console, get_renderable=self._picture, refresh_per_second=2, redirect_stdout=False
            )

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._live:
            self._live.stop()

    def notify(self, text: str) -> None:
        """A warning is given once, though every trial may bring it."""
        if text not in self._warnings:
            say(text)
        if text.startswith("Warning"):
            self._warnings.add(text)

    def update(self, trial: Trial, update: Update) -> None:
        if update.seconds < _LONG:
            return
        self._long_trials[str(trial)] = trial, replace(update, block=b"")
        now = time.monotonic()
        # Trials that finish often show enough progress by that.
        is_quiet = now - self._last_line >= _LINE_INTERVAL or self.done == self._done_at_start
        if not self._live and is_quiet and now >= self._long_trials_due:
            self._long_trials_due = now + min(
                max(_LINE_INTERVAL, (now - self._started) / 10), _LONGEST_INTERVAL
            )
            say("\n".join(self._long_trial_lines()))

    def advance(self, trial: Trial, *, failed: bool) -> None:
        self._long_trials.pop(str(trial), None)
        self.failed += failed
        self.done += not failed
        ended = self.done + self.failed
        if self._live:
            self._bar.update(self._task, completed=ended, description=self._status())
        elif ended in (self._done_at_start + 1, self.total) or self._line_is_due():
            self._last_line = time.monotonic()
            say(self._status())

    def _picture(self) -> Group:
        return Group(self._bar, *(Text(printable(line)) for line in self._long_trial_lines()))

    def _long_trial_lines(self) -> list[str]:
        trials = list(self._long_trials.values())
        lines = [f"  {UnderWay.of(*each)}" for each in trials[:_TRIALS_SHOWN]]
        return lines + [f"  and {len(trials) - _TRIALS_SHOWN:,} more"] * (len(trials) > _TRIALS_SHOWN)

    def _line_is_due(self) -> bool:
        return time.monotonic() - self._last_line >= _LINE_INTERVAL

    def _status(self) -> str:
        status = f"{self.done:,} of {self.total:,} trials done"
        if self.failed:
            status += f", {self.failed:,} failed"
        ended, left = self.done + self.failed - self._done_at_start, self.total - self.done - self.failed
        if ended > 1 and left:  # the first trial also pays for starting up
            seconds = (time.monotonic() - self._started) / ended * left
            status += f", about {timedelta(seconds=round(seconds))} left"
        return status
