"""Makes the calling thread treat denormal numbers as zero.

The masses of far cells decay without limit, and x86 cores take up to a hundred times longer over denormal
numbers. ARM cores do not, so there nothing is changed.
"""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_X86 = platform.machine().lower() in ("x86_64", "amd64")
_FLUSH = 0x8040
_WORD = ir.IntType(32)


def _control(builder: Any, instruction: str, word: Any) -> Any:
    """Passes `word` through memory to an instruction that loads or stores the control register."""
    slot = cgutils.alloca_once_value(builder, word)
    if _X86:
        kind = ir.FunctionType(ir.VoidType(), [slot.type])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{instruction}"), [slot])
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
