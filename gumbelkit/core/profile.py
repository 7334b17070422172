"""A query that scores each of its positions in its own way: a profile or a motif."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gumbelkit.arrays import Floats

TRANSITIONS = ("MM", "MI", "MD", "IM", "II", "DM", "DD")
"""HMMER's order. M is a pair, I a subject's letter against a gap, and D a position against a gap."""

# A gap in a matrix of scores counts so many times in a sum. It is the value that suits BLOSUM62 11+g.
_MATRIX_DISCOUNT = 0.15
# Rates are sought between these multiples of one over the scores' spread. The last stands in if none is found.
_RATES, _FALLBACK = np.geomspace(0.02, 8, 400), 0.5


@dataclass(frozen=True, eq=False)
class Profile:
    name: str
    alphabet: str
    scores: Floats
    """(position, letter)."""
    frequencies: Floats
    """Of a random subject's letters."""
    transitions: Floats
    """(node, one of `TRANSITIONS`), as scores. Node 0 lies before the first position. A forbidden one is −∞."""
    is_local: bool
    """If not, all of the profile is aligned to any stretch of the subject."""
    step: float = 0.0
    """All scores are whole multiples of it, unless it is 0."""
    is_hmm: bool = False
    """If so, the scores are in bits, and the transitions are an HMM's own."""

    def __len__(self) -> int:
        return len(self.scores)

    @cached_property
    def has_gaps(self) -> bool:
        return bool(np.isfinite(self.transitions[:, 1:3]).any())

    @property
    def is_motif(self) -> bool:
        return not self.is_local and not self.has_gaps

    @property
    def entry(self) -> float:
        """The score of starting a local alignment. An HMM shares its chance evenly among all its stretches."""
        return -math.log2(len(self) * (len(self) + 1) / 2) if self.is_hmm and self.is_local else 0.0

    @property
    def discount(self) -> float:
        """How many times a gap counts in a sum over alignments."""
        return 1.0 if self.is_hmm else _MATRIX_DISCOUNT

    @cached_property
    def rate(self) -> float:
        """The nats that a unit of score is worth: a sum of exp(rate·score) neither grows nor shrinks with length."""
        return math.log(2) if self.is_hmm else self._level_rate(self.discount)

    @cached_property
    def ungapped_rate(self) -> float:
        """At which the scores are log-odds, on average."""
        return math.log(2) if self.is_hmm else self._level_rate(0.0)

    def _level_rate(self, discount: float) -> float:
        scores, middle = self.scores, self.transitions[len(self) // 2]
        spread = math.sqrt(np.mean((scores - np.mean(scores @ self.frequencies)) ** 2 @ self.frequencies))
        rates = _RATES / (spread or 1.0)
        means = np.exp(np.minimum(rates[:, None, None] * scores, 500)) @ self.frequencies
        gaps = np.exp(np.outer(rates, middle[[1, 2]])) / (-np.expm1(np.outer(rates, middle[[4, 6]]))).clip(1e-3)
        growth = np.log(means.clip(1e-300)).mean(axis=1) + np.log1p(discount * gaps.sum(axis=1))
        return float(rates[growth < 0].max()) if (growth < 0).any() else _FALLBACK / (spread or 1.0)

    @property
    def consensus(self) -> str:
        """At each position, the letter that a true match most often has."""
        shares = np.log(self.frequencies.clip(1e-300)) + self.rate * self.scores
        return "".join(self.alphabet[code] for code in shares.argmax(axis=1).tolist())


def affine_transitions(positions: int, insertion: tuple[float, float], deletion: tuple[float, float]) -> Floats:
    """From the costs of opening and of extending each kind of gap, which may be infinite."""
    row = [0.0, -sum(insertion), -sum(deletion), 0.0, -insertion[1], 0.0, -deletion[1]]
    return np.tile(row, (positions + 1, 1))
