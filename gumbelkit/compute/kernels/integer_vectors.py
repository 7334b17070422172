"""Vectors of saturating integers for numba, as wide as the machine's registers, one subject to a lane.

A vector's element type is that of the array it was loaded from. The least integer stands for a score of 0, so
saturation is Smith–Waterman's floor, and a lane of 8 bits holds scores up to 255. A *bundle* is a tuple of
vectors, one for each gap piece.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from gumbelkit.compute.kernels.emitting import bytes_looked_up, call, items_of, repeated, shuffled
from gumbelkit.compute.kernels.level import LEVEL, NATIVE, V4

REGISTER_BYTES = 64 if LEVEL == V4 else 32
PERMUTED_LETTERS = 32
"""The most letters for which one row of 8-bit scores can be looked up inside registers."""
_INT, _LONG = ir.IntType(32), ir.IntType(64)

Vector = Any
Bundle = Any


class _VectorType(types.Type):
    def __init__(self, element: Any) -> None:
        self.lowered = ir.VectorType(ir.IntType(element.bitwidth), 8 * REGISTER_BYTES // element.bitwidth)
        super().__init__(name=f"Lanes({element})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.lowered)


def _lanewise(builder: Any, operation: str, left: Any, right: Any) -> Any:
    return call(builder, f"llvm.{operation}.v{left.type.count}{left.type.element}", left.type, left, right)


def _like(vector: Any, shape: Any) -> Any:
    return types.UniTuple(vector, len(shape)) if isinstance(shape, types.BaseTuple) else vector


def _packed(context: Any, builder: Any, kind: Any, make: Any) -> Any:
    """`make(0)` for a vector, and `make(0), make(1), …` for a bundle."""
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [make(step) for step in range(len(kind))])
    return make(0)


def _element(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    """The address of the first element of array[row]."""
    parts = context.make_array(kind)(context, builder, array)
    for extent in items_of(builder, parts.shape)[1:]:
        row = builder.mul(row, extent)
    return builder.gep(parts.data, [row])


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VectorType(kind.dtype).lowered.as_pointer()), [row])


@intrinsic
def zeros(_: Any, array: Any, like: Any) -> Any:
    """Scores of 0 in the array's type: one vector, or a bundle as long as `like`."""
    vector = _VectorType(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _packed(context, builder, signature.return_type, lambda _: vector.lowered(array.dtype.minval))

    return _like(vector, like)(array, like), generate


@intrinsic
def load(_: Any, array: Any, row: Any, like: Any) -> Any:
    """array[row], whose other axis is the lanes; for a tuple `like`, that many consecutive rows."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, array, *arguments[:2])
        return _packed(
            context,
            builder,
            signature.return_type,
            lambda step: builder.load(builder.gep(first, [_INT(step)]), align=1),
        )

    return _like(_VectorType(array.dtype), like)(array, types.intp, like), generate


@intrinsic
def store(_: Any, array: Any, row: Any, bundle: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, array, *arguments[:2])
        for step, vector in enumerate(items_of(builder, arguments[2])):
            builder.store(vector, builder.gep(first, [_INT(step)]), align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, bundle), generate


@intrinsic
def plus(_: Any, left: Any, right: Any) -> Any:
    return left(left, right), lambda _c, builder, _s, values: _lanewise(builder, "sadd.sat", *values)


@intrinsic
def greatest(_: Any, bundle: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        top, *others = items_of(builder, arguments[0])
        for other in others:
            top = _lanewise(builder, "smax", top, other)
        return top

    return bundle[0](bundle), generate


@intrinsic
def lowered(_: Any, scores: Any, costs: Any) -> Any:
    """A bundle less a tuple of costs, piece by piece. One vector stands for a bundle of copies."""
    vector = scores[0] if isinstance(scores, types.BaseTuple) else scores

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def less(step: int) -> Any:
            score = arguments[0] if scores is vector else builder.extract_value(arguments[0], step)
            cost = repeated(builder, builder.extract_value(arguments[1], step), vector.lowered.count)
            return _lanewise(builder, "ssub.sat", score, cost)

        return _packed(context, builder, signature.return_type, less)

    return _like(vector, costs)(scores, costs), generate


@intrinsic
def maximum(_: Any, left: Any, right: Any) -> Any:
    """Of two bundles, piece by piece."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def higher(step: int) -> Any:
            return _lanewise(builder, "smax", *(builder.extract_value(each, step) for each in arguments))

        return _packed(context, builder, left, higher)

    return left(left, right), generate


@intrinsic
def where_letter(_: Any, letters: Any, position: Any, letter: Any, chosen: Any, otherwise: Any) -> Any:
    """The bundle `chosen` in the lanes where letters[position, lane] is `letter`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.VectorType(ir.IntType(letters.dtype.bitwidth), chosen[0].lowered.count)
        own = builder.load(
            builder.bitcast(_element(context, builder, letters, *arguments[:2]), kind.as_pointer()), align=1
        )
        equal = builder.icmp_unsigned(
            "==", own, repeated(builder, builder.trunc(arguments[2], kind.element), kind.count)
        )

        def choice(step: int) -> Any:
            return builder.select(equal, *(builder.extract_value(each, step) for each in arguments[3:]))

        return _packed(context, builder, chosen, choice)

    return chosen(letters, types.intp, types.intp, chosen, otherwise), generate


@intrinsic
def reaching(_: Any, scores: Any, thresholds: Any) -> Any:
    """An integer with one bit set for each lane whose score is at least its threshold."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        holds = builder.icmp_signed(">=", *arguments)
        return builder.zext(builder.bitcast(holds, ir.IntType(scores.lowered.count)), _LONG)

    return types.uint64(scores, thresholds), generate


@intrinsic
def lowest_lane(_: Any, bits: Any) -> Any:
    return types.int64(types.uint64), lambda _c, builder, _s, values: builder.cttz(values[0], ir.IntType(1)(1))


def _permuted(builder: Any, scores: Any, letters: Any, kind: Any) -> Any:
    letters = builder.load(builder.bitcast(letters, kind.as_pointer()), align=1)
    halves = builder.bitcast(scores, ir.VectorType(kind.element, 16).as_pointer())
    sixteens = (builder.load(builder.gep(halves, [_INT(half)]), align=1) for half in range(2))
    low, high = (shuffled(builder, each, each, (lane % 16 for lane in range(kind.count))) for each in sixteens)
    return bytes_looked_up(builder, low, high, letters)


def _gathered(builder: Any, scores: Any, letters: Any, kind: Any) -> Any:
    found = kind(ir.Undefined)
    for lane in range(kind.count):
        letter = builder.zext(builder.load(builder.gep(letters, [_INT(lane)])), _LONG)
        found = builder.insert_element(found, builder.load(builder.gep(scores, [letter])), _INT(lane))
    return found


@intrinsic
def look_up(_: Any, like: Any, table: Any, row: Any, letters: Any, position: Any) -> Any:
    """table[row, letters[position, lane]] in each lane, in the type of the array `like`.

    An 8-bit table has `PERMUTED_LETTERS` columns. With it a whole register of letters is read, even for wider lanes.
    """
    vector, held = _VectorType(like.dtype).lowered, _VectorType(table.dtype).lowered

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        scores, own = (
            _element(context, builder, table, *arguments[1:3]),
            _element(context, builder, letters, *arguments[3:]),
        )
        if LEVEL != NATIVE and table.dtype.bitwidth == letters.dtype.bitwidth == 8:
            found = _permuted(builder, scores, own, held)
            found = builder.shuffle_vector(found, found, ir.VectorType(_INT, vector.count)(list(range(vector.count))))
        else:
            found = _gathered(builder, scores, own, ir.VectorType(held.element, vector.count))
        return found if held == vector else builder.sext(found, vector)

    return _VectorType(like.dtype)(like, table, types.intp, letters, types.intp), generate
