"""Random subjects with one alignment to a given query planted in each.

The positions of a subject are independent under P. An alignment and its letters are drawn in proportion to their
chance times exp(rate·score), and all other letters from P. A subject is then drawn with chance P·Z/G, where Z is its
own sum over alignments and G the mean of Z, as `sums.py` defines them.
"""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.compute.kernels.draws import Streams, stream, uniform
from gumbelkit.compute.kernels.jit import inline, kernel
from gumbelkit.engine.local.sums import Weighing

# The mass of an empty alignment, which leaves room for 1,300 nats.
_ONE = 2.0**-900
MOST_NATS = 1200.0


class _Tilt(NamedTuple):
    query: Codes
    factors: Floats
    """(query letter, subject letter)."""
    means: Floats
    """(subject position, query letter)."""
    opening: Floats
    """With `going_on`: (deletion or insertion, piece)."""
    going_on: Floats
    shift: float
    stride: int


@kernel
def _fill_table(tilt: _Tilt, waiting: Floats, whole: Floats, table: Floats) -> None:
    """`table` is F, by subject position and query position. `waiting` holds D and I, and `whole` the last two T."""
    stride, length = tilt.stride, len(tilt.query)
    for j in range(len(table)):
        before, now = whole[j % 2], whole[1 - j % 2]
        for i in range(length):
            entering = before[i - stride] if i >= stride and j else _ONE
            if stride > 1 and j:
                entering += tilt.shift * (_mass(table, j - 1, i - 2) + _mass(table, j - 1, i - 4))
            table[j, i] = paired = tilt.means[j, tilt.query[i]] * entering
            now[i] = _ONE + paired
            for piece in range(tilt.opening.shape[1]):
                deleting, inserting = waiting[0, i - stride, piece] if i >= stride else 0.0, waiting[1, i, piece]
                now[i] += tilt.opening[0, piece] * deleting + tilt.opening[1, piece] * inserting
                waiting[0, i, piece] = paired + tilt.going_on[0, piece] * deleting
                waiting[1, i, piece] = paired + tilt.going_on[1, piece] * inserting


@inline
def _mass(table: Floats, j: int, i: int) -> float:
    return float(table[j, i]) if i >= 0 and j >= 0 else 0.0


@inline
def _earlier_pair(tilt: _Tilt, table: Floats, j: int, i: int, left: float) -> tuple[int, int]:
    """The pair before (j, i) at which the masses add up to `left`, or (−1, −1) if the alignment starts here."""
    j, i, left = j - 1, i - tilt.stride, left - _ONE
    if left < 0:
        return -1, -1
    for slip in (0, 1, -1):
        left -= _mass(table, j, i + slip) * (tilt.shift if slip else 1.0)
        if left < 0:
            return j, i + slip
    for length in range(1, max(j, i // tilt.stride) + 1):
        for side, column, row in ((0, j, i - tilt.stride * length), (1, j - length, i)):
            for piece in range(tilt.opening.shape[1]):
                left -= (
                    _mass(table, column, row) * tilt.opening[side, piece] * tilt.going_on[side, piece] ** (length - 1)
                )
            if left < 0:
                return column, row
    return -1, -1


@inline
def _letter(shares: Floats, factors: Floats, left: float) -> int:
    last = 0
    for letter in range(len(factors)):
        left -= shares[letter] * factors[letter]
        last = letter if shares[letter] > 0 else last
        if left < 0:
            break
    return last


@kernel
def _draw_plain(cumulative: Floats, key: np.uint64, states: Streams, out: Codes) -> None:
    states[0] = stream(key, 0)
    for subject in out:
        for j in range(len(subject)):
            chance, letter = uniform(states, 0), 0
            for bound in cumulative[j]:
                letter += bound <= chance
            subject[j] = letter


@kernel
def _plant(tilt: _Tilt, shares: Floats, table: Floats, ends: Integers, states: Streams, out: Codes) -> None:
    for sample in range(len(out)):
        j, i = divmod(ends[sample], table.shape[1])
        while j >= 0:
            mean = tilt.means[j, tilt.query[i]]
            out[sample, j] = _letter(shares[j], tilt.factors[tilt.query[i]], uniform(states, 0) * mean)
            j, i = _earlier_pair(tilt, table, j, i, uniform(states, 0) * (table[j, i] / mean))


class PlantedSubjects:
    """`shares` is (position, standard letter)."""

    def __init__(self, weighing: Weighing, shares: Floats) -> None:
        self._weighing, self._shares = weighing, shares.astype(float) / shares.sum(axis=1, keepdims=True, dtype=float)

    def plain(self, count: int, kind: np.dtype, random: np.random.Generator) -> Codes:
        """(sample, position), from P."""
        out, cumulative = np.empty((count, len(self._shares)), kind), np.cumsum(self._shares, axis=1)
        bounds = np.ascontiguousarray(cumulative[:, :-1] / cumulative[:, -1:])
        _draw_plain(bounds, np.uint64(random.integers(2**63)), np.zeros(1, np.uint64), out)
        return out

    def plant(self, subjects: Codes, query: Codes, rate: float, discount: float, random: np.random.Generator) -> float:
        """Writes an alignment's letters over each of `subjects`, and returns ln G."""
        weighing = self._weighing
        factors = np.ascontiguousarray(np.exp(np.maximum(rate * weighing.scores.T.astype(float), -80)))
        first = np.array([weighing.delete_first, weighing.insert_first], float)
        further = np.array([weighing.delete_extend, weighing.insert_extend], float)
        shift = discount * math.exp(-rate * float(weighing.frameshift[0])) if weighing.frameshift else 0.0
        stride = 3 if weighing.frameshift else 1
        tilt = _Tilt(
            query,
            factors,
            self._shares @ factors.T,
            discount * np.exp(-rate * first),
            np.exp(-rate * further),
            shift,
            stride,
        )
        table = np.empty((len(self._shares), len(query)))
        _fill_table(tilt, np.zeros((2, len(query), first.shape[1])), np.empty((2, len(query))), table)
        totals = np.cumsum(table)
        ends = np.searchsorted(totals, random.random(len(subjects)) * totals[-1], side="right")
        _plant(tilt, self._shares, table, ends, random.integers(2**63, size=1, dtype=np.uint64), subjects)
        return math.log(totals[-1]) - math.log(_ONE)
