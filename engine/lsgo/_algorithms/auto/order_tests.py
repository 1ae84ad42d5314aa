"""A test of interaction that no increasing transform of the objective can change.

The root or the logarithm of a sum is no sum, but it keeps the order of any two points. So a move of the group
is matched by a move of one other variable, the gauge, to the same value. A set of variables that interacts
with neither leaves the two equal. The idea of testing by order comes from IRRG (Komarnicki et al., 2023).
"""

import math

import numpy as np

from lsgo._algorithms.grouping.erdg import Tests
from lsgo._arrays import Floats, Indices
from lsgo._door.objective import Objective
from lsgo._problems.user_function import rows_per_call

MARGIN = 4  # times the rounding of a sum, since a transform such as a cube magnifies that
ROUNDS = 40  # the most in which a match is narrowed
PLACES = 9  # along the gauge, among which its base and its two ends are chosen
FIRST_MISS, BISECT = 0.1, 0.25  # of the interval: what a straight line may miss by, at first and at most
MATCHED = 8  # margins, within which two places count as matching
SHORTER = 0.25  # of the group's move, while the gauge cannot match it


class Gauge:
    """A strong variable, and a base point from which it can both raise and lower the value."""

    def __init__(self, objective: Objective, levels: Floats, variable: int) -> None:
        self.objective = objective
        self.levels = levels
        self.variable = variable
        self.base = levels[0].copy()
        self.along = objective.restrict(self.base, np.array([variable]))
        places = np.linspace(levels[0, variable], levels[2, variable], PLACES)
        values = self.along(places[:, None])
        lowest, *_, highest = order = values.argsort(kind="stable")
        self.base[variable] = places[order[len(order) // 2]]
        self.ends = [(float(places[end]), float(values[end])) for end in (lowest, highest)]

    def around(self, value: float, margin: float) -> list[float]:
        """Two places whose values lie below and above `value`, by little more than `margin`."""
        (below, under), (above, over) = self.ends
        share = FIRST_MISS
        for _ in range(ROUNDS):
            if over - under < MATCHED * margin:
                break
            middle = (value - under) / (over - under) if share < BISECT else 0.5
            reach = max(share, 2 * margin / (over - under))
            places = below + np.clip([middle - reach, middle + reach], 0, 1) * (above - below)
            places = np.clip(places, self.along.lower, self.along.upper)
            first, second = self.along(places[:, None]).tolist()
            if first > value + margin:
                above, over = places[0], first
            elif second < value - margin:
                below, under = places[1], second
            else:
                below, under = (places[0], first) if first < value - margin else (below, under)
                above, over = (places[1], second) if second > value + margin else (above, over)
            share = share**2 if first < value < second else min(BISECT, 3 * math.sqrt(share))
        return [below, above]


class OrderTests(Tests):
    def __init__(self, gauge: Gauge, group: Indices) -> None:
        super().__init__(gauge.objective, gauge.levels, group, math.nan)
        base = gauge.base
        high = gauge.levels[2]
        (_, lowest), (_, highest) = gauge.ends
        moved = base.copy()
        self._is_matched = False
        for share in SHORTER ** np.arange(ROUNDS):
            moved[group] = base[group] + share * (high - base)[group]
            moved = np.minimum(moved, high)
            value = self._whole(moved[None]).item()
            margin = MARGIN * self._rounding * abs(value)
            if lowest + margin < value < highest - margin:
                self._is_matched = True
                self._points = np.array([base, moved, base])
                self._points[[0, 2], gauge.variable] = gauge.around(value, margin)
                self.most = rows_per_call(self._points.size)
                break

    def betas(self, sets: list[Indices]) -> list[float]:
        return super().betas(sets) if self._is_matched else [math.nan] * len(sets)

    def in_one_call(self, sets: list[Indices]) -> list[float]:
        """How far the middle one of the three points leaves its place between the others."""
        points = np.tile(self._points, (len(sets), 1, 1))
        for three, others in zip(points, sets, strict=True):
            three[:, others] = self._middle[others]
        below, middle, above = self._whole(points.reshape(-1, points.shape[2])).reshape(-1, 3).T
        with np.errstate(invalid="ignore"):
            is_kept = np.maximum(below - middle, middle - above) <= MARGIN * self._rounding * abs(middle)
            return list(np.where(np.isfinite(below + middle + above), ~is_kept * (middle - below), math.nan))
