"""CMA-ES on a design: with an augmented Lagrangian for limits, and a least spread for discrete variables."""

import math
from collections.abc import Iterator

import numpy as np

from lsgo._algorithms.auto.models.descents import Descents
from lsgo._algorithms.auto.models.model import HUGE, Model, Sample, best_of
from lsgo._algorithms.auto.restarts import LAST_DESCENT, SIGMA
from lsgo._algorithms.optimizers.cmaes import Strategy, default_size, doubled
from lsgo._algorithms.optimizers.population import uniform_points
from lsgo._arrays import Floats

RATE = 0.1  # at which prices change; five times as much makes them swing
FLOOR = 0.3  # the most of a discrete variable's spacing that its spread is kept up to
SETTLED = 1e-3  # a run ends when its goals differ by this share of what it still lacks
PATIENCE = (20, 10)  # with no gain and no narrowing: generations, and further evaluations for each variable
SHARE = 0.4  # of the remaining budget, that a run is planned to take at most


class Lagrangian:
    """Ranks a generation by the goal, plus a price and a penalty for each limit.

    The penalty is as steep as makes a limit's spread in this generation count like that of the rest. A price
    rises while the generation breaks its limit on average, and falls otherwise.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._prices = np.zeros(0)
        self.best: Sample | None = None
        self.spread = math.inf  # of the last generation's goals

    def __call__(self, points: Floats) -> Floats:
        samples = self._model(points)
        self.best = best_of(self.best or samples[0], *samples)
        ranks = np.array([each.rank for each in samples])
        like = next((each for each in samples if each.is_whole), samples[0])
        whole = [k for k, each in enumerate(samples) if each.is_like(like)]
        if len(whole) < 3:
            return ranks
        goals = np.array([samples[k].goal for k in whole])
        excess = np.array([samples[k].excess for k in whole])
        self.spread = float(_spread(goals))
        if not len(like.excess):
            return ranks
        ranks[whole] = self._penalised(goals, excess)
        return np.nan_to_num(ranks, nan=math.inf, posinf=math.inf)

    def _penalised(self, goals: Floats, excess: Floats) -> Floats:
        prices = self._prices if len(self._prices) == excess.shape[1] else np.zeros(excess.shape[1])
        spreads = _spread(excess)
        spreads = np.where(spreads > 0, spreads, np.maximum(abs(excess).max(axis=0), 1 / HUGE))
        rest = goals + excess @ (prices * (excess > 0).any(axis=0))
        weights = (_spread(rest) or 1.0) / spreads**2
        counted = np.maximum(excess, -prices / weights)
        raised = prices + RATE * weights * np.minimum(np.median(excess, axis=0), spreads)
        self._prices = np.where((raised > 0) & (raised < HUGE), raised, 0.0)
        return goals + (counted * (prices + weights * counted / 2)).sum(axis=1)


def _spread(values: Floats) -> Floats:
    """A standard deviation that one wild value does not sway much."""
    return abs(values - np.median(values, axis=0)).mean(axis=0)


def evolve(model: Model, descents: Descents, rng: np.random.Generator) -> Iterator[None]:
    """Runs with ever larger populations, each of which ends in a descent. It yields after each generation."""
    objective = model.objective
    context = model.context
    n = len(context.free)
    mean = context.point
    size = smallest = context.rounded_up(default_size(n))
    while True:
        box = context.box(np.arange(len(mean)))
        start = objective.spent
        strategy = Strategy(mean, *box, SIGMA, size, rng)
        lagrangian = Lagrangian(model)
        record = narrowest = math.inf
        waited = 0
        while waited < PATIENCE[0] + PATIENCE[1] * n / size:
            strategy.keep_spread(min(FLOOR, size / n) * model.spacings(strategy.centre()[0]))
            strategy.step(lagrangian)
            yield
            assert lagrangian.best is not None
            waited += 1
            if lagrangian.best.rank < record or strategy.sigma < narrowest / 2:
                waited = 0
                narrowest = strategy.sigma
            record = lagrangian.best.rank
            if strategy.converged or lagrangian.spread < SETTLED * (lagrangian.best.goal - context.value):
                break
            if objective.remaining < LAST_DESCENT * n < objective.spent - start:
                break
        assert lagrangian.best is not None
        yield from descents.descend(lagrangian.best._replace(x=model.rounded(lagrangian.best.x)))
        affordable = max(smallest, int(SHARE * size * objective.remaining / max(1, objective.spent - start)))
        mean = uniform_points(*box, 1, rng)[0]
        size = context.rounded_up(min(doubled(size, n), affordable))
