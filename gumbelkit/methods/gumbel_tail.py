"""The maximum-likelihood Gumbel law of scores that come in steps."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, Integers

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


def fit_gumbel(scores: Floats, next_scores: Floats, counts: Integers) -> GumbelTail | None:
    """`counts` of the scores lay from each of `scores` up to, but below, the same place in `next_scores`.

    Fisher scoring, from the estimate by moments. None if the scores determine no law.
    """
    if len(scores) < 3:
        return None
    shares, middles = counts / counts.sum(), (scores + next_scores) / 2
    centre = float(shares @ middles)
    guess = np.array([-np.euler_gamma, math.log(math.pi / math.sqrt(6 * shares @ (middles - centre) ** 2))])
    bounds = np.array([scores, next_scores]) - centre
    for _ in range(_STEPS):
        falls = math.exp(guess[1]) * bounds
        expected = np.exp((guess[0] - falls).clip(-300, 300))
        # With E and E′ at a step's two ends, its chance is exp(−E′)·(1 − exp(E′ − E)).
        rise = (expected[0] - expected[1]).clip(1e-300, 600)
        weights = expected * np.array([1 / np.expm1(rise), 1 / np.expm1(-rise)])
        gradients = np.array([weights.sum(axis=0), -(weights * falls).sum(axis=0)])
        # The model's own information is steadier than that of the observed steps when one score lies far out.
        level = guess[0] + np.euler_gamma - 1
        information = np.array([[1, -level], [-level, math.pi**2 / 6 + level**2]])
        step = np.linalg.solve(information, gradients @ shares)
        guess += step / max(1, 2 * np.abs(step).max())
        if np.abs(step).max() < _SETTLED:
            covariance = np.linalg.pinv((gradients * counts) @ gradients.T)
            return GumbelTail(centre, float(guess[0]), math.exp(guess[1]), covariance)
    return None
