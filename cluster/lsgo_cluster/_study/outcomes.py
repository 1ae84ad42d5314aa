"""How a trial ends, and what it tells while it runs. Workers make these, and the store keeps them."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lsgo_cluster._study import Trial

_SLOW = 0.01  # seconds for an evaluation


@dataclass(frozen=True)
class Finished:
    trial: Trial
    row: dict[str, Any]


@dataclass(frozen=True)
class Failed:
    trial: Trial
    cause: str  # one line
    traceback: str = ""


Outcome = Finished | Failed


@dataclass(frozen=True)
class Kept:
    """The files of an evaluation that may prove its trial's best."""

    number: int  # from 0
    rank: float  # the lower the better
    key: str  # a digest of its point and value
    archive: bytes = field(repr=False)
    best_number: int = 0  # no evaluation before this one can be the best any more

    @property
    def size(self) -> int:
        return len(self.archive)


@dataclass(frozen=True)
class Update:
    """How far a long trial has come."""

    evaluations: int
    failed_evaluations: int
    best_value: float
    best_x: Any  # an array
    seconds: float
    seconds_left: float | None
    block: bytes = b""  # to add to its journal
    nan_evaluations: int = 0
    has_other_journal: bool = False  # from before a change of its settings, code or revision
    details: str | None = None  # of its best design, as in a stored row

    @property
    def size(self) -> int:
        return len(self.block)


@dataclass(frozen=True)
class Rows:
    """The next part of a trial's history. A trial that resumes begins again with evaluation 1."""

    columns: dict[str, Any]  # arrays
    first_fresh: float  # this many evaluations, at least, came from its journal

    @property
    def first(self) -> int:
        return int(self.columns["evaluation"][0])

    @property
    def last(self) -> int:
        return int(self.columns["evaluation"][-1])

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(column.nbytes for column in self.columns.values())

    def is_continued_by(self, later: "Rows") -> bool:
        """Whether the two could as well have been told as one."""
        is_next = later.first == self.last + 1 and later.first_fresh == self.first_fresh
        return is_next and later._layout() == self._layout()

    def joined(self, later: "Rows") -> "Rows":
        columns = {
            name: np.concatenate([column, later.columns[name]]) for name, column in self.columns.items()
        }
        return Rows(columns, self.first_fresh)

    def _layout(self) -> list[tuple[Any, ...]]:
        return [(name, column.dtype, column.shape[1:]) for name, column in self.columns.items()]


def is_slow(seconds: float, evaluations: int) -> bool:
    """Whether a trial's journal is worth keeping for an extension, even if it has no history."""
    return seconds >= _SLOW * evaluations


News = Update | Rows | Kept | str  # what a trial tells while it runs: a text is for the user


def size_of(news: Iterable[News]) -> int:
    """In bytes."""
    return sum(len(each) if isinstance(each, str) else each.size for each in news)


def point_key(point: Any, value: float) -> str:
    """By which a finished trial's best point and value lead to their files."""
    return hashlib.sha256((np.append(point, value) + 0.0).tobytes()).hexdigest()[:16]


def tells_of_shared_file(warnings: Iterable[str]) -> bool:
    """For trials and journals from before `shared_files` was stored, which have only this sentence."""
    return any('Add "workdir: private" to the problem and run it again' in each for each in warnings)
