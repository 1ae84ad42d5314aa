"""A benchmark as a function of a few inputs, with eight candidates side by side in the lanes."""

import numpy as np

from lsgo._arrays import Flags, Floats, Indices
from lsgo._native import inline, kernel
from lsgo._native.lanes import WIDTH, fma, load, splat, store
from lsgo._native.memory import aligned, load_columns
from lsgo._problems.compiled.point import FIRST, LINEAR, SECOND, PointEvaluator
from lsgo._problems.compiled.shares import block_sums, finish
from lsgo._problems.compiled.table import FACTOR, ROTATION_STEP, SHIFT, UNROTATED, Structs, Table

# In an unrotated term, z[slot] = scale * inputs[input] + offset.
_SLOT = np.dtype([("input", np.int64), ("scale", np.float64), ("offset", np.float64)])
# In a rotated one, z[slot] = offset + sum over rows of (inputs[input] - origin) * matrix[start + slot].
_ROW = np.dtype([("input", np.int64), ("origin", np.float64), ("start", np.int64)])


class Restriction:
    """Variable j is `scale[j] * inputs[input_of[j]]`, or as in the context where `input_of[j]` is -1."""

    _rows: Structs  # each of the two class methods sets these in its own way
    _matrix: Floats

    def __init__(self, table: Table, context: Floats, input_of: Indices, scale: Floats) -> None:
        base = PointEvaluator.at(table, context)
        terms = table.terms
        inputs = input_of[table.variables]
        shift = table.constants[SHIFT]
        varies = inputs >= 0
        touched = np.logical_or.reduceat(varies, terms["start"])
        self._untouched = float(base.parts[: len(terms)][~touched].sum())

        changes = varies | (touched[table.term_of] & table.mixed)
        constants = table.constants.copy()
        needed = changes
        if table.chained.any():
            needed = _link_neighbours(changes, table.chained, constants[FACTOR])
        kept = np.flatnonzero(needed)
        self._constants = constants.take(kept, axis=1)

        self._slots = slots = np.empty(len(kept), _SLOT)
        slots["input"] = np.maximum(inputs[kept], 0)
        slots["scale"] = np.where(varies, scale[table.variables], 0.0)[kept]
        offsets = np.where(varies & ~table.rotated, -shift, base.breakdown[LINEAR, : len(inputs)])
        slots["offset"] = offsets[kept]

        self._sources = terms.compress(touched)
        self._terms = self._sources.copy()
        for edge in ("start", "stop"):
            self._terms[edge] = kept.searchsorted(self._sources[edge])
        kept_shares = np.where(changes, 0.0, base.breakdown[FIRST : SECOND + 1, : len(inputs)])
        self._terms["fixed"] = np.add.reduceat(kept_shares, terms["start"], axis=1).T[touched]

        longest = max(int(input_of.max()) + 1, int(terms["size"][touched].max()))
        self._blocks = aligned(3, (longest + WIDTH) * WIDTH)

    @classmethod
    def to_variables(cls, table: Table, context: Floats, variables: Indices) -> "Restriction":
        input_of = np.full(len(context), -1)
        input_of[variables] = np.arange(len(variables))
        self = cls(table, context, input_of, np.ones(len(context)))
        self._rows = np.empty(len(table.variables), _ROW)
        self._matrix = table.rotations
        _rows_of_variables(
            self._sources, table.variables, table.constants[SHIFT], table.rotations, context, input_of,
            self._terms, self._slots, self._rows,
        )  # fmt: skip
        return self

    @classmethod
    def to_multipliers(cls, table: Table, context: Floats, group_of: Indices) -> "Restriction":
        """z is linear in the multipliers, so the rows of one group's variables merge into one."""
        self = cls(table, context, group_of, context)
        rows: list[tuple[int, float, int]] = []
        matrices = [np.empty(0)]
        start = 0
        for term, source in zip(self._terms, self._sources, strict=True):
            if term["rotation"] == UNROTATED:
                continue
            own = table.variables[source["start"] : source["stop"]]
            groups = np.unique(group_of[own])
            size = len(own)
            rotation = table.rotations[term["rotation"] :][: size * size].reshape(size, size)
            matrices.append((groups[:, None] == group_of[own]) * context[own] @ rotation)
            term["first_row"] = len(rows)
            for group in groups.tolist():
                rows.append((group, 1.0, start))
                start += size
            term["last_row"] = len(rows)
        self._rows = np.array(rows, _ROW)
        self._matrix = np.concatenate(matrices, axis=None)
        return self

    def evaluate(self, candidates: Floats) -> Floats:
        values = np.empty(len(candidates))
        _evaluate(
            self._terms, self._slots, self._constants, self._rows, self._matrix, self._untouched,
            candidates, self._blocks, values,
        )  # fmt: skip
        return values


def _link_neighbours(changes: Flags, chained: Flags, factors: Floats) -> Flags:
    """Rosenbrock's share k reads slots k and k + 1. Mark the shares that change; return their slots."""
    linked = chained & (factors > 0)
    changes[:-1] |= linked[:-1] & changes[1:]
    factors[chained & ~changes] = 0.0
    needed = changes.copy()
    needed[1:] |= linked[:-1] & changes[:-1]
    return needed


@kernel
def _rows_of_variables(
    sources: Structs,
    variables: Indices,
    shift: Floats,
    rotations: Floats,
    context: Floats,
    input_of: Indices,
    terms: Structs,
    slots: Structs,
    rows: Structs,
) -> None:
    """Give each rotated term a row for each variable that varies, and an offset made of those that do not."""
    count = 0
    for index in range(len(terms)):
        term, source = terms[index], sources[index]
        if term.rotation == UNROTATED:
            continue
        own = slots[term.start : term.stop]
        for j in range(term.size):
            own[j].offset = 0.0
        term.first_row = count
        for k in range(term.size):
            variable, origin = variables[source.start + k], shift[source.start + k]
            start = term.rotation + k * term.size
            if input_of[variable] >= 0:
                rows[count].input, rows[count].origin, rows[count].start = input_of[variable], origin, start
                count += 1
            else:
                row = rotations[start:]
                for j in range(term.size):
                    own[j].offset += (context[variable] - origin) * row[j]
        term.last_row = count


@inline
def _gather(candidates: Floats, first: int, inputs: Floats) -> None:
    """Lay eight candidates out as inputs (m, 8). Past the end of the batch, the last one is repeated."""
    count, size = candidates.shape
    for k in range(0, size, WIDTH):
        for offset, column in enumerate(load_columns(candidates, size, first, count, k)):
            store(inputs, (k + offset) * WIDTH, column, WIDTH)


@inline
def _unrotated_z(slots: Structs, inputs: Floats, block: Floats) -> None:
    for j in range(len(slots)):
        slot = slots[j]
        store(block, j * WIDTH, load(inputs, slot.input * WIDTH, WIDTH) * slot.scale + slot.offset, WIDTH)


@inline
def _rotated_z(slots: Structs, rows: Structs, matrix: Floats, inputs: Floats, block: Floats) -> None:
    in_steps = len(slots) - len(slots) % ROTATION_STEP
    for j in range(0, in_steps, ROTATION_STEP):
        a, b, c = splat(slots[j].offset), splat(slots[j + 1].offset), splat(slots[j + 2].offset)
        d, e = splat(slots[j + 3].offset), splat(slots[j + 4].offset)
        for k in range(len(rows)):
            step = load(inputs, rows[k].input * WIDTH, WIDTH) - rows[k].origin
            at = np.uint64(rows[k].start + j)
            a = fma(step, matrix[at], a)
            b = fma(step, matrix[at + np.uint64(1)], b)
            c = fma(step, matrix[at + np.uint64(2)], c)
            d = fma(step, matrix[at + np.uint64(3)], d)
            e = fma(step, matrix[at + np.uint64(4)], e)
        for offset, z in enumerate((a, b, c, d, e)):
            store(block, (j + offset) * WIDTH, z, WIDTH)
    for j in range(in_steps, len(slots)):
        a = splat(slots[j].offset)
        for k in range(len(rows)):
            step = load(inputs, rows[k].input * WIDTH, WIDTH) - rows[k].origin
            a = fma(step, matrix[rows[k].start + j], a)
        store(block, j * WIDTH, a, WIDTH)


@kernel
def _evaluate(
    terms: Structs,
    slots: Structs,
    constants: Floats,
    rows: Structs,
    matrix: Floats,
    untouched: float,
    candidates: Floats,
    blocks: Floats,
    values: Floats,
) -> None:
    """candidates (n, m) -> values (n,)."""
    inputs, block, work = blocks[0], blocks[1], blocks[2]
    for first in range(0, len(candidates), WIDTH):
        _gather(candidates, first, inputs)
        total = splat(0.0)
        for index in range(len(terms)):
            term = terms[index]
            if term.rotation == UNROTATED:
                _unrotated_z(slots[term.start : term.stop], inputs, block)
            else:
                _rotated_z(
                    slots[term.start : term.stop], rows[term.first_row : term.last_row], matrix, inputs, block
                )
            one, two = block_sums(term, constants, block, work)
            total += finish(term, one + term.fixed[0], two + term.fixed[1])
        store(values, first, total + untouched, len(candidates) - first)
