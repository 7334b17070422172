"""The built-in trial distributions."""

import math

import numpy as np
from pydantic import Field

from gumbelkit.arrays import Floats
from gumbelkit.core.scheme.gaps import GapCost
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM, State, TrialDistribution

_LEAST_CODON_SHARE = 0.35


def tilted_pairs(scheme: Scheme, rate: float) -> Floats:
    """Letter-pair probabilities in proportion to p_a·p'_b·exp(rate·s_ab). No possible pair gets zero."""
    exponent = rate * (scheme.scores - scheme.ungapped.scores.max())
    weights = scheme.pair_frequencies * np.exp(np.minimum(np.maximum(exponent, -200), 0))
    return weights / weights.sum()


def _with_stop_codons(pairs: Floats, scheme: Scheme) -> Floats:
    """Tilted pairs hardly ever hold a stop codon, so DNA with a few past its alignment's end would weigh heavily."""
    raised = pairs * np.maximum(_LEAST_CODON_SHARE * scheme.column_frequencies / pairs.sum(axis=0).clip(1e-300), 1)
    return raised / raised.sum()


class Target(TrialDistribution):
    """Independent letters from the target itself: crude Monte Carlo."""

    name = "target"

    def hmm(self, scheme: Scheme) -> PairHMM:
        return PairHMM([State("pair", scheme.pair_frequencies)], [[1.0]], [1.0])


class AffineHMM(TrialDistribution):
    """The paper's trial: a substitution state, and a deletion and an insertion state for each gap piece."""

    name = "affine-hmm"

    temperature: float = Field(default=1.07, gt=0, le=100, description="the tilt, as a multiple of the ungapped λ")
    open_factor: float = Field(default=1.0, gt=0, le=100, description="multiplies the odds of a gap or a frameshift")
    resample: float | None = Field(default=None, gt=0, description="a rough λ; if given, samples are split and culled")

    def hmm(self, scheme: Scheme) -> PairHMM:
        rate = self.temperature * scheme.ungapped.lambda_
        pairs = tilted_pairs(scheme, rate)
        pair = State("pair", _with_stop_codons(pairs, scheme) if scheme.translation else pairs)
        frameshift = min(self.open_factor * math.exp(-rate * scheme.frameshift), 0.5)
        if scheme.gaps is None:
            return PairHMM([pair], [[1.0]], [1.0], self.resample, frameshift)
        delete, stay_deleting = self._gap_chances(scheme.gaps.deletion, rate)
        insert, stay_inserting = self._gap_chances(scheme.gaps.insertion, rate)
        # After a substitution comes at most one deletion, then at most one insertion, then a substitution.
        after_insertion = np.concatenate([[1.0], 0 * insert, 0 * delete])
        after_deletion = np.concatenate([[1 - insert.sum()], insert, 0 * delete])
        after_pair = np.concatenate([(1 - delete.sum()) * after_deletion[: 1 + len(insert)], delete])
        stay = np.concatenate([[0.0], stay_inserting, stay_deleting])
        onward = np.array([after_pair] + [after_insertion] * len(insert) + [after_deletion] * len(delete))
        states = [pair]
        states += [State("column", scheme.column_frequencies)] * len(insert)
        states += [State("row", scheme.row_frequencies)] * len(delete)
        return PairHMM(states, np.diag(stay) + (1 - stay[:, None]) * onward, after_pair, self.resample, frameshift)

    def _gap_chances(self, pieces: tuple[GapCost, ...], rate: float) -> tuple[Floats, Floats]:
        """For each piece, the chance that it is opened and the chance that it goes on."""
        opening, extension = np.array(pieces).T
        stay = np.minimum(np.exp(-rate * extension), 0.9999)
        odds = self.open_factor * np.exp(-rate * (opening + extension)) / (1 - stay)
        return odds / (1 + odds.sum()), stay
