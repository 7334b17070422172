"""Estimators that solve one equation in the weighted global scores."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.clock import pause_work_clock
from gumbelkit.core.estimator import Estimate, Estimator
from gumbelkit.core.law import Quantity
from gumbelkit.core.samples import WeightedSamples
from gumbelkit.core.scheme import lattice
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.stopping import Clock, StoppingTime
from gumbelkit.errors import EstimationError
from gumbelkit.estimation.built_in.influence import distrust, effective_count, finite_size_bias

_REMEDY = "Use more samples, stopping times that lie further apart, or a trial that reaches them more often."


def _tilt(scores: Floats, log_weights: Floats, rate: float) -> tuple[float, Floats]:
    """ln E[exp(rate·score)], and each sample's share of that mean."""
    exponents = rate * scores + log_weights
    top = exponents.max()
    if top == -np.inf:
        raise EstimationError(f"No sample has any weight at one of the stopping times. {_REMEDY}")
    terms = np.exp(exponents - top)
    return float(top + np.log(terms.mean())), terms / terms.sum()


def _cumulant(scores: Floats, log_weights: Floats, scheme: Scheme) -> Callable[[float], float]:
    """ln E[exp(rate·score)] as a function of the rate. Equal scores are merged first, which makes it cheap."""
    held = log_weights > -np.inf
    rate, step, count = scheme.ungapped.lambda_, scheme.grid, len(scores)
    if step and held.any() and np.ptp(scores[held]) < min(step * count, 300 / rate):
        level, shares = _tilt(scores[held], log_weights[held], rate)
        lowest = scores[held].min()
        merged = np.bincount(np.rint((scores[held] - lowest) / step).astype(int), shares) * (len(shares) / count)
        scores = lowest + step * np.flatnonzero(merged)
        log_weights = level + np.log(merged[merged > 0] * len(scores)) - rate * scores
    return lambda rate: _tilt(scores, log_weights, rate)[0]


def _positive_root(function: Callable[[float], float], scheme: Scheme) -> float:
    """The root where `function` turns positive. The search starts at the ungapped λ, as 0 may be a root too."""
    with pause_work_clock():
        from scipy.optimize import brentq  # This takes 0.3 s, and most runs never need it.

    low = high = scheme.ungapped.lambda_
    rising = function(high) <= 0
    for _ in range(8 if rising else 20):
        low, high = (high, high * 1.25) if rising else (low * 0.8, low)
        if (function(high) > 0) if rising else (function(low) <= 0):
            return float(brentq(function, low, high, xtol=1e-10 * low))
    raise EstimationError(f"The estimating equation has no positive root near the ungapped λ. {_REMEDY}")


def _estimate(value: float, influence: Floats) -> Estimate:
    if len(influence) < 2 or not np.isfinite(influence).all() or value <= 0:
        raise EstimationError(f"The samples give no λ with a standard error. {_REMEDY}")
    return Estimate(
        Quantity(value, float(np.linalg.norm(influence))), warnings=distrust(effective_count(influence / value))
    )


class MomentRatio(Estimator):
    """Solves E[exp(λ·M_N′)] = E[exp(λ·M_N)] at the first and last stop. With `ladder`, the paper's equation."""

    name = "moment-ratio"

    def objection(self, stopping: StoppingTime) -> str | None:
        return None if len(stopping.levels) >= 2 else "it needs two stopping times, such as at: [3, 4]"

    def summarise(self, samples: WeightedSamples, scheme: Scheme) -> Floats:
        # A sample that was given up counts as stopped there, which is as much a stopping time as the one it missed.
        return np.hstack([samples.edge_maximum[:, [0, -1]], samples.log_weight[:, [0, -1]]])

    def estimate(self, samples: Floats, scheme: Scheme) -> Estimate:
        early, late, early_weights, late_weights = np.ascontiguousarray(samples.T)
        before, after = _cumulant(early, early_weights, scheme), _cumulant(late, late_weights, scheme)
        root = _positive_root(lambda rate: after(rate) - before(rate), scheme)
        early_share, late_share = _tilt(early, early_weights, root)[1], _tilt(late, late_weights, root)[1]
        # The M-estimator's variance (the paper's equation 3.16), with each stop under its own weight.
        slope = float((late_share * late).sum() - (early_share * early).sum())
        return _estimate(root, (late_share - early_share) / (slope or np.nan))


class CornerMoment(Estimator):
    """Bundschuh's equation E[exp(λ·S_nn)] = 1 at the last fixed length. Its bias falls as 1/n."""

    name = "corner-moment"

    def objection(self, stopping: StoppingTime) -> str | None:
        return None if (stopping.clock() or Clock()).counts_squares else "it needs a fixed length"

    def summarise(self, samples: WeightedSamples, scheme: Scheme) -> Floats:
        return np.column_stack([samples.corner[:, -1], samples.log_weight[:, -1]])

    def estimate(self, samples: Floats, scheme: Scheme) -> Estimate:
        corner, log_weights = np.ascontiguousarray(samples.T)
        root = _positive_root(_cumulant(corner, log_weights, scheme), scheme)
        share = _tilt(corner, log_weights, root)[1]
        found = _estimate(root, (share - 1 / len(share)) / (float((share * corner).sum()) or np.nan))
        return replace(found, warnings=found.warnings + (finite_size_bias("'at'") if scheme.gaps else ()))


class TailSlope(Estimator):
    """The least-squares slope of ln P(M ≥ y) against y, over the first-passage levels."""

    name = "tail-slope"

    def objection(self, stopping: StoppingTime) -> str | None:
        passage = stopping.clock() == Clock(height=1) and len(stopping.levels) >= 2
        return None if passage else "it needs first passage over at least two scores"

    def estimate(self, samples: WeightedSamples, scheme: Scheme) -> Estimate:
        scores = lattice.round_up(np.array(samples.levels), scheme.grid)
        if scores[0] == scores[-1]:
            raise EstimationError(f"The levels all round up to the score {scores[0]:g}. Spread them further apart.")
        log_weights = np.where(samples.reached, samples.log_weight, -np.inf)
        logs, shares = zip(*(_tilt(np.zeros(1), column, 0.0) for column in log_weights.T), strict=True)
        contrast = (scores.mean() - scores) / ((scores - scores.mean()) ** 2).sum()
        return _estimate(float(contrast @ logs), contrast @ np.array(shares))
