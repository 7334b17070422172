"""One profile against some subjects, from the scan to the hits."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.arrays import Booleans, Floats, Integers
from gumbelkit.engine.local.packed import Packed
from gumbelkit.evalues.profiles.judge import ProfileJudge
from gumbelkit.evalues.profiles.setting import Setting
from gumbelkit.evalues.profiles.sites import Finder, Sites, best_of_each, joined
from gumbelkit.evalues.profiles.spelling import Speller
from gumbelkit.evalues.search.collection import Collection
from gumbelkit.evalues.search.hits import Hit, significance_fields
from gumbelkit.evalues.search.reporting import WORTH_COUNTING, Reported
from gumbelkit.evalues.search.wanted import Wanted
from gumbelkit.evalues.significance.evidence import EvidenceTable

# The laws of so many profiles are kept.
_KEPT_JUDGES = 32


class Judged(NamedTuple):
    sites: Sites
    evidence: EvidenceTable
    log_evalues: Floats


class _Limits(NamedTuple):
    first: float
    further: float
    """The ln E among random letters above which a pair's first hit, or a further one, cannot pass."""
    always: float
    """The score from which a hit is listed whatever its E."""


class Judges:
    """Makes each profile's judge when it is first needed. A copy on another machine starts with none."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self._kept, self._lock = setting, dict[int, ProfileJudge](), threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Judges, (self.setting,)

    def __getitem__(self, index: int) -> ProfileJudge:
        with self._lock:
            self._kept[index] = judge = self._kept.pop(index, None) or ProfileJudge(self.setting, index)
            if len(self._kept) > _KEPT_JUDGES:
                del self._kept[next(iter(self._kept))]
            return judge


def evidence_at(
    judge: ProfileJudge, subjects: Packed, sites: Sites, lengths: Integers | None = None
) -> tuple[EvidenceTable, Floats]:
    """As `ProfileJudge.evidence`. `lengths` are those of the whole subjects, if these are only parts."""
    ends = sites.places - subjects.starts[sites.subject]
    seen = [
        judge.surroundings(subjects.sequence(subject), end, way)
        for subject, end, way in zip(sites.subject.tolist(), ends.tolist(), sites.spans[:, 2].tolist(), strict=True)
    ]
    return judge.evidence(sites.scores, subjects.lengths(sites.subject) if lengths is None else lengths, seen)


def best_sites(judge: ProfileJudge, subjects: Packed, level: float) -> Sites:
    """Of each subject whose ln E among random letters could be at most this."""
    finder = Finder(judge.query, subjects, judge.setting.options.seed)
    subject, spans = finder.pieces(np.arange(len(subjects.starts) - 1))
    peaks = finder.peaks(subject, spans, judge.law.least_scores(subjects.lengths(subject), level))
    return peaks.select(best_of_each(peaks))


class ProfileTasks:
    """All that a worker needs."""

    def __init__(self, judges: Judges, subjects: Collection, wanted: Wanted) -> None:
        self._judges, self._subjects, self._wanted, self._seed = judges, subjects, wanted, judges.setting.options.seed

    def hits(self, task: tuple[int, slice]) -> Reported:
        """The task is a profile and a run of subjects."""
        index, chosen, cutoffs = task[0], np.arange(task[1].start, task[1].stop), self._wanted.cutoffs
        judge = self._judges[index]
        finder, limits = Finder(judge.query, self._subjects.packed, self._seed), self._limits(judge)
        sites, is_first = self._sites(judge, finder, chosen, limits)
        plain = judge.law.expected(sites.scores, self._subjects.lengths[sites.subject])["log_value"]
        due = (plain <= np.where(is_first, limits.first, limits.further)) | (sites.scores >= limits.always)
        due &= cutoffs.admit(-np.inf, -np.inf, sites.scores)
        sites, is_first, plain = sites.select(due), is_first[due], plain[due]

        evidence, counts = evidence_at(judge, self._subjects.packed, sites)
        log_pairs = self._wanted.database.log_pairs(self._subjects.lengths[sites.subject])
        log_evalues = np.where(is_first, evidence["log_value"], counts) + log_pairs
        kept = cutoffs.admit(log_evalues, evidence["log_value"], sites.scores) | (sites.scores >= limits.always)
        biased = ~kept & cutoffs.admit(plain + log_pairs, plain, sites.scores)
        biased &= plain + log_pairs <= math.log(WORTH_COUNTING)
        found = Judged(sites.select(kept), evidence[kept], log_evalues[kept])
        return Reported(self._spelt(index, finder, found), int(biased.sum()))

    def _limits(self, judge: ProfileJudge) -> _Limits:
        wanted, profile = self._wanted, judge.profile
        by_number = judge.random_level(wanted.cutoffs.max_evalue / wanted.database.sequences, is_count=True)
        perfect = float(profile.scores.max(axis=1).sum()) - profile.step / 2
        return _Limits(
            judge.random_level(math.exp(wanted.most_log_p)),
            min(by_number, judge.random_level(wanted.cutoffs.max_pvalue)),
            perfect if profile.is_motif and wanted.every_copy else math.inf,
        )

    def _sites(self, judge: ProfileJudge, finder: Finder, chosen: Integers, limits: _Limits) -> tuple[Sites, Booleans]:
        """With whether each is the best of its subject."""
        lengths, (subject, spans) = self._subjects.lengths, finder.pieces(chosen)

        def least_scores(subject: Integers, level: float) -> Floats:
            least = np.minimum(judge.law.least_scores(lengths[subject], level), limits.always)
            return np.maximum(least, self._wanted.cutoffs.min_score - 0.01 / judge.profile.rate)

        peaks = finder.peaks(subject, spans, least_scores(subject, limits.first))
        firsts = peaks.select(best_of_each(peaks))
        if self._wanted.hits_per_pair == 1 or not len(firsts.scores):
            return firsts, np.ones(len(firsts.scores), bool)
        further = np.full(len(lengths), np.inf)
        further[firsts.subject] = least_scores(firsts.subject, limits.further)
        are_weak = firsts.scores < further[firsts.subject]
        every = finder.every_site(peaks.select(peaks.scores >= further[peaks.subject]), further)
        every = joined([every, firsts.select(are_weak)])
        every = every.select(np.lexsort((every.places, -every.spans[:, 2], -every.scores, every.subject)))
        ranks = np.arange(len(every.scores)) - np.searchsorted(every.subject, every.subject)
        return every.select(ranks < self._wanted.hits_per_pair), ranks[ranks < self._wanted.hits_per_pair] == 0

    def _spelt(self, index: int, finder: Finder, found: Judged) -> list[Hit]:
        judge, subjects, sites = self._judges[index], self._subjects, found.sites
        lengths, spell, hits = subjects.lengths[sites.subject], Speller(judge.query), []
        numbers = significance_fields(found.evidence, found.log_evalues) | {
            "score": judge.query.shown(sites.scores),
            "bits": judge.law.bits(sites.scores),
            "slen": lengths,
            "subject_index": sites.subject,
        }
        shared = {"qseqid": judge.profile.name, "qlen": len(judge.profile), "query_index": index, "seed": self._seed}
        rows = zip(*(each.tolist() for each in numbers.values()), strict=True)
        for row, subject, span, end in zip(rows, sites.subject.tolist(), sites.spans, sites.ends.tolist(), strict=True):
            path, letters, start = finder.path(span, end)
            first = int(span[0] + span[2] * start - subjects.packed.starts[subject])
            fields: dict[str, Any] = (
                dict(zip(numbers, row, strict=True)) | shared | spell(path, letters, first, int(span[2]))
            )
            fields |= {"sseqid": subjects.name(subject), "description": subjects.description(subject)}
            hits.append(Hit(**fields, masked_score=None))
        return hits
