"""Which hits a user wants."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Booleans, Floats
from gumbelkit.evalues.search.database import Database
from gumbelkit.evalues.significance.scores import checked

DEFAULT_EVALUE = 10.0
_ROUNDING = 1e-12


class Cutoffs(NamedTuple):
    """A hit must pass them all. One with no alignment outside local mode never does."""

    max_evalue: float = math.inf
    max_pvalue: float = 1.0
    min_score: float = -math.inf

    @classmethod
    def given(cls, max_evalue: float | None, max_pvalue: float | None, min_score: float | None) -> "Cutoffs":
        return cls(
            math.inf if max_evalue is None else float(checked("greatest E-value", max_evalue, 1e-300, math.inf)),
            1.0 if max_pvalue is None else float(checked("greatest p-value", max_pvalue, 1e-300, 1)),
            -math.inf if min_score is None else float(checked("least score", min_score, -limits.SCORE, limits.SCORE)),
        )

    def admit(self, log_evalues: Floats | float, log_pvalues: Floats | float, scores: Floats | float) -> Booleans:
        return np.asarray(
            (log_evalues <= math.log(self.max_evalue) + _ROUNDING)
            & (log_pvalues <= math.log(self.max_pvalue) + _ROUNDING)
            & (scores > self.min_score - _ROUNDING * max(abs(self.min_score), _ROUNDING))
        )

    def __str__(self) -> str:
        parts = zip(("E ≤", "p ≤", "score ≥"), self, Cutoffs(), strict=True)
        return " and ".join(f"{name} {value:g}" for name, value, default in parts if value != default)


class Wanted(NamedTuple):
    database: Database
    cutoffs: Cutoffs
    hits_per_pair: float
    top: int | None
    swapped: bool
    """Whether the tasks' queries are the user's subjects, as when those are DNA that is translated."""

    @property
    def most_log_p(self) -> float:
        """No pair passes with more."""
        by_evalue = math.log(self.cutoffs.max_evalue) - math.log(self.database.sequences)
        return min(by_evalue, math.log(self.cutoffs.max_pvalue))

    @property
    def every_copy(self) -> bool:
        """Whether a large pair's perfect matches are all listed. One in a tandem repeat would else be left out."""
        is_loose = self.cutoffs.max_evalue >= DEFAULT_EVALUE and self.cutoffs.max_pvalue == 1
        return self.hits_per_pair > 1 and is_loose and not self.swapped
