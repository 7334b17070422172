"""The whole Gumbel law from the stretch between two stopping times. `docs/method.md` derives it."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.jit import kernel
from gumbelkit.core.estimator import Estimate, Estimator, Needs
from gumbelkit.core.law import Quantity
from gumbelkit.core.samples import WeightedSamples
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.errors import EstimationError, InputError
from gumbelkit.estimation.built_in.approximation import rough_lambda
from gumbelkit.estimation.built_in.expansions import (
    cumulants_of,
    far_guess,
    lattice_factor_at,
    law_from,
    root_of,
    unseen_variance,
)
from gumbelkit.estimation.built_in.influence import covariance_of, distrust, effective_count, linearised

_BLOCK = 32
# A summary row holds sums over one block of samples. With X = W·exp(guess·M) and m = guess·M, they are:
# the count; X·m⁰…m³ at the first, middle and last stop; the four tallies; and at the first and the last
# stop X times i, j, i², j², ij, i·m and j·m for the end cell (i, j).
_COUNT, _FIRST_MOMENT, _FIRST_TALLY, _FIRST_END = 0, 1, 13, 17
_MOMENTS, _TALLIES, _ENDS = slice(_FIRST_MOMENT, _FIRST_TALLY), slice(_FIRST_TALLY, _FIRST_END), slice(_FIRST_END, 31)
# Degrees of freedom for each block that carries the variance. Gaussian sums would have 3, but these are skewed,
# and a run that stops on its own error favours low errors. `benchmarks/intervals.py` checks the coverage.
_FREEDOM = 1.3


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
        return _block_sums(samples, self._guess(scheme))

    def estimate(self, samples: Floats, scheme: Scheme) -> Estimate:
        guess, totals = self._guess(scheme), samples.sum(axis=0)
        if len(samples) < 3:
            raise InputError(f"{totals[_COUNT]:.0f} samples give no standard error. Use at least {3 * _BLOCK}.")
        values, influence = linearised(lambda sums: _parameters(sums, guess, scheme), samples)
        if not (np.isfinite(influence[0]).all() and 0 < values[0] < math.inf):
            raise EstimationError("The samples determine no λ. Use more of them, or stopping times further apart.")
        count = effective_count(influence[0] / values[0])
        covariance = covariance_of(influence, _FREEDOM * count)
        mass, height = totals[_MOMENTS].reshape(4, 3)[:2]
        unseen = unseen_variance(scheme, totals[_COUNT] * np.ptp(height / mass) / scheme.ungapped.H)
        covariance[0, 0] += unseen
        rate, drift = (Quantity(float(values[at]), math.sqrt(covariance[at, at])) for at in (0, 1))
        warnings = (() if unseen else distrust(count)) + far_guess(guess, rate.value)
        extras = {"depth_drift": drift} if np.isfinite(covariance[1, 1]) else {}
        if self.parameters == "lambda":
            return Estimate(rate, None, extras, warnings)
        kept = [0, *range(2, len(values))]
        law, constant = law_from(scheme, values[kept], covariance[np.ix_(kept, kept)])
        return Estimate(law["lambda"], law, {"C": constant} | extras, warnings)


@kernel
def _add_samples(heights: Floats, tilted: Floats, ends: Floats, tallies: Floats, sums: Floats) -> None:
    """The last axis of each input is the samples. Before it come the first, middle and last stop; for `ends`, the
    first and last, then row or column; and for `tallies`, their kind."""
    for sample in range(heights.shape[1]):
        row = sums[sample // _BLOCK]
        row[_COUNT] += 1
        for stop in range(3):
            term = tilted[stop, sample]
            for power in range(4):
                row[_FIRST_MOMENT + 3 * power + stop] += term
                term *= heights[stop, sample]
        for kind in range(len(tallies)):
            row[_FIRST_TALLY + kind] += tallies[kind, sample]
        for stop in range(len(ends)):
            i, j, m = ends[stop, 0, sample], ends[stop, 1, sample], heights[2 * stop, sample]
            for place, factor in enumerate((i, j, i * i, j * j, i * j, i * m, j * m)):
                row[_FIRST_END + 7 * stop + place] += tilted[2 * stop, sample] * factor


def _block_sums(samples: WeightedSamples, guess: float) -> Floats:
    """One summary row for each block of samples."""
    stops, count = [0, len(samples.levels) // 2, -1], len(samples)
    heights = np.ascontiguousarray(guess * samples.edge_maximum.T[stops])
    tilted = np.exp(np.minimum(heights + samples.log_weight.T[stops], 300), order="C")
    ends, tallies, width = np.empty((0, 2, count)), np.empty((0, count)), _FIRST_TALLY
    if samples.tallies is not None and samples.end_row is not None and samples.end_column is not None:
        ends = np.array([(samples.end_row[:, stop], samples.end_column[:, stop]) for stop in (0, -1)], float)
        tallies, width = np.ascontiguousarray(samples.tallies.T[:, 1:].sum(axis=1), float), _ENDS.stop
        tallies[1::2] *= guess
    sums = np.zeros((-(-count // _BLOCK), width))
    _add_samples(heights, tilted, ends, tallies, sums)
    return sums


def _parameters(sums: Any, guess: float, scheme: Scheme) -> Any:
    """λ and its drift from the first half of the stretch to the second; then the rest of the law, if it was summed."""
    cumulants = cumulants_of(sums[_MOMENTS].reshape(4, 3, -1))
    shift, early, late = root_of(cumulants[:, [2, 1, 2]] - cumulants[:, [0, 0, 1]])
    found = [guess * (1 + shift), guess * (late - early)]
    if len(sums) > _FIRST_TALLY:
        found += _rest_of_law(sums, guess, shift, scheme)
    return np.array(found)


def _rest_of_law(sums: Any, guess: float, shift: Any, scheme: Scheme) -> list[Any]:
    """C, K, a₁, a₂, α₁, α₂ and σ, if λ is guess·(1 + shift)."""
    moments = sums[_MOMENTS].reshape(4, 3, -1)[:, ::2]
    mean, variance = cumulants_of(moments)[1:3]
    gain = mean[1] - mean[0] + shift * (variance[1] - variance[0])
    partition, partition_slope, rise, rise_slope = sums[_TALLIES] / sums[_COUNT]
    partition, rise = partition * np.exp(shift * partition_slope / partition), rise * np.exp(shift * rise_slope / rise)
    tail = rise / (gain * (1 + shift)) * lattice_factor_at(scheme, guess * (1 + shift))
    slopes = _slopes(sums[_ENDS].reshape(2, 7, -1) / moments[0][:, None], mean, variance, shift, scheme)
    return [tail, tail * rise / partition, *(guess * slope for slope in slopes)]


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
