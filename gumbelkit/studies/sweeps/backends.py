"""Where rows are computed: on this machine's cores, or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any

from gumbelkit.compute.scheduling.cluster import connected
from gumbelkit.studies.sweeps.plan import Job, Row
from gumbelkit.studies.sweeps.worker import Stopped, compute_row

Write = Callable[[dict[str, Any]], None]

# Rows in hand for each thread: enough to keep it busy, and few enough that memory stays flat.
_AHEAD = 8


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
                pending |= {pool.submit(compute_row, job, row, seed, heed) for row in islice(rows, room)}
                if not pending:
                    return
                finished, pending = wait(pending, return_when=FIRST_COMPLETED)
                for future in finished:
                    write(future.result())
        finally:
            ended.set()
            pool.shutdown(cancel_futures=True)


def run_on_dask(job: Job, rows: Iterator[Row], seed: int, address: str, write: Write) -> None:
    remedy = "The rows so far are safe; when it runs again, run the same command to resume."
    with connected(address, remedy) as cluster:
        pending = set[Any]()
        while True:
            room = max(_AHEAD * cluster.threads - len(pending), 0)
            pending |= {cluster.submit(compute_row, job, row, seed) for row in islice(rows, room)}
            if not pending:
                return
            finished, pending = cluster.wait(pending)
            for future in finished:
                write(cluster.result(future))
