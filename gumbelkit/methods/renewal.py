"""The whole Gumbel law from the stretch between two stopping times. `docs/method.md` derives it."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from gumbelkit.arrays import Floats
from gumbelkit.core.estimator import Estimate, Estimator, Needs
from gumbelkit.core.law import GumbelLaw, Quantity
from gumbelkit.core.samples import WeightedSamples
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.errors import EstimationError, InputError
from gumbelkit.methods.approximation import rough_lambda
from gumbelkit.methods.influence import distrust, effective_count
from gumbelkit.scheme.model import Scheme

_BLOCK = 32
# A summary row holds sums over one block of samples. With X = W·exp(guess·M) and m = guess·M, they are:
# the count; X·m⁰…m³ at the first, middle and last stop; the four tallies; and at the first and the last
# stop X times i, j, i², j², ij, i·m and j·m for the end cell (i, j).
_COUNT, _MOMENTS, _TALLIES, _ENDS = 0, slice(1, 13), slice(13, 17), slice(17, 31)
# The sums are expanded around the guess, and the expansion is good for this relative distance.
_REACH = 0.12
# Degrees of freedom for each block that carries the variance. Gaussian sums would have 3, but these are skewed,
# and a run that stops on its own error favours low errors. `benchmarks/intervals.py` checks the coverage.
_FREEDOM = 1.3
_FEW_GAPS = 40


class Renewal(Estimator):
    """λ by the moment ratio, and with it K, C and the finite-size terms. It keeps only sums of samples."""

    name = "renewal"

    parameters: Literal["all", "lambda"] = Field(default="all", description="what to estimate")
    guess: float | None = Field(
        default=None, gt=0, description="λ to within 10%; by default the first-order approximation"
    )

    def _guess(self, scheme: Scheme) -> float:
        return self.guess or rough_lambda(scheme)

    def needs(self, scheme: Scheme) -> Needs:
        return Needs(survey_rate=self._guess(scheme) if self.parameters == "all" else None)

    def objection(self, stopping: StoppingTime) -> str | None:
        return None if len(stopping.levels) >= 2 else "it needs two stopping times, such as at: [3, 10]"

    def summarise(self, samples: WeightedSamples, scheme: Scheme) -> Floats:
        guess, stops = self._guess(scheme), [0, len(samples.levels) // 2, -1]
        terms = np.zeros(
            (_TALLIES.start if samples.tallies is None else _ENDS.stop, len(samples) + -len(samples) % _BLOCK)
        )
        used = terms[:, : len(samples)]
        used[_COUNT] = 1
        height = guess * samples.edge_maximum.T[stops]
        used[1:4] = np.exp(np.minimum(height + samples.log_weight.T[stops], 300))
        for power in range(1, 4):
            np.multiply(used[3 * power - 2 : 3 * power + 1], height, out=used[3 * power + 1 : 3 * power + 4])
        if samples.tallies is not None and samples.end_row is not None and samples.end_column is not None:
            used[_TALLIES] = samples.tallies.T[:, 1:].sum(axis=1) * np.array([1, guess, 1, guess])[:, None]
            for ends, which in zip(np.split(used[_ENDS], 2), (0, 2), strict=True):
                i, j = samples.end_row[:, stops[which]], samples.end_column[:, stops[which]]
                ends[0], ends[1] = used[1 + which] * i, used[1 + which] * j
                ends[2], ends[3], ends[4] = ends[0] * i, ends[1] * j, ends[0] * j
                ends[5:] = ends[:2] * height[which]
        return np.einsum("fbs->bf", terms.reshape(len(terms), -1, _BLOCK), order="C")

    def estimate(self, samples: Floats, scheme: Scheme) -> Estimate:
        guess, blocks, totals = self._guess(scheme), len(samples), samples.sum(axis=0)
        if blocks < 3:
            raise InputError(f"{totals[_COUNT]:.0f} samples give no standard error. Use at least {3 * _BLOCK}.")
        # Complex steps give every derivative exactly, in one vectorised call.
        steps = 1e-20 * (np.abs(totals) + 1e-20)
        with np.errstate(all="ignore"):
            stepped = _parameters(totals[:, None] + 1j * np.diag(steps), guess, scheme)
            values, influence = stepped[:, 0].real, (stepped.imag / steps) @ samples.T
        if not (np.isfinite(stepped[0]).all() and np.isfinite(influence[2:]).all() and values[0] > 0):
            raise EstimationError("The samples determine no λ. Use more of them, or stopping times further apart.")
        count = effective_count(influence[0] / values[0])
        covariance = influence @ influence.T * _widening(min(_FREEDOM * count, blocks - 1)) * blocks / (blocks - 1)
        unseen = _unseen_variance(scheme, totals)
        covariance[0, 0] += unseen
        found = [Quantity(*pair) for pair in zip(values.tolist(), np.sqrt(covariance.diagonal()).tolist(), strict=True)]
        warnings = () if unseen else distrust(count)
        if abs(values[0] / guess - 1) > _REACH:
            warnings += (f"The guess {guess:.4g} is far from λ, which costs accuracy. Set guess: {values[0]:.3g}.",)
        extras = {"depth_drift": found[1]} if np.isfinite(covariance[1, 1]) else {}
        if self.parameters == "lambda":
            return Estimate(found[0], None, extras, warnings)
        if values[3] <= 0:
            raise EstimationError("The samples determine no K. Use more of them, or stopping times further apart.")
        kept = [0, *range(3, 9)]
        law = GumbelLaw.from_slopes(scheme, values[kept], covariance[np.ix_(kept, kept)])
        return Estimate(law["lambda"], law, {"C": found[2]} | extras, warnings)


def _unseen_variance(scheme: Scheme, totals: Floats) -> float:
    """Gaps can be so dear that the samples hold few or none. Theory then bounds the effect that they miss."""
    mass, height = totals[_MOMENTS].reshape(4, 3)[:2]
    ungapped = scheme.ungapped
    pairs = totals[_COUNT] * np.ptp(height / mass) / ungapped.H
    gaps = pairs * scheme.gap_weight(ungapped.lambda_)
    return float((ungapped.lambda_ - rough_lambda(scheme)) ** 2 / (1 + gaps) * max(1 - gaps / _FEW_GAPS, 0))


def _widening(freedom: float) -> float:
    """Widens the variance so that ±1.96 errors is Student's interval."""
    return (1 + 1.21 / freedom + 1.44 / freedom**2) ** 2


def _root(cumulants: Any) -> Any:
    """The relative shift from the guess at which a difference of cumulant functions vanishes."""
    shift = -cumulants[0] / cumulants[1]
    for _ in range(3):
        near = np.where(np.abs(shift.real) < 2 * _REACH, shift, 0)
        shift = -cumulants[0] / (cumulants[1] + near * (cumulants[2] / 2 + near * cumulants[3] / 6))
    return shift


def _parameters(sums: Any, guess: float, scheme: Scheme) -> Any:
    """λ and its drift from the first half of the stretch to the second; then C, K, a₁, a₂, α₁, α₂ and σ."""
    mass, *powers = sums[_MOMENTS].reshape(4, 3, -1)
    mean, second, third = (power / mass for power in powers)
    variance = second - mean**2
    cumulants = np.array([np.log(mass), mean, variance, third - 3 * mean * variance - mean**3])
    whole = cumulants[:, 2] - cumulants[:, 0]
    shift, early, late = _root(np.stack([whole, *np.diff(cumulants, axis=1).swapaxes(0, 1)], axis=1))
    rate = guess * (1 + shift)
    if len(sums) == _TALLIES.start:
        return np.array([rate, guess * (late - early)])

    gain = whole[1] + shift * whole[2]
    partition, partition_slope, rise, rise_slope = sums[_TALLIES] / sums[_COUNT]
    partition, rise = partition * np.exp(shift * partition_slope / partition), rise * np.exp(shift * rise_slope / rise)
    step = rate * scheme.span
    tail = rise / (gain * (1 + shift)) * (step / (1 - np.exp(-step)) if scheme.span else 1)
    slopes = _slopes(sums[_ENDS].reshape(2, 7, -1) / mass[::2, None], mean[::2], variance[::2], shift, scheme)
    return np.array([rate, guess * (late - early), tail, tail * rise / partition, *(guess * slope for slope in slopes)])


def _slopes(ends: Any, mean: Any, variance: Any, shift: Any, scheme: Scheme) -> list[Any]:
    """How the end cell's means, variances and covariance grow with the score, by Wald's identities."""
    i, j, ii, jj, ij, im, jm = ends.swapaxes(0, 1)
    im, jm = im - i * mean, jm - j * mean

    def per_score(values: Any) -> Any:
        return (values[1] - values[0]) / (mean[1] - mean[0] + shift * (variance[1] - variance[0]))

    rows, columns = per_score(i + shift * im), per_score(j + shift * jm)
    row_spread = per_score(ii - i * i - 2 * rows * im + rows**2 * variance)
    column_spread = per_score(jj - j * j - 2 * columns * jm + columns**2 * variance)
    joint = per_score(ij - i * j - rows * jm - columns * im + rows * columns * variance)
    if scheme.symmetric:
        rows = columns = (rows + columns) / 2
        row_spread = column_spread = (row_spread + column_spread) / 2
    return [rows, columns, row_spread, column_spread, joint]
