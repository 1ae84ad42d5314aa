"""The two local searches of SHADE-ILS. Each takes a point with its value, and returns one no worse."""

import math

import numpy as np

from lsgo._algorithms.rivals.rival import free_variables
from lsgo._arrays import Floats
from lsgo._door.objective import Objective

FIRST_STEP, LEAST_STEP = 0.2, 1e-17  # of MTS-LS1, as shares of the range
DIFFERENCE = 1e-8  # SciPy's step for a gradient


class MTS:
    """MTS-LS1 (Tseng and Chen, 2008), with a step for each variable and most tries for those that gain most.

    Each try depends on the last, and one whole point costs less than a restriction made for it.
    """

    def __init__(self, objective: Objective, rng: np.random.Generator) -> None:
        self._objective = objective
        self._rng = rng
        self._whole = objective.whole()
        self._lower, self._upper = objective.lower.tolist(), objective.upper.tolist()
        self.reset()

    def reset(self) -> None:
        self._steps = (FIRST_STEP * (self._objective.upper - self._objective.lower)).tolist()

    def __call__(self, point: Floats, value: float, evaluations: int) -> tuple[Floats, float]:
        objective = self._objective
        end = objective.spent + evaluations
        self._batch, self._value = point[None].copy(), value
        order = self._rng.permutation(free_variables(objective))
        gains = np.zeros(len(point))
        for variable in order.tolist():
            gains[variable] = self._try(variable)

        order = order[np.argsort(-gains[order], kind="stable")]
        place = 0
        while objective.spent < end:
            variable = int(order[place])
            following = (place + 1) % len(order)
            gains[variable] = gain = self._try(variable)
            if not gain:
                place = following
            elif gain < gains[order[following]]:
                order = order[np.argsort(-gains[order], kind="stable")]

        steps = np.array(self._steps)
        width = objective.upper - objective.lower
        self._steps = np.where(steps < LEAST_STEP * width, FIRST_STEP * width, steps).tolist()
        return self._batch[0], self._value

    def _try(self, j: int) -> float:
        """Step down, and if that is worse half a step up. Returns the gain, and halves a step with none."""
        batch = self._batch
        before = self._value
        x = batch.item(j)
        step = self._steps[j]
        batch[0, j] = max(x - step, self._lower[j])
        value = self._whole(batch).item()
        if value > before or x == self._lower[j]:
            batch[0, j] = min(x + step / 2, self._upper[j])
            value = self._whole(batch).item()
        if value < before:
            self._value = value
            return before - value
        batch[0, j] = x
        self._steps[j] = step / 2
        return 0.0


def lbfgsb(objective: Objective, point: Floats, value: float, evaluations: int) -> tuple[Floats, float]:
    """SciPy's L-BFGS-B on forward differences, each gradient being one batch."""
    from scipy import optimize  # here, because most runs need not wait for it

    if not math.isfinite(value):
        return point, value
    free = free_variables(objective)
    lower, upper = objective.lower[free], objective.upper[free]
    whole = objective.whole()
    # L-BFGS-B gives up at an infinite value, but steps back from one that is merely worse.
    wall = value + abs(value) + 1, np.zeros(len(free))

    def value_and_gradient(x: Floats) -> tuple[float, Floats]:
        if not np.isfinite(x).all():
            return wall
        x = np.clip(x, lower, upper)
        trial = point.copy()
        trial[free] = x
        level = whole(trial[None]).item()
        if not math.isfinite(level):
            return wall
        step = np.where(x + DIFFERENCE == x, DIFFERENCE * np.abs(x), DIFFERENCE)
        backwards = (x + step > upper) & (x - lower > upper - x)
        targets = np.clip(np.where(backwards, x - step, x + step), lower, upper)
        values = objective.probe(trial, free, targets)
        with np.errstate(all="ignore"):
            slopes = (values - level) / (targets - x)
        return level, np.where(np.isfinite(slopes), slopes, 0.0)

    optimize.minimize(
        value_and_gradient,
        point[free],
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(lower, upper),
        options={"maxfun": max(1, evaluations // (len(free) + 1))},
    )
    return (whole.best_point, whole.best_value) if whole.best_value < value else (point, value)
