"""Eight doubles handled as one value, for use inside kernels.

Our inner loops are short (50 variables) and hold sines, sums and random numbers, which the compiler's own
vectoriser handles badly or only by reordering sums. Written on `Lanes` they are always vector code, and still
read like the scalar formula.

Memory is addressed by flat index into a C-contiguous array, with no bounds check.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from lsgo._native import inline
from lsgo._native.vector_types import BITS, FLAGS, FLOATS, WIDTH, Vector, as_vectors, broadcast, shuffle

Lanes = Any  # one of the vector types, which exist only in compiled code

intrinsic: Any = extending.intrinsic  # its type hints count `typing`, which callers do not pass

_INDEX = ir.IntType(64)
_ALIGNMENT = ir.IntType(32)(8)


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


def _llvm_function(name: str) -> Callable[..., Any]:
    return lambda context, builder, *call: _call(
        builder, f"llvm.{name}.v{WIDTH}f64", FLOATS.machine, as_vectors(context, builder, *call)
    )


def _elementwise(name: str) -> Any:
    return intrinsic(lambda typing, x: (FLOATS(x), _llvm_function(name)))


def _reinterpretation(target: Vector) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], target.machine)

    return intrinsic(lambda typing, x: (target(x), emit))


def _counting(vector: Vector) -> Any:
    return intrinsic(lambda typing: (vector(), lambda *_: ir.Constant(vector.machine, list(range(WIDTH)))))


sqrt = _elementwise("sqrt")
absolute = _elementwise("fabs")
rint = _elementwise("rint")
floor = _elementwise("floor")
to_bits = _reinterpretation(BITS)
from_bits = _reinterpretation(FLOATS)
lane_numbers = _counting(FLOATS)  # 0.0, 1.0, ... 7.0
lane_bits = _counting(BITS)  # 0, 1, ... 7


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return FLOATS(number), lambda *call: as_vectors(*call)[0]


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, as one instruction where the CPU has it."""
    return FLOATS(a, b, c), _llvm_function("fmuladd")


@intrinsic
def where(typing: Any, flags: Any, chosen: Any, otherwise: Any) -> Any:
    return FLOATS(FLAGS, chosen, otherwise), lambda context, builder, *call: builder.select(
        *as_vectors(context, builder, *call)
    )


@inline
def clamp(x: Lanes, lower: Lanes, upper: Lanes) -> Lanes:
    """NaN becomes `lower`."""
    return where(x > lower, where(x < upper, x, upper), lower)


@intrinsic
def lane_total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes, added in pairs of neighbours."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = [builder.extract_element(values[0], _INDEX(lane)) for lane in range(WIDTH)]
        while len(sums) > 1:
            sums = [builder.fadd(*pair) for pair in zip(sums[::2], sums[1::2], strict=True)]
        return sums[0]

    return types.float64(FLOATS), emit


@intrinsic
def any_lane(typing: Any, flags: Any) -> Any:
    return types.boolean(FLAGS), lambda context, builder, signature, values: _call(
        builder, f"llvm.vector.reduce.or.v{WIDTH}i1", ir.IntType(1), list(values)
    )


@intrinsic
def transpose(typing: Any, rows: Any) -> Any:
    """Turn a tuple of eight rows into the tuple of their eight columns."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = cgutils.unpack_tuple(builder, values[0])
        half = WIDTH // 2
        low = [lane + side for lane in range(half) for side in (0, WIDTH)]
        high = [pick + half for pick in low]
        for _ in range(3):  # log2(WIDTH) perfect shuffles
            pairs = zip(vectors[:half], vectors[half:], strict=True)
            vectors = [shuffle(builder, *pair, picks) for pair in pairs for picks in (low, high)]
        return context.make_tuple(builder, signature.return_type, vectors)

    return rows(rows), emit


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), FLOATS.machine.as_pointer())


def _first_lanes(context: Any, builder: Any, count: Any) -> Any:
    counts = broadcast(context, builder, count, types.int64, BITS)
    return builder.icmp_signed("<", ir.Constant(BITS.machine, list(range(WIDTH))), counts)


def _all_or_some(builder: Any, count: Any) -> Any:
    """A branch, because a masked access is slow on some CPUs and only a row's last lanes need one."""
    return builder.if_else(builder.icmp_signed(">=", count, _INDEX(WIDTH)), likely=True)


@intrinsic
def load(typing: Any, array: Any, start: Any, count: Any) -> Any:
    """The `count` numbers from `start` on, at most eight; any lanes left over are 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        result = cgutils.alloca_once(builder, FLOATS.machine)
        with _all_or_some(builder, values[2]) as (all_, some):
            with all_:
                builder.store(builder.load(address, align=8), result)
            with some:
                mask = _first_lanes(context, builder, values[2])
                arguments = [address, _ALIGNMENT, mask, FLOATS.machine(None)]
                lanes = _call(builder, f"llvm.masked.load.v{WIDTH}f64.p0", FLOATS.machine, arguments)
                builder.store(lanes, result)
        return builder.load(result)

    return (FLOATS(array, types.int64, types.int64), emit) if _is_flat(array) else None


@intrinsic
def store(typing: Any, array: Any, start: Any, lanes: Any, count: Any) -> Any:
    """Write the first `count` lanes, at most eight, from `start` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values)
        with _all_or_some(builder, values[3]) as (all_, some):
            with all_:
                builder.store(values[2], address, align=8)
            with some:
                arguments = [values[2], address, _ALIGNMENT, _first_lanes(context, builder, values[3])]
                _call(builder, f"llvm.masked.store.v{WIDTH}f64.p0", ir.VoidType(), arguments)

    return (types.void(array, types.int64, FLOATS, types.int64), emit) if _is_flat(array) else None
