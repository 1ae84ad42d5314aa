"""The internals of this checkout that the stand-ins hook into."""

from typing import Any

from lsgo_cluster._running.backends.ray import dispatch, outbox, task
from lsgo_cluster._study.outcomes import Rows, Update

from .trial import StandIn

__all__ = ["task"]


def use(remote_function: Any) -> None:
    dispatch._task_for = lambda execution: remote_function


def stand_in() -> Any:
    """What takes the place of `run_trial`. A journal comes in pieces, which are checked and not kept."""
    trials = StandIn(Rows, Update)
    fetch_piece = outbox.fetch_piece

    def fetch_and_forget(order: Any, after: float) -> tuple[bytes, float]:
        content, last = fetch_piece(order, after)
        trials.receive(order.trial, content)
        return content[:1], last

    outbox.fetch_piece = fetch_and_forget
    return lambda trial, root, host: trials.run(trial, host.tell)
