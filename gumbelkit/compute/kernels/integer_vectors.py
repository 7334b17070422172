"""Vectors of saturating integers for numba, as wide as the machine's registers, one subject to a lane.

A vector's element type is that of the array it was loaded from. The least integer stands for a score of 0, so
saturation is Smith–Waterman's floor, and a lane of 8 bits holds scores up to 255. A *bundle* is a tuple of
vectors, one for each gap piece.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from gumbelkit.compute.kernels.jit import has_feature

REGISTER_BYTES = 64 if has_feature("avx512bw") else 32
PERMUTED_LETTERS = 32
"""The most letters for which one row of 8-bit scores can be looked up inside registers."""
_PERMUTE = {64: "llvm.x86.avx512.pshuf.b.512", 32: "llvm.x86.avx2.pshuf.b" if has_feature("avx2") else ""}[
    REGISTER_BYTES
]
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


def _call(builder: Any, name: str, left: Any, right: Any) -> Any:
    kind = ir.FunctionType(left.type, [left.type, right.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [left, right])


def _lanewise(builder: Any, operation: str, left: Any, right: Any) -> Any:
    return _call(builder, f"llvm.{operation}.v{left.type.count}{left.type.element}", left, right)


def _repeat(builder: Any, number: Any, kind: Any) -> Any:
    first = builder.insert_element(kind(ir.Undefined), number, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, kind.count)(None))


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
    for extent in cgutils.unpack_tuple(builder, parts.shape)[1:]:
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
        for step, vector in enumerate(cgutils.unpack_tuple(builder, arguments[2])):
            builder.store(vector, builder.gep(first, [_INT(step)]), align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, bundle), generate


@intrinsic
def plus(_: Any, left: Any, right: Any) -> Any:
    return left(left, right), lambda _c, builder, _s, values: _lanewise(builder, "sadd.sat", *values)


@intrinsic
def greatest(_: Any, bundle: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        top, *others = cgutils.unpack_tuple(builder, arguments[0])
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
            cost = _repeat(builder, builder.extract_value(arguments[1], step), vector.lowered)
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
        equal = builder.icmp_unsigned("==", own, _repeat(builder, builder.trunc(arguments[2], kind.element), kind))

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
    """A byte permute looks up 16 scores, and gives zero for an index whose top bit is set."""
    letters = builder.load(builder.bitcast(letters, kind.as_pointer()), align=1)
    halves = builder.bitcast(scores, ir.VectorType(kind.element, 16).as_pointer())
    repeated = ir.VectorType(_INT, kind.count)([lane % 16 for lane in range(kind.count)])
    found = []
    for half, shift in enumerate((0x70, -16)):
        sixteen = builder.load(builder.gep(halves, [_INT(half)]), align=1)
        indices = builder.add(letters, kind(shift))
        found.append(_call(builder, _PERMUTE, builder.shuffle_vector(sixteen, sixteen, repeated), indices))
    return builder.or_(*found)


def _gathered(builder: Any, scores: Any, letters: Any, kind: Any) -> Any:
    found = kind(ir.Undefined)
    for lane in range(kind.count):
        letter = builder.zext(builder.load(builder.gep(letters, [_INT(lane)])), _LONG)
        found = builder.insert_element(found, builder.load(builder.gep(scores, [letter])), _INT(lane))
    return found


@intrinsic
def look_up(_: Any, table: Any, row: Any, letters: Any, position: Any) -> Any:
    """table[row, letters[position, lane]] in each lane. An 8-bit table has `PERMUTED_LETTERS` columns."""
    vector = _VectorType(table.dtype)
    fetch = _permuted if _PERMUTE and table.dtype.bitwidth == letters.dtype.bitwidth == 8 else _gathered

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        scores = _element(context, builder, table, *arguments[:2])
        return fetch(builder, scores, _element(context, builder, letters, *arguments[2:]), vector.lowered)

    return vector(table, types.intp, letters, types.intp), generate
