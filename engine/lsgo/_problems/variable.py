"""One variable of a design: how it is declared, its values, and what stands for them in a point."""

import numbers
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lsgo._arrays import Floats, as_numbers, real_array
from lsgo._errors import InputError, introduced, unknown
from lsgo._options import choice, flag, number, whole_number
from lsgo._problems.box import MAX_DIMENSION, read_box
from lsgo._problems.steps import Steps

_KEYS = ("lower", "upper", "start", "step", "scale", "integer", "values", "choices", "size")
_LARGEST_WHOLE = 2**52
_ROUNDING = 1e-13  # of its size, by which a number may change on its way through a file or a sum
_MOST_STEPS = 1e12  # between 0 and a bound


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    kind: str  # real, stepped, integer, catalogue or choice
    size: int | None  # None for a single value
    lower: Floats  # of its part of a point, like the next
    upper: Floats
    is_log: bool = False
    items: tuple[Any, ...] = ()  # of a catalogue or a choice
    table: Floats | None = None  # what stands for each of them in a point
    start: Floats | None = None
    step = 0.0  # This is no field, since checkpoints know a variable by its fields.

    @classmethod
    def of(cls, name: Any, given: Any) -> "Variable":
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a variable's name must be text, not {name!r}.", "variables")
        with about(name, "variables"):
            variable = _declared(name, given)
            start = given.get("start")
            return variable if start is None else replace(variable, start=variable.numbers(start))

    def description(self) -> dict[str, Any]:
        """What `of` would make this variable from."""
        if self.table is not None:
            given: dict[str, Any] = {"values" if self.kind == "catalogue" else "choices": list(self.items)}
        else:
            given = {"lower": as_numbers(self.lower), "upper": as_numbers(self.upper)}
        if self.step:
            given["step"] = self.step
        if self.is_log:
            given["scale"] = "log"
        if self.kind == "integer":
            given["integer"] = True
        if self.size:
            given["size"] = self.size
        if self.start is not None:
            starts = self.values(self.start).tolist()
            given["start"] = starts if self.size else starts[0]
        return given

    def numbers(self, value: Any) -> Floats:
        """Its part of a point. One value stands for all of an array."""
        # A list is several values, unless it is one of the choices.
        are_several = value not in self.items if isinstance(value, list | tuple) else np.ndim(value) > 0
        values = list(value) if are_several else [value] * len(self.lower)
        if len(values) != len(self.lower):
            raise InputError(f"it has {len(self.lower):,} values, not {len(values):,}.")
        if self.table is not None:
            return self.table[[self.place(each) for each in values]]
        found = real_array(values)
        if found is None or found.ndim != 1:
            raise InputError(f"{reprlib.repr(value)} is not a number.")
        return self.checked(found)

    def checked(self, part: Floats) -> Floats:
        """The same as `fitted`, once it is clear that the variable can take all of its part of a point."""
        fitted = self.fitted(part)
        for at in np.flatnonzero(np.isnan(fitted)):
            raise InputError(f"{float(part[at])!r} is not {self._allowed(at)}.")
        return fitted

    def fitted(self, parts: Floats) -> Floats:
        """For each number, the variable's own that it is but for rounding, or else NaN."""
        nearest = self.nearest(parts)
        is_near = abs(parts - nearest) <= _ROUNDING * (abs(nearest) + 1e4 * self.step)
        return np.where(is_near, nearest, np.nan)

    @property
    def element_names(self) -> list[str]:
        """Of each of its numbers, such as span or width[2]."""
        return [f"{self.name}[{k}]" for k in range(self.size)] if self.size else [self.name]

    def nearest(self, parts: Floats) -> Floats:
        if self.table is not None:
            return self.table[np.searchsorted((self.table[:-1] + self.table[1:]) / 2, parts)]
        return (np.rint(parts) if self.kind == "integer" else parts).clip(self.lower, self.upper)

    def values(self, part: Floats) -> Any:
        """What the model gets for an array of this variable's numbers, of any shape."""
        if self.table is None:
            return part.astype(np.int64) if self.kind == "integer" else part.copy()
        if self.is_numeric:
            items = np.array(self.items).take(self.table.searchsorted(part), mode="clip")
            is_listed = items.astype(float).tobytes() == part.tobytes()
            return items if is_listed else part.copy()  # A part that is made to a tolerance is not.
        are_alike = len(set(map(type, self.items))) == 1
        fit_an_array = are_alike and isinstance(self.items[0], str | int | float)
        items = np.array(self.items) if fit_an_array else np.fromiter(self.items, object)
        return items[self.places(part)]

    def places(self, part: Floats) -> np.ndarray:
        assert self.table is not None
        return np.searchsorted(self.table, part)

    @cached_property
    def is_numeric(self) -> bool:
        return self.kind != "choice" and all(map(_is_number, self.items))

    def place(self, value: Any) -> int:
        """In its list. Python takes 0 for False, so of equal items the one of the same type counts."""
        wanted = value.item() if isinstance(value, np.generic) else value
        if self.is_numeric and _is_number(wanted):
            wanted = float(self.fitted(wanted))
        items = () if isinstance(wanted, np.ndarray) else self.items
        places = [place for place, item in enumerate(items) if item == wanted]
        if not places:
            raise InputError(f"{value!r} is not one of {reprlib.repr(list(self.items))}.")
        return max(places, key=lambda place: type(items[place]) is type(wanted))

    def _allowed(self, at: Any) -> str:
        if self.table is not None:
            return f"one of {reprlib.repr(self.table.tolist())}"
        within = f"within [{self.lower[at]:g}, {self.upper[at]:g}]"
        if self.step:
            return f"on a step of {self.step:g} {within}"
        return f"a whole number {within}" if self.kind == "integer" else within


@dataclass(frozen=True, eq=False)
class _Stepped(Variable):
    step: float = 1.0

    def nearest(self, parts: Floats) -> Floats:
        return Steps(self.lower, self.upper, np.full(len(self.lower), self.step)).nearest(parts)


def about(name: str, option: str | None = None) -> Any:
    return introduced(f'variable "{name}": ', option)


def _declared(name: str, given: Any) -> Variable:
    if not isinstance(given, Mapping):
        raise InputError(f'describe it as in {{"lower": 0, "upper": 1}}, not as {reprlib.repr(given)}.')
    for key in given.keys() - set(_KEYS):
        raise InputError(unknown("key", key, _KEYS))
    given = {key: value for key, value in given.items() if value is not None}
    size = whole_number("size", given["size"], 1, MAX_DIMENSION) if "size" in given else None
    for key in ("values", "choices"):
        if key in given:
            for other in given.keys() - {key, "size", "start"}:
                raise InputError(f"{key} lists all that it can be, so it takes no {other}.")
            return _listed(name, "catalogue" if key == "values" else "choice", given[key], size)
    return _ranged(name, given, size)


def _listed(name: str, kind: str, given: Any, size: int | None) -> Variable:
    is_ordered = np.iterable(given) and not isinstance(given, str | Mapping | set | frozenset)
    items = [item.item() if isinstance(item, np.generic) else item for item in given] if is_ordered else []
    if not items:
        raise InputError(f"its values must be a list that is not empty, not {reprlib.repr(given)}.")
    if kind == "catalogue" and all(map(_is_number, items)):
        items.sort(key=lambda item: number("each value", item))
        table = np.array(items, float)
    else:
        table = np.arange(len(items), dtype=float)
    if len(set(map(repr, items))) < len(items) or len(set(table)) < len(items):
        raise InputError(f"{next(item for item in items if items.count(item) > 1)!r} is listed twice.")
    lower, upper = (np.full(size or 1, end) for end in table[[0, -1]])
    return Variable(name, kind, size, lower, upper, items=tuple(items), table=table)


def _ranged(name: str, given: Mapping[str, Any], size: int | None) -> Variable:
    for key in ("lower", "upper"):
        if key not in given:
            raise InputError(f"{key} is missing. Give lower and upper, or values, or choices.")
    is_array = size or np.iterable(given["lower"]) or np.iterable(given["upper"])
    lower, upper = read_box(given["lower"], given["upper"], size if is_array else 1)
    size = len(lower) if is_array else None
    is_log = choice("scale", given.get("scale", "linear"), ("linear", "log")) == "log"
    if is_log and lower.min() <= 0:
        raise InputError(f"a logarithmic scale needs bounds above 0, but lower is {lower.min():g}.")
    kind = "real"
    if flag("integer", given.get("integer", False)):
        kind = "integer"
        lower, upper = whole_bounds(lower, upper)
    if "step" not in given:
        return Variable(name, kind, size, lower, upper, is_log)
    step = _step(given["step"], kind, lower, upper)
    variable = _Stepped(name, "stepped" if kind == "real" else kind, size, lower, upper, is_log, step=step)
    return replace(variable, upper=variable.nearest(upper))


def _step(given: Any, kind: str, lower: Floats, upper: Floats) -> float:
    step = number("step", given)
    least = max(1e-100, np.abs([lower, upper]).max() / _MOST_STEPS)
    if step < least:
        raise InputError(f"step must be at least {least:.3g} with these bounds, not {step:g}.")
    if kind == "integer" and step % 1:
        raise InputError(f"the step of a whole number must be whole too, not {step:g}.")
    if 0 < (upper - lower).max() < step * (1 - 1e-9):
        raise InputError(f"a step of {step:g} is longer than the whole range.")
    return step


def whole_bounds(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    low, high = np.ceil(lower), np.floor(upper)
    wrong = low > high
    if wrong.any():
        raise InputError(f"no whole number lies from {lower[wrong][0]:g} to {upper[wrong][0]:g}.", "integer")
    if (np.maximum(-low, high) > _LARGEST_WHOLE).any():
        raise InputError(f"whole numbers must be within ±{_LARGEST_WHOLE:,}.", "integer")
    return low, high


def _is_number(item: Any) -> bool:
    return isinstance(item, numbers.Real) and not isinstance(item, bool)
