"""The loop that spends a budget on several threads."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Protocol

from gumbelkit import limits
from gumbelkit.compute.kernels.clock import seconds_since, work_clock
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress
from gumbelkit.display import percent

GRAIN = 32
_MOST_GROWTH = 5
_TASK_SECONDS, _ROUND_SECONDS = 0.03, 0.5
# With more bytes kept than this, estimating takes long enough to be timed.
_SLOW_TO_ESTIMATE = 2**20


class Job(Protocol):
    """Work that comes in numbered samples."""

    batch: int
    """Parts that start at multiples of this give the same samples however the work is divided."""
    grain: int
    """When time decides, parts are multiples of this."""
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


def spend(
    job: Job,
    budget: Budget,
    threads: int,
    started: float,
    progress: Progress | None = None,
    brief: bool = False,
    filled: Callable[[], int] | None = None,
) -> Spent:
    """Draws samples in rounds. Unless time runs out, the samples drawn depend on the job and budget alone.

    A relative error is checked only at goals, each of them set a little past the size that the error so far
    calls for. Checking at every round would stop on lucky lows of the error. `brief` says that a batch takes
    well under a second. `filled` counts the cells so far, for a budget of those.
    """
    most = budget.samples or limits.SAMPLES
    first_goal = goal = min(most, _round_up(job.fewest, job.batch)) if budget.rel_error else most
    done, timer = 0, _Timer(job, budget, threads, started)
    allowed = job.batch if budget.cells else most
    with ExitStack() as stack:
        pool = None
        try:
            while job.kept_bytes <= limits.KEPT_BYTES and (
                count := min(min(goal, allowed) - done, timer.next_round(done))
            ):
                firsts = range(done, done + count, timer.task_size(count))
                # Where a task may be long, the main thread only waits, so that Ctrl-C reaches it at once.
                if pool is None and not (brief and (threads == 1 or len(firsts) == 1)):
                    pool = stack.enter_context(ThreadPoolExecutor(threads))
                sizes = [min(firsts.step, done + count - first) for first in firsts]
                for part in (pool.map if pool else map)(job.draw, firsts, sizes):
                    job.keep(part)
                done += count
                timer.note(done)
                cell_share = filled() / budget.cells if filled and budget.cells else 0.0
                if cell_share and done == allowed and done % job.batch == 0:
                    # The samples at most double, so the last step rests on the cost of half of them or more.
                    allowed = max(min(2 * done, GRAIN * round(done / cell_share / GRAIN)), done)
                if budget.rel_error and done == goal and (ratio := job.relative_error() / budget.rel_error) > 1:
                    goal = min(most, _round_up(done * _growth(ratio), job.batch))
                if progress:
                    # The first goal of a relative error says nothing yet about the last.
                    known = goal > first_goal or not budget.rel_error
                    progress(max(done / goal if known else 0, cell_share, 1 - timer.left() / budget.time_limit))
        except BaseException:
            job.cancel()
            if pool:
                pool.shutdown(cancel_futures=True)
            raise
    return Spent(done, _shortfall(job, budget, done))


def _growth(ratio: float) -> float:
    """Of the samples, when the error is `ratio` times too large.

    That may be the work of one heavy weight, whose effect falls as 1/n. So a long step goes only as far as that needs.
    """
    return min(1.1 * ratio**2, max(1.1 * ratio, 2), _MOST_GROWTH)


class _Timer:
    """Sizes rounds and tasks from the pace so far, and keeps time in hand for the final estimate."""

    def __init__(self, job: Job, budget: Budget, threads: int, started: float) -> None:
        self._job, self._threads, self._limit, self._deadline = (
            job,
            threads,
            budget.time_limit,
            started + budget.time_limit,
        )
        self._timed = not (budget.samples or budget.rel_error or budget.cells)
        self._grain = job.grain if self._timed else job.batch
        self._began = work_clock()
        self._drawing = self._estimating = 0.0  # Seconds a sample.

    def left(self) -> float:
        return self._deadline - work_clock()

    def note(self, done: int) -> None:
        self._drawing = seconds_since(self._began) / done
        if self._timed and not self._estimating and self._job.kept_bytes > _SLOW_TO_ESTIMATE:
            before = work_clock()
            self._job.relative_error()
            self._estimating = (work_clock() - before) / done
            self._began += self._estimating * done

    def next_round(self, done: int) -> int:
        """How many samples to draw next; 0 when time is up."""
        if not done:
            return max(self._grain * self._threads, _round_up(3 * GRAIN, self._grain))
        left, cost = self.left() - done * self._estimating, self._drawing + self._estimating
        if left < max(cost * self._grain / 2, 0.03 * self._limit):
            return 0
        wanted = min(min(0.8 * left, _ROUND_SECONDS) / cost, 16 * done)
        return _round_up(wanted if self._timed else max(wanted, self._grain * self._threads), self._grain)

    def task_size(self, count: int) -> int:
        brief = _TASK_SECONDS / (self._drawing * self._threads) if self._drawing else 0
        return _round_up(min(count / self._threads, max(brief, self._job.batch)), self._grain)


def _round_up(count: float, grain: int) -> int:
    return math.ceil(count / grain) * grain


def _shortfall(job: Job, budget: Budget, done: int) -> tuple[str, ...]:
    if job.kept_bytes > limits.KEPT_BYTES:
        return (f"Sampling ended after {done:,} samples, at the limit of {limits.KEPT_BYTES / 2**30:g} GiB kept.",)
    if budget.rel_error and (reached := job.relative_error()) > budget.rel_error:
        limit = f"{done:,} samples" if done == budget.samples else f"{budget.time_limit:g} s"
        limit = "its budget" if budget.cells else limit
        return (
            f"The target relative error of {percent(budget.rel_error)} was not reached within {limit}; it stands at "
            f"{percent(reached)}. Allow more seconds or samples to go further.",
        )
    if budget.samples and not (budget.seconds or budget.rel_error or budget.cells) and done < budget.samples:
        return (f"Sampling ended after {done:,} samples, at the limit of {limits.SECONDS:g} s.",)
    return ()
