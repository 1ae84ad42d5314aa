"""The space of a design whose model must see only points that keep some equalities."""

import numpy as np

from lsgo._arrays import Floats
from lsgo._problems.judge import Judge

_ROUNDS = 30  # the most in which a point is moved. A linear equality needs few
_STEP = 1e-4  # of the range, for the equalities' slopes
_LONGEST = 0.3  # of the range, that one round moves a variable
_SERVES = 0.01  # the most error of slopes that are kept
_EXACT = 1e-13  # of the range: a shorter move is rounding
_LEAST_EASE = 1e-6  # with which a variable leaves its bound


class Plane:
    """A candidate is any point of the box, and stands for one near it that keeps the equalities.

    A variable moves the more, the further it is from its bounds. So the map is smooth near the plane, also
    where some variables rest on a bound.
    """

    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self._lower, self._upper = judge.variables.box
        self._widths = (self._upper - self._lower) * (judge.variables.kinds == "real")
        self._central = self._slopes((self._lower + self._upper) / 2)

    def points(self, candidates: Floats) -> Floats:
        return np.array([self._onto(x) for x in candidates])

    def _gaps(self, x: Floats) -> Floats:
        [point] = self._judge.variables.points(x[None].copy())
        return np.nan_to_num(
            np.concatenate([limit.gaps(point) for limit in self._judge.guards]), posinf=0, neginf=0
        )

    def _slopes(self, x: Floats) -> Floats:
        """Of the gaps, for each variable's share of its range."""
        steps, level = np.where(x + _STEP * self._widths <= self._upper, _STEP, -_STEP), self._gaps(x)
        moved = (x + steps * self._widths * (np.arange(len(x)) == j) for j in range(len(x)))
        return np.nan_to_num([self._gaps(each) - level for each in moved]).T / steps

    @np.errstate(all="ignore")
    def _onto(self, x: Floats) -> Floats:
        """By Newton's method. It measures the slopes anew only where those at the centre do not serve."""
        shares = np.nan_to_num((x - self._lower) / self._widths, posinf=0)
        ease = np.sqrt(np.maximum(shares * (1 - shares), _LEAST_EASE))
        slopes, expected = self._central, None
        for _ in range(_ROUNDS):
            gaps = self._gaps(x)
            if expected is not None and abs(gaps - expected[0]).max() > _SERVES * abs(expected[1]).max():
                slopes = self._slopes(x)
            move = ease * np.linalg.lstsq(slopes * ease, gaps)[0]
            if not abs(move).max() > _EXACT:
                break
            wanted = x - move * min(1, _LONGEST / abs(move).max()) * self._widths
            before, x = x, np.clip(wanted, self._lower, self._upper)
            change = slopes @ np.nan_to_num((x - before) / self._widths)
            expected, ease = (gaps + change, change), ease * (x == wanted)
        return x
