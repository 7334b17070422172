"""What the estimators of a whole law share: equations in λ, solved from sums that were taken at a guess of it.

With m = guess × score and a weighted term X = W·exp(m), the sums of X·m⁰ … X·m³ give the cumulant function near the
guess. The functions of sums take complex numbers too, for the derivatives of `linearised`.
"""

import math
from typing import Any

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.law import GumbelLaw, Quantity
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import EstimationError
from gumbelkit.estimation.built_in.approximation import rough_lambda

REACH = 0.12
"""The expansion is good for this relative distance from the guess."""
_FEW_GAPS = 40


def cumulants_of(sums: Any) -> Any:
    """The first four, from sums whose first axis is the power of m."""
    mean, second, third = sums[1:] / sums[0]
    square = mean * mean
    variance = second - square
    return np.array([np.log(sums[0]), mean, variance, third - mean * (3 * variance + square)])


def log_mean_at(cumulants: Any, shift: Any) -> Any:
    """The cumulant function at this relative shift from the guess."""
    return cumulants[0] + shift * (cumulants[1] + shift * (cumulants[2] / 2 + shift * cumulants[3] / 6))


def root_of(cumulants: Any) -> Any:
    """The relative shift from the guess at which a difference of cumulant functions vanishes.

    The axes are (cumulant, equation, complex step). Real parts are the same in every step, so each is solved once.
    """
    solved = np.array([_solved(*each) for each in cumulants[:, :, 0].real.T.tolist()]).T[:, :, None]
    return solved[0] + 1j * (solved[1:] * cumulants.imag).sum(axis=0)


def _solved(value: float, slope: float, second: float, third: float) -> list[float]:
    """The root, and its derivative by each cumulant. Far from the guess only the tangent is trusted."""
    try:
        shift = -value / slope
        for _ in range(5):
            near = shift if abs(shift) < 2 * REACH else 0.0
            shift = -value / (slope + near * (second / 2 + near * third / 6))
        rate = -1 / (slope + near * (second + near * third / 2))
    except ZeroDivisionError:
        return [math.nan] * 5
    return [shift, rate, rate * shift, rate * near**2 / 2, rate * near**3 / 6]


def lattice_factor_at(scheme: Scheme, rate: Any) -> Any:
    """`lattice_factor` of the scheme's step."""
    step = rate * scheme.span
    return step / (1 - np.exp(-step)) if scheme.span else 1


def law_from(scheme: Scheme, values: Floats, covariance: Floats) -> tuple[GumbelLaw, Quantity]:
    """The law and C, from λ, C, K, a₁, a₂, α₁, α₂ and σ."""
    if not (np.isfinite(covariance).all() and values[2] > 0):
        raise EstimationError("The samples determine no K. Use more of them, or stopping times further apart.")
    kept = [0, *range(2, len(values))]
    law = GumbelLaw.from_slopes(scheme, values.take(kept), covariance.take(kept, 0).take(kept, 1))
    return law, Quantity(float(values[1]), math.sqrt(covariance[1, 1]))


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
