"""One whole point at a time, with its slots side by side in the lanes."""

import numpy as np

from lsgo._arrays import Floats, Indices
from lsgo._native import inline, kernel
from lsgo._native.lanes import WIDTH, fma, lane_total, load, splat, store
from lsgo._problems.compiled.shares import SCHWEFEL, distort, finish, share
from lsgo._problems.compiled.table import FACTOR, SHIFT, UNROTATED, Struct, Structs, Table

# The rows of a breakdown, which has a column for each slot: z before and after the transforms (for Schwefel,
# the running sum of that), the slot's two shares, and room to work in.
LINEAR, DISTORTED, FIRST, SECOND, _WORK = range(5)


class PointEvaluator:
    """Evaluates whole points, and keeps the last one's `breakdown` and the value of each term in `parts`."""

    def __init__(self, table: Table) -> None:
        self.arrays = table.terms, table.variables, table.constants, table.rotations
        # Kernels work on whole lanes, so rows are padded, and a term may overwrite the start of the next.
        self.breakdown = np.zeros((5, len(table.variables) + 2 * WIDTH))
        self.parts = np.empty(len(table.terms) + WIDTH)

    def evaluate(self, points: Floats) -> Floats:
        values = np.empty(len(points))
        _evaluate(*self.arrays, points, self.breakdown, self.parts, values)
        return values

    @classmethod
    def at(cls, table: Table, point: Floats) -> "PointEvaluator":
        evaluator = cls(table)
        evaluator.evaluate(point[None])
        return evaluator


@inline
def _rotate(shifted: Floats, size: int, rotations: Floats, matrix: int, z: Floats) -> None:
    """z = shifted @ matrix, in four independent sums so that none waits for the last."""
    for j in range(0, size, 4 * WIDTH):
        a = b = c = d = splat(0.0)
        for k in range(size):
            row, left = matrix + k * size + j, size - j
            a = fma(shifted[k], load(rotations, row, left), a)
            b = fma(shifted[k], load(rotations, row + WIDTH, left - WIDTH), b)
            c = fma(shifted[k], load(rotations, row + 2 * WIDTH, left - 2 * WIDTH), c)
            d = fma(shifted[k], load(rotations, row + 3 * WIDTH, left - 3 * WIDTH), d)
        for part, lanes in enumerate((a, b, c, d)):
            store(z, j + part * WIDTH, lanes, size - j - part * WIDTH)


@inline
def _sums(term: Struct, constants: Floats, breakdown: Floats) -> tuple[float, float]:
    """Fill in the term's part of the breakdown from its LINEAR row, and add up the shares."""
    z, work = breakdown[DISTORTED, term.start :], breakdown[_WORK]
    for k in range(0, term.size, WIDTH):
        store(z, k, load(breakdown[LINEAR], term.start + k, term.size - k), WIDTH)
    if term.transform:
        distort(term.transform, z, term.size, constants, term.start, False, work)
    if term.base == SCHWEFEL:
        running = 0.0
        for k in range(term.size):
            running += z[k]
            z[k] = running
    first = second = splat(0.0)
    for k in range(0, term.size, WIDTH):
        slot, left = term.start + k, term.size - k
        one, two = share(
            term.base, load(z, k, left), load(z, k + 1, left), load(constants[FACTOR], slot, left)
        )
        store(breakdown[FIRST], slot, one, WIDTH)
        store(breakdown[SECOND], slot, two, WIDTH)
        first += one
        second += two
    return lane_total(first), lane_total(second)


@kernel
def _evaluate(
    terms: Structs,
    variables: Indices,
    constants: Floats,
    rotations: Floats,
    points: Floats,
    breakdown: Floats,
    parts: Floats,
    values: Floats,
) -> None:
    """points (n, D) -> values (n,)."""
    for row in range(len(points)):
        total = 0.0
        for index in range(len(terms)):
            term = terms[index]
            z = breakdown[LINEAR, term.start :]
            own, shift = variables[term.start :], constants[SHIFT, term.start :]
            shifted = z if term.rotation == UNROTATED else breakdown[_WORK]
            for k in range(term.size):
                shifted[k] = points[row, np.uint64(own[k])] - shift[k]
            if term.rotation != UNROTATED:
                _rotate(shifted, term.size, rotations, term.rotation, z)
            first, second = _sums(term, constants, breakdown)
            store(parts, index, finish(term, splat(first), splat(second)), WIDTH)
            total += parts[index]
        values[row] = total
