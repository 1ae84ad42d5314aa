"""What one run of a model gives, by name, in a form that is quick to compare, to send and to store."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from lsgo._arrays import Floats, real_array
from lsgo._errors import InputError

_TEXT = 200  # characters that are kept
COMPLEX = "complex numbers"  # the text that stands for them


class Field(NamedTuple):
    name: str
    kind: str  # number, flag or text
    shape: tuple[int, ...] = ()
    text: str = ""


class Layout:
    """Where each output's numbers are. The evaluations of a model mostly share one, so ask `layout_of`."""

    def __init__(self, fields: tuple[Field, ...]) -> None:
        self.fields = {field.name: field for field in fields}
        self.size = 0
        if len(self.fields) < len(fields):
            raise InputError("two of the objective's outputs have the same name.")
        self.places: dict[str, np.ndarray] = {}
        self.parts: dict[str, slice] = {}  # the same places, in a row
        for name, kind, shape, _ in fields:
            if kind != "text":
                self.places[name] = np.arange(self.size, self.size + math.prod(shape)).reshape(shape)
                self.parts[name] = slice(self.size, self.size + math.prod(shape))
                self.size += math.prod(shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return layout_of, (tuple(self.fields.values()),)


@lru_cache(maxsize=256)
def layout_of(fields: tuple[Field, ...]) -> Layout:
    return Layout(fields)


class Outputs(NamedTuple):
    layout: Layout
    numbers: Floats

    @classmethod
    def of(cls, found: Mapping[Any, Any]) -> "Outputs":
        """None counts as missing. What is neither numbers nor text, such as a mesh, is left out."""
        singles, others, layout = _plan_for(tuple(found), tuple(map(type, found.values())))
        numbers = np.fromiter(compress(found.values(), singles), float)
        if not others:
            return cls(layout, numbers)
        fields = []
        parts = [numbers]
        for name, value in _flattened({name: found[name] for name in others}, ""):
            if isinstance(value, str):
                fields.append(Field(name, "text", text=value[:_TEXT]))
            elif (array := real_array(_without_none(value))) is not None:
                kind = "flag" if np.asarray(value).dtype == bool else "number"
                fields.append(Field(name, kind, array.shape))
                parts.append(array.ravel())
            elif _is_complex(value):
                fields.append(Field(name, "text", text=COMPLEX))
        return cls(_extended(layout, tuple(fields)), np.concatenate(parts))

    def as_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, kind, shape, text in self.layout.fields.values():
            if kind == "text":
                found[name] = text
            else:
                values = np.asarray(self.numbers[self.layout.places[name]], bool if kind == "flag" else float)
                found[name] = values if shape else values.item()
        return found


@lru_cache(maxsize=256)
def _plan_for(names: tuple[Any, ...], types: tuple[type, ...]) -> tuple[list[bool], list[Any], Layout]:
    """Which outputs are single numbers, the names of the others, and the layout of the former."""
    singles = [issubclass(each, float | int | np.floating | np.integer | np.bool_) for each in types]
    kinds = ["flag" if issubclass(each, bool | np.bool_) else "number" for each in types]
    fields = tuple(compress(map(Field, map(str, names), kinds), singles))
    others = [name for name, is_single in zip(names, singles, strict=True) if not is_single]
    return singles, others, layout_of(fields)


@lru_cache(maxsize=256)
def _extended(layout: Layout, fields: tuple[Field, ...]) -> Layout:
    return layout_of((*layout.fields.values(), *fields))


def _flattened(found: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in found.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif value is not None:
            yield f"{prefix}{name}", value


def _is_complex(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_is_complex, value))
    return isinstance(value, complex | np.generic | np.ndarray) and np.iscomplexobj(value)


def _without_none(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    return [math.nan if each is None else _without_none(each) for each in value]
