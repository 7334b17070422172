"""The Storey–Siegmund approximation, which also gives other methods a place to start."""

import math
from functools import lru_cache

from pydantic import Field

from gumbelkit.core.estimator import Estimate, Estimator, Needs
from gumbelkit.core.law import Quantity
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import EstimationError


def gap_constant(scheme: Scheme) -> float:
    """Λ, the share of a gap's naive weight that counts, as an empirical function of the relative entropy."""
    return -math.expm1(-1.2 * scheme.ungapped.H)


def first_order_lambda(scheme: Scheme, constant: float) -> float:
    """The paper's equation 2.3, with one term for each gap piece. It may be negative."""
    rate = scheme.ungapped.lambda_
    return rate - constant * scheme.gap_weight(rate) * scheme.ungapped.length_slope


@lru_cache(maxsize=4)
def rough_lambda(scheme: Scheme) -> float:
    """A first guess, within a few percent unless the scheme is near the linear phase."""
    return max(first_order_lambda(scheme, gap_constant(scheme)), 0.5 * scheme.ungapped.lambda_)


class StoreySiegmund(Estimator):
    """The Storey–Siegmund approximation. It draws no samples and has no controlled error."""

    name = "storey-siegmund"

    gap_constant: float | None = Field(default=None, gt=0, description="Λ; by default 1 − exp(−1.2·H)")

    def needs(self, scheme: Scheme) -> Needs:
        return Needs("none")

    def estimate(self, samples: None, scheme: Scheme) -> Estimate:
        value = first_order_lambda(scheme, self.gap_constant or gap_constant(scheme))
        if value <= 0:
            raise EstimationError(
                f"The approximation gives λ = {value:.3g}: gaps are too cheap for it. Simulate instead."
            )
        return Estimate(Quantity(value, None), warnings=("This approximation has no controlled error.",))
