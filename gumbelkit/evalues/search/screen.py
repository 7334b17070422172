"""The least score at which a pair could be significant. Nearly all pairs fall short of it, and cost nothing more."""

import math

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.core.scheme import lattice
from gumbelkit.evalues.search.collection import Collection
from gumbelkit.evalues.search.judge import ROUGH_MARGIN, Judge
from gumbelkit.evalues.search.nulls.peptides import has_peptide
from gumbelkit.evalues.search.nulls.scheme import SchemeNull
from gumbelkit.evalues.significance.validity import NOTABLE

_STEPS_AN_OCTAVE, _HALVINGS = 6, 14
_STRICT_BELOW = 0.005
_SUM_SCREEN = 30.0
_REFINED_MARGIN, _MOST_STEPS = 0.2, 12


def _classes(lengths: Integers) -> tuple[Integers, Integers]:
    """Lengths rounded down to a few, and the class of each. A shorter pair needs no higher a score."""
    rounded = np.floor(2 ** (np.floor(np.log2(lengths) * _STEPS_AN_OCTAVE) / _STEPS_AN_OCTAVE))
    shortest, classes = np.unique(rounded.astype(np.int32), return_inverse=True)
    return shortest, classes.astype(np.int16)


class Screen:
    """The mixture's p-value is at least one null's own, over their number. Without `scheme` or `library`, all pass."""

    def __init__(self, judge: Judge, queries: Collection, subjects: Collection, evalue: float, count: float) -> None:
        """For hits of at most this E-value among `count` subjects."""
        self._judge, self._queries = judge, queries
        (rows, self._query_classes), (columns, self._subject_classes) = map(
            _classes, (queries.lengths, subjects.lengths)
        )
        self._shortest_subjects = columns
        self._least: Floats = np.zeros((len(rows), len(columns)))
        most = _screened_evalue(judge, evalue) / count
        self._log_expected = math.log(most / (1 - most)) if most < 1 else math.inf
        self.is_strict = "scheme" in judge.nulls and most < _STRICT_BELOW
        """Whether few unrelated pairs pass."""
        if judge.scheme_null is None or "scheme" not in judge.nulls or most >= 1:
            return
        grid = np.meshgrid(rows, columns, indexing="ij")
        rows, columns = judge.aligner.oriented(*(each.ravel().astype(float) for each in grid))
        margin = np.where(has_peptide(judge.scheme, rows, columns), ROUGH_MARGIN, 0.1 * NOTABLE)
        if judge.simulating:
            margin += ROUGH_MARGIN
        scores = _least_scores(judge.scheme_null, rows, columns, self._log_expected + margin)
        self._least = (scores / judge.aligner.letters.unit).reshape(self._least.shape)

    def least_scores(self, queries: Integers, subjects: Integers) -> Floats:
        """(query, subject), in whole units."""
        least, library = self._least[self._query_classes[queries]], self._judge.library
        if library and self._log_expected < math.inf:
            # Length may count either way in a fitted law, so both ends of each class are tried.
            ends = np.outer([1, 2 ** (1 / _STEPS_AN_OCTAVE)], self._shortest_subjects) + [[0], [2]]
            fitted = [library.least_scores(self._queries.codes(query), ends, self._log_expected) for query in queries]
            least = np.maximum(least, np.min(fitted, axis=1) / self._judge.aligner.letters.unit)
        return least[:, self._subject_classes[subjects]]


def _screened_evalue(judge: Judge, evalue: float) -> float:
    """The best score of a pair whose sum is significant may be far less so. `docs/validation.md` measures the loss."""
    bound = evalue * judge.mixing.slack
    return max(3 * bound, _SUM_SCREEN * math.sqrt(evalue)) if judge.summed else bound


def _least_scores(
    null: SchemeNull, rows: Floats | Integers, columns: Floats | Integers, log_expected: Floats
) -> Floats:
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
