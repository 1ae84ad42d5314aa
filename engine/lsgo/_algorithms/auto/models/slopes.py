"""The slopes of all a design's outputs, along some ordered variables.

A discrete variable is a real one with a least step. The model is evaluated only on its values, and a sample
between two of them has the outputs of the nearer one, carried on by the slopes.
"""

from functools import partial

import numpy as np

from lsgo._algorithms.auto.context import EPSILON
from lsgo._algorithms.auto.differences import Differences, Matrix, lengths
from lsgo._algorithms.auto.models.model import Model, Sample
from lsgo._algorithms.auto.models.passes import Passes
from lsgo._algorithms.auto.models.roughness import FAR, Roughness, measure_roughness
from lsgo._arrays import Floats, Indices

LEAST_SIZE = 0.1  # of its range, that a variable near 0 is taken to have
STRETCH = 1.4  # of a forward step, at which its errors from the noise and from the bend are least
STALE = 10  # the factor by which outputs flatten before their roughness is measured anew
LONG_PAYS = 100  # evaluations, from which on the roughness under limits is first measured on the long line


def sizes_at(x: Floats, widths: Floats) -> Floats:
    """Over what distance each variable is expected to bend the outputs."""
    return np.clip(abs(x), LEAST_SIZE * widths, widths)


class Slopes(Differences):
    """The outputs count as one, after each is divided by how much it changes across the variables' sizes."""

    def __init__(self, model: Model, variables: Indices, rng: np.random.Generator) -> None:
        super().__init__(model.lower[variables], model.upper[variables])
        self.model, self.variables, self._rng = model, variables, rng
        self.passes = Passes(model, variables)
        self.is_relaxed = bool(np.isin(variables, model.discrete).any())
        self.is_central = False  # it costs twice as much, so it waits until a rough slope has misled
        self.line = int(model.has_limits and model.objective.remaining >= LONG_PAYS)  # 0 is the short one
        self.roughness = Roughness(np.empty(0), np.empty(0), EPSILON)
        self._measured_on = self.line
        self._steepness: Floats | None = None  # of each rough output, where its roughness was measured

    @property
    def widths(self) -> Floats:
        return self.model.context.widths(self.variables)

    @property
    def cost(self) -> int:
        """Of a Jacobian, in evaluations."""
        return (1 + self.is_central) * int(self.passes.groups.max() + 1)

    def sizes(self, sample: Sample) -> Floats:
        return sizes_at(sample.x[self.variables], self.widths)

    def room(self, sample: Sample) -> Floats:
        """How far each variable may move down and up (2, n)."""
        x = sample.x[self.variables]
        return np.array([np.minimum(self.lower - x, 0), np.maximum(self.upper - x, 0)])

    def begin(self, start: Sample, sizes: Floats) -> None:
        """Prepare for a descent. After a stall it takes central differences."""
        self.curvature, self.is_central = sizes**-2.0, self.line != self._measured_on
        if self.is_central or len(self.roughness.noise) != len(start.outputs):
            self._measure_roughness(start, sizes)

    def _measure_roughness(self, start: Sample, sizes: Floats) -> None:
        def changes(steps: Floats) -> Floats:
            points = np.tile(start.x, (len(steps), 1))
            points[:, self.variables] += steps
            return self.model.changes(start, points, partial(self._first_probes, start.x))

        shape = 2, len(sizes)
        ways = sizes * self._rng.uniform(0.5, 1, shape) * self._rng.choice((-1, 1), shape)
        ways *= np.where(self._is_inside(start.x[self.variables] + FAR * ways), 1, -1)
        self.roughness = measure_roughness(start, changes, ways, self._least(start.x) == 0, self.line)
        self._measured_on, self._steepness = self.line, None

    def expect(self, sizes: Floats) -> None:
        """Take the curvature from the sizes, unless it is measured."""
        if not self.is_central:
            self.curvature = sizes**-2.0

    def at(self, sample: Sample) -> tuple[Sample, Matrix]:
        """The sample as the Jacobian there makes it, and that Jacobian."""
        nearest = self.model.at(sample.x) if self.is_relaxed else sample
        self.base = nearest if nearest.is_like(sample) else sample
        x = self.base.x[self.variables]
        if self.is_central:
            self._jacobian = self._central(x, self.roughness.level, 0 * x, self._least(self.base.x))
        else:
            self._jacobian = self._forward(x, self._steps(self.base.x))[0]
        if self.roughness.is_rough:
            steepness = lengths(self._jacobian * self.widths, axis=1)[self.roughness.noise > 0]
            if self._steepness is None:
                self._steepness = steepness
            elif np.mean(STALE * steepness < self._steepness) >= 0.5:
                self._measure_roughness(self.base, self.sizes(self.base))
        return self._carried(self.base, sample.x), self._jacobian

    def moved(self, sample: Sample, step: Floats) -> Sample:
        """The spare places of its round begin the Jacobian there."""
        x = sample.x.copy()
        x[self.variables] = np.clip(x[self.variables] + step, self.lower, self.upper)
        nearest = self.model.rounded(x)
        [found] = self.model(nearest[None], partial(self._first_probes, nearest))
        return self._carried(found, x) if found.is_like(sample) else found

    def _carried(self, sample: Sample, x: Floats) -> Sample:
        if not self.is_relaxed:
            return sample
        outputs = sample.outputs + self._jacobian @ (x - sample.x)[self.variables]
        terms, excess = np.split(outputs, [len(sample.terms)])
        return Sample(x, sample.rank, self.model.goal_of(terms), terms, excess)

    def _least(self, x: Floats) -> Floats:
        return self.model.spacings(x)[self.variables]

    def _steps(self, x: Floats) -> Floats:
        return self._forward_steps(x[self.variables], self.roughness.level, STRETCH, self._least(x))

    def _onto_values(self, x: Floats, steps: Floats) -> Floats:
        moved = x.copy()
        moved[self.variables] += steps
        return (self.model.rounded(moved) - x)[self.variables]

    def _first_probes(self, x: Floats, count: int) -> Floats:
        return self.passes.probes(x, self._onto_values(x, self._steps(x)), count)

    def _sizes(self, slopes: Matrix) -> Floats:
        return lengths(slopes * self.roughness.weights[:, None], axis=0)

    def _quotients(self, steps: Floats) -> tuple[Matrix, Floats]:
        base, noise = self.base, self.roughness.noise
        jacobians, taken = zip(
            *(self.passes(base, self._onto_values(base.x, row), noise) for row in steps), strict=True
        )
        return jacobians, np.array(taken)
