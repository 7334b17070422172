"""Exact statistics of alignment without gaps (Karlin and Altschul 1990, PNAS 87:2264)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.scheme import lattice
from gumbelkit.errors import NoGumbelLawError


@dataclass(frozen=True, eq=False)
class Ungapped:
    """The random walk of substitution scores. `lambda_`, `K` and `H` (nats per pair) are exact."""

    scores: Floats
    probabilities: Floats

    def __post_init__(self) -> None:
        if self.scores.max() <= 0:
            raise NoGumbelLawError(
                f"No letter pair that can occur has a positive score (the best is {self.scores.max():g}), "
                "so every local alignment is empty. Check the signs of the matrix, and the frequencies."
            )
        mean = float(self.scores @ self.probabilities)
        if mean >= -1e-9 * self.scores.max():
            raise NoGumbelLawError(
                f"The expected score of a random letter pair is {round(mean, 12) + 0.0:.4g}, which is non-negative, "
                "so local scores grow with length and have no Gumbel law. Lower the scores until their "
                "mean is negative, or check the frequencies."
            )

    @cached_property
    def lambda_(self) -> float:
        # The cumulant function is convex, so Newton's method falls monotonically to its positive root.
        positive = self.scores > 0
        root = float((-np.log(self.probabilities[positive]) / self.scores[positive]).min())
        for _ in range(200):
            growth = np.expm1(root * self.scores)
            excess = float(self.probabilities @ growth)
            step = math.log1p(excess) * (1 + excess) / float(self.probabilities @ (self.scores * (1 + growth)))
            root -= step
            if step < 1e-15 * root:
                break
        return root

    @cached_property
    def _tilted_moments(self) -> tuple[float, float]:
        tilted = self.probabilities * np.exp(self.lambda_ * self.scores)
        mean = float(tilted @ self.scores)
        return mean, float(tilted @ (self.scores - mean) ** 2)

    @property
    def H(self) -> float:
        return self.lambda_ * self._tilted_moments[0]

    @property
    def length_slope(self) -> float:
        """Letters per unit of score in a high-scoring alignment."""
        return 1 / self._tilted_moments[0]

    @property
    def variance_slope(self) -> float:
        """Variance of that alignment's length, per unit of score."""
        mean, variance = self._tilted_moments
        return variance / mean**3

    @cached_property
    def span(self) -> float:
        return lattice.span(self.scores, float(self.scores.max()))

    @cached_property
    def K(self) -> float:
        """K for scores ≥ y, with y on the lattice.

        Spitzer's series σ = Σ (1/k)·E[min(1, exp(λ·S_k))] is summed in closed form: on the line
        z = λ/2 + it it is the integral of −ln(1 − E[exp(z·s)]) against the transform of min(1, exp(λ·x)).
        A lattice too fine to integrate over is coarsened, which moves K by about (λ·step)².

        1 − E[exp(z·s)] vanishes at 0 and at λ, and both zeros close in on the line as the mean score nears 0.
        They are divided out and integrated exactly, which leaves a smooth function whatever λ is.
        """
        rate = self.lambda_
        step = max(self.span, min(2e-3 / rate, 0.005 * math.sqrt(self._tilted_moments[1])))
        position = np.maximum(self.scores, -80 / rate) / step
        lower = np.floor(position + 1e-6)
        upper_share = (position - lower).clip(0, 1)
        tilted = self.probabilities * np.exp(rate * self.scores / 2)
        points = 1 << math.ceil(math.log2(min(max(120 / (rate * step), 64), 2**18)))
        index = np.concatenate([lower, lower + 1]).astype(np.int64)
        # Angles lie half way between the usual ones, so that none is 0.
        lags = np.fft.fftfreq(points, 1 / points)
        half_turns = np.exp(-1j * np.pi * lags / points)
        signs = 1 - 2 * ((index + points // 2) // points % 2)
        mass = np.bincount(
            index % points, np.concatenate([tilted * (1 - upper_share), tilted * upper_share]) * signs, points
        )
        decay, angles = math.exp(-rate * step / 2), (np.arange(points) + 0.5) * (2 * np.pi / points)
        zeros = math.expm1(-rate * step / 2) ** 2 + 4 * decay * np.sin(angles / 2) ** 2
        smooth = np.log(zeros / np.abs(1 - np.fft.fft(mass * half_turns)))
        series = float((np.fft.fft(smooth) * half_turns).real @ decay ** np.abs(lags)) / points
        series -= 2 * math.log(-math.expm1(-rate * step))
        return math.exp(-2 * series) / self.H * lattice_factor(rate * self.span)


def lattice_factor(step: float) -> float:
    """x / (1 − exp(−x)) for a lattice step of x nats: what counting `≥ y` on a lattice adds to a tail."""
    return step / -math.expm1(-step) if step else 1.0
