"""Draws weighted samples for any trial and any stopping rule."""

import math
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.core.samples import Status, WeightedSamples
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.stopping import Clock, StoppingTime, checked_times, looks_ahead, slackened
from gumbelkit.core.trial import PairHMM
from gumbelkit.engine.arrays import SampleIds
from gumbelkit.engine.squares import growth
from gumbelkit.engine.squares.population import LANE_FIELDS, RESAMPLING_FIELDS, WALKER_FIELDS, Population
from gumbelkit.engine.squares.records import (
    OUT_CORNER,
    OUT_DIAGONAL,
    OUT_EDGE,
    OUT_FIELDS,
    OUT_LENGTH,
    OUT_STATUS,
    OUT_TALLY,
    Output,
    Plan,
)
from gumbelkit.engine.tables import build_model, score_unit
from gumbelkit.errors import InputError

_BATCH, _RESAMPLED_BATCH = 1024, 256
# Samples × squares held at once, which bounds memory when the samples are long.
_POSITIONS = 2**16
_FIRST_TRACE, _TESTED = 16, 128
_BASE_SHIFTS = np.array([4, 2, 0])
_NO_LETTERS = np.empty((0, 2, 0), np.float32)


class Sampler:
    """Sample number i of a key has the same letters whatever the stopping rule, unless the trial resamples.

    `draw` may be called from several threads. Setting `cancel[0]` makes every call give up.
    """

    def __init__(self, scheme: Scheme, hmm: PairHMM, stopping: StoppingTime, survey_rate: float | None = None) -> None:
        self.cancel = np.zeros(1, np.uint8)
        self._model = build_model(scheme, hmm, stopping.max_length)
        self._unit = score_unit(scheme)
        self._stride, self._codes = scheme.stride, self._model.entries.codes.astype(np.int32)
        self._stopping, self._clock = stopping, stopping.clock()
        self._levels = tuple(map(float, stopping.levels))
        # A cell's mass may be lost if it is as small as what giving up loses. A trial that resamples knows λ for that.
        drop, ungapped = stopping.hopeless_drop(scheme), scheme.ungapped.lambda_
        rate = min(max(hmm.resample or ungapped, ungapped / 2), ungapped)
        self._drop, self._negligible = drop / self._unit, math.exp(-drop * rate)
        self._resample_rate, self._survey_rate = ((hmm.resample or 0.0) * self._unit, (survey_rate or 0.0) * self._unit)
        self._longest = stopping.max_length
        self.batch = _RESAMPLED_BATCH if hmm.resample else _BATCH
        if self._clock and self._clock.length > 0 and min(self._clock.ladders, self._clock.height) >= 0:
            self._longest = min(self._longest, math.ceil(self._levels[-1] / self._clock.length))
            self.batch = _batch_for(self._longest, self.batch)

    def cells(self, samples: WeightedSamples) -> int:
        """Each square counts in full, although its far cells may have been pruned."""
        return self._stride * int(np.square(samples.length[:, -1], dtype=np.int64).sum())

    def draw(self, key: np.uint64, start: int, count: int) -> WeightedSamples:
        ids = np.arange(start, start + count)
        if self._clock is None:
            return self._samples(self._follow_rule(key, ids))
        return self._samples(self._grow(self._clock, self._levels, self._longest, key, ids))

    def draw_with_letters(self, key: np.uint64, start: int, count: int) -> tuple[WeightedSamples, Integers]:
        """Also the letters at the last stop: (sample, column or row sequence, position), counted from 1."""
        ids, offsets = np.arange(start, start + count), np.zeros((count, 2, self._longest), np.int32)
        if self._clock:
            output = self._grow(self._clock, self._levels, self._longest, key, ids, offsets)
        else:
            output = self._follow_rule(key, ids)
            reaches = 2 ** np.ceil(np.log2(output.records[OUT_LENGTH, -1])).astype(int).clip(4)
            for reach in np.unique(np.minimum(reaches, self._longest)).tolist():
                part = np.flatnonzero(np.minimum(reaches, self._longest) == reach)
                letters = np.zeros((len(part), 2, reach), np.int32)
                self._grow(Clock(length=1), (reach,), reach, key, ids[part], letters, drop=math.inf)
                offsets[part, :, :reach] = letters
        used = int(output.records[OUT_LENGTH].max(initial=1))
        return self._samples(output), self._letters(offsets[:, :, :used])

    def _letters(self, codes: Integers) -> Integers:
        letters = np.empty(codes.shape, np.int16)
        for which, known in enumerate(self._codes):
            inverse = np.zeros(known[-1] + 1, np.int16)
            inverse[known] = np.arange(len(known))
            letters[:, which] = inverse[codes[:, which]]
        if self._stride == 1:
            return letters
        codons, spelt = letters[:, 0, :, None] - 1, np.pad(letters, ((0, 0), (0, 0), (0, 2 * codes.shape[2])))
        spelt[:, 0] = np.where(codons < 0, 0, (codons >> _BASE_SHIFTS & 3) + 1).reshape(len(letters), -1)
        return spelt

    def replay(self, rows: Integers, columns: Integers) -> WeightedSamples:
        """Given pairs of equal length, as indices into the alphabet, recorded at every square.

        Translated DNA is three times as long, and indexes ACGT.
        """
        if self._stride > 1:
            columns = (columns.reshape(*rows.shape, 3) << _BASE_SHIFTS).sum(axis=2)
        offsets = np.stack([self._codes[0, columns + 1], self._codes[1, rows + 1]], axis=1)
        length, ids = rows.shape[1], np.arange(len(rows))
        squares = tuple(range(1, length + 1))
        output = self._grow(Clock(length=1), squares, length, np.uint64(0), ids, offsets.astype(np.int32), True)
        return self._samples(output, squares)

    def _grow(
        self,
        clock: Clock,
        levels: tuple[float, ...],
        longest: int,
        key: np.uint64,
        ids: SampleIds,
        offsets: Integers | None = None,
        replay: bool = False,
        drop: float | None = None,
    ) -> Output:
        batch = _batch_for(longest, self.batch) if clock.counts_squares else self.batch
        plan = Plan(
            slackened(levels).astype(np.float32),
            float(clock.length),
            float(clock.ladders),
            float(clock.height * self._unit),
            float(drop or self._drop),
            self._negligible,
            longest,
            batch,
            0.0 if replay else self._resample_rate,
            self._survey_rate,
            replay,
            self.cancel,
        )
        letters = _NO_LETTERS if offsets is None else offsets.view(np.float32)
        fields = OUT_FIELDS if self._survey_rate else OUT_TALLY
        size = memory.SMALL_ARENA
        while not self.cancel[0]:
            shape = (len(levels), len(ids))
            output = Output(np.zeros((fields, *shape), np.float32), np.full(shape, -np.inf), letters)
            with memory.arena(size) as arena:
                population = Population(
                    arena,
                    memory.aligned(batch // LANES, LANE_FIELDS, LANES),
                    np.zeros((batch, WALKER_FIELDS), np.int64),
                    np.zeros(batch + 1, np.uint64),
                    np.zeros(RESAMPLING_FIELDS),
                    np.zeros((batch // LANES, 2), np.int64),
                )
                if growth.grow_samples(self._model, plan, population, output, key, ids):
                    return output
                size = 4 * len(arena)
        raise CancelledError

    def _follow_rule(self, key: np.uint64, ids: SampleIds) -> Output:
        """Records every square, asks the rule, and runs the samples that are not done again, twice as far."""
        shape = (len(self._levels), len(ids))
        result = Output(np.zeros((OUT_FIELDS, *shape), np.float32), np.zeros(shape), _NO_LETTERS)
        pending, length = np.arange(len(ids)), min(_FIRST_TRACE, self._longest)
        while len(pending):
            step = max(LANES, _POSITIONS // length)
            parts = [pending[first : first + step] for first in range(0, len(pending), step)]
            pending = np.concatenate([self._trace(key, ids, part, length, result) for part in parts])
            length = min(2 * length, self._longest)
        return result

    def _trace(self, key: np.uint64, ids: SampleIds, part: Integers, length: int, result: Output) -> Integers:
        trace = self._grow(Clock(length=1), tuple(range(1, length + 1)), length, key, ids[part])
        times = self._times(trace.records[OUT_EDGE].T.astype(float) * self._unit).T
        which = np.arange(len(part))
        square = np.where(times > 0, times, length) - 1
        records = trace.records[:, square, which]
        running = (times == 0) & (records[OUT_STATUS] == Status.REACHED)
        records[OUT_STATUS][running] = Status.UNFINISHED
        totals = np.cumsum(trace.records[OUT_TALLY:], axis=1, dtype=float)[:, square, which]
        records[OUT_TALLY:] = np.diff(totals, axis=1, prepend=0)
        result.records[: len(records), :, part] = records
        result.log_weights[:, part] = trace.log_weights[square, which]
        return part[running[-1]] if length < self._longest else part[:0]

    def _times(self, maxima: Floats) -> Integers:
        """A few of the samples also test that the rule does not look ahead, at lengths which no earlier check saw."""
        stopping, times = self._stopping, checked_times(self._stopping, maxima.copy())
        stops = np.sort(times[:_TESTED][times[:_TESTED] > 0])
        for cut in {maxima.shape[1] // 2, *stops[len(stops) // 4 :: len(stops) // 2 + 1].tolist()} - {0}:
            if looks_ahead(stopping, times[:_TESTED], maxima[:_TESTED, :cut].copy(), cut):
                raise InputError(
                    f"The stopping rule '{stopping.name}' looks ahead of square {cut}. Decide from the past alone."
                )
        return times

    def _samples(self, output: Output, levels: tuple[float, ...] | None = None) -> WeightedSamples:
        records = output.records
        length = records[OUT_LENGTH].T.astype(np.int32)
        survey: dict[str, Any] = {}
        if self._survey_rate:
            diagonal = records[OUT_DIAGONAL].T.astype(np.int32)
            rows_back, columns_back = np.maximum(-diagonal, 0), np.int32(0)
            if self._stride > 1:
                rows_back, columns_back = np.divmod(rows_back, self._stride)
            survey = {
                "end_row": length - rows_back,
                "end_column": length * self._stride - np.maximum(diagonal, 0) - columns_back,
                "tallies": (records[OUT_TALLY:] * np.array([1, self._unit] * 2)[:, None, None]).T,
            }
        return WeightedSamples(
            levels or self._levels,
            records[OUT_STATUS].T.astype(np.int8),
            output.log_weights.T,
            length,
            np.multiply(records[OUT_EDGE].T, self._unit, dtype=float),
            np.multiply(records[OUT_CORNER].T, self._unit, dtype=float),
            **survey,
        )


def _batch_for(length: int, most: int) -> int:
    return min(most, 1 << max(5, (_POSITIONS // length).bit_length() - 1))
