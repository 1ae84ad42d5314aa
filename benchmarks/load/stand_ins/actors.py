"""Runs the product's own task in threads of a few actors, with a stand-in for the trial inside it."""

import inspect
import itertools
import sys
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import ray

from . import ledger

ACTORS = 4
side = import_module(".released" if find_spec("lsgo_cluster._backends") else ".current", __package__)


class Workers:
    def __init__(self) -> None:
        import_module("lsgo_cluster._worker.trial").run_trial = side.stand_in()
        side.task._prepare = lambda load: None  # no kernels are needed
        sys.setswitchinterval(1)  # or each of a thousand threads that wait for the GIL wakes every 5 ms

    def run(self, *arguments: Any) -> Any:
        return side.task.trial_task(*arguments)

    def stream(self, *arguments: Any) -> Iterator[Any]:
        yield from side.task.trial_task(*arguments)


class Task:
    """In place of the dispatcher's remote function."""

    @cached_property
    def _actors(self) -> Iterator[Any]:
        trials = len(ledger.of_this_run())
        workers = ray.remote(num_cpus=0, max_concurrency=trials // ACTORS + 1)(Workers)
        return itertools.cycle([workers.remote() for _ in range(ACTORS)])

    def remote(self, *arguments: Any) -> Any:
        actor = next(self._actors)
        method = actor.stream if inspect.isgeneratorfunction(side.task.trial_task) else actor.run
        return method.remote(*arguments)


def install() -> None:
    """In the session. It is told of a CPU for each trial, but Ray starts no process for them."""
    init = ray.init
    ray.init = lambda **options: init(**options | {"num_cpus": 1})
    cpus = len(ledger.of_this_run())
    resources = ray.cluster_resources
    ray.cluster_resources = lambda: resources() | {"CPU": cpus}
    side.use(Task())
