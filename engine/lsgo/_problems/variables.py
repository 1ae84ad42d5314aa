"""A design's variables, and the ways between its three forms.

A *design* is what the model gets: a dict by name. A *point* holds the same as numbers: each value itself, or
its place in the list if it is no number or has no order. *Coordinates* are what an algorithm sees: a box with
logarithms for a logarithmic scale, an interval of width 1 for each whole number or listed value, and one as
wide as the step for each value of a variable that has steps.
"""

import math
import reprlib
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from lsgo._arrays import Floats
from lsgo._errors import InputError, unknown
from lsgo._problems.steps import Steps
from lsgo._problems.variable import Variable, about, whole_bounds

_DIGITS = 13  # kept of a logarithmic variable, so that 4700 comes back from its logarithm as 4700
_CONVERTED = ("integer", "catalogue", "choice")  # the kinds for which the model gets no plain float


def _shortened(values: Floats) -> Floats:
    """Rounded to so many significant digits. One format for all is much faster than one for each."""
    formats = f"%.{_DIGITS}g " * values.size
    text = formats % tuple(values.ravel().tolist())
    return np.array(list(map(float, text.split()))).reshape(values.shape)


class _Items(dict[float, Any]):
    def __missing__(self, number: float) -> float:
        """A part that is made to a tolerance lies between the values of its catalogue."""
        return number


def _converter(variable: Variable) -> Callable[[float], Any]:
    """What turns the number of a single discrete variable into its value."""
    if variable.table is None:
        return int
    return _Items(zip(variable.table.tolist(), variable.items, strict=True)).__getitem__


class Variables:
    """All of a problem's variables. Without `is_named`, the model gets a point, and not a design."""

    _steps: Steps | None = None  # of the numbers at `_stepped`, if there are any

    def __init__(self, each: list[Variable], is_named: bool = True) -> None:
        # Pickles and fingerprints of a Problem hold these attributes, so their names and order must stay.
        self.each = each
        self.is_named = is_named
        sizes = [len(variable.lower) for variable in each]
        ends = list(accumulate(sizes, initial=0))
        self.parts = {variable.name: slice(*ends[k : k + 2]) for k, variable in enumerate(each)}
        self.lower = np.concatenate([variable.lower for variable in each])
        self.upper = np.concatenate([variable.upper for variable in each])
        self.kinds = np.repeat([variable.kind for variable in each], sizes)
        self._logs = np.flatnonzero(np.repeat([variable.is_log for variable in each], sizes))
        self._real_logs = self._logs[self.kinds[self._logs] == "real"]
        steps = np.repeat([variable.step for variable in each], sizes)
        self._discrete = np.flatnonzero((self.kinds != "real") & (steps == 0))
        self._listed = [(self.parts[v.name], v) for v in each if v.table is not None]
        self._firsts = np.array(ends[:-1])
        self._arrays = [v for v in each if v.size]
        self._converters = [(v.name, _converter(v)) for v in each if v.kind in _CONVERTED and not v.size]
        # All listed values in one array, so that a point's are looked up at once.
        self._tables = np.concatenate([np.empty(0), *(v.table for v in each if v.table is not None)])
        self._looked_up = np.flatnonzero(np.isin(self.kinds, ("catalogue", "choice")))
        offsets = list(accumulate((len(v.items) for _, v in self._listed), initial=0))[:-1]
        self._offsets = np.repeat(np.array(offsets, int), [len(v.lower) for _, v in self._listed])
        self._least, self._most = self._with_places(self.lower), self._with_places(self.upper)
        if steps.any():
            self._stepped = at = np.flatnonzero(steps)
            self._steps = Steps(self.lower[at], self.upper[at], steps[at])
        margin = self._gaps() / 2 * (self.lower < self.upper)
        least = self._least - margin
        least[self._logs] = np.maximum(least, self._least / 2)[self._logs]
        self.box = self._with_logs(least), self._with_logs(self._most + margin)

    @classmethod
    def named(cls, given: Any) -> "Variables":
        if not isinstance(given, Mapping) or not given:
            example = '{"span": {"lower": 2, "upper": 9}}'
            raise InputError(
                f"variables must be a dict such as {example}, not {reprlib.repr(given)}.", "variables"
            )
        return cls([Variable.of(*item) for item in given.items()])

    @classmethod
    def unnamed(cls, lower: Floats, upper: Floats, integer: Any = None) -> "Variables":
        """`integer` is a flag for all, or one for each."""
        mask = np.asarray(False if integer is None else integer)
        are_flags = mask.dtype.kind in "biuf" and np.isin(mask, (0, 1)).all()
        if not are_flags or mask.shape not in ((), lower.shape):
            raise InputError(
                f"integer must be True or False for each of the {len(lower):,} variables, "
                f"not {reprlib.repr(integer)}.",
                "integer",
            )
        each = []
        for j, is_whole in enumerate(np.broadcast_to(mask, lower.shape)):
            ends = lower[j : j + 1], upper[j : j + 1]
            if is_whole:
                each.append(Variable(f"x{j}", "integer", None, *whole_bounds(*ends)))
            else:
                each.append(Variable(f"x{j}", "real", None, *ends))
        return cls(each, is_named=False)

    @property
    def element_names(self) -> list[str]:
        return [name for variable in self.each for name in variable.element_names]

    @property
    def has_discrete(self) -> bool:
        return len(self._discrete) > 0 or self.has_steps

    @property
    def has_steps(self) -> bool:
        return self._steps is not None

    @property
    def count(self) -> float:
        """How many designs there are."""
        is_free = self.lower < self.upper
        if (self.kinds[is_free] == "real").any():
            return math.inf
        counts = (self._most - self._least)[is_free] / self._gaps()[is_free] + 1
        return math.prod(counts.round().tolist())

    def points(self, coordinates: Floats) -> Floats:
        """(n, D) -> (n, D), in place."""
        if len(self._logs):
            coordinates[:, self._logs] = np.exp(coordinates.take(self._logs, axis=1))
            coordinates[:, self._real_logs] = _shortened(coordinates.take(self._real_logs, axis=1))
        if len(self._discrete):
            # A half goes up, so that grouping methods see the middle differ from the lowest.
            coordinates[:, self._discrete] = np.floor(coordinates.take(self._discrete, axis=1) + 0.5)
        if self._steps:
            coordinates[:, self._stepped] = self._steps.nearest(coordinates.take(self._stepped, axis=1))
        points = np.maximum(coordinates, self._least, out=coordinates)
        np.minimum(points, self._most, out=points)
        if len(self._looked_up):
            places = points.take(self._looked_up, axis=1).astype(int) + self._offsets
            points[:, self._looked_up] = self._tables.take(places)
        return points

    def coordinates(self, point: Floats) -> Floats:
        return np.clip(self._with_logs(self._with_places(point)), *self.box)

    def spacings(self, coordinates: Floats) -> Floats:
        """How far apart each variable's values lie there. It is 0 for a real one."""
        spacings = self._gaps()
        spacings[self._logs] *= np.exp(-coordinates[self._logs])
        return spacings

    def design(self, point: Floats) -> dict[str, Any]:
        design: dict[str, Any] = dict(zip(self.parts, point[self._firsts].tolist(), strict=True))
        for name, convert in self._converters:
            design[name] = convert(design[name])
        for variable in self._arrays:
            design[variable.name] = variable.values(point[self.parts[variable.name]])
        return design

    def columns(self, points: Floats) -> dict[str, np.ndarray]:
        """The designs of many points, as one array for each variable."""
        return {
            v.name: v.values(points[:, self.parts[v.name] if v.size else self.parts[v.name].start])
            for v in self.each
        }

    def point(self, design: Mapping[str, Any]) -> Floats:
        """A variable that is left out has its start, or else the middle of its range."""
        for name in design.keys() - self.parts.keys():
            raise InputError(unknown("variable", name, self.parts))
        point = self.points(np.mean(self.box, axis=0)[None])[0]
        for variable in self.each:
            if variable.name in design:
                with about(variable.name):
                    point[self.parts[variable.name]] = variable.numbers(design[variable.name])
            elif variable.start is not None:
                point[self.parts[variable.name]] = variable.start
        return point

    def checked(self, point: Floats) -> Floats:
        """Refuse numbers that the variables cannot take, and mend in place those that are only rounded."""
        for variable in self.each:
            part = self.parts[variable.name]
            with about(variable.name):
                point[part] = variable.checked(point[part])
        return point

    def _gaps(self) -> Floats:
        """Between each variable's neighbouring values, or their places in a list."""
        gaps = (self.kinds != "real").astype(float)
        if self._steps:
            gaps[self._stepped] = self._steps.steps
        return gaps

    def _with_places(self, point: Floats) -> Floats:
        point = point.copy()
        for part, variable in self._listed:
            point[part] = variable.places(point[part])
        return point

    def _with_logs(self, point: Floats) -> Floats:
        point[self._logs] = np.log(point[self._logs])
        return point
