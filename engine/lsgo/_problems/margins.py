"""How a design stands to each of its limits, and the words for that in every message and report."""

import math
from collections.abc import Iterable
from typing import TypedDict

NONE_FEASIBLE = "No feasible design was found."  # Stored warnings begin with it, so it must stay.
_MOST_NAMED = 10


class Margin(TypedDict):
    """One limit at one design. Stored trials hold these as JSON, so the keys must stay."""

    limit: str  # as the user wrote it
    value: float  # of the limited numbers, the one that is nearest to breaking it; NaN if there is none
    holds: bool
    margin: float  # how far that number may still move; below 0 if the limit is broken
    share: float  # the margin over the size of the bound


def state(margin: Margin) -> str:
    return "holds" if margin["holds"] else "BROKEN"


def described(margin: Margin) -> str:
    """One line, such as "area <= 4: holds, with a margin of 0.5, at 3.5"."""
    opening = f"{margin['limit']}: {state(margin)}"
    if math.isnan(margin["margin"]):
        return f"{opening}, since it has no value"
    link = ", with a margin of" if margin["holds"] else " by"
    return f"{opening}{link} {abs(margin['margin']):.6g}, at {margin['value']:.6g}"


def broken(margins: Iterable[Margin]) -> str:
    """The limits that do not hold, with their values, as in "area <= 4 (5)". It is empty if all hold."""
    names = [f"{each['limit']} ({_value(each)})" for each in margins if not each["holds"]]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"and {len(names) - _MOST_NAMED} more"]
    return ", ".join(names)


def _value(margin: Margin) -> str:
    return "no value" if math.isnan(margin["value"]) else f"{margin['value']:.6g}"
