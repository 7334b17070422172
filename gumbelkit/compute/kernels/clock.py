"""A clock that stands still while a kernel is compiled or loaded, so that no budget or timing includes that."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Pauses:
    """The time during which any kernel was being compiled or loaded."""

    def __init__(self) -> None:
        self._lock, self._depth, self._since, self._total = threading.Lock(), 0, 0.0, 0.0

    def now(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total

    def begin(self) -> None:
        with self._lock:
            self._since, self._depth = self._since if self._depth else time.perf_counter(), self._depth + 1

    def end(self) -> None:
        with self._lock:
            self._depth -= 1
            self._total += 0 if self._depth else time.perf_counter() - self._since


pauses = _Pauses()


@contextmanager
def pause_work_clock() -> Iterator[None]:
    pauses.begin()
    try:
        yield
    finally:
        pauses.end()


def work_clock() -> float:
    """In seconds."""
    return pauses.now()


def seconds_since(reading: float) -> float:
    """By the work clock. Never 0, although that clock stands still while another thread compiles."""
    return max(work_clock() - reading, 1e-6)
