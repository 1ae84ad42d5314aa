"""Names for the kinds of array that the engine passes around, and the way from users' numbers to one."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsgo._errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]


def real_array(given: Any) -> Floats | None:
    """The numbers as doubles, perhaps in the given array itself, or None if they are no real numbers."""
    try:
        array = np.asarray(given)
        if isinstance(given, np.ma.MaskedArray):  # what lies under a mask is no value
            return np.where(given.mask, np.nan, array.astype(float, casting="same_kind"))
        if array.dtype == object:  # such as fractions or decimals; NumPy alone would turn None into NaN
            return np.array([float(item) for item in array.flat]).reshape(array.shape)
    except (TypeError, ValueError, OverflowError):
        return None
    return array.astype(float, copy=False) if array.dtype.kind in "fiub" else None


def as_points(x: Any, dimension: int) -> Floats:
    """A fresh C-contiguous copy of one point (D,) or of several (n, D)."""
    points = real_array(x)
    if points is None or points.ndim not in (1, 2) or points.shape[-1] != dimension:
        raise InputError(
            f"expected a point of shape ({dimension},) or points (n, {dimension}), not {shape_or_text(x)}."
        )
    return np.array(points, order="C")


def as_numbers(array: Floats) -> float | list[float]:
    """One number if they are all alike, and else a list."""
    return float(array[0]) if (array == array[0]).all() else array.tolist()


def shape_or_text(given: Any) -> str:
    """How a message names what is not the array that was expected."""
    array = real_array(given)
    return reprlib.repr(given) if array is None else f"shape {array.shape}"


def rows_of(columns: Any) -> list[dict[Any, Any]]:
    """A dict for each row, from a dict of equally long columns or from a table of pandas."""
    names = list(columns)
    return [
        dict(zip(names, row, strict=True)) for row in zip(*(columns[name] for name in names), strict=True)
    ]


def pieces(items: Any, size: int) -> list[Any]:
    """Consecutive slices of this size, of which the last may be shorter."""
    return [items[start : start + size] for start in range(0, len(items), size)]
