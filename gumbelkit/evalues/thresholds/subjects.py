"""The chance of a query's score among subjects like those given: counted where it can be, and else calculated."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Integers
from gumbelkit.engine.local.packed import packed
from gumbelkit.evalues.search.collection import Collection, pieces_of
from gumbelkit.evalues.significance.evidence import Evidence, EvidenceTable, log_chance, log_expected, log_mean

# So many subjects are counted. Long ones are cut into pieces of this length, and so many letters are taken.
_MOST_SUBJECTS, _PIECE, _MOST_LETTERS = 20_000, 10_000, 2 * 10**7
# A chance is counted if so many reach the score. Fewer still bound it, at so many standard errors.
_ENOUGH, _SIGMAS = 30, 2
# The subjects hold true matches if their count at a strong score is over so many times the reversed ones', plus this.
_EXCESS, _MARGIN = 3, 10
# A score is strong if the whole sample would reach it with this chance, or if it is this share of a perfect one. Weaker
# scores may be chance matches to something that many subjects share, such as an adapter.
_STRONG_CHANCE, _STRONG_SHARE = 0.01, 0.85


class Sample:
    """Each subject as given, and then reversed."""

    def __init__(self, subjects: Collection, seed: int) -> None:
        whole = subjects.sample(seed, _MOST_SUBJECTS)
        pieces = pieces_of(whole, _PIECE, _MOST_LETTERS // _PIECE, np.random.default_rng(seed))
        pieces = pieces[: np.searchsorted(np.cumsum([len(each) for each in pieces]), _MOST_LETTERS) + 1]
        pieces.sort(key=len)
        self.both = packed([each[::way] for each in pieces for way in (1, -1)])
        self.pieces_a_subject = max(sum(map(len, whole)) / len(whole) / sum(map(len, pieces)) * len(pieces), 1)
        self.strong_level = math.log(_STRONG_CHANCE / len(pieces))
        """The ln E among random letters at which a score is strong."""


class Counted(NamedTuple):
    whole: Integers
    """The best score of each sequence of the sample, in steps."""
    step: float
    floor: int | None
    """The score of a pair with no alignment, in local mode."""
    rare: float
    """The score that has the sample's `strong_level`."""
    perfect: float


class AmongSubjects:
    def __init__(
        self, counted: Counted, sample: Sample, calculated: Callable[[Integers, float], EvidenceTable]
    ) -> None:
        """The reversed subjects stand in for those that are given, if these hold true matches.

        `calculated` gives the p-values that some of the sample would have with a score.
        """
        (best, step, floor, rare, perfect), self._pieces = counted, sample.pieces_a_subject
        usual, every = step * (float(np.median(best[1::2])) if floor is None else floor), np.arange(len(best))
        strong = np.unique(best[best * step >= min(rare, usual + _STRONG_SHARE * (perfect - usual))])
        given, reverse = (len(own) - np.searchsorted(np.sort(own), strong) for own in (best[::2], best[1::2]))
        has_matches = (given > _EXCESS * reverse + _MARGIN).any()
        kept, self._method = (every[1::2], "reversed count") if has_matches else (every[::2], "count")
        ordered, least = np.sort(best[kept]), best[kept].min() if floor is None else floor
        if len(kept) > 2 * _ENOUGH:
            least = ordered[-_ENOUGH]
        self._scores, self._step, self.last_counted = ordered * step, step, least * step
        self._calculated = partial(calculated, kept[best[kept] >= least][-2 * _ENOUGH :])
        self._at_last, self._falls = self._calculated(self.last_counted)["log_value"], cache(self._fall)

    def _count(self, score: float) -> int:
        return len(self._scores) - int(np.searchsorted(self._scores, score - self._step / 2))

    def _fall(self, score: float) -> Evidence:
        """The share of the subjects at the last counted score that should reach this one, as the nulls say."""
        here = self._calculated(score)
        falls = (here["log_value"] - self._at_last).clip(max=0)
        return Evidence(*here.item(falls.argmax()))._replace(log_value=float(log_mean(falls)))

    def chance(self, score: float) -> Evidence:
        """Past the last score that can be counted it is calculated, but never far above what the few counts allow."""
        total, step, count = len(self._scores), self._step, self._count(min(score, self.last_counted))
        found = Evidence(math.log(count / total), math.sqrt(1 / count - 1 / total), self._method, total)
        if score > self.last_counted + step / 2:
            log_start = found.log_value
            for level in np.unique(self._scores[-count:] + step).tolist():
                if level < score + step / 2:
                    most = self._count(level) + 1 + _SIGMAS * math.sqrt(self._count(level) + 1)
                    log_start = min(log_start, math.log(most / total) - self._falls(level).log_value)
            fall, method = self._falls(score), f"{self._method}+first moment"
            error = math.hypot(found.log_error, fall.log_error)
            found = Evidence(float(log_start + fall.log_value), error, method, total, bool(fall.extrapolated))
        if self._pieces > 1:
            log_whole = log_expected(np.array(found.log_value)) + math.log(self._pieces)
            return found._replace(log_value=float(log_chance(log_whole)))
        return found
