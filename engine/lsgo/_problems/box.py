"""Bounds, from the forms in which users give them, for a whole problem or for one named variable."""

import reprlib
from typing import Any

import numpy as np

from lsgo._arrays import Floats, real_array
from lsgo._errors import InputError
from lsgo._options import whole_number

MAX_DIMENSION = 1_000_000
_LARGEST_BOUND = 1e150  # squares of distances stay finite


def read_box(lower: Any, upper: Any, dimension: int | None) -> tuple[Floats, Floats]:
    """Checked, read-only bounds of one length. A single number stands for every variable."""
    bounds = {"lower": _bound("lower", lower), "upper": _bound("upper", upper)}
    lengths = {name: len(bound) for name, bound in bounds.items() if bound.ndim}
    if dimension is None and not lengths:
        raise InputError("dimension is missing. Give it, or give a bound for each variable.", "dimension")
    size = max(lengths.values()) if dimension is None else dimension
    size = whole_number("dimension", size, 1, MAX_DIMENSION)
    for name, length in lengths.items():
        if length != size:
            raise InputError(f"{name} has {length} numbers, but there are {size} variables.", name)
    low, high = (np.full(size, bound) for bound in bounds.values())
    if (low > high).any():
        at = (low > high).argmax()
        where = f" for variable {at}" if size > 1 else ""
        raise InputError(
            f"lower ({low[at]:g}) is above upper ({high[at]:g}){where}: the bounds are reversed.", "lower"
        )
    low.flags.writeable = high.flags.writeable = False
    return low, high


def unpaired(bounds: Any, dimension: int | None) -> tuple[Any, Any]:
    """The lower and upper bounds in one of SciPy's two forms. Anything else is taken for the lower alone."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        if dimension:  # Bounds(0, 1) holds arrays of one number, which stand for every variable
            return np.squeeze(bounds.lb), np.squeeze(bounds.ub)
        return bounds.lb, bounds.ub
    try:
        pairs = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in bounds]
    except (TypeError, ValueError):
        return bounds, None
    return [low for low, _ in pairs], [high for _, high in pairs]


def _bound(name: str, given: Any) -> Floats:
    if given is None:
        raise InputError(f"the {name} bound is missing. Give a number, or one for each variable.", name)
    bound = real_array(given)
    if bound is None or bound.ndim > 1 or bound.size == 0:
        raise InputError(f"{name} must be a number or a list of numbers, not {reprlib.repr(given)}.", name)
    unusable = ~(np.abs(bound) <= _LARGEST_BOUND)
    if unusable.any():
        where = f"{name}[{unusable.argmax()}]" if bound.ndim else name
        raise InputError(
            f"{where} is {bound[unusable][0]}, but bounds must be finite (within ±{_LARGEST_BOUND:g}): "
            "the search samples the whole box.",
            name,
        )
    return bound
