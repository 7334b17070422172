"""Tests a search's null on the user's own letters. Reversed subjects are unrelated, so every hit to them is false."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Floats
from gumbelkit.engine.local.packed import packed
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.search.nulls.library import FEWEST_SUBJECTS

# The levels of p that are counted, and the excess over the promised number that each may show and still pass.
_TOLERANCES = {0.1: 2.0, 0.01: 3.0, 0.001: 5.0}
# An audit fails if a null within those tolerances would give its counts less often than this.
_ALARM = 1e-5
_STREAM, _PIECE = 7, 500
# An audited cell costs up to twenty scanned ones. The audit takes this share of the search's cells, and has this
# many at the least, which take some hundredths of a second. Shuffles cost as much in the audit as in the search.
_SHARE_OF_CELLS, _LEAST_CELLS, _SHARE_OF_SHUFFLED_CELLS = 0.002, 2e7, 0.02
_FEWEST_PAIRS, _MOST_PAIRS, _MOST_SHUFFLED_PAIRS = 8, 4000, 200


class Audit(NamedTuple):
    pairs: int
    level: float
    """The most telling level of p."""
    false: int
    """The pairs that reached it."""
    passed: bool
    of_reversed: bool

    @property
    def counts(self) -> str:
        kind = "pairs with a reversed subject" if self.of_reversed else "sampled pairs"
        return (
            f"{self.false:,} of {self.pairs:,} {kind} reached p ≤ {self.level:g}, where chance "
            f"should give {self.level * self.pairs:.3g}"
        )


def audit_null(judge: Judge, queries: Sequence[Codes], subjects: Sequence[Codes], cells: float) -> None:
    """Gives the judge a note or a warning. If the null fails and may be changed, `library` comes into it.

    The sequences are samples in random order, and `cells` are those of the whole search.
    """
    found = _audit(judge, queries, subjects, cells, of_reversed=True)
    if found and not found.passed:
        # The subjects may be decoys that were reversed already. A null that does not hold fails either way round.
        as_given = _audit(judge, queries, subjects, cells, of_reversed=False)
        found = as_given if as_given and as_given.passed else found
    if found is None:
        judge.notes.append("Audit: there are too few pairs to test the null on reversed subjects.")
    elif found.passed:
        judge.notes.append(f"Audit passed: {found.counts}.")
    elif judge.options.may_change_null and len(subjects) >= FEWEST_SUBJECTS:
        judge.turn_to_library(subjects)
        judge.notes.append(
            f"Audit: under the default null, {found.counts}. These letters are far from independent, so the null "
            "'library' is used."
        )
    else:
        remedy = f"Give at least {FEWEST_SUBJECTS} subjects, most of them unrelated, so that a law can be fitted."
        if "library" in judge.nulls:
            remedy = "Add local and repeats to --null, or give more unrelated subjects."
        elif len(subjects) >= FEWEST_SUBJECTS:
            remedy = "Leave out --null, --statistic and --method, so that a null can be chosen that holds."
        excess = found.false / (found.level * found.pairs)
        judge.warnings.append(
            f"The audit failed: {found.counts}. Such p-values are about {excess:.0f} times too small, and smaller "
            f"ones more so. {remedy}"
        )


def _audit(
    judge: Judge, queries: Sequence[Codes], subjects: Sequence[Codes], cells: float, of_reversed: bool
) -> Audit | None:
    random = np.random.default_rng([judge.seed, _STREAM])
    queries, subjects = _pieces(queries, random), _pieces(subjects, random)
    if of_reversed:
        subjects = [piece[::-1] for piece in subjects]
    pair_cells = np.mean([len(each) for each in queries]) * np.mean([len(each) for each in subjects])
    if judge.shuffle_nulls:
        wanted = min(_SHARE_OF_SHUFFLED_CELLS * cells / pair_cells, _MOST_SHUFFLED_PAIRS)
    else:
        wanted = min(max(_SHARE_OF_CELLS * cells, _LEAST_CELLS) / pair_cells, _MOST_PAIRS)
    # A query's subjects share the lanes, and many queries keep any odd one from deciding the result.
    query_count = min(len(queries), math.ceil(max(math.sqrt(wanted), wanted / len(subjects))))
    each = min(len(subjects), int(wanted / max(query_count, 1)))
    if query_count * each < _FEWEST_PAIRS:
        return None
    query = np.arange(query_count).repeat(each)
    subject = np.arange(len(query)) % len(subjects)
    pairs = judge.aligner.pairs(queries[:query_count], packed(subjects[: len(query)]), query, subject)
    return _verdict(judge.rough_log_chances(pairs, math.log(max(_TOLERANCES))), pairs.size, of_reversed)


def _pieces(sequences: Sequence[Codes], random: np.random.Generator) -> list[Codes]:
    """A short sequence whole, and a long one in pieces from random places."""
    pieces, most = [], math.ceil(_MOST_PAIRS / len(sequences))
    for codes in sequences:
        count = len(codes) // _PIECE
        if count < 2:
            pieces.append(codes)
        else:
            places = random.choice(count, min(count, most), replace=False).tolist()
            pieces += [codes[place * _PIECE : (place + 1) * _PIECE] for place in places]
    return [pieces[place] for place in random.permutation(len(pieces)).tolist()]


def _verdict(log_chances: Floats, pairs: int, of_reversed: bool) -> Audit:
    counts = {level: int((log_chances <= math.log(level)).sum()) for level in _TOLERANCES}
    surprises = {level: _surprise(counts[level], pairs * level * most) for level, most in _TOLERANCES.items()}
    if max(surprises.values()) <= -math.log(_ALARM):
        level = 0.01 if pairs >= 500 else 0.1
        return Audit(pairs, level, counts[level], True, of_reversed)
    level = max(surprises, key=lambda each: surprises[each])
    return Audit(pairs, level, counts[level], False, of_reversed)


def _surprise(count: int, mean: float) -> float:
    """−ln of the chance of at least this count, in a Poisson law. It is the first term's, with a geometric tail."""
    if count <= mean:
        return 0.0
    return mean - count * math.log(mean) + math.lgamma(count + 1) + math.log1p(-mean / (count + 1))
