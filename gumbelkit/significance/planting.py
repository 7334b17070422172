"""Small p-values at given lengths, by importance sampling.

A pair scores at least y if some cell starts an alignment that does. So the p-value is a sum over start
cells of E[1{this cell starts one} / (the number of cells that do)]. The engine supplies alignments that
first pass y, with their weights; each is planted in a random pair, and Smith–Waterman does the counting.
Pairs are aligned back to front, which turns start cells into end cells.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.core.trial import PairHMM
from gumbelkit.engine.draws import stream_key
from gumbelkit.engine.local import LocalAligner, Planting
from gumbelkit.engine.sampler import Sampler
from gumbelkit.methods.stopping import FirstPassage
from gumbelkit.methods.trials import tilted_pairs
from gumbelkit.runs.tuning import Terrain
from gumbelkit.scheme.model import Scheme

# The weights need resampling when the score times the gap between the ungapped λ and λ passes this.
_RESAMPLE_NATS = 8.0
_PILOT_SAMPLES = 512
# An anchor one letter too near the border for the planted alignment keeps this share of its chance.
_SQUEEZE = 0.7
_MOST_COPIES = 64


class _Pilot(NamedTuple):
    sampler: Sampler
    size: float = 0.0
    """The effective number of samples."""
    log_promise: float = -math.inf
    length: float = 0.0

    @property
    def margin(self) -> float:
        """Three standard errors of `log_promise`."""
        return 3 / math.sqrt(self.size or 1)


class PlantedPairs:
    """Each sample contributes a number whose mean is p / exp(`log_unit`). `rate` is roughly the slope of −ln p."""

    def __init__(self, scheme: Scheme, rate: float, aligner: LocalAligner, level: float, seed: int) -> None:
        self._aligner, self._level, self._seed, self._key = aligner, level, seed, stream_key(seed, 1)
        self._sizes = (aligner.columns, aligner.rows)
        stopping = FirstPassage(at=(level,), give_up=None, max_length=max(self._sizes))
        trials = _candidates(scheme, rate, level, min(self._sizes))
        pilots = [self._pilot(Sampler(scheme, trial, stopping, survey_rate=rate)) for trial in trials]
        # A trial that never draws the alignments that matter most has even weights, and too low a mean.
        credible = max(pilot.log_promise - pilot.margin for pilot in pilots)
        chosen = max(pilots, key=lambda pilot: (pilot.log_promise + pilot.margin >= credible, pilot.size))
        self._sampler, length = chosen.sampler, chosen.length or max(self._sizes)
        self.batch, self._flank = self._sampler.batch, round(10 + length / 3)
        columns, rows = (min(size, round(1.4 * length) + 2 * self._flank) for size in self._sizes)
        cells = math.prod(self._sizes)
        self._window = LocalAligner(scheme, rows, columns) if rows * columns < 0.4 * cells else None
        # Alignments are planted as often as makes the two stages cost about the same.
        cost = rows * columns + 0.2 * cells if self._window else cells
        share = min(1.0, 0.1 + 3 * length * (length + 20) / cost)
        self.log_unit = (chosen.log_promise if chosen.size else -rate * level) - math.log(share)

    def _pilot(self, sampler: Sampler) -> _Pilot:
        samples = sampler.draw(stream_key(self._seed, 2), 0, _PILOT_SAMPLES)
        log_promise = self._log_promise(samples)[0]
        if log_promise.max() == -np.inf:
            return _Pilot(sampler)
        promise = np.exp(log_promise - log_promise.max())
        size, length = promise.sum() ** 2 / (promise**2).sum(), promise @ samples.length[:, 0] / promise.sum()
        return _Pilot(sampler, size, log_promise.max() + math.log(promise.mean()), length)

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
        for part in (self._aligner, self._sampler, self._window or self._aligner):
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


def _candidates(scheme: Scheme, rate: float, level: float, length: int) -> list[PairHMM]:
    """The tuned trial, and hotter ones if the score must be gained in fewer letters than is usual."""
    tuned, needed = Terrain(scheme, rate).trial(), level / length
    spare = scheme.ungapped.scores.max() - needed
    paces = (0.9 * needed, needed + min(0.2 * needed, 0.15 * spare), needed + min(0.6 * needed, 0.5 * spare))
    hotter = {_temperature_for(scheme, pace) for pace in paces}
    trials = []
    for temperature in [tuned.temperature, *sorted(value for value in hotter if value > tuned.temperature)]:
        tilt = rate + (temperature - tuned.temperature) * scheme.ungapped.lambda_
        resample = tilt if (scheme.ungapped.lambda_ - rate) * level > _RESAMPLE_NATS else None
        trials.append(tuned.model_copy(update={"temperature": temperature, "resample": resample}).hmm(scheme))
    return trials


def _temperature_for(scheme: Scheme, mean_score: float) -> float:
    """The least temperature on a grid at which a letter pair has this mean score."""
    for temperature in np.geomspace(0.8, 24, 85).tolist():
        if (tilted_pairs(scheme, temperature * scheme.ungapped.lambda_) * scheme.scores).sum() >= mean_score:
            break
    return float(temperature)
