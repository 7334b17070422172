"""Equations in λ, solved from sums that were taken at a guess of it.

With m = guess × score and a weighted term X = W·exp(m), the sums of X·m⁰ … X·m³ give the cumulant function near the
guess. All functions here take complex numbers too, for the derivatives of `linearised`.
"""

from typing import Any

import numpy as np

from gumbelkit.core.scheme.model import Scheme
from gumbelkit.estimation.built_in.approximation import rough_lambda

REACH = 0.12
"""The expansion is good for this relative distance from the guess."""
_FEW_GAPS = 40


def cumulants_of(sums: Any) -> Any:
    """The first four, from sums whose first axis is the power of m."""
    mass, *powers = sums
    mean, second, third = (power / mass for power in powers)
    variance = second - mean**2
    return np.array([np.log(mass), mean, variance, third - 3 * mean * variance - mean**3])


def log_mean_at(cumulants: Any, shift: Any) -> Any:
    """The cumulant function at this relative shift from the guess."""
    return cumulants[0] + shift * (cumulants[1] + shift * (cumulants[2] / 2 + shift * cumulants[3] / 6))


def root_of(cumulants: Any) -> Any:
    """The relative shift from the guess at which a difference of cumulant functions vanishes."""
    shift = -cumulants[0] / cumulants[1]
    for _ in range(3):
        near = np.where(np.abs(shift.real) < 2 * REACH, shift, 0)
        shift = -cumulants[0] / (cumulants[1] + near * (cumulants[2] / 2 + near * cumulants[3] / 6))
    return shift


def far_guess(guess: float, value: float) -> tuple[str, ...]:
    """A warning, if the expansion was stretched."""
    if abs(value / guess - 1) <= REACH:
        return ()
    return (f"The guess {guess:.4g} is far from λ, which costs accuracy. Set guess: {value:.3g}.",)


def unseen_variance(scheme: Scheme, pairs: float) -> float:
    """Gaps can be so dear that so many letter pairs hold few or none. Theory then bounds the effect that they miss."""
    rate = scheme.ungapped.lambda_
    gaps = pairs * scheme.gap_weight(rate)
    return (rate - rough_lambda(scheme)) ** 2 / (1 + gaps) * (1 - gaps / _FEW_GAPS) if gaps < _FEW_GAPS else 0.0
