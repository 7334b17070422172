"""Small steps in LLVM's language, which the intrinsics share."""

from typing import Any

from llvmlite import ir

from gumbelkit.compute.kernels.level import INSTRUCTIONS, V4

_INT = ir.IntType(32)


def items_of(builder: Any, aggregate: Any) -> list[Any]:
    """Those of a tuple."""
    return [builder.extract_value(aggregate, place) for place in range(len(aggregate.type))]


def stack_slot(builder: Any, kind: Any, count: int = 1) -> Any:
    """It is made once, where the function starts, and not each time round a loop."""
    with builder.goto_entry_block():
        return builder.alloca(kind, _INT(count))


def call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    """Calls one of LLVM's own functions, whose `result` has this type."""
    declared = builder.module.globals.get(name)
    if declared is None:
        declared = ir.Function(builder.module, ir.FunctionType(result, [each.type for each in operands]), name)
    return builder.call(declared, operands)


def shuffled(builder: Any, left: Any, right: Any, places: Any) -> Any:
    places = list(places)
    return builder.shuffle_vector(left, right, ir.VectorType(_INT, len(places))(places))


def repeated(builder: Any, number: Any, count: int) -> Any:
    """A vector with `number` in each of so many lanes."""
    first = builder.insert_element(ir.VectorType(number.type, count)(ir.Undefined), number, _INT(0))
    return shuffled(builder, first, first, [0] * count)


def joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        twos = zip(parts[::2], parts[1::2], strict=True)
        parts = [shuffled(builder, low, high, range(2 * low.type.count)) for low, high in twos]
    return parts[0]


def in_parts(builder: Any, name: str, count: int, *operands: Any) -> Any:
    """Calls an instruction of x86 that takes `count` elements at a time."""
    parts = []
    for first in range(0, operands[0].type.count, count):
        given = [shuffled(builder, each, each, range(first, first + count)) for each in operands]
        parts.append(call(builder, f"llvm.x86.{name}", given[0].type, *given))
    return joined(builder, parts)


def bytes_looked_up(builder: Any, low: Any, high: Any, letters: Any) -> Any:
    """Each group of 16 letters, of which none is above 31, in the two halves of its own table. It needs AVX2."""
    name, count = ("avx512.pshuf.b.512", 64) if INSTRUCTIONS == V4 else ("avx2.pshuf.b", 32)
    # A permute gives zero for an index whose top bit is set.
    first, second = (
        in_parts(builder, name, count, half, builder.add(letters, letters.type(shift)))
        for half, shift in ((low, 0x70), (high, -16))
    )
    return builder.or_(first, second)
