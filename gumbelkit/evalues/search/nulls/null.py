"""What a null is: a model of chance, which gives each pair the p-value of its score."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.evalues.significance.evidence import EvidenceTable, log_expected

Hopeless = Floats | float
"""For each pair or for all, a ln p above which its exact value is of no use."""


class Cutoff(NamedTuple):
    """The most that a reported pair among so many subjects may have: a p-value, or else a number of alignments."""

    most: float
    subjects: float
    is_count: bool = False

    @property
    def log_expected(self) -> float:
        """No such pair expects more alignments than this."""
        if self.is_count:
            return math.log(self.most)
        return math.log(self.most / (1 - self.most)) if self.most < 1 else math.inf


class NullTail(NamedTuple):
    """For a picture. `log_chances` is empty if counting sufficed, and `shuffled` holds any scores that were drawn."""

    name: str
    scores: Floats
    log_chances: Floats
    shuffled: Floats = np.zeros(0)


class Null(ABC):
    """A class may serve several names, if they share their work. It is then their even mixture.

    A pair's evidence must depend on its letters, the seed and the sample of `subjects` alone.
    """

    descriptions: ClassVar[Mapping[str, str]]
    """For each name that `--null` takes."""
    statistic: ClassVar[str] = "best"
    is_local: ClassVar[bool] = True
    """Whether it serves local mode, or else the others."""
    is_floor = False
    """If so, it is not mixed with other nulls: they may only raise its p-value."""
    is_sampled: ClassVar[bool] = False
    """Whether each pair takes samples of its own, even for rough evidence."""
    counts_alignments = False
    """Whether `least_scores` says how many alignments to expect, so that a pair may have several hits."""
    warnings: tuple[str, ...] = ()

    def __init__(self, ground: Ground, chosen: Sequence[str], subjects: Sequence[Codes]) -> None:
        """`chosen` are the names of all the search's nulls."""
        self.ground, self.names = ground, tuple(name for name in chosen if name in self.descriptions)

    @abstractmethod
    def evidence(self, pairs: Pairs, hopeless: Hopeless = 0.0, rough: bool = False) -> EvidenceTable:
        """Of one or more pairs that have an alignment.

        One whose ln p is above `hopeless` may get any value above that. `rough` evidence avoids simulation.
        """

    def log_counts(self, pairs: Pairs) -> Floats:
        """Roughly, the numbers of alignments to expect. A mixture's p-value does not show those above 1."""
        return log_expected(self.evidence(pairs, rough=True)["log_value"])

    def least_scores(self, rows: Floats, columns: Floats, cutoff: Cutoff) -> Floats:
        """No pair of these lengths or more passes with a lower score."""
        return np.full(len(rows), self.ground.scheme.least_score)

    def least_scores_of(self, queries: Sequence[Codes], lengths: Integers, cutoff: Cutoff) -> Floats:
        """(query, subject length): what the queries' own letters add to `least_scores`."""
        return np.full((len(queries), len(lengths)), self.ground.scheme.least_score)

    def tails(self, copies: Pairs) -> list[NullTail]:
        """Of one pair, which stands once for each score. Its own score is the last."""
        return [NullTail(str(self), copies.scores, self.evidence(copies, rough=True)["log_value"])]

    def __str__(self) -> str:
        return mixed([self.descriptions[name] for name in self.names])


def mixed(parts: Sequence[str]) -> str:
    return f"an even mixture of {', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)


def greatest_of(parts: Sequence[str]) -> str:
    return " or, if that gives a greater p-value, ".join(filter(None, parts))
