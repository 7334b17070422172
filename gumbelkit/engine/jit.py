"""Numba's options, set in one place. Nothing here changes how other code is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from gumbelkit.engine.kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting is switched off; it would cost more than a short edge does.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """A piece of a kernel. It can be called from compiled code only."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """A piece of a kernel that is large, so LLVM may choose to call it."""
    return cast(Function, numba.njit(forceinline=False, no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """An entry point from Python: cached on disk, and run without the interpreter lock."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = cache_for(function)
    return cast(Function, dispatcher)
