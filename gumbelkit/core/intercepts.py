"""The intercepts of the finite-size correction, which follow from λ and the slopes a₁, a₂, α₁, α₂ and σ.

An alignment starts and ends with letter pairs, so its ends grow at the ungapped slopes. Park, Sheetlin, Ma, Madden and
Spouge (2012) allow twice the cheapest gap's cost for that. Once that cost, plus a nat or two, fits simulation better.
"""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.scheme.model import Scheme

# Gaps dearer than this many nats leave the slopes as they are, so a larger cost would only multiply noise.
_DEAREST_GAP = 8.0


class Constants(NamedTuple):
    """`benchmarks/intercepts.py` fits them."""

    ungapped_nats: float = 1.4
    """With the cheapest gap's cost, the score that an alignment's ends gain without gaps."""
    length_nats: float = 2.35
    """An alignment that meets a border can lose its ends and still reach the score."""
    variance_nats: float = 5.8
    """Lengths are skewed to the right, so their short side has less variance than a Gaussian's."""
    skew_shift: float = 0.13
    """The skew also puts most lengths below the mean, by this multiple of α/a."""


FITTED = Constants()


def ungapped_slopes(scheme: Scheme) -> Floats:
    """The five slopes without gaps. Translated DNA is measured in nucleotides."""
    length, variance, stride = scheme.ungapped.length_slope, scheme.ungapped.variance_slope, scheme.stride
    return np.array([length, length * stride, variance, variance * stride**2, variance * stride])


def cheapest_gap(scheme: Scheme) -> float:
    cheapest = min(scheme.gaps.cheapest if scheme.gaps else np.inf, scheme.frameshift)
    return 0.0 if scheme.is_gapless else min(cheapest, _DEAREST_GAP / scheme.ungapped.lambda_)


def intercepts(scheme: Scheme, rate: float, slopes: Floats, constants: Constants = FITTED) -> tuple[Floats, Floats]:
    """b₁, b₂, β₁, β₂ and τ, and their derivatives by λ and by each slope."""
    ungapped, gap = ungapped_slopes(scheme), cheapest_gap(scheme)
    nats = np.array([constants.length_nats] * 2 + [constants.variance_nats] * 3)
    over_rate = constants.ungapped_nats * (ungapped - slopes) - nats * slopes
    values = gap * (ungapped - slopes) + over_rate / rate
    by_slopes = np.diag(-gap - (constants.ungapped_nats + nats) / rate)
    for side in (0, 1):
        # A few noisy samples can put a near zero, far below its ungapped value.
        length, variance = max(slopes[side], ungapped[side]), slopes[2 + side]
        values[side] -= constants.skew_shift * variance / length
        by_slopes[side, 2 + side] = -constants.skew_shift / length
        if slopes[side] > ungapped[side]:
            by_slopes[side, side] += constants.skew_shift * variance / length**2
    # No codon starts at the last two nucleotides.
    values[1] += scheme.stride - 1
    return values, np.column_stack([-over_rate / rate**2, by_slopes])
