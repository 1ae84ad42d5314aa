"""Copies of a design that are made only to within tolerances, and how they stand to its limits."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from lsgo._arrays import Floats
from lsgo._errors import InputError, unknown
from lsgo._problems.variables import Variables

ALL = "*"  # in place of a name: every number that need not be whole
_KEEP = 0.99  # the share of the copies for which a margin is meant


def read_tolerances(variables: Variables, point: Floats, given: Mapping[str, Any]) -> Floats:
    """How far each number of the point may be off. The entry for the fewest numbers counts."""
    is_number = np.concatenate([[each.is_numeric] * len(each.lower) for each in variables.each])
    places: dict[str, Any] = {name: [at] for at, name in enumerate(variables.element_names)} | variables.parts
    places.setdefault(ALL, is_number & (variables.kinds != "integer"))
    amounts = np.zeros(len(point))
    for name in given.keys() - places.keys():
        raise InputError(f"tolerances: {unknown('variable', name, variables.parts)}", "tolerances")
    for name in sorted(given, key=lambda name: (name != ALL, -amounts[places[name]].size)):
        if not is_number[places[name]].all():
            raise InputError(f'"{name}" is no number, so it can have no tolerance.', "tolerances")
        amounts[places[name]] = _amount(name, given[name], point[places[name]])
    if not amounts.any():
        raise InputError("with these tolerances, every copy would be the design itself.", "tolerances")
    return amounts


def _amount(name: str, tolerance: Any, numbers: Floats) -> Floats | float:
    text = re.sub(r"^\s*(±|\+/?-)", "", str(tolerance)).strip()
    with suppress(ValueError):
        amount = float(text.removesuffix("%"))
        if 0 <= amount < math.inf:
            return amount / 100 * abs(numbers) if text.endswith("%") else amount
    raise InputError(
        f'the tolerance of {name} must be a share like "1%", or an amount like 0.05, not {tolerance!r}.',
        "tolerances",
    )


def copies(
    variables: Variables, point: Floats, amounts: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """A Latin hypercube: each number falls once into each of `count` equal parts of its tolerance."""
    parts = rng.permuted(np.tile(np.arange(count), (len(point), 1)), axis=1).T
    shares = 2 * (parts + rng.random(parts.shape)) / count - 1
    is_whole = variables.kinds == "integer"
    reach = np.where(is_whole, np.floor(amounts) + 0.499, amounts)
    return point + np.where(is_whole, np.rint(shares * reach), shares * reach)


def margin(of_design: Floats, of_copies: Floats) -> float:
    """By how much to tighten a limit, from its excess at the design (rows,) and at the copies (n, rows).

    It is 0 if enough copies keep the limit as it is. If not, it is all by which they are worse than the
    design, since the next search will use up any slack.
    """
    worst = of_copies.max(axis=1, initial=-np.finfo(float).max)
    worst = worst[~np.isnan(worst)]
    if not len(worst):
        return math.nan
    bad = float(np.quantile(worst, _KEEP, method="higher"))
    return bad - min(0.0, float(of_design.max())) if bad > 0 else 0.0
