"""A mixture of trials, which is a block-diagonal HMM."""

import numpy as np
from pydantic import Field, PositiveFloat
from scipy.linalg import block_diag

import gumbelkit


class Mixture(gumbelkit.TrialDistribution):
    """Draws each sample at one of several temperatures, and weighs it against them all."""

    name = "mixture"

    temperatures: tuple[PositiveFloat, ...] = Field(
        default=(1.02, 1.1, 1.2), min_length=1, description="equally likely"
    )

    def hmm(self, scheme: gumbelkit.Scheme) -> gumbelkit.PairHMM:
        parts = [gumbelkit.AffineHMM(temperature=temperature).hmm(scheme) for temperature in self.temperatures]
        return gumbelkit.PairHMM(
            [state for part in parts for state in part.states],
            block_diag(*(part.transitions for part in parts)),
            np.concatenate([part.initial for part in parts]) / len(parts),
        )


@gumbelkit.hookimpl
def gumbelkit_trials() -> list[type[gumbelkit.TrialDistribution]]:
    return [Mixture]
