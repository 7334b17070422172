"""Judges pairs in order of score, and no more of them than `--top` needs."""

import math

import numpy as np

from gumbelkit.arrays import Booleans, Floats, Integers
from gumbelkit.evalues.search.hits import STRONG
from gumbelkit.evalues.search.judge import Judge, Verdicts
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.evalues.search.wanted import Wanted
from gumbelkit.evalues.significance.evidence import table_from

# Scores that share no step are rounded in the scan, so those within this share of each other count as tied.
_TIED = 0.001


class _Race:
    """The pairs of one query. Those that `rank` could put among the first are `leading`."""

    def __init__(self, places: Integers, scores: Floats, log_pairs: Floats, top: int) -> None:
        self._scores, self._log_pairs, self._top = scores, log_pairs, top
        self.waiting, self.leading = places[np.argsort(-scores[places], kind="stable")], places[:0]
        self.most_log_p = 0.0
        """No waiting pair can lead with more."""

    def take(self, count: int) -> Integers:
        taken, self.waiting = self.waiting[:count], self.waiting[count:]
        return taken

    def enter(self, places: Integers, log_pvalues: Floats) -> None:
        places = self.leading = np.concatenate([self.leading, places])
        if len(places) < self._top:
            return
        is_strong = log_pvalues[places] + self._log_pairs[places] <= math.log(STRONG)
        strong, weak = places[is_strong], places[~is_strong]
        if len(strong) >= self._top:
            least = np.sort(self._scores[strong])[-self._top]
            least -= _TIED * abs(least)
            self.leading, self.waiting = (each[self._scores[each] >= least] for each in (strong, self.waiting))
            last = -math.inf
        else:
            last = np.sort(log_pvalues[weak])[self._top - len(strong) - 1]
            self.leading = np.concatenate([strong, weak[log_pvalues[weak] <= last]])
        self.most_log_p = max(last, math.log(STRONG) - self._log_pairs[self.waiting].min(initial=math.inf))


def top_verdicts(
    judge: Judge, pairs: Pairs, scores: Floats, log_pairs: Floats, wanted: Wanted
) -> tuple[Verdicts, Booleans]:
    """With whether each pair is outranked by a full list, whatever its own E. `scores` are those that rank."""
    assert wanted.top
    owners = pairs.subject if wanted.swapped else pairs.query
    order = np.argsort(owners, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(owners[order])) + 1)
    races = [_Race(places, scores, log_pairs, wanted.top) for places in groups]
    evidence, count = table_from(np.zeros(pairs.size), 0.0, "", False), wanted.top
    log_p, outranked = evidence["log_value"], np.zeros(pairs.size, bool)
    while running := [race for race in races if len(race.waiting)]:
        taken, passed = [race.take(count) for race in running], np.zeros(pairs.size, bool)
        due, most = np.concatenate(taken), min(wanted.most_log_p, max(race.most_log_p for race in running))
        kept, evidence_of_kept = judge.verdicts(pairs.select(due), most)
        kept = due[kept]
        evidence[kept] = evidence_of_kept
        passed[kept] = wanted.cutoffs.admit(log_p[kept] + log_pairs[kept], log_p[kept], scores[kept])
        for race, places in zip(running, taken, strict=True):
            race.enter(places[passed[places]], log_p)
        count = min(2 * count, pairs.size)
    for race, places in zip(races, groups, strict=True):
        outranked[places] = len(race.leading) >= wanted.top
    leading = np.sort(np.concatenate([race.leading for race in races]))
    return Verdicts(leading, evidence[leading]), outranked
