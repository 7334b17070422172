"""Makes the calling thread treat denormal numbers as zero.

The masses of far cells decay without limit, and x86 cores take up to a hundred times longer over denormal
numbers. ARM cores do not, so there nothing is changed.
"""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gumbelkit.compute.kernels.emitting import call, stack_slot

_X86 = platform.machine().lower() in ("x86_64", "amd64")
_FLUSH = 0x8040
_WORD = ir.IntType(32)


def _control(builder: Any, instruction: str, word: Any) -> Any:
    """Passes `word` through memory to an instruction that loads or stores the control register."""
    slot = stack_slot(builder, word.type)
    builder.store(word, slot)
    if _X86:
        call(builder, f"llvm.x86.sse.{instruction}", ir.VoidType(), slot)
    return builder.load(slot)


@intrinsic
def flush_denormals(_: Any) -> Any:
    """Returns the earlier setting, for `restore_denormals`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        earlier = _control(builder, "stmxcsr", _WORD(0))
        _control(builder, "ldmxcsr", builder.or_(earlier, _WORD(_FLUSH)))
        return earlier

    return types.uint32(), generate


@intrinsic
def restore_denormals(_: Any, earlier: Any) -> Any:
    return types.uint32(types.uint32), lambda _c, builder, _s, values: _control(builder, "ldmxcsr", values[0])
