"""What `Optimizer.tell` is given: its points and values, and which waiting point each of them is."""

import math
import reprlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lsgo._arrays import Flags, Floats, as_points, rows_of
from lsgo._errors import InputError
from lsgo._problems.definition import Definition
from lsgo._problems.tables import as_measured
from lsgo._workers.function import SafeFunction
from lsgo._workers.records import Records

# As shares of a number's size:
ALIKE = 1e-14  # how much it changes when it is written with 15 digits
_ROUNDING = 1e-6  # the most that it may change on its way through a text file
_CLEARLY = 1000  # times further off than the nearest, that a point must be in order not to be meant


def read_told(problem: Definition, points: Any, values: Any) -> tuple[Floats, list[Any]]:
    """Points (n, D), and what the model returned for each."""
    given = _read_points(problem, points)
    if hasattr(values, "columns"):  # a table of pandas
        values = values.to_dict("records")
    if given.ndim == 1:
        given, values = given[None], [values]
    if isinstance(values, Mapping):  # an array for each output
        values = rows_of(values)
    values = as_measured("the value", values if np.iterable(values) else [values])
    if len(values) != len(given):
        raise InputError(f"there are {len(given):,} points, but {len(values):,} values.", "values")
    for name in problem.any_judge.needed:
        cells = as_measured(name, [each.get(name) if hasattr(each, "get") else None for each in values])
        for row, cell in enumerate(cells):
            if cell is not None:
                values[row] = {**values[row], name: cell}
    return given, values


def _read_points(problem: Definition, points: Any) -> Floats:
    """One point (D,) or several (n, D), from numbers, from designs or from a table of pandas."""
    if isinstance(points, Mapping):
        return problem.variables.point(points)
    if hasattr(points, "columns") and {*points.columns} >= problem.variables.parts.keys():
        points = points[list(problem.variables.parts)].to_dict("records")
    if isinstance(points, list | tuple) and all(isinstance(each, Mapping) for each in points):
        return np.reshape([problem.variables.point(each) for each in points], (-1, problem.dimension))
    return as_points(points, problem.dimension)


def records_of(problem: Definition, point: Floats, value: Any, number: int) -> Records:
    """The value goes through the same checks as a model's. No output that is needed may be left out."""
    told = replace(problem, cost=lambda _: math.nan if value is None else value, vectorized=False)
    records = SafeFunction(told.function(), is_timed=False).evaluate(point[None], number)
    if records.error:
        raise records.error
    for outputs in filter(None, records.outputs or ()):
        for name in problem.any_judge.lacking(outputs.layout.places):
            if isinstance(value, Mapping) and value.get(name) is not None:
                raise InputError(f"{name} must hold real numbers, not {reprlib.repr(value[name])}.", "values")
    return records


def place_of(point: Floats, waiting: Floats, is_free: Flags, recent: Collection[Floats]) -> int:
    """Which waiting point this is. One that has lost digits must be far nearer to it than to any other.

    `recent` has the waiting points and those before them, so that a point that is told again is not taken
    for a neighbour.
    """
    gaps = np.where(is_free, distances(point, waiting), math.inf)
    least = gaps.min(initial=math.inf)
    if not least <= _ROUNDING:
        raise refusal(point, "is not waiting for a value")
    place = int(gaps.argmin())
    if least > ALIKE:
        others = np.array(recent)
        is_near = distances(point, others) <= min(_CLEARLY * least, _ROUNDING)
        if (distances(waiting[place], others[is_near]) > ALIKE).any():
            raise refusal(point, "has been told already, or has too few digits to tell it from another")
    return place


@np.errstate(all="ignore")
def distances(point: Floats, others: Floats) -> Floats:
    """To each of the others: the largest difference of a number, as a share of its size."""
    shares = abs(others - point) / np.maximum(abs(others), abs(point))
    return np.where(others == point, 0, shares).max(axis=1)


def refusal(point: Floats, fault: str) -> InputError:
    return InputError(
        f"the point {np.array2string(point, threshold=6)} {fault}, so nothing is taken. "
        "Call ask(), and tell each of its points once, with all its digits.",
        "points",
    )
