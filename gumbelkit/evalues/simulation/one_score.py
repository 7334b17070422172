"""The chance of one score, to the precision that a budget asks."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.clock import work_clock
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress
from gumbelkit.compute.scheduling.spending import GRAIN, spend
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.errors import EstimationError, InputError
from gumbelkit.estimation.built_in.influence import distrust, effective_count
from gumbelkit.evalues.simulation.choice import trial_near
from gumbelkit.evalues.simulation.trial import Trial

# If so many of so many plain pairs reach the score, planting would gain nothing.
_COMMON, _PLAIN_PILOT = 8, 128
# A pilot chooses the trial's proportions, unless the budget is for no more than twice its size or for a greater error.
_PILOT, _TUNED_BELOW = 2048, 0.1
_BATCH_CELLS = 2**25
_FEWEST_HITS = 5


class Simulated(NamedTuple):
    """Of the expected number of alignments, which is −ln(1 − p). With no samples, it is exactly 0."""

    log_evalue: float
    log_error: float
    samples: int
    warnings: tuple[str, ...] = ()
    seed: int = 0
    seconds: float = 0.0
    is_certain: bool = False
    """Every sample reached the score, so the value is only a lower bound."""


def simulate(
    pairs: RandomPairs, score: float, budget: Budget, seed: int, threads: int = 1, progress: Progress | None = None
) -> Simulated:
    if score <= 0 and pairs.is_local:
        raise InputError(f"The score is {score:g}, and every pair scores at least 0. Give a positive score.")
    started, level = work_clock(), (math.ceil(score / pairs.step - 1e-6) - 0.5) * pairs.step
    if level > pairs.greatest_score:
        return Simulated(-math.inf, 0.0, 0, seed=seed)
    tally = _Tally(pairs, level, stream_key(seed, 1))
    if (pairs.best_scores(stream_key(seed, 2), 0, _PLAIN_PILOT) >= level).sum() < _COMMON:
        tally.trial = trial_near(pairs, score, stream_key(seed, 9))
        is_small = (budget.samples or math.inf) <= 2 * _PILOT or (budget.rel_error or 0) >= _TUNED_BELOW
        if not is_small and pairs.cells * _PILOT <= 30 * _BATCH_CELLS:
            tally.trial.tune(tally.trial.reaching((level, level), stream_key(seed, 3), 0, _PILOT))
    spent = spend(tally, budget, threads, started, progress)
    found = tally.result()
    return found._replace(warnings=found.warnings + spent.warnings, seed=seed, seconds=work_clock() - started)


class _Tally:
    """The job of averaging the samples' weights. Only those of samples that reach the level are kept."""

    grain, fewest, kept_bytes = GRAIN, 1024, 0

    def __init__(self, pairs: RandomPairs, level: float, key: np.uint64) -> None:
        self._pairs, self._level, self._key, self._count = pairs, level, key, 0
        self.batch = int(np.clip(_BATCH_CELLS // pairs.cells // 128 * 128, 128, 1024))
        self.trial: Trial | None = None
        self._log_weights: list[Floats] = [np.zeros(0)]

    def draw(self, start: int, count: int) -> tuple[int, Floats]:
        trial, parts = self.trial, []
        for first in range(start, start + count, self.batch):
            batch = self._key, first, min(self.batch, start + count - first)
            if trial:
                parts.append(trial.log_weights(trial.reaching((self._level, self._level), *batch)))
            else:
                parts.append(np.zeros(np.count_nonzero(self._pairs.best_scores(*batch) >= self._level)))
        return count, np.concatenate(parts)

    def keep(self, part: tuple[int, Floats]) -> None:
        self._count += part[0]
        self._log_weights.append(part[1])
        self.kept_bytes += part[1].nbytes

    def _weights(self) -> tuple[Floats, float]:
        """As shares of the greatest, and its logarithm."""
        self._log_weights = [logs := np.concatenate(self._log_weights)]
        return np.exp(logs - logs.max(initial=-np.inf)), float(logs.max(initial=-np.inf))

    def relative_error(self) -> float:
        weights = self._weights()[0]
        if len(weights) < _FEWEST_HITS:
            return math.inf
        return math.sqrt(max((weights**2).sum() / weights.sum() ** 2 - 1 / self._count, 0))

    def cancel(self) -> None:
        self._pairs.scorer.cancel[0] = 1

    def result(self) -> Simulated:
        error, (weights, log_unit), count = self.relative_error(), self._weights(), self._count
        if error == math.inf:
            raise EstimationError(f"Only {len(weights)} of {count:,} samples reached the score. Use a larger budget.")
        log_p = math.log(weights.sum() / count) + log_unit
        if log_p > math.log1p(-0.5 / count):
            warning = "Every pair reached the score, so p is 1 and the E-value is only a lower bound."
            return Simulated(math.log(math.log(2 * count)), 1 / math.log(2 * count), count, (warning,), is_certain=True)
        warnings = distrust(effective_count(weights / weights.sum()))
        if log_p < -40:
            return Simulated(log_p, error, count, warnings)
        expected = -math.log1p(-math.exp(log_p))
        return Simulated(math.log(expected), error * math.expm1(expected) / expected, count, warnings)
