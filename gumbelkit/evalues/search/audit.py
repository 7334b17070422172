"""Tests a search's null on the user's own letters. Reversed subjects are unrelated, so every hit to them is false."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Floats
from gumbelkit.engine.local.packed import packed
from gumbelkit.evalues.search.collection import pieces_of
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.judge import Judge, is_sampled
from gumbelkit.evalues.search.nulls.choice import after_failure, chosen_names

# The levels of p that are counted, and the excess over the promised number that each may show and still pass.
_TOLERANCES = {0.1: 2.0, 0.01: 3.0, 0.001: 5.0}
# An audit fails if a null within those tolerances would give its counts less often than this.
_ALARM = 1e-5
# It is in doubt if a count is over this many times the promise, and a true null would give it less often than this.
_NEAR, _DOUBT = 2.0, 1e-3
# It is then made again, on up to so many times the pairs.
_SECOND_LOOK = 4
_STREAM, _PIECE = 7, 500
# An audited cell costs up to twenty scanned ones. The audit takes this share of the search's cells, and has this
# many at the least, which take some hundredths of a second. Shuffles cost as much in the audit as in the search.
_SHARE_OF_CELLS, _LEAST_CELLS, _SHARE_OF_SHUFFLED_CELLS = 0.002, 2e7, 0.02
FEWEST_PAIRS, _MOST_PAIRS, _MOST_SHUFFLED_PAIRS = 8, 4000, 200
_PASSED, _IN_DOUBT, _FAILED = range(3)
MOST_LOG_CHANCE = math.log(max(_TOLERANCES))
"""No greater p-value is counted."""
TOO_FEW = "Audit: there are too few pairs to test the null on reversed subjects."


class Choice(NamedTuple):
    judge: Judge
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


class Audit(NamedTuple):
    pairs: int
    level: float
    """The most telling level of p."""
    false: int
    """The pairs that reached it."""
    grade: int
    of_reversed: bool

    @property
    def counts(self) -> str:
        kind = "pairs with a reversed subject" if self.of_reversed else "sampled pairs"
        return (
            f"{self.false:,} of {self.pairs:,} {kind} reached p ≤ {self.level:g}, where chance "
            f"should give {self.level * self.pairs:.3g}"
        )

    def told(self, advice: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The notes and the warnings."""
        if self.grade == _PASSED:
            return (f"Audit passed: {self.counts}.",), ()
        excess = f"{float(f'{self.false / (self.level * self.pairs):.2g}'):g}"
        if self.grade == _IN_DOUBT:
            return (f"Audit: {self.counts}, which is {excess} times too many. {advice}".rstrip(),), ()
        warning = f"The audit failed: {self.counts}. Such p-values are about {excess} times too small, and smaller ones"
        return (), (f"{warning} more so. {advice}",)


def choose_judge(ground: Ground, queries: Sequence[Codes], subjects: Sequence[Codes], cells: float) -> Choice:
    """With the null that was asked for; or with another, if that is the default and fails.

    The sequences are samples in random order, and `cells` are those of the whole search.
    """
    judge = Judge(ground, chosen_names(ground.options), subjects)
    found = _audit(judge, queries, subjects, cells, of_reversed=True) if queries and subjects else None
    if found is None:
        return Choice(judge, (TOO_FEW,), ())
    if found.grade == _IN_DOUBT and not is_sampled(ground.options):
        # A small audit cannot tell a null that is twice off from one that is ten times off.
        cells = _SECOND_LOOK * max(cells, _LEAST_CELLS / _SHARE_OF_CELLS)
        found = _audit(judge, queries, subjects, cells, of_reversed=True) or found
    if found.grade == _FAILED:
        # The subjects may be decoys that were reversed already. A null that does not hold fails either way round.
        as_given = _audit(judge, queries, subjects, cells, of_reversed=False)
        found = as_given if as_given and as_given.grade != _FAILED else found
    instead, advice = after_failure(ground.options, judge.null.names, len(subjects))
    if instead and found.grade == _FAILED:
        return Choice(
            Judge(ground, instead, subjects), (f"Audit: under the default null, {found.counts}. {advice}",), ()
        )
    return Choice(judge, *found.told("" if instead else advice))


def _audit(
    judge: Judge, queries: Sequence[Codes], subjects: Sequence[Codes], cells: float, of_reversed: bool
) -> Audit | None:
    random = np.random.default_rng([judge.options.seed, _STREAM])
    queries, subjects = (pieces_of(each, _PIECE, _MOST_PAIRS, random) for each in (queries, subjects))
    if of_reversed:
        subjects = [piece[::-1] for piece in subjects]
    pair_cells = np.mean([len(each) for each in queries]) * np.mean([len(each) for each in subjects])
    if is_sampled(judge.options):
        wanted = min(_SHARE_OF_SHUFFLED_CELLS * cells / pair_cells, _MOST_SHUFFLED_PAIRS)
    else:
        wanted = min(max(_SHARE_OF_CELLS * cells, _LEAST_CELLS) / pair_cells, _MOST_PAIRS)
    # A query's subjects share the lanes, and many queries keep any odd one from deciding the result.
    query_count = min(len(queries), math.ceil(max(math.sqrt(wanted), wanted / len(subjects))))
    each = min(len(subjects), int(wanted / max(query_count, 1)))
    if query_count * each < FEWEST_PAIRS:
        return None
    query = np.arange(query_count).repeat(each)
    subject = np.arange(len(query)) % len(subjects)
    pairs = judge.aligner.pairs(queries[:query_count], packed(subjects[: len(query)]), query, subject)
    evidence = judge.verdicts(pairs, MOST_LOG_CHANCE, rough=True).evidence
    return audit_of(evidence["log_value"], pairs.size, of_reversed)


def audit_of(log_chances: Floats, pairs: int, of_reversed: bool) -> Audit:
    counts = {level: int((log_chances <= math.log(level)).sum()) for level in _TOLERANCES}
    surprise, level = max((_surprise(counts[each], pairs * each * _TOLERANCES[each]), each) for each in counts)
    if surprise > -math.log(_ALARM):
        return Audit(pairs, level, counts[level], _FAILED, of_reversed)
    for level, count in counts.items():
        if count > _NEAR * pairs * level and _surprise(count, pairs * level) > -math.log(_DOUBT):
            return Audit(pairs, level, count, _IN_DOUBT, of_reversed)
    level = 0.01 if pairs >= 500 else 0.1
    return Audit(pairs, level, counts[level], _PASSED, of_reversed)


def _surprise(count: int, mean: float) -> float:
    """−ln of the chance of at least this count, in a Poisson law. It is the first term's, with a geometric tail."""
    if count <= mean:
        return 0.0
    return mean - count * math.log(mean) + math.lgamma(count + 1) + math.log1p(-mean / (count + 1))
