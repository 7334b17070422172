"""Turns the pairs that a search keeps into hits, with their alignments and E-values."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.alignment.from_ends import Alignments
from gumbelkit.alignment.packed import packed
from gumbelkit.arrays import Floats, Integers
from gumbelkit.search.aligner import Traced
from gumbelkit.search.collection import Collection
from gumbelkit.search.database import Database
from gumbelkit.search.hits import Hit, Records, make_hits
from gumbelkit.search.judge import Judge
from gumbelkit.search.nulls.evidence import EvidenceTable, as_chances
from gumbelkit.search.pairs import Pairs
from gumbelkit.search.screen import least_score
from gumbelkit.search.several import Found, alignments_of, region_of
from gumbelkit.search.sites import Site, expected_at, pairs_of, scores_of, windows_of


class Wanted(NamedTuple):
    database: Database
    max_evalue: float
    hits_per_pair: float
    swapped: bool
    """Whether the tasks' queries are the user's subjects, as when those are DNA that is translated."""


class Reporter:
    def __init__(self, judge: Judge, queries: Collection, subjects: Collection, wanted: Wanted) -> None:
        self.judge, self.queries, self.subjects, self.wanted = judge, queries, subjects, wanted
        self._least_scores: dict[tuple[int, int], float] = {}

    def best_alignments(self, pairs: Pairs, query: Integers, subject: Integers, evidence: EvidenceTable) -> list[Hit]:
        """Of pairs that are judged already. `query` and `subject` are their places in the collections."""
        records = self._records(query, subject, np.zeros(pairs.size, int), pairs.scores)
        log_evalues = evidence["log_value"] + self._log_pairs(query, subject)
        return make_hits(self.judge, self.judge.aligner.trace(pairs), evidence, log_evalues, records)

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
