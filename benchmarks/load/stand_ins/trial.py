"""A trial that evaluates nothing, but tells what a real one of this design would, and never ends."""

import itertools
import json
import os
import time
import zlib
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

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
    def __init__(self, side: ModuleType) -> None:
        self._side = side
        self._ledger = np.memmap(os.environ[ledger.VARIABLE], ledger.LINE, "r+")

    def run_trial(self, trial: Any, root: Path, host: Any) -> None:
        line, rng = self._ledger[trial.run - 1], np.random.default_rng(trial.seed)
        line["journal_size"], line["journal_crc"] = len(host.journal), zlib.crc32(host.journal)
        line["started"] = started = time.time()
        best_x, details = rng.random(len(VARIABLES)), json.dumps(design(rng) | {"first": design(rng)})
        interval = EVALUATIONS_TOLD * ledger.EVALUATION_SECONDS
        time.sleep(rng.uniform(0, interval))  # real trials do not keep in step
        for count in itertools.count(EVALUATIONS_TOLD, EVALUATIONS_TOLD):
            time.sleep(interval)
            line["evaluations"] = count
            seconds, left = time.time() - started, (trial.budget - count) * ledger.EVALUATION_SECONDS
            block = ledger.block_of(trial.run, count)
            host.tell(self._side.Rows(columns(rng, count), 0))
            host.tell(self._side.Update(count, 0, 1 / count, best_x, seconds, left, block, details=details))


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
