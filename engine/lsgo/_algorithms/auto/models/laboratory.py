"""Limits in a laboratory, where noise drowns the differences on which SQP depends.

The regression that models the goal gives each limit a plane too, and steps stay inside those.
"""

import math

import numpy as np

from lsgo._algorithms.auto.models.model import HUGE, Model, Sample
from lsgo._algorithms.auto.models.quadratic import QuadraticModel, coarsest
from lsgo._algorithms.auto.models.trust_region import best_step
from lsgo._arrays import Floats
from lsgo._problems.goal import INFEASIBLE

MARGIN = 2  # times its noise, by which steps aim inside a limit
STIFF = 100  # times the model's own curvature, that a limit has beyond its bound
TRIES = 3  # to end at a design that surely keeps the limits


class UnderLimits(QuadraticModel):
    def __init__(self, model: Model, start: Sample, radius: float, rng: np.random.Generator) -> None:
        super().__init__(model, start._replace(goal=model.start.goal), radius, rng)
        self._reserve = TRIES * self._context.rounded_up(self._context.repeats)
        self._excess = self._context.limit_means[None]  # at each point

    def _settle(self) -> None:
        """From a centre that proves unsafe, it goes straight back inside the limits."""
        context = self._context
        for _ in range(TRIES):
            before = context.point
            super()._settle()
            if (context.point is not before and context.value < INFEASIBLE) or not self._fit():
                return
            flat = np.zeros(len(self._centre))
            step = self._inside(np.eye(len(flat)), flat, context.limit_means)
            self._centre = self._moved(step)

    def _values_of(self, samples: list[Sample]) -> list[float]:
        """A sample that lacks any number has no goal, and the worst excess so far."""
        worst = self._excess.max(axis=0)
        found = [
            (each.goal, each.excess) if each.is_like(self._model.start) else (math.inf, worst)
            for each in samples
        ]
        self._excess = np.vstack([self._excess, *(excess for _, excess in found)])
        return [goal for goal, _ in found]

    def _least_point(self, hessian: Floats, gradient: Floats) -> Floats:
        return self._inside(hessian, gradient, (self._planes @ self._excess[self._near])[0])

    def _inside(self, hessian: Floats, gradient: Floats, levels: Floats) -> Floats:
        """Each limit that the step would break pulls it back, like a stiff spring."""
        rows = (self._planes @ self._excess[self._near])[1:].T / self._fitted_radius
        rounding = abs(rows).max(axis=1) * coarsest(self._model, self.sample.x)
        levels = levels + MARGIN * self._context.limit_scatters + rounding
        springs = STIFF * rows.T / np.vecdot(rows, rows).clip(1 / HUGE)
        is_held = np.zeros(len(levels), bool)
        while True:
            pulls = springs * is_held
            step = best_step(hessian + pulls @ rows, gradient + pulls @ levels, *self._box(), self._radius)
            is_broken = (levels + rows @ step > 0) & ~is_held
            if not is_broken.any():
                return step
            is_held |= is_broken
