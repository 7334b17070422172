"""A Dask cluster, and what can go wrong with one."""

import logging
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from gumbelkit.errors import GumbelkitError, InputError, quoted
from gumbelkit.version import __version__

_CONNECT_SECONDS, _POLL_SECONDS = 10, 1.0
# A batch queue may be slow to start the first worker, but one that dies is replaced soon or never.
FIRST_WORKER_SECONDS, NO_WORKER_SECONDS = 600.0, 30.0


def _version() -> str:
    return __version__


def _require_gumbelkit(whom: str, run: Callable[..., Any]) -> None:
    try:
        run(_version)
    except ImportError as error:
        raise GumbelkitError(
            f"{whom} cannot import {error.name or 'gumbelkit'}. Install gumbelkit and its plugins on the scheduler "
            "and on every worker."
        ) from None


def _itself(value: Any) -> Any:
    return value


def _with_version(version: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """A worker may join at any time, so every task checks it."""
    if version != __version__:
        raise GumbelkitError(f"A worker has gumbelkit {__version__}, not {version}. Install the same version on all.")
    return function(*arguments)


class Cluster:
    """Each task runs on one thread. Dask runs again the tasks of a worker that dies."""

    def __init__(self, client: Any) -> None:
        self._client, self._seen = client, time.monotonic()
        self.threads = 0
        _require_gumbelkit("The scheduler", client.run_on_scheduler)
        while not self._count_threads(FIRST_WORKER_SECONDS):
            time.sleep(_POLL_SECONDS / 10)
        _require_gumbelkit("A worker", client.run)

    def _count_threads(self, patience: float) -> int:
        threads, now = sum(self._client.nthreads().values()), time.monotonic()
        if threads:
            self.threads, self._seen = threads, now
        elif now - self._seen > patience:
            raise TimeoutError(f"it has had no worker for {patience:g} s")
        return int(threads)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(_with_version, __version__, function, *arguments, pure=False)

    def share(self, value: Any) -> Any:
        """An argument for many tasks. The scheduler keeps it, so it outlives any worker."""
        with warnings.catch_warnings():
            # Dask's advice on large arguments is for programmers, and this one is sent only once.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_itself, value, pure=False)

    def wait(self, futures: Collection[Any]) -> tuple[set[Any], set[Any]]:
        """Those that are finished, once any is, and the others."""
        import distributed

        while True:
            if time.monotonic() - self._seen > _POLL_SECONDS:
                self._count_threads(NO_WORKER_SECONDS)
            with suppress(TimeoutError), self._client.as_current():
                finished, pending = distributed.wait(list(futures), _POLL_SECONDS, "FIRST_COMPLETED")
                return set(finished), set(pending)

    def result(self, future: Any) -> Any:
        while True:
            self.wait([future])
            # The worker that holds a result can die before it is fetched.
            with suppress(TimeoutError):
                return future.result(NO_WORKER_SECONDS)


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs a traceback for each fault that it also raises."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def connected(address: str, remedy: str) -> Iterator[Cluster]:
    """`remedy` says what to do if the cluster fails."""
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
    with _without_dask_logs(), client:
        try:
            yield Cluster(client)
        except (distributed.KilledWorker, CancelledError, OSError, ImportError, RuntimeError) as error:
            cause = str(error).strip().partition("\n")[0] or type(error).__name__
            if client.status != "running" or isinstance(error, distributed.comm.CommClosedError):
                cause = f"its scheduler at {quoted(address)} has stopped answering"
            raise GumbelkitError(f"The cluster failed: {cause.rstrip('.')}. {remedy}") from None
