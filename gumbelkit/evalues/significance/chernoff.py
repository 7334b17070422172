"""Chernoff's bound on the alignments that reach a score y: the least value of ln G(θ) − θ·y over the rates θ.

G(θ) is the mean sum of exp(θ·score) over all alignments, so its logarithm is convex.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Booleans, Floats, Integers
from gumbelkit.compute.kernels.float_vectors import LANES

RATES = LANES // 2
"""Those tried in one pass. Two bounds share a vector."""
_SPACING = np.linspace(0, 1, RATES)
_MOST_PASSES, _WIDENING = 8, 2.5
# Three values that bend by less than this many nats, plus this share of the bound, are joined by a parabola.
_BEND, _BEND_SHARE = 1.5, 0.04
# The search ends where doubling the rate could gain less than so many nats. The other is the values' precision.
_FLAT, _ROUNDING = 0.05, 3e-4


class Bounds(NamedTuple):
    logs: Floats
    rates: Floats
    curvatures: Floats
    """θ² times the second derivative of ln G, which is the variance of the score, in nats, under that rate."""

    @property
    def log_saddlepoints(self) -> Floats:
        """The bound is looser where the scores that it sums over are more spread out."""
        return np.asarray(self.logs - np.log1p(2 * math.pi * self.curvatures) / 2)


def least_bounds(
    log_sums: Callable[[Integers, Floats], Floats],
    scores: Floats,
    lows: Floats,
    highs: Floats,
    limits: tuple[float, float],
) -> Bounds:
    """`log_sums` takes some of the pairs, and their rates as (pair, bound, rate), and gives ln G in that shape.

    The search starts between `lows` and `highs`, which are (pair, bound), and stays within `limits`. It takes the
    first minimum from below. Sums at high rates can lose terms to underflow, so it goes no further than the values
    are convex.
    """
    found = Bounds(*np.empty((3, *lows.shape)))
    highs = highs.clip(1.1 * limits[0], limits[1])
    lows, done = lows.clip(limits[0], highs / 1.1), np.zeros(lows.shape, bool)
    for _ in range(_MOST_PASSES):
        pairs = np.flatnonzero(~done.all(axis=1))
        if not len(pairs):
            break
        rates = lows[pairs, :, None] * (highs / lows)[pairs, :, None] ** _SPACING
        values = log_sums(pairs, rates) - rates * scores[pairs, None, None]
        if not np.isfinite(values).all():
            raise FloatingPointError("a sum over alignments left the range of its numbers")
        best, settled, lows[pairs], highs[pairs] = _narrowed(rates, values, limits)
        for result, new in zip(found, best, strict=True):
            result[pairs] = np.where(done[pairs], result[pairs], new)
        done[pairs] |= settled
    return found


def _narrowed(rates: Floats, values: Floats, limits: tuple[float, float]) -> tuple[Bounds, Booleans, Floats, Floats]:
    """The best guess so far, whether it is good enough, and the range of rates to try next."""
    steps = np.diff(rates)
    slopes = np.diff(values) / steps
    # Whether the value after each one is no better, and whether it lies lower than convexity allows.
    level, lost = np.ones(values.shape, bool), np.zeros(values.shape, bool)
    level[..., :-1] = slopes * rates[..., 1:] > -_FLAT
    lost[..., 1:-1] = np.diff(slopes) * steps[..., 1:] < -_ROUNDING * np.maximum(np.abs(values[..., 2:]), 100)
    lowest = (level | lost).argmax(axis=-1)[..., None]
    cut_short = np.take_along_axis(lost, lowest, -1)[..., 0]
    at_start, at_end = lowest[..., 0] == 0, lowest[..., 0] == RATES - 1
    around = lowest.clip(1, RATES - 2) + np.array([-1, 0, 1])
    x, y = (np.moveaxis(np.take_along_axis(each, around, -1), -1, 0) for each in (rates, values))

    left, right = np.diff(y, axis=0) / np.diff(x, axis=0)
    curve = np.maximum((right - left) / (x[2] - x[0]), 1e-30)
    vertex = (x[0] + x[1]) / 2 - left / (2 * curve)
    rate = np.clip(vertex, x[0], x[2])
    log = y[0] + (rate - x[0]) * (left + curve * (rate - x[1]))
    cases = [at_start, cut_short, at_end]
    best = Bounds(np.select(cases, list(y), log), np.select(cases, list(x), rate), 2 * curve * x[1] ** 2)
    # A sharp bend just past the three may begin among them.
    bends = np.take_along_axis(np.diff(slopes) * steps[..., 1:], (around[..., 1:] - 1).clip(max=RATES - 3), -1)
    smooth = np.maximum(bends[..., 0], bends[..., 1] / 3) < _BEND + _BEND_SHARE * np.abs(y[1])
    settled = np.select(cases, [x[0] < 1.001 * limits[0], cut_short, x[2] > 0.999 * limits[1]], smooth)
    lows = np.select([at_start, at_end], [x[0] / _WIDENING, x[1]], x[0]).clip(*limits)
    # Past the last rate, the parabola shows about how far to go.
    further = np.minimum(2 * np.maximum(vertex, x[2]) - x[0], x[2] * _WIDENING)
    highs = np.select([at_start, at_end], [x[1], further], x[2]).clip(*limits)
    return best, settled, lows, highs
