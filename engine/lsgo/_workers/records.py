"""What evaluations give, and whose fault it is when one fails.

A failure is the point's if the model raises, passes its timeout or keeps crashing there. Any other is the
machine's: a lost node, a full disk, or a model that fails where it worked before. Only the point's failures
may spend budget or reach a result.
"""

import errno
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from lsgo._arrays import Flags, Floats
from lsgo._errors import one_line
from lsgo._problems.outputs import Outputs

if TYPE_CHECKING:
    from lsgo._problems.spaces import Space

_OF_THE_MACHINE = (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE, errno.ENOMEM)


class Outage(Exception):
    """A failure of the machine. It stops the run, and the evaluations that it spoilt are not counted."""


@dataclass(slots=True)
class Records:
    """Of consecutive evaluations from number `first` on: perhaps fewer than were asked for."""

    first: int
    values: Floats  # NaN where there is none
    causes: dict[int, str] | None = None  # of the failures that were skipped, by number
    error: BaseException | None = None  # raised by the evaluation after the last of `values`
    asked: float = 0.0  # when work on them began, by the run's own clock
    seconds: Floats | None = None  # that each took, if that is known
    outputs: list[Outputs | None] | None = None  # a design's

    @classmethod
    def of_failure(
        cls, number: int, error: BaseException, skip: bool, seconds: float = math.nan
    ) -> "Records":
        """Of one evaluation that raised. With `skip`, a failure that is the point's counts as no value."""
        if not (skip and isinstance(error, Exception | SystemExit)):
            return cls(number, np.empty(0), error=error)
        if isinstance(error, OSError) and error.errno in _OF_THE_MACHINE:
            return cls(number, np.empty(0), error=Outage(f"The machine has failed ({one_line(error)})."))
        return cls(number, np.array([math.nan]), {number: one_line(error)}, seconds=np.array([seconds]))

    @classmethod
    def joined(cls, parts: list["Records"]) -> "Records":
        whole = cls(parts[0].first, np.empty(sum(len(part.values) for part in parts)), error=parts[-1].error)
        for part in parts:
            whole.fill(part)
        return whole

    def fill(self, part: "Records") -> None:
        """Copy in the records of some of these evaluations."""
        start = part.first - self.first
        rows = slice(start, start + len(part.values))
        self.values[rows] = part.values
        if part.causes:
            self.causes = self.causes or {}
            self.causes.update(part.causes)
        if part.seconds is not None:
            if self.seconds is None:
                self.seconds = np.full(len(self.values), math.nan)
            self.seconds[rows] = part.seconds
        if part.outputs:
            self.outputs = self.outputs or [None] * len(self.values)
            self.outputs[rows] = part.outputs

    def part(self, start: int, stop: int) -> "Records":
        """Rows `start` to `stop`, without the error."""
        numbers = range(self.first + start, self.first + stop)
        causes = self.causes and {number: self.causes[number] for number in numbers if number in self.causes}
        seconds = None if self.seconds is None else self.seconds[start:stop]
        outputs = self.outputs and self.outputs[start:stop]
        return Records(numbers.start, self.values[start:stop], causes, seconds=seconds, outputs=outputs)

    def stretches(self) -> Iterator["Records"]:
        """Parts in which either all have a value, or none has."""
        edges = (np.flatnonzero(np.diff(np.isnan(self.values))) + 1).tolist()
        return (self.part(*ends) for ends in pairwise([0, *edges, len(self.values)]))


class Batch:
    """The candidates of one call of the objective, and their records as they come in, in any order."""

    __slots__ = (  # noqa: RUF023
        "space", "candidates", "first", "records", "known", "done", "ready", "errors", "digests", "next_row",
        "returned",
    )  # fmt: skip

    def __init__(self, space: "Space", candidates: Any, first: int) -> None:
        self.space = space
        self.candidates = candidates
        self.first = first  # row k is evaluation first + k
        self.records = Records(first, np.empty(len(candidates)))
        self.known = bytearray(len(candidates) + 1)  # 1 for each row that has its record, and a last 0
        self.done = 0  # all rows before this one have their records
        self.ready = 0  # and those before this one have gone to the source's listener
        self.errors: dict[int, BaseException] = {}  # by row
        self.digests: Any = None  # of its points, which a journal adds
        self.next_row = 0  # a pool has handed out the rows before it,
        self.returned: list[Any] = []  # and must hand these out again

    def __len__(self) -> int:
        return len(self.candidates)

    @property
    def is_known(self) -> Flags:
        """For each row, whether it has its record."""
        return np.frombuffer(self.known, bool)[:-1]

    def points(self, start: int, stop: int) -> Floats:
        return self.space.points(self.candidates[start:stop])

    def gap(self, start: int, most: int) -> int:
        """The end of the rows from `start` on that have no record yet, taking `most` of them at most."""
        stop = min(start + most, len(self.candidates))
        known = self.known.find(1, start, stop)
        return stop if known < 0 else known

    def take(self, records: Records) -> None:
        start = records.first - self.first
        count = len(records.values)
        self.records.fill(records)
        self.known[start : start + count] = b"\1" * count
        self.done = self.known.find(0, self.done)
        if records.error is not None:
            self.errors[start + count] = records.error


class Evaluator(Protocol):
    """What gets a batch its records: this process, a pool, a map, or a person who tells the values."""

    size: int  # evaluations at once

    def advance(self, batch: Batch, stop: int) -> tuple[Batch, Records] | None:
        """Work towards the rows before `stop`. Records of any batch may come, or none for a while."""
