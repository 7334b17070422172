"""Budgets, and the loop that spends one on several threads."""

import math
import os
import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol

from pydantic import BaseModel, ConfigDict, Field

from gumbelkit import limits
from gumbelkit.errors import InputError, quoted

Progress = Callable[[float], None]
"""Is told, now and then, what share of the work is done."""

_GRAIN = 32
_TASK_SECONDS, _ROUND_SECONDS = 0.03, 0.5


class Budget(BaseModel):
    """Work ends at the first of these that is met. `rel_error` is the relative standard error of λ."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    samples: int | None = Field(default=None, ge=2, le=limits.SAMPLES)
    seconds: float | None = Field(default=None, gt=0, le=limits.SECONDS)
    rel_error: float | None = Field(default=None, ge=limits.REL_ERROR, lt=1)

    def or_else(self, default: "Budget") -> "Budget":
        return self if self.samples or self.seconds or self.rel_error else default

    @property
    def time_limit(self) -> float:
        return self.seconds or (limits.SECONDS if self.samples else limits.REL_ERROR_SECONDS)

    def __str__(self) -> str:
        return ", ".join(f"{name} {value:g}" for name, value in self.model_dump(exclude_none=True).items())


class Job(Protocol):
    """Work that comes in numbered samples."""

    batch: int
    """Parts that start at multiples of this give the same samples however the work is divided."""
    fewest: int
    """The samples needed before an error is worth believing."""
    kept_bytes: int

    def draw(self, start: int, count: int) -> Any:
        """Computes one part. Called on several threads."""

    def keep(self, part: Any) -> None:
        """Receives the parts in order."""

    def relative_error(self) -> float: ...

    def cancel(self) -> None: ...


@dataclass(frozen=True)
class Spent:
    samples: int
    warnings: tuple[str, ...]


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        raise InputError(f"{name} is {quoted(value)}; give a whole number from {least} to {most:,}.")
    return int(value)


def choose_seed(seed: int | None) -> int:
    """A drawn seed fits a double, so it survives any JSON reader."""
    return secrets.randbits(48) if seed is None else whole_number("The seed", seed, 0, 2**64 - 1)


def choose_threads(threads: int | None) -> int:
    if threads is not None:
        return whole_number("The number of threads", threads, 1, limits.THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spend(job: Job, budget: Budget, threads: int, started: float, progress: Progress | None = None) -> Spent:
    """Draws samples in rounds. Unless time runs out, the samples drawn depend on the job and budget alone.

    A relative error is checked only at goals, each of them set a little past the size that the error so far
    calls for. Checking at every round would stop on lucky lows of the error.
    """
    most = budget.samples or limits.SAMPLES
    goal = min(most, _round_up(job.fewest, job.batch)) if budget.rel_error else most
    timed = not (budget.samples or budget.rel_error)
    grain = _GRAIN if timed else job.batch
    done, pace, began = 0, 0.0, time.perf_counter()
    # The main thread only waits, so Ctrl-C reaches it at once.
    with ThreadPoolExecutor(threads) as pool:
        try:
            while done < goal:
                left = budget.time_limit - (time.perf_counter() - started)
                if done and (left * pace < grain / 2 or left < 0.03 * budget.time_limit):
                    break
                if job.kept_bytes > limits.KEPT_BYTES:
                    break
                wanted = min(pace * min(0.8 * left, _ROUND_SECONDS), 16 * done) if done else 4 * _GRAIN
                count = min(goal - done, _round_up(max(wanted, 1 if timed and done else grain * threads), grain))
                share = _round_up(min(count / threads, max(pace * _TASK_SECONDS / threads, job.batch)), grain)
                firsts = range(done, done + count, share)
                for part in pool.map(job.draw, firsts, [min(share, done + count - first) for first in firsts]):
                    job.keep(part)
                done += count
                pace = done / (time.perf_counter() - began)
                if budget.rel_error and done == goal and (ratio := job.relative_error() / budget.rel_error) > 1:
                    goal = min(most, _round_up(done * min(1.1 * ratio**2, 16), job.batch))
                if progress:
                    progress(max(done / _expected(job, budget, goal), 1 - left / budget.time_limit))
        except BaseException:
            job.cancel()
            pool.shutdown(cancel_futures=True)
            raise
    return Spent(done, _shortfall(job, budget, done))


def _expected(job: Job, budget: Budget, goal: int) -> float:
    """The first goal of a relative error says nothing yet about the last."""
    return math.inf if budget.rel_error and goal <= _round_up(job.fewest, job.batch) else goal


def _round_up(count: float, grain: int) -> int:
    return math.ceil(count / grain) * grain


def _shortfall(job: Job, budget: Budget, done: int) -> tuple[str, ...]:
    if job.kept_bytes > limits.KEPT_BYTES:
        return (f"Sampling ended after {done:,} samples, at the limit of {limits.KEPT_BYTES / 2**30:g} GiB kept.",)
    if budget.rel_error and (reached := job.relative_error()) > budget.rel_error:
        limit = f"{done:,} samples" if done == budget.samples else f"{budget.time_limit:g} s"
        return (
            f"The target relative error of {budget.rel_error:.2%} was not reached within {limit}; it stands at "
            f"{reached:.2%}. Allow more seconds or samples to go further.",
        )
    if budget.samples and not (budget.seconds or budget.rel_error) and done < budget.samples:
        return (f"Sampling ended after {done:,} samples, at the limit of {limits.SECONDS:g} s.",)
    return ()
