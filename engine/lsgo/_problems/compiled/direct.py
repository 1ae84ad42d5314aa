"""The simplest restriction: candidates whose numbers are, one for one, slots of a single plain term.

They are read where they lie, which halves the cost of `restriction` for long rows.
"""

import numpy as np

from lsgo._arrays import Floats, Indices
from lsgo._native import inline, kernel
from lsgo._native.lanes import WIDTH, Lanes, load, splat, store
from lsgo._native.memory import aligned, load_columns
from lsgo._problems.compiled.point import FIRST, SECOND, PointEvaluator
from lsgo._problems.compiled.shares import ACKLEY, ELLIPTIC, RASTRIGIN, ROSENBROCK, SCHWEFEL, finish, share
from lsgo._problems.compiled.table import FACTOR, SHIFT, UNROTATED, Structs, Table


def direct_slots(table: Table, variables: Indices) -> Indices | None:
    """Each variable's slot, if they suit `DirectRestriction`."""
    slots = table.slot_of[variables]
    term = table.terms[table.term_of[slots[0]]]
    plain = term["rotation"] == UNROTATED and not term["transform"] and term["base"] != SCHWEFEL
    if table.overlaps or not plain or not term["start"] <= slots.min() <= slots.max() < term["stop"]:
        return None
    if term["base"] == ROSENBROCK and not np.array_equal(slots, np.arange(term["start"], term["stop"])):
        return None
    return slots


class DirectRestriction:
    def __init__(self, table: Table, context: Floats, slots: Indices) -> None:
        base = PointEvaluator.at(table, context)
        index = table.term_of[slots[0]]
        self._term = term = table.terms[index : index + 1].copy()
        base.parts[index] = base.breakdown[FIRST, slots] = base.breakdown[SECOND, slots] = 0.0
        self._untouched = float(base.parts[: len(table.terms)].sum())
        term["fixed"] = base.breakdown[FIRST : SECOND + 1, term["start"][0] : term["stop"][0]].sum(axis=1)
        self._constants = aligned(len(table.constants), (len(slots) // WIDTH + 2) * WIDTH)
        self._constants[:, : len(slots)] = table.constants[:, slots]
        self._sums = aligned(2 * WIDTH, WIDTH)

    def evaluate(self, candidates: Floats) -> Floats:
        values = np.empty(len(candidates))
        _evaluate(self._term, self._constants, self._untouched, candidates, self._sums, values)
        return values


@inline
def _share_at(
    base: int, candidates: Floats, start: int, k: int, left: int, shift: Floats, factors: Floats
) -> tuple[Lanes, Lanes]:
    """The shares of slots k and on, in the candidate at `start`, which has `left` numbers from there."""
    z = load(candidates, start + k, left) - load(shift, k, WIDTH)
    following = load(candidates, start + k + 1, left - 1) - load(shift, k + 1, WIDTH)
    return share(base, z, following, load(factors, k, WIDTH))


@inline
def _add_shares(
    base: int, constants: Floats, candidates: Floats, first: int, count: int, sums: Floats
) -> None:
    """Leave the lanes of `count` candidates' first sums in sums[:8], and of their second in sums[8:]."""
    size, shift, factors = candidates.shape[1], constants[SHIFT], constants[FACTOR]
    last = (size - 1) // WIDTH * WIDTH
    for row in range(count):
        at = (first + row) * size
        one = two = splat(0.0)
        for k in range(0, last, WIDTH):  # apart from the last step, so that it needs no masks
            a, b = _share_at(base, candidates, at, k, WIDTH + 1, shift, factors)
            one += a
            two += b
        a, b = _share_at(base, candidates, at, last, size - last, shift, factors)
        one += a
        two += b
        store(sums, row * WIDTH, one, WIDTH)
        store(sums, (WIDTH + row) * WIDTH, two, WIDTH)


@kernel
def _evaluate(
    terms: Structs, constants: Floats, untouched: float, candidates: Floats, sums: Floats, values: Floats
) -> None:
    """candidates (n, m) -> values (n,)."""
    term = terms[0]
    for first in range(0, len(candidates), WIDTH):
        count = min(WIDTH, len(candidates) - first)
        # Naming the base as a constant gives each its own loop, free of branches.
        if term.base == RASTRIGIN:
            _add_shares(int(RASTRIGIN), constants, candidates, first, count, sums)
        elif term.base == ACKLEY:
            _add_shares(int(ACKLEY), constants, candidates, first, count, sums)
        elif term.base == ROSENBROCK:
            _add_shares(int(ROSENBROCK), constants, candidates, first, count, sums)
        else:
            _add_shares(int(ELLIPTIC), constants, candidates, first, count, sums)
        one = two = splat(0.0)
        for lanes in load_columns(sums, WIDTH, 0, WIDTH, 0):
            one += lanes
        for lanes in load_columns(sums, WIDTH, WIDTH, 2 * WIDTH, 0):
            two += lanes
        store(values, first, finish(term, one + term.fixed[0], two + term.fixed[1]) + untouched, count)
