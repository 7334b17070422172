"""The two stages of an exhaustive search, cut into tasks: a scan of every pair, and a verdict on the few that pass."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.alignment.from_ends import Alignments
from gumbelkit.alignment.packed import Packed, packed, runs, selected
from gumbelkit.arrays import Floats, Integers
from gumbelkit.search.aligner import Traced
from gumbelkit.search.collection import Collection
from gumbelkit.search.database import Database
from gumbelkit.search.hits import Hit, Records, make_hits
from gumbelkit.search.judge import Judge
from gumbelkit.search.nulls.evidence import as_chances
from gumbelkit.search.pairs import Pairs
from gumbelkit.search.screen import Screen, least_score
from gumbelkit.search.several import Found, alignments_of, region_of
from gumbelkit.search.sites import LARGE_CELLS, Site, expected_at, pairs_of, scores_of, windows_of

# Queries are scanned in blocks, which share the work of laying subjects out in lanes. Hits come out block by block.
_BLOCK_QUERIES, _BLOCK_LETTERS = 64, 6000
_CHUNK_SUBJECTS, _CHUNK_LETTERS, _LANES = 4096, 2**19, 64
# The pairs that pass are gathered from so many scans before they are judged.
_GATHERED_SCANS = 8
# If a greater share of the pairs passes by its bound, scanning them all again is quicker than scoring each.
_RESCORED_SHARE = 0.2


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
    """(pair, strand), in whole units."""
    before: float
    after: float


class Wanted(NamedTuple):
    database: Database
    max_evalue: float
    hits_per_pair: float
    swapped: bool
    """Whether the tasks' queries are the user's subjects, as when those are DNA that is translated."""


class Tasks:
    """All that a worker needs."""

    def __init__(self, judge: Judge, queries: Collection, subjects: Collection, wanted: Wanted) -> None:
        most_log_p = min(math.log(wanted.max_evalue) - math.log(wanted.database.sequences), 0.0)
        self.wanted, self._least_scores = wanted, dict[tuple[int, int], float]()
        self._longest_in_a_lane = min(limits.ALIGNED_LENGTH, LARGE_CELLS // int(queries.lengths.max()))
        self.judge, self.queries, self.subjects, self._most_log_p = judge, queries, subjects, most_log_p
        self._screen = Screen(judge, queries.lengths, subjects.lengths, most_log_p)

    def scans(self) -> Iterator[Scan]:
        queries, subjects = self.queries.lengths, self.subjects.lengths
        order, done, total = np.argsort(subjects, kind="stable"), 0, int(queries.sum()) * int(subjects.sum())
        short, long = (
            order[subjects[order] <= self._longest_in_a_lane],
            order[subjects[order] > self._longest_in_a_lane],
        )
        chunks = [short[run] for run in runs(subjects[short], _CHUNK_SUBJECTS, _CHUNK_LETTERS, _LANES)]
        chunks += [long[place : place + 1] for place in range(len(long))]
        for block in runs(queries, _BLOCK_QUERIES, _BLOCK_LETTERS):
            for chunk in chunks:
                cells = int(queries[block].sum()) * int(subjects[chunk].sum())
                yield Scan(np.arange(block.start, block.stop), chunk, done / total, (done + cells) / total)
                done += cells

    def scan(self, scan: Scan) -> Candidates:
        (block, chunk, before, after), aligner = scan, self.judge.aligner
        if self.subjects.lengths[chunk[0]] > self._longest_in_a_lane:
            unknown = np.zeros((len(block), aligner.strands), int)
            return Candidates(int(block[0]), block, chunk.repeat(len(block)), unknown, before, after)
        strands = aligner.on_strands([self.queries.codes(index) for index in block])
        rows, columns, scores = self._promising(strands, block, chunk)
        kept = self._screen.passes(scores.max(axis=1), block[rows], chunk[columns])
        return Candidates(int(block[0]), block[rows[kept]], chunk[columns[kept]], scores[kept], before, after)

    def _promising(self, strands: Packed, block: Integers, chunk: Integers) -> tuple[Integers, Integers, Integers]:
        """The places in the block and in the chunk of the pairs that may pass, and their scores as (pair, strand)."""
        scorer, subjects, count = self.judge.aligner.scorer, self.subjects.packed, self.judge.aligner.strands
        shape = len(block), count, len(chunk)
        if self._screen.is_strict:
            bounds = scorer.bounds(strands, subjects, chunk).reshape(shape).max(axis=1)
            rows, columns = np.nonzero(self._screen.passes(bounds, block[:, None], chunk))
            if len(rows) <= max(_RESCORED_SHARE * bounds.size, _LANES * len(block)):
                each = (rows[:, None] * count + np.arange(count)).ravel()
                scores = scorer.pair_scores(strands, subjects, each, chunk[columns].repeat(count))
                return rows, columns, scores.reshape(-1, count)
        scores = scorer.scores(strands, subjects, chunk).reshape(shape)
        rows, columns = np.nonzero(self._screen.passes(scores.max(axis=1), block[:, None], chunk))
        return rows, columns, scores[rows, :, columns]

    def batches(self, scanned: Iterable[Candidates]) -> Iterator[Candidates]:
        """The candidates again, in batches of a size that suits the judge. Each block has at least one."""
        waiting: list[Candidates] = []
        for part in scanned:
            if waiting and (part.block != waiting[0].block or len(waiting) == _GATHERED_SCANS):
                yield from self._divided(waiting)
                waiting = []
            waiting.append(part)
        yield from self._divided(waiting)

    def _divided(self, parts: list[Candidates]) -> Iterator[Candidates]:
        query, subject, scores = map(np.concatenate, zip(*(part[1:4] for part in parts), strict=True))
        block, before, after, order = parts[0].block, parts[0].before, parts[-1].after, np.argsort(query, kind="stable")
        cells = (self.queries.lengths[query] * self.subjects.lengths[subject])[order]
        for run in runs(cells, *self.judge.batch_size) or [slice(0, 0)]:
            done = before + (after - before) * run.stop / len(order) if len(order) else after
            yield Candidates(block, query[order[run]], subject[order[run]], scores[order[run]], before, done)

    def pairs(self, query: Integers, subject: Integers, scores: Integers | None = None) -> Pairs:
        (queries, query), (subjects, subject) = (np.unique(each, return_inverse=True) for each in (query, subject))
        sequences = [self.queries.codes(index) for index in queries], selected(self.subjects.packed, subjects)
        return self.judge.aligner.pairs(*sequences, query, subject, scores)

    def hits(self, candidates: Candidates) -> tuple[Candidates, list[Hit]]:
        long = self.subjects.lengths[candidates.subject] > self._longest_in_a_lane
        query, subject, hits = candidates.query[~long], candidates.subject[~long], []
        singly = list(zip(candidates.query[long].tolist(), candidates.subject[long].tolist(), strict=True))
        if len(query):
            pairs = self.pairs(query, subject, candidates.scores[~long])
            kept, evidence = self.judge.verdicts(pairs, self._most_log_p)
            if self.wanted.hits_per_pair > 1:
                singly += zip(query[kept].tolist(), subject[kept].tolist(), strict=True)
            else:
                records = self._records(query[kept], subject[kept], np.zeros(len(kept), int), pairs.scores[kept])
                log_evalues = evidence["log_value"] + self._log_pairs(records.query, records.subject)
                hits = make_hits(
                    self.judge, self.judge.aligner.trace(pairs.select(kept)), evidence, log_evalues, records
                )
        if singly:
            hits += self.each_alignment(singly, self.wanted.hits_per_pair)
        most = math.log10(self.wanted.max_evalue) + 1e-12
        return candidates, [hit for hit in hits if hit.log10_evalue <= most]

    def _records(self, query: Integers, subject: Integers, offsets: Integers, scores: Floats) -> Records:
        return Records(self.queries, self.subjects, query, subject, offsets, scores, self.wanted.swapped)

    def _log_pairs(self, query: Integers, subject: Integers) -> Floats:
        lengths = self.queries.lengths[query] if self.wanted.swapped else self.subjects.lengths[subject]
        return self.wanted.database.log_pairs(lengths)

    def _least_score(self, query: int, subject: int) -> float:
        """At which a further alignment of the pair could be reported."""
        lengths = int(self.queries.lengths[query]), int(self.subjects.lengths[subject])
        if lengths not in self._least_scores:
            most = min(self.wanted.max_evalue, limits.SEVERAL_EVALUE)
            log_expected = math.log(most) - self._log_pairs(np.array([query]), np.array([subject]))[0]
            self._least_scores[lengths] = least_score(self.judge, *lengths, log_expected)
        return self._least_scores[lengths]

    def each_alignment(self, pairs: list[tuple[int, int]], most: float) -> list[Hit]:
        """Of these queries and subjects. E is from p for a pair's first hit, and then from the expected number."""
        judge, aligner = self.judge, self.judge.aligner
        found: list[Found] = []
        sites, places = [], []
        for query, subject in pairs:
            codes = self.queries.codes(query), self.subjects.codes(subject)
            lengths, least = (len(codes[0]), len(codes[1])), self._least_score(query, subject) if most > 1 else math.inf
            for rank, each in enumerate(alignments_of(aligner, *codes, most, least)):
                in_query, in_subject, region = windows_of(region_of(aligner, each, lengths[0]), lengths)
                found.append(each)
                sites.append(Site(codes[0][in_query], codes[1][in_subject], region, lengths))
                places.append((query, subject, in_subject.start, rank))
        queries, subjects, offsets, ranks = np.array(places).T
        scores, *ends = np.array([each.alignment[:5] for each in found]).T
        masked = scores_of(aligner, sites, masked=True) if aligner.masking else scores
        expected = expected_at(judge, sites, masked)
        evidence = as_chances(expected)
        logs = np.where(ranks == 0, evidence["log_value"], expected["log_value"]) + self._log_pairs(queries, subjects)
        # The alignments are spelt from the whole query and the subject's window.
        shown = pairs_of(
            aligner,
            [site._replace(query=self.queries.codes(query)) for site, query in zip(sites, queries, strict=True)],
        )
        down, across = aligner.oriented(0 * offsets, offsets)
        row_starts, row_ends, column_starts, column_ends = np.array(ends, int) - [down, down, across, across]
        steps = packed([each.alignment.steps for each in found])
        traced = Traced(
            shown._replace(sequences=aligner.plain_sequences(shown.sequences)),
            Alignments(scores, row_starts, row_ends, column_starts, column_ends, steps),
        )
        return make_hits(judge, traced, evidence, logs, self._records(queries, subjects, offsets, masked))
