"""A profile as the kernels take it. With a for the subject's letter j, and in the notation of products:

    M_kj = score_k(a) · (ENTRY_k + M + I + D at (k−1, j−1))
    I_kj = INSERT_FIRST_k · M_k,j−1 + INSERT_EXTEND_k · I_k,j−1
    D_k+1,j = DELETE_FIRST_k · M_kj + DELETE_EXTEND_k · D_kj

What leaves at column j is the sum over k of EXIT_k · M_kj + INSERT_EXIT_k · I_kj.
"""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.profile import Profile

ENTRY, EXIT, INSERT_FIRST, INSERT_EXTEND, DELETE_FIRST, DELETE_EXTEND, INSERT_EXIT = range(7)
CODES = 32
"""The most codes that a subject may have."""
NEVER = -1e30
"""The score of what cannot happen. Kernels have no infinities."""
BITS = 1 / math.log(2)


class Model(NamedTuple):
    """Both are scores, so they add up along an alignment."""

    scores: Floats
    """(position, code)."""
    steps: Floats
    """(position, one of `ENTRY` to `INSERT_EXIT`)."""

    def tilted(self, rate: float, discount: float) -> "Model":
        """In bits, for a sum of exp(rate·score) in which each gap counts `discount` times."""
        steps = self.steps * (rate * BITS)
        steps[:, [INSERT_FIRST, DELETE_FIRST]] += math.log2(discount)
        return Model(self.scores * (rate * BITS), steps)


def folded(scores: Floats, transitions: Floats) -> Model:
    """Takes the transitions into a pair as part of its score, and those that close a gap as part of opening it.

    Entering and leaving score 0, and `transitions` are as in `Profile`.
    """
    (pairing, *_), (paired, inserted, deleted, from_insert, extended, from_delete, further) = (
        transitions[:-1].T,
        transitions[1:].T,
    )
    closing, steps = from_delete - paired, np.full((len(scores), 7), -np.inf)
    steps[:, ENTRY], steps[:, EXIT] = -pairing, 0.0
    steps[:-1, INSERT_FIRST], steps[:-1, INSERT_EXTEND] = (inserted + from_insert - paired)[:-1], extended[:-1]
    steps[:-1, DELETE_FIRST], steps[:-1, DELETE_EXTEND] = deleted[:-1] + closing[1:], further[:-1] + np.diff(closing)
    return Model(scores + pairing[:, None], steps)


def model_of(profile: Profile, scores: Floats) -> Model:
    """`scores` has the profile's own first, and then those of any other codes."""
    model, (paired, _, deleted, _, _, from_delete, further) = folded(scores, profile.transitions), profile.transitions.T
    if profile.is_local:
        model.steps[:, ENTRY] += profile.entry
        return model
    inside, last = further[1:-1], len(profile) - 1
    skipped_before, skipped_after = (np.cumsum([0.0, *each])[:last] for each in (inside, inside[::-1]))
    model.steps[:, ENTRY] += np.append(paired[0], deleted[0] + skipped_before + from_delete[1:-1])
    model.steps[:-1, EXIT] = deleted[1:-1] + skipped_after[::-1]
    return model
