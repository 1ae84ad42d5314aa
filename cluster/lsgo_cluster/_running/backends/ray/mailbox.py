"""How trials reach their driver while they run: nobody can call a driver, but all can call its actor."""

import asyncio
import functools
import time
import uuid
from dataclasses import dataclass
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from lsgo_cluster._errors import StudyError

CAPACITY = 32 << 20  # bytes
_MOST_CALLS = 2_000_000  # at once. Each trial makes one, so they never shut out the driver's.
_TIME_TO_RESTART = 120  # seconds


@dataclass(frozen=True)
class Collected:
    letters: list[bytes]
    wanted: list[tuple[int, float]]  # attempts that wait for a piece of their journal, and after which place


@ray.remote(num_cpus=0, max_restarts=-1)
class _Box:
    def __init__(self) -> None:
        self._inbox = Collected([], [])
        self._size = 0
        self._hold = 0.0
        self._pieces: dict[int, asyncio.Future[Any]] = {}

    async def post(self, letter: bytes) -> tuple[bool, float]:
        """Whether there was room for it, and the seconds for which its sender is to hold the next."""
        has_room = self._size < CAPACITY
        if has_room:
            self._inbox.letters.append(letter)
            self._size += len(letter)
        return has_room, self._hold

    async def ask(self, attempt: int, after: float) -> Any:
        self._inbox.wanted.append((attempt, after))
        self._pieces[attempt] = asyncio.get_running_loop().create_future()
        return await self._pieces[attempt]

    async def answer(self, attempt: int, piece: Any) -> None:
        if asked := self._pieces.pop(attempt, None):
            asked.set_result(piece)

    async def collect(self, hold: float) -> Collected:
        collected = self._inbox
        self._inbox = Collected([], [])
        self._size = 0
        self._hold = hold
        return collected


class Mailbox:
    """The driver's end."""

    def __init__(self) -> None:
        self.name = uuid.uuid4().hex
        self._down_since: float | None = None
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        box: Any = _Box
        self._box = box.options(
            name=self.name, scheduling_strategy=here, max_concurrency=_MOST_CALLS
        ).remote()

    def collect(self, hold: float) -> Collected:
        """All that has been posted. From now on, trials are told to hold their news for `hold` seconds."""
        try:
            collected = ray.get(self._box.collect.remote(hold))
        except ray.exceptions.RayError as error:  # letters' numbers will show what was lost
            self._down_since = self._down_since or time.monotonic()
            if time.monotonic() > self._down_since + _TIME_TO_RESTART:
                raise StudyError(f"Ray cannot restart the actor to which trials report: {error}") from None
            return Collected([], [])
        self._down_since = None
        return collected

    def answer(self, attempt: int, content: bytes, after: float) -> None:
        """The content goes by reference, and so does not pass through the actor."""
        self._box.answer.remote(attempt, (ray.put(content), after))


@functools.cache
def box_named(name: str) -> Any:
    """A trial's end."""
    return ray.get_actor(name)
