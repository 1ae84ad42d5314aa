"""How trials reach their driver while they run. A task can only yield between its steps, and has just one."""

import asyncio
import time
import uuid
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from lsgo_cluster._study.outcomes import News, Rows

Letter = tuple[int, News]  # with the number of the attempt that sent it
_CAPACITY = 1024  # letters; beyond it, trials wait for the driver
_MOST_HELD = 32 << 20  # bytes of histories, likewise


@ray.remote(num_cpus=0)
class _Box:
    def __init__(self) -> None:
        self._letters: asyncio.Queue[Letter] = asyncio.Queue(_CAPACITY)
        self._held, self._emptied = 0, asyncio.Event()

    async def post(self, letter: Letter) -> None:
        if isinstance(rows := letter[1], Rows):
            while self._held >= _MOST_HELD:
                self._emptied.clear()
                await self._emptied.wait()
            self._held += rows.size
        await self._letters.put(letter)

    async def collect(self) -> list[Letter]:
        self._held = 0
        self._emptied.set()
        return [self._letters.get_nowait() for _ in range(self._letters.qsize())]


class Mailbox:
    """The driver's end. It costs a process, so it is opened only once a trial may need it."""

    def __init__(self) -> None:
        self.name = uuid.uuid4().hex
        self._box: Any = None
        self._asked: Any = None

    def open(self) -> None:
        if self._box is None:
            here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
            box: Any = _Box
            self._box = box.options(name=self.name, scheduling_strategy=here, max_restarts=-1).remote()
            self._asked = self._box.collect.remote()

    def collect(self) -> list[Letter]:
        """What has arrived, without waiting."""
        return self._take() if self._box and ray.wait([self._asked], timeout=0)[0] else []

    def drain(self) -> list[Letter]:
        """All that has been posted."""
        return self._take() + self._take() if self._box else []

    def _take(self) -> list[Letter]:
        try:
            return ray.get(self._asked)
        except ray.exceptions.RayError:  # it is being restarted, and those evaluations will be missed
            return []
        finally:
            self._asked = self._box.collect.remote()


class Sender:
    """A trial's end. It waits only for the letter before, so a slow driver slows the trial and loses none."""

    def __init__(self, name: str, attempt: int) -> None:
        self._name, self._attempt = name, attempt
        self._box: Any = None
        self._last: Any = None

    def __call__(self, news: News) -> None:
        while self._box is None:
            try:
                self._box = ray.get_actor(self._name)
            except ValueError:  # the driver opens it within a moment
                time.sleep(0.2)
        self.wait()
        self._last = self._box.post.remote((self._attempt, news))

    def wait(self) -> bool:
        """Until all is posted. Says whether there was anything."""
        if self._last is not None:
            self._last.future().exception()  # ray.wait would give this task's CPU to another meanwhile
        return self._last is not None
