"""Small p-values at given lengths, by importance sampling.

A pair scores at least y if some cell starts an alignment that does. So the p-value is a sum over start
cells of E[1{this cell starts one} / (the number of cells that do)]. The engine supplies alignments that
first pass y, with their weights; each is planted in a random pair, and Smith–Waterman does the counting.
Pairs are aligned back to front, which turns start cells into end cells.
"""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.core.samples import WeightedSamples
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM
from gumbelkit.engine.local.random_pairs import Planting, RandomPairs
from gumbelkit.engine.squares.sampler import Sampler
from gumbelkit.estimation.built_in.stopping import FirstPassage
from gumbelkit.estimation.built_in.trials import tilted_pairs
from gumbelkit.estimation.choosing.pilot import Pilot

# The weights need resampling when the score times the gap between the ungapped λ and λ passes this.
_RESAMPLE_NATS = 5.0
_GIVE_UP_NATS = 11.0
_PILOT_SAMPLES = 512
# An anchor one letter too near the border for the planted alignment keeps this share of its chance.
_SQUEEZE = 0.7
_MOST_COPIES = 64
# The time for a cell of a weighted sample, in cells of Smith–Waterman.
_DRAWING_COST = 15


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

    def __init__(self, scheme: Scheme, rate: float, aligner: RandomPairs, level: float, seed: int) -> None:
        self._aligner, self._level, self._seed, self._key = aligner, level, seed, stream_key(seed, 1)
        self._sizes = (aligner.columns, aligner.rows)
        self._strides = np.array([scheme.stride, 1])
        shorter, longer = sorted((aligner.rows, math.ceil(aligner.columns / scheme.stride)))
        stopping = FirstPassage(at=(level,), give_up=_GIVE_UP_NATS * scheme.ungapped.lambda_ / rate, max_length=longer)
        trials = _candidates(scheme, rate, level, shorter)
        pilots = [self._pilot(Sampler(scheme, trial, stopping, survey_rate=rate)) for trial in trials]
        # A trial that never draws the alignments that matter most has even weights, and too low a mean.
        credible = max(pilot.log_promise - pilot.margin for pilot in pilots)
        chosen = max(pilots, key=lambda pilot: (pilot.log_promise + pilot.margin >= credible, pilot.size))
        self._sampler, length = chosen.sampler, chosen.length or longer
        self.batch = self._sampler.batch
        # Alignments are planted as often as makes the two stages cost about the same.
        share = min(1.0, 0.1 + _DRAWING_COST * length * (length + 20) / (shorter * longer))
        self.log_unit = (chosen.log_promise if chosen.size else -rate * level) - math.log(share)

    def _pilot(self, sampler: Sampler) -> _Pilot:
        samples = sampler.draw(stream_key(self._seed, 2), 0, _PILOT_SAMPLES)
        log_promise = self._log_promise(samples)[0]
        if log_promise.max() == -np.inf:
            return _Pilot(sampler)
        promise = np.exp(log_promise - log_promise.max())
        size, length = promise.sum() ** 2 / (promise**2).sum(), promise @ samples.length[:, 0] / promise.sum()
        return _Pilot(sampler, size, log_promise.max() + math.log(promise.mean()), length)

    def _log_promise(self, samples: WeightedSamples) -> tuple[Floats, list[Integers]]:
        """Each alignment's weight times the total chance of its anchors, and its extent in both sequences."""
        assert samples.end_column is not None and samples.end_row is not None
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
        inside = np.arange(letters.shape[2]) < (samples.length[chosen] * self._strides)[:, :, None]
        planting = Planting(letters[chosen] * inside, np.column_stack(anchors), np.arange(len(chosen)))
        found = self._aligner.align(stream_key(self._seed, 3, start), self._level, planting)
        return np.bincount(chosen, worth * found.anchor_is_high / np.maximum(found.high_cells, 1), count).astype(float)

    def cancel(self) -> None:
        self._aligner.cancel[0] = self._sampler.cancel[0] = 1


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
    tuned, needed = Pilot(scheme, rate).trial(), level / length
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
