"""With `on_error="skip"`: whether the evaluations that had no value were their points' fault.

Such an evaluation is in doubt, and stays out of the journal, until one that began after it has had a value.
If many are in doubt, a point that worked before is evaluated again. If that fails too, it is an outage.
"""

import math
import time
from typing import Any, NamedTuple

from lsgo._problems.spaces import Space
from lsgo._workers.records import Batch, Records

_FALSE_ALARM = 1e-6  # the chance that a model which fails at random is taken to be out of order
_MOST_CHECKS = 50


class Doubt(NamedTuple):
    came: float  # by the run's own clock
    records: Records
    digests: Any  # for the journal


class Doubts:
    def __init__(self) -> None:
        self.open: list[Doubt] = []
        self.streak = 0  # evaluations with no value since the last that had one
        self.worked: tuple[Space, Any, int] | None = None  # a candidate, with its evaluation's number
        self._successes = self._failures = 0  # of which there is no doubt

    @property
    def checks(self) -> int:
        """How often a point that worked must fail, for that to be no chance at the model's usual rate."""
        share_failed = (self._failures + 1) / (self._failures + self._successes + 2)
        return min(math.ceil(math.log(_FALSE_ALARM, share_failed)), _MOST_CHECKS)

    def add(self, part: Records, digests: Any) -> None:
        self.open.append(Doubt(time.perf_counter(), part, digests))
        self.streak += len(part.values)

    def count(self, batch: Batch, part: Records) -> None:
        """Note evaluations that are not in doubt, of which either all have a value or none has."""
        if math.isnan(part.values[0]):
            self._failures += len(part.values)
        else:
            self._successes += len(part.values)
            row = part.first - batch.first
            self.worked = batch.space, batch.candidates[row : row + 1].copy(), part.first

    def clear(self, asked: float) -> list[Doubt]:
        """The model worked after this moment, so the failures that had come by then were their points'."""
        self.streak = 0
        cleared = [doubt for doubt in self.open if doubt.came <= asked]
        del self.open[: len(cleared)]
        for doubt in cleared:
            self._failures += len(doubt.records.values)
        return cleared
