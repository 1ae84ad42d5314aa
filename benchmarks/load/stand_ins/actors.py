"""Runs the product's own task in threads of a few actors, with a stand-in for the trial inside it."""

import itertools
import os
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import ray

from . import ledger
from .trial import StandIn

ACTORS = 4
side = import_module(".released" if find_spec("lsgo_cluster._backends") else ".current", __package__)


class Workers:
    def __init__(self) -> None:
        import_module("lsgo_cluster._worker.trial").run_trial = StandIn(side).run_trial
        side.task._prepare = lambda load: None  # no kernels are needed

    def run(self, *arguments: Any) -> Iterator[Any]:
        yield from side.task.trial_task(*arguments)


class Task:
    """In place of the dispatcher's remote function."""

    @cached_property
    def _actors(self) -> Iterator[Any]:
        trials = len(np.memmap(os.environ[ledger.VARIABLE], ledger.LINE, "r"))
        workers = ray.remote(num_cpus=0, max_concurrency=trials // ACTORS + 1)(Workers)
        return itertools.cycle([workers.remote() for _ in range(ACTORS)])

    def remote(self, *arguments: Any) -> Any:
        return next(self._actors).run.remote(*arguments)


def install() -> None:
    """In the session. --workers still sets the trials in flight, but Ray starts no process for each."""
    init = ray.init
    ray.init = lambda **options: init(**options | {"num_cpus": 1})
    side.dispatch._task = Task()
