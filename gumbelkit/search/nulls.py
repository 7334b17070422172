"""What a pair's score is set against. `docs/align.md` gives the grounds for each null."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.alignment.letters import Letters
from gumbelkit.alignment.scorer import Scorer, packed
from gumbelkit.alignment.shuffles import Shuffling
from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.errors import EstimationError, NoGumbelLawError
from gumbelkit.estimation.automatic import estimate
from gumbelkit.methods.gumbel_tail import GumbelTail, fit_gumbel
from gumbelkit.results.result import Result
from gumbelkit.scheduling.budget import Budget
from gumbelkit.scheme import lattice
from gumbelkit.significance import formula, saddlepoint
from gumbelkit.significance.scores import law_of
from gumbelkit.significance.simulation import lengthening, shortened, simulate
from gumbelkit.significance.validity import LEAST_ROOM, NOTABLE

WINDOW = 20
# A pair with a sequence of at most this length is simulated where the formula does not hold.
_PEPTIDE = 50
_PEPTIDE_BUDGET, _TIMES_LONGER = Budget(rel_error=0.1, samples=2**15), 6
_PAIR_LAW_BUDGET = {"rel_error": 0.01, "samples": 2**15}
_PSEUDOCOUNT = 0.5
# Shuffles are drawn in these totals, until enough of them reach the score, or it lies so far out that no
# precision could matter, or the pair's cells times the shuffles would pass the limit.
_TOTALS, _ENOUGH, _FAR_OUT, _MOST_CELLS = (64, 256, 1024), 16, -40.0, 1e11
# A fit is an extrapolation if fewer shuffles than this reached the score.
_SEEN = 5


class Pair(NamedTuple):
    query: Codes
    strands: tuple[Codes, ...]
    """The query, then its reverse complement if that is searched; as codons if it is translated."""
    subject: Codes
    lengths: tuple[int, int]
    """Of the row sequence and the column sequence."""
    score: float
    """The best of the strands'."""
    key: np.uint64


class Evidence(NamedTuple):
    """The chance of the score under one null."""

    log_p: float
    log_error: float
    method: str
    samples: int = 0
    extrapolated: bool = False


def log_chance(log_evalue: Floats | float) -> Floats:
    """ln(1 − exp(−E))."""
    return np.where(np.less(log_evalue, -30), log_evalue, np.log(-np.expm1(-np.exp(np.clip(log_evalue, -30, 6)))))


def _from_evalue(log_evalue: float, error: float, method: str, samples: int, extrapolated: bool) -> Evidence:
    expected = math.exp(min(max(log_evalue, -30), 6))
    damping = expected / math.expm1(expected)
    return Evidence(float(log_chance(log_evalue)), error * damping, method, samples, extrapolated)


class SchemeNull:
    """Independent letters with the scheme's frequencies."""

    def __init__(self, result: Result, strands: int, seed: int) -> None:
        self._result, self._law, self._log_strands, self._seed = result, law_of(result), math.log(strands), seed
        self._saddlepoint = saddlepoint.Saddlepoint(result.scheme, self._law)
        self._simulated: dict[tuple[float, tuple[int, int]], tuple[float, float, int] | None] = {}

    def has_peptide(self, rows: Any, columns: Any) -> Any:
        return np.minimum(rows, columns / self._result.scheme.stride) <= _PEPTIDE

    def _evaluate(self, scores: Floats, rows: Floats, columns: Floats) -> tuple[formula.Evaluation, Floats]:
        """Real letters can score more than the scheme's can; such a score counts as the greatest that they reach."""
        scores = np.minimum(scores, self._result.scheme.greatest_score(rows, columns))
        found = formula.evaluate(self._law, scores, rows, columns)
        return found, self._saddlepoint.overstatement(scores, rows, columns, found)

    def log_evalues(self, scores: Floats, rows: Any, columns: Any) -> Floats:
        """Without simulation, so only to a factor of about 2 where the sequences are short."""
        found, overstated = self._evaluate(*np.array(np.broadcast_arrays(scores, rows, columns), float))
        return found.log_evalue - overstated + self._log_strands

    def rough(self, pairs: Sequence[Pair]) -> list[tuple[Evidence, bool]]:
        """For each pair, the evidence without simulation, and whether simulation is due."""
        scores, rows, columns = np.array([(pair.score, *pair.lengths) for pair in pairs], float).reshape(-1, 3).T
        (logs, errors, room), overstated = self._evaluate(scores, rows, columns)
        off, due = overstated > NOTABLE, (room < LEAST_ROOM) & self.has_peptide(rows, columns)
        logs = logs - off * overstated + self._log_strands
        errors = np.hypot(errors, off * saddlepoint.LOG_ERROR)
        return [
            (_from_evalue(log, error, "saddlepoint" if is_off else "formula", 0, is_off), is_due)
            for log, error, is_off, is_due in zip(*(each.tolist() for each in (logs, errors, off, due)), strict=True)
        ]

    def simulated(self, pair: Pair) -> Evidence | None:
        """None if too few samples reach the score. Pairs that differ only in their longer length share one run."""
        scheme, lengths = self._result.scheme, shortened(self._result.scheme, pair.lengths, _TIMES_LONGER)
        level = float(lattice.round_up(np.array(pair.score), scheme.grid))
        if (level, lengths) not in self._simulated:
            found = None
            with suppress(EstimationError):
                found = simulate(scheme, self._law, level, lengths, _PEPTIDE_BUDGET, self._seed)[:3]
            self._simulated[level, lengths] = found if found and found[2] else None
        if (known := self._simulated[level, lengths]) is None:
            return None
        log_evalue = known[0] + lengthening(scheme, level, pair.lengths, lengths) + self._log_strands
        return _from_evalue(log_evalue, known[1], "simulation", known[2], False)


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
                if last or found.log_p < _FAR_OUT or found.log_p - 4 * found.log_error > hopeless:
                    break
        return found, shuffled

    def _fitted(self, pair: Pair, whole: Integers, reached: int) -> tuple[Evidence, Shuffled]:
        def stretch(scores: Floats) -> Floats:
            """A peptide's tail is far from a Gumbel law's, but has the shape of the scheme's at the same lengths."""
            if self._scheme_null is None or not self._scheme_null.has_peptide(*pair.lengths):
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
        return _from_evalue(float(log_evalue), float(error), "shuffles", len(whole), reached < _SEEN), shuffled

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
        if not shuffled.extrapolated or shuffled.log_p - 4 * shuffled.log_error > hopeless:
            return shuffled
        try:
            parts = [self._by_law(pair, strand) for strand in range(len(pair.strands))]
        except (NoGumbelLawError, EstimationError):
            return shuffled
        either = mixture(parts)
        return either._replace(log_p=min(either.log_p + math.log(len(parts)), 0.0), method="pair's law")

    def _by_law(self, pair: Pair, strand: int) -> Evidence:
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
        ((rough, due),) = null.rough([pair])
        return (due and null.simulated(pair)) or rough._replace(samples=result.samples)


def _shares(codes: Codes, size: int) -> Floats:
    counts = np.bincount(codes, minlength=size)[:size] + _PSEUDOCOUNT
    return np.asarray(counts / counts.sum())


def mixture(parts: list[Evidence]) -> Evidence:
    """The mean of p-values is the p-value under an even mixture of their nulls."""
    top = max(part.log_p for part in parts)
    shares = [math.exp(part.log_p - top) for part in parts]
    error = math.hypot(*(share * part.log_error for share, part in zip(shares, parts, strict=True))) / sum(shares)
    return Evidence(
        top + math.log(sum(shares) / len(parts)),
        error,
        "+".join(part.method for part in parts),
        sum(part.samples for part in parts),
        any(part.extrapolated and share > 0.1 for share, part in zip(shares, parts, strict=True)),
    )
