"""The law of a profile in local mode, from first passages. One set of samples serves every score and every length."""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.engine.profiles.model import Model
from gumbelkit.engine.profiles.passages import Passages, PathTrial, first_passages
from gumbelkit.engine.profiles.scanner import MEMORY, spans_of_rows
from gumbelkit.evalues.profiles.law import Curve, Law

SAMPLES = 256
# The trials draw so many of them, and the rest are plain.
_DRAWN = 224
# The levels reach so many nats up, in at most so many steps.
_DEPTH, _LEVELS = 75.0, 150
# A chance counts as seen if it rests on about so many samples.
_TRUSTED_COUNT = 4
# Chance alignments that matter span fewer positions than this.
_LONGEST_HIT = 192
# In a trial for the best score under a matrix, a gap counts so many times.
_DISCOUNT = 0.4


class _Design(NamedTuple):
    columns: int
    rates: tuple[float, ...]
    """Of the trials, as multiples of the profile's. A short subject needs better letters for the same score."""
    batches: int
    evenness: float
    """A trial starts at column j in proportion to 1/(j + evenness·columns)."""


_SHORT_DESIGNS = _Design(4, (1.5, 3.0), 4, 0.1), _Design(12, (1.3, 2.4), 2, 0.1), _Design(36, (1.1, 1.8), 1, 0.15)
# The others have the full number of columns, or a third of it. The last serves from so many times the full number.
_LONG_FROM = 4


class _Samples(NamedTuple):
    levels: Floats
    passages: Passages
    columns: int


class LocalLaw(Law):
    method = "first passage"
    _known: dict[_Design, _Samples]

    def _settled(self) -> int:
        """From this column on, hits come at a steady rate."""
        return min(len(self.profile), _LONGEST_HIT) + MEMORY

    def _full_columns(self) -> int:
        return self._settled() + 2 * MEMORY

    def _design(self, length: int) -> _Design:
        full = self._full_columns()
        if length > _LONG_FROM * full:
            return _Design(full, (0.85, 1.2), 3, 2.0)
        designs = *_SHORT_DESIGNS, _Design(full // 3, (1.12,), 1, 0.2)
        return next((each for each in designs if length <= each.columns), _Design(full, (1.02,), 1, 0.25))

    def _start_positions(self, model: Model, columns: int) -> Floats:
        """A path that starts early reaches further, if the subject has room for it.

        A short subject reaches a high score only where the profile has much to gain in few positions.
        """
        positions = len(self.profile)
        if columns > _SHORT_DESIGNS[-1].columns:
            return 0.2 + np.exp(-4 * (columns > positions) * np.arange(positions) / positions)
        gains = np.log(np.exp2(model.scores[:, : len(self.profile.alphabet)].clip(max=500)) @ self.profile.frequencies)
        totals = np.cumsum([0, *gains])
        ahead = totals.take(np.arange(positions) + columns // 2, mode="clip") - totals[:-1]
        return np.asarray(np.exp((ahead - ahead.max()) / 2) + 0.2 / positions)

    def _trials(self, design: _Design, starts: Floats) -> list[tuple[PathTrial, float]]:
        profile, trials = self.profile, []
        for rate in design.rates:
            model = self.query.models[0].tilted(rate * profile.ungapped_rate, max(profile.discount, _DISCOUNT))
            positions = self._start_positions(model, design.columns)
            trial = PathTrial(model, profile.frequencies, positions / positions.sum(), starts, self.query.cancel)
            trials.append((trial, _DRAWN / SAMPLES / len(design.rates)))
        return trials

    def _levels(self, values: Floats) -> Floats:
        step, rate = self.query.step, self.profile.rate
        lowest = float(values[0].min())
        highest = min(float(values.max()), lowest + _DEPTH / rate)
        levels = np.linspace(lowest, highest, _LEVELS)
        if self._focus is not None and lowest < self._focus < lowest + _DEPTH / rate:
            levels = np.append(levels, self._focus)
        return np.unique(np.ceil(levels / step - 0.01) * step if step else levels)

    def _sampled(self, design: _Design) -> _Samples:
        columns, query = design.columns, self.query
        starts = 1 / (np.arange(columns) + columns * design.evenness)
        starts /= starts.sum()
        trials, random, parts = self._trials(design, starts), self._random(columns, design.batches), list[Passages]()
        for _ in range(max(round(self._effort), 1)):
            subjects, each = (
                query.plain_subjects(SAMPLES * design.batches, columns, random),
                _DRAWN * design.batches // len(trials),
            )
            for place, (trial, _) in enumerate(trials):
                trial.write(subjects[place * each : (place + 1) * each], random)
            values = query.scanners[0].values(subjects.ravel(), spans_of_rows(subjects))
            if not parts:
                levels = self._levels(values)
            parts.append(first_passages(values, levels - (query.step / 4 or 1e-5), subjects, trials, starts))
            query.heed_cancel()
        return _Samples(levels, Passages(*map(np.vstack, zip(*parts, strict=True))), columns)

    def _samples(self, length: int) -> _Samples:
        design = self._design(length)
        if design not in self._known:
            self._known[design] = self._sampled(design)
        return self._known[design]

    def _curve(self, length: int) -> Curve:
        levels, passages, columns = self._samples(length)
        count, (totals, squares, _) = len(passages.weights), passages.sums(0, length)
        chances = totals / count
        if length > columns:
            # Each late passage stands for as many as fit into the further columns. Where few are late, all of them do.
            late_totals, late_squares, late = passages.sums(self._settled(), columns)
            are_enough, more = (late >= 4 * _TRUSTED_COUNT) & (chances < 0.2), length - columns
            of_all = np.where(are_enough, 1, length / columns)
            of_late = np.where(are_enough, 1 + more / (columns - self._settled()), of_all)
            totals = of_all * (totals - late_totals) + of_late * late_totals
            squares = of_all**2 * (squares - late_squares) + of_late**2 * late_squares
        seen = (totals > 0) & (totals**2 >= _TRUSTED_COUNT * squares)
        seen[0] = True
        totals, squares, chances = totals[seen], squares[seen], chances[seen].clip(max=1 - 1 / count)
        expected = -np.log1p(-chances)
        errors = np.sqrt(np.maximum(squares / totals**2 - 1 / count, 0)) * chances / (1 - chances) / expected
        expected *= self.query.strands * (np.maximum(totals / count / chances, 1) if length > columns else 1)
        return Curve(levels[seen], np.log(np.minimum.accumulate(expected)), errors, count).with_steps(self.profile.rate)
