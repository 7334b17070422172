"""Simulations that the short pairs of a search share.

What is simulated is the error of the saddlepoint value, which changes slowly with the score and the lengths. So a
few fixed points serve every pair, by interpolation, and a pair's value does not depend on the other pairs.
"""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from gumbelkit.arrays import Booleans, Floats, Integers, distinct_rows
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.evalues.search.nulls.evidence import Evidence, EvidenceTable, table_of

_PEPTIDE = 50
PEPTIDE_BUDGET = Budget(rel_error=0.12, samples=2**15)
# The ratios between neighbouring points: in the shorter length, and in the score for each of its letters.
_LENGTH_STEP, _PACE_STEP = 2.0, 1.45
# With so few different scores, as in DNA, the tail is too uneven to interpolate in either.
_FEW_SCORES = 8
# The error of an interpolated value, as a share of the spread of its points.
_INTERPOLATION_ERROR = 0.4

Weighted = list[tuple[float, float]]
"""Points, each with its weight."""


def has_peptide(scheme: Scheme, rows: ArrayLike, columns: ArrayLike) -> Booleans:
    """Whether a sequence is so short that the pair is simulated where the formula does not hold."""
    return np.asarray(np.minimum(rows, np.divide(columns, scheme.stride)) <= _PEPTIDE)


class Peptides:
    """`simulate` takes a score, two lengths and a budget, and gives ln(the true E ÷ the saddlepoint's) or None."""

    def __init__(self, scheme: Scheme, simulate: Callable[[float, tuple[int, int], Budget], Evidence | None]) -> None:
        self._scheme, self._simulate = scheme, simulate
        self._known: dict[tuple[float, tuple[int, int]], Evidence | None] = {}

    def corrections(self, scores: Floats, rows: Integers, columns: Integers) -> EvidenceTable:
        """A pair most of whose points failed gets no samples."""
        stride = self._scheme.stride
        sizes = np.minimum(rows, 2 * columns // stride + 9), np.minimum(columns, (2 * rows + 8) * stride)
        firsts, which = distinct_rows(scores, *sizes)
        distinct = np.column_stack([scores, *sizes])[firsts]
        return table_of([self._correction(*pair) for pair in distinct.tolist()])[which]

    def _correction(self, score: float, rows: float, columns: float) -> Evidence:
        points = self._points(score, rows, columns)
        found = [self._at(point) for point in points]
        known = [(each, weight) for each, weight in zip(found, points.values(), strict=True) if each]
        held = sum(weight for _, weight in known)
        if held < 0.5:
            return Evidence(0.0, 0.0, "")
        known = [(each, weight / held) for each, weight in known]
        log = sum(each.log_value * weight for each, weight in known)
        spread = math.sqrt(sum((each.log_value - log) ** 2 * weight for each, weight in known))
        error = math.hypot(
            *(each.log_error * weight for each, weight in known), _INTERPOLATION_ERROR * spread, 1 - held
        )
        return Evidence(log, error, "simulation", sum(each.samples for each, _ in known))

    def _at(self, point: tuple[float, tuple[int, int]]) -> Evidence | None:
        if point not in self._known:
            self._known[point] = self._simulate(*point, PEPTIDE_BUDGET)
        return self._known[point]

    def _points(self, score: float, rows: float, columns: float) -> dict[tuple[float, tuple[int, int]], float]:
        """Scores and lengths to simulate, with their weights."""
        stride, best = self._scheme.stride, float(self._scheme.ungapped.scores.max())
        shorter, longer = sorted((rows, columns / stride))
        rows_are_short = rows <= columns / stride or self._scheme.symmetric
        pace = min(score / shorter, best)
        lengths, paces = [(shorter, 1.0)], [(pace, 1.0)]
        if len(self._scheme.ungapped.scores) > _FEW_SCORES:
            lengths, paces = _around(shorter, _LENGTH_STEP, _PEPTIDE), _around(pace, _PACE_STEP, best)
        points: dict[tuple[float, tuple[int, int]], float] = {}
        for (length, first), (pace, second), (spare, third) in product(lengths, paces, _spare(shorter, longer)):
            short, long = round(length), round(length + spare * (length + 8))
            sizes = (short, long * stride) if rows_are_short else (long, short * stride)
            point = float(f"{pace * short:.9g}"), sizes
            points[point] = points.get(point, 0.0) + first * second * third
        return {point: weight for point, weight in points.items() if weight > 1e-6}


def _around(value: float, step: float, origin: float) -> Weighted:
    """The two neighbours among origin·step**k."""
    below, share = divmod(math.log(value / origin, step), 1)
    return [(origin * step**below, 1 - share), (origin * step ** (below + 1), share)]


def _spare(shorter: float, longer: float) -> Weighted:
    """How far the longer length exceeds the shorter, in units of that plus 8. Past 1 it makes little difference."""
    share = math.sqrt(min((longer - shorter) / (shorter + 8), 1))
    return [(0, 1 - share), (3, share)]
