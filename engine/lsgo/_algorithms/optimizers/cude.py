"""CUDE: differential evolution with commensal learning and uniform local search (Peng, Wu and Deng, 2017)."""

from dataclasses import dataclass

import numpy as np

from lsgo._algorithms.optimizers.population import REDRAW, Population, best_of, breed
from lsgo._algorithms.optimizers.uniform_search import UniformLocalSearch
from lsgo._algorithms.optimizers.visit import Visit
from lsgo._arrays import Flags, Floats, Indices
from lsgo._native import kernel
from lsgo._native.random import Stream, fill_normal, new_stream, others, uniform
from lsgo._options import option

# A scheme is one of three mutations with one of two settings.
RAND_1, BEST_1, TARGET_TO_RAND_1 = range(3)
SETTINGS = ((0.5, 0.1), (0.8, 0.9))  # the means of F and CR
SPREAD = 0.1  # and their standard deviation
SCHEMES = 3 * len(SETTINGS)


@dataclass(frozen=True)
class CUDE:
    """Differential evolution with commensal learning and uniform local search."""

    keep_counts: bool = option(True, "A subcomponent keeps its learning counts between visits.")

    def improve(self, visit: Visit) -> None:
        objective = visit.objective
        stream = new_stream(visit.rng)
        population = Population(visit.members, objective)
        if not (self.keep_counts and visit.memory):
            visit.memory["learning"] = CommensalLearning(len(visit.members))
        learning = visit.memory["learning"]
        local_search = UniformLocalSearch(population, objective, stream)
        members = population.members
        trials = population.trials
        normals = np.empty((2, len(visit.members)))

        for _ in range(visit.generations):
            schemes = learning.choose(stream)
            _make_trials(members, population.values, schemes, population.box, stream, normals, trials)
            improved = population.keep_better(objective(trials))
            learning.record(schemes, improved)
            local_search.step()


class CommensalLearning:
    """Each individual picks its scheme by roulette, in proportion to its own successes over attempts."""

    def __init__(self, individuals: int) -> None:
        self.successes = np.ones((individuals, SCHEMES))
        self.attempts = np.ones((individuals, SCHEMES))
        self._rates = np.ones((individuals, SCHEMES))
        self._schemes = np.empty(individuals, dtype=np.int64)

    def choose(self, stream: Stream) -> Indices:
        _roulette(self._rates, stream, self._schemes)
        return self._schemes

    def record(self, schemes: Indices, improved: Flags) -> None:
        _count(schemes, improved, self.successes, self.attempts, self._rates)


@kernel
def _make_trials(
    members: Floats,
    values: Floats,
    schemes: Indices,
    box: Floats,
    stream: Stream,
    normals: Floats,
    trials: Floats,
) -> None:
    best = best_of(values)
    fill_normal(stream, normals)
    for x in range(len(members)):
        mutation, (mean_f, mean_cr) = schemes[x] // 2, SETTINGS[schemes[x] % 2]
        f, cr = mean_f + SPREAD * normals[0, x], mean_cr + SPREAD * normals[1, x]
        a, b, c, _ = others(stream, len(members), x)
        if mutation == TARGET_TO_RAND_1:  # x + K (a - x) + F (b - c)
            breed(members, x, x, ((uniform(stream), a, x), (f, b, c)), cr, box, REDRAW, stream, trials)
        else:  # a + F (b - c), or best + F (b - c)
            start = a if mutation == RAND_1 else best
            breed(members, x, start, ((f, b, c),), cr, box, REDRAW, stream, trials)


@kernel
def _roulette(weights: Floats, stream: Stream, chosen: Indices) -> None:
    """weights (n, SCHEMES) -> one column for each row."""
    for i in range(len(weights)):
        total = 0.0
        for scheme in range(SCHEMES):
            total += weights[i, scheme]
        ball, passed = uniform(stream) * total, 0
        for scheme in range(SCHEMES - 1):
            ball -= weights[i, scheme]
            passed += ball >= 0
        chosen[i] = passed


@kernel
def _count(schemes: Indices, improved: Flags, successes: Floats, attempts: Floats, rates: Floats) -> None:
    for i in range(len(schemes)):
        at = i, schemes[i]
        successes[at] += improved[i]
        attempts[at] += 1
        rates[at] = successes[at] / attempts[at]
