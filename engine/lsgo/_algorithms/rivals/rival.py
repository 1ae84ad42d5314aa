"""What a rival is, and the view of the problem that most of them share."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from lsgo._arrays import Floats, Indices
from lsgo._door.objective import Objective, Subproblem


@dataclass(frozen=True)
class Rival(ABC):
    """Its fields are its options."""

    def check(self, dimension: int, budget: int) -> None:  # noqa: B027
        """Refuse what cannot work, before anything is evaluated."""

    @abstractmethod
    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        """Search until the objective raises `Stop`. At least one variable is free."""


def free_variables(objective: Objective) -> Indices:
    return np.flatnonzero(objective.lower < objective.upper)


def without_fixed(objective: Objective) -> tuple[Subproblem, Floats | None]:
    """The objective as a function of its free variables, and the user's start in those, if there is one."""
    free = free_variables(objective)
    return objective.restrict(objective.lower, free), None if objective.x0 is None else objective.x0[free]


def evaluated_start(objective: Objective) -> tuple[Floats, float]:
    """The user's start, or else the centre of the box, with its value."""
    if objective.x0 is not None:
        return objective.x0.copy(), objective.x0_value
    centre = (objective.lower + objective.upper) / 2
    return centre, float(objective.whole()(centre[None])[0])


def relative_gain(before: float, after: float) -> float:
    """The fall in value as a share of its size. A fall from 0, or one that has no size, counts as 1."""
    if not after < before:
        return 0.0
    share = (before - after) / abs(before) if before else math.inf
    return share if math.isfinite(share) else 1.0
