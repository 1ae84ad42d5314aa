"""A trial's workers on a cluster's nodes.

An actor holds some of a node's resources, for processes of our own that only evaluate. Such a process can be
ended with all that it has started, and ends by itself when its actor does.
"""

import itertools
import os
import queue
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import ray

from lsgo._runner import WorkerProcess, processes
from lsgo_cluster._running.backends.ray import internals
from lsgo_cluster._running.backends.ray.bundle import unpacked_root
from lsgo_cluster._running.backends.ray.private import users_environment
from lsgo_cluster._running.backends.ray.room import places_on
from lsgo_cluster._study import Execution
from lsgo_cluster._worker.cost import start_evaluating
from lsgo_cluster._worker.workdir import sweep

_TIME_TO_STOP = 5.0  # seconds
Parcel = list[tuple[int, Any]]  # messages to or from the processes with these numbers
_GATHERING = 0.001  # seconds; a call of an actor costs about as much, so messages travel together


def ray_options(execution: Execution, workers: int = 1) -> dict[str, float]:
    asked = {"num_cpus": execution.cpus, "num_gpus": execution.gpus, "memory": execution.memory}
    return {key: workers * amount for key, amount in asked.items() if amount}


class RemoteWorkers:
    """An actor is slow to start, so the workers that a node has room for at the outset share one.

    Each of the others waits with an actor of its own in Ray's queue, where the autoscaler sees it.
    """

    def __init__(self, execution: Execution, count: int) -> None:
        self._execution = execution
        self._links = dict(enumerate(self._share_out(count), 1))  # by place in the pool
        self._numbers = itertools.count()

    def start(self, events: processes.Events, place: int) -> "RemoteWorker":
        if place not in self._links or self._links[place].is_lost:
            self._links[place] = _Link(ray_options(self._execution))
        return RemoteWorker(events, self._links[place], next(self._numbers), self._execution)

    def close(self) -> None:
        for link in set(self._links.values()):
            link.close()

    def _share_out(self, count: int) -> Iterator["_Link"]:
        """A link for each worker that has room. Ray tells a GPU's number only to a whole actor."""
        if self._execution.gpus or count < 2:
            return
        for node, free in (internals.free_resources() or {}).items():
            size = min(count, places_on(free, self._execution))
            # If another trial takes the room first, the actor fails, and its workers start again singly.
            if size > 1 and (there := internals.only_if_free(node)):
                yield from [_Link(ray_options(self._execution, size) | {"scheduling_strategy": there})] * size
                count -= size


class _Link:
    """Two threads that carry messages to and from one actor.

    They wait on futures, because ray.get would give this task's CPU to another meanwhile.
    """

    def __init__(self, options: dict[str, Any]) -> None:
        holder: Any = Holder
        self.actor = holder.options(max_concurrency=3, **options).remote()  # a thread for each method
        self.is_lost = False
        self.outbox: queue.Queue[tuple[int, Any] | None] = queue.Queue()
        self._workers: dict[int, RemoteWorker] = {}
        for work in (self._post, self._collect):
            threading.Thread(target=work, daemon=True).start()

    def add(self, number: int, worker: "RemoteWorker") -> None:
        self._workers[number] = worker
        if self.is_lost:
            worker.deliver(None)

    def close(self) -> None:
        self.outbox.put(None)
        ray.kill(self.actor)

    def _post(self) -> None:
        while None not in (parcel := _gathered(self.outbox)):
            if self.actor.post.remote(parcel).future().exception():
                self.close()

    def _collect(self) -> None:
        while not (future := self.actor.collect.remote().future()).exception():
            for number, message in future.result():
                self._workers[number].deliver(message)
        self.is_lost = True
        self.outbox.put(None)
        for worker in list(self._workers.values()):
            worker.deliver(None)


class RemoteWorker:
    def __init__(self, events: processes.Events, link: _Link, number: int, execution: Execution) -> None:
        self._events, self._link, self._number = events, link, number
        self._has_started = self._has_ended = False
        link.add(number, self)
        self.send(execution)

    def send(self, request: Any) -> None:
        self._link.outbox.put((self._number, request))

    def has_ended(self) -> bool:
        return self._has_ended

    def stop(self) -> processes.Loss:
        if self._has_started and not self._link.is_lost:
            with suppress(ray.exceptions.RayError, TimeoutError):
                return self._link.actor.stop.remote(self._number).future().result(_TIME_TO_STOP)
        return processes.Loss("its node or its actor was lost", of_machine=True)

    def deliver(self, message: Any) -> None:
        self._has_started, self._has_ended = True, message is None
        self._events.put((self, message))


def _gathered(messages: queue.Queue[Any]) -> list[Any]:
    """The next message, and those that follow it closely."""
    found = [messages.get()]
    deadline = time.monotonic() + 10 * _GATHERING
    with suppress(queue.Empty):
        while time.monotonic() < deadline:
            found.append(messages.get(timeout=_GATHERING))
    return found


@ray.remote
class Holder:
    def __init__(self) -> None:
        os.chdir(unpacked_root())
        self._events: processes.Events = queue.Queue()
        self._processes: dict[int, WorkerProcess] = {}

    def post(self, parcel: Parcel) -> None:
        """The first message to a process is the Execution that it is started with."""
        for number, message in parcel:
            if isinstance(message, Execution):
                events: Any = _Numbered(self._events, number)
                self._processes[number] = start_evaluating(
                    events, unpacked_root(), message, sys.path, users_environment()
                )
            elif process := self._processes.get(number):
                process.send(message)

    def collect(self) -> Parcel:
        return _gathered(self._events)

    def stop(self, number: int) -> processes.Loss:
        ending = self._processes.pop(number).stop()
        sweep()
        return ending


class _Numbered:
    """Passes a process's events on under its number."""

    def __init__(self, events: processes.Events, number: int) -> None:
        self._events, self._number = events, number

    def put(self, event: tuple[Any, Any]) -> None:
        self._events.put((self._number, event[1]))
