"""Many points that each differ from the context in one variable."""

import numpy as np

from lsgo._arrays import Floats, Indices
from lsgo._native import inline, kernel
from lsgo._native.lanes import WIDTH, fma, load, splat, store
from lsgo._native.memory import load_columns
from lsgo._problems.compiled.point import DISTORTED, FIRST, LINEAR, SECOND, PointEvaluator
from lsgo._problems.compiled.shares import ACKLEY, ROSENBROCK, SCHWEFEL, block_sums, distort, finish, share
from lsgo._problems.compiled.table import FACTOR, SHIFT, UNROTATED, Struct, Structs, Table

# The workspace's rows: for each slot of one term, its moved z and the term's two sums with only it moved.
_MOVED, _FIRST, _SECOND, _WORK = range(4)


def probe(table: Table, context: Floats, variables: Indices, targets: Floats) -> Floats:
    """The value of `context` with each of `variables`, alone, moved to its target."""
    base = PointEvaluator.at(table, context)
    probe_of = np.full(len(context), -1)
    probe_of[variables] = np.arange(len(variables))
    moved = context.copy()
    moved[variables] = targets
    largest = table.largest + 2 * WIDTH
    values = np.zeros(len(variables))
    _probe(
        *base.arrays, base.breakdown, base.parts, context, moved, probe_of,
        np.zeros((4, largest)), np.empty((2, largest * WIDTH)), values,
    )  # fmt: skip
    return values


@inline
def _rotated(
    term: Struct, constants: Floats, rotations: Floats, z: Floats, space: Floats, blocks: Floats
) -> None:
    """Moving one variable adds a multiple of its row of the matrix to z. `space[_MOVED]` holds the steps."""
    steps, block, matrix = space[_MOVED], blocks[0], rotations[term.rotation :]
    for k in range(0, term.size, WIDTH):
        step = load(steps, k, term.size - k)
        for j in range(0, term.size, WIDTH):
            for offset, column in enumerate(load_columns(matrix, term.size, k, term.size, j)):
                store(block, (j + offset) * WIDTH, fma(step, column, z[j + offset]), WIDTH)
        first, second = block_sums(term, constants, block, blocks[1])
        store(space[_FIRST], k, first, WIDTH)
        store(space[_SECOND], k, second, WIDTH)


@inline
def _add_untouched(shares: Floats, size: int, reach: int, sums: Floats) -> None:
    """To sums[k] add the shares after k, and those before k - reach."""
    before = after = 0.0
    for k in range(1, size):
        before += shares[k - 1 - reach] if k > reach else 0.0
        after += shares[size - k]
        sums[k] += before
        sums[size - k - 1] += after


@inline
def _running_sums(size: int, running: Floats, shares: Floats, space: Floats) -> None:
    """Schwefel: moving one variable shifts every later running sum alike."""
    before = 0.0
    for k in range(size):
        step = space[_MOVED, k] + (running[k - 1] if k else 0.0) - running[k]
        squares = splat(0.0)
        for j in range(k, size - WIDTH + 1, WIDTH):
            later = load(running, j, WIDTH) + step
            squares = fma(later, later, squares)
        store(space[_WORK], 0, squares, WIDTH)
        total = before
        for lane in range(WIDTH):
            total += space[_WORK, lane]
        for j in range(size - (size - k) % WIDTH, size):
            total += (running[j] + step) ** 2
        space[_FIRST, k] = total
        before += shares[k]


@inline
def _unrotated(term: Struct, constants: Floats, breakdown: Floats, space: Floats) -> None:
    """Moving one variable changes its own share, and in Rosenbrock the one before it too."""
    size, z, moved = term.size, breakdown[DISTORTED, term.start :], space[_MOVED]
    if term.transform:
        distort(term.transform, moved, size, constants, term.start, False, space[_WORK])
    if term.base == SCHWEFEL:
        _running_sums(size, z, breakdown[FIRST, term.start :], space)
        return
    for k in range(0, size, WIDTH):
        factor = load(constants[FACTOR], term.start + k, size - k)
        first, second = share(term.base, load(moved, k, WIDTH), load(z, k + 1, WIDTH), factor)
        store(space[_FIRST], k, first, WIDTH)
        store(space[_SECOND], k, second, WIDTH)
    if term.base == ROSENBROCK:
        for k in range(1, size, WIDTH):
            link, _ = share(term.base, load(z, k - 1, WIDTH), load(moved, k, WIDTH), splat(1.0))
            store(space[_FIRST], k, load(space[_FIRST], k, WIDTH) + link, WIDTH)
    _add_untouched(breakdown[FIRST, term.start :], size, int(term.base == ROSENBROCK), space[_FIRST])
    if term.base == ACKLEY:
        _add_untouched(breakdown[SECOND, term.start :], size, 0, space[_SECOND])


@kernel
def _probe(
    terms: Structs,
    variables: Indices,
    constants: Floats,
    rotations: Floats,
    breakdown: Floats,
    parts: Floats,
    context: Floats,
    moved: Floats,
    probe_of: Indices,
    space: Floats,
    blocks: Floats,
    values: Floats,
) -> None:
    """Add each term to every probe's value: its `parts` entry, or a new value if the probe moves it."""
    for index in range(len(terms)):
        term = terms[index]
        own, touched = variables[term.start : term.stop], False
        for k in range(term.size):
            origin = constants[SHIFT, term.start + k] if term.rotation == UNROTATED else context[own[k]]
            space[_MOVED, k] = moved[own[k]] - origin
            touched |= probe_of[own[k]] >= 0
        if touched:
            if term.rotation == UNROTATED:
                _unrotated(term, constants, breakdown, space)
            else:
                _rotated(term, constants, rotations, breakdown[LINEAR, term.start :], space, blocks)
            for k in range(0, term.size, WIDTH):
                value = finish(term, load(space[_FIRST], k, WIDTH), load(space[_SECOND], k, WIDTH))
                store(space[_WORK], k, value, WIDTH)
        for k in range(term.size):
            if probe_of[own[k]] >= 0:
                space[_WORK, k] += values[probe_of[own[k]]]
        for k in range(len(values)):
            values[k] += parts[index]
        for k in range(term.size):
            if probe_of[own[k]] >= 0:
                values[probe_of[own[k]]] = space[_WORK, k]
