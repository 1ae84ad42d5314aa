"""The best point so far, which all of `auto`'s searches try to improve."""

import copy
import math
from itertools import chain, islice
from typing import Any

import numpy as np

from lsgo._algorithms.auto.rounds import FullRounds
from lsgo._algorithms.optimizers.population import uniform_points
from lsgo._arrays import Floats, Indices
from lsgo._door.designs import DesignObjective
from lsgo._door.objective import Objective, Subproblem
from lsgo._problems.goal import INFEASIBLE, rank_of

FIRST_SAMPLE, POINT_PAYS = 50, 200  # the most first points, and the budget that affords each random one
JITTER = 0.01  # of the range: the exact centre is often a saddle point, which no descent leaves
NARROW = 32  # variables, whose probes are too few to keep workers busy
FULL = 8  # rounds, beside which the spare places of the last one are too few to fill
FEWEST_REPEATS, REPEATS = 3, 8  # evaluations of a point, where values are random
REPEAT_PAYS = 20  # the budget that affords each of them
SURE = 2  # standard errors, by which a noisy limit must hold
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
        objective.allowed()(uniform_points(objective.lower, objective.upper, FIRST_SAMPLE, rng))
    return point


def _first_points(objective: Objective, count: int, rng: np.random.Generator) -> Floats:
    """Points near the centre, near the origin, and at random."""
    lower, upper = objective.lower, objective.upper
    points, shifts = uniform_points(lower, upper, count, rng), rng.uniform(-JITTER, JITTER, (2, len(lower)))
    points[0] = (lower + upper) / 2 + shifts[0] * (upper - lower)
    points[1] = np.clip(0, lower, upper) + shifts[1] * np.minimum(upper - lower, REACH)
    return np.clip(points, lower, upper)


@np.errstate(all="ignore")
def _averaged(draws: Floats) -> tuple[float, float]:
    """Each output is averaged by itself, and a limit holds only if its mean surely does."""
    if not len(draws):
        return math.inf, 0.0
    means, scatters = draws.mean(axis=0), draws.std(axis=0)
    excess = (means + SURE * scatters / math.sqrt(len(draws)))[1:]
    return rank_of(float(means[0]), excess), float(scatters[0])


class Context:
    def __init__(self, objective: Objective, rng: np.random.Generator, batch: int = 1) -> None:
        """Start from the user's point, or else from the best of some first points."""
        self.objective, self._rng = objective, rng
        self.free = np.flatnonzero(objective.lower < objective.upper)  # budgets are reckoned for these
        self.batch = batch  # evaluations that can run at once
        self.scatter = 0.0  # the standard deviation of the point's value, where that is random
        self.repeats = int(np.clip(objective.remaining // REPEAT_PAYS, FEWEST_REPEATS, REPEATS))
        self._is_answer = True
        self.limit_means = self.limit_scatters = np.empty(0)  # of the limits' excess, in a lab
        self.is_in_a_lab = False  # whether its settings are dialled in steps, and it is said to be noisy
        if isinstance(objective, DesignObjective):
            self.is_in_a_lab = objective.merges_alike = objective.is_noisy and objective.variables.has_steps
        if not objective.x0_value < math.inf or objective.best_point is None:
            count = self.rounded_up(min(FIRST_SAMPLE, 2 + objective.remaining // POINT_PAYS))
            objective.allowed()(_first_points(objective, count, rng))
        self.point, self.value = point_with_value(objective, rng), objective.best_value
        self.is_noisy = False
        if self.is_in_a_lab:  # a round is too dear to spend on what is known
            self.is_noisy = True
            objective.recommend(self.point, self.value)
            self.settle_at(self.point, self.repeats)
        self.check_for_noise()

    def check_for_noise(self) -> None:
        """Evaluate the point twice. Without `batch` each is alone, since batches can round differently."""
        if self.is_noisy:
            return
        rounds = (self._draws(self.point, min(2, self.batch)) for _ in range(REPEATS))
        draws = list(islice(chain.from_iterable(rounds), 2))
        if len(draws) == 2 and len(draws[0]) == len(draws[1]):
            sizes = np.append(abs(draws[0][0]), np.maximum(abs(draws[0][1:]), 1))  # a limit's size is about 1
            with np.errstate(all="ignore"):
                self.is_noisy = bool((abs(draws[0] - draws[1]) > EXACT * sizes).any())
        if self.is_noisy:
            self.value = _averaged(np.array(draws))[0]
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

    def widths(self, variables: Indices) -> Floats:
        lower, upper = self.box(variables)
        return upper - lower

    @property
    def is_bounded(self) -> bool:
        """Whether no bounds are huge."""
        return np.array_equal(
            self.widths(self.free), (self.objective.upper - self.objective.lower)[self.free]
        )

    def restrict(self, variables: Indices) -> Subproblem:
        return self._filling(self.objective.restrict(self.point, variables), variables)

    def rounded_up(self, count: int) -> int:
        """To whole rounds of evaluations."""
        return count + -count % self.batch

    def whole(self) -> Subproblem:
        return self._filling(self.objective.allowed(), np.arange(len(self.point)))

    def _filling(self, subproblem: Subproblem, variables: Indices) -> Any:
        if self.batch == 1:
            return subproblem
        return FullRounds(subproblem, self.point[variables], self.widths(variables), self.batch, self._rng)

    def probe(self, variables: Indices, targets: Floats) -> Floats:
        """The value with each target (k, n) alone. A few rows make one batch, for workers."""
        fills_rounds = len(variables) > FULL * self.batch or self.batch == 1
        if fills_rounds and (len(variables) > NARROW or len(targets) == 1):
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
        """The rank of the mean of new evaluations at a point, and the goal's standard deviation."""
        draws = self._draws(point, repeats)
        if self.is_in_a_lab and len(draws) > 1:
            self.limit_means = draws[:, 1:].mean(axis=0)
            self.limit_scatters = draws[:, 1:].std(axis=0, ddof=1)
        return _averaged(draws)

    def _draws(self, point: Floats, repeats: int) -> Floats:
        """A row for each that has a value, which holds the goal and each limit's excess."""
        variables = np.arange(1 if self.batch == 1 else len(point))  # a benchmark is quickest with one
        subproblem = self._filling(self.objective.restrict(point, variables), variables)
        draws = self.objective.unranked(subproblem(np.tile(point[variables], (repeats, 1))))
        return draws[(draws < math.inf).all(axis=1)]

    def aside(self, point: Floats, value: float) -> "Context":
        """A copy at another point, which may be worse, for a descent from there."""
        other = copy.copy(self)
        other.point, other.value, other._is_answer = point, value, False
        return other

    def settle_at(self, point: Floats, repeats: int) -> None:
        """Under noise, move to a chosen point. It is measured anew, to keep the luck of the choice out."""
        mean, scatter = self.measure(point, repeats)
        if mean < (INFEASIBLE if self.value < INFEASIBLE else math.inf):  # a safe point is not given up
            self.point, self.value, self.scatter = point, mean, scatter
            if self._is_answer:
                self.objective.recommend(point, mean)
