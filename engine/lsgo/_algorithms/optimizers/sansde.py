"""SaNSDE: self-adaptive differential evolution with neighbourhood search (Yang, Tang and Yao, 2008)."""

import math
from dataclasses import dataclass

import numpy as np

from lsgo._algorithms.optimizers.population import REFLECT, Population, best_of, breed
from lsgo._algorithms.optimizers.visit import Visit
from lsgo._arrays import Flags, Floats
from lsgo._native import kernel
from lsgo._native.random import Stream, fill_normal, new_stream, normal, others, uniform

CR_PERIOD = 5  # generations between draws of each individual's CR
LEARNING_PERIOD = 24  # generations between updates of p, q and CRm
MUTATION, DISTRIBUTION = range(2)  # the two choices that each trial makes, with probabilities p and q


@dataclass(frozen=True)
class SaNSDE:
    """Differential evolution that adapts its mutation, F and CR."""

    def improve(self, visit: Visit) -> None:
        objective = visit.objective
        stream = new_stream(visit.rng)
        population = Population(visit.members, objective)
        adaptation = Adaptation(len(visit.members), visit.shared.get("mean_cr", 0.5))
        normals = np.empty((2, len(visit.members)))

        for generation in range(visit.generations):
            if generation % LEARNING_PERIOD == 0 and generation > 0:
                adaptation.learn()
            if generation % CR_PERIOD == 0:
                _draw_rates(adaptation.mean_cr, stream, adaptation.rates)
            _make_trials(
                population.members, population.values, adaptation.probabilities, adaptation.rates,
                population.box, stream, normals, adaptation.choices, population.trials,
            )  # fmt: skip
            won = population.keep_better(objective(population.trials), or_equal=True)
            adaptation.record(won, population.gains)
        visit.shared["mean_cr"] = adaptation.mean_cr


class Adaptation:
    """p, q and CRm, and the evidence gathered since they were last updated."""

    def __init__(self, individuals: int, mean_cr: float) -> None:
        self.probabilities = np.full(2, 0.5)
        self.mean_cr = mean_cr
        self.rates = np.empty(individuals)
        self.choices = np.empty((individuals, 2), dtype=bool)  # true for the first alternative
        self._counts = np.ones((2, 2, 2))  # by choice, alternative taken (1 is the first), and lost or won
        self._cr_sums = np.zeros(2)  # of gain times CR, and of gain

    def record(self, won: Flags, gains: Floats) -> None:
        _count(self.choices, self.rates, won, gains, self._counts, self._cr_sums)

    def learn(self) -> None:
        success = self._counts[..., 1] / self._counts.sum(axis=-1)
        self.probabilities = success[:, 1] / success.sum(axis=-1)
        if 0 < self._cr_sums[1] < math.inf:
            self.mean_cr = float(self._cr_sums[0] / self._cr_sums[1])
        self._counts.fill(1)
        self._cr_sums.fill(0)


@kernel
def _make_trials(
    members: Floats,
    values: Floats,
    probabilities: Floats,
    rates: Floats,
    box: Floats,
    stream: Stream,
    normals: Floats,
    choices: Flags,
    trials: Floats,
) -> None:
    best = best_of(values)
    fill_normal(stream, normals)
    for x in range(len(members)):
        choices[x, MUTATION] = uniform(stream) < probabilities[MUTATION]
        choices[x, DISTRIBUTION] = uniform(stream) < probabilities[DISTRIBUTION]
        gaussian, cauchy = 0.5 + 0.3 * normals[0, x], normals[0, x] / normals[1, x]
        f = abs(gaussian if choices[x, DISTRIBUTION] else cauchy)
        a, b, c, d = others(stream, len(members), x)
        if choices[x, MUTATION]:  # x + F (best - x) + F (a - b + c - d)
            breed(members, x, x, ((f, best, x), (f, a, b), (f, c, d)), rates[x], box, REFLECT, stream, trials)
        else:  # a + F (b - c)
            breed(members, x, a, ((f, b, c),), rates[x], box, REFLECT, stream, trials)


@kernel
def _draw_rates(mean: float, stream: Stream, rates: Floats) -> None:
    """N(mean, 0.1), redrawn until within (0, 1)."""
    fill_normal(stream, rates)
    for i in range(len(rates)):
        rates[i] = mean + 0.1 * rates[i]
        while not 0 < rates[i] < 1:
            rates[i] = mean + 0.1 * normal(stream)


@kernel
def _count(choices: Flags, rates: Floats, won: Flags, gains: Floats, counts: Floats, cr_sums: Floats) -> None:
    weighted = total = 0.0
    for i in range(len(won)):
        for choice in (MUTATION, DISTRIBUTION):
            counts[choice, int(choices[i, choice]), int(won[i])] += 1
        # A gain on an infinite value has no size to weigh by.
        gain = gains[i] if (gains[i] > 0) & (gains[i] < math.inf) else 0.0
        weighted += gain * rates[i]
        total += gain
    cr_sums[0] += weighted
    cr_sums[1] += total
