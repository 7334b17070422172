"""The least score at which a pair could be significant. Nearly all pairs fall short of it, and cost nothing more."""

import math

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.evalues.search.collection import Collection
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.search.nulls.null import Cutoff
from gumbelkit.evalues.search.wanted import Wanted

_STEPS_AN_OCTAVE = 6
_STRICT_BELOW = math.log(0.005)


def _classes(lengths: Integers) -> tuple[Integers, Integers]:
    """Lengths rounded down to a few, and the class of each. A shorter pair needs no higher a score."""
    rounded = np.floor(2 ** (np.floor(np.log2(lengths) * _STEPS_AN_OCTAVE) / _STEPS_AN_OCTAVE))
    shortest, classes = np.unique(rounded.astype(np.int32), return_inverse=True)
    return shortest, classes.astype(np.int16)


class Screen:
    def __init__(self, judge: Judge, queries: Collection, subjects: Collection, wanted: Wanted) -> None:
        cutoff = Cutoff(math.exp(wanted.most_log_p), wanted.database.sequences)
        self._judge, self._queries, self._subjects, self._cutoff = judge, queries, subjects, cutoff
        (of_queries, self._query_classes), (of_subjects, self._subject_classes) = map(
            _classes, (queries.lengths, subjects.lengths)
        )
        grid = np.meshgrid(of_queries, of_subjects, indexing="ij")
        rows, columns = judge.aligner.letters.oriented(*(each.ravel().astype(float) for each in grid))
        least = judge.null.least_scores(rows, columns, cutoff)
        # The scan's score is not the one shown if letters are masked, or if scores share no step.
        if judge.aligner.letters.grid and not judge.aligner.masking:
            least = np.maximum(least, wanted.cutoffs.min_score - judge.aligner.letters.unit / 2)
        self._least, middle = least.reshape(grid[0].shape), len(least) // 2
        self.is_strict = bool(len(least) and least[middle] and judge.ground.result) and bool(
            judge.ground.expected(least[middle], rows[middle], columns[middle], rough=True)["log_value"] < _STRICT_BELOW
        )
        """Whether few unrelated pairs pass."""

    def least_scores(self, queries: Integers, subjects: Integers) -> Floats:
        """(query, subject), in whole units."""
        lengths, firsts, which = np.unique(self._subjects.lengths[subjects], return_index=True, return_inverse=True)
        least = self._least[self._query_classes[queries]][:, self._subject_classes[subjects[firsts]]]
        own = self._judge.null.least_scores_of([self._queries.codes(query) for query in queries], lengths, self._cutoff)
        return np.asarray((np.maximum(least, own) / self._judge.aligner.letters.unit)[:, which])
