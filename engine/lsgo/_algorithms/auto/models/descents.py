"""Descents on a model: from the start, from random points, and from near the best point."""

import math
from collections import deque
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from lsgo._algorithms.auto.models.gauss_newton import GaussNewton
from lsgo._algorithms.auto.models.model import Model, Sample, best_of
from lsgo._algorithms.auto.models.neighbours import Neighbours
from lsgo._algorithms.auto.models.passes import LARGEST, TooLarge
from lsgo._algorithms.auto.models.quadratic import FIRST_RADIUS, QuadraticModel, suits
from lsgo._algorithms.auto.models.slopes import Slopes
from lsgo._algorithms.auto.models.sqp import SQP
from lsgo._algorithms.optimizers.population import uniform_points
from lsgo._arrays import Floats

FIRST = 40  # evaluations for each variable that the first descent has to itself
SLOW = 0.02  # of the goal or its fall, under which two steps' gain ends a descent between discrete values
ROUNDING_TAKES = 4  # Jacobians, for which such a descent leaves room in the budget
HOPE = 30  # a descent is given up if its last three gains, this many times over, would not make it the best
NEAR = 2  # evaluations on descents from near the best point, for each on those from elsewhere
SHORTEST_HOP = 0.03  # of the way to a random point
NEAR_BEST = 1e-2  # a descent that stalls within this share of the best value tries the other line
AGAIN = 1e-6  # and goes on doing so while that gains this share
NEARER = 0.3  # of its first radius, for a start near the best point
PATIENCE, UNPAID = 30, 2  # steps of a descent that reach no better design, and that reach no new one
_LEFT_OUT = (
    f"The outputs have over {LARGEST:,} slopes that are not 0, which is more than auto can model. "
    "It goes on by sampling alone, which is far slower. Fewer limits or residuals would help."
)

Work = Generator[None, None, Sample]  # yields after each piece, and returns where it ended


class Descents:
    def __init__(self, model: Model, is_alone: bool, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng
        self._slopes, self._relaxed = Slopes(model, model.reals, rng), Slopes(model, model.ordered, rng)
        self._follower: Any = None  # under limits, the last descent, whose slopes can lead back onto them
        # The quadratic model takes milliseconds for each point, so beside other searches it is used once.
        self._quadratics = math.inf if is_alone else 1
        if model.has_limits or model.context.is_noisy or not suits(model):
            self._quadratics = 0
        self._first = self.descend(model.start, is_far=True)

    @np.errstate(all="ignore")
    def begin(self) -> None:
        """Descend from the start, before any other search has a turn."""
        objective, context = self._model.objective, self._model.context
        end = objective.spent + FIRST * max(len(context.free), context.batch)
        for _ in self._first:
            if objective.spent >= end:
                break
        self._model.offer_best()

    def work(self) -> Iterator[None]:
        yield from self._first
        model, rng = self._model, self._rng
        spent = np.zeros(2)  # on starts anywhere, and on those near the best point
        while True:
            start, is_near = model.objective.spent, int(spent[1] < spent[0] * NEAR)
            anywhere = uniform_points(*model.context.box(np.arange(len(model.lower))), 1, rng)[0]
            yield from self.descend(model.at(self._near(anywhere) if is_near else anywhere), not is_near)
            spent[is_near] += max(1, model.objective.spent - start)

    def _near(self, anywhere: Floats) -> Floats:
        """The best point with a few variables, or all, moved part of the way to another."""
        model, rng = self._model, self._rng
        model.offer_best()
        # A descent begins with the real variables, so mostly the discrete ones are worth moving.
        free = np.append(
            model.discrete, model.reals[: 0 if len(model.discrete) and rng.integers(3) else None]
        )
        x, chosen = model.context.point.copy(), rng.permutation(free)[: math.ceil(len(free) ** rng.random())]
        moves = np.where(model.kinds == "choice", 1, SHORTEST_HOP ** rng.random()) * (anywhere - x)
        moves = np.copysign(np.maximum(abs(moves), model.spacings(x)), moves)
        fits = (model.lower < x + moves) & (x + moves < model.upper)
        x[chosen] += np.where(fits, moves, -moves)[chosen]
        return x

    def descend(self, sample: Sample, is_far: bool = False) -> Work:
        """From a far start all ordered variables move together. Then real and discrete ones take turns."""
        model, context = self._model, self._model.context
        yield
        if self._quadratics and sample.is_whole:
            self._quadratics -= 1
            descent = QuadraticModel(model, sample, FIRST_RADIUS * (1 if is_far else NEARER), self._rng)
            is_hopeful = yield from self._while_hopeful(descent)
            sample = descent.sample
            if (descent.has_converged or not is_hopeful) and not len(model.discrete):
                return sample
            is_far &= not descent.has_converged
        if is_far and self._relaxed.is_relaxed:
            sample = model.at((yield from self._along(self._relaxed, sample)).x)
        sample = yield from self._along(self._slopes, sample)
        while len(model.discrete):
            better = Neighbours(model, sample, self._follower, self._rng).step()
            yield
            if better is sample:
                break
            sample = best_of((yield from self._along(self._slopes, better)), better)
        if context.is_noisy and self._follower and sample.goal < context.value:
            context.offer(self._follower.safe_point(), sample.goal)
        return sample

    def _along(self, slopes: Slopes, sample: Sample) -> Work:
        """A descent that stalls begins again, with the other line's roughness. The better line is kept."""
        model, self._follower = self._model, None
        if not (len(slopes.variables) and sample.is_whole) or _LEFT_OUT in model.objective.warnings:
            return sample
        gains, failures = np.zeros(2), 0
        gains[slopes.line] = math.ulp(0)
        while failures < 2:
            descent = (GaussNewton if model.is_fit and not model.has_limits else SQP)(slopes, sample)
            try:
                is_hopeful = yield from self._while_hopeful(descent, slopes.is_relaxed)
            except TooLarge:
                model.objective.warnings.append(_LEFT_OUT)
                break
            gain = model.context.gain(sample.rank, descent.sample.rank)
            gains[slopes.line] += gain
            failures = 1 if gain > AGAIN * abs(sample.rank) else failures + 1
            sample, self._follower = descent.sample, descent if model.has_limits else None
            is_seen = not slopes.passes.is_blind
            is_far = is_seen and self._lack(sample) > NEAR_BEST * abs(sample.goal)
            is_lost_in_noise = model.context.is_noisy and slopes.is_central
            if is_far or is_lost_in_noise or slopes.is_relaxed or not is_hopeful:
                break
            may_be_smooth_nearby = slopes.line and slopes.roughness.is_rough
            if not slopes.passes.was_full:  # the groups may have hidden a slope
                slopes.passes.ungroup()
                failures -= 1
            elif descent.has_converged and is_seen and not may_be_smooth_nearby:
                break
            else:
                slopes.line = 1 - slopes.line
        slopes.line = int(gains.argmax())
        return sample

    def _while_hopeful(
        self, descent: GaussNewton | SQP | QuadraticModel, is_relaxed: bool = False
    ) -> Generator[None, None, bool]:
        gains: deque[float] = deque([math.inf], 3)
        least, waited, first = np.array([descent.sample.rank, math.inf]), 0, descent.sample.goal
        spent, unpaid = self._model.objective.spent, 0
        for gain in descent.steps():
            yield
            gains.append(gain)
            goal = descent.sample.goal
            now = np.array([descent.sample.rank, goal])
            # Between two discrete values, steps can go on gaining without a new design.
            unpaid = 0 if self._model.objective.spent > spent else unpaid + 1
            waited = 0 if (now < least).any() else waited + 1
            least, spent = np.minimum(least, now), self._model.objective.spent
            if waited > PATIENCE or unpaid > UNPAID or self._lack(descent.sample) > HOPE * sum(gains):
                return False
            has_slowed = gains[-2] + gain < SLOW * min(abs(goal), abs(first - goal))
            if is_relaxed and (
                has_slowed or self._model.objective.remaining < ROUNDING_TAKES * self._relaxed.cost
            ):
                return False
        return True

    def _lack(self, sample: Sample) -> float:
        return sample.goal - self._model.objective.best_value
