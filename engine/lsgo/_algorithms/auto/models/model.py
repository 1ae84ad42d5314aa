"""A design's outputs as numbers, and their slopes."""

import math
from typing import Any, NamedTuple

import numpy as np

from lsgo._algorithms.auto.context import Context
from lsgo._arrays import Floats, Indices
from lsgo._door.designs import DesignObjective

# A difference's step, as a share of its variable's size. The first suits exact outputs, and the
# others rounded or noisy ones. A descent that stalls tries them all.
STEPS = (2e-8, 1e-5, 1e-3, 3e-2)
DIGITS_SPARE = 100  # a difference should be this many times the last digit
HUGE = 1e100  # a larger number counts as none, so that products do not overflow
LINEAR = 1e-5  # an output whose slopes have changed by less than this share is taken for linear
LEAST_SIZE = 0.1  # of its range, that a variable near 0 is taken to have
_NONE = np.empty(0)


class Sample(NamedTuple):
    x: Floats
    rank: float
    goal: float
    terms: Floats  # the residuals of a fit, or else the goal alone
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


class Model:
    """A plain problem is a design with one output and real variables."""

    def __init__(self, context: Context) -> None:
        self.context, self.objective = context, (objective := context.objective)
        self.lower, self.upper = objective.lower, objective.upper
        self._design = design = objective if isinstance(objective, DesignObjective) else None
        self.kinds = design.variables.kinds if design else np.full(objective.dimension, "real")
        self.reals = np.flatnonzero((self.lower < self.upper) & (self.kinds == "real"))
        self.discrete = np.flatnonzero((self.lower < self.upper) & (self.kinds != "real"))
        self.is_fit = bool(design and design.judge.goal.kind == "least_squares")
        self.has_limits = bool(design and design.judge.limits)
        self._whole = objective.whole()
        self._users_errors: Any = np.geterr()  # the searches silence NumPy, but not in the user's model

    @property
    def has_steps(self) -> bool:
        """Whether the one number by which points are ranked jumps, at a limit or between two values."""
        return self.has_limits or len(self.discrete) > 0

    @property
    def is_plain(self) -> bool:
        return not (self.has_steps or self.is_fit)

    def __call__(self, points: Floats) -> list[Sample]:
        points = np.clip(points, self.lower, self.upper)
        with np.errstate(**self._users_errors):
            ranks = self._whole(points).tolist()
        if not self._design:
            return [Sample.plain(x, rank) for x, rank in zip(points, ranks, strict=True)]
        goal, samples = self._design.judge.goal, []
        for x, rank, assessment in zip(points, ranks, self._design.latest, strict=True):
            value = goal.sign * assessment.value
            terms = (
                goal.numbers(assessment.outputs) if self.is_fit and assessment.outputs else np.array([value])
            )
            samples.append(Sample(x, rank, value, terms, assessment.excess))
        return samples

    def spacings(self, x: Floats) -> Floats:
        """How far apart each variable's values lie there, which is 0 for a real one."""
        return self._design.variables.spacings(x) if self._design else np.zeros(len(x))

    def widths(self) -> Floats:
        lower, upper = self.context.box(np.arange(len(self.lower)))
        return upper - lower

    def sizes(self, sample: Sample, widths: Floats) -> Floats:
        """Of the real variables, whose widths these are. A difference's step is a share of its size."""
        return np.clip(abs(sample.x[self.reals]), LEAST_SIZE * widths, widths)

    def room(self, sample: Sample) -> tuple[Floats, Floats]:
        """How far each real variable may move down and up."""
        return (self.lower - sample.x)[self.reals], (self.upper - sample.x)[self.reals]

    def rounded(self, x: Floats) -> Floats:
        """With each discrete variable in the middle of its value's interval."""
        assert self._design
        variables = self._design.variables
        return np.where(self.kinds == "real", x, variables.coordinates(variables.points(x[None].copy())[0]))

    def moved(self, sample: Sample, step: Floats) -> Sample:
        """By a step of the real variables."""
        x = sample.x.copy()
        x[self.reals] += step
        return self(x[None])[0]

    def changes(self, base: Sample, points: Floats) -> Floats:
        """Of the outputs, from `base` to each point. A row is NaN if its point lacks any."""
        outputs = base.outputs
        rows = [each.outputs if each.is_like(base) else outputs * math.nan for each in self(points)]
        return np.array(rows) - outputs

    def offer_best(self) -> None:
        """Move the context to the best point since the last call."""
        whole, self._whole = self._whole, self.objective.whole()
        with np.errstate(**self._users_errors):
            self.context.offer_best(whole)


class Slopes:
    """Measures the Jacobian over the real variables by forward differences.

    A full pass moves one variable at a time, and shows which outputs each one affects. After that, variables
    that share no output move together (Curtis, Powell and Reid, 1974). Linear outputs need no measuring.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.length = 0  # the place in STEPS
        self.is_calibrated = False
        self.groups: list[Indices] = []
        self.was_full = False  # of the last pass
        self.is_blind = False  # whether a variable or the goal showed no change, as rounding may have it
        self.pattern = np.zeros((0, 0), bool)  # the slopes that have ever been seen to differ from 0
        self._last = np.zeros((0, 0))  # the Jacobian of the last full pass
        self._bends = np.zeros(0, bool)  # the outputs that have been seen not to be linear
        self._measured = self.pattern

    @property
    def cost(self) -> int:
        """In rounds of evaluations."""
        return math.ceil((len(self.groups) or len(self._model.reals)) / self._model.context.batch)

    def calibrate(self, base: Sample) -> None:
        """Choose the shortest steps of which a small part shows in most outputs, which may be rounded."""
        model, self.is_calibrated = self._model, True
        (lower, upper), width = model.room(base), model.widths()[model.reals]
        sizes = model.sizes(base, width) * np.where(upper > -lower, 1, -1)
        sizes *= np.linspace(0.5, 1, len(sizes))  # equal steps may cancel

        def moved(length: int) -> Floats:
            """The shares of the goal's terms, and of the limits, that change."""
            shows = self._changes(base, STEPS[length] / DIGITS_SPARE * sizes[None])[0] != 0
            return np.array([part.mean() if len(part) else 1 for part in np.split(shows, [len(base.terms)])])

        if model.context.is_noisy:
            self.length = len(STEPS) - 1
        elif (shares := moved(0)).min() < 0.5:
            most = moved(-1)
            while (shares < most / 2).any():
                self.length += 1
                shares = most if self.length == len(STEPS) - 1 else moved(self.length)

    def at(self, base: Sample, sizes: Floats) -> Floats:
        model = self._model
        x, lower, upper = (each[model.reals] for each in (base.x, model.lower, model.upper))
        steps = np.minimum(
            np.maximum(STEPS[self.length] * sizes, 4 * np.spacing(abs(x))), (upper - lower) / 2
        )
        steps = np.where(x + steps <= upper, x + steps, x - steps) - x
        self.was_full = not self.groups or len(self._last) != len(base.outputs)
        if not self.was_full and (jacobian := self._by_groups(base, steps)) is not None:
            return jacobian
        self.was_full = True
        slopes = self._changes(base, np.diag(steps)) / steps[:, None]
        # Where a step has no value, the other side may.
        missing = np.flatnonzero(np.isnan(slopes[:, 0]) & (lower <= x - steps) & (x - steps <= upper))
        if len(missing):
            slopes[missing] = self._changes(base, -np.diag(steps)[missing]) / -steps[missing, None]
        jacobian = np.where(abs(slopes) < HUGE, slopes, 0.0).T
        self.is_blind = not (jacobian.any(axis=0).all() and jacobian[: len(base.terms)].any())
        self._learn(jacobian)
        return jacobian.copy()

    def _changes(self, base: Sample, steps: Floats) -> Floats:
        points = np.tile(base.x, (len(steps), 1))
        points[:, self._model.reals] += steps
        return self._model.changes(base, points)

    def _by_groups(self, base: Sample, steps: Floats) -> Floats | None:
        """None if an output has changed as it should not have: a slope may have been 0 only by chance."""
        moves = np.zeros((len(self.groups), len(steps)))
        for move, group in zip(moves, self.groups, strict=True):
            move[group] = steps[group]
        jacobian = self._last * ~self._measured
        for group, change in zip(self.groups, self._changes(base, moves), strict=True):
            known, is_measured = jacobian[:, group] * steps[group], self._measured[:, group]
            is_explained = abs(change - known.sum(axis=1)) <= 10 * LINEAR * abs(known).sum(axis=1)
            if np.isnan(change).any() or not (is_explained | is_measured.any(axis=1)).all():
                return None
            jacobian[:, group] += is_measured * change[:, None] / steps[group]
        return jacobian

    def _learn(self, jacobian: Floats) -> None:
        if jacobian.shape != self._last.shape:
            self.pattern, self._bends = jacobian != 0, np.zeros(len(jacobian), bool)
            measured = self.pattern
        else:
            self.pattern = self.pattern | (jacobian != 0)
            self._bends |= abs(jacobian - self._last).sum(axis=1) > LINEAR * abs(jacobian).sum(axis=1)
            measured = self.pattern & self._bends[:, None]
        if not np.array_equal(measured, self._measured):
            self._measured, self.groups = measured, _independent(measured)
        self._last = jacobian


def _independent(pattern: np.ndarray) -> list[Indices]:
    """Groups of columns that share no row, or none if they would save too little to be worth a risk."""
    most = pattern.shape[1] // 2
    if not most or pattern.sum(axis=1).max() > most:
        return []
    taken, groups = np.zeros((most, len(pattern)), bool), np.zeros(pattern.shape[1], int)
    for column, rows in enumerate(pattern.T):
        if not len(fitting := np.flatnonzero(~taken[:, rows].any(axis=1))):
            return []
        groups[column] = fitting[0]
        taken[fitting[0]] |= rows
    return [np.flatnonzero(groups == group) for group in range(groups.max() + 1)]
