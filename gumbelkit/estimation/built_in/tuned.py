"""The trial that `estimate` uses, as a plugin that `compare` can rank. `docs/method.md` gives its grounds."""

from pydantic import Field

from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM, TrialDistribution
from gumbelkit.estimation.built_in.approximation import gap_constant, rough_lambda
from gumbelkit.estimation.built_in.trials import AffineHMM

RESAMPLE_BELOW = 0.8
"""Below this ratio of λ to the ungapped λ, the weights need resampling."""


class TunedHMM(TrialDistribution):
    """The paper's trial, cooler and with fewer gaps by as much as gaps lower λ."""

    name = "tuned-hmm"

    guess: float | None = Field(default=None, gt=0, description="a rough λ; by default the first-order approximation")
    gappiness: float = Field(default=1.0, gt=0, le=100, description="above 1 it draws more gaps, which suits K")

    def settings(self, scheme: Scheme) -> AffineHMM:
        guess, constant = self.guess or rough_lambda(scheme), gap_constant(scheme)
        ratio = min(guess / scheme.ungapped.lambda_, 1.0)
        # Near the linear phase, a trial that is any warmer gives the weights a heavy tail.
        cooling = 0.8 * constant * max(ratio, 0.85) * (1 - ratio) + 0.4 * max(0.68 - ratio, 0)
        return AffineHMM(
            temperature=round(1 - cooling, 4),
            open_factor=float(f"{constant * max(self.gappiness * ratio**2, 0.45):.3g}"),
            resample=float(f"{guess:.4g}") if ratio < RESAMPLE_BELOW else None,
        )

    def hmm(self, scheme: Scheme) -> PairHMM:
        return self.settings(scheme).hmm(scheme)
