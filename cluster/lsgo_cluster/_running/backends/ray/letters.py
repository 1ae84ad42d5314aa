"""What a driver sends to a trial's task, and what it gets back. These need no library of ours to load."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lsgo_cluster._study import Trial
    from lsgo_cluster._study.outcomes import News, Outcome


@dataclass(frozen=True)
class Order:
    """For one attempt at a trial."""

    trial: Trial
    study_seed: int
    attempt: int  # a number that no other has
    workers: int
    has_journal: bool
    mailbox: str
    hold: float  # seconds between two letters, until the mailbox says otherwise
    is_retry: bool = False  # if so its first progress is posted at once, since tries without any are limited


@dataclass(frozen=True)
class Ending:
    outcome: Outcome  # a finished trial's row has only what the driver reads
    content: bytes  # of its file
    has_grown: bool  # if so, its worker waits to be ended


@dataclass(frozen=True)
class Letter:
    """A trial's news. The last letter has an ending, and is what the task returns."""

    attempt: int
    number: int  # from 1
    seconds: float  # since the attempt began
    news: list[News]
    ending: Ending | None = None
