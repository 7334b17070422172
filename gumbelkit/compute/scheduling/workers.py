"""Work on several threads or on a cluster, whose results come out in the order that the work went in."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, NamedTuple

from gumbelkit.arrays import Bytes
from gumbelkit.compute.scheduling.cluster import connected

_AHEAD, _PATIENCE = 4, 0.25


class Workers(NamedTuple):
    shared: Any
    threads: Callable[[], int]
    submit: Callable[..., Any]
    result: Callable[[Any], Any]

    def map(self, work: Callable[[Any, Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        """`work(shared, item)` for each item. Items are taken only a little ahead, so memory stays flat."""
        pending: deque[Any] = deque()
        for item in items:
            pending.append(self.submit(work, self.shared, item))
            if len(pending) > _AHEAD * self.threads():
                yield self.result(pending.popleft())
        while pending:
            yield self.result(pending.popleft())


@contextmanager
def workers(
    shared: Any, threads: int, scheduler: str | None, cancel: Bytes, meanwhile: Callable[[], None] | None = None
) -> Iterator[Workers]:
    """The calling thread only waits, so Ctrl-C reaches it at once. `cancel[0]` then tells the kernels to give up.

    While it waits for a thread, it calls `meanwhile` now and then.
    """

    def result(future: Future[Any]) -> Any:
        while meanwhile and not wait([future], _PATIENCE).done:
            meanwhile()
        return future.result()

    if scheduler:
        with connected(scheduler, "The output is incomplete; when it runs again, repeat the command.") as cluster:
            yield Workers(cluster.share(shared), lambda: cluster.threads, cluster.submit, cluster.result)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield Workers(shared, lambda: threads, pool.submit, result)
    finally:
        cancel[0] = 1
        pool.shutdown(cancel_futures=True)
        cancel[0] = 0
