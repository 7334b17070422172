"""The least score at which a pair could be significant. Nearly all pairs fall short of it, and cost nothing more."""

import math
from typing import Any

import numpy as np

from gumbelkit.arrays import Booleans, Floats, Integers
from gumbelkit.scheme import lattice
from gumbelkit.search.judge import ROUGH_MARGIN, Judge
from gumbelkit.search.nulls.peptides import has_peptide
from gumbelkit.search.nulls.scheme import SchemeNull
from gumbelkit.significance.validity import NOTABLE

_STEPS_AN_OCTAVE, _HALVINGS = 6, 14
_STRICT_BELOW = 0.005
_REFINED_MARGIN, _MOST_STEPS = 0.2, 12


def _classes(lengths: Integers) -> tuple[Integers, Integers]:
    """Lengths rounded down to a few, and the class of each. A shorter pair needs no higher a score."""
    rounded = np.floor(2 ** (np.floor(np.log2(lengths) * _STEPS_AN_OCTAVE) / _STEPS_AN_OCTAVE))
    shortest, classes = np.unique(rounded.astype(np.int32), return_inverse=True)
    return shortest, classes.astype(np.int16)


class Screen:
    """The mixture's p-value is at least the scheme's own, over the number of nulls. Without that null, all pass."""

    def __init__(self, judge: Judge, query_lengths: Integers, subject_lengths: Integers, most_log_p: float) -> None:
        (rows, self._query_classes), (columns, self._subject_classes) = map(_classes, (query_lengths, subject_lengths))
        self._least: Floats = np.zeros((len(rows), len(columns)))
        most = math.exp(most_log_p) * len(judge.nulls)
        self.is_strict = "scheme" in judge.nulls and most < _STRICT_BELOW
        """Whether few unrelated pairs pass."""
        if judge.scheme_null is None or "scheme" not in judge.nulls or most >= 1:
            return
        grid = np.meshgrid(rows, columns, indexing="ij")
        rows, columns = judge.aligner.oriented(*(each.ravel().astype(float) for each in grid))
        margin = np.where(has_peptide(judge.scheme, rows, columns), ROUGH_MARGIN, 0.1 * NOTABLE)
        if judge.simulating:
            margin += ROUGH_MARGIN
        wanted = most_log_p + math.log(len(judge.nulls) / (1 - most)) + margin
        scores = _least_scores(judge.scheme_null, rows, columns, wanted)
        self._least = (scores / judge.aligner.letters.unit).reshape(self._least.shape)

    def passes(self, whole_scores: Integers, queries: Integers, subjects: Integers) -> Booleans:
        """The three arrays are broadcast together."""
        return whole_scores >= self._least[self._query_classes[queries], self._subject_classes[subjects]]


def _least_scores(null: SchemeNull, rows: Any, columns: Any, log_expected: Floats) -> Floats:
    """The greatest scores at which more alignments than that are expected, without simulation."""
    enough = 4 * (np.log(rows * columns) - log_expected.clip(max=0) + 1) / null.scheme.ungapped.lambda_
    low, high = np.zeros(len(rows)), np.minimum(null.scheme.greatest_score(rows, columns), enough)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        common = null.log_evalues(middle, rows, columns) > log_expected
        low, high = np.where(common, middle, low), np.where(common, high, middle)
    return low


def least_score(judge: Judge, query_length: int, subject_length: int, log_expected: float) -> float:
    """A score below which so many alignments or more are surely expected in one pair."""
    null, step = judge.scheme_null, judge.scheme.grid
    assert null
    rows, columns = judge.aligner.oriented(np.array([query_length]), np.array([subject_length]))
    wanted = np.array([log_expected + math.log(len(judge.nulls))])
    if not has_peptide(judge.scheme, rows, columns).item():
        return float(_least_scores(null, rows, columns, wanted + NOTABLE)[0])
    least = float(_least_scores(null, rows, columns, wanted + ROUGH_MARGIN)[0])
    # That margin would let through several times too many sites, so the simulated values narrow it.
    for _ in range(_MOST_STEPS if step else 0):
        score = lattice.round_up(np.array([least]), step)
        rough, due = null.rough(score, rows, columns)
        if null.refined(rough, due, score, rows, columns)["log_value"][0] <= wanted[0] + _REFINED_MARGIN:
            break
        least = float(score[0]) + step / 2
    return least
