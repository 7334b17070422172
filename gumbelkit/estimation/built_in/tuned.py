"""The trial that `estimate` uses, as a plugin that `compare` can rank. `docs/method.md` gives its grounds."""

from pydantic import Field

from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM, TrialDistribution
from gumbelkit.estimation.built_in.approximation import rough_lambda
from gumbelkit.estimation.built_in.trials import AffineHMM

RESAMPLE_BELOW = 0.8
"""Below this ratio of λ to the ungapped λ, the weights need resampling."""
# `benchmarks/constants.py` refits these two. The *loss* is the share of the ungapped λ that gaps take away.
COOLING = 0.48
"""The best temperature lies this share of the loss below 1: about halfway between the ungapped λ and the gapped."""
GAP_SATURATION = 0.6
"""To first order, the odds of a gap are the loss times H. The best odds are less by this many times the loss."""
_SMALL_LOSS = 0.05
# No gap is opened much more often than its cost allows.
_MOST_FACTOR = 1.5


class TunedHMM(TrialDistribution):
    """The paper's trial, cooler by as much as gaps lower λ, and with as many gaps as it takes to lower it so."""

    name = "tuned-hmm"

    guess: float | None = Field(default=None, gt=0, description="a rough λ; by default the first-order approximation")
    gappiness: float = Field(default=1.0, gt=0, le=100, description="above 1 it draws more gaps, which suits K")

    def settings(self, scheme: Scheme) -> AffineHMM:
        guess, ungapped = self.guess or rough_lambda(scheme), scheme.ungapped
        ratio = min(guess / ungapped.lambda_, 1.0)
        # A small loss would drown in the error of a guess, but theory gives it well.
        by_theory = 1 - rough_lambda(scheme) / ungapped.lambda_
        loss = max(1 - ratio, min(by_theory, _SMALL_LOSS))
        temperature = round(1 - COOLING * loss, 4)
        odds, natural = (
            loss * ungapped.H * (1 - GAP_SATURATION * loss),
            scheme.gap_weight(temperature * ungapped.lambda_),
        )
        factor = self.gappiness * odds / natural if natural else 1.0
        return AffineHMM(
            temperature=temperature,
            open_factor=float(f"{min(max(factor, 1e-6), _MOST_FACTOR * self.gappiness, 100):.3g}"),
            resample=float(f"{guess:.4g}") if ratio < RESAMPLE_BELOW else None,
        )

    def hmm(self, scheme: Scheme) -> PairHMM:
        return self.settings(scheme).hmm(scheme)
