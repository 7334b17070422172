"""Vectors of 16 single-precision lanes for numba, one sample to a lane.

These are LLVM's own vectors, so each target splits them into the registers it has. Arithmetic works
between vectors and with plain numbers. A *bundle* is a tuple of vectors, one for each state or gap piece;
its length is part of its type, so loops over states unroll when a kernel is compiled.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gumbelkit.compute.kernels.emitting import items_of, repeated
from gumbelkit.compute.kernels.level import LEVEL, V4

LANES = 16
CAN_PERMUTE = LEVEL == V4

Vector = Any
"""16 numbers of type float32, one to a lane. The type exists only in compiled code."""
Bundle = Any
"""A tuple of vectors, such as one for each hidden state."""

_INT, _LONG = ir.IntType(32), ir.IntType(64)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_INT, LANES)
_FUSE = ("contract",)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _lower(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Numbers become vectors, tuples become lists, and arrays become numba's array structures."""
    if isinstance(kind, types.BaseTuple):
        items = items_of(builder, value)
        return [_lower(context, builder, *item) for item in zip(kind, items, strict=True)]
    if isinstance(kind, types.Number):
        return repeated(builder, context.cast(builder, value, kind, types.float32), LANES)
    return value


def _result(context: Any, builder: Any, signature: Any, value: Any) -> Any:
    return context.make_tuple(builder, signature.return_type, value) if isinstance(value, list) else value


def _like(shape: Any) -> Any:
    return types.Tuple([VECTOR] * len(shape)) if isinstance(shape, types.BaseTuple) else VECTOR


def _generator(build: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [_lower(context, builder, *item) for item in zip(signature.args, arguments, strict=True)]
        return _result(context, builder, signature, build(builder, *values))

    return generate


def _lanewise(build: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    """Extends an operation on two vectors to bundles. An empty right-hand bundle changes nothing."""

    def each(builder: Any, left: Any, right: Any) -> Any:
        if not isinstance(left, list):
            return build(builder, left, right)
        others = right if isinstance(right, list) else [right] * len(left)
        return [build(builder, *two) for two in zip(left, others, strict=True)] if others else left

    return _generator(each)


def _binary(build: Callable[[Any, Any, Any], Any]) -> Any:
    return intrinsic(lambda _, left, right: (_like(left)(left, right), _lanewise(build)))


def _add(builder: Any, left: Any, right: Any) -> Any:
    return builder.fadd(left, right, flags=_FUSE)


def _subtract(builder: Any, left: Any, right: Any) -> Any:
    return builder.fsub(left, right, flags=_FUSE)


def _multiply(builder: Any, left: Any, right: Any) -> Any:
    return builder.fmul(left, right, flags=_FUSE)


def _maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _define(symbol: Any, build: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(symbol)(lambda _: lambda left, right: VECTOR if VECTOR in (left, right) else None)
    for operands in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(symbol, *operands)(_generator(build))


def _comparison(relation: str) -> Callable[[Any, Any, Any], Any]:
    """A comparison gives 1 in the lanes where it holds, and 0 elsewhere."""
    return lambda builder, left, right: builder.uitofp(builder.fcmp_ordered(relation, left, right), _FLOATS)


_define(operator.add, _add)
_define(operator.sub, _subtract)
_define(operator.mul, _multiply)
_define(operator.truediv, lambda builder, left, right: builder.fdiv(left, right))
_define(operator.gt, _comparison(">"))
_define(operator.ge, _comparison(">="))

plus = _binary(_add)
minus = _binary(_subtract)
times = _binary(_multiply)
maximum = _binary(_maximum)


def _fold(builder: Any, build: Callable[[Any, Any, Any], Any], values: list[Any]) -> Any:
    folded = values[0]
    for value in values[1:]:
        folded = build(builder, folded, value)
    return folded


@intrinsic
def filled(_: Any, value: Any, like: Any) -> Any:
    """`value` in every lane, as one vector or as a bundle as long as `like`."""

    def build(builder: Any, vector: Any, shape: Any) -> Any:
        return [vector] * len(shape) if isinstance(shape, list) else vector

    return _like(like)(value, like), _generator(build)


@intrinsic
def last_of(_: Any, bundle: Any, like: Any) -> Any:
    """The last vectors of a bundle, as many as `like` is long."""
    return _like(like)(bundle, like), _generator(lambda _, values, shape: values[len(values) - len(shape) :])


@intrinsic
def total(_: Any, bundle: Any) -> Any:
    return VECTOR(bundle), _generator(lambda builder, values: _fold(builder, _add, values))


@intrinsic
def greatest(_: Any, bundle: Any) -> Any:
    return VECTOR(bundle), _generator(lambda builder, values: _fold(builder, _maximum, values))


@intrinsic
def lane_sum(_: Any, vector: Any) -> Any:
    """The sum of the lanes, added in the same order on every target."""

    def build(builder: Any, values: Any) -> Any:
        for count in (8, 4, 2, 1):
            indices = ir.VectorType(_INT, count)
            low, high = (indices(list(range(first, first + count))) for first in (0, count))
            values = builder.fadd(*(builder.shuffle_vector(values, values, half) for half in (low, high)))
        return builder.extract_element(values, _INT(0))

    return types.float32(vector), _generator(build)


def _products(context: Any, builder: Any, kind: Any, matrix: Any, bundle: Any) -> list[list[Any]]:
    """Each row's terms of a matrix times a bundle."""
    values, terms = items_of(builder, bundle), []
    for row in items_of(builder, matrix):
        data = context.make_array(kind[0])(context, builder, row).data
        numbers = (repeated(builder, builder.load(builder.gep(data, [_INT(at)])), LANES) for at in range(len(values)))
        terms.append([_multiply(builder, *two) for two in zip(numbers, values, strict=True)])
    return terms


@intrinsic
def mix(_: Any, matrix: Any, bundle: Any) -> Any:
    """A matrix, as a tuple of rows, times a bundle. Terms are added from the first to the last.

    The rows are arrays, read afresh at each use. Plain numbers would be widened once, and then be spilled as vectors.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = [_fold(builder, _add, terms) for terms in _products(context, builder, matrix, *arguments)]
        return _result(context, builder, signature, sums)

    return _like(matrix)(matrix, bundle), generate


@intrinsic
def mix_onto(_: Any, first: Any, matrix: Any, bundle: Any) -> Any:
    """As `mix`, with a bundle that each sum starts from."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        starts, rows = items_of(builder, arguments[0]), _products(context, builder, matrix, *arguments[1:])
        sums = [_fold(builder, _add, [start, *terms]) for start, terms in zip(starts, rows, strict=True)]
        return _result(context, builder, signature, sums)

    return _like(matrix)(first, matrix, bundle), generate


@intrinsic
def where(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    def build(builder: Any, flags: Any, left: Any, right: Any) -> Any:
        return builder.select(builder.fcmp_ordered("!=", flags, _FLOATS(None)), left, right)

    return VECTOR(condition, chosen, otherwise), _generator(build)


@intrinsic
def lane_bits(_: Any, condition: Any) -> Any:
    """An integer with one bit set for each lane where `condition` holds."""

    def build(builder: Any, flags: Any) -> Any:
        holds = builder.fcmp_ordered("!=", flags, _FLOATS(None))
        return builder.zext(builder.bitcast(holds, ir.IntType(LANES)), _LONG)

    return types.int64(condition), _generator(build)


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, values: builder.cttz(values[0], ir.IntType(1)(1))


@intrinsic
def binary_exponent(_: Any, positive: Any) -> Any:
    """floor(log2(x))."""

    def build(builder: Any, values: Any) -> Any:
        biased = builder.lshr(builder.bitcast(values, _INTS), _INTS(23))
        return builder.sitofp(builder.sub(biased, _INTS(127)), _FLOATS)

    return VECTOR(positive), _generator(build)


@intrinsic
def binary_logarithm(_: Any, positive: Any) -> Any:
    """log2(x) for normal numbers, to within rounding."""

    def build(builder: Any, values: Any) -> Any:
        # The exponent is taken so that the rest lies between √½ and √2.
        bits = builder.bitcast(values, _INTS)
        exponent = builder.ashr(builder.sub(bits, _INTS(0x3F3504F3)), _INTS(23))
        rest = builder.bitcast(builder.sub(bits, builder.shl(exponent, _INTS(23))), _FLOATS)
        odd = builder.fdiv(builder.fsub(rest, _FLOATS(1.0)), builder.fadd(rest, _FLOATS(1.0)))
        square, series = builder.fmul(odd, odd), _FLOATS(2 / 7 / math.log(2))
        for power in (5, 3, 1):
            series = _add(builder, _multiply(builder, series, square), _FLOATS(2 / power / math.log(2)))
        return _add(builder, _multiply(builder, series, odd), builder.sitofp(exponent, _FLOATS))

    return VECTOR(positive), _generator(build)


@intrinsic
def power_of_two(_: Any, exponent: Any) -> Any:
    """2**x for x between −126 and 127: exact at whole numbers, and within 4e-6 between them. x may be a bundle."""

    def build(builder: Any, values: Any) -> Any:
        if isinstance(values, list):
            return [build(builder, each) for each in values]
        # Adding 1.5·2**23 leaves the nearest whole number in the low bits.
        rounder = _FLOATS(12582912.0)
        shifted = builder.fadd(values, rounder)
        fraction = builder.fsub(values, builder.fsub(shifted, rounder))
        series = _FLOATS(0.00958285)
        for coefficient in (0.05590642, 0.24024099, 0.69312419, 1.0):
            series = _add(builder, _multiply(builder, series, fraction), _FLOATS(coefficient))
        whole = builder.shl(builder.bitcast(shifted, _INTS), _INTS(23))
        return builder.bitcast(builder.add(builder.bitcast(series, _INTS), whole), _FLOATS)

    return _like(exponent)(exponent), _generator(build)


@intrinsic
def view(_: Any, flat: Any, shape: Any) -> Any:
    """The start of a flat array, in another shape."""
    kind = types.Array(flat.dtype, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(flat)(context, builder, arguments[0])
        extents = items_of(builder, arguments[1])
        strides = [source.itemsize]
        for extent in reversed(extents[1:]):
            strides.insert(0, builder.mul(strides[0], extent))
        result = context.make_array(kind)(context, builder)
        context.populate_array(
            result, data=source.data, shape=extents, strides=strides, itemsize=source.itemsize, meminfo=None
        )
        return result._getvalue()

    return kind(flat, types.UniTuple(types.intp, len(shape))), generate


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> list[Any]:
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, arguments[0])
    index = [
        context.cast(builder, value, value_kind, types.intp)
        for value, value_kind in zip(items_of(builder, arguments[1]), index_kind, strict=True)
    ]
    shape = items_of(builder, array.shape)
    offset = index[0]
    for extent, position in zip(shape[1:], index[1:], strict=False):
        offset = builder.add(builder.mul(offset, extent), position)
    vectors = builder.bitcast(array.data, _FLOATS.as_pointer())
    return [builder.gep(vectors, [builder.add(offset, offset.type(step))]) for step in range(count)]


@intrinsic
def load(_: Any, array: Any, index: Any, like: Any) -> Any:
    """array[index], whose last axis is the lanes; for a tuple `like`, that many consecutive vectors."""
    bundle = isinstance(like, types.BaseTuple)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments, len(like) if bundle else 1)
        values = [builder.load(address, align=4) for address in addresses]
        return _result(context, builder, signature, values if bundle else values[0])

    return _like(like)(array, index, like), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lowered = _lower(context, builder, signature.args[2], arguments[2])
        values = lowered if isinstance(lowered, list) else [lowered]
        addresses = _addresses(context, builder, signature, arguments, len(values))
        for vector, address in zip(values, addresses, strict=True):
            builder.store(vector, address, align=4)
        return context.get_dummy_value()

    return types.void(array, index, value), generate


@intrinsic
def as_offset(_: Any, offset: Any) -> Any:
    """A byte offset as it is stored among floats for `look_up`: the same bits, never used in arithmetic."""
    return types.float32(types.uint32), lambda _c, builder, _s, values: builder.bitcast(values[0], ir.FloatType())


@intrinsic
def offset_in(_: Any, number: Any) -> Any:
    """The inverse of `as_offset`."""
    return types.int32(types.float32), lambda _c, builder, _s, values: builder.bitcast(values[0], _INT)


@intrinsic
def look_up(_: Any, table: Any, first: Any, second: Any, like: Any) -> Any:
    """For each lane, as many consecutive numbers from `table` as `like` is long.

    They start at the sum of two offsets, from the rows of lanes `first` and `second`. Plain loads of two
    numbers at a time take under half the time of the gather instruction, and ask nothing of the target.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, *rows = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[:3], arguments, strict=False)
        )
        data = builder.bitcast(data, ir.IntType(8).as_pointer())
        rows = [builder.bitcast(row, _LONG.as_pointer()) for row in rows]
        offsets = []
        for two in range(LANES // 2):
            # One addition serves two lanes. Atomic loads keep LLVM from moving it to the busy vector unit.
            both = builder.add(*(builder.load_atomic(builder.gep(row, [_INT(two)]), "monotonic", 8) for row in rows))
            offsets += [builder.and_(both, _LONG(0xFFFFFFFF)), builder.lshr(both, _LONG(32))]
        values = []
        for step in range((len(like) + 1) // 2):
            entries = ir.VectorType(ir.DoubleType(), LANES)(ir.Undefined)
            for lane, offset in enumerate(offsets):
                address = builder.gep(data, [builder.add(offset, _LONG(8 * step))])
                entry = builder.load(builder.bitcast(address, ir.DoubleType().as_pointer()), align=4)
                entries = builder.insert_element(entries, entry, _INT(lane))
            flat = builder.bitcast(entries, ir.VectorType(ir.FloatType(), 2 * LANES))
            values += [builder.shuffle_vector(flat, flat, _INTS(list(range(half, 2 * LANES, 2)))) for half in (0, 1)]
        return _result(context, builder, signature, values[: len(like)])

    return _like(like)(table, first, second, like), generate


@intrinsic
def shifted_right(_: Any, codes: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        counts = repeated(builder, builder.trunc(arguments[1], _INT), LANES)
        return builder.bitcast(builder.lshr(builder.bitcast(arguments[0], _INTS), counts), _FLOATS)

    return VECTOR(codes, types.intp), generate


@intrinsic
def copy_number(_: Any, flat: Any, source: Any, target: Any) -> Any:
    """flat[target] = flat[source]. The load is atomic, or LLVM would turn a strided loop into slow scatters."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = builder.bitcast(context.make_array(flat)(context, builder, arguments[0]).data, _INT.as_pointer())
        value = builder.load_atomic(builder.gep(data, [arguments[1]]), "monotonic", 4)
        builder.store(value, builder.gep(data, [arguments[2]]))
        return context.get_dummy_value()

    return types.void(flat, types.intp, types.intp), generate
