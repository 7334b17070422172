"""Turns the pairs that a search keeps into hits, with their alignments and E-values."""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Booleans, Floats, Integers
from gumbelkit.engine.local.packed import Packed, packed
from gumbelkit.engine.local.traceback import joined
from gumbelkit.evalues.search.aligner import Traced
from gumbelkit.evalues.search.collection import Collection
from gumbelkit.evalues.search.database import Database
from gumbelkit.evalues.search.hits import Hit, Records, make_hits
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.search.nulls.null import Cutoff
from gumbelkit.evalues.search.pairs import Pairs, Sequences
from gumbelkit.evalues.search.several import Found, alignments_of, regions_of
from gumbelkit.evalues.search.sites import Sites, expected_at, is_large, pairs_within, windows_of
from gumbelkit.evalues.significance.evidence import EvidenceTable, as_chances

DEFAULT_EVALUE = 10.0


class Wanted(NamedTuple):
    database: Database
    max_evalue: float
    hits_per_pair: float
    swapped: bool
    """Whether the tasks' queries are the user's subjects, as when those are DNA that is translated."""

    def admits(self, log_evalues: Floats) -> Booleans:
        return log_evalues <= math.log(self.max_evalue) + 1e-12

    @property
    def every_copy(self) -> bool:
        """Whether a large pair's perfect matches are all listed. One in a tandem repeat would else be left out."""
        return self.hits_per_pair > 1 and self.max_evalue >= DEFAULT_EVALUE and not self.swapped


class Reporter:
    def __init__(self, judge: Judge, queries: Collection, subjects: Collection, wanted: Wanted) -> None:
        self.judge, self.queries, self.subjects, self.wanted = judge, queries, subjects, wanted
        self._least_scores: dict[tuple[int, int], float] = {}

    def best_alignments(self, pairs: Pairs, query: Integers, subject: Integers, evidence: EvidenceTable) -> list[Hit]:
        """Of pairs that are judged already. `query` and `subject` are their places in the collections."""
        log_evalues = evidence["log_value"] + self._log_pairs(query, subject)
        kept = np.flatnonzero(self.wanted.admits(log_evalues))
        if not len(kept):
            return []
        pairs = pairs.select(kept)
        records = self._records(query[kept], subject[kept], pairs.scores)
        return make_hits(self.judge, self.judge.aligner.trace(pairs), evidence[kept], log_evalues[kept], records)

    def _records(self, query: Integers, subject: Integers, scores: Floats) -> Records:
        return Records(self.queries, self.subjects, query, subject, scores, self.wanted.swapped)

    def _log_pairs(self, query: Integers, subject: Integers) -> Floats:
        lengths = self.queries.lengths[query] if self.wanted.swapped else self.subjects.lengths[subject]
        return self.wanted.database.log_pairs(lengths)

    def _least_score(self, query: int, subject: int) -> float:
        """At which a further alignment of the pair could be reported."""
        lengths = int(self.queries.lengths[query]), int(self.subjects.lengths[subject])
        if lengths not in self._least_scores:
            most = min(self.wanted.max_evalue, limits.SEVERAL_EVALUE)
            count = math.exp(self._log_pairs(np.array([query]), np.array([subject]))[0])
            rows, columns = self.judge.aligner.letters.oriented(*np.array(lengths, float)[:, None])
            self._least_scores[lengths] = self.judge.null.least_scores(
                rows, columns, Cutoff(most / count, count, True)
            )[0]
        return self._least_scores[lengths]

    def each_alignment(self, pairs: list[tuple[int, int]], most: float) -> list[Hit]:
        """Of these queries and subjects."""
        hits: list[Hit] = []
        for query, own in groupby(pairs, key=lambda pair: pair[0]):
            hits += self._of_one_query(query, [subject for _, subject in own], most)
        return hits

    def _of_one_query(self, query: int, subjects: list[int], most: float) -> list[Hit]:
        """E is from p for a pair's first hit, and then from the expected number."""
        judge, aligner = self.judge, self.judge.aligner
        plain_query = aligner.query_letters.without_masks(self.queries.codes(query))
        strands = aligner.on_strands([plain_query])
        least = [self._least_score(query, subject) if most > 1 else math.inf for subject in subjects]
        plain_subjects = [aligner.letters.without_masks(self.subjects.codes(subject)) for subject in subjects]
        parts = list(alignments_of(aligner, strands, plain_subjects, most, least))
        found = Found(joined([part.alignments for part in parts]), np.concatenate([part.strands for part in parts]))
        subject = np.repeat(subjects, [len(part.strands) for part in parts])
        is_first = np.concatenate([np.arange(len(part.strands)) == 0 for part in parts])

        indices = np.column_stack([np.full(len(subject), query), subject])
        sites = self._sites(indices, found)
        masked_scores, expected = expected_at(judge, sites, found.alignments.scores)
        evidence = as_chances(expected)
        logs = np.where(is_first, evidence["log_value"], expected["log_value"]) + self._log_pairs(*indices.T)
        listed = self.wanted.admits(logs)
        if self.wanted.every_copy and not aligner.scheme.translation:
            listed |= is_large(*sites.lengths.T) & (masked_scores >= self._perfect_score(strands))
        kept = np.flatnonzero(listed)
        if not len(kept):
            return []

        sequences = Sequences(packed([plain_query]), strands, self.subjects.packed)
        lengths = aligner.letters.oriented(*sites.lengths.T)
        pairs = Pairs(sequences, np.zeros_like(subject), subject, found.strands, found.alignments.scores, *lengths)
        traced = Traced(pairs.select(kept), found.alignments.select(kept))
        records = self._records(indices[kept, 0], subject[kept], masked_scores[kept])
        return make_hits(judge, traced, evidence[kept], logs[kept], records)

    def _sites(self, indices: Integers, found: Found) -> Sites:
        aligner = self.judge.aligner
        lengths = np.column_stack([self.queries.lengths[indices[:, 0]], self.subjects.lengths[indices[:, 1]]])
        windows, regions = windows_of(regions_of(aligner, found, lengths[:, 0]), lengths)
        pairs = pairs_within(aligner, (self.queries.packed, self.subjects.packed), indices, windows, found.strands)
        return Sites(pairs, regions, lengths)

    def _perfect_score(self, strands: Packed) -> float:
        """A little less than the query scores against itself, and above 0."""
        letters, query = self.judge.aligner.letters, strands.sequence(0)
        best_scores = letters.scores.max(axis=0 if letters.scheme.query_is_column else 1)
        return max(float(best_scores[query].sum()) - letters.unit / 2, letters.unit / 2)
