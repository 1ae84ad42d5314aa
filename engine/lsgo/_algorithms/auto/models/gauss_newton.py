"""Fits residuals by Levenberg and Marquardt's steps in a trust region (Nocedal and Wright, section 10.3).

Between two measured Jacobians, each step updates the last one for free (Broyden, 1965; Schubert, 1970).
"""

import math
from collections.abc import Iterator

import numpy as np

from lsgo._algorithms.auto.context import EPSILON, ROUNDING
from lsgo._algorithms.auto.differences import finite, lengths
from lsgo._algorithms.auto.models.model import Sample
from lsgo._algorithms.auto.models.slopes import LEAST_SIZE, Slopes
from lsgo._algorithms.auto.models.threads import one_thread
from lsgo._algorithms.auto.models.trust_region import POOR, best_step, next_radius
from lsgo._arrays import Floats

FIRST_RADIUS = 0.1  # of the start's size: a longer first step often lands where a term has died out
LEAST_EFFECT = 0.1  # of the residuals, that a variable's range is taken to have, so that it is not flung away
TINY = 0.01  # of its range, that a variable near 0 is taken to have until its effect is measured
LATEST = 8  # a dear Jacobian gets more patience: one more step for every so many rounds that it costs
WILD = 10  # times the value: a step that ends higher teaches nothing about the Jacobian here
CHEAP = 3  # rounds of evaluations: a Jacobian that costs no more is measured after every step
SETTLED = 1e-10  # the share of the value that a Jacobian must gain to be followed by another


class GaussNewton:
    """Lengths are measured by how much each variable moves the residuals, which is its `scale`."""

    def __init__(self, slopes: Slopes, start: Sample) -> None:
        self._slopes = slopes
        self._variables = slopes.variables
        self.sample = start
        self._width = slopes.widths
        self._sizes = np.clip(abs(start.x[self._variables]), TINY * np.minimum(self._width, 1), self._width)
        self._scale = np.zeros(len(self._variables))
        self._radius = math.inf
        self._curvature = ResidualCurvature()
        self.has_converged = False
        self._is_noisy = slopes.model.context.is_noisy  # noise does not shrink with the variables
        slopes.begin(start, slopes.sizes(start) if self._is_noisy else self._sizes)

    def steps(self) -> Iterator[float]:
        """Yields the gain after each measured Jacobian, until there is none."""
        while True:
            self._measure()
            before = self.sample.goal
            self._follow()
            gain = before - self.sample.goal
            if not gain > SETTLED * before:
                return
            yield gain

    def _measure(self) -> None:
        self.sample, self._jacobian = self._slopes.at(self.sample)
        if isinstance(self._jacobian, np.ndarray):
            self._curvature.update(self.sample.x[self._variables], self.sample.terms, self._jacobian)
        x = abs(self.sample.x[self._variables])
        size = math.sqrt(self.sample.goal)
        least = np.maximum(self._scale / 2, LEAST_EFFECT * size / self._width + 1e-150)
        self._scale = np.maximum(lengths(self._jacobian, axis=0), least)
        # The size of the terms that make up the residuals decides their rounding, and so the differences.
        terms = size + np.linalg.norm(abs(self._jacobian) @ x)
        self._sizes = np.minimum(terms / self._scale, np.maximum(x, LEAST_SIZE * self._width))
        self._slopes.expect(self._slopes.sizes(self.sample) if self._is_noisy else self._sizes)
        if self._radius == math.inf:
            self._radius = FIRST_RADIUS * float(
                np.linalg.norm(self._scale * np.maximum(x, TINY * self._width))
            )

    def _follow(self) -> None:
        """Take steps while the latest gain half as fast as all have, the measuring included."""
        objective = self._slopes.model.objective
        cost = self._slopes.cost
        rounds = math.ceil(cost / self._slopes.model.context.batch)
        levels = [self.sample.goal]
        spent = [objective.spent - cost]
        latest = 2 + rounds // LATEST
        trusted = self._radius
        while True:
            is_fresh = len(levels) == 1
            ratio = self._step(is_fresh)
            if ratio is None or not self.sample.goal:
                break
            if is_fresh or ratio > POOR:  # otherwise the Jacobian is to blame, and not the region
                trusted = self._radius
            if self.sample.goal == levels[0]:
                continue
            levels.append(self.sample.goal)
            spent.append(objective.spent)
            if rounds <= CHEAP < objective.remaining:
                break
            if len(levels) > latest + 1 and objective.remaining > cost + 1:
                late, whole = (
                    math.log(levels[k] / levels[-1]) / (spent[-1] - spent[k]) for k in (-1 - latest, 0)
                )
                if late <= whole / 2:
                    break
        self._radius = max(self._radius, trusted)

    def _step(self, is_fresh: bool) -> float | None:
        """The share of the predicted gain that came true, or None if no gain is predicted."""
        base = self.sample
        jacobian = self._jacobian
        scale = self._scale
        step = self._damped_step()
        expected = base.terms + jacobian @ step
        linear = base.goal - float(expected @ expected)
        length = float(np.linalg.norm(scale * step))
        bent = self._curvature.along(step)
        predicted = linear - bent * self._curvature.is_used
        if not predicted > ROUNDING * base.goal or (abs(step) <= 4 * EPSILON * self._sizes).all():
            self.has_converged = is_fresh and length < self._radius / 2
            return None
        trial = self._slopes.moved(base, step)
        ratio = -math.inf
        if trial.is_like(base):
            ratio = (base.goal - trial.goal) / predicted
            if is_fresh:
                missed = linear - (base.goal - trial.goal)
                self._curvature.is_used = abs(missed - bent) < abs(missed) / 2
        self._radius = next_radius(self._radius, length, ratio)
        if ratio > 0 or (not is_fresh and trial.is_like(base) and trial.goal < WILD * base.goal):
            self._update(base, trial)
        if ratio > 0:
            self.sample = trial
        return ratio

    def _update(self, base: Sample, trial: Sample) -> None:
        step = (trial.x - base.x)[self._variables]
        pattern = self._slopes.passes.seen
        missed = trial.terms - base.terms - self._jacobian @ step
        weights = step * self._scale**2
        shares = finite(missed / (pattern @ (weights * step)))
        self._jacobian = self._jacobian + pattern * weights * shares[:, None]

    @one_thread()
    def _damped_step(self) -> Floats:
        lower, upper = self._slopes.room(self.sample)
        scaled = self._jacobian / self._scale
        gradient, box = scaled.T @ self.sample.terms, (lower * self._scale, upper * self._scale)
        hessian = scaled.T @ scaled
        if self._curvature.is_used:
            hessian = hessian + self._curvature.matrix / np.outer(self._scale, self._scale)
        step = best_step(hessian, gradient, *box, self._radius)
        return np.where(step == box[0], lower, np.where(step == box[1], upper, step / self._scale))


class ResidualCurvature:
    """The part of the Hessian that Gauss-Newton leaves out, which counts where residuals stay large.

    It is learnt from how the Jacobian changes, and is used while it explains the last step's gain better than
    leaving it out does. Both ideas are NL2SOL's (Dennis, Gay and Welsch, 1981).
    """

    def __init__(self) -> None:
        self.matrix = np.zeros((0, 0))
        self.is_used = False
        self._last: tuple[Floats, Floats, Floats] | None = None

    def along(self, step: Floats) -> float:
        return float(step @ self.matrix @ step) if self.matrix.size else 0.0

    def update(self, x: Floats, residuals: Floats, jacobian: Floats) -> None:
        last, self._last = self._last, (x, residuals @ jacobian, jacobian.copy())
        if last is None:
            self.matrix = np.zeros((len(x), len(x)))
            return
        step = x - last[0]
        whole = residuals @ jacobian - last[1]
        own = residuals @ (jacobian - last[2])
        known = self.along(step)
        if abs(known) > abs(step @ own):  # it shrinks with the residuals
            self.matrix *= abs(step @ own / known)
        if step @ whole > 0:
            missed = own - self.matrix @ step
            weights = whole / (step @ whole)
            change = np.outer(missed - (missed @ step) / 2 * weights, weights)
            self.matrix += np.nan_to_num(change + change.T, posinf=0, neginf=0)
