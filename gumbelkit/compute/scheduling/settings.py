"""The seed, the threads and the progress callback, which every run takes."""

import os
import secrets
from collections.abc import Callable
from typing import Any

from gumbelkit import limits
from gumbelkit.errors import InputError, quoted

Progress = Callable[[float], None]
"""Is told, now and then, what share of the work is done."""


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    whole = hasattr(value, "__index__") or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not least <= value <= most:
        raise InputError(f"{name} is {quoted(value)}; give a whole number from {least} to {most:,}.")
    return int(value)


def choose_seed(seed: int | None) -> int:
    """A drawn seed fits a double, so it survives any JSON reader."""
    return secrets.randbits(48) if seed is None else whole_number("The seed", seed, 0, 2**64 - 1)


def choose_threads(threads: int | None) -> int:
    if threads is not None:
        return whole_number("The number of threads", threads, 1, limits.THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
