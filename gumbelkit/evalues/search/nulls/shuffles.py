"""The nulls `shuffle` and `composition`: the subject's own letters in another order."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import packed
from gumbelkit.engine.local.scorer import Scorer
from gumbelkit.engine.local.shuffles import Shuffling
from gumbelkit.errors import EstimationError, NoGumbelLawError
from gumbelkit.estimation.built_in.gumbel_tail import GumbelTail, fit_gumbel
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.evalues.search.nulls.evidence import Evidence, EvidenceTable, as_chances, mixture, table_of
from gumbelkit.evalues.search.nulls.peptides import PEPTIDE_BUDGET, has_peptide
from gumbelkit.evalues.search.nulls.scheme import SchemeNull
from gumbelkit.evalues.search.pairs import Pair

WINDOW = 20
_PAIR_LAW_BUDGET = {"rel_error": 0.01, "samples": 2**15}
_PSEUDOCOUNT = 0.5
# Shuffles are drawn in these totals, until enough of them reach the score, or it lies so far out that no
# precision could matter, or the pair's cells times the shuffles would pass the limit.
_TOTALS, _ENOUGH, _FAR_OUT, _MOST_CELLS = (64, 256, 1024), 16, -40.0, 1e11
# A fit is an extrapolation if fewer shuffles than this reached the score.
_SEEN = 5


class Shuffled(NamedTuple):
    """The scores of a pair's shuffles, and the law fitted to them on the scale `stretch`."""

    scores: Floats
    tail: GumbelTail | None
    stretch: Callable[[Floats], Floats]


class ShuffleNull:
    """The subject's own letters in another order. Masked letters stay where they are.

    Within windows, the subject is first reversed. That keeps its local bias, but no longer lines it up with the
    query's, as it would be in a homologue.
    """

    def __init__(self, letters: Letters, scorer: Scorer, scheme_null: SchemeNull | None, window: int | None) -> None:
        self._letters, self._scorer, self._scheme_null, self._window = letters, scorer, scheme_null, window

    def evidence(self, pair: Pair, hopeless: float = 0.0) -> Evidence:
        """Stops early once ln p is plainly above `hopeless`."""
        return self.run(pair, hopeless)[0]

    def run(self, pair: Pair, hopeless: float = 0.0) -> tuple[Evidence, Shuffled]:
        subject = pair.subject[::-1].copy() if self._window else pair.subject
        places = np.flatnonzero(subject < len(self._letters.symbols))
        shuffling = Shuffling(subject, places, self._window or len(subject), pair.key)
        queries, whole, cells = packed(pair.strands), np.zeros(0, int), math.prod(pair.lengths) * len(pair.strands)
        for total in _TOTALS:
            whole = np.concatenate([whole, self._scorer.shuffled(queries, shuffling, len(whole), total - len(whole))])
            reached = int((whole >= round(pair.score / self._letters.unit)).sum())
            last = total == _TOTALS[-1] or 4 * total * cells > _MOST_CELLS
            if reached >= _ENOUGH:
                share = (reached + 1) / (total + 1)
                counted = Evidence(math.log(share), math.sqrt((1 - share) / reached), "shuffles", total)
                return counted, Shuffled(whole * self._letters.unit, None, np.asarray)
            if last or total > _TOTALS[0] or (reached > 2 and math.log(reached / total) - 3 > hopeless):
                found, shuffled = self._fitted(pair, whole, reached)
                if last or found.log_value < _FAR_OUT or found.log_value - 4 * found.log_error > hopeless:
                    break
        return found, shuffled

    def _fitted(self, pair: Pair, whole: Integers, reached: int) -> tuple[Evidence, Shuffled]:
        def stretch(scores: Floats) -> Floats:
            """A peptide's tail is far from a Gumbel law's, but has the shape of the scheme's at the same lengths."""
            if self._scheme_null is None or not has_peptide(self._letters.scheme, *pair.lengths):
                return scores
            return -self._scheme_null.log_evalues(scores, *pair.lengths)

        unit, (values, counts) = self._letters.unit, np.unique(whole, return_counts=True)
        step = unit * max(int(np.gcd.reduce(values)), 1, round(self._span / unit))
        lows, highs, own = np.split(
            stretch(np.concatenate([values * unit, values * unit + step, [pair.score]])), [len(values), 2 * len(values)]
        )
        tail = fit_gumbel(lows, highs, counts) if (highs > lows).all() else None
        shuffled = Shuffled(whole * unit, tail, stretch)
        if tail is None:
            # The shuffles hardly differ, and give only a bound.
            share = (reached + 1) / (len(whole) + 1)
            return Evidence(math.log(share), 1 / math.sqrt(reached + 1), "shuffles", len(whole), not reached), shuffled
        (log_evalue,), (error,) = tail.log_evalue(own)
        expected = Evidence(log_evalue, error, "shuffles", len(whole), reached < _SEEN)
        return Evidence(*as_chances(table_of([expected])).item(0)), shuffled

    @cached_property
    def _span(self) -> float:
        try:
            return self._letters.scheme.span
        except NoGumbelLawError:
            return 0.0


class CompositionNull(ShuffleNull):
    """Letters in random order, with the pair's own two compositions.

    Whole shuffles settle the common scores. Past their reach comes the pair's own Gumbel law, if it has one.
    """

    def __init__(self, letters: Letters, scorer: Scorer, scheme_null: SchemeNull | None) -> None:
        super().__init__(letters, scorer, scheme_null, None)

    def evidence(self, pair: Pair, hopeless: float = 0.0) -> Evidence:
        shuffled = super().evidence(pair, hopeless)
        if not shuffled.extrapolated or shuffled.log_value - 4 * shuffled.log_error > hopeless:
            return shuffled
        try:
            parts = [self._by_law(pair, strand) for strand in range(len(pair.strands))]
        except (NoGumbelLawError, EstimationError):
            return shuffled
        either = Evidence(*mixture(parts).item(0))
        return either._replace(log_value=min(either.log_value + math.log(len(parts)), 0.0), method="pair's law")

    def _by_law(self, pair: Pair, strand: int) -> EvidenceTable:
        scheme, seed = self._letters.scheme, int(pair.key)
        query, subject = (_shares(codes, self._letters.standard) for codes in (pair.strands[strand], pair.subject))
        if scheme.translation:
            dna = replace(scheme.translation, frequencies=_shares(pair.query, 4)[:: -1 if strand else 1])
            scheme, query = replace(scheme, translation=dna), dna.letter_frequencies(scheme.alphabet)
        rows, columns = (subject, query) if scheme.query_is_column else (query, subject)
        scheme = replace(scheme, row_frequencies=rows, column_frequencies=columns)
        result = estimate(scheme, seed=seed, threads=1, **_PAIR_LAW_BUDGET)  # type: ignore[arg-type]
        if result.warnings != scheme.sources.warnings:
            raise EstimationError(result.warnings[-1])
        null = SchemeNull(result, 1, seed)
        expected, due = null.rough(pair.score, *pair.lengths)
        expected["samples"] = result.samples
        if due and (simulated := null.simulated(pair.score, pair.lengths, PEPTIDE_BUDGET)):
            expected = table_of([simulated])
        return as_chances(expected)


def _shares(codes: Codes, size: int) -> Floats:
    counts = np.bincount(codes, minlength=size)[:size] + _PSEUDOCOUNT
    return np.asarray(counts / counts.sum())
