"""What `Optimizer.tell` is given: its points and values, and which waiting point each of them is."""

import math
import reprlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lsgo._arrays import Flags, Floats, as_points, rows_of
from lsgo._errors import InputError, unknown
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
    labels = [list(each.index) for each in (points, values) if hasattr(each, "iloc")]
    if given.ndim == 2 and len(labels) == 2 and labels[0] != labels[1] and set(labels[0]) == set(labels[1]):
        raise InputError(
            "the points and the values have their pandas index in different orders. Sort both alike, or use "
            "reset_index(drop=True) on both if they belong together as they stand.",
            "values",
        )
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
            if hasattr(values[row], "get") and name in values[row]:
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
    """The value goes through the same checks as a model's. An output that is needed must hold numbers."""
    told = replace(problem, cost=lambda _: math.nan if value is None else value, vectorized=False)
    records = SafeFunction(told.function(), is_timed=False).evaluate(point[None], number)
    if records.error:
        raise records.error
    for outputs in filter(None, records.outputs or ()):
        for name in problem.any_judge.lacking(outputs.layout.places):
            if isinstance(value, Mapping) and value.get(name) is not None:
                raise InputError(f"{name} must hold real numbers, not {reprlib.repr(value[name])}.", "values")
    return records


def refuse_absent(values: list[Any], never_seen: list[str]) -> None:
    """An output that no value has had so far is more likely under another name than missing."""
    named = [each for each in values if isinstance(each, Mapping) and each]
    for name in never_seen if named else ():
        if not any(name.partition(".")[0] in each or name in each for each in named):
            raise InputError(
                f"{unknown('output', name, map(str, named[0]))} If it has no value, give None.", "values"
            )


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
        if (distances(point, np.array(recent)) <= ALIKE).any():
            raise refusal(point, "has been told already")
        is_near = distances(point, waiting) <= min(_CLEARLY * least, _ROUNDING)
        if (distances(waiting[place], waiting[is_near]) > ALIKE).any():
            raise refusal(point, "is about as near to several that wait")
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
