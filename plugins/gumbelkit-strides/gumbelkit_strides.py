"""Strides, which are ladder epochs of a least height, and a regression over all of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

import gumbelkit


class Strides(gumbelkit.StoppingTime):
    """Stops whenever the edge maximum stands `height` above where it stood at the last stop."""

    name = "strides"
    axis = "strides"

    height: float = Field(default=6.0, gt=0, description="the least rise of one stride, in score units")
    count: int = Field(default=4, ge=1, le=100, description="how many strides")

    @property
    def levels(self) -> Sequence[float]:
        return range(1, self.count + 1)

    def times(self, edge_maxima: NDArray[np.floating]) -> NDArray[np.integer]:
        rows = np.arange(len(edge_maxima))
        times, target = np.zeros((len(rows), self.count), int), np.full(len(rows), self.height)
        for stride in range(self.count):
            above = edge_maxima >= target[:, None]
            first, found = above.argmax(axis=1), above.any(axis=1)
            times[:, stride] = np.where(found, first + 1, 0)
            target = np.where(found, edge_maxima[rows, first] + self.height, np.inf)
        return times


class FlatMoments(gumbelkit.Estimator):
    """The λ at which ln E[exp(λ·M)] has no least-squares trend over all the stops."""

    name = "flat-moments"

    def objection(self, stopping: gumbelkit.StoppingTime) -> str | None:
        return None if len(stopping.levels) > 1 else "it needs at least two stopping times"

    def estimate(self, samples: gumbelkit.WeightedSamples, scheme: gumbelkit.Scheme) -> gumbelkit.Estimate:
        contrast, heights = np.array(samples.levels) - np.mean(samples.levels), samples.edge_maximum

        def trend(rate: float) -> float:
            return float(logsumexp(rate * heights + samples.log_weight, axis=0) @ contrast)

        low, high = 0.3 * scheme.ungapped.lambda_, 1.5 * scheme.ungapped.lambda_
        if not trend(low) < 0 < trend(high):
            raise gumbelkit.EstimationError("The trend does not change sign. Use more samples or more stops.")
        root = brentq(trend, low, high)
        shares = softmax(root * heights + samples.log_weight, axis=0)
        error = np.linalg.norm(shares @ contrast) / ((shares * heights).sum(axis=0) @ contrast)
        return gumbelkit.Estimate(gumbelkit.Quantity(root, float(error)))


@gumbelkit.hookimpl
def gumbelkit_stopping_times() -> list[type[gumbelkit.StoppingTime]]:
    return [Strides]


@gumbelkit.hookimpl
def gumbelkit_estimators() -> list[type[gumbelkit.Estimator]]:
    return [FlatMoments]
