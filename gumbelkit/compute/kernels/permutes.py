"""Look-ups in registers for 16 lanes at once, on x86 with AVX2 or AVX-512. They work on `float_vectors`.

A *spread* is a bundle of four vectors that holds 16 bytes for each lane, in groups that a byte permute can serve.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gumbelkit.arrays import Floats, Integers, distinct
from gumbelkit.compute.kernels.emitting import bytes_looked_up, call, in_parts, items_of, joined, shuffled
from gumbelkit.compute.kernels.float_vectors import LANES, VECTOR
from gumbelkit.compute.kernels.level import INSTRUCTIONS, LEVEL, NATIVE, V4

HAS_BYTE_PERMUTE = LEVEL != NATIVE
SPREAD_BYTES = 16

_BYTE, _INT, _LONG = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_INT, LANES)
_EIGHT = np.arange(LANES) % 8
_SPREAD = types.UniTuple(VECTOR, 4)
_HAS_AVX512 = INSTRUCTIONS == V4


def _by_bit(builder: Any, indices: Any, bit: int, clear: Any, is_set: Any) -> Any:
    """In each lane, one of two vectors, by a bit of its index."""
    if _HAS_AVX512:
        flags = builder.icmp_unsigned("!=", builder.and_(indices, _INTS(1 << bit)), _INTS(0))
        return builder.select(flags, is_set, clear)
    signs = builder.bitcast(builder.shl(indices, _INTS(31 - bit)), _FLOATS)
    return in_parts(builder, "avx.blendv.ps.256", 8, clear, is_set, signs)


def _one_of_four(builder: Any, indices: Any, bit: int, four: list[Any]) -> Any:
    """By this bit and the next."""
    twos = (_by_bit(builder, indices, bit, *four[first : first + 2]) for first in (0, 2))
    return _by_bit(builder, indices, bit + 1, *twos)


def _one_of_32(builder: Any, indices: Any, low: Any, high: Any) -> Any:
    if _HAS_AVX512:
        return in_parts(builder, "avx512.vpermi2var.ps.512", LANES, low, indices, high)
    eights = [shuffled(builder, low, high, [*range(first, first + 8)] * 2) for first in range(0, 2 * LANES, 8)]
    return _one_of_four(builder, indices, 3, [in_parts(builder, "avx2.permps", 8, each, indices) for each in eights])


def _power(builder: Any, tables: Any, numbers: Any) -> Any:
    """tables[0][n % 8] times tables[1][n // 8 % 8]. Both halves of a table hold the same eight numbers."""
    factors = [
        in_parts(builder, "avx2.permps", 8, builder.extract_value(tables, at), indices)
        for at, indices in enumerate((numbers, builder.lshr(numbers, _INTS(3))))
    ]
    return builder.fmul(*factors)


@intrinsic
def permuted(_: Any, tables: Any, codes: Any) -> Any:
    """Each two vectors of `tables` are 32 numbers, of which the low five bits of a lane's code choose one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves, indices = items_of(builder, arguments[0]), builder.bitcast(arguments[1], _INTS)
        chosen = [_one_of_32(builder, indices, *two) for two in zip(halves[::2], halves[1::2], strict=True)]
        return context.make_tuple(builder, signature.return_type, chosen)

    return types.UniTuple(VECTOR, len(tables) // 2)(tables, codes), generate


@intrinsic
def unpacked(_: Any, words: Any, codes: Any) -> Any:
    """In each lane, the one of four words that bits 5 and 6 of the code choose, shifted right by its low five.

    Only the bits that were not shifted in are defined.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = builder.bitcast(arguments[1], _INTS)
        word = builder.bitcast(_one_of_four(builder, places, 5, items_of(builder, arguments[0])), _INTS)
        if not _HAS_AVX512:
            return builder.bitcast(builder.lshr(word, builder.and_(places, _INTS(31))), _FLOATS)
        return builder.bitcast(call(builder, "llvm.fshr.v16i32", _INTS, word, word, places), _FLOATS)

    return VECTOR(words, codes), generate


@intrinsic
def spread(_: Any, array: Any, offsets: Any, first: Any) -> Any:
    """For each lane, the 16 bytes from offsets[lane] + first in the array's memory. `offsets` holds int64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, starts = (context.make_array(signature.args[at])(context, builder, arguments[at]).data for at in (0, 1))
        data, kind = builder.gep(data, [arguments[2]]), ir.VectorType(ir.FloatType(), 4).as_pointer()
        addresses = (builder.gep(data, [builder.load(builder.gep(starts, [_INT(lane)]))]) for lane in range(LANES))
        groups = [builder.load(builder.bitcast(address, kind), align=1) for address in addresses]
        return context.make_tuple(builder, _SPREAD, [joined(builder, groups[part::4]) for part in range(4)])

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
            found.append(builder.bitcast(bytes_looked_up(builder, halves[0], halves[1], indices), _FLOATS))
        for pattern, twos in (((0, 16, 1, 17), ((0, 1), (2, 3))), ((0, 1, 16, 17), ((0, 2), (1, 3)))):
            found = [
                shuffled(
                    builder, found[a], found[b], (at + half + each for at in range(0, LANES, 4) for each in pattern)
                )
                for a, b in twos
                for half in (0, 2)
            ]
        return context.make_tuple(builder, _SPREAD, found)

    return _SPREAD(low, high, letters), generate


@intrinsic
def five_bits_and_power(_: Any, tables: Any, codes: Any) -> Any:
    """The number n in each lane's lowest five bits, with its sign; and the power that `power_tables` gives for n."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = builder.ashr(builder.shl(builder.bitcast(arguments[1], _INTS), _INTS(27)), _INTS(27))
        found = [builder.sitofp(numbers, _FLOATS), _power(builder, arguments[0], numbers)]
        return context.make_tuple(builder, signature.return_type, found)

    return types.UniTuple(VECTOR, 2)(tables, codes), generate


@intrinsic
def byte_and_power(_: Any, tables: Any, words: Any, place: Any) -> Any:
    """The same for the byte at place + 4·lane in the array's memory, which needs three spare bytes on each side.

    Loads that start a few bytes off do the work of shifts, which would compete with the permutes.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = builder.bitcast(context.make_array(words)(context, builder, arguments[1]).data, _BYTE.as_pointer())
        starts = (builder.gep(data, [builder.sub(arguments[2], _LONG(back))]) for back in (0, 3))
        as_lowest, as_highest = (builder.load(builder.bitcast(start, _INTS.as_pointer()), align=1) for start in starts)
        number = builder.sitofp(builder.ashr(as_highest, _INTS(24)), _FLOATS)
        return context.make_tuple(builder, signature.return_type, [number, _power(builder, arguments[0], as_lowest)])

    return types.UniTuple(VECTOR, 2)(tables, words, types.intp), generate


def classes_of(entries: Floats) -> tuple[Integers, Floats] | None:
    """Each row's class, and a table for `permuted` for each column. None unless the first column makes 32 classes."""
    keys, classes = distinct(entries[:, 0])
    if len(keys) > 2 * LANES:
        return None
    table = np.zeros((2 * LANES, entries.shape[1]))
    table[classes] = entries
    if (np.abs(table.take(classes, axis=0) - entries) > 3e-7 * np.abs(entries)).any():
        return None
    return classes, table.T.astype(np.float32, order="C")


def power_tables(numbers: Floats, values: Floats) -> Floats | None:
    """Two vectors that give these values for these numbers.

    None unless the values are in proportion to powers of one base, and the numbers fit 64 places from a multiple of 8.
    """
    first, last = numbers.argmin(), numbers.argmax()
    lowest, least = 8 * (numbers[first] // 8), values[first]
    if numbers[last] >= lowest + 64 or values.min() <= 1e-20:
        return None
    base = (values[last] / least) ** (1 / (numbers[last] - numbers[first]))
    if (np.abs(least * base ** (numbers - numbers[first]) - values) > 3e-7 * values).any():
        return None
    # Only places that no number uses can overflow.
    with np.errstate(over="ignore"):
        eighths = least * base ** (lowest - numbers[first] + 8 * ((_EIGHT - lowest // 8) % 8))
    return np.array([base**_EIGHT, eighths]).clip(max=1e38).astype(np.float32)
