"""The slopes and bends of all outputs at one design, from two steps of each variable."""

import math

import numpy as np

from lsgo._algorithms.auto.context import EPSILON
from lsgo._algorithms.auto.differences import Differences, finite, lengths
from lsgo._algorithms.auto.models.slopes import LEAST_SIZE
from lsgo._algorithms.explain.line import Line
from lsgo._algorithms.explain.probes import Probes
from lsgo._arrays import Floats

ZERO = 1e-5  # of its range: a smaller number is taken for 0, and so tells nothing of its variable's size
SHORTEST, LONGEST = 1e-4, 0.1  # of a step, as shares of that size
ENOUGH, FAINT = 10_000, 30  # times the noise: the change that a step aims at, and a tenth of the least
ROUGH = 1e-8  # the least noise that counts, beside the outputs' change across the sizes
BENT, BENT_IF_ROUGH = 3e-3, 0.1  # of a residual's slope, by which it may change within a step


class Survey(Differences):
    """`slopes` and `bends` have a row for each reading, and a column for each ordered variable."""

    def __init__(self, probes: Probes, is_fit: bool, rng: np.random.Generator) -> None:
        super().__init__(probes.lower, probes.upper)
        self.probes = probes
        x, widths = probes.x, probes.widths
        own_sizes = np.minimum(abs(x), widths)
        sizes = np.where(own_sizes < ZERO * widths, LEAST_SIZE * widths, own_sizes)
        self.line = Line(probes, np.where(x == 0, sizes, own_sizes), rng)
        self.readings = probes.readings
        self.steps = np.full(len(x), math.nan)  # the shorter of the two that were taken
        self.bends = np.zeros((len(self.readings.base), len(x)))

        level = self.line.level
        is_rough = level > ROUGH
        own_level = len(x) * level  # beside the change that one variable makes
        # At the cube root, the errors from the noise and from the third derivative are alike.
        share = np.clip(min(ENOUGH * own_level, math.cbrt(3 * own_level)), SHORTEST, LONGEST)
        tries = 3 if is_rough else 1
        self.slopes = self._central(x, FAINT * level, share * sizes, probes.spacings, tries)
        if is_fit:
            self._shorten_where_bent(share * own_sizes, BENT_IF_ROUGH if is_rough else BENT)
        doubts = finite(abs(self.bends) * self.steps)
        core = self.readings.core
        self.has_kink = self.line.disagrees_with(self.slopes[core], doubts[core])

    def errors(self) -> Floats:
        """Of the slopes in the core, from noise and rounding."""
        noise = self.line.noise + EPSILON * abs(self.readings.base[self.readings.core])
        return finite(noise[:, None] / self.steps)

    @np.errstate(all="ignore")
    def _shorten_where_bent(self, longest: Floats, most: float) -> None:
        """Residuals show it if a step is too long, as for a narrow peak, or a tiny number that is no 0."""
        slopes, bends = self._sizes(self.slopes), self._sizes(self.bends)
        shortest = 10 * FAINT * self.line.level / slopes
        steps = np.maximum(np.minimum(most / 3 * slopes / bends, longest), shortest)
        can_shorten = (steps < self.steps / 2) & (self.probes.spacings == 0)
        is_bent = (bends * self.steps > most * slopes) & can_shorten
        if is_bent.any():
            again, _ = self._parabolas(self.probes.x, np.where(is_bent, steps, 0))
            self.slopes[:, is_bent] = again[:, is_bent]

    def _sizes(self, slopes: Floats) -> Floats:
        return lengths(finite(slopes[self.readings.core]) * self.line.weights[:, None], axis=0)

    @np.errstate(all="ignore")
    def _quotients(self, steps: Floats) -> tuple[Floats, Floats]:
        """Both rows of steps make one batch."""
        taken = self.probes.onto_values(steps)
        sides, columns = np.nonzero(taken)
        rows = self.probes(taken[sides] * (np.arange(steps.shape[1]) == columns[:, None]))
        has_value = self.readings.has_value(rows)
        sides, columns = sides[has_value], columns[has_value]
        slopes = np.zeros((len(steps), *self.bends.shape))
        slopes[sides, :, columns] = (rows[has_value] - self.readings.base) / taken[sides, columns, None]
        worked = np.full(steps.shape, math.nan)
        worked[sides, columns] = taken[sides, columns]
        self.steps[columns] = np.fmin(*abs(worked))[columns]
        self.bends[:, columns] = finite(2 * (slopes[1] - slopes[0]) / (worked[1] - worked[0]))[:, columns]
        return slopes, worked
