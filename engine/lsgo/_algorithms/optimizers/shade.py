"""SHADE: success-history based adaptive differential evolution (Tanabe and Fukunaga, 2013)."""

import math
from dataclasses import dataclass

import numpy as np

from lsgo._algorithms.optimizers.population import MIDWAY, Population, breed
from lsgo._algorithms.optimizers.visit import Visit
from lsgo._arrays import Floats, Indices
from lsgo._door.objective import Subproblem
from lsgo._native import kernel
from lsgo._native.memory import aligned
from lsgo._native.random import Stream, below, cauchy, new_stream, normal, uniform
from lsgo._options import option

F, CR = range(2)  # the columns of the history, and of each generation's settings
SPREAD = 0.1  # of F and CR about an entry of the history
ELITE = 0.2  # the largest share of the population that counts as its best


@dataclass(frozen=True)
class SHADE:
    """Differential evolution that draws F and CR from a history of successful values."""

    history: int = option(100, "Generations whose successful F and CR are remembered.", least=1, most=100_000)

    def improve(self, visit: Visit) -> None:
        objective = visit.objective
        stream = new_stream(visit.rng)
        count = len(visit.members)
        if not visit.memory:
            visit.memory["experience"] = Experience(count, visit.members.shape[1], self.history)
        known = visit.memory["experience"]
        known.pool[:count] = visit.members
        population = Population(known.pool[:count], objective)
        for _ in range(visit.generations):
            known.evolve(population, objective, stream)
        visit.members[:] = population.members


class Experience:
    """What a subcomponent keeps between visits: the history, and the archive of beaten members."""

    def __init__(self, count: int, size: int, history: int) -> None:
        self.history = np.full((history, 2), 0.5)
        self.pool = aligned(2 * count, size)  # the members and then the archive: mutation draws on both
        self.filled = count
        self._oldest = 0
        self._settings = np.empty((count, 2))

    def evolve(self, population: Population, objective: Subproblem, stream: Stream) -> None:
        """One generation of a population whose members are the first rows of `pool`."""
        settings = self._settings
        trials = population.trials
        _draw_settings(self.history, stream, settings)
        ranking = population.values.argsort(kind="stable")
        _make_trials(self.pool, self.filled, ranking, settings, population.box, stream, trials)
        values = objective(trials)
        self.filled = _archive_beaten(self.pool, self.filled, population.values, values, stream)
        population.keep_better(values, or_equal=True)
        self.remember(settings, population.gains)

    def remember(self, settings: Floats, gains: Floats) -> None:
        if _successful_means(settings, gains, self.history[self._oldest]):
            self._oldest = (self._oldest + 1) % len(self.history)


@kernel
def _draw_settings(history: Floats, stream: Stream, settings: Floats) -> None:
    """CR is normal, cut to [0, 1]. F is Cauchy, redrawn until positive and cut at 1."""
    for i in range(len(settings)):
        entry, f = below(stream, len(history)), 0.0
        while f <= 0:
            f = history[entry, F] + SPREAD * cauchy(stream)
        settings[i, F] = min(f, 1.0)
        settings[i, CR] = min(max(history[entry, CR] + SPREAD * normal(stream), 0.0), 1.0)


@kernel
def _make_trials(
    pool: Floats, filled: int, ranking: Indices, settings: Floats, box: Floats, stream: Stream, trials: Floats
) -> None:
    """current-to-pbest/1: x + F (pbest - x) + F (a - b), where b may come from the archive."""
    count = len(trials)
    for x in range(count):
        elite = int(2 + uniform(stream) * max(ELITE * count - 2, 0.0) + 0.5)
        pbest = ranking[below(stream, elite)]
        a = b = x
        while a == x:
            a = below(stream, count)
        while b in (x, a):
            b = below(stream, filled)
        f = settings[x, F]
        breed(pool, x, x, ((f, pbest, x), (f, a, b)), settings[x, CR], box, MIDWAY, stream, trials)


@kernel
def _archive_beaten(pool: Floats, filled: int, values: Floats, new: Floats, stream: Stream) -> int:
    """Once the archive is full, each newcomer takes a random place. Returns the rows of `pool` in use."""
    count = len(values)
    for i in range(count):
        if new[i] < values[i]:
            place = filled if filled < len(pool) else count + below(stream, count)
            filled = min(filled + 1, len(pool))
            for j in range(pool.shape[1]):
                pool[place, j] = pool[i, j]
    return filled


@kernel
def _successful_means(settings: Floats, gains: Floats, entry: Floats) -> bool:
    """Set `entry` to the Lehmer mean of F and the mean of CR, weighted by gain, if any trial gained."""
    largest = 0.0
    for gain in gains:
        if largest < gain < math.inf:  # a gain on an infinite value has no size to weigh by
            largest = gain
    if largest == 0:
        return False
    weights = rates = factors = squares = 0.0
    for i in range(len(gains)):
        if 0 < gains[i] < math.inf:
            weight, f = gains[i] / largest, settings[i, F]  # scaled, so that no sum overflows or vanishes
            weights += weight
            rates += weight * settings[i, CR]
            factors += weight * f
            squares += weight * f * f
    entry[F], entry[CR] = squares / factors, rates / weights
    return True
