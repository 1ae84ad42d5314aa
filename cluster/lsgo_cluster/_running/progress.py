"""Progress on standard error: a bar on a terminal, and now and then plain lines in a log or notebook."""

import sys
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta
from typing import Self

from rich import progress
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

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


class Progress:
    def __init__(self, study: Study, missing: Iterable[Trial], done: int) -> None:
        """`missing` are the trials that are to run, and `done` counts those that need not."""
        self._study = study
        self._left = Counter(trial.algorithm.name for trial in missing)
        self.total = done + self._left.total()
        self.done = done
        self.failed = 0
        self._ended = 0  # trials, since the start
        self._started = self._last_line = self._long_trials_due = time.monotonic()
        self._long_trials: dict[str, tuple[Trial, Update]] = {}
        self._cautions: set[str] = set()
        self._causes: set[str] = set()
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
        self._long_trials[str(trial)] = trial, replace(update, block=b"")
        now = time.monotonic()
        # Trials that finish often show enough progress by that.
        is_quiet = now - self._last_line >= _LINE_INTERVAL or not self._ended
        if not self._live and is_quiet and now >= self._long_trials_due:
            wait = max(_LINE_INTERVAL, (now - self._started) / 10)
            self._long_trials_due = now + min(wait, _LONGEST_INTERVAL)
            say("\n".join(self._long_trial_lines()))

    def advance(self, outcome: Outcome) -> None:
        """A trial has ended."""
        self._long_trials.pop(str(outcome.trial), None)
        self._ended += 1
        if isinstance(outcome, Failed):
            self.failed += 1
            self._show_failure(outcome)
        else:
            self.done += 1
        if self._live:
            self._bar.update(self._task, advance=1, description=self._status())
        elif self._ended == 1 or not self.left or time.monotonic() - self._last_line >= _LINE_INTERVAL:
            self._last_line = time.monotonic()
            say(self._status())

    def _show_failure(self, failure: Failed) -> None:
        """One broken entry fails in every run, and must not drown out another's cause."""
        if failure.cause in self._causes or len(self._causes) >= _CAUSES_SHOWN:
            return
        self._causes.add(failure.cause)
        say(f"Failed: {failure.trial}: {failure.cause}")
        is_new = failure.traceback and failure.traceback not in self._tracebacks
        if is_new and len(self._tracebacks) < _TRACEBACKS_SHOWN:
            self._tracebacks.add(failure.traceback)
            say(failure.traceback.rstrip())

    def _picture(self) -> Group:
        return Group(self._bar, *(Text(printable(line)) for line in self._long_trial_lines()))

    def _long_trial_lines(self) -> list[str]:
        trials = list(self._long_trials.values())
        lines = [f"  {UnderWay.of(*each)}" for each in trials[:_TRIALS_SHOWN]]
        if len(trials) > _TRIALS_SHOWN:
            lines.append(f"  and {len(trials) - _TRIALS_SHOWN:,} more")
        return lines

    def _status(self) -> str:
        status = f"{self.done:,} of {self.total:,} trials done"
        if self.failed:
            status += f", {self.failed:,} failed"
        if self._ended > 1 and self.left:  # the first trial also pays for starting up
            seconds = (time.monotonic() - self._started) / self._ended * self.left
            status += f", about {timedelta(seconds=round(seconds))} left"
        return status
