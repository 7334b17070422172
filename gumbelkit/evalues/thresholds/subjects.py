"""The chance of a query's score among subjects like those given: counted where it can be, and else calculated."""

import math

import numpy as np

from gumbelkit.arrays import Codes
from gumbelkit.engine.local.packed import packed, selected
from gumbelkit.evalues.search.collection import Collection, pieces_of
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.significance.evidence import Evidence, log_chance, log_expected

# So many subjects are counted. Long ones are cut into pieces of this length, and so many letters are taken.
_MOST_SUBJECTS, _PIECE, _MOST_LETTERS = 20_000, 10_000, 2 * 10**7
# A chance is counted if so many reach the score.
_ENOUGH = 30
# One direction holds true matches if, at some score, its count exceeds so many times the other's by this margin.
_EXCESS, _MARGIN = 3, 10


class Sample:
    """The subjects as given and reversed. Either may be the decoys."""

    def __init__(self, subjects: Collection, seed: int) -> None:
        whole = subjects.sample(seed, _MOST_SUBJECTS)
        pieces = pieces_of(whole, _PIECE, _MOST_LETTERS // _PIECE, np.random.default_rng(seed))
        pieces = pieces[: np.searchsorted(np.cumsum([len(each) for each in pieces]), _MOST_LETTERS) + 1]
        pieces.sort(key=len)
        self.both = packed([each[::way] for each in pieces for way in (1, -1)])
        self.pieces_a_subject = max(sum(map(len, whole)) / len(whole) / sum(map(len, pieces)) * len(pieces), 1)


class AmongSubjects:
    def __init__(self, judge: Judge, query: Codes, sample: Sample) -> None:
        aligner, every = judge.aligner, np.arange(len(sample.both.starts) - 1)
        whole = aligner.scorer.scores(aligner.on_strands([query]), sample.both, every).T
        best, self._judge, self._pieces = whole.max(axis=1), judge, sample.pieces_a_subject
        counts = np.array([len(own) - np.searchsorted(np.sort(own), best) for own in (best[::2], best[1::2])])
        unrelated = ~(counts > _EXCESS * counts[::-1] + _MARGIN).any(axis=1)
        # Where too few subjects match for the counts to show it, only the reversed ones are safe.
        unrelated[0] &= not unrelated[1] or len(best) > 2 * _ENOUGH
        kept = every[np.tile(unrelated, len(every) // 2)] if unrelated.any() else every[1::2]
        self._scores = np.sort(best[kept]) * aligner.letters.unit
        least = np.sort(best[kept])[-_ENOUGH] if len(kept) > 2 * _ENOUGH else 0
        top = kept[best[kept] >= least][-2 * _ENOUGH :]
        pairs = aligner.pairs([query], selected(sample.both, top), 0 * top, np.arange(len(top)), whole[top])
        self._last, self._top = least * aligner.letters.unit, pairs

    def chance(self, score: float) -> Evidence:
        """Past the last score that can be counted, it falls as the nulls say for the subjects that reached that."""
        total, step = len(self._scores), self._judge.aligner.letters.unit
        count = total - int(np.searchsorted(self._scores, min(score, self._last) - step / 2))
        log, error, method, beyond = math.log(count / total), math.sqrt(1 / count - 1 / total), "count", False
        if score > self._last + step / 2:
            here, last = (
                self._judge.evidence(self._top._replace(scores=np.full(self._top.size, each)))
                for each in (score, self._last)
            )
            falls = (here["log_value"] - last["log_value"]).clip(max=0)
            log += np.logaddexp.reduce(falls) - math.log(len(falls))
            most = here[falls.argmax()]
            error, method, beyond = math.hypot(error, most["log_error"]), "count+first moment", most["extrapolated"]
        if self._pieces > 1:
            log = float(log_chance(log_expected(np.array(log)) + math.log(self._pieces)))
        return Evidence(float(log), error, method, total, bool(beyond))
