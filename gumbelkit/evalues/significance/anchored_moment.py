"""The first moment outside local mode: the saddlepoint value of the expected number of alignments that reach a score.

It is not a p-value, since such alignments come in clumps. `anchored_tails.py` turns it into one.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.engine.anchored.sums import AnchoredSums
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import Packed, packed
from gumbelkit.engine.local.query import Query
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.engine.local.scorer import Scorer
from gumbelkit.engine.local.sums import MOST_NATS
from gumbelkit.evalues.significance.chernoff import Bounds, least_bounds

# The discount is fitted on so many pairs of these lengths, so that the moment is right at this chance.
_FIT_PAIRS, _FIT_LENGTHS, _FIT_CHANCE = 1024, (64, 80), 0.02
_DISCOUNTS = np.geomspace(0.004, 1, LANES)
# A pair's rate is first sought between these multiples of a guess, and a score between the second two.
_FIRST_RATES, _AROUND = (0.78, 1.3), (0.65, 1.55)
# A whole curve starts at this multiple of the rate in that fit.
# Its rates reach past those that are needed by the second factor.
_WIDEST, _ROOM = 0.4, 1.08
_LEAST_RATE_SHARE = 1e-3
_PAIRS_AT_ONCE = 256


class Moments(NamedTuple):
    """(pair, which of two kinds of subject)."""

    logs: Floats
    rates: Floats
    """How fast the logarithms fall with the score."""


class AnchoredMoment:
    def __init__(self, letters: Letters, scorer: Scorer, seed: int) -> None:
        self.letters, self.scorer, self.seed = letters, scorer, seed
        self.query_shares = letters.oriented(letters.scheme.row_frequencies, letters.scheme.column_frequencies)[0]
        self.usual = np.pad(letters.subject_frequencies, (0, len(letters.unmasked) - letters.standard))
        """The scheme's chance of each code in a subject."""
        self.sums = AnchoredSums(letters.table, self.usual, scorer.cancel, self.query_shares)
        greatest = MOST_NATS / letters.scheme.size_of(letters.scores)
        self._limits = _LEAST_RATE_SHARE * greatest, greatest

    def usual_query(self, length: int) -> Codes:
        """Its letters are in the scheme's proportions, in random order."""
        ranks = np.searchsorted(np.cumsum(self.query_shares), (np.arange(length) + 0.5) / length, side="right")
        return np.random.default_rng([self.seed, length]).permutation(ranks).astype(self.letters.table.code_type)

    def usual_pairs(self, positions: int, length: int) -> RandomPairs:
        query = Query(self.letters.table, (self.usual_query(positions),))
        return RandomPairs(query, self.letters.background(length), self.scorer, self.letters.scheme.grid)

    @cached_property
    def _fit(self) -> tuple[float, float]:
        """The discount, and the rate with it."""
        pairs = self.usual_pairs(*_FIT_LENGTHS)
        scores = pairs.best_scores(stream_key(self.seed, 5), 0, _FIT_PAIRS)
        score = float(np.quantile(scores, 1 - _FIT_CHANCE, method="higher"))
        query, each = packed([self.usual_query(_FIT_LENGTHS[0])]), np.ones(len(_DISCOUNTS), int)
        starts = np.tile([self._limits[1] / 40, self._limits[1] / 2], (len(each), 1))
        jobs = np.outer(each, [0, _FIT_LENGTHS[1]])
        found = self._moments(query, jobs, np.tile(self.usual, (len(each), 2, 1)), score * each, starts, _DISCOUNTS)
        place = np.interp(math.log((scores >= score).mean()), np.maximum.accumulate(found.logs[:, 0]), np.arange(LANES))
        return float(np.exp(np.interp(place, np.arange(LANES), np.log(_DISCOUNTS)))), float(
            found.rates[round(place), 0]
        )

    @property
    def discount(self) -> float:
        """How often a gap counts: about the share of the ways to place one that are the best."""
        return self._fit[0]

    def at(self, queries: Packed, jobs: Integers, shares: Floats, scores: Floats, rates: Floats) -> Floats:
        """(pair, kind of subject). A row of `jobs` is a query and a length, and `shares` is (pair, kind, code).

        The search for each pair's rate starts near `rates`.
        """
        starts = np.outer(rates, _FIRST_RATES)
        parts = [
            self._moments(
                queries, jobs[run], shares[run], scores[run], starts[run], np.full(len(jobs[run]), self.discount)
            )
            for run in (slice(first, first + _PAIRS_AT_ONCE) for first in range(0, len(jobs), _PAIRS_AT_ONCE))
        ]
        return np.concatenate([part.logs for part in parts])

    def _curves(self, queries: Packed, jobs: Integers, lows: Floats, highs: Floats) -> Floats:
        """For the scheme's own letters, (rate, score or moment; pair; place) at rates between these."""
        rates = np.geomspace(lows, highs, LANES, axis=1)
        logs = self.sums.mean(queries, jobs, np.tile(self.usual, (len(jobs), 2, 1)), rates, self.discount)
        self.scorer.heed_cancel()
        steps = np.diff(rates)
        slopes, spans, rates = np.diff(logs) / steps, steps[:, 1:] + steps[:, :-1], rates[:, 1:-1]
        means = (slopes[:, 1:] * steps[:, :-1] + slopes[:, :-1] * steps[:, 1:]) / spans
        curvatures = (2 * np.diff(slopes) / spans).clip(0) * rates**2
        moments = self._saddlepoints(Bounds(logs[:, 1:-1] - rates * means, rates, curvatures))
        return np.array([rates, np.maximum.accumulate(means, axis=1), np.minimum.accumulate(moments, axis=1)])

    def scores_at(self, queries: Packed, jobs: Integers, logs: Floats, rates: Floats) -> Floats:
        """For the scheme's own letters, the scores with these moments. One that needs a far higher rate is too low."""
        rates, scores, moments = self._curves(queries, jobs, *np.outer(_AROUND, rates).clip(*self._limits))
        inside = [np.interp(-log, -own, each) for log, own, each in zip(logs, moments, scores, strict=True)]
        return np.asarray(inside - 2 * (logs - moments[:, 0]).clip(0) / rates[:, 0])

    def of_usual_query(self, positions: int, length: int, scores: Floats) -> tuple[Floats, Floats]:
        """The moments at rising scores, and the rates."""
        given = packed([self.usual_query(positions)]), np.array([[0, length]])
        lowest, highest = self._fit[1] * _WIDEST, self._limits[1]
        rates, known, _ = self._curves(*given, np.array([lowest]), np.array([highest]))[:, 0]
        low, high = np.array([lowest / 2, *rates, highest])[np.searchsorted(known, scores[[0, -1]]) + np.array([0, 1])]
        rates, known, moments = self._curves(*given, np.array([low / _ROOM]), np.array([min(high * _ROOM, highest)]))[
            :, 0
        ]
        return np.interp(scores, known, moments) + (known[0] - scores).clip(0) * rates[0], np.interp(
            scores, known, rates
        )

    def _saddlepoints(self, bounds: Bounds) -> Floats:
        """On a lattice, the scores above the one asked for add a geometric series. At a perfect score, none is."""
        steps = bounds.rates * max(self.letters.scheme.grid, 1e-9 / self._limits[1])
        return bounds._replace(curvatures=bounds.curvatures * (np.expm1(-steps) / steps) ** 2).log_saddlepoints

    def _moments(
        self, queries: Packed, jobs: Integers, shares: Floats, scores: Floats, starts: Floats, discounts: Floats
    ) -> Moments:
        def log_sums(due: Integers, rates: Floats) -> Floats:
            logs = self.sums.mean(queries, jobs[due], shares[due], rates.reshape(len(due), -1), discounts[due, None])
            self.scorer.heed_cancel()
            return logs.reshape(rates.shape)

        lows, highs = np.tile(starts.T[:, :, None], 2)
        bounds = least_bounds(log_sums, scores, lows, highs, self._limits)
        return Moments(self._saddlepoints(bounds), bounds.rates)
