"""What runs on a worker: one row, on one thread."""

import hashlib
import os
import socket
from dataclasses import replace
from typing import Any

from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress
from gumbelkit.core.method import Method
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import GumbelkitError, InputError, NoGumbelLawError
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.choosing.refusal import require_gumbel_law
from gumbelkit.estimation.results.result import Result
from gumbelkit.estimation.running.runner import Runner
from gumbelkit.inputs.files.place import Place
from gumbelkit.studies.experiments.cross_check import bias_warnings
from gumbelkit.studies.experiments.loader import build_method
from gumbelkit.studies.sweeps.plan import Job, Row


class Stopped(BaseException):
    """The sweep has ended, so the row in hand is not wanted."""


def _checked_method(job: Job) -> Method | None:
    """A worker that lacks a plugin stops the sweep. Its rows would otherwise be stored as failures for good."""
    worker = f"The worker on {socket.gethostname()} (process {os.getpid()})"
    try:
        return build_method(job.method, Place()) if job.method else None
    except InputError as error:
        raise GumbelkitError(f"{worker} lacks a plugin: {error} Install it there, and run again to resume.") from None


def compute_row(job: Job, row: Row, sweep_seed: int, progress: Progress | None = None) -> dict[str, Any]:
    method = _checked_method(job)
    seed = int.from_bytes(hashlib.sha256(f"{sweep_seed} {row.identity}".encode()).digest()[:6])
    head = {"index": row.index, "vary": row.vary}
    if isinstance(row.scheme, str):
        return head | {"status": "error", "seed": seed, "message": row.scheme}
    try:
        return head | {"status": "ok"} | _result(job, method, row.scheme, seed, progress).to_dict()
    except NoGumbelLawError as error:
        status, message = "linear", str(error)
    except Exception as error:
        # One scheme that trips a plugin, or gumbelkit itself, must not cost the others.
        status, message = (
            "error",
            str(error) if isinstance(error, GumbelkitError) else f"{type(error).__name__}: {error}",
        )
    return head | {"status": status, "seed": seed, "message": message, "scheme": row.scheme.to_dict()}


def _result(job: Job, method: Method | None, scheme: Scheme, seed: int, progress: Progress | None) -> Result:
    if method is None:
        return estimate(scheme, parameters=job.parameters, seed=seed, threads=1, progress=progress, **job.budget)
    runner = Runner(scheme, method)
    require_gumbel_law(scheme)
    result = runner.run(Budget(**job.budget), seed, 1, progress=progress)
    return replace(result, warnings=result.warnings + bias_warnings([result], 1)[0])
