"""The CEC2010 LSGO suite (Tang, Li, Suganthan, Yang and Weise), generated from its seeds."""

import hashlib
import math

import numpy as np

from lsgo._arrays import Floats, Indices
from lsgo._errors import InputError
from lsgo._problems.java_random import JavaRandom
from lsgo._problems.terms import HALF_WIDTHS, Base, Term

GROUP_SIZE = 50
_BASES = (Base.ELLIPTIC, Base.RASTRIGIN, Base.ACKLEY, Base.SCHWEFEL, Base.ROSENBROCK)
_ROTATED = _BASES[:3]
_NO_GROUPS, _ONE_GROUP = "no groups", "one group"
_HALF_IN_GROUPS, _ALL_IN_GROUPS = "half in groups", "all in groups"
_NUMBERS = {
    _NO_GROUPS: (1, 2, 3, 19, 20),
    _ONE_GROUP: (4, 5, 6, 7, 8),
    _HALF_IN_GROUPS: (9, 10, 11, 12, 13),
    _ALL_IN_GROUPS: (14, 15, 16, 17, 18),
}
FUNCTIONS = {
    number: (base, shape) for shape, row in _NUMBERS.items() for number, base in zip(row, _BASES, strict=True)
}


def group_count(number: int, dimension: int) -> int:
    """How many groups the function has. Variables that do not fill a group join the rest."""
    base, shape = FUNCTIONS[number]
    step = 2 * GROUP_SIZE if shape == _HALF_IN_GROUPS else GROUP_SIZE
    least = step
    if shape == _NO_GROUPS:
        least = 2 if base is Base.ROSENBROCK else 1
    if dimension < least:
        raise InputError(f"cec2010/f{number} needs at least {least} variables, not {dimension}.", "dimension")
    return {_NO_GROUPS: 0, _ONE_GROUP: 1}.get(shape, dimension // step)


def terms(number: int, dimension: int, instance: int) -> list[Term]:
    base, shape = FUNCTIONS[number]
    grouped = group_count(number, dimension) * GROUP_SIZE
    random = JavaRandom(_seed(number, instance))
    # Rosenbrock's optimum lies at shift + 1, which must be in the box too.
    shift = _shift(random, dimension, -HALF_WIDTHS[base], HALF_WIDTHS[base] - (base is Base.ROSENBROCK))
    if not grouped:
        return [Term(base, np.arange(dimension), shift)]

    order = _permutation(random, dimension)
    rotation = _rotation(random) if base in _ROTATED else None
    weight = 1e6 if shape == _ONE_GROUP else 1.0
    groups, rest = order[:grouped].reshape(-1, GROUP_SIZE), order[grouped:]
    found = [Term(base, group, shift[group], rotation, weight) for group in groups]
    if len(rest):
        found.append(Term(base if base in _ROTATED else Base.SPHERE, rest, shift[rest]))
    return found


def _seed(number: int, instance: int) -> int:
    if instance == 0:
        return number
    return int.from_bytes(hashlib.sha256(f"cec2010/f{number}/{instance}".encode()).digest()[:6], "big")


def _shift(random: JavaRandom, dimension: int, lower: float, upper: float) -> Floats:
    draws: list[float] = []
    while len(draws) < dimension:
        draw = (lower + upper) / 2 + random.normal() * (upper - lower) / 2
        if lower <= draw <= upper:
            draws.append(draw)
    return np.array(draws[::-1])


def _permutation(random: JavaRandom, dimension: int) -> Indices:
    order = list(range(dimension))
    for _ in range(8 * dimension + 1):
        j = k = random.below(dimension)
        while k == j:
            k = random.below(dimension)
        order[j], order[k] = order[k], order[j]
    return np.array(order)


def _rotation(random: JavaRandom) -> Floats:
    """Gram-Schmidt on normal rows, last row first. Exact sums make it the same on every machine."""
    finished: list[Floats] = []
    for _ in range(GROUP_SIZE):
        row = np.array([random.normal() for _ in range(GROUP_SIZE)][::-1])
        for other in finished:
            row -= math.fsum(row * other) * other
        finished.append(row / math.sqrt(math.fsum(row * row)))
    return np.array(finished[::-1])
