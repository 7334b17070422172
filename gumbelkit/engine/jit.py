"""Numba's options, set in one place."""

import hashlib
import logging
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting is switched off; it would cost more than a short edge does.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Numba checks only a kernel's own file for changes, not the files it inlines.
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).hexdigest()


def inline(function: Function) -> Function:
    """A piece of a kernel. It can be called from compiled code only."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """A piece of a kernel that is large, so LLVM may choose to call it."""
    return cast(Function, numba.njit(forceinline=False, no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """An entry point from Python: cached on disk, and run without the interpreter lock."""
    function.__qualname__ += "_" + _SOURCES[:8]
    compile_cached = numba.njit(cache=True, nogil=True, **_OPTIONS)
    try:
        return cast(Function, compile_cached(function))
    except RuntimeError:
        # Neither the install folder nor the user's cache folder is writable. The new folder is private,
        # because cached code is run as it is found.
        numba.config.CACHE_DIR = tempfile.mkdtemp(prefix="gumbelkit-")
        logging.getLogger("gumbelkit").warning(
            "No folder can keep compiled code between runs. Set NUMBA_CACHE_DIR to a writable one."
        )
        return cast(Function, compile_cached(function))


class _Announcer(event.Listener):
    """Says, once in a process, that a kernel was not in the cache."""

    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].py_func.__module__.startswith("gumbelkit."):
            self.announced = True
            logging.getLogger("gumbelkit").warning("Compiling for this machine; later runs use the cache.")

    def on_end(self, ended: Any) -> None:
        """Numba's listeners must define this."""


event.register("numba:compile", _Announcer())
