"""Follows limits by sequential quadratic programming in a trust region (Nocedal and Wright, chapter 18).

Steps are in shares of each variable's range.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from lsgo._algorithms.auto.context import ROUNDING
from lsgo._algorithms.auto.models.hessian import Hessian
from lsgo._algorithms.auto.models.model import Sample, best_of
from lsgo._algorithms.auto.models.quadratic_program import LinearLimits
from lsgo._algorithms.auto.models.slopes import Slopes
from lsgo._algorithms.auto.models.trust_region import GOOD, POOR, next_radius
from lsgo._arrays import Floats, Indices

FIRST_RADIUS, SECOND_RADIUS = 0.1, 1e-4  # the second is the least with which a forgotten Hessian is retried
LEAST_RADIUS = 0.01  # of a difference's step: slopes say nothing of a smaller region
LOOSEST = 100  # times the last step, that the region may be: the solver's errors grow with it
CORRECTIONS, DEAR = 8, 2  # the most that follow a step, and the most where each takes a Jacobian's round
PRICE = 1.5  # times its multiplier, that breaking a limit costs in the merit; it must be over 1
MISSES = 5  # failed steps that end a search
TOO_LONG = 10  # times its promise: a step that loses more was only too long, and is no miss
FELT = 0.3  # of the merit's noise, that a step must promise
FLATTEST = 1e-3  # a violation that falls by a smaller share across the whole box is at its least
_MOVES = np.outer([-1, 1], np.geomspace(0.002, 0.2, 7)).ravel()  # with which a variable follows discrete ones

Merit = Callable[[float, Floats], float]  # of a goal and the limits' excess


class SQP:
    def __init__(self, slopes: Slopes, start: Sample) -> None:
        self._slopes = slopes
        self._context = slopes.model.context
        self.sample = start
        self._widths = slopes.widths
        self._widest = float(((slopes.upper - slopes.lower) / self._widths).max())  # 1, or huge
        self._radius = FIRST_RADIUS
        self._hessian = Hessian(len(self._widths))
        self._multipliers, self._prices = np.zeros((2, len(start.excess)))
        self._is_minimax = slopes.model.form == "worst"
        self._weights = np.ones(len(start.terms))  # with which the terms make the goal, near the sample
        if self._is_minimax:
            self._weights *= np.arange(len(start.terms)) == start.terms.argmax()
        self.has_converged = False
        slopes.begin(start, slopes.sizes(start))

    def steps(self) -> Iterator[float]:
        """Yields the gain after each Jacobian, until there is none. Far from the limits it is infinite."""
        context = self._context
        slopes = self._slopes
        self._measure()
        while True:
            before, rows = slopes.base.x, self._limits.rows
            gain = self._step()
            if not gain and self._hessian.pairs:
                self._hessian.pairs.clear()
                self._radius = max(self._radius, SECOND_RADIUS)
                gain = self._step()
            is_last = context.objective.remaining < slopes.cost + 2 * CORRECTIONS * context.batch
            if (is_last or not gain) and (self.sample.excess > 0).any() and not slopes.is_relaxed:
                self.sample = self.settled(self.sample)
            if not gain:
                return
            yield gain
            gradient = self._gradient
            self._measure()
            if gain < math.inf:
                change = self._gradient - gradient + self._multipliers @ (self._limits.rows - rows)
                self._hessian.update((slopes.base.x - before)[slopes.variables] / self._widths, change)

    def settled(self, trial: Sample) -> Sample:
        """The best sample on the way back onto the limits, however long that is."""
        return best_of(trial, *self._corrected(trial, math.inf, CORRECTIONS))

    def safe_point(self) -> Floats:
        """Under noise a descent ends on a lucky draw. This steps inside from the mean of fresh ones."""
        model = self._slopes.model
        sample = self.sample
        x = sample.x.copy()
        changes = np.nan_to_num(model.changes(sample, np.tile(x, (self._context.repeats, 1))))
        excess = sample.excess + changes.mean(axis=0)[len(sample.terms) :]
        step = self._limits.step_onto(excess, self._multipliers > 0, self._room(sample), beyond=False)
        x[self._slopes.variables] += step * self._widths
        return x

    def moves(self, chosen: Indices) -> tuple[Indices, Floats, Floats]:
        """Steps of some variables alone: whose they are, the new values, and their predicted effects."""
        chosen = np.repeat(chosen, len(_MOVES))
        steps = np.clip(np.resize(_MOVES, len(chosen)), *self._room(self.sample)[:, chosen])
        matrix = steps * (np.arange(len(self._widths))[:, None] == chosen)
        effects = np.vstack([self._gradient @ matrix, self._limits.rows @ matrix]).T
        variables = self._slopes.variables[chosen]
        return variables, self.sample.x[variables] + steps * self._widths[chosen], effects

    def _measure(self) -> None:
        slopes = self._slopes
        count = len(self.sample.terms)
        self.sample, jacobian = slopes.at(self.sample)
        slopes.expect(slopes.sizes(self.sample))
        weights = 2 * self.sample.terms if slopes.model.is_fit else self._weights
        self._term_slopes = jacobian[:count]
        self._gradient = weights @ self._term_slopes * self._widths
        noise, self._limit_noise = np.split(slopes.roughness.noise, [count])
        self._goal_noise = float(np.linalg.norm(weights * noise))
        # A rough limit gives the same value again, while a noisy one must hold on average.
        margins = self._limit_noise * (1 + self._context.is_noisy)
        sizes = abs(self.sample.x[slopes.variables]) / self._widths
        self._limits = LinearLimits(jacobian[count:] * self._widths, self.sample.excess, sizes, margins)

    def _step(self) -> float:
        """Shrink the region until a step lowers the merit. Return its gain, or 0."""
        base = self.sample
        slopes = self._slopes
        if not self._hessian.pairs:
            # A step without limits would then be about as long as the first radius.
            self._hessian.diagonal[:] = (np.sqrt(np.mean(self._gradient**2)) or 1.0) / FIRST_RADIUS
        misses = 0
        while self._radius > LEAST_RADIUS * math.sqrt(slopes.roughness.level) and misses < MISSES:
            step, is_within = self._plan()
            merit: Merit = self._merit if is_within else self._violation
            level = merit(base.goal, base.excess)
            length = float(abs(step).max())
            hoped = base.goal + float(step @ (self._gradient + self._hessian.times(step) / 2))
            if self._is_minimax:
                hoped -= float(self._weights @ (base.goal - base.terms))
            predicted = level - merit(hoped, base.excess + self._limits.rows @ step)
            noise = self._goal_noise + float(self._prices @ self._limit_noise)
            least = max(ROUNDING / 10 * abs(level), FELT * noise)
            if not is_within:
                least = FLATTEST * max(self._radius, FIRST_RADIUS / 10) * level
            if not predicted > least:
                self.has_converged = is_within and length < self._radius / 2
                break
            trial = slopes.moved(base, step * self._widths)
            trials = [trial]
            if is_within and trial.is_like(base):
                is_poor = level - merit(trial.goal, trial.excess) < GOOD * predicted
                if is_poor or (trial.excess > 0).any():
                    trials += self._corrected(
                        trial, length, DEAR if slopes.cost < self._context.batch else CORRECTIONS
                    )
            gains = [
                level - merit(each.goal, each.excess) if each.is_like(base) else -math.inf for each in trials
            ]
            gain = max(gains)
            self._radius = min(
                next_radius(self._radius, length, gain / predicted), self._widest, LOOSEST * length
            )
            slopes.is_central |= gain < POOR * predicted and slopes.roughness.is_rough
            if gain > 0:
                self.sample = trials[gains.index(gain)]
                return gain if is_within else math.inf
            misses += gain > -TOO_LONG * predicted
        return 0.0

    def _plan(self) -> tuple[Floats, bool]:
        """A step, and whether it meets the limits. If not, it only heads for them."""
        box = np.clip(self._room(self.sample), -self._radius, self._radius)
        sample = self.sample
        found: Any
        if self._is_minimax:
            rows = self._term_slopes * self._widths
            found = self._limits.minimax_step(
                self._hessian, rows, sample.goal - sample.terms, sample.excess, box
            )
        else:
            found = self._limits.best_step(self._hessian, self._gradient, sample.excess, box)
        if not found:
            return self._limits.nearest_step(sample.excess, box), False
        step, self._multipliers = found[:2]
        if self._is_minimax:
            self._weights = found[2]
            self._gradient = self._weights @ rows
        self._prices = np.maximum(PRICE * self._multipliers, (self._prices + self._multipliers) / 2)
        return step, True

    def _room(self, sample: Sample) -> Floats:
        return self._slopes.room(sample) / self._widths

    def _merit(self, goal: float, excess: Floats) -> float:
        return float(goal + self._prices * self._limits.norms @ self._limits.distances(excess).clip(0))

    def _violation(self, goal: float, excess: Floats) -> float:
        return float(np.linalg.norm(self._limits.distances(excess).clip(0)))

    def _corrected(self, trial: Sample, longest: float, most: int) -> list[Sample]:
        """Steps back onto the limits, which have bent away. Each costs one evaluation, and no Jacobian.

        With a finite `longest` step, they must also shorten, and leave the variables on a bound alone.
        """
        found: list[Sample] = []
        while len(found) < most and trial.is_like(self.sample):
            room = self._room(trial)
            room *= (abs(room).min(axis=0) > ROUNDING) | (longest == math.inf)
            step = self._limits.step_onto(trial.excess, self._multipliers > 0, room, beyond=bool(found))
            if not 0 < abs(step).max() < longest:
                break
            if longest < math.inf:
                longest = abs(step).max() * (0.5 if found else 2)
            trial = self._slopes.moved(trial, step * self._widths)
            found.append(trial)
            if (trial.excess <= 0).all():
                break
        return found
