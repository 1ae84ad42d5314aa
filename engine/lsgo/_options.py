"""Options: how a part declares them, and how given values are checked."""

import dataclasses
import math
import numbers
import reprlib
from typing import Any

import numpy as np

from lsgo._errors import InputError, unknown

MAX_BUDGET = 10**15  # traces hold evaluation counts as doubles
MAX_WORKERS = 10_000


def option(default: Any, meaning: str, **limits: Any) -> Any:
    """A dataclass field that users may set. Its type is the default's; `limits` go to that type's check."""
    return dataclasses.field(default=default, metadata={"meaning": meaning, "limits": limits})


def options_of(*parts: Any) -> dict[str, Any]:
    """The dataclass fields of these parts that are options, by name."""
    return {each.name: each for part in parts for each in dataclasses.fields(part) if each.metadata}


def settings_of(*parts: Any) -> dict[str, Any]:
    """The values of their options."""
    return {name: getattr(part, name) for part in parts for name in options_of(part)}


def configure(part: Any, given: dict[str, Any]) -> Any:
    """A copy of `part` with those of the `given` options that are its own."""
    checks: dict[type, Any] = {bool: flag, int: whole_number, float: number, str: choice}
    checked = {
        name: checks[type(field.default)](name, given[name], **field.metadata["limits"])
        for name, field in options_of(part).items()
        if name in given
    }
    return dataclasses.replace(part, **checked)


def refuse_unknown(given: dict[str, Any], known: list[str], owner: str) -> None:
    for name in given:
        if name not in known:
            raise InputError(unknown(f"{owner} option", name, known), name)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {reprlib.repr(value)}.", name)
    return bool(value)


def _is_finite(value: Any) -> bool:
    try:
        return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:  # a whole number too large for a double
        return False


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if not _is_finite(value):
        raise InputError(f"{name} must be a finite number, not {reprlib.repr(value)}.", name)
    if not least <= value <= most:
        limit = f"at least {least:,}" if value < least else f"at most {most:,}"
        raise InputError(f"{name} must be {limit}, not {value}.", name)
    return float(value)


def whole_number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> int:
    """Accepts 3e6 too."""
    if not number(name, value, least, most).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.", name)
    return int(value)


def choice(name: str, value: Any, among: Any, kind: str | None = None) -> str:
    """The name in `among` that `value` spells, whatever its letter case, hyphens or underscores."""
    for known in among:
        if isinstance(value, str) and _letters(value) == _letters(known):
            return str(known)
    raise InputError(unknown(kind or name, value, among), name)


def _letters(name: str) -> str:
    return "".join(letter for letter in name.lower() if letter not in "-_ ")
