"""Simulated tails of a usual query against the scheme's letters, outside local mode.

Planting is dear in a large pair. Its tail is given the shape of a smaller pair's with about the same proportions,
and the mean and the spread of its own plain samples.
"""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.evalues.significance.anchored_moment import AnchoredMoment
from gumbelkit.evalues.significance.evidence import log_expected
from gumbelkit.evalues.simulation.tail import whole_tail

# The planted samples aim as far as a Gumbel law takes to fall by so many nats. These tails have then fallen further.
_AIMED_NATS = 15
# A pair takes about so many cells for its plain samples and for its planted ones, within these numbers of samples.
_PLAIN_CELLS, _FEWEST_PLAIN, _MOST_PLAIN = 6e7, 256, 4096
_PLANTED_CELLS, _FEWEST_PLANTED, _MOST_PLANTED = 1.2e7, 768, 2048
# A pair with a sequence longer than the first borrows its shape. The lender has at most so many cells, and one length
# is at most so many doublings of the other.
_SHORT, _MOST_CELLS, _MOST_STEPS = 32, 2**14, 2
# Each halving of the lengths adds this share of ln E to its error. It moves by the second times the spread's error.
_ERROR_A_HALVING, _BY_SPREAD = 0.03, 1.4


class UsualTail(NamedTuple):
    """The scores rise. `levels` are ln E, and `errors` their standard errors."""

    scores: Floats
    levels: Floats
    errors: Floats
    samples: int
    is_whole: bool
    """Whether it goes on to a perfect score."""


def _lender(positions: int, length: int) -> tuple[int, int]:
    """Its lengths are powers of two, so that few are needed. A very short sequence keeps its own."""
    if max(positions, length) <= _SHORT:
        return positions, length
    shorter, steps = min(positions, length), round(math.log2(length / positions))
    most = _MOST_STEPS + 2 * (shorter < _SHORT / 2)
    steps = min(max(steps, -most), most)
    if shorter >= _SHORT / 2:
        shorter = 2 ** int(min(math.log2(shorter), (math.log2(_MOST_CELLS) - abs(steps)) / 2))
    return shorter << max(-steps, 0), shorter << max(steps, 0)


class UsualTails:
    def __init__(self, moment: AnchoredMoment) -> None:
        self._moment = moment
        self._planted: dict[tuple[int, int], UsualTail] = {}
        self._plain: dict[tuple[int, int], tuple[float, float, int]] = {}

    def tail(self, positions: int, length: int) -> UsualTail:
        small = _lender(positions, length)
        halved = abs(math.log(positions * length / math.prod(small), 4))
        if small not in self._planted:
            self._planted[small] = self._simulated(*small)
        tail = self._planted[small]
        if small == (positions, length):
            return tail
        (mean, spread, count), (small_mean, small_spread, _) = self._shape(positions, length), self._shape(*small)
        scores = mean + (tail.scores - small_mean) * spread / small_spread
        share = math.hypot(_ERROR_A_HALVING * halved, _BY_SPREAD / math.sqrt(2 * count))
        return UsualTail(scores, tail.levels, np.hypot(tail.errors, share * tail.levels), tail.samples + count, False)

    def _plain_count(self, cells: int) -> int:
        return int(np.clip(_PLAIN_CELLS / cells, _FEWEST_PLAIN, _MOST_PLAIN))

    def _shape(self, positions: int, length: int) -> tuple[float, float, int]:
        """The mean and the spread of plain scores, and their number."""
        if (positions, length) not in self._plain:
            pairs, key = (
                self._moment.usual_pairs(positions, length),
                stream_key(self._moment.seed, 7, positions, length),
            )
            scores = pairs.best_scores(key, 0, self._plain_count(pairs.cells))
            # A score on a lattice stands for all from half a step below it.
            mean, spread = float(scores.mean() + pairs.step / 2), max(float(scores.std()), pairs.step / 4)
            self._plain[positions, length] = mean, spread, len(scores)
        return self._plain[positions, length]

    def _simulated(self, positions: int, length: int) -> UsualTail:
        pairs, key = self._moment.usual_pairs(positions, length), stream_key(self._moment.seed, 6, positions, length)
        plain, planted = (
            self._plain_count(pairs.cells),
            int(np.clip(_PLANTED_CELLS / pairs.cells, _FEWEST_PLANTED, _MOST_PLANTED)),
        )
        tail = whole_tail(pairs, plain, planted, _AIMED_NATS, key)
        levels = log_expected(tail.log_chances)
        errors = tail.log_errors * np.exp(tail.log_chances - levels) / -np.expm1(tail.log_chances)
        return UsualTail(tail.scores, levels, errors, plain + planted, bool(tail.scores[-1] >= pairs.greatest_score))
