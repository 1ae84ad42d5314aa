"""The points that a run starts from, in the forms that users give them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lsgo._arrays import Floats, real_array, rows_of, shape_or_text
from lsgo._errors import InputError, introduced
from lsgo._problems.definition import Definition
from lsgo._problems.known import best_rows
from lsgo._problems.tables import is_history


def checked_starts(problem: Definition, x0: Any) -> Floats | None:
    """Points (n, D), or None if neither `x0` nor any variable has a start. One number stands for all."""
    if x0 is None:
        is_given = problem.judge and any(each.start is not None for each in problem.variables.each)
        return problem.variables.point({})[None] if is_given else None
    with introduced("x0: ", "x0"):
        if is_history(x0):
            return best_rows(problem.any_judge, x0)[0]
        if designs := _designs(problem, x0):
            return np.array([problem.variables.point(design) for design in designs])
    points = _points(problem, x0)
    if problem.judge:
        with introduced("x0: ", "x0"):
            for point in points:
                problem.variables.checked(point)
    return points


def _designs(problem: Definition, x0: Any) -> list[Any]:
    """The starts that are given by name, and none if they are given as numbers."""
    if isinstance(x0, list | tuple) and all(isinstance(each, Mapping) for each in x0):
        return list(x0)
    if not hasattr(x0, "keys"):
        return []
    keys = set(x0.keys())
    if not (isinstance(x0, Mapping) or problem.variables.is_named or problem.variables.parts.keys() == keys):
        return []  # a table or a series of pandas, whose labels mean nothing here
    return rows_of(x0) if hasattr(x0, "columns") else [dict(x0)]


def _points(problem: Definition, x0: Any) -> Floats:
    size = problem.dimension
    points = real_array(x0)
    if points is not None and (not points.ndim or points.size == max(points.shape) == size):
        points = np.full((1, size), points.ravel())
    if points is None or points.shape[1:] != (size,) or not len(points):
        raise InputError(
            f"x0 must be {size:,} numbers, not {shape_or_text(x0)}. Several starts are a row each.", "x0"
        )
    is_inside = (problem.lower <= points) & (points <= problem.upper)
    if not is_inside.all():
        row, at = np.argwhere(~is_inside)[0]
        raise InputError(
            f"x0 is outside the bounds: variable {at} is {points[row, at]}, "
            f"not within [{problem.lower[at]}, {problem.upper[at]}].",
            "x0",
        )
    return np.array(points, order="C")
