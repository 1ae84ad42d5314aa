"""What a lost task means: whether its trial is tried again, and with how much of a node."""

import math
import time
from dataclasses import dataclass, field, replace
from typing import Any

from ray import exceptions

from lsgo._runner import processes
from lsgo_cluster._study import Execution, Trial
from lsgo_cluster._study.outcomes import Failed
from lsgo_cluster._worker.guards import hung_after, overdue_cause

_NODE_LOSSES = (exceptions.NodeDiedError, exceptions.LocalRayletDiedError, exceptions.ObjectLostError)


@dataclass
class Attempt:
    trial: Trial
    workers: int
    number: int = 0
    cpus: float = 1  # that its task holds
    losses: processes.Attempts = field(default_factory=processes.Attempts)  # since its journal last grew
    started: float | None = None  # as soon as a letter has told
    letters: int = 0  # the number of the latest
    has_lost_letters: bool = False
    task: Any = None

    def seconds(self) -> float:
        return 0.0 if self.started is None else time.monotonic() - self.started


class Retries:
    """They are counted here: Ray's own would repeat a hung trial, and may never give up on lack of memory."""

    def __init__(self) -> None:
        self._cpus: dict[str, float] = {}  # for the problems that have run out of memory

    def execution(self, trial: Trial) -> Execution:
        asked = trial.problem.execution
        return replace(asked, cpus=self._cpus.get(trial.problem.name, asked.cpus))

    def judge(self, attempt: Attempt, error: Exception, largest_node: float) -> Failed | str:
        """The trial's failure, or why it is tried again. `largest_node` is in CPUs."""
        trial = attempt.trial
        no_memory = isinstance(error, exceptions.OutOfMemoryError)
        if isinstance(error, _NODE_LOSSES):
            loss = processes.Loss("its node was lost", of_machine=True)
        elif trial.time_limit is not None and attempt.seconds() > hung_after(trial.time_limit):
            return Failed(trial, overdue_cause(trial.time_limit))  # the watchdog has ended its worker
        elif no_memory and attempt.cpus < largest_node:
            # Ray kills a node's newest task, which would be this one again. So fewer must share a node.
            cpus = max(self.execution(trial).cpus, min(math.ceil(2 * attempt.cpus), largest_node))
            self._cpus[trial.problem.name] = cpus
            return (
                f"its node ran out of memory, so trials of {trial.problem.name} now take {cpus:g} CPUs each"
            )
        else:
            loss = processes.Loss("its worker ran out of memory" if no_memory else "its worker died")
        if attempt.losses.try_again(loss):
            return loss.ending
        return Failed(trial, f"{loss.ending} {attempt.losses}", str(error))
