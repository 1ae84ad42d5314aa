"""Follows one valley to its bottom: by quasi-Newton steps, and by a small CMA-ES where those only creep."""

import numpy as np

from lsgo._algorithms.auto.allocation import Promise, Search, turn_length
from lsgo._algorithms.auto.context import Context
from lsgo._algorithms.auto.quasi_newton import QuasiNewton
from lsgo._algorithms.optimizers.cmaes import LARGEST_FULL, Strategy, default_size
from lsgo._arrays import Indices

CREEP = 2  # evaluations times n², in which a descent reaches the bottom of a smooth valley
LEARNING = 15  # evaluations times n², in which CMA-ES learns a narrow valley
SIGMA = 0.025  # the first step size, as a share of the range: wider than ripples, and within the valley
PACE = 10  # evaluations for each variable, in which a small CMA-ES gains about the spread of its values
VISIBLE = 100  # times the resolution: a smaller spread ends the turn, since other groups must fall first


class Valley(Search):
    """Ripples, kinks and rounded values spoil differences, but hardly change the order of a population."""

    def __init__(self, context: Context, variables: Indices, rng: np.random.Generator) -> None:
        self.context = context
        self.variables = variables
        self._rng = rng
        self.has_ended = False  # whether the descent has ever reached a bottom
        self._is_in_doubt = False  # whether it has stalled for the first time
        self.descent = QuasiNewton(context, variables, rng)
        self._strategy: Strategy | None = None
        self._crept = 0  # evaluations in turns of the descent that did not reach a bottom
        self._descended = self._evolved = Promise()

    def is_due(self) -> bool:
        return self._is_in_doubt

    def turn(self) -> Promise:
        if self._strategy and not self._is_in_doubt and self._evolved.rate() >= self._descended.rate():
            self._evolved = self._evolve(self._strategy)
        else:
            self._descended = self._descend()
        return max(self._descended, self._evolved, key=Promise.rate)

    def _descend(self) -> Promise:
        context = self.context
        descent = self.descent
        start = context.objective.spent
        promise = descent.turn()
        # A steep wall's gain can dwarf those of the floor, so a first stall is tried again at once.
        self.has_ended |= descent.has_stalled and (self._is_in_doubt or promise.gain <= context.resolution)
        self._is_in_doubt = descent.has_stalled and not self.has_ended
        self._crept += 0 if descent.has_stalled else context.objective.spent - start
        if not self._strategy and self._needs_strategy():
            size = context.rounded_up(default_size(len(self.variables)))
            box = context.box(self.variables)
            mean = context.point[self.variables]
            self._strategy = Strategy(mean, *box, SIGMA, size, self._rng, factor=descent.shape())
            self._evolved = promise
        return promise

    def _needs_strategy(self) -> bool:
        context = self.context
        descent = self.descent
        n = len(self.variables)
        is_blinded = descent.is_blurred and context.value != 0 and descent.has_stalled
        is_rough = self._crept > CREEP * n * n or is_blinded
        can_learn = n <= LARGEST_FULL and context.objective.remaining >= LEARNING * n * n
        return is_rough and can_learn and not context.is_noisy

    def _evolve(self, strategy: Strategy) -> Promise:
        context = self.context
        objective = context.objective
        n = len(self.variables)
        end = objective.spent + turn_length(context, n)
        subproblem = context.restrict(self.variables)
        while True:
            strategy.step(subproblem)
            spread = context.gain(*strategy.values[[strategy.size // 2, 0]])
            if objective.spent >= end or strategy.converged or spread < VISIBLE * context.resolution:
                break
        if context.offer_best(subproblem):
            self._descended = Promise()
        if strategy.converged:
            self._strategy = None
            self._crept = 0
            spread = 0.0
        return Promise(spread, PACE * n)
