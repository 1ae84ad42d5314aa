"""A trial that evaluates nothing, but tells what a real one of this design would, and never ends."""

import itertools
import json
import time
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import ray

from . import ledger

VARIABLES = [f"x{number}" for number in range(1, 21)]
OUTPUTS = ["mass", "stress", "sag"]
SPEC = {
    "name": "long",
    "problems": [
        {
            "name": "design",
            "objective": "model.py:model",
            "variables": {name: {"lower": 0, "upper": 1} for name in VARIABLES},
            "minimize": "mass",
            "constraints": ["stress <= 0.9", "sag <= 0.9"],
        }
    ],
    "algorithms": ["cma-es"],
    "budget": 10_000,
}
MODEL = "def model(x):\n    raise RuntimeError('A real trial has run in place of a stand-in.')\n"
EVALUATIONS_TOLD = 2  # at a time, since a journal has a block for every two seconds
_NUMBERS = [*VARIABLES, *OUTPUTS, "value", "violation", "seconds"]


class StandIn:
    """`rows` and `update` are a side's classes of news."""

    def __init__(self, rows: type, update: type) -> None:
        self._rows, self._update = rows, update
        self._ledger = ledger.of_this_run()

    def receive(self, trial: Any, journal: bytes) -> None:
        """All of its journal, or the next piece."""
        line = self._ledger[trial.run - 1]
        line["journal_size"] += len(journal)
        line["journal_crc"] = zlib.crc32(journal, line["journal_crc"])

    def run(self, trial: Any, tell: Callable[[Any], None]) -> None:
        line, rng = self._ledger[trial.run - 1], np.random.default_rng(trial.seed)
        line["started"] = started = time.time()
        best_x, details = rng.random(len(VARIABLES)), json.dumps(design(rng) | {"first": design(rng)})
        interval = EVALUATIONS_TOLD * ledger.EVALUATION_SECONDS
        context = ray.get_runtime_context()
        time.sleep(rng.uniform(0, interval))  # real trials do not keep in step
        for count in itertools.count(EVALUATIONS_TOLD, EVALUATIONS_TOLD):
            time.sleep(interval)
            if context.is_canceled():  # Ray interrupts a task, but not an actor's thread
                raise KeyboardInterrupt
            line["evaluations"] = count
            seconds, left = time.time() - started, (trial.budget - count) * ledger.EVALUATION_SECONDS
            block = ledger.block_of(trial.run, count)
            tell(self._rows(columns(rng, count), 0))
            tell(self._update(count, 0, 1 / count, best_x, seconds, left, block, details=details))


def columns(rng: np.random.Generator, last: int) -> dict[str, np.ndarray]:
    return {
        "evaluation": np.arange(last - EVALUATIONS_TOLD, last) + 1,
        **dict(zip(_NUMBERS, rng.random((len(_NUMBERS), EVALUATIONS_TOLD)), strict=True)),
        "feasible": np.ones(EVALUATIONS_TOLD, bool),
        "failure": np.full(EVALUATIONS_TOLD, None),
    }


def design(rng: np.random.Generator) -> dict[str, Any]:
    def numbers(*names: str) -> dict[str, float]:
        return {name: rng.random() for name in names}

    limits = [{"limit": name, "holds": True, **numbers("value", "margin", "share")} for name in OUTPUTS[1:]]
    parts = {"design": numbers(*VARIABLES), "outputs": numbers(*OUTPUTS), "limits": limits}
    return parts | numbers("value") | {"feasible": True, "violation": 0.0}
