"""What a Ray worker does with a trial. Its imports must succeed on a node that has nothing but Ray."""

import functools
import os
import socket
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from lsgo_cluster._running.backends.ray.bundle import unpacked_root
from lsgo_cluster._running.backends.ray.node import WORKER_NEEDS, complaint
from lsgo_cluster._running.backends.ray.private import users_environment
from lsgo_cluster._study import Trial
from lsgo_cluster._study.outcomes import Outcome


@dataclass(frozen=True)
class Started:
    """The trial has left the queue, and its clock runs."""


@dataclass(frozen=True)
class Unfit:
    """The node can run no trial at all."""

    reason: str


@dataclass(frozen=True)
class Ended:
    outcome: Outcome
    has_told: bool  # whether it has posted any news
    has_grown: bool  # if so, its worker waits to be ended


def trial_task(
    trial: Trial, journal: bytes, workers: int, mailbox: str, attempt: int
) -> Iterator[Started | Unfit | Ended]:
    if reason := _prepare(_load_actors):
        yield Unfit(reason)
        return
    from lsgo_cluster._running.backends.ray.actors import RemoteWorkers

    # The actors start while this process loads its kernels.
    with closing(RemoteWorkers(trial.problem.execution, workers - 1)) as others:
        if reason := _prepare(_load_kernels):
            yield Unfit(reason)
            return
        yield Started()
        ended = _run(trial, journal, workers, mailbox, attempt, others.start)
    yield ended
    if ended.has_grown:
        threading.Event().wait()  # were it to exit, Ray might lose the outcome or the next trial


def _run(
    trial: Trial, journal: bytes, workers: int, mailbox: str, attempt: int, start: Callable[..., Any]
) -> Ended:
    from lsgo_cluster._running.backends.ray.mailbox import Sender
    from lsgo_cluster._worker.guards import has_grown
    from lsgo_cluster._worker.reporter import Host
    from lsgo_cluster._worker.trial import run_trial

    tell = Sender(mailbox, attempt)
    outcome = run_trial(trial, unpacked_root(), Host(journal, tell, workers, start, users_environment()))
    return Ended(outcome, tell.wait(), trial.has_user_code and has_grown())


def _load_actors() -> None:
    import lsgo_cluster._running.backends.ray.actors  # noqa: F401


def _load_kernels() -> None:
    import lsgo_cluster._worker.trial  # noqa: F401
    from lsgo._runner import compile_kernels

    compile_kernels()


@functools.cache
def _prepare(load: Callable[[], None]) -> str | None:
    """Make this process ready for trials, or say why it cannot be."""
    os.chdir(unpacked_root())  # Ray's working folder may be deleted while we are in it
    if reason := complaint(WORKER_NEEDS):
        return reason
    # A Python objective may start programs too. This process has read its own path already.
    os.environ["PYTHONPATH"] = users_environment().get("PYTHONPATH", "")
    try:
        load()
    except Exception:  # such as a library that is installed, but broken
        return f"The node {socket.gethostname()} cannot load lsgo-cluster:\n{traceback.format_exc(limit=-3)}"
    return None
