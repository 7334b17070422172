"""Chernoff's bound for two sequences of the scheme's own letters, in local mode."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, Integers, distinct_rows
from gumbelkit.compute.kernels.jit import kernel
from gumbelkit.engine.local.letters import Letters
from gumbelkit.evalues.significance.chernoff import Bounds, least_bounds

_LEAST_DISCOUNT = 0.02


class _Plain(NamedTuple):
    """A scheme's own letters."""

    scores: Floats
    chances: Floats
    gaps: Floats
    """As `ScoreTable.gap_costs`, with the row sequence as the query."""
    frameshift: float
    discount: float
    stride: int


@kernel
def _plain_sums(plain: _Plain, lengths: Integers, rates: Floats, work: Floats, out: Floats) -> None:
    """Alignments are followed along the shorter sequence, and taken to span as much of the longer."""
    gaps, stride = plain.gaps, plain.stride
    opening, going_on, waiting = work[0], work[1], work[2]
    for pair in range(len(lengths)):
        rows, codons = lengths[pair, 0], max(lengths[pair, 1] - stride + 1, 1)
        side = int(rows * stride > codons)
        for place in range(rates.shape[1]):
            rate, factor = rates[pair, place], 0.0
            for kind in range(len(plain.scores)):
                factor += plain.chances[kind] * math.exp(rate * plain.scores[kind])
            free = 1 + 2 * plain.discount * math.exp(-rate * plain.frameshift)
            for piece in range(gaps.shape[2]):
                across = plain.discount * math.exp(-rate * gaps[1 - side, 0, piece])
                free += across / max(-math.expm1(-rate * gaps[1 - side, 1, piece]), 1e-12)
                opening[piece] = plain.discount * math.exp(-rate * gaps[side, 0, piece])
                going_on[piece], waiting[piece] = math.exp(-rate * gaps[side, 1, piece]), 0
            paired, total, nats = factor, 0.0, 0.0
            for step in range(min(rows, (codons + stride - 1) // stride)):
                total += paired * (rows - step) * (codons - stride * step)
                entering, scale = free * paired, 1e-100 if paired > 1e100 else 1.0
                for piece in range(gaps.shape[2]):
                    entering += opening[piece] * waiting[piece]
                    waiting[piece] = (paired + going_on[piece] * waiting[piece]) * scale
                paired = factor * entering * scale
                if scale < 1:
                    total, nats = total * scale, nats - math.log(scale)
                if paired < 1e-30:
                    break
            out[pair, place] = math.log(total) + nats


class PlainBounds:
    """The bound for the scheme's own letters.

    `discount` is how often a gap counts. It is set so that the sum neither grows nor shrinks with length at the
    gapped λ, which makes up for the many ways to place one gap.
    """

    def __init__(self, letters: Letters, rate: float, greatest_rate: float) -> None:
        scheme, costs, ungapped = letters.scheme, letters.row_table.gap_costs, letters.scheme.ungapped
        factor = float(ungapped.probabilities @ np.exp(rate * ungapped.scores))
        gaps = (np.exp(-rate * costs[:, 0]) / np.maximum(-np.expm1(-rate * costs[:, 1]), 1e-12)).sum()
        gaps += 2 * math.exp(-rate * scheme.frameshift)
        self.discount = float(np.clip((1 / factor - 1) / max(gaps, 1e-300), _LEAST_DISCOUNT, 1))
        self.rate, self.limits = rate, (min(rate, greatest_rate) / 20, greatest_rate)
        self._plain = _Plain(
            ungapped.scores, ungapped.probabilities, costs, scheme.frameshift, self.discount, scheme.stride
        )

    def at(self, scores: Floats, rows: Integers, columns: Integers) -> Bounds:
        firsts, which = distinct_rows(scores, rows, columns)
        scores, lengths = scores[firsts], np.column_stack([rows, columns])[firsts].astype(np.int64)
        start = np.full((len(scores), 1), self.rate)
        found = least_bounds(
            lambda pairs, rates: self.log_sums(lengths[pairs], rates), scores, 0.8 * start, 1.4 * start, self.limits
        )
        return Bounds(*(values[which, 0] for values in found))

    def log_sums(self, lengths: Integers, rates: Floats) -> Floats:
        flat = np.ascontiguousarray(rates).reshape(len(lengths), math.prod(rates.shape[1:]))
        out = np.empty(flat.shape)
        _plain_sums(self._plain, lengths, flat, np.empty((3, self._plain.gaps.shape[2])), out)
        return out.reshape(rates.shape)
