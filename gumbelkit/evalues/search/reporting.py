"""Turns the pairs that a search keeps into hits, with their alignments and E-values."""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Booleans, Floats, Integers, distinct_rows
from gumbelkit.engine.local.packed import Packed, packed
from gumbelkit.engine.local.traceback import joined
from gumbelkit.evalues.search.aligner import Traced
from gumbelkit.evalues.search.collection import Collection
from gumbelkit.evalues.search.doom import Doom
from gumbelkit.evalues.search.hits import Hit, Records, make_hits
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.search.nulls.null import Cutoff
from gumbelkit.evalues.search.pairs import Pairs, Sequences, is_wide
from gumbelkit.evalues.search.several import Found, alignments_of, regions_of
from gumbelkit.evalues.search.sites import Sites, expected_at, is_large, pairs_within, windows_of
from gumbelkit.evalues.search.top import top_verdicts
from gumbelkit.evalues.search.wanted import Wanted
from gumbelkit.evalues.significance.evidence import LEAST_CHECKED, as_chances

# A hit that random letters would give a greater E than this is not worth counting when it is left out.
WORTH_COUNTING = 0.01
# With a lower ln p, no part of a mixture expects more than one alignment.
_MAY_BE_SEVERAL = -2.0


class Reported(NamedTuple):
    hits: list[Hit]
    biased: int
    """The hits that are left out, though they would be significant among random letters."""

    def plus(self, other: "Reported") -> "Reported":
        return Reported(self.hits + other.hits, self.biased + other.biased)


class Reporter:
    def __init__(self, judge: Judge, queries: Collection, subjects: Collection, wanted: Wanted) -> None:
        self.judge, self.queries, self.subjects, self.wanted = judge, queries, subjects, wanted
        self._least_scores: dict[tuple[int, int], tuple[float, Cutoff]] = {}

    def of_pairs(self, pairs: Pairs, query: Integers, subject: Integers) -> Reported:
        """`query` and `subject` are their places in the collections."""
        judge, wanted, log_pairs = self.judge, self.wanted, self._log_pairs(query, subject)
        by_score = wanted.top or wanted.cutoffs.min_score > judge.scheme.least_score
        scores = judge.aligner.plain_scores(pairs) if by_score else pairs.scores
        if wanted.top:
            (kept, evidence), outranked = top_verdicts(judge, pairs, scores, log_pairs, wanted)
        else:
            (kept, evidence), outranked = judge.verdicts(pairs, wanted.most_log_p), np.zeros(pairs.size, bool)
        log_evalues = evidence["log_value"] + log_pairs[kept]
        passed = wanted.cutoffs.admit(log_evalues, evidence["log_value"], scores[kept])
        kept, left_out = kept[passed], np.setdiff1d(np.flatnonzero(~outranked), kept[passed])
        found = Reported([], self._biased(pairs.select(left_out), scores[left_out], log_pairs[left_out]))
        if wanted.hits_per_pair > 1:
            singly = list(zip(query[kept].tolist(), subject[kept].tolist(), strict=True))
            return found.plus(self.each_alignment(singly, wanted.hits_per_pair))
        if not len(kept):
            return found
        traced = judge.aligner.trace(pairs.select(kept))
        records = self._records(query[kept], subject[kept], pairs.scores[kept])
        return found._replace(hits=make_hits(judge, traced, evidence[passed], log_evalues[passed], records))

    def _biased(self, left_out: Pairs, plain_scores: Floats, log_pairs: Floats) -> int:
        ground = self.judge.ground
        if not left_out.size or not ground.result or self.judge.options.statistic == "sum" or ground.options.simulating:
            return 0
        given, most = np.array([left_out.scores, left_out.rows, left_out.columns]), math.log(WORTH_COUNTING)
        due = ground.expected(*given, rough=True)["log_value"] + log_pairs <= most
        if not due.any():
            return 0
        logs = ground.expected(*given[:, due])["log_value"]
        return int(self.wanted.cutoffs.admit(logs + log_pairs[due], logs, plain_scores[due]).sum())

    def _records(self, query: Integers, subject: Integers, scores: Floats) -> Records:
        return Records(self.queries, self.subjects, query, subject, scores, self.wanted.swapped)

    def _log_pairs(self, query: Integers, subject: Integers) -> Floats:
        lengths = self.queries.lengths[query] if self.wanted.swapped else self.subjects.lengths[subject]
        return self.wanted.database.log_pairs(lengths)

    def _least_score(self, query: int, subject: int) -> float:
        """At which a further alignment of the pair could be reported."""
        lengths = int(self.queries.lengths[query]), int(self.subjects.lengths[subject])
        if lengths not in self._least_scores:
            most = min(self.wanted.cutoffs.max_evalue, limits.SEVERAL_EVALUE)
            count = math.exp(self._log_pairs(np.array([query]), np.array([subject]))[0])
            rows, columns = self.judge.aligner.letters.oriented(*np.array(lengths, float)[:, None])
            cutoff = Cutoff(most / count, count, True)
            least = self.judge.null.least_scores(rows, columns, cutoff)[0]
            self._least_scores[lengths] = max(least, self.wanted.cutoffs.min_score), cutoff
        least, cutoff = self._least_scores[lengths]
        return max(
            least, self.judge.null.least_scores_of([self.queries.codes(query)], np.array(lengths[1:]), cutoff)[0, 0]
        )

    def _doom(self, query: int, subject: int) -> Doom:
        """In a large pair each site has its own null, so no score is doomed."""
        indices, lengths = np.array([[query, subject]]), (self.queries.lengths[query], self.subjects.lengths[subject])

        def log_evalue(score: float) -> float:
            if is_large(*lengths):
                return -math.inf
            sources, whole = (self.queries.packed, self.subjects.packed), np.array([[0, lengths[0], 0, lengths[1]]])
            pair = pairs_within(self.judge.aligner, sources, indices, whole, np.zeros(1, int))
            return float(
                (self.judge.null.log_counts(pair._replace(scores=np.array([score]))) + self._log_pairs(*indices.T))[0]
            )

        return Doom(log_evalue, self.wanted.cutoffs.max_evalue)

    def each_alignment(self, pairs: list[tuple[int, int]], most: float) -> Reported:
        """Of these queries and subjects."""
        found = Reported([], 0)
        for query, own in groupby(pairs, key=lambda pair: pair[0]):
            found = found.plus(self._of_one_query(query, [subject for _, subject in own], most))
        return found

    def _of_one_query(self, query: int, subjects: list[int], most: float) -> Reported:
        """E is from p for a pair's first hit, and then from the expected number."""
        judge, aligner = self.judge, self.judge.aligner
        plain_query = aligner.query_letters.without_masks(self.queries.codes(query))
        strands = aligner.on_strands([plain_query])
        found, subject, is_first = self._alignments(query, strands, subjects, most)

        indices = np.column_stack([np.full(len(subject), query), subject])
        sites = self._sites(indices, found, is_first)
        masked_scores, expected = expected_at(judge, sites, found.alignments.scores)
        evidence = as_chances(expected)
        log_pairs, scores, cutoffs = self._log_pairs(*indices.T), found.alignments.scores, self.wanted.cutoffs
        further = np.flatnonzero(~is_first & ~is_large(*sites.lengths.T) & (evidence["log_value"] > _MAY_BE_SEVERAL))
        if len(further):
            counts = self._log_counts(sites.pairs._replace(scores=masked_scores).select(further), subject[further])
            expected["log_value"][further] = np.maximum(expected["log_value"][further], counts)
        logs = np.where(is_first, evidence["log_value"], expected["log_value"]) + log_pairs
        listed = cutoffs.admit(logs, evidence["log_value"], scores)
        if self.wanted.every_copy and not aligner.scheme.translation:
            is_perfect = masked_scores >= max(self._perfect_score(strands), cutoffs.min_score)
            listed |= is_large(*sites.lengths.T) & is_perfect

        sequences = Sequences(packed([plain_query]), strands, self.subjects.packed)
        lengths = aligner.letters.oriented(*sites.lengths.T)
        pairs = Pairs(sequences, np.zeros_like(subject), subject, found.strands, scores, *lengths)
        kept, rest = np.flatnonzero(listed), np.flatnonzero(~listed)
        biased = self._biased(pairs._replace(scores=masked_scores).select(rest), scores[rest], log_pairs[rest])
        if not len(kept):
            return Reported([], biased)
        traced = Traced(pairs.select(kept), found.alignments.select(kept))
        records = self._records(indices[kept, 0], subject[kept], masked_scores[kept])
        return Reported(make_hits(judge, traced, evidence[kept], logs[kept], records), biased)

    def _alignments(
        self, query: int, strands: Packed, subjects: list[int], most: float
    ) -> tuple[Found, Integers, Booleans]:
        """With the subject of each alignment, and whether it is the first of its pair."""
        aligner = self.judge.aligner
        least = [self._least_score(query, subject) if most > 1 else math.inf for subject in subjects]
        plain_subjects = [aligner.letters.without_masks(self.subjects.codes(subject)) for subject in subjects]
        dooms = [self._doom(query, subject) for subject in subjects]
        parts = list(alignments_of(aligner, strands, plain_subjects, most, list(zip(least, dooms, strict=True))))
        found = Found(joined([part.alignments for part in parts]), np.concatenate([part.strands for part in parts]))
        counts = [len(part.strands) for part in parts]
        return found, np.repeat(subjects, counts), np.concatenate([np.arange(count) == 0 for count in counts])

    def _log_counts(self, pairs: Pairs, subject: Integers) -> Floats:
        """Alignments with the same subject and score share one calculation."""
        firsts, which = distinct_rows(subject, pairs.scores)
        return self.judge.null.log_counts(pairs.select(firsts))[which]

    def _sites(self, indices: Integers, found: Found, is_first: Booleans) -> Sites:
        """A wide pair's further copies are judged as a large pair's are, or the time would grow as their square."""
        aligner = self.judge.aligner
        lengths = np.column_stack([self.queries.lengths[indices[:, 0]], self.subjects.lengths[indices[:, 1]]])
        is_copy = ~is_first & is_wide(*lengths.T)
        if is_copy.any() and aligner.scheme.is_local:
            logs = self.judge.ground.expected(
                found.alignments.scores, *aligner.letters.oriented(*lengths.T), rough=True
            )
            is_copy &= logs["log_value"] < LEAST_CHECKED
        windows, regions = windows_of(regions_of(aligner, found, lengths[:, 0]), lengths, is_copy)
        pairs = pairs_within(aligner, (self.queries.packed, self.subjects.packed), indices, windows, found.strands)
        return Sites(pairs, regions, lengths)

    def _perfect_score(self, strands: Packed) -> float:
        """A little less than the query scores against itself. In local mode it is above 0."""
        letters, query = self.judge.aligner.letters, strands.sequence(0)
        best_scores = letters.scores.max(axis=0 if letters.scheme.query_is_column else 1)
        return max(float(best_scores[query].sum()) - letters.unit / 2, letters.scheme.least_score + letters.unit / 2)
