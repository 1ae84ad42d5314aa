"""The one estimator of slopes: finite differences, with a step for each variable that suits the noise.

It follows Moré and Wild, who measure the noise on a short line (2011), and choose each step so that the
errors from the noise and from the curvature are alike (2012).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np

from lsgo._arrays import Floats

CLEAR = 30  # a difference is trusted when it is so many times the noise
TRIES, LONGER = 4, 30  # a step that the outputs hardly feel is repeated, so many times as long
OVERFLOW = 1e300  # a larger difference has overflowed, or is about to
_LINE = np.arange(8.0)[:, None] ** 1.3 / 1.8  # uneven, since rounding can make a perfect staircase of steps

Matrix = Any  # dense or sparse. Its last axis runs along the variables, and one output needs no other axis


@cache
def _unexplained(terms: int, places: tuple[float, ...]) -> Floats:
    """A basis of what no polynomial with so many terms explains along the line."""
    return np.linalg.qr(np.array(places, float)[:, None] ** np.arange(terms), "complete")[0][:, terms:]


def scatter(outputs: Floats, terms: int, places: tuple[float, ...] = tuple(_LINE.ravel())) -> Floats:
    """The standard deviation of each column about a polynomial, where the rows lie at these places."""
    unexplained = _unexplained(terms, places)
    found = np.array([math.hypot(*rest) for rest in (outputs - outputs[0]).T @ unexplained])
    return found / math.sqrt(unexplained.shape[1])


def roughness(
    along: Callable[[Floats], Floats], spacings: Iterable[float], terms: int = 3, is_wanted: Any = True
) -> Floats:
    """Each output's standard deviation about a polynomial, on the shortest line along which it changes.

    `along` maps lengths (8, 1) to the outputs there, (8, m) or (8,). The first length is 0. With three
    `terms` the polynomial is a parabola, and a long line needs more.
    """
    levels = np.zeros(1)
    for spacing in spacings:
        outputs = along(spacing * _LINE).reshape(len(_LINE), -1)
        if not np.isfinite(outputs).all():
            break
        has_changed = np.count_nonzero(np.diff(outputs, axis=0), axis=0) >= len(_LINE) // 2
        levels = np.where(is_wanted & has_changed, scatter(outputs, terms), levels)
        is_wanted = is_wanted & ~has_changed
        if not is_wanted.any():
            break
    return levels


class Differences(ABC):
    """A subclass says what is measured. Many outputs count as one, whose size it defines."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower, upper
        self.curvature = np.zeros(len(lower))  # the size of each second derivative

    @abstractmethod
    def _quotients(self, steps: Floats) -> tuple[Matrix, Floats]:
        """For each row of steps, the slopes and the steps that were really taken.

        Where a step is 0 or meets no value, the slopes are 0 and the step taken is NaN.
        """

    def _sizes(self, slopes: Matrix) -> Floats:
        return np.abs(slopes)

    def _inward(self, x: Floats, h: Floats) -> Floats:
        return np.where(x + h <= self.upper, h, -h)

    def _is_inside(self, x: Floats) -> np.ndarray:
        return (self.lower <= x) & (x <= self.upper)

    @np.errstate(all="ignore")
    def _forward_steps(self, x: Floats, noise: float, stretch: float, least: Floats | float = 0.0) -> Floats:
        """They are `stretch` times the steps whose bend equals the noise."""
        h = np.fmax(stretch * np.sqrt(noise / self.curvature), 2 * np.spacing(np.abs(x)))
        return self._inward(x, np.maximum(np.minimum(h, (self.upper - self.lower) / 2), least))

    def _forward(self, x: Floats, steps: Floats) -> tuple[Matrix, Floats]:
        """The slopes for one evaluation a variable, and the steps. A failed one is tried backwards."""
        [slopes], [taken] = self._quotients(steps[None])
        has_failed = np.isnan(taken)
        if has_failed.any():
            [others], [back] = self._quotients(-steps[None] * (has_failed & self._is_inside(x - steps)))
            return slopes + others, np.where(has_failed, back, taken)
        return slopes, taken

    def _central(
        self, x: Floats, noise: float, first: Floats, least: Floats | float = 0.0, tries: int = TRIES
    ) -> Matrix:
        """The slopes for two evaluations a variable, which measure the curvature too.

        `first` holds the steps for the variables whose curvature is not known.
        """
        longest = (self.upper - self.lower) / 4
        with np.errstate(all="ignore"):
            h = np.where(self.curvature > 0, np.sqrt(3 * CLEAR * noise / self.curvature), first)
        h = np.maximum(np.clip(finite(h), 4 * np.spacing(np.abs(x)), longest), least)
        slopes, is_open = None, np.full(len(x), True)
        for _ in range(tries):
            new, bend = self._parabolas(x, h * is_open)
            slopes = new if slopes is None else slopes * ~is_open + new
            with np.errstate(all="ignore"):
                self.curvature[is_open] = finite(np.fmax(bend, 4 * noise / h**2))[is_open]
                is_open &= self._sizes(new) * h + bend * h**2 <= CLEAR / 3 * noise
            is_open &= h < longest
            if not is_open.any():
                break
            h = np.minimum(LONGER * h, longest)
        return slopes

    def _parabolas(self, x: Floats, h: Floats) -> tuple[Matrix, Floats]:
        """The slopes and the second derivatives' sizes, from a step each way, or two away from a bound."""
        first = self._inward(x, h)
        second = np.where(self._is_inside(x - first), -first, 2 * first)
        (near, far), (a, b) = self._quotients(np.array([first, second]))
        with np.errstate(all="ignore"):
            # Where one side has no value, the other gives the slope.
            half = (far - near) / np.where(abs(b - a) > 0, b - a, np.inf)
            return near - half * finite(a) + far * np.isnan(a), finite(2 * self._sizes(half))


def lengths(matrix: Matrix, axis: int) -> Floats:
    """Of its columns, or with axis 1 of its rows."""
    return np.sqrt((matrix * matrix).sum(axis=axis))


def finite(array: Floats) -> Floats:
    """An infinite or undefined difference tells nothing, and counts as 0."""
    return np.where(np.abs(array) < OVERFLOW, array, 0.0)
