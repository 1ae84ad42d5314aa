"""Teaches Numba three vector types and their operators. `lanes` holds the functions that kernels use.

LLVM maps a vector onto whatever the CPU has: one AVX-512 register, two of AVX2 or four of NEON.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8


class Vector(types.Type):
    def __init__(self, element: types.Type, machine_element: ir.Type) -> None:
        super().__init__(f"Vector[{element}]")
        self.element = element
        self.machine = ir.VectorType(machine_element, WIDTH)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.machine)


FLOATS = Vector(types.float64, ir.DoubleType())
BITS = Vector(types.uint64, ir.IntType(64))
FLAGS = Vector(types.boolean, ir.IntType(1))


def shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), picks))


def broadcast(context: Any, builder: Any, value: Any, kind: types.Type, vector: Vector) -> Any:
    """A vector as it is, or a number in every lane."""
    if isinstance(kind, Vector):
        return value
    empty = ir.Constant(vector.machine, ir.Undefined)
    number = context.cast(builder, value, kind, vector.element)
    return shuffle(builder, builder.insert_element(empty, number, ir.IntType(32)(0)), empty, [0] * WIDTH)


def as_vectors(context: Any, builder: Any, signature: Any, values: Any, vector: Vector = FLOATS) -> list[Any]:
    """The arguments of a call, with each number put in every lane."""
    return [broadcast(context, builder, *each, vector) for each in zip(values, signature.args, strict=True)]


def _define(
    operation: Any, instructions: dict[Vector, Callable[..., Any]], result: Vector | None = None
) -> None:
    """Give `operation` a meaning for two vectors, or for a vector and a number."""

    def operands(*kinds: types.Type) -> Any:
        return next((kind for kind in kinds if isinstance(kind, Vector) and kind in instructions), None)

    @type_callable(operation)
    def _type(context: Any) -> Any:
        return lambda left, right: operands(left, right) and (result or operands(left, right))

    @lower_builtin(operation, Vector, Vector)
    @lower_builtin(operation, Vector, types.Number)
    @lower_builtin(operation, types.Number, Vector)
    def _lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = operands(*signature.args)
        return instructions[vector](builder, *as_vectors(context, builder, signature, values, vector))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


_emit = ir.IRBuilder
_define(operator.add, {FLOATS: _emit.fadd, BITS: _emit.add})
_define(operator.iadd, {FLOATS: _emit.fadd, BITS: _emit.add})
_define(operator.sub, {FLOATS: _emit.fsub})
_define(operator.mul, {FLOATS: _emit.fmul, BITS: _emit.mul})
_define(operator.truediv, {FLOATS: _emit.fdiv})
_define(operator.and_, {BITS: _emit.and_, FLAGS: _emit.and_})
_define(operator.or_, {BITS: _emit.or_, FLAGS: _emit.or_})
_define(operator.xor, {BITS: _emit.xor})
_define(operator.lshift, {BITS: _emit.shl})
_define(operator.rshift, {BITS: _emit.lshr})
_define(
    operator.lt,
    {FLOATS: _comparison("<"), BITS: lambda builder, *pair: builder.icmp_signed("<", *pair)},
    FLAGS,
)
_define(operator.gt, {FLOATS: _comparison(">")}, FLAGS)
_define(operator.eq, {FLOATS: _comparison("==")}, FLAGS)
