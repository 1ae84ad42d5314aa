"""The slopes and bends of all outputs at one design: a short line for the roughness, then two steps each."""

import math
from typing import Any

import numpy as np

from lsgo._algorithms.auto.context import EPSILON, EXACT, ROUNDING
from lsgo._algorithms.auto.differences import LINE, Differences, finite, lengths, roughness
from lsgo._algorithms.auto.models.roughness import TERMS
from lsgo._algorithms.auto.models.slopes import LEAST_SIZE
from lsgo._algorithms.explain.readings import Readings
from lsgo._arrays import Floats
from lsgo._door.designs import DesignObjective

# Lengths are shares of each variable's size.
LINES = 1e-4, 1e-2  # the spacing of a line's points; the second is for outputs that have few digits
SHORTEST, LONGEST = 1e-4, 0.1  # of a step
LEAST_SHARP_SIZE = 1e-3  # of its range, that a variable near 0 is taken to have if the model is exact
ROUGH = 1e-10  # the least noise that counts, beside the outputs' change across the sizes
BENT = 3e-3  # of a slope, by which it may change within a step
NEAR_LIMIT = 0.01  # the excess within which a limit's slopes must be good
AGREES, BLUR = 0.03, 20  # the share of a change, and the multiple of its noise, that the slopes may miss


class Survey(Differences):
    """It works in coordinates. `slopes` and `bends` have a row for each reading, and a column for each of
    `ordered`."""

    def __init__(self, door: DesignObjective, point: Floats, rng: np.random.Generator) -> None:
        variables = door.variables
        self.ordered = np.flatnonzero((variables.lower < variables.upper) & (variables.kinds != "choice"))
        super().__init__(
            *(variables.coordinates(end)[self.ordered] for end in (variables.lower, variables.upper))
        )
        self._door = door
        self._space: Any = door.allowed().space
        self._centre = variables.coordinates(point)
        self.x = self._centre[self.ordered]
        self.widths = self.upper - self.lower
        self.spacings = variables.spacings(self._centre)[self.ordered]
        self.sizes = np.clip(abs(self.x), LEAST_SIZE * self.widths, self.widths)
        self._sharp_sizes = np.clip(abs(self.x), LEAST_SHARP_SIZE * self.widths, self.widths)
        way = rng.uniform(0.5, 1, len(self.x)) * rng.choice((-1, 1), len(self.x)) * (self.spacings == 0)
        way *= np.where(self._is_inside(self.x + LONGEST * way * self._sharp_sizes), 1, -1)
        # The first line is short even for a variable that is tiny in a wide range.
        own_sizes = np.where(self.x == 0, self._sharp_sizes, np.minimum(abs(self.x), self._sharp_sizes))
        self._ways = way * own_sizes, way * self._sharp_sizes
        self.steps = np.full(len(self.x), math.nan)  # the shorter of the two that were taken
        level = self._measure_roughness()
        self.bends = np.zeros((len(self.readings.base), len(self.x)))
        self.slopes = self._measure_slopes(level)

    def _measure_slopes(self, level: float) -> Floats:
        # At this step, the errors from the noise and from the third derivative are alike.
        share = np.clip(math.cbrt(3 * level), SHORTEST, LONGEST)
        if level > ROUGH:
            return self._central(self.x, level, share * self.sizes, self.spacings, tries=2)
        slopes = self._central(self.x, level, share * self._sharp_sizes, self.spacings, tries=1)
        # Residuals show by their bend that a tiny variable is no 0, but has a small unit.
        is_tiny = (abs(self.x) < self._sharp_sizes) & (self.x != 0) & (self.spacings == 0)
        is_tiny &= self._sizes(self.bends) * self.steps > BENT * self._sizes(slopes)
        if is_tiny.any() and self._door.judge.goal.form == "squares":
            slopes[:, is_tiny] = self._parabolas(self.x, share * abs(self.x) * is_tiny)[0][:, is_tiny]
        return slopes

    def errors(self) -> Floats:
        """Of the slopes in the core, from noise and rounding."""
        noise = self.noise + EPSILON * abs(self.readings.base[self.readings.core])
        return finite(noise[:, None] / self.steps)

    def has_kink(self) -> bool:
        """Whether the line, which lies on one side of the design, disagrees with the slopes across it."""
        rows = np.append(self.readings.terms, self.readings.limits)
        changes = finite(self._lines[0][:, rows] - self.readings.base[rows])
        along = np.polynomial.polynomial.polyfit(LINE.ravel() / LINE[-1], changes, 2)[1]
        move = self._ways[0] * LINES[0] * LINE[-1]
        steepness = abs(self.slopes[rows]) + finite(abs(self.bends[rows]) * self.steps)
        size = steepness @ abs(move) + abs(changes).max(axis=0)
        blur = BLUR * (self.noise + ROUNDING * abs(self.readings.base[self.readings.core]))[rows]
        is_off = abs(along - self.slopes[rows] @ move) > AGREES * size + blur
        return bool(is_off.any() and self.readings.has_value(self._lines[0]).all())

    def _measure_roughness(self) -> float:
        """The first batch has the design twice, to see whether it repeats, and then the rest of the line."""
        points = self._points(np.vstack([0 * self.x, LINES[0] * LINE * self._ways[0]]))
        self._door.ranks_of(points)
        self.readings = readings = Readings(self._door, points[0], self._door.latest[0])
        base, *line = map(readings.row, points, self._door.latest)
        self._lines = [np.array(line)]
        core = readings.core
        self.is_noisy = bool((abs(line[0] - base) > EXACT * np.maximum(abs(base), 1e-3))[core].any())

        matters = np.diff(self._lines[0], axis=0).all(axis=0)
        matters[0] = True
        matters[readings.limits] |= abs(base[readings.limits]) < NEAR_LIMIT
        self.noise = roughness(self._along, LINES, TERMS, matters[core]) + np.zeros(len(core))
        length = LINES[len(self._lines) - 1] * LINE[-1]
        spread = finite(np.ptp(self._lines[-1], axis=0)) / length
        self._weights = np.zeros(len(core))
        level = EPSILON
        for rows in (readings.terms, readings.limits):
            if spread[rows].any():
                self._weights[rows] = 1 / math.hypot(*spread[rows])
                level = max(level, math.hypot(*(self._weights * self.noise)[rows]))
        return level

    def _along(self, distances: Floats) -> Floats:
        if distances[-1] > LINES[0] * LINE[-1]:
            self._lines.append(np.vstack([self.readings.base, self._rows(distances[1:] * self._ways[1])]))
        core = self.readings.core
        return np.where(np.isfinite(self.readings.base[core]), self._lines[-1][:, core], 0)

    def _points(self, moves: Floats) -> Floats:
        coordinates = np.tile(self._centre, (len(moves), 1))
        coordinates[:, self.ordered] += moves
        return self._door.variables.points(self._space.points(coordinates))

    def _rows(self, moves: Floats) -> Floats:
        points = self._points(moves)
        self._door.ranks_of(points)
        return np.reshape([*map(self.readings.row, points, self._door.latest)], (-1, len(self.readings.base)))

    def _sizes(self, slopes: Floats) -> Floats:
        return lengths(finite(slopes[self.readings.core]) * self._weights[:, None], axis=0)

    @np.errstate(all="ignore")
    def _quotients(self, steps: Floats) -> tuple[Floats, Floats]:
        """Both rows of steps make one batch."""
        taken = np.array([self._onto_values(row) for row in steps])
        sides, columns = np.nonzero(steps)
        moves = taken[sides] * (np.arange(len(self.x)) == columns[:, None])
        rows = self._rows(moves)
        has_value = self.readings.has_value(rows) & moves.any(axis=1)
        sides, columns = sides[has_value], columns[has_value]
        slopes = np.zeros((len(steps), *self.bends.shape))
        slopes[sides, :, columns] = (rows[has_value] - self.readings.base) / taken[sides, columns, None]
        worked = np.full(steps.shape, math.nan)
        worked[sides, columns] = taken[sides, columns]
        self.steps[columns] = np.fmin(*abs(worked))[columns]
        self.bends[:, columns] = finite(2 * (slopes[1] - slopes[0]) / (worked[1] - worked[0]))[:, columns]
        return slopes, worked

    def _onto_values(self, steps: Floats) -> Floats:
        variables = self._door.variables
        moved = self._centre.copy()
        moved[self.ordered] += steps
        nearest = variables.coordinates(variables.points(moved[None])[0])
        return np.where(self.spacings > 0, nearest[self.ordered] - self.x, steps)
