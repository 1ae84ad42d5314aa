"""What a Ray worker does with a trial. Its imports must succeed on a node that has nothing but Ray."""

import functools
import os
import socket
import time
import traceback
from collections.abc import Callable
from contextlib import closing
from typing import Any

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends.ray.bundle import unpacked_root
from lsgo_cluster._running.backends.ray.letters import Ending, Letter, Order
from lsgo_cluster._running.backends.ray.node import WORKER_NEEDS, complaint
from lsgo_cluster._running.backends.ray.private import users_environment

_TIME_TO_BE_ENDED = 60  # seconds
_READ_BY_DRIVER = ("seconds", "evaluations")
_READ_TO_KEEP_FILES = ("best_x", "best_value", "details")


def trial_task(order: Order) -> Letter | StudyError:
    """Returns its last letter, or why the node can run no trial at all."""
    if fault := _prepare(_load_actors):
        return fault
    from lsgo_cluster._running.backends.ray.actors import RemoteWorkers

    # The actors start while this process loads its kernels.
    with closing(RemoteWorkers(order.trial.problem.execution, order.workers - 1)) as others:
        if fault := _prepare(_load_kernels):
            return fault
        return _run(order, others.start)


def _run(order: Order, start_elsewhere: Callable[..., Any]) -> Letter:
    from lsgo_cluster._running.backends.ray.outbox import Outbox, fetch_piece
    from lsgo_cluster._store.journals import whole_journal
    from lsgo_cluster._worker.reporter import Host
    from lsgo_cluster._worker.trial import run_trial

    journal = whole_journal(functools.partial(fetch_piece, order)) if order.has_journal else b""
    outbox = Outbox(order)
    ending = None
    try:
        host = Host(journal, outbox.tell, order.workers, start_elsewhere, users_environment())
        outcome = run_trial(order.trial, unpacked_root(), host)
        del host, journal
        ending = _ending_of(outcome, order)
        last = outbox.close(ending)
    except BaseException:  # such as the interrupt by which Ray cancels a task, when the study is stopped
        outbox.post(outbox.close(ending))
        raise
    if ending.has_grown:  # were it to exit by itself, Ray might lose the outcome or the next trial
        outbox.post(last)
        time.sleep(_TIME_TO_BE_ENDED)
    return last


def _ending_of(outcome: Any, order: Order) -> Ending:
    from lsgo_cluster._store.write import encode_outcome
    from lsgo_cluster._study.outcomes import Finished
    from lsgo_cluster._worker.guards import has_grown

    trial = order.trial
    content = encode_outcome(outcome, order.study_seed)
    if isinstance(outcome, Finished):
        read = _READ_BY_DRIVER + (_READ_TO_KEEP_FILES if trial.problem.execution.keep else ())
        outcome = Finished(trial, {name: value for name, value in outcome.row.items() if name in read})
    return Ending(outcome, content, trial.has_user_code and has_grown())


def _load_actors() -> None:
    import lsgo_cluster._running.backends.ray.actors  # noqa: F401


def _load_kernels() -> None:
    import pandas  # noqa: F401 (PyArrow would load it after the first trial, which would seem to have leaked)

    import lsgo_cluster._running.backends.ray.outbox
    import lsgo_cluster._worker.trial  # noqa: F401
    from lsgo._runner import compile_kernels

    compile_kernels()


@functools.cache
def _prepare(load: Callable[[], None]) -> StudyError | None:
    """Make this process ready for trials, or say why it cannot be."""
    os.chdir(unpacked_root())  # Ray's working folder may be deleted while we are in it
    if reason := complaint(WORKER_NEEDS):
        return StudyError(reason)
    # A Python objective may start programs too. This process has read its own path already.
    os.environ["PYTHONPATH"] = users_environment().get("PYTHONPATH", "")
    try:
        load()
    except Exception:  # such as a library that is installed, but broken
        cause = traceback.format_exc(limit=-3)
        return StudyError(f"The node {socket.gethostname()} cannot load lsgo-cluster:\n{cause}")
    return None
