"""The internals of revision 8b97ef5 that the stand-ins hook into."""

from pathlib import Path
from typing import Any

from lsgo_cluster._backends.ray import dispatch, task

from lsgo_cluster._study import Rows, Update

from .trial import StandIn

__all__ = ["task"]


def use(remote_function: Any) -> None:
    dispatch._task = remote_function


def stand_in() -> Any:
    """What takes the place of `run_trial`. A journal comes whole, with the task."""
    trials = StandIn(Rows, Update)

    def run_trial(trial: Any, root: Path, host: Any) -> None:
        trials.receive(trial, host.journal)
        trials.run(trial, host.tell)

    return run_trial
