"""The noise and the slopes of the context's value."""

import math

import numpy as np

from lsgo._algorithms.auto.context import EPSILON, EXACT, Context
from lsgo._algorithms.auto.differences import OVERFLOW, Differences, finite, roughness
from lsgo._algorithms.optimizers.population import uniform_points
from lsgo._arrays import Floats, Indices

STALE = 30  # the factor by which the value changes before its noise is measured again
LAST_BITS = 1e3 * EPSILON  # noise below this share of the value is rounding, and shrinks with it
STRETCH = 10  # of a forward step, since the known curvature takes out most of its error
FIRST_STEP = 1e-4  # of the range, while the curvature is unknown
_SPACINGS = (1e-15, 1e-12, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2)  # of the lines, as shares of the range


def noise_level(context: Context, variables: Indices, rng: np.random.Generator) -> float:
    lower, upper = context.box(variables)
    x = context.point[variables]
    subproblem = context.restrict(variables)
    step = (upper - lower) * rng.uniform(0.5, 1, len(x)) * np.where(x - lower < upper - x, 1, -1)
    [level] = roughness(lambda lengths: subproblem(x + lengths * step), _SPACINGS).tolist()
    return max(level, EPSILON * abs(context.value))


def is_exact(context: Context, variables: Indices, rng: np.random.Generator) -> bool:
    """Whether values are right to their last digits. It looks at a random point, where they are hardly 0."""
    if context.is_noisy:
        return False
    point = context.point.copy()
    point[variables] = uniform_points(*context.box(variables), 1, rng)[0]
    value, _ = context.measure(point, 1)
    if math.isfinite(value):
        context = context.aside(point, value)
    return noise_level(context, variables, rng) <= EXACT * abs(context.value)


class Gradient(Differences):
    def __init__(self, context: Context, variables: Indices, rng: np.random.Generator) -> None:
        super().__init__(context.objective.lower[variables], context.objective.upper[variables])
        self._context = context
        self._variables = variables
        self._rng = rng
        self._noise = 0.0
        self._noise_at = np.nan

    @property
    def noise(self) -> float:
        """It often shrinks with the value, so it is measured again when that has changed much."""
        size = abs(self._context.value)
        if not self._noise_at / STALE <= size <= self._noise_at * STALE:
            self._noise = noise_level(self._context, self._variables, self._rng)
            self._noise_at = size
        return self._noise * (size / self._noise_at if self._noise < LAST_BITS * self._noise_at else 1)

    def forward(self) -> Floats:
        x = self._context.point[self._variables]
        slopes, steps = self._forward(x, self._forward_steps(x, self.noise, STRETCH))
        with np.errstate(all="ignore"):
            return finite(slopes - steps * self.curvature / 2)

    def central(self) -> Floats:
        first = FIRST_STEP * self._context.widths(self._variables)
        return finite(self._central(self._context.point[self._variables], self.noise, first))

    def _quotients(self, steps: Floats) -> tuple[Floats, Floats]:
        context = self._context
        chosen = steps[0] != 0
        x = context.point[self._variables]
        values = np.full(steps.shape, np.nan)
        targets = np.clip(x + steps, self.lower, self.upper)
        values[:, chosen] = context.probe(self._variables[chosen], targets.compress(chosen, axis=1))
        with np.errstate(all="ignore"):
            slopes = (values - context.value) / (targets - x)
        has_value = abs(slopes) < OVERFLOW
        return np.where(has_value, slopes, 0.0), np.where(has_value, targets - x, np.nan)
