"""Aligned scratch memory for kernels."""

import math
import queue
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

SMALL_ARENA = 2**21
_KEPT_ARENA = 2**23

# Fresh pages cost more than a small run does, so arenas are used again.
_spare: queue.SimpleQueue[Any] = queue.SimpleQueue()


def aligned(*shape: int, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Zeros that start on a cache line."""
    size = math.prod(shape)
    room = np.zeros(size + 64, dtype)
    start = -room.__array_interface__["data"][0] % 64 // room.itemsize
    return room[start : start + size].reshape(shape)


def aligned_parts(shapes: Sequence[tuple[int, ...]]) -> list[NDArray[Any]]:
    """Zeros in one allocation. Each shape must hold whole cache lines."""
    sizes = [math.prod(shape) for shape in shapes]
    room = aligned(sum(sizes))
    return [
        room[end - size : end].reshape(shape) for shape, size, end in zip(shapes, sizes, accumulate(sizes), strict=True)
    ]


@contextmanager
def arena(size: int) -> Iterator[Any]:
    """At least `size` numbers, holding anything."""
    try:
        block = _spare.get_nowait()
    except queue.Empty:
        block = ()
    if len(block) < size:
        block = aligned(size)
    yield block
    if len(block) <= _KEPT_ARENA:
        _spare.put(block)
