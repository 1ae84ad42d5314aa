"""The best point so far, which all of `auto`'s searches try to improve."""

import copy
import math
from itertools import islice

import numpy as np

from lsgo._algorithms.optimizers.population import uniform_points
from lsgo._arrays import Floats, Indices
from lsgo._door.objective import Objective, Subproblem

FIRST_SAMPLE, POINT_PAYS = 50, 200  # the most first points, and the budget that affords each random one
JITTER = 0.01  # of the range: the exact centre is often a saddle point, which no descent leaves
NARROW = 32  # variables, whose probes are too few to keep workers busy
FEWEST_REPEATS, REPEATS = 3, 8  # evaluations of a point, where values are random
REPEAT_PAYS = 20  # the budget that affords each of them
HILL = 5  # times the noise: a rise that noise alone hardly ever makes
EPSILON = float(np.finfo(float).eps)
ROUNDING = 1e-13  # differences below this share of a value may be rounding alone
EXACT = 1e-11  # the most noise, as a share of the value, that is treated as none
BOUNDLESS = 1e6  # bounds this many times wider than a variable's size stand for "no bounds"
REACH = 10  # times its size, that such a variable is searched around the point
_NOISY = (
    "The objective gave two different values at one point, so auto treats it as noisy. "
    "The best value comes from repeated evaluations of the best point, and is not the least value seen."
)


def point_with_value(objective: Objective, rng: np.random.Generator) -> Floats:
    """The best point so far. If no point has had a value yet, random ones are drawn until one has."""
    while (point := objective.best_point) is None or objective.best_value == math.inf:
        objective.whole()(uniform_points(objective.lower, objective.upper, FIRST_SAMPLE, rng))
    return point


def _first_points(objective: Objective, rng: np.random.Generator) -> Floats:
    """Points near the centre, near the origin, and at random."""
    lower, upper = objective.lower, objective.upper
    count = min(FIRST_SAMPLE, 2 + objective.remaining // POINT_PAYS)
    points, shifts = uniform_points(lower, upper, count, rng), rng.uniform(-JITTER, JITTER, (2, len(lower)))
    points[0] = (lower + upper) / 2 + shifts[0] * (upper - lower)
    points[1] = np.clip(0, lower, upper) + shifts[1] * np.minimum(upper - lower, REACH)
    return np.clip(points, lower, upper)


class Context:
    def __init__(self, objective: Objective, rng: np.random.Generator, batch: int = 1) -> None:
        """Start from the user's point, or else from the best of some first points."""
        self.objective = objective
        self.free = np.flatnonzero(objective.lower < objective.upper)  # budgets are reckoned for these
        self.batch = batch  # evaluations that can run at once
        self.scatter = 0.0  # the standard deviation of the point's value, where that is random
        self.repeats = int(np.clip(objective.remaining // REPEAT_PAYS, FEWEST_REPEATS, REPEATS))
        self._is_answer = True
        if not objective.x0_value < math.inf:
            objective.whole()(_first_points(objective, rng))
        self.point, self.value = point_with_value(objective, rng), objective.best_value
        self.is_noisy = False
        self.check_for_noise()

    def check_for_noise(self) -> None:
        """Evaluate the point twice. Each is a batch of its own, since batches can round differently."""
        if self.is_noisy:
            return
        draws = (self.measure(self.point, 1)[0] for _ in range(REPEATS))
        values = list(islice((value for value in draws if value < math.inf), 2))
        if len(values) == 2 and abs(values[0] - values[1]) > EXACT * abs(values[0]):
            self.is_noisy, self.value = True, sum(values) / 2
            self.objective.warnings.append(_NOISY)
            self.objective.recommend(self.point, self.value)
            self.settle_at(self.point, self.repeats)

    @property
    def least_hill(self) -> float:
        """The least rise along a line that is not noise or rounding."""
        return max(HILL * self.scatter, ROUNDING * abs(self.value))

    @property
    def resolution(self) -> float:
        """The least gain that is not noise or rounding."""
        return self.gain(self.value + max(self.scatter / 2, ROUNDING * abs(self.value)), self.value)

    def gain(self, before: float, after: float) -> float:
        return float(before - after) if before > after else 0.0

    def box(self, variables: Indices) -> tuple[Floats, Floats]:
        """The bounds, with huge ones drawn in to the neighbourhood of the point."""
        lower, upper = self.objective.lower[variables], self.objective.upper[variables]
        x = self.point[variables]
        size = np.maximum(np.abs(x), 1)
        reach = np.where(upper - lower > BOUNDLESS * size, REACH * size, np.inf)
        return np.maximum(lower, x - reach), np.minimum(upper, x + reach)

    @property
    def is_bounded(self) -> bool:
        """Whether no bounds are huge."""
        lower, upper = self.box(self.free)
        return np.array_equal(upper - lower, (self.objective.upper - self.objective.lower)[self.free])

    def restrict(self, variables: Indices) -> Subproblem:
        return self.objective.restrict(self.point, variables)

    def probe(self, variables: Indices, targets: Floats) -> Floats:
        """The value with each target (k, n) alone. A few rows make one batch, for workers."""
        if len(variables) > max(NARROW, self.batch // 2) or len(targets) == 1:
            return np.array([self.objective.probe(self.point, variables, row) for row in targets])
        candidates = np.tile(self.point[variables], (targets.size, 1))
        candidates[np.arange(targets.size), np.tile(np.arange(len(variables)), len(targets))] = (
            targets.ravel()
        )
        return self.restrict(variables)(candidates).reshape(targets.shape)

    def offer(self, point: Floats, value: float) -> float:
        """Move to the point if it is better, and return the gain. A random value is checked first."""
        before = self.value
        if value < before and not self.is_noisy:
            self.point, self.value = point, value
        elif value < before and self.measure(point, self.repeats)[0] < before:
            self.settle_at(point, self.repeats)
        return self.gain(before, self.value)

    def offer_best(self, subproblem: Subproblem) -> float:
        if not subproblem.best_value < self.value:
            return 0.0
        return self.offer(subproblem.best_point, subproblem.best_value)

    def measure(self, point: Floats, repeats: int) -> tuple[float, float]:
        """The mean and the standard deviation of new values at a point, leaving out any that fail."""
        values = self.objective.restrict(point, np.arange(1))(np.full((repeats, 1), point[0]))
        values = values[values < math.inf]
        with np.errstate(all="ignore"):
            return (float(values.mean()), float(values.std())) if len(values) else (math.inf, 0.0)

    def aside(self, point: Floats, value: float) -> "Context":
        """A copy at another point, which may be worse, for a descent from there."""
        other = copy.copy(self)
        other.point, other.value, other._is_answer = point, value, False
        return other

    def settle_at(self, point: Floats, repeats: int) -> None:
        """Under noise, move to a chosen point. It is measured anew, to keep the luck of the choice out."""
        mean, scatter = self.measure(point, repeats)
        if mean < math.inf:
            self.point, self.value, self.scatter = point, mean, scatter
            if self._is_answer:
                self.objective.recommend(point, mean)
