"""A user's function, and the check of what it returns. Processes that only evaluate load this."""

import math
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsgo._arrays import Floats, real_array, rows_of
from lsgo._errors import InputError
from lsgo._problems.goal import Goal
from lsgo._problems.outputs import Outputs
from lsgo._problems.variables import Variables

_NUMBERS_PER_CALL = 2**20  # a vectorised function is given at most 8 MB of points at once


def rows_per_call(dimension: int) -> int:
    """The most points in one array: enough for many workers, and no slower for one."""
    return max(1, _NUMBERS_PER_CALL // dimension)


@dataclass(frozen=True)
class UserFunction:
    cost: Callable[[Any], Any]
    vectorized: bool
    goal: Goal | None = None  # a design's, whose outputs are kept
    variables: Variables | None = None  # if the function takes them by name

    def values(self, points: Floats) -> Floats:
        """The values (n,) of points (n, D), in a fresh array. Exceptions pass through."""
        if self.goal:
            parts = [points] if self.vectorized else points[:, None]
            return np.concatenate([self.outputs(part)[0] for part in parts])
        if not self.vectorized:
            return np.array([self.value_of(self.cost(point), point) for point in points])
        found = self.cost(points)
        is_plain = type(found) is np.ndarray and found.shape == (len(points),) and found.dtype == np.float64
        values = found if is_plain else self._checked(found, points.shape)
        return values.copy()  # it may be the user's buffer

    def value_of(self, found: Any, point: Floats) -> float:
        """What a function of one point has returned, as a number."""
        return found if isinstance(found, float) else self._checked(found, (1, len(point)))[0]

    def outputs(self, points: Floats) -> tuple[Floats, list[Outputs | None]]:
        """A design's goal and outputs, from one call. Unless it is vectorised, there is just one point."""
        assert self.goal is not None
        if self.vectorized:
            found = self.cost(self.variables.columns(points) if self.variables else points)
            rows = _by_point(self._named(found), len(points))
        else:
            design = self.variables.design(points[0]) if self.variables else points[0]
            rows = [self._named(self.cost(design))]
        outputs = [Outputs.of(row) if row else None for row in rows]
        return np.array([self.goal.value(each) if each else math.nan for each in outputs]), outputs

    def _named(self, found: Any) -> Mapping[Any, Any]:
        """A function that returns no names returns its goal, or NaN for no outputs at all."""
        assert self.goal is not None
        if isinstance(found, Mapping):
            return found
        if hasattr(found, "_asdict"):
            return found._asdict()
        if self.goal.name and hasattr(found, "keys") and all(isinstance(key, str) for key in found.keys()):  # noqa: SIM118
            return dict(found)  # a series of pandas, with names
        numbers = real_array(found)
        if numbers is None:
            raise InputError(
                f"the objective must return a number or a dict of outputs, not {reprlib.repr(found)}."
            )
        return {} if numbers.ndim == 0 and math.isnan(numbers) else {self.goal.output: numbers}

    def _checked(self, found: Any, shape: tuple[int, ...]) -> Floats:
        values = real_array(found)
        if values is None:
            mend = " Name the output that is the goal with minimize." if isinstance(found, Mapping) else ""
            raise InputError(
                f"the objective must return real numbers, but returned {reprlib.repr(found)}.{mend}"
            )
        if values.size == shape[0] and np.squeeze(values).ndim <= 1:
            return values.reshape(shape[0])
        if self.vectorized:
            raise InputError(
                f"the objective returned shape {values.shape} for points of shape {shape}, "
                f"where {shape[:1]} is needed. If it takes one point at a time, set vectorized to false."
            )
        raise InputError(
            f"the objective returned shape {values.shape} for one point, where one number is needed. "
            "If it takes a batch of points, set vectorized to true."
        )


def _by_point(found: Mapping[Any, Any], count: int) -> list[Any]:
    """A vectorised function's outputs, point by point."""
    columns: dict[Any, Any] = {}
    for name, value in found.items():
        columns[name] = _by_point(value, count) if isinstance(value, Mapping) else value
        if not np.iterable(value) or isinstance(value, str) or len(columns[name]) != count:
            raise InputError(
                f'the output "{name}" needs a row for each of {count:,} points. If the objective takes one '
                "point at a time, set vectorized to false."
            )
    return rows_of(columns) if columns else [{}] * count
