"""The maximum-likelihood Gumbel law of scores that come in steps."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels.jit import kernel

_STEPS, _SETTLED = 50, 1e-5


class GumbelTail(NamedTuple):
    """P(score ≥ y) = 1 − exp(−E), with ln E = level − slope·(y − centre). `covariance` is of level and ln slope."""

    centre: float
    level: float
    slope: float
    covariance: Floats

    def log_evalue(self, scores: Floats) -> tuple[Floats, Floats]:
        """With its standard error."""
        fall, covariance = self.slope * (scores - self.centre), self.covariance
        return self.level - fall, np.sqrt(covariance[0, 0] - 2 * fall * covariance[0, 1] + fall**2 * covariance[1, 1])


@kernel
def _fisher_scoring(
    lows: Floats, highs: Floats, shares: Floats, log_slope: float, products: Floats
) -> tuple[float, float]:
    """The level and the slope, or NaN. `products` gets the mean products of the gradient's two parts."""
    level = -np.euler_gamma
    for _ in range(_STEPS):
        slope, by_level, by_slope = math.exp(log_slope), 0.0, 0.0
        products[0] = products[1] = products[2] = 0
        for at in range(len(shares)):
            low, high = slope * lows[at], slope * highs[at]
            expected, beyond = math.exp(min(max(level - low, -300), 300)), math.exp(min(max(level - high, -300), 300))
            # With E and E′ at a step's two ends, its chance is exp(−E′)·(1 − exp(E′ − E)).
            rise = min(max(expected - beyond, 1e-300), 600)
            near, far = expected / math.expm1(rise), beyond / math.expm1(-rise)
            first, second = near + far, -near * low - far * high
            by_level, by_slope = by_level + shares[at] * first, by_slope + shares[at] * second
            products[0] += shares[at] * first * first
            products[1] += shares[at] * first * second
            products[2] += shares[at] * second * second
        # The model's own information is steadier than that of the observed steps when one score lies far out.
        offset = level + np.euler_gamma - 1
        slope_step = (by_slope + offset * by_level) / (math.pi**2 / 6)
        level_step = by_level + offset * slope_step
        size = max(abs(level_step), abs(slope_step))
        level, log_slope = level + level_step / max(1, 2 * size), log_slope + slope_step / max(1, 2 * size)
        if size < _SETTLED:
            return level, math.exp(log_slope)
    return math.nan, math.nan


def fit_gumbel(scores: Floats, next_scores: Floats, counts: Integers) -> GumbelTail | None:
    """`counts` of the scores lay from each of `scores` up to, but below, the same place in `next_scores`.

    The search starts from the estimate by moments. None if the scores determine no law.
    """
    if len(scores) < 3:
        return None
    total, middles, products = int(counts.sum()), (scores + next_scores) / 2, np.empty(3)
    shares = counts / total
    centre = float(shares @ middles)
    by_moments = math.log(math.pi / math.sqrt(6 * shares @ (middles - centre) ** 2))
    level, slope = _fisher_scoring(scores - centre, next_scores - centre, shares, by_moments, products)
    a, b, c = products.tolist()
    if math.isnan(level) or not a * c > b * b:
        return None
    return GumbelTail(centre, level, slope, np.array([[c, -b], [-b, a]]) / (total * (a * c - b * b)))
