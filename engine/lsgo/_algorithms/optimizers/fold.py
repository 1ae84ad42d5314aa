"""A smooth map of all space onto the box, for searches that know nothing of bounds.

It is the identity but for a margin at each bound, where it bends over in a parabola; beyond that it mirrors.
A minimum on a bound thus becomes an ordinary smooth one.
"""

import numpy as np

from lsgo._arrays import Floats
from lsgo._native import inline, kernel
from lsgo._native.lanes import WIDTH, Lanes, absolute, any_lane, clamp, load, rint, store, where

MARGIN = 0.002  # of the range


class Fold:
    def __init__(self, lower: Floats, upper: Floats) -> None:
        self._box = np.array([lower, upper, MARGIN * (upper - lower)])

    def __call__(self, free: Floats, out: Floats | None = None) -> Floats:
        """Points (n, m) anywhere, to points in the box."""
        folded = np.empty_like(free) if out is None else out
        _fold(free, self._box, folded)
        return folded

    def unfold(self, point: Floats) -> Floats:
        """A free point that folds to `point`."""
        lower, upper, margin = self._box
        low = lower - margin + 2 * np.sqrt(margin * (point - lower))
        high = upper + margin - 2 * np.sqrt(margin * (upper - point))
        return np.where(point < lower + margin, low, np.where(point > upper - margin, high, point))


@inline
def _bend(x: Lanes, lower: Lanes, upper: Lanes, margin: Lanes) -> Lanes:
    outside = (x < lower + margin) | (x > upper - margin)
    if not any_lane(outside):
        return x
    span = upper - lower + 2.0 * margin
    offset = x - (lower - margin)
    offset = offset - 2.0 * span * rint(offset / (2.0 * span))
    rise = absolute(offset)
    fall = span - rise
    value = where(rise < 2.0 * margin, lower + rise * rise / (4.0 * margin), lower - margin + rise)
    value = where(fall < 2.0 * margin, upper - fall * fall / (4.0 * margin), value)
    value = clamp(value, lower, upper)  # rounding, and fixed variables
    return where(outside, value, x)


@kernel
def _fold(free: Floats, box: Floats, out: Floats) -> None:
    """free (n, m), box (3, m) -> out (n, m)."""
    size = free.shape[1]
    for row in range(len(free)):
        for j in range(0, size, WIDTH):
            left = size - j
            lower, upper = load(box, j, left), load(box, size + j, left)
            margin = load(box, 2 * size + j, left)
            store(out, row * size + j, _bend(load(free, row * size + j, left), lower, upper, margin), left)
