"""The decorators of compiled code. Nothing here changes how other code is compiled."""

import logging
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, overload

from gumbelkit.compute.kernels import public_route
from gumbelkit.compute.kernels.emitting import stack_slot

Function = TypeVar("Function", bound=Callable[..., Any])

_route: Any = public_route
try:
    from gumbelkit.compute.kernels import private_route

    _route = private_route
except (ImportError, AttributeError) as error:
    logging.getLogger("gumbelkit").warning(
        f"numba {numba.__version__} lacks a part that gumbelkit uses ({error}), so every run compiles afresh. The "
        "results are the same. To cure it, run 'pip install --upgrade gumbelkit', which picks a numba that fits."
    )
    public_route.pause_the_clock_when_compiling()

KEEPS_KERNELS = _route is not public_route


def inline(function: Function) -> Function:
    """A piece of a kernel. It can be called from compiled code only."""
    return cast(Function, _route.piece(function, forceinline=True))


def subroutine(function: Function) -> Function:
    """A piece of a kernel that is large, so LLVM may choose to call it."""
    return cast(Function, _route.piece(function, forceinline=False))


def by_type(versions: Mapping[type, Any], forceinline: bool = True) -> Callable[..., Any]:
    """A piece of a kernel that is one of `versions`, by the class of the named tuple that it is given first."""

    def piece(*arguments: Any) -> Any:
        raise TypeError("this is for compiled code only")

    def choose(*kinds: Any) -> Any:
        version = versions[kinds[0].instance_class]
        return getattr(version, "py_func", version)

    overload(piece, strict=False, jit_options=_route.PIECE_OPTIONS | {"forceinline": forceinline})(choose)
    return piece


def kernel(function: Function) -> Function:
    """An entry point from Python: kept on disk, and run without the interpreter lock."""
    return cast(Function, _route.kernel(function))


@intrinsic
def align_frame(_: Any) -> Any:
    """Aligns the caller's stack frame to a cache line. Vectors that are spilled there would otherwise straddle two."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot = stack_slot(builder, ir.IntType(8))
        slot.align = 64
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)
        return context.get_dummy_value()

    return numba.void(), generate
