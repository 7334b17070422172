"""Numba's options, set in one place. Nothing here changes how other code is compiled."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, registry
from numba.extending import intrinsic, overload

from gumbelkit.compute.kernels.cache import KernelCache
from gumbelkit.compute.kernels.pipeline import KernelCompiler, PieceCompiler, for_any_constant, without_collection

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting is switched off; it would cost more than a short edge does.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_PIECE_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": PieceCompiler}


def _piece(function: Function, forceinline: bool) -> Function:
    return cast(Function, for_any_constant(numba.njit(forceinline=forceinline, **_PIECE_OPTIONS)(function)))


def inline(function: Function) -> Function:
    """A piece of a kernel. It can be called from compiled code only."""
    return _piece(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """A piece of a kernel that is large, so LLVM may choose to call it."""
    return _piece(function, forceinline=False)


def by_type(versions: Mapping[type, Any]) -> Callable[..., Any]:
    """A piece of a kernel that is one of `versions`, by the class of the named tuple that it is given first."""

    def piece(*arguments: Any) -> Any:
        raise TypeError("this is for compiled code only")

    def choose(*kinds: Any) -> Any:
        return versions[kinds[0].instance_class].py_func

    options = versions[next(iter(versions))].targetoptions
    overload(piece, strict=False, jit_options=_PIECE_OPTIONS | {"forceinline": options["forceinline"]})(choose)
    return piece


class _Pauses:
    """The time during which any kernel was being compiled or loaded."""

    def __init__(self) -> None:
        self._lock, self._depth, self._since, self._total = threading.Lock(), 0, 0.0, 0.0

    def now(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total

    @contextmanager
    def pause(self) -> Iterator[None]:
        with self._lock:
            self._since, self._depth = self._since if self._depth else time.perf_counter(), self._depth + 1
        try:
            yield
        finally:
            with self._lock:
                self._depth -= 1
                self._total += 0 if self._depth else time.perf_counter() - self._since


_pauses = _Pauses()
pause_work_clock = _pauses.pause


def work_clock() -> float:
    """Seconds, standing still while a kernel is compiled or loaded, so that no budget or timing includes that."""
    return _pauses.now()


def seconds_since(reading: float) -> float:
    """By the work clock. Never 0, although that clock stands still while another thread compiles."""
    return max(work_clock() - reading, 1e-6)


def kernel(function: Function) -> Function:
    """An entry point from Python: cached on disk, and run without the interpreter lock."""
    dispatcher = for_any_constant(numba.njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(function))
    dispatcher._cache = KernelCache(function)
    # Numba would search every installed package for extensions, which no kernel uses.
    dispatcher._compilation_chain_init_hook = lambda: None
    dispatcher._compile_for_args = pause_work_clock()(without_collection()(dispatcher._compile_for_args))
    return cast(Function, dispatcher)


def has_feature(name: str) -> bool:
    """Whether the processor that kernels are compiled for has these instructions."""
    return f"+{name}" in registry.cpu_target.target_context.codegen().magic_tuple()[2].split(",")


@intrinsic
def align_frame(_: Any) -> Any:
    """Aligns the caller's stack frame to a cache line. Vectors that are spilled there would otherwise straddle two."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot = cgutils.alloca_once(builder, ir.IntType(8))
        slot.align = 64
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)
        return context.get_dummy_value()

    return numba.void(), generate
