"""A five-state trial: a substitution state, and a short and a long state for each kind of gap."""

import numpy as np
from pydantic import Field

import gumbelkit
from gumbelkit import GapCost, PairHMM, Scheme, State


class FiveState(gumbelkit.TrialDistribution):
    """Gap lengths from a mixture of two geometric laws, so that long gaps are drawn more often."""

    name = "five-state"

    temperature: float = Field(default=1.0, gt=0, le=10, description="the tilt, as a multiple of the ungapped λ")
    open_factor: float = Field(default=0.5, gt=0, le=10, description="multiplies the odds of opening a gap")
    long_share: float = Field(default=0.1, gt=0, lt=1, description="the share of gaps that are long")
    stretch: float = Field(default=2.0, ge=1, le=100, description="how many times longer a long gap is, on average")

    def hmm(self, scheme: Scheme) -> PairHMM:
        rate = self.temperature * scheme.ungapped.lambda_
        pair = State("pair", gumbelkit.tilted_pairs(scheme, rate))
        if scheme.gaps is None:
            return PairHMM([pair], [[1.0]], [1.0])
        gaps = np.array(
            [self._gap_states(min(side, key=sum), rate) for side in (scheme.gaps.deletion, scheme.gaps.insertion)]
        )
        odds, leaving = np.append(1, gaps[:, 0]), gaps[:, 1].ravel()
        transitions = np.diag(np.append(0, 1 - leaving))
        transitions[0], transitions[1:, 0] = odds / odds.sum(), leaving
        deletion, insertion = State("row", scheme.row_frequencies), State("column", scheme.column_frequencies)
        return PairHMM([pair, deletion, deletion, insertion, insertion], transitions, transitions[0])

    def _gap_states(self, cost: GapCost, rate: float) -> list[list[float]]:
        """The odds of entering the short and the long state, then the chances of leaving them."""
        leaving = max(-np.expm1(-rate * cost.extend), 1e-3)
        odds = self.open_factor * np.exp(-rate * sum(cost)) / leaving
        return [[odds * (1 - self.long_share), odds * self.long_share], [leaving, leaving / self.stretch]]


@gumbelkit.hookimpl
def gumbelkit_trials() -> list[type[gumbelkit.TrialDistribution]]:
    return [FiveState]
