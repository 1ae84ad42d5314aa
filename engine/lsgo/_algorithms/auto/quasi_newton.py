"""L-BFGS on finite differences (Nocedal and Wright, Numerical Optimization, chapters 7 and 8)."""

import numpy as np

from lsgo._algorithms.auto.allocation import Promise
from lsgo._algorithms.auto.context import EXACT, Context
from lsgo._algorithms.auto.differences import finite
from lsgo._algorithms.auto.gradient import Gradient
from lsgo._algorithms.auto.inverse_hessian import InverseHessian
from lsgo._algorithms.auto.line_search import line_search
from lsgo._arrays import Floats, Indices

ITERATIONS = 50  # in a turn, and between two measurements of the curvature
MEMORY = 1000  # steps, or as many as fit: in a large group old ones go stale before they are of use
MEMORY_SIZE = 2**18  # pairs of numbers, which take 4 MB
FEWEST, BUDGETED = 5, 15  # a turn has at least five iterations, and takes about a 15th of a small budget
STALLED = 1e-5  # the share of a turn's gain under which its last two steps have reached a bottom
CENTRAL, FORWARD = 10, 1e4  # gains, in noise for each variable, at which differences change to each kind
NARROWEST = 1e-8  # of the inverse Hessian's eigenvalues, beside the largest: smaller ones are rounding
FLATTEST = 1e-20  # of the largest curvature, which keeps a variable without effect from overflowing
RECENT = 10  # lines, over which the share that have a kink is averaged
FIRST_CHOICE = 3  # updates, after which the two diagonals can be told apart


class QuasiNewton:
    """Descends to the bottom of the context's valley, however narrow."""

    def __init__(self, context: Context, variables: Indices, rng: np.random.Generator) -> None:
        self.context = context
        self.variables = variables
        self._differences = Gradient(context, variables, rng)
        memory = int(np.clip(MEMORY_SIZE // len(variables), FEWEST, MEMORY))
        self._inverse = InverseHessian(len(variables), memory)
        self._needs_central = False  # forward differences cost half as much, and do while gains are large
        self.has_stalled = False  # in its last turn
        self.kinks = 0.0  # the share of its recent lines that had one
        self._age = ITERATIONS  # of the curvature
        self._gradient, self._left_at = np.zeros(len(variables)), np.nan
        self._step: Floats | None = None  # the last one, if the gradient is still that from before it

    def turn(self, iterations: int = ITERATIONS) -> Promise:
        context = self.context
        objective = context.objective
        if context.value != self._left_at:  # another search has moved the context
            self._step = None
            self._age = ITERATIONS
        gains, spent, self.has_stalled = [], [objective.spent], False
        for _ in range(min(iterations, max(FEWEST, objective.remaining // (BUDGETED * len(context.free))))):
            gains.append(self._iterate())
            spent.append(objective.spent)
            late = len(gains) // 2
            if len(gains) > 1 and sum(gains[-2:]) <= STALLED * sum(gains):
                late = len(gains) - 2
                self.has_stalled = True
                break
        self._left_at = context.value
        return Promise(sum(gains[late:]), objective.spent - spent[late])

    @property
    def is_blurred(self) -> bool:
        """Whether the values have fewer digits than a double, which spoils differences in a narrow valley."""
        return self._differences.noise > EXACT * abs(self.context.value)

    def shape(self) -> Floats:
        """The Cholesky factor of a first covariance for CMA-ES, in shares of the range.

        It is the root of the inverse Hessian, so halfway to a sphere: ripples have misled that estimate too.
        """
        widths = self.context.widths(self.variables)
        with np.errstate(all="ignore"):
            inverse = np.array([self._inverse.times(row) for row in np.diag(1 / widths)]) / widths
            squares, axes = np.linalg.eigh(finite(inverse))
            squares = np.sqrt(np.clip(finite(squares / squares[-1]), NARROWEST, 1))
        return np.linalg.cholesky(axes * squares / squares[-1] @ axes.T)

    def _iterate(self) -> float:
        differences = self._differences
        inverse = self._inverse
        x = self.context.point[self.variables]
        self._age += 1
        if self._age < ITERATIONS and not self._needs_central and self.context.batch < 2 * len(x):
            gradient = differences.forward()
        else:
            gradient = differences.central()
            self._age = 0
        previous = self._gradient
        self._gradient = gradient
        # A variable that is pressed against its bound takes no part.
        free = ~((x == differences.lower) & (gradient > 0) | (x == differences.upper) & (gradient < 0))
        with np.errstate(all="ignore"):
            if self._step is not None:
                inverse.update(self._step, (gradient - previous) * (free | (self._step != 0)))
                if inverse.updates == FIRST_CHOICE or (inverse.updates > FIRST_CHOICE and not self._age):
                    inverse.choose_diagonal(self._diagonals())
            direction = -finite(inverse.times(gradient * free)) * free
        gain = self._search(direction, is_blind=False) if inverse.updates else 0.0
        gain = gain or self._start_afresh(gradient * free)
        self._step = self.context.point[self.variables] - x if gain else None
        noise = differences.noise
        self._needs_central = gain <= (FORWARD if self._needs_central else CENTRAL) * len(x) * noise
        return gain

    def _diagonals(self) -> list[Floats]:
        """Two guesses at the inverse Hessian's diagonal: from the ranges, and from the curvatures."""
        widths = self.context.widths(self.variables)
        by_range = (widths / widths.max()) ** 2
        with np.errstate(all="ignore"):
            # No variable is thought so flat that Newton's step along it would cross the box.
            curvature = np.maximum(self._differences.curvature, np.abs(self._gradient) / widths) * by_range
            return [by_range, by_range / np.maximum(curvature, FLATTEST * curvature.max())]

    def _start_afresh(self, gradient: Floats) -> float:
        """Forget the updates, and step as Newton would if no variables interacted."""
        self._inverse.diagonal, by_curvature = self._diagonals()
        self._inverse.updates = 0
        with np.errstate(all="ignore"):
            direction = -finite(gradient * by_curvature)
        return self._search(direction, is_blind=True)

    def _search(self, direction: Floats, is_blind: bool) -> float:
        gain, has_kink = line_search(self.context, self.variables, direction, is_blind)
        self.kinks += (has_kink - self.kinks) / RECENT
        return gain
