"""Estimators that fit crude local alignments: the methods that came before importance sampling."""

import math

import numpy as np
from pydantic import Field

from gumbelkit.core.estimator import Estimate, Estimator, Needs
from gumbelkit.core.law import Quantity
from gumbelkit.core.samples import LocalSamples
from gumbelkit.core.scheme import lattice
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import EstimationError
from gumbelkit.estimation.built_in.gumbel_tail import fit_gumbel
from gumbelkit.estimation.built_in.influence import finite_size_bias


class GumbelFit(Estimator):
    """The maximum-likelihood Gumbel fit to best local scores at one length, with no finite-size correction."""

    name = "gumbel-fit"

    def needs(self, scheme: Scheme) -> Needs:
        return Needs("local")

    def estimate(self, samples: LocalSamples, scheme: Scheme) -> Estimate:
        scores, counts = np.unique(samples.best, return_counts=True)
        if len(scores) < 3:
            raise EstimationError(f"Only {len(scores)} distinct scores occurred. Use more samples or a longer length.")
        fit = fit_gumbel(scores, scores + max(scheme.grid, 1e-6 * float(samples.best.std())), counts)
        if fit is None:
            raise EstimationError("No Gumbel law fits the scores. Use more samples or a longer length.")
        rate = Quantity(fit.slope, fit.slope * math.sqrt(fit.covariance[1, 1]))
        return Estimate(rate, warnings=finite_size_bias("'at'"))


class Island(Estimator):
    """The island method: the maximum-likelihood decay of island scores above a cutoff."""

    name = "island"

    cutoff: float | None = Field(
        default=None, gt=0, description="the least island score counted; by default 8 ungapped nats"
    )

    def _cutoff(self, scheme: Scheme) -> float:
        return float(lattice.round_up(np.array(self.cutoff or 8 / scheme.ungapped.lambda_), scheme.span))

    def needs(self, scheme: Scheme) -> Needs:
        return Needs("local", island_cutoff=self._cutoff(scheme))

    def estimate(self, samples: LocalSamples, scheme: Scheme) -> Estimate:
        assert samples.islands is not None
        counts, excess = samples.islands[:, 0], samples.islands @ [-self._cutoff(scheme), 1]
        if np.count_nonzero(counts) < 2 or excess.sum() <= scheme.span / 2:
            raise EstimationError("Too few islands pass the cutoff. Lower it, or use more samples.")
        mean, step = float(excess.sum() / counts.sum()), scheme.span
        mean_error = float(np.linalg.norm(excess - mean * counts) / counts.sum())
        value = math.log1p(step / mean) / step if step else 1 / mean
        rate = Quantity(value, mean_error / (mean * (mean + step)))
        return Estimate(rate, warnings=finite_size_bias("'at' and 'cutoff'"))
