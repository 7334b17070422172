"""Draws from alias tables in all 16 lanes at once."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gumbelkit.compute.kernels.draws import MIXING, STEP
from gumbelkit.compute.kernels.emitting import repeated, stack_slot
from gumbelkit.compute.kernels.float_vectors import LANES

_INT, _LONG = ir.IntType(32), ir.IntType(64)
_INTS, _LONGS = ir.VectorType(_INT, LANES), ir.VectorType(_LONG, LANES)


def _next_bits(builder: Any, streams: Any) -> Any:
    """As `next_bits`, for a vector of states in memory."""
    address = builder.bitcast(streams, _LONGS.as_pointer())
    bits = builder.add(builder.load(address, align=8), _LONGS(int(STEP)))
    builder.store(bits, address, align=8)
    for shift, factor in MIXING:
        bits = builder.mul(builder.xor(bits, builder.lshr(bits, _LONGS(int(shift)))), _LONGS(int(factor)))
    return builder.xor(bits, builder.lshr(bits, _LONGS(31)))


@intrinsic
def draw_in_lanes(_: Any, tables: Any, streams: Any, before: Any, shift: Any, out: Any) -> Any:
    """Moves each lane's stream on, and sets out[lane] = draw(tables, before[lane] >> shift, the stream's bits).

    `before` and `out` hold uint32.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, random, earlier, outcomes = (
            context.make_array(signature.args[at])(context, builder, arguments[at]) for at in (0, 1, 2, 4)
        )
        bits, size = _next_bits(builder, random.data), builder.extract_value(table.shape, 1)
        sizes = repeated(builder, builder.and_(size, _LONG(0xFFFFFFFF)), LANES)
        slots = builder.mul(builder.lshr(bits, _LONGS(32)), sizes)
        # The lanes go through memory. Plain loads take less time than extracting them, or than the gather instruction.
        words = stack_slot(builder, _INT, 2 * LANES)
        for half, values in enumerate((builder.lshr(slots, _LONGS(32)), bits)):
            address = builder.bitcast(builder.gep(words, [_INT(half * LANES)]), _INTS.as_pointer())
            builder.store(builder.trunc(values, _INTS), address, align=4)
        for lane in range(LANES):
            which, slot, drawn = (
                builder.load_atomic(builder.gep(data, [_INT(at)]), "monotonic", 4)
                for data, at in ((earlier.data, lane), (words, lane), (words, LANES + lane))
            )
            which = builder.lshr(builder.zext(which, _LONG), arguments[3])
            place = builder.add(builder.mul(which, size), builder.zext(slot, _LONG))
            entry = builder.gep(table.data, [builder.mul(place, _LONG(3))])
            aliased = builder.zext(builder.icmp_unsigned(">=", drawn, builder.load(entry)), _LONG)
            outcome = builder.load(builder.gep(entry, [builder.add(aliased, _LONG(1))]))
            builder.store_atomic(outcome, builder.gep(outcomes.data, [_INT(lane)]), "monotonic", 4)
        return context.get_dummy_value()

    return types.void(tables, streams, before, types.int64, out), generate
