"""Compiles by numba's documented interface alone. It is slower, and stands in where `private_route` cannot work."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.extending import register_jitable

from gumbelkit.compute.kernels.clock import pauses

PIECE_OPTIONS = {"error_model": "numpy"}


def piece(function: Callable[..., Any], forceinline: bool) -> Any:
    return register_jitable(forceinline=forceinline, **PIECE_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """It is not kept on disk. In numba's own store, two processes can file one's code under the other's types."""
    return numba.njit(nogil=True, **PIECE_OPTIONS)(function)


def pause_the_clock_when_compiling() -> None:
    """By numba's events. Without those, a first run's time counts against its budget."""
    with suppress(ImportError, AttributeError):
        from numba.core import event

        class Pauser(event.Listener):
            def on_start(self, _: Any) -> None:
                pauses.begin()

            def on_end(self, _: Any) -> None:
                pauses.end()

        event.register("numba:compiler_lock", Pauser())
