"""Scores in the narrowest integers that hold them: what saturates is aligned again in wider lanes."""

from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from gumbelkit.arrays import Codes, Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.integer_vectors import PERMUTED_LETTERS, REGISTER_BYTES
from gumbelkit.engine.local.meter import Meter
from gumbelkit.engine.local.packed import Packed, packed_rows
from gumbelkit.engine.local.query import GapCosts, ScoreTable
from gumbelkit.engine.local.shuffles import Shuffling, score_shuffles
from gumbelkit.engine.local.smith_waterman import (
    COLUMNS,
    Scoring,
    Scratch,
    Watch,
    score_each,
    score_subjects,
    watch_pairs,
)

_ROW_PLACE = 2**31
NO_PATHS = np.zeros((0, 0), np.int32)


def _scoring(given: ScoreTable, kind: type[np.signedinteger[Any]]) -> Scoring | None:
    """None if the type is too narrow to be worth a try."""
    scores, gaps, size = np.rint(given.scores / given.unit), np.rint(given.gap_costs / given.unit), len(given.scores)
    # Sums of 64-bit scores must themselves fit 64 bits.
    top = min(int(np.iinfo(kind).max), 2**60)
    if 8 * scores.max() > 2 * top or (kind is np.int8 and size >= PERMUTED_LETTERS):
        return None
    table = np.full((size, max(size + 1, PERMUTED_LETTERS)), -top, kind)
    table[:, :size] = np.maximum(scores, -top)
    shifts = [] if given.frameshift is None else [np.rint(given.frameshift / given.unit)]
    frameshift = tuple(np.minimum(shifts, top).astype(kind)) or None
    # A penalty that was cut down to fit is as good as the true one only for scores that it wipes out.
    ceiling = top * (1 + (max(-scores.min(), gaps.max(), *shifts) <= top))
    zero = int(np.iinfo(kind).min)
    return Scoring(table, GapCosts.of(np.minimum(gaps, top), kind), frameshift, (), (), size, zero, int(ceiling))


def _bounding(scoring: Scoring) -> Scoring:
    first = tuple(map(min, scoring.gaps.delete_first, scoring.gaps.insert_first))
    extend = tuple(map(min, scoring.gaps.delete_extend, scoring.gaps.insert_extend))
    # Reading the bound from the gaps may add one extension to it, and hides any score below a gap's cost.
    best = int(scoring.table.max())
    cheap_gaps = scoring.frameshift is None and 4 * int(extend[0]) <= best and int(first[0]) <= 2 * best
    gaps = GapCosts(first, extend, first, extend)
    return scoring._replace(gaps=gaps, turning=(True,), read_from_gaps=(True,) if cheap_gaps else ())


class Scorer:
    """Scores are whole numbers of `unit`. Setting `cancel[0]` makes every call give up."""

    def __init__(self, table: ScoreTable) -> None:
        widths = (_scoring(table, kind) for kind in (np.int8, np.int16, np.int32, np.int64))
        self.widths, self._code_type = [scoring for scoring in widths if scoring], table.code_type
        self.unit, self.cancel, self.meter = table.unit, np.zeros(1, np.uint8), Meter()
        self._places = (1, _ROW_PLACE) if table.is_column else (_ROW_PLACE, 1)

    def scores(self, queries: Packed, subjects: Packed, chosen: Integers) -> Integers:
        """Each query against the chosen subjects, which are best given in order of length."""
        out = np.full((len(queries.starts) - 1, len(chosen)), self.widths[0].ceiling)
        # So few subjects gain nothing from the narrowest lanes, so a small job need not compile their kernel.
        if len(chosen) > self.lanes // 2:
            out = self._scan(self.widths[0], queries, subjects, chosen)
        query, place = np.nonzero(out >= self.widths[0].ceiling)
        out[query, place] = self.pair_scores(queries, subjects, query, chosen[place])
        return out

    def each(self, queries: Codes, subjects: Codes) -> Integers:
        """Of each row of `queries` against the same row of `subjects`. One query may serve all."""
        scores, pending = np.zeros(len(subjects), np.int64), np.arange(len(subjects))
        for scoring in self.widths:
            if len(pending):
                scratch = self.scratch(scoring, queries.shape[1], subjects.shape[1])
                scores[pending] = self._rows(scoring, queries, subjects, pending, scratch)
                pending = pending[scores[pending] >= scoring.ceiling]
        return scores

    def running(self, queries: Codes, subjects: Codes, enough: float) -> Integers:
        """As `each`, with the best score so far after each group of `COLUMNS`. Those above `enough` may be too low."""
        scoring = next((each for each in self.widths if each.ceiling > enough), self.widths[-1])
        scratch = self.scratch(scoring, queries.shape[1], subjects.shape[1])
        groups, lanes = -(-subjects.shape[1] // COLUMNS), scratch.columns.shape[1]
        best, out = memory.aligned(groups, lanes, dtype=scoring.table.dtype), np.empty((len(subjects), groups), int)
        for first in range(0, len(subjects), lanes):
            best[:], own = scoring.zero, np.arange(first, min(first + lanes, len(subjects)))
            self._rows(scoring, queries, subjects, own, scratch._replace(best=best))
            out[own] = best.T[: len(own)].astype(int) - scoring.zero
        return out

    def first_cells(self, queries: Codes, subjects: Codes, level: int, paths: Integers, lengths: Integers) -> Integers:
        """As (pair, column and row), the first cell that reaches the level, column by column. With none, both are −1.

        The pairs are as in `each`, and `paths` as in `Watch`. Columns past a pair's `lengths` may be left out.
        """
        scoring = next((each for each in self.widths if each.ceiling >= level), self.widths[-1])
        scratch = self.scratch(scoring, queries.shape[1], subjects.shape[1])
        lanes, firsts = scratch.columns.shape[1], np.full(len(subjects), _ROW_PLACE**2)
        thresholds, order = np.full_like(scratch.best, level + scoring.zero), np.argsort(lengths, kind="stable")
        rows = memory.aligned(queries.shape[1] + COLUMNS, lanes, dtype=self._code_type)
        for own in np.split(order, range(lanes, len(order), lanes)):
            length, found = int(lengths[own].max(initial=0)), firsts[own]
            own_paths = paths[own] if len(paths) else paths
            watch = Watch(thresholds, length, (1, _ROW_PLACE), found, own_paths, ~np.zeros(1, np.uint64))
            pairs = packed_rows(queries.take(own, axis=0, mode="clip")), packed_rows(subjects[own, :length])
            score_each(scoring, *pairs, np.arange(len(own)), rows, scratch, np.zeros(len(own), np.int64), watch)
            firsts[own] = found
        self.heed_cancel()
        return np.where(firsts < _ROW_PLACE**2, np.divmod(firsts, _ROW_PLACE), -1).T

    def _rows(self, scoring: Scoring, queries: Codes, subjects: Codes, chosen: Integers, scratch: Scratch) -> Integers:
        out, pairs = np.zeros((1, len(chosen)), np.int64), (packed_rows(queries), packed_rows(subjects), chosen)
        if len(queries) == 1:
            score_subjects(scoring, *pairs, scratch, out)
        else:
            rows = memory.aligned(queries.shape[1] + COLUMNS, scratch.columns.shape[1], dtype=self._code_type)
            score_each(scoring, *pairs, rows, scratch, out[0], None)
        self.heed_cancel()
        return np.asarray(out[0])

    def bounds(self, queries: Packed, subjects: Packed, chosen: Integers) -> Integers:
        """As `scores`, but each may be too high. That takes a quarter less time."""
        scoring = _bounding(self.widths[0])
        out = self._scan(scoring, queries, subjects, chosen)
        if scoring.read_from_gaps:
            out += int(scoring.gaps.delete_first[0]) + int(scoring.gaps.delete_extend[0])
        return np.where(out >= self.widths[0].ceiling, np.iinfo(np.int64).max, out)

    @property
    def lanes(self) -> int:
        return REGISTER_BYTES // int(self.widths[0].table.itemsize)

    def last_columns(self, query: Packed, subjects: Packed) -> tuple[Integers, Integers]:
        """Of one query against up to `lanes` subjects of one length, which is a multiple of `COLUMNS`.

        Returns their scores, with −1 for those that saturated, and all that leaves the last column, as (cell, subject).
        """
        scoring, chosen = self.widths[0], np.arange(len(subjects.starts) - 1)
        scratch, out = (
            self.scratch(scoring, len(query.letters), subjects.starts[1]),
            np.zeros((1, len(chosen)), np.int64),
        )
        score_subjects(scoring, query, subjects, chosen, scratch, out)
        self.heed_cancel()
        return np.where(out[0] >= scoring.ceiling, -1, out[0]), scratch.cells[:, : len(chosen)]

    def _scan(self, scoring: Scoring, queries: Packed, subjects: Packed, chosen: Integers) -> Integers:
        out = np.zeros((len(queries.starts) - 1, len(chosen)), np.int64)
        scratch = self.scratch(scoring, np.diff(queries.starts).max(), subjects.lengths(chosen).max(initial=0))
        score_subjects(scoring, queries, subjects, chosen, scratch, out)
        self.heed_cancel()
        return out

    def pair_scores(self, queries: Packed, subjects: Packed, query: Integers, subject: Integers) -> Integers:
        """Of query[k] against subject[k]."""
        scores, pending = np.zeros(len(query), np.int64), np.arange(len(query))
        for scoring in self._for_pairs():
            never = np.full(len(pending), scoring.ceiling)
            scores[pending] = self._watch(scoring, queries, subjects, [query[pending], subject[pending], never])[0]
            pending = pending[scores[pending] >= scoring.ceiling]
        return scores

    def ends(self, queries: Packed, subjects: Packed, query: Integers, subject: Integers, scores: Integers) -> Integers:
        """The row and the column of each pair's first cell that holds its score, which must be its best."""
        places, done = np.zeros(len(query), np.int64), scores <= 0
        for scoring in self._for_pairs():
            now = ~done & (scores < scoring.ceiling)
            places[now] = self._watch(scoring, queries, subjects, [query[now], subject[now], scores[now]])[1]
            done |= now
        return np.column_stack(np.divmod(places, _ROW_PLACE))

    def _for_pairs(self) -> list[Scoring]:
        """A query has too few pairs to fill the narrowest lanes, so that kernel is not worth compiling."""
        return [scoring for scoring in self.widths if scoring.table.itemsize > 1]

    def _watch(
        self, scoring: Scoring, queries: Packed, subjects: Packed, pairs: list[Integers]
    ) -> tuple[Integers, Integers]:
        """The scores, and the first places that reach the thresholds."""
        query, subject, _ = pairs
        scores, firsts = np.zeros(len(query), np.int64), np.full(len(query), _ROW_PLACE**2)
        if not len(query):
            return scores, firsts
        lengths = subjects.lengths(subject)
        order = np.lexsort((lengths, query))
        scratch = self.scratch(scoring, queries.lengths(query).max(), lengths.max())
        watch = Watch(np.zeros_like(scratch.best), 0, self._places, firsts, NO_PATHS, ~np.zeros(1, np.uint64))
        watch_pairs(scoring, queries, subjects, np.array(pairs, np.int64).take(order, axis=1), scratch, watch, scores)
        self.heed_cancel()
        back = np.argsort(order)
        return scores[back], firsts[back]

    def shuffled(self, queries: Packed, shuffling: Shuffling, start: int, count: int) -> Integers:
        """For each of `count` shuffles, the best score of any of the queries."""
        for scoring in self.widths:
            out = np.zeros((len(queries.starts) - 1, count), np.int64)
            scratch = self.scratch(scoring, np.diff(queries.starts).max(), len(shuffling.subject))
            score_shuffles(scoring, queries, shuffling, start, scratch, out)
            self.heed_cancel()
            if out.max() < scoring.ceiling:
                break
        return out.max(axis=0)

    def scratch(self, scoring: Scoring, query_length: int, length: int) -> Scratch:
        lanes = REGISTER_BYTES // scoring.table.itemsize
        cells = int(query_length) * (1 + len(scoring.gaps.insert_first))
        room = memory.aligned(cells + COLUMNS * len(scoring.table) + 1, lanes, dtype=scoring.table.dtype)
        columns = memory.aligned(length + COLUMNS, lanes, dtype=self._code_type)
        return Scratch(columns, room[:cells], room[cells:-1], room[-1:], self.cancel, self.meter.done)

    def heed_cancel(self) -> None:
        if self.cancel[0]:
            raise CancelledError
