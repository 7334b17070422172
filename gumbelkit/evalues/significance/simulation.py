"""The p-value at given lengths by simulation, with no asymptotics. It needs no Gumbel law."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.compute.kernels.jit import work_clock
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress
from gumbelkit.compute.scheduling.spending import GRAIN, spend
from gumbelkit.core.law import GumbelLaw
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.errors import EstimationError
from gumbelkit.estimation.built_in.influence import distrust, effective_count
from gumbelkit.evalues.significance import formula
from gumbelkit.evalues.significance.planting import PlantedPairs
from gumbelkit.evalues.significance.validity import reachable

# Above this E-value plain random pairs do as well as planted ones. Without a law, planting does less well.
_CRUDE_ABOVE, _LAWLESS_CRUDE_ABOVE = 0.15, 0.002
_PILOT_PAIRS = 256


class Simulated(NamedTuple):
    log_evalue: float
    log_error: float
    samples: int
    warnings: tuple[str, ...] = ()


def simulate(
    scheme: Scheme,
    law: GumbelLaw | None,
    level: float,
    lengths: tuple[int, int],
    budget: Budget,
    seed: int,
    threads: int = 1,
    progress: Progress | None = None,
) -> Simulated:
    """For one pair and a positive `level` on the scheme's grid. The law only guides the trial."""
    started, aligner = work_clock(), RandomPairs(scheme, *lengths)
    if not reachable(scheme, level, *lengths):
        return Simulated(-math.inf, 0.0, 0)
    rate, rare = _outlook(scheme, law, aligner, level, seed)
    tally = _Tally(PlantedPairs(scheme, rate, aligner, level, seed) if rare else _PlainPairs(aligner, level, seed))
    spent = spend(tally, budget, threads, started, progress)
    found = tally.result()
    return found._replace(warnings=found.warnings + spent.warnings)


def shortened(scheme: Scheme, lengths: tuple[int, int], times: int) -> tuple[int, int]:
    """Lengths of which one is at most about `times` the other. Past that, E grows in step with the longer."""
    most = times * (min(lengths[0], lengths[1] // scheme.stride) + 8)
    return min(lengths[0], most), min(lengths[1], most * scheme.stride)


def lengthening(scheme: Scheme, level: float, lengths: tuple[float, float], simulated: tuple[int, int]) -> float:
    """ln of the factor that takes E from the `shortened` lengths to the true ones: the ratio of places to start."""
    true, short = (sorted((rows, columns / scheme.stride)) for rows, columns in (lengths, simulated))
    extent = min(level * scheme.ungapped.length_slope, short[0]) - 1
    return math.log((true[1] - extent) / (short[1] - extent))


def _outlook(
    scheme: Scheme, law: GumbelLaw | None, aligner: RandomPairs, level: float, seed: int
) -> tuple[float, bool]:
    """Roughly the slope of −ln p, and whether the score is too rare for plain random pairs."""
    if law:
        expected = formula.evaluate(law, *np.array([[level], [aligner.rows], [aligner.columns]], float)).log_evalue[0]
        return float(law.numbers[0]), expected <= math.log(_CRUDE_ABOVE)
    scores, ungapped = aligner.best_scores(stream_key(seed, 5), 0, _PILOT_PAIRS), scheme.ungapped.lambda_
    spread = max(float(scores.std()), 1 / ungapped)
    sigmas = (level - scores.mean()) / spread
    # The tail lies between a Gumbel law's, whose slope is constant, and a Gaussian's.
    rate = min(max(math.pi / math.sqrt(6), sigmas / 4) / spread, ungapped)
    return rate, math.pi / math.sqrt(6) * sigmas + np.euler_gamma > -math.log(_LAWLESS_CRUDE_ABOVE)


class _PlainPairs:
    """Each sample contributes 1 if it reaches the level."""

    batch, log_unit = 64, 0.0

    def __init__(self, aligner: RandomPairs, level: float, seed: int) -> None:
        self._aligner, self._level, self._key = aligner, level, stream_key(seed, 1)

    def draw(self, start: int, count: int) -> Floats:
        return 1.0 * (self._aligner.best_scores(self._key, start, count) >= self._level * (1 - 1e-9))

    def cancel(self) -> None:
        self._aligner.cancel[0] = 1


class _Tally:
    """The job of averaging what the samples contribute. Only contributions above zero are kept."""

    grain, fewest, kept_bytes = GRAIN, 1024, 0

    def __init__(self, pairs: _PlainPairs | PlantedPairs) -> None:
        self._pairs, self.batch, self._count = pairs, pairs.batch, 0
        self._hits: list[Floats] = [np.zeros(0)]

    def draw(self, start: int, count: int) -> Floats:
        return self._pairs.draw(start, count)

    def keep(self, part: Floats) -> None:
        self._count += len(part)
        self._hits.append(part[part > 0])
        self.kept_bytes += self._hits[-1].nbytes

    def relative_error(self) -> float:
        hits = self._hits[0] = np.concatenate(self._hits)
        del self._hits[1:]
        if len(hits) < 10:
            return math.inf
        hits = hits / hits.max()
        return math.sqrt(max((hits**2).sum() / hits.sum() ** 2 - 1 / self._count, 0))

    def cancel(self) -> None:
        self._pairs.cancel()

    def result(self) -> Simulated:
        error, hits, count = self.relative_error(), self._hits[0], self._count
        if error == math.inf:
            raise EstimationError(f"Only {len(hits)} of {count:,} samples reached the score. Use a larger budget.")
        log_p = math.log(hits.sum() / count) + self._pairs.log_unit
        if log_p > math.log1p(-0.5 / count):
            warning = "Every pair reached the score, so p is 1 and the E-value is only a lower bound."
            return Simulated(math.log(math.log(2 * count)), 1 / math.log(2 * count), count, (warning,))
        warnings = distrust(effective_count(hits / hits.sum()))
        if log_p < -40:
            return Simulated(log_p, error, count, warnings)
        expected = -math.log1p(-math.exp(log_p))
        return Simulated(math.log(expected), error * math.expm1(expected) / expected, count, warnings)
