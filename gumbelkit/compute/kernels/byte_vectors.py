"""Look-ups of bytes for 16 lanes at once, on x86 with AVX2 or AVX-512. They travel in the vectors of `float_vectors`.

A *spread* is a bundle of four vectors that holds 16 bytes for each lane, in groups that a byte permute can serve.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gumbelkit.compute.kernels.float_vectors import LANES, VECTOR
from gumbelkit.compute.kernels.jit import has_feature

HAS_BYTE_PERMUTE = has_feature("avx2")
SPREAD_BYTES = 16

_BYTE, _INT, _LONG = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_INT, LANES)
_SPREAD = types.UniTuple(VECTOR, 4)
_PERMUTE, _PERMUTED_BYTES = ("avx512.pshuf.b.512", 64) if has_feature("avx512bw") else ("avx2.pshuf.b", 32)


def _shuffled(builder: Any, left: Any, right: Any, places: Any) -> Any:
    places = list(places)
    return builder.shuffle_vector(left, right, ir.VectorType(_INT, len(places))(places))


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        twos = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffled(builder, low, high, range(2 * low.type.count)) for low, high in twos]
    return parts[0]


def _in_parts(builder: Any, name: str, count: int, left: Any, right: Any) -> Any:
    """Calls an instruction that takes `count` elements at a time."""
    parts = []
    for first in range(0, left.type.count, count):
        given = [_shuffled(builder, each, each, range(first, first + count)) for each in (left, right)]
        kind = ir.FunctionType(given[0].type, [each.type for each in given])
        parts.append(builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.{name}"), given))
    return _joined(builder, parts)


@intrinsic
def spread(_: Any, array: Any, offsets: Any, first: Any) -> Any:
    """For each lane, the 16 bytes from offsets[lane] + first in the array's memory. `offsets` holds int64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, starts = (context.make_array(signature.args[at])(context, builder, arguments[at]).data for at in (0, 1))
        data, kind = builder.gep(data, [arguments[2]]), ir.VectorType(ir.FloatType(), 4).as_pointer()
        addresses = (builder.gep(data, [builder.load(builder.gep(starts, [_INT(lane)]))]) for lane in range(LANES))
        groups = [builder.load(builder.bitcast(address, kind), align=1) for address in addresses]
        return context.make_tuple(builder, _SPREAD, [_joined(builder, groups[part::4]) for part in range(4)])

    return _SPREAD(array, offsets, types.intp), generate


@intrinsic
def look_up_bytes(_: Any, low: Any, high: Any, letters: Any) -> Any:
    """Each lane's 16 letters, of which none is above 31, in its own table of 32 bytes. All three are spreads.

    Vector k of the result holds, in each lane, the bytes for its letters 4k to 4k + 3.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, found = ir.VectorType(_BYTE, 4 * LANES), []
        for part in range(4):
            *halves, indices = (builder.bitcast(builder.extract_value(each, part), kind) for each in arguments)
            # A permute gives zero for an index whose top bit is set.
            first, second = (
                _in_parts(builder, _PERMUTE, _PERMUTED_BYTES, half, builder.add(indices, kind(shift)))
                for half, shift in zip(halves, (0x70, -16), strict=True)
            )
            found.append(builder.bitcast(builder.or_(first, second), _FLOATS))
        for pattern, twos in (((0, 16, 1, 17), ((0, 1), (2, 3))), ((0, 1, 16, 17), ((0, 2), (1, 3)))):
            found = [
                _shuffled(
                    builder, found[a], found[b], (at + half + each for at in range(0, LANES, 4) for each in pattern)
                )
                for a, b in twos
                for half in (0, 2)
            ]
        return context.make_tuple(builder, _SPREAD, found)

    return _SPREAD(low, high, letters), generate


@intrinsic
def byte_and_power(_: Any, tables: Any, codes: Any) -> Any:
    """Each lane's lowest byte n, with its sign; and tables[0][n % 8] times tables[1][n // 8 % 8].

    Both halves of a table hold the same eight numbers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = builder.ashr(builder.shl(builder.bitcast(arguments[1], _INTS), _INTS(24)), _INTS(24))
        factors = [
            _in_parts(builder, "avx2.permps", 8, builder.extract_value(arguments[0], at), indices)
            for at, indices in enumerate((numbers, builder.lshr(numbers, _INTS(3))))
        ]
        return context.make_tuple(
            builder, signature.return_type, [builder.sitofp(numbers, _FLOATS), builder.fmul(*factors)]
        )

    return types.UniTuple(VECTOR, 2)(tables, codes), generate
