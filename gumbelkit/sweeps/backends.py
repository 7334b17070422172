"""Where rows are computed: on this machine's cores, or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any

from gumbelkit.errors import GumbelkitError, InputError, quoted
from gumbelkit.sweeps.plan import Job, Row
from gumbelkit.sweeps.worker import Stopped, checked_method, compute_row
from gumbelkit.version import __version__

Write = Callable[[dict[str, Any]], None]

# Rows in hand for each thread: enough to keep it busy, and few enough that memory stays flat.
_AHEAD = 8
_CONNECT_SECONDS, _WORKER_SECONDS = 10, 600


def run_locally(job: Job, rows: Iterator[Row], seed: int, threads: int, write: Write) -> None:
    """Kernels release the interpreter lock, so threads use every core and leave no process behind."""
    ended, pending = threading.Event(), set[Any]()

    def heed(_: float) -> None:
        if ended.is_set():
            raise Stopped

    with ThreadPoolExecutor(threads) as pool:
        try:
            while True:
                room = _AHEAD * threads - len(pending)
                pending |= {pool.submit(compute_row, job, row, seed, __version__, heed) for row in islice(rows, room)}
                if not pending:
                    return
                finished, pending = wait(pending, return_when=FIRST_COMPLETED)
                for future in finished:
                    write(future.result())
        finally:
            ended.set()
            pool.shutdown(cancel_futures=True)


def run_on_dask(job: Job, rows: Iterator[Row], seed: int, address: str, write: Write) -> None:
    """Each row is one task on one thread. Dask reruns the tasks of a worker that dies."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install the extra 'cluster': pip install '.[cluster]'.") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {quoted(address)} ({error}). Start one, or correct the address."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            _check_workers(client, job)
            pending = distributed.as_completed(loop=client.loop)
            while True:
                room = _AHEAD * max(sum(client.nthreads().values()), 1) - pending.count()
                for row in islice(rows, max(room, 0)):
                    pending.add(client.submit(compute_row, job, row, seed, __version__, pure=False))
                if pending.is_empty():
                    return
                for future in pending.next_batch():
                    write(future.result())
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise GumbelkitError(
                f"The cluster failed ({type(error).__name__}: {error}). The rows so far are safe; when it has "
                "workers again, run the same command to resume."
            ) from None


def _check_workers(client: Any, job: Job) -> None:
    try:
        client.run(checked_method, job, __version__)
    except ImportError as error:
        raise GumbelkitError(
            f"A worker cannot import {error.name}. Install gumbelkit and its plugins on all."
        ) from None
