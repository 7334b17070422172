"""Anchored scores, in the narrowest integers that are sure to hold them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.integer_vectors import PERMUTED_LETTERS, REGISTER_BYTES
from gumbelkit.engine.anchored.kernel import Ends, Scratch, score_each, score_subjects
from gumbelkit.engine.local.packed import Packed, packed, packed_rows
from gumbelkit.engine.local.query import GapCosts, ScoreTable
from gumbelkit.engine.local.scorer import Scorer
from gumbelkit.engine.local.smith_waterman import COLUMNS, Scoring

NO_ALIGNMENT = -(2**60)
"""The score of a pair that would need a gap, where the scheme has none."""
# So few subjects gain nothing from lanes of 8 bits, so a small job need not compile their kernel.
_FEW = REGISTER_BYTES // 2
_NARROW = [(kind, int(np.iinfo(kind).max)) for kind in (np.int8, np.int16, np.int32)]


class _Setup(NamedTuple):
    scoring: Scoring
    ends: Ends
    scratch: Scratch


class AnchoredScorer(Scorer):
    def __init__(self, table: ScoreTable) -> None:
        super().__init__(table)
        self._table = table.scaled(1 / table.unit)
        self._scores, self._by_type = np.rint(self._table.scores), dict[Any, tuple[Scoring, GapCosts]]()
        self._spread = max(self._scores.max(), 0) - min(self._scores.min(), 0)

    def _in_type(self, kind: Any) -> tuple[Scoring, GapCosts]:
        """With the costs at the ends."""
        if kind not in self._by_type:
            table, scores, top = self._table, self._scores, min(int(np.iinfo(kind).max), -NO_ALIGNMENT)
            assert table.end_costs is not None
            is_small = len(scores) < PERMUTED_LETTERS and np.abs(scores).max() < 128 and kind in (np.int8, np.int16)
            held = np.zeros((len(scores), max(len(scores), PERMUTED_LETTERS)), np.int8 if is_small else kind)
            held[:, : len(scores)] = scores
            gaps, ends = (
                GapCosts.of(np.minimum(np.rint(each), top), kind) for each in (table.gap_costs, table.end_costs)
            )
            self._by_type[kind] = Scoring(held, gaps, None, (), (), 0, 0, top), ends
        return self._by_type[kind]

    def _setup(self, positions: int, length: int, count: int) -> _Setup:
        """For so many pairs of at most these lengths. No saturated cell can then lead to a score that counts."""
        table, scores = self._table, self._scores
        skipped = np.rint(table.skipping_costs(max(positions, length) + COLUMNS))
        dearest = sum(cost for cost in (skipped[0, positions], skipped[1, length]) if cost < np.inf)
        reach = min(positions, length) * self._spread + dearest
        kind: Any = next((each for each, top in _NARROW[count <= _FEW :] if reach < top), np.int64)
        scoring, end_gaps = self._in_type(kind)
        gaps = scoring.gaps
        ends = Ends(np.minimum(skipped, scoring.ceiling).astype(kind), *end_gaps[2:], end_gaps[:2] != gaps[:2])

        lanes = REGISTER_BYTES // np.dtype(kind).itemsize
        rows = positions * (1 + len(gaps.insert_first)), COLUMNS * len(scores), COLUMNS * positions, length + COLUMNS, 1
        cells, profile, kept, leaving, zero = (memory.aligned(each, lanes, dtype=kind) for each in rows)
        columns = memory.aligned(length + COLUMNS, lanes, dtype=table.code_type)
        scratch = Scratch(columns, cells, profile, kept, leaving, zero, np.zeros(lanes, int), self.cancel)
        return _Setup(scoring, ends, scratch)

    def _run(self, queries: Packed, subjects: Packed, chosen: Integers, with_ends: bool) -> Integers:
        positions, lengths = np.diff(queries.starts), subjects.lengths(chosen)
        out = np.full((1 + with_ends, len(positions), len(chosen)), NO_ALIGNMENT)
        if len(chosen):
            scoring, ends, scratch = self._setup(int(positions.max()), int(lengths.max()), len(chosen))
            score_subjects(scoring, ends, queries, subjects, chosen, scratch, out)
            self.heed_cancel()
        if self._table.needs_whole_query:
            out[0, positions[:, None] > lengths] = NO_ALIGNMENT
        return out

    def scores(self, queries: Packed, subjects: Packed, chosen: Integers) -> Integers:
        return np.asarray(self._run(queries, subjects, chosen, with_ends=False)[0])

    def each(self, queries: Codes, subjects: Codes) -> Integers:
        every = np.arange(len(subjects))
        if (
            len(queries) == 1
            or not len(every)
            or (self._table.needs_whole_query and queries.shape[1] > subjects.shape[1])
        ):
            return np.asarray(self.scores(packed_rows(queries[:1]), packed_rows(subjects), every).ravel())
        scoring, ends, scratch = self._setup(queries.shape[1], subjects.shape[1], len(every))
        rows = memory.aligned(queries.shape[1] + COLUMNS, len(scratch.lengths), dtype=self._table.code_type)
        out = np.full(len(every), NO_ALIGNMENT)
        score_each(scoring, ends, packed_rows(queries), packed_rows(subjects), every, rows, scratch, out)
        self.heed_cancel()
        return out

    def pair_scores(self, queries: Packed, subjects: Packed, query: Integers, subject: Integers) -> Integers:
        return np.asarray(self.scores_and_ends(queries, subjects, query, subject)[0])

    def scores_and_ends(self, queries: Packed, subjects: Packed, query: Integers, subject: Integers) -> Integers:
        """Of query[k] against subject[k]. In glocal mode the second row is where each alignment ends in its subject."""
        out, order = np.zeros((2, len(query)), int), np.lexsort((subjects.lengths(subject), query))
        for own in np.split(order, np.flatnonzero(np.diff(query[order])) + 1) if len(order) else ():
            out[:, own] = self._run(packed([queries.sequence(query[own[0]])]), subjects, subject[own], True)[:, 0]
        return out

    def last_rows(self, query: Codes, pieces: Codes) -> Iterator[Integers]:
        """For some rows of `pieces` at a time, (piece, column): the best glocal score that ends there."""
        scoring, ends, scratch = self._setup(len(query), pieces.shape[1], len(pieces))
        never, lanes = tuple(type(cost)(scoring.ceiling) for cost in ends.leave_first), len(scratch.lengths)
        for first in range(0, len(pieces), lanes):
            part = pieces[first : first + lanes]
            given, out = (packed([query]), packed_rows(part), np.arange(len(part))), np.zeros((1, 1, len(part)), int)
            score_subjects(scoring, ends._replace(leave_first=never, leave_extend=never), *given, scratch, out)
            self.heed_cancel()
            self.meter.done[0] += part.size * len(query)
            yield scratch.leaving[: pieces.shape[1], : len(part)].T


def scorer_for(table: ScoreTable) -> Scorer:
    return Scorer(table) if table.end_costs is None else AnchoredScorer(table)
