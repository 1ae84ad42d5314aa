"""SHADE-ILS: SHADE with iterative local search (Molina, LaTorre and Herrera, 2018)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lsgo._algorithms.optimizers.population import Population, uniform_points
from lsgo._algorithms.optimizers.shade import Experience
from lsgo._algorithms.rivals.local_searches import MTS, lbfgsb
from lsgo._algorithms.rivals.rival import Rival, evaluated_start, free_variables, relative_gain
from lsgo._arrays import Floats
from lsgo._door.objective import Objective
from lsgo._native.random import new_stream
from lsgo._options import option

LocalSearch = Callable[[Floats, float, int], tuple[Floats, float]]

STALLS = 3  # iterations in a row with too little gain, before a restart
DISTURBANCE = 0.01  # of the point that a restart begins from, as a share of the range


@dataclass(frozen=True)
class SHADEILS(Rival):
    """SHADE in turns with the better of two local searches, and restarts (Molina et al., 2018)."""

    population: int = option(100, "Individuals.", least=5, most=100_000)
    history: int = option(100, "Generations whose successful F and CR are remembered.", least=1, most=100_000)
    stage: int = option(25_000, "Evaluations in a stage, up to 50 for each variable.", least=1)
    threshold: float = option(0.01, "An iteration that gains less than this share stalls.", least=0, most=1)

    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        stage = min(self.stage, 50 * len(free_variables(objective)))
        start = evaluated_start(objective)
        evolution = Evolution(self, objective, rng)
        point, value = min(start, evolution.best, key=lambda found: found[1])
        while True:
            mts = MTS(objective, rng)
            searches: list[LocalSearch] = [mts, partial(lbfgsb, objective)]
            long, short = Choice(searches, rng), Choice(searches, rng)
            stalls = 0
            while stalls < STALLS:
                before = value
                point, value = long.improve(point, value, stage)
                point, value = evolution.improve(point, value, stage)
                point, value = short.improve(point, value, stage // 5)
                stalls = 0 if relative_gain(before, value) >= self.threshold else stalls + 1
                if stalls and short.last is mts:
                    mts.reset()

            point = evolution.disturbed_member(rng)  # the restart
            value = objective.whole()(point[None]).item()
            evolution = Evolution(self, objective, rng)


class Choice:
    """Tries each local search once, in random order, and then always the one that gained most last time."""

    def __init__(self, searches: Sequence[LocalSearch], rng: np.random.Generator) -> None:
        self._searches = searches
        self._rng = rng
        self._gains = np.full(len(searches), math.inf)
        self.last: LocalSearch | None = None

    def improve(self, point: Floats, value: float, evaluations: int) -> tuple[Floats, float]:
        chosen = self._rng.choice(np.flatnonzero(self._gains == self._gains.max()))
        self.last = search = self._searches[chosen]
        point, lower = search(point, value, evaluations)
        self._gains[chosen] = relative_gain(value, lower)
        return point, lower


class Evolution:
    """SHADE on whole points. Its population, history and archive last until the next restart."""

    def __init__(self, options: SHADEILS, objective: Objective, rng: np.random.Generator) -> None:
        count = options.population
        self._stream = new_stream(rng)
        # Benchmarks evaluate a restriction's batches faster than whole points, even with nothing held.
        self._problem = objective.restrict(objective.lower, np.arange(objective.dimension))
        self._experience = Experience(count, objective.dimension, options.history)
        self._experience.pool[:count] = uniform_points(objective.lower, objective.upper, count, rng)
        self._population = Population(self._experience.pool[:count], self._problem)

    @property
    def best(self) -> tuple[Floats, float]:
        best = self._population.values.argmin()
        return self._population.members[best].copy(), float(self._population.values[best])

    def improve(self, point: Floats, value: float, evaluations: int) -> tuple[Floats, float]:
        """The point takes the best member's place, if it is better."""
        members, values = self._population.members, self._population.values
        best = values.argmin()
        if value < values[best]:
            members[best], values[best] = point, value
        for _ in range(math.ceil(evaluations / len(members))):
            self._experience.evolve(self._population, self._problem, self._stream)
        return self.best

    def disturbed_member(self, rng: np.random.Generator) -> Floats:
        lower, upper = self._problem.lower, self._problem.upper
        shift = DISTURBANCE * (upper - lower) * rng.uniform(-1, 1, len(lower))
        return np.clip(rng.choice(self._population.members) + shift, lower, upper)
