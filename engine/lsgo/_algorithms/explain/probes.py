"""The evaluations near a design, with its ordered variables in the user's own units."""

import numpy as np

from lsgo._algorithms.explain.readings import Readings
from lsgo._arrays import Floats
from lsgo._door.designs import DesignObjective


class Probes:
    readings: Readings  # from the first evaluation, which must be of the design itself

    def __init__(self, door: DesignObjective, point: Floats) -> None:
        variables = door.variables
        self.ordered = at = np.flatnonzero(
            (variables.lower < variables.upper) & (variables.kinds != "choice")
        )
        self.x, self.lower, self.upper = point[at], variables.lower[at], variables.upper[at]
        self._door = door
        self._point = point
        self._plane = door.plane()
        widths = variables.upper - variables.lower
        spacings = np.zeros(len(point))
        for each in variables.each:
            part = variables.parts[each.name]
            if each.is_log:
                widths[part] = point[part] * np.log(each.upper / each.lower)
            if each.table is None:
                spacings[part] = each.step or each.kind == "integer"
            else:
                gaps = abs(each.table - point[part, None])
                spacings[part] = gaps.min(axis=1, where=gaps > 0, initial=np.inf)
        self.widths = widths[at]  # of a logarithmic variable, as they seem from here
        self.spacings = spacings[at]  # to the nearest other value, which for a real variable is 0
        self.kinds = variables.kinds[at]

    def onto_values(self, moves: Floats) -> Floats:
        """The nearest moves (k, n) that the variables can make. A catalogue goes at least so far."""
        variables = self._door.variables
        points = self._moved(moves)
        for each in variables.each:
            part = variables.parts[each.name]
            wanted = points[:, part]
            if each.table is not None:
                short = wanted + 1e-9 * (self._point[part] - wanted)
                places = np.searchsorted(each.table, short) - (wanted < self._point[part])
                wanted = each.table.take(places, mode="clip")
            points[:, part] = each.nearest(wanted)
        return points[:, self.ordered] - self.x

    def __call__(self, moves: Floats) -> Floats:
        """A row of readings for each move, all in one batch."""
        variables = self._door.variables
        points = self._moved(moves)
        for each in variables.each:  # a sum may be off a variable's value by rounding
            points[:, variables.parts[each.name]] = each.nearest(points[:, variables.parts[each.name]])
        if self._plane and len(points):
            points = variables.points(self._plane.points(np.array([*map(variables.coordinates, points)])))
        self._door.ranks_of(points)
        if not hasattr(self, "readings"):
            self.readings = Readings(self._door, points[0], self._door.latest[0])
        return np.reshape([*map(self.readings.row, points, self._door.latest)], (-1, len(self.readings.base)))

    def _moved(self, moves: Floats) -> Floats:
        points = np.tile(self._point, (len(moves), 1))
        points[:, self.ordered] += moves
        return points
