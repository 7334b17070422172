"""The p-value at given lengths by importance sampling, with no asymptotics.

A pair scores at least y if some cell starts an alignment that does. So the p-value is a sum over start
cells of E[1{this cell starts one} / (the number of cells that do)]. The engine supplies alignments that
first pass y, with their weights; each is planted in a random pair, and Smith–Waterman does the counting.
Pairs are aligned back to front, which turns start cells into end cells.
"""

import math
import time
from typing import Any

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Floats, Integers
from gumbelkit.engine.draws import stream_key
from gumbelkit.engine.local import LocalAligner, Planting
from gumbelkit.engine.sampler import Sampler
from gumbelkit.errors import EstimationError, InputError
from gumbelkit.files.place import Place
from gumbelkit.methods.influence import distrust, effective_count
from gumbelkit.methods.stopping import FirstPassage
from gumbelkit.methods.trials import tilted_pairs
from gumbelkit.results.result import Result
from gumbelkit.runs.budget import Budget, Progress, choose_seed, choose_threads, spend, whole_number
from gumbelkit.runs.tuning import Terrain
from gumbelkit.scheme import lattice
from gumbelkit.scheme.model import Scheme
from gumbelkit.significance import formula
from gumbelkit.significance.scores import Significance, Values, bit_scores, checked, law_of

_DEFAULT_ERROR, _DEFAULT_SECONDS = 0.02, 20.0
# Above this E-value plain random pairs do as well. The weights need resampling when the
# score times the gap between the ungapped λ and λ passes the second number.
_CRUDE_ABOVE, _RESAMPLE_NATS = 0.15, 8.0
# An anchor one letter too near the border for the planted alignment keeps this share of its chance.
_SQUEEZE = 0.7
_MOST_COPIES = 64


def simulate_pvalue(
    result: Result,
    score: float,
    rows: float,
    columns: float,
    sequences: float = 1,
    *,
    seed: int | None = None,
    samples: int | None = None,
    seconds: float | None = None,
    rel_error: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Significance:
    """As `evalue`, for one score, but simulated at these very lengths. `rel_error` is that of the p-value.

    `result` gives the scheme and the bit score, and guides the trial. The p-value does not rest on it.
    """
    law = law_of(result)
    budget = Place().validate(Budget, {"samples": samples, "seconds": seconds, "rel_error": rel_error})
    budget = budget.or_else(Budget(rel_error=_DEFAULT_ERROR, seconds=_DEFAULT_SECONDS))
    seed, threads, started = choose_seed(seed), choose_threads(threads), time.perf_counter()
    longest = int(limits.SEQUENCE_LENGTH)
    rows, columns = (
        whole_number("The row length", rows, 1, longest),
        whole_number("The column length", columns, 1, longest),
    )
    columns = round(columns / whole_number("The number of sequences", sequences, 1, columns))
    scores = checked("score", score, -1e15, 1e15)
    if scores.ndim or not isinstance(result, Result):
        raise InputError("A simulation takes one score, and a result that holds its scheme.")
    scheme = result.scheme
    level, aligner = float(lattice.round_up(scores, scheme.grid)), LocalAligner(scheme, rows, columns)
    if level <= 0:
        raise InputError(f"The score is {score:g}, and every pair scores at least 0. Give a positive score.")
    logs, drawn, warnings = Values(-np.inf, 0.0), 0, ("No pair of these lengths can reach the score.",)
    if level <= min(rows, columns) * scheme.ungapped.scores.max() * (1 + 1e-9):
        expected = formula.evaluate(law, *np.array([[level], [rows], [columns]], float)).log_evalue[0]
        job = (
            _Crude(aligner, level, seed)
            if expected > math.log(_CRUDE_ABOVE)
            else _Planted(result, aligner, level, seed)
        )
        spent = spend(job, budget, threads, started, progress)
        logs, cautions = job.log_evalue()
        drawn, warnings = spent.samples, cautions + spent.warnings  # type: ignore[assignment]
    record = {"seed": seed, "samples": drawn, "seconds": time.perf_counter() - started}
    logs = Values(logs.value + math.log(sequences), logs.stderr)
    return Significance(float(scores), logs, bit_scores(law, scores), "simulate", warnings, record)


class _Crude:
    """Each sample contributes a number whose mean is p / exp(`log_unit`). Only those above zero are kept."""

    batch, fewest, kept_bytes, log_unit = 64, 1024, 0, 0.0

    def __init__(self, aligner: LocalAligner, level: float, seed: int) -> None:
        self._aligner, self._level, self._seed, self._key = aligner, level, seed, stream_key(seed, 1)
        self._count = 0
        self._hits: list[Floats] = [np.zeros(0)]
        aligner.best_scores(self._key, 0, 1)

    def draw(self, start: int, count: int) -> Floats:
        return 1.0 * (self._aligner.best_scores(self._key, start, count) >= self._level - 1e-3 * self._aligner.unit)

    def keep(self, part: Floats) -> None:
        self._count += len(part)
        self._hits.append(part[part > 0])
        self.kept_bytes += self._hits[-1].nbytes

    def relative_error(self) -> float:
        hits = self._hits[0] = np.concatenate(self._hits)
        del self._hits[1:]
        if len(hits) < 10:
            return math.inf
        return math.sqrt(max((hits**2).sum() / hits.sum() ** 2 - 1 / self._count, 0))

    def cancel(self) -> None:
        self._aligner.cancel[0] = 1

    def log_evalue(self) -> tuple[Values, tuple[str, ...]]:
        error = self.relative_error()
        if error == math.inf:
            raise EstimationError(
                f"Only {len(self._hits[0])} of {self._count:,} samples reached the score. Use a larger budget."
            )
        log_p = math.log(self._hits[0].sum() / self._count) + self.log_unit
        ceiling = math.log1p(-0.5 / self._count)
        if log_p > ceiling:
            warning = "Every pair reached the score, so the E-value is only a lower bound. Use the formula here."
            return Values(math.log(math.log(2 * self._count)), 1 / math.log(2 * self._count)), (warning,)
        warnings = distrust(effective_count(self._hits[0] / self._hits[0].sum()))
        if log_p < -40:
            return Values(log_p, error), warnings
        expected = -math.log1p(-math.exp(log_p))
        return Values(math.log(expected), error * math.expm1(expected) / expected), warnings


class _Planted(_Crude):
    def __init__(self, result: Result, aligner: LocalAligner, level: float, seed: int) -> None:
        super().__init__(aligner, level, seed)
        self._sizes = (aligner.columns, aligner.rows)
        pilots = [self._pilot(sampler) for sampler in _candidates(result, level, *self._sizes)]
        _, log_promise, length, self._sampler = max(pilots, key=lambda pilot: pilot[0])
        self.batch, self._flank = self._sampler.batch, round(10 + length / 3)
        columns, rows = (min(size, round(1.4 * length) + 2 * self._flank) for size in self._sizes)
        cells = math.prod(self._sizes)
        self._window = LocalAligner(result.scheme, rows, columns) if rows * columns < 0.4 * cells else None
        # Alignments are planted as often as makes the two stages cost about the same.
        cost = rows * columns + 0.2 * cells if self._window else cells
        self.log_unit = log_promise - math.log(min(1.0, 0.1 + 3 * length * (length + 20) / cost))

    def _pilot(self, sampler: Sampler) -> tuple[float, float, float, Sampler]:
        """The effective size of a small run, the logarithm of its mean promise, and its mean length."""
        samples = sampler.draw(stream_key(self._seed, 2), 0, 512)
        log_promise = self._log_promise(samples)[0]
        if log_promise.max() == -np.inf:
            return 0.0, 0.0, max(self._sizes), sampler
        promise = np.exp(log_promise - log_promise.max())
        size, length = promise.sum() ** 2 / (promise**2).sum(), promise @ samples.length[:, 0] / promise.sum()
        return size, log_promise.max() + math.log(promise.mean()), length, sampler

    def _log_promise(self, samples: Any) -> tuple[Floats, list[Integers]]:
        """Each alignment's weight times the total chance of its anchors, and its extent in both sequences."""
        logs = np.where(samples.reached[:, 0], samples.log_weight[:, 0], -np.inf)
        extents = [np.maximum(samples.end_column[:, 0], 1), np.maximum(samples.end_row[:, 0], 1)]
        for extent, size in zip(extents, self._sizes, strict=True):
            roomy, tight = _anchor_masses(extent, size)
            logs = logs + np.log(roomy + tight) + np.maximum(extent - 1 - size, 0) * math.log(_SQUEEZE)
        return logs, extents

    def draw(self, start: int, count: int) -> Floats:
        firsts = range(start, start + count, self.batch)
        return np.concatenate([self._draw_batch(first, min(self.batch, start + count - first)) for first in firsts])

    def _draw_batch(self, start: int, count: int) -> Floats:
        samples, letters = self._sampler.draw_with_letters(self._key, start, count)
        log_promise, extents = self._log_promise(samples)
        random = np.random.default_rng([self._seed, start])
        promise = np.exp(np.minimum(log_promise - self.log_unit, 300))
        expected = np.minimum(promise, _MOST_COPIES)
        chosen = np.repeat(np.arange(count), (expected + random.random(count)).astype(int))
        worth, anchors = promise[chosen] / expected[chosen], []
        for extent, size in zip(extents, self._sizes, strict=True):
            anchors.append(_draw_anchors(extent[chosen], size, random))
            worth = worth * _SQUEEZE ** -np.clip(extent[chosen] - anchors[-1], 0, 1000).astype(float)
        # Letters left by a descendant that was not the one kept lie past the kept one's length.
        planted = letters[chosen] * (np.arange(letters.shape[2]) < samples.length[chosen])[:, None]
        cells, key = np.column_stack(anchors), stream_key(self._seed, 3, start)
        planting = Planting(planted, cells, 0 * cells, np.arange(len(chosen)))
        chance = self._chance_of_aligning(key, planting)
        kept = random.random(len(chosen)) < chance
        found = self._aligner.align(key, self._level, planting.select(kept))
        shares = (worth / chance)[kept] * found.anchor_is_high / np.maximum(found.high_cells, 1)
        return np.bincount(chosen[kept], shares, count).astype(float)

    def _chance_of_aligning(self, key: np.uint64, planting: Planting) -> Floats:
        """A pair with many high cells near its anchor counts for little, so it is seldom aligned in full."""
        if self._window is None:
            return np.ones(len(planting.ids))
        window = np.array([self._window.columns, self._window.rows])
        origins = np.clip(planting.anchors + self._flank - window, 0, self._sizes - window)
        nearby = self._window.align(key, self._level, planting._replace(origins=origins)).high_cells
        return np.minimum(1, 2 / np.where(nearby > 0, nearby, 5))

    def cancel(self) -> None:
        super().cancel()
        for part in (self._sampler, self._window or self._aligner):
            part.cancel[0] = 1


def _anchor_masses(extent: Integers, size: int) -> tuple[Floats, Floats]:
    """The summed chances of the anchors that leave room for the alignment, and of those that do not.

    Another cell than the best may reach the score, so a tight anchor can succeed and needs some chance.
    """
    tight = np.minimum(extent - 1, size)
    return np.maximum(size - extent + 1.0, 0), _SQUEEZE * (1 - _SQUEEZE**tight) / (1 - _SQUEEZE)


def _draw_anchors(extent: Integers, size: int, random: np.random.Generator) -> Integers:
    roomy, tight = _anchor_masses(extent, size)
    point = random.random(len(extent)) * (roomy + tight)
    steps_back = np.log1p(-np.maximum(point - roomy, 0) * (1 - _SQUEEZE) / _SQUEEZE * (1 - 1e-12)) / math.log(_SQUEEZE)
    anchors = np.where(point < roomy, extent + np.floor(point), np.minimum(extent - 1, size) - np.floor(steps_back))
    return np.clip(anchors, 1, size).astype(int)


def _candidates(result: Result, level: float, *sizes: int) -> list[Sampler]:
    """The tuned trial, and hotter ones if the score must be gained in fewer letters than is usual."""
    scheme, rate = result.scheme, result.lambda_.value
    tuned = Terrain(scheme, rate).trial()
    needed = level / min(sizes)
    hotter = {_temperature_for(scheme, pace * needed) for pace in (0.9, 1.2, 1.6)}
    stopping = FirstPassage(at=(level,), give_up=None, max_length=max(sizes))
    samplers = []
    for temperature in [tuned.temperature, *sorted(value for value in hotter if value > tuned.temperature)]:
        tilt = rate + (temperature - tuned.temperature) * scheme.ungapped.lambda_
        resample = tilt if (scheme.ungapped.lambda_ - rate) * level > _RESAMPLE_NATS else None
        trial = tuned.model_copy(update={"temperature": temperature, "resample": resample})
        samplers.append(Sampler(scheme, trial.hmm(scheme), stopping, survey_rate=rate))
    return samplers


def _temperature_for(scheme: Scheme, mean_score: float) -> float:
    """The least temperature on a grid at which a letter pair has this mean score."""
    for temperature in np.geomspace(0.8, 6, 50).tolist():
        if (tilted_pairs(scheme, temperature * scheme.ungapped.lambda_) * scheme.scores).sum() >= mean_score:
            break
    return float(temperature)
