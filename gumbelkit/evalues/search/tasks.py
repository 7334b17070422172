"""The two stages of an exhaustive search, cut into tasks: a scan of every pair, and a verdict on the few that pass."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Booleans, Floats, Integers
from gumbelkit.engine.local.packed import Packed, runs, selected
from gumbelkit.evalues.search.collection import Collection
from gumbelkit.evalues.search.judge import Judge, batch_size
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.evalues.search.reporting import Reported, Reporter
from gumbelkit.evalues.search.screen import Screen
from gumbelkit.evalues.search.sites import is_large, longest_partner
from gumbelkit.evalues.search.wanted import Wanted

# Queries are scanned in blocks, which share the work of laying subjects out in lanes. Hits come out block by block.
_BLOCK_QUERIES, _BLOCK_LETTERS = 64, 6000
_CHUNK_SUBJECTS, _CHUNK_LETTERS, _LANES = 4096, 2**19, 64
# The pairs that pass are gathered from so many scans before they are judged.
_GATHERED_SCANS = 8
# If a greater share of the pairs passes by its bound, scanning them all again is quicker than scoring each.
_RESCORED_SHARE = 0.2
# The cells that a scan in pieces takes, over those of the pair.
_WITH_OVERLAPS = 1.6
_UNSCANNED = np.iinfo(np.int64).min


class Scan(NamedTuple):
    """Indices of queries and of subjects, and the share of all cells that comes before and after them."""

    block: Integers
    chunk: Integers
    before: float
    after: float


class Candidates(NamedTuple):
    """Pairs of one block that pass the screen, and the shares of the search that are over before and after them."""

    block: int
    query: Integers
    subject: Integers
    scores: Integers
    """(pair, strand), in whole units. A pair that is left to be scanned in pieces has `_UNSCANNED`."""
    before: float
    after: float
    settled: int = 0
    """After these, the block has no more pairs whose query comes before this one."""


class Tasks:
    """All that a worker needs."""

    def __init__(self, judge: Judge, queries: Collection, subjects: Collection, wanted: Wanted) -> None:
        self.wanted, self.reporter = wanted, Reporter(judge, queries, subjects, wanted)
        self.judge, self.queries, self.subjects = judge, queries, subjects
        self._screen = Screen(judge, queries, subjects, wanted)
        self._batch_size = batch_size(judge.options)
        self.has_large_pair = bool(is_large(queries.lengths.max(initial=0), subjects.lengths.max(initial=0)))
        cells = float(queries.lengths.sum()) * float(subjects.lengths.sum()) * judge.aligner.strands
        judge.aligner.scorer.meter.plan(_WITH_OVERLAPS * cells)

    def share_of_cells(self) -> float:
        """How far the work has come within a pair. Elsewhere tasks are short or many, and their ends show that."""
        has_few = self.wanted.hits_per_pair > 1 and len(self.queries) * len(self.subjects) <= _LANES
        return self.judge.aligner.scorer.meter.share() if self.has_large_pair or has_few else 0.0

    def scans(self) -> Iterator[Scan]:
        queries, subjects = self.queries.lengths, self.subjects.lengths
        order, done, total = np.argsort(subjects, kind="stable"), 0, int(queries.sum()) * int(subjects.sum())
        chunks: dict[int, list[Integers]] = {}
        for block in self._blocks():
            short = int(np.count_nonzero(~is_large(queries[block].max(), subjects)))
            if short not in chunks:
                chunks = {short: self._chunks(order[:short], order[short:])}
            for chunk in chunks[short]:
                cells = int(queries[block].sum()) * int(subjects[chunk].sum())
                yield Scan(np.arange(block.start, block.stop), chunk, done / total, (done + cells) / total)
                done += cells

    def _blocks(self) -> Iterator[slice]:
        """A block's queries make large pairs with the same subjects, so that none changes how another is judged."""
        queries, subjects = self.queries.lengths, np.sort(self.subjects.lengths)
        counts = np.searchsorted(subjects, longest_partner(queries), side="right")
        edges = [0, *np.flatnonzero(np.diff(counts)) + 1, len(queries)]
        for start, stop in pairwise(edges):
            for run in runs(queries[start:stop], _BLOCK_QUERIES, _BLOCK_LETTERS):
                yield slice(start + run.start, start + run.stop)

    def _chunks(self, short: Integers, long: Integers) -> list[Integers]:
        """Long subjects fill the lanes by their pieces, unless it is the translated query that is cut."""
        chunks = [short[run] for run in runs(self.subjects.lengths[short], _CHUNK_SUBJECTS, _CHUNK_LETTERS, _LANES)]
        return chunks + [long[first : first + self._shared_lanes] for first in range(0, len(long), self._shared_lanes)]

    @property
    def _shared_lanes(self) -> int:
        return _LANES if self.judge.scheme.translation else 1

    def scan(self, scan: Scan) -> Candidates:
        (block, chunk, before, after), aligner = scan, self.judge.aligner
        if is_large(self.queries.lengths[block].max(), self.subjects.lengths[chunk[0]]):
            query, subject = block.repeat(len(chunk)), np.tile(chunk, len(block))
            unknown = np.full((len(query), aligner.strands), _UNSCANNED)
            return Candidates(int(block[0]), query, subject, unknown, before, after)
        strands = aligner.on_strands([self.queries.codes(index) for index in block])
        least = self._screen.least_scores(block, chunk)
        rows, columns, scores = self._promising(strands, chunk, least)
        kept = scores.max(axis=1) >= least[rows, columns]
        return Candidates(int(block[0]), block[rows[kept]], chunk[columns[kept]], scores[kept], before, after)

    def _promising(self, strands: Packed, chunk: Integers, least: Floats) -> tuple[Integers, Integers, Integers]:
        """The places in the block and in the chunk of the pairs that may pass, and their scores as (pair, strand)."""
        scorer, subjects, count = self.judge.aligner.scorer, self.subjects.packed, self.judge.aligner.strands
        shape = len(least), count, len(chunk)
        if self._screen.is_strict:
            bounds = scorer.bounds(strands, subjects, chunk).reshape(shape).max(axis=1)
            rows, columns = np.nonzero(bounds >= least)
            if len(rows) <= max(_RESCORED_SHARE * bounds.size, _LANES * len(least)):
                each = (rows[:, None] * count + np.arange(count)).ravel()
                scores = scorer.pair_scores(strands, subjects, each, chunk[columns].repeat(count))
                return rows, columns, scores.reshape(-1, count)
        scores = scorer.scores(strands, subjects, chunk).reshape(shape)
        rows, columns = np.nonzero(scores.max(axis=1) >= least)
        return rows, columns, scores[rows, :, columns]

    def batches(self, scanned: Iterable[Candidates]) -> Iterator[Candidates]:
        """The candidates again, in batches of a size that suits the judge. Each block has at least one."""
        waiting: list[Candidates] = []
        for part in scanned:
            if waiting and (part.block != waiting[0].block or len(waiting) == _GATHERED_SCANS):
                yield from self._divided(waiting, ends_block=part.block != waiting[0].block)
                waiting = []
            waiting.append(part)
        yield from self._divided(waiting, ends_block=True)

    def _divided(self, parts: list[Candidates], ends_block: bool) -> Iterator[Candidates]:
        query, subject, scores = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("query", "subject", "scores")
        )
        block, before, after, order = parts[0].block, parts[0].before, parts[-1].after, np.argsort(query, kind="stable")
        query, subject, scores = query[order], subject[order], scores[order]
        for run in self._runs(query, subject, scores[:, 0] == _UNSCANNED) or [slice(0, 0)]:
            done = before + (after - before) * run.stop / len(order) if len(order) else after
            settled = int(query[run.stop]) if run.stop < len(order) else len(self.queries)
            yield Candidates(block, query[run], subject[run], scores[run], before, done, settled if ends_block else 0)

    def _runs(self, query: Integers, subject: Integers, is_long: Booleans) -> list[slice]:
        """Few of a query's pairs are judged if only the top ones are wanted, so they stay together."""
        cells = self.queries.lengths[query] * self.subjects.lengths[subject]
        if self._shared_lanes > 1:
            cells[is_long] = self._batch_size.cells // self._shared_lanes
        found = runs(cells, *self._batch_size)
        if not self.wanted.top or is_long.any():
            return found
        edges = np.unique([0, *(np.searchsorted(query, query[run.stop - 1], side="right") for run in found)])
        return [slice(*ends) for ends in pairwise(edges.tolist())]

    def pairs(self, query: Integers, subject: Integers, scores: Integers | None = None) -> Pairs:
        (queries, query), (subjects, subject) = (np.unique(each, return_inverse=True) for each in (query, subject))
        sequences = [self.queries.codes(index) for index in queries], selected(self.subjects.packed, subjects)
        return self.judge.aligner.pairs(*sequences, query, subject, scores)

    def hits(self, candidates: Candidates) -> tuple[Candidates, Reported]:
        long = candidates.scores[:, 0] == _UNSCANNED
        singly = list(zip(candidates.query[long].tolist(), candidates.subject[long].tolist(), strict=True))
        found = self.reporter.each_alignment(singly, self.wanted.hits_per_pair)
        if long.all():
            return candidates, found
        query, subject = candidates.query[~long], candidates.subject[~long]
        pairs = self.pairs(query, subject, candidates.scores[~long])
        return candidates, self.reporter.of_pairs(pairs, query, subject).plus(found)
