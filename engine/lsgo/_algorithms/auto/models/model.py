"""A design's outputs as numbers."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lsgo._algorithms.auto.context import Context
from lsgo._arrays import Floats
from lsgo._door.designs import DesignObjective
from lsgo._problems.goal import Assessment

HUGE = 1e100  # a larger number counts as none, so that products do not overflow
_NONE = np.empty(0)

# It gives up to so many points that may be wanted next, for a round's spare places.
Likely = Callable[[int], Floats]


class Sample(NamedTuple):
    x: Floats
    rank: float
    goal: float
    terms: Floats  # the residuals of a fit, the numbers of a sum or a worst case, or else the goal alone
    excess: Floats  # 0 or less where the limits hold

    @classmethod
    def plain(cls, x: Floats, value: float) -> "Sample":
        return cls(x, value, value, np.array([value]), _NONE)

    @property
    def outputs(self) -> Floats:
        return np.concatenate([self.terms, self.excess])

    @property
    def is_whole(self) -> bool:
        return abs(self.goal) < HUGE and bool((abs(self.excess) < HUGE).all())

    def is_like(self, other: "Sample") -> bool:
        """Whether it has all its numbers, and as many as the other: an output may change its length."""
        return self.is_whole and (len(self.terms), len(self.excess)) == (len(other.terms), len(other.excess))


def best_of(*samples: Sample) -> Sample:
    """The first of those with the least rank."""
    return min(samples, key=lambda each: each.rank)


class Model:
    """A plain problem is a design with one output and real variables."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.objective = objective = context.objective
        self._design = design = objective if isinstance(objective, DesignObjective) else None
        self.kinds = design.variables.kinds if design else np.full(objective.dimension, "real")
        kinds = self.kinds[context.free]
        self.reals, self.discrete = context.free[kinds == "real"], context.free[kinds != "real"]
        self.ordered = context.free[kinds != "choice"]
        self.lower, self.upper = self.rounded(objective.lower), self.rounded(objective.upper)
        self.form = design.judge.goal.form if design else "single"
        self.is_fit = self.form == "squares"
        self.has_limits = bool(design and design.judge.limits)
        self._whole = context.whole()
        self._early: dict[bytes, Sample] = {}  # what the spare places of the last round have brought
        self._users_errors: Any = np.geterr()  # the searches silence NumPy, but not in the user's model
        self.start = Sample.plain(context.point, context.value)
        if design and design.assessments.best:
            point, assessment = design.assessments.best
            self.start = self._sample(design.variables.coordinates(point), assessment)

    @property
    def has_steps(self) -> bool:
        """Whether the one number by which points are ranked jumps, at a limit or between two values."""
        return self.has_limits or len(self.discrete) > 0

    @property
    def is_plain(self) -> bool:
        return self.form == "single" and not self.has_steps

    def __call__(self, points: Floats, likely: Likely | None = None) -> list[Sample]:
        found: list[Any] = [self._early.pop(x.tobytes(), None) if self._early else None for x in points]
        missing = [row for row, sample in enumerate(found) if sample is None]
        if missing:
            spare = -len(missing) % self.context.batch
            points = np.vstack([points[missing], likely(spare)]) if likely and spare else points[missing]
            samples = self._evaluate(np.clip(points, self.objective.lower, self.objective.upper))
            self._early = {sample.x.tobytes(): sample for sample in samples[len(missing) :]}
            for row, sample in zip(missing, samples, strict=False):
                found[row] = sample
        return found

    def at(self, x: Floats) -> Sample:
        """The sample of the nearest design."""
        return self(self.rounded(x)[None])[0]

    def _evaluate(self, points: Floats) -> list[Sample]:
        with np.errstate(**self._users_errors):
            ranks = self._whole(points).tolist()
        if not self._design:
            return [Sample.plain(x, rank) for x, rank in zip(points, ranks, strict=True)]
        return [self._sample(x, each) for x, each in zip(points, self._design.latest, strict=False)]

    def _sample(self, x: Floats, assessment: Assessment) -> Sample:
        assert self._design
        judge, rank = self._design.judge, assessment.rank
        value = judge.goal.sign * assessment.value
        excess = self._design.excess_at(x, assessment)
        return Sample(x, rank if rank < math.inf else math.inf, value, judge.terms(assessment), excess)

    def goal_of(self, terms: Floats) -> float:
        if self.is_fit:
            return float(terms @ terms)
        return float(terms.max() if self.form == "worst" else terms.sum())

    def spacings(self, x: Floats) -> Floats:
        """How far apart each variable's values lie there, which is 0 for a real one."""
        return self._design.variables.spacings(x) if self._design else np.zeros(len(x))

    def rounded(self, x: Floats) -> Floats:
        """Within the box, and with each discrete variable on its nearest value."""
        x = np.clip(x, self.objective.lower, self.objective.upper)
        if self._design and len(self.discrete):
            variables = self._design.variables
            x[self.discrete] = variables.coordinates(variables.points(x[None].copy())[0])[self.discrete]
        return x

    def changes(self, base: Sample, points: Floats, likely: Likely | None = None) -> Floats:
        """Of the outputs, from `base` to each point. A row is NaN if its point lacks any."""
        outputs = base.outputs
        rows = [each.outputs if each.is_like(base) else outputs * math.nan for each in self(points, likely)]
        return np.reshape(rows, (-1, len(outputs))) - outputs

    def offer_best(self) -> None:
        """Move the context to the best point since the last call."""
        whole, self._whole = self._whole, self.context.whole()
        with np.errstate(**self._users_errors):
            self.context.offer_best(whole)
