"""Work on several threads, whose results come out in the order that the work went in."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from gumbelkit.arrays import Bytes

InOrder = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like `map`. It takes items only a little ahead of the results that are asked for, so memory stays flat."""

_AHEAD = 4


@contextmanager
def threaded(threads: int, cancel: Bytes) -> Iterator[InOrder]:
    """The calling thread only waits, so Ctrl-C reaches it at once. `cancel[0]` then tells the kernels to give up."""

    def in_order(work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        pending: deque[Future[Any]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > _AHEAD * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    pool = ThreadPoolExecutor(threads)
    try:
        yield in_order
    finally:
        cancel[0] = 1
        pool.shutdown(cancel_futures=True)
        cancel[0] = 0
