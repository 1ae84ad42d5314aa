"""A design's limits: texts on its outputs and variables, and SciPy's constraints on its point."""

import math
import re
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lsgo._arrays import Floats, real_array
from lsgo._errors import InputError

TOLERANCE = 1e-6  # of an equality that gives none: this share of its value, or this much if that is 0

_NUMBER = r"[+-]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_NAME = r"(?P<name>[^\W\d][\w.]*(?:\(\w[\w.,]*\))?)(?:\[(?P<index>-?\d+)\])?"
_RELATION = re.compile(r"\s*(<=|>=|==|<|>|=)\s*")
_SIGNS = str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "±": "+-"})
_FORMS = '"stress <= 160e6", "1 <= ratio <= 2", "abs(sag) <= limit", "gap == 0 +- 1e-4" or "converged"'


@dataclass(frozen=True)
class Quantity:
    """An output or a variable, or one number of it."""

    name: str
    index: int | None = None
    is_absolute: bool = False


@dataclass(frozen=True)
class TextLimit:
    """`lower` <= `quantity` - `other` <= `upper`, for each of its numbers."""

    text: str
    quantity: Quantity
    lower: float = -math.inf
    upper: float = math.inf
    other: Quantity | None = None
    scale: float = 1.0  # by which a violation is divided, so that limits in different units compare
    is_equality: bool = False
    needs_flag: bool = False  # whether it names an output alone, which must then be True or False

    @property
    def names(self) -> list[str]:
        return [each.name for each in (self.quantity, self.other) if each]


class Measured(NamedTuple):
    """One limit at one design. Each array has an entry for each finite bound, with the lower bounds first."""

    values: Floats
    excess: Floats  # how far the bound is passed, in shares of its scale
    scales: Floats
    elements: np.ndarray  # which of the limited numbers it is
    is_guarded: Any = False  # whether the model must not see a point that passes it


@dataclass(frozen=True)
class PointLimit:
    """`lower` <= `function(point)` <= `upper`. It is cheap, and costs no budget."""

    text: str
    function: Callable[[Floats], Any]
    lower: Floats
    upper: Floats
    keep_feasible: np.ndarray
    may_be_flag: bool = False  # whether True, in place of a number, says that it holds
    names = ()  # of the outputs that it needs

    def measure(self, point: Floats) -> Measured:
        found = self.function(point.copy())
        values = real_array(found)
        if values is None:
            raise InputError(f"{self.text} must give numbers, not {reprlib.repr(found)}.", "constraints")
        values = values.ravel()
        lower, upper = self._bounds_for(found, len(values))
        scales = np.maximum(_size(lower), _size(upper))
        scales[scales == 0] = 1.0
        slack = TOLERANCE * scales * (lower == upper)
        with np.errstate(all="ignore"):
            excess = np.array([(lower - slack) - values, values - (upper + slack)]) / scales
        is_bound = np.isfinite([lower, upper])
        places = is_bound.nonzero()[1]
        is_guarded = self.keep_feasible.take(places, mode="wrap")  # one flag may stand for all
        return Measured(values[places], excess[is_bound], scales[places], places, is_guarded)

    def gaps(self, point: Floats) -> Floats:
        """By how much each of its equalities is missed."""
        values, lower, upper = np.broadcast_arrays(
            np.ravel(self.function(point.copy())), self.lower, self.upper
        )
        return (values - lower)[lower == upper]

    def _bounds_for(self, found: Any, count: int) -> tuple[Floats, Floats]:
        """The least and the most that each number may be, given what the function has returned."""
        lower, upper = self.lower, self.upper
        flags = _flags_in(found)
        if np.isnan(lower).any() and not flags.all():
            raise InputError(
                f"{self.text} gives a number, whose sign could mean either. Write it as SciPy does: "
                '{"type": "ineq", "fun": g} holds where g is 0 or more.',
                "constraints",
            )
        if flags.any():
            if not (self.may_be_flag or (lower == upper).all()):
                raise InputError(f"{self.text} gives True or False, and must give a number.", "constraints")
            lower = np.where(flags & self.may_be_flag, 0.5, lower)
        for length in {len(lower), len(self.keep_feasible)} - {1, count}:
            raise InputError(f"{self.text} gives {count} numbers for {length} bounds.", "constraints")
        return np.full(count, lower), np.full(count, upper)


Limit = TextLimit | PointLimit


def read_limits(given: Any) -> list[Limit]:
    """From a Problem's `constraints`. A text such as "1 <= ratio <= 2" is two limits."""
    if given is None:
        return []
    is_one = isinstance(given, str | Mapping) or not np.iterable(given)
    limits: list[Limit] = []
    for place, each in enumerate([given] if is_one else given, 1):
        limits += _parsed(each) if isinstance(each, str) else [_from_scipy(each, f"constraint {place}")]
    return limits


def _size(bounds: Floats) -> Floats:
    return np.where(np.isfinite(bounds), np.abs(bounds), 0.0)


def _parsed(text: str) -> list[TextLimit]:
    """The text is read by a grammar, and never evaluated."""
    text = " ".join(text.split())
    body, has_tolerance, tolerance = text.translate(_SIGNS).replace("+/-", "+-").partition("+-")
    first, *rest = _RELATION.split(body.strip())
    try:
        sides = [_side(each) for each in (first, *rest[1::2])]
        relations = rest[::2]
        if {"==", "="} & {*relations}:
            return [_equality(text, sides, float(tolerance) if has_tolerance else None)]
        if has_tolerance or len({relation[0] for relation in relations}) > 1:
            raise ValueError
        if not relations and isinstance(sides[0], Quantity):
            return [TextLimit(text, sides[0], lower=0.5, needs_flag=True)]
        return _inequalities(text, sides, relations)
    except ValueError:
        raise InputError(
            f'the limit "{text}" cannot be read. Write it like {_FORMS}. Let the model compute any '
            "formula, and return it as an output.",
            "constraints",
        ) from None


def _side(text: str) -> Quantity | float:
    if re.fullmatch(_NUMBER, text) and math.isfinite(float(text)):
        return float(text)
    if text.lower() in ("true", "false"):
        return float(text.lower() == "true")
    absolute = re.fullmatch(r"abs\( ?(.+?) ?\)|\| ?(.+?) ?\|", text)
    if absolute:
        text = absolute[1] or absolute[2]
    found = re.fullmatch(_NAME, text)
    if not found:
        raise ValueError
    return Quantity(found["name"], int(found["index"]) if found["index"] else None, bool(absolute))


def _equality(text: str, sides: list[Quantity | float], tolerance: float | None) -> TextLimit:
    quantity, other = sorted(sides, key=lambda side: not isinstance(side, Quantity))
    if not isinstance(quantity, Quantity) or not 0 <= (tolerance or 0) < math.inf:
        raise ValueError
    value, named = _number_or_name(other)
    scale = abs(value) or 1.0
    slack = TOLERANCE * scale if tolerance is None else tolerance
    return TextLimit(text, quantity, value - slack, value + slack, named, scale, is_equality=True)


def _number_or_name(side: Quantity | float) -> tuple[float, Quantity | None]:
    """A comparison with another quantity bounds their difference by 0."""
    return (0.0, side) if isinstance(side, Quantity) else (side, None)


def _inequalities(text: str, sides: list[Quantity | float], relations: list[str]) -> list[TextLimit]:
    if not relations:
        raise ValueError
    limits = []
    for (left, right), relation in zip(pairwise(sides), relations, strict=True):
        is_upper = relation[0] == "<"
        if not isinstance(left, Quantity):
            left, right, is_upper = right, left, not is_upper
        if not isinstance(left, Quantity):
            raise ValueError
        bound, other = _number_or_name(right)
        scale = abs(bound) or 1.0
        if "=" not in relation:
            bound = math.nextafter(bound, -math.inf if is_upper else math.inf)
        lower, upper = (-math.inf, bound) if is_upper else (bound, math.inf)
        limits.append(TextLimit(text, left, lower, upper, other, scale))
    return limits


def _from_scipy(given: Any, text: str) -> PointLimit:
    never = np.zeros(1, bool)
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        args = given.get("args", ())
        if kind not in ("eq", "ineq") or not callable(given.get("fun")):
            raise InputError(
                f'{text} needs a "type", which is "ineq" or "eq", and a function "fun".', "constraints"
            )
        upper = np.array([0.0 if kind == "eq" else math.inf])

        def measure(point: Floats) -> Any:
            found = given["fun"](point, *args)
            if kind == "eq" and _flags_in(found).any():
                raise InputError(
                    f"{text} gives True or False, and must give a number that is 0 where it holds.",
                    "constraints",
                )
            return found

        return PointLimit(text, measure, np.zeros(1), upper, never, may_be_flag=kind == "ineq")
    if hasattr(given, "lb") and hasattr(given, "ub"):
        function = given.A.dot if hasattr(given, "A") else getattr(given, "fun", np.asarray)
        lower, upper = np.broadcast_arrays(*(np.ravel(bound).astype(float) for bound in (given.lb, given.ub)))
        if not (lower <= upper).all():
            raise InputError(f"{text} has a lower bound that is not below its upper one.", "constraints")
        return PointLimit(text, function, lower, upper, np.ravel(given.keep_feasible).astype(bool))
    if callable(given):
        return PointLimit(text, given, np.array([math.nan]), np.array([math.inf]), never, may_be_flag=True)
    raise InputError(
        f'{text} is {reprlib.repr(given)}. Give a text such as "stress <= 160e6", '
        "or one of SciPy's constraints.",
        "constraints",
    )


def _flags_in(found: Any) -> np.ndarray:
    """For each of the numbers, whether it was given as True or False."""
    if isinstance(found, list | tuple):
        return np.concatenate([np.zeros(0, bool), *map(_flags_in, found)])
    return np.full(np.size(found), np.asarray(found).dtype == bool)
