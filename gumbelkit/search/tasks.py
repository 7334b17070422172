"""The two stages of an exhaustive search, cut into tasks: a scan of every pair, and a verdict on the few that pass."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gumbelkit.alignment.scorer import packed
from gumbelkit.arrays import Integers
from gumbelkit.search.collection import Collection
from gumbelkit.search.hits import Hit, make_hit
from gumbelkit.search.judge import Judge
from gumbelkit.search.screen import Screen

# Queries are scanned in blocks, which share the work of laying subjects out in lanes. Hits come out block by block.
_BLOCK_QUERIES, _BLOCK_LETTERS = 32, 3000
_CHUNK_SUBJECTS, _CHUNK_LETTERS, _LANES = 4096, 2**19, 64
TASK_PAIRS, TASK_CELLS = 32, 10**6


class Scan(NamedTuple):
    """Indices of queries and of subjects, and the share of all cells that comes before and after them."""

    block: Integers
    chunk: Integers
    before: float
    after: float


class Candidates(NamedTuple):
    """`done` is the share of the search that is over once these are judged."""

    block: int
    pairs: list[tuple[int, int, int]]
    """The query's index, the subject's, and the score in whole units."""
    done: float


class Tasks:
    """All that a worker needs."""

    def __init__(self, judge: Judge, queries: Collection, subjects: Collection, most_log_p: float) -> None:
        self.judge, self.queries, self.subjects, self._most_log_p = judge, queries, subjects, most_log_p
        self._screen = Screen(judge, queries.lengths, subjects.lengths, most_log_p)

    def scans(self) -> Iterator[Scan]:
        queries, subjects = self.queries.lengths, self.subjects.lengths
        order, done, total = np.argsort(subjects, kind="stable"), 0, int(queries.sum()) * int(subjects.sum())
        chunks = [order[run] for run in runs(subjects[order], _CHUNK_SUBJECTS, _CHUNK_LETTERS, _LANES)]
        for block in runs(queries, _BLOCK_QUERIES, _BLOCK_LETTERS):
            for chunk in chunks:
                cells = int(queries[block].sum()) * int(subjects[chunk].sum())
                yield Scan(np.arange(block.start, block.stop), chunk, done / total, (done + cells) / total)
                done += cells

    def scan(self, scan: Scan) -> list[Candidates]:
        (block, chunk, before, after), judge = scan, self.judge
        strands = packed([strand for index in block for strand in judge.on_strands(self.queries.codes(index))])
        scores = (
            judge.scorer.scores(strands, self.subjects.packed, chunk).reshape(len(block), -1, len(chunk)).max(axis=1)
        )
        rows, columns = np.nonzero(self._screen.passes(scores, block, chunk))
        pairs = list(zip(block[rows].tolist(), chunk[columns].tolist(), scores[rows, columns].tolist(), strict=True))
        cells = self.queries.lengths[block[rows]] * self.subjects.lengths[chunk[columns]]
        return [
            Candidates(int(block[0]), pairs[run], before + (after - before) * run.stop / len(pairs))
            for run in runs(cells, TASK_PAIRS, TASK_CELLS)
        ] or [Candidates(int(block[0]), [], after)]

    def hits(self, candidates: Candidates) -> tuple[Candidates, list[Hit]]:
        judge, queries, subjects = self.judge, self.queries, self.subjects
        pairs = [
            judge.pair(queries.codes(query), subjects.codes(subject), score * judge.letters.unit)
            for query, subject, score in candidates.pairs
        ]
        found = zip(candidates.pairs, pairs, judge.evidence(pairs, self._most_log_p), strict=True)
        return candidates, [
            make_hit(
                judge, pair, evidence, (queries.name(query), subjects.name(subject)), (query, subject), len(subjects)
            )
            for (query, subject, _), pair, evidence in found
            if evidence
        ]


def runs(sizes: Integers, most_items: int, most_size: int, grain: int = 1) -> list[slice]:
    """Consecutive runs, each within both bounds if a whole number of grains can be."""
    totals, edges = np.cumsum(sizes), [0]
    while (first := edges[-1]) < len(sizes):
        fitting = int(np.searchsorted(totals, totals[first] - sizes[first] + most_size, side="right")) - first
        edges.append(min(first + max(min(fitting, most_items) // grain, 1) * grain, len(sizes)))
    return [slice(*each) for each in pairwise(edges)]
