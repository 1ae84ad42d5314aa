"""progress/: a small file for each long trial that has not finished, with its best point so far."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Self

import numpy as np

from lsgo_cluster._store.format import stem_of
from lsgo_cluster._store.location import Location
from lsgo_cluster._study import Trial
from lsgo_cluster._study.outcomes import Update

FOLDER = "progress"
_STALE = 60  # seconds


@dataclass(frozen=True)
class UnderWay:
    problem: str
    algorithm: str
    run: int
    evaluations: int
    budget: int | None  # None for a grouping method alone
    failed_evaluations: int
    best_value: float | None  # None until a point has had a value
    seconds_left: float | None
    updated: float  # seconds since 1970
    best_x: list[float]
    identity: str
    nan_evaluations: int = 0
    details: str | None = None

    @classmethod
    def of(cls, trial: Trial, update: Update) -> Self:
        has_value = update.best_x is not None and np.isfinite(update.best_value)
        return cls(
            trial.problem.name,
            trial.algorithm.name,
            trial.run,
            update.evaluations,
            trial.budget if trial.kind == "optimization" else None,
            update.failed_evaluations,
            float(update.best_value) if has_value else None,
            update.seconds_left,
            time.time(),
            np.asarray(update.best_x).tolist() if has_value else [],
            trial.identity,
            update.nan_evaluations,
            update.details,
        )

    @classmethod
    def of_row(cls, trial: Trial, row: dict[str, Any]) -> Self:
        """A stored trial that has been given more budget."""
        columns = ("evaluations", "failed_evaluations", "best_value", "best_x", "seconds", "details")
        fields = {name: row[name] for name in columns}
        return cls.of(trial, Update(**fields, seconds_left=None, nan_evaluations=row["nan_evaluations"] or 0))

    @property
    def left_from_now(self) -> float | None:
        """Its seconds left, unless it has been silent for so long that it may have been stopped."""
        age = time.time() - self.updated
        if self.seconds_left is None or age > _STALE:
            return None
        return max(0.0, self.seconds_left - age)

    def encode(self) -> bytes:
        return json.dumps(vars(self)).encode()

    def __str__(self) -> str:
        count = f"{self.evaluations:,}"
        if self.budget:
            count += f" of {self.budget:,}"
        count += " evaluations"
        faults = {"failed": self.failed_evaluations, "gave NaN": self.nan_evaluations}
        if any(faults.values()):
            count += f" ({', '.join(f'{number:,} {fault}' for fault, number in faults.items() if number)})"
        value = "no value yet"
        if self.best_value is not None:
            value = f"best value {self.best_value:.6g}"
            if self.details and not json.loads(self.details)["feasible"]:
                value += " (infeasible)"
        parts = [count, value]
        if self.seconds_left is not None:
            parts.append(f"about {timedelta(seconds=round(self.seconds_left))} left")
        if (age := time.time() - self.updated) > _STALE:
            parts.append(f"as of {timedelta(seconds=round(age))} ago")
        return f"{self.algorithm} on {self.problem}, run {self.run}: {', '.join(parts)}"


def path_of(stem: str) -> str:
    return f"{FOLDER}/{stem}.json"


def read_under_way(location: Location, trial: Trial) -> UnderWay | None:
    """None too if the file is from before a change to the trial's settings or code."""
    with suppress(TypeError):  # damaged, or removed since it was listed
        found = UnderWay(**location.read_json(path_of(stem_of(trial))))
        return found if found.identity == trial.identity else None
    return None
