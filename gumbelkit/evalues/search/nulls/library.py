"""The null `library`: a Gumbel law fitted to each query's own scores against a sample of the subjects.

It assumes nothing of the letters, so it serves alphabets with memory. ln E is linear in the score and in the
logarithm of the subject's length.
"""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Floats, Integers
from gumbelkit.engine.local.packed import Packed, packed
from gumbelkit.errors import InputError
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.nulls.null import Cutoff, Hopeless, Null
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.evalues.significance.evidence import EvidenceTable, as_chances, table_from

FEWEST_SUBJECTS = 20
_REVERSED_SUBJECTS, _LONGEST = 200, 5000
# Scores are set aside as homologues if their E-value in the sample is below this, and the fit is then repeated.
_SET_ASIDE_BELOW, _ROUNDS = 0.1, 3
# A subject is plainly related if reversed ones give it a lower p-value than this. Unrelated ones fall below it up to
# ten times too often, so only a greater share than the next is taken for a family.
_PLAINLY_RELATED, _FAMILY_SHARE = 1e-3, 0.1
# E is in proportion to the subject's length, to within about this power, before the scores have a say.
_LENGTH_POWER_ERROR = 0.5
_NEWTON_STEPS = 30
# Queries are done in order, so a fit is needed only for a while.
_KEPT_FITS = 1024


class Fit(NamedTuple):
    """ln E = coefficients · (1, score, ln length)."""

    coefficients: Floats
    covariance: Floats
    samples: int

    def log_evalues(self, scores: Floats, lengths: Integers) -> Floats:
        return np.asarray(_terms(scores, lengths) @ self.coefficients)


def _terms(scores: Floats, lengths: Integers) -> Floats:
    return np.column_stack([np.ones(len(scores)), scores, np.log(lengths)])


def fit_scores(scores: Floats, lengths: Integers, step: float) -> Fit:
    """By maximum likelihood, which is concave in the coefficients. `step` is the least spread of the scores."""
    terms, count = _terms(scores, lengths), len(scores)
    rate = 1.28 / max(float(scores.std()), step)
    found = np.array([rate * scores.mean() - np.log(lengths).mean() - 0.58, -rate, 1.0])
    found[0] -= math.log(np.exp((terms @ found).clip(max=50)).mean())

    def log_likelihood(trial: Floats) -> float:
        if trial[1] >= 0:
            return -math.inf
        logs = terms @ trial
        penalty = ((trial[2] - 1) / _LENGTH_POWER_ERROR) ** 2 / 2 + count * (step * trial[1]) ** 2 / 24
        return float(count * math.log(-trial[1]) + (logs - np.exp(logs.clip(max=50))).sum() - penalty)

    for _ in range(_NEWTON_STEPS):
        expected, prior = (
            np.exp((terms @ found).clip(max=50)),
            np.array([0, count * step**2 / 12, _LENGTH_POWER_ERROR**-2]),
        )
        gradient = (1 - expected) @ terms + [0, count / found[1], 0] - prior * (found - [0, 0, 1])
        information = (terms.T * expected) @ terms + np.diag(prior + [0, count / found[1] ** 2, 0])
        move, before = np.linalg.solve(information, gradient), log_likelihood(found)
        if gradient @ move < 1e-6:
            break
        while log_likelihood(found + move) < before - 1e-9:
            move /= 2
        found = found + move
    return Fit(found, np.linalg.inv(information), count)


class Library(Null):
    descriptions: ClassVar[Mapping[str, str]] = {"library": "a law fitted to each query's own scores"}
    is_floor = True

    def __init__(self, ground: Ground, chosen: Sequence[str], subjects: Sequence[Codes]) -> None:
        super().__init__(ground, chosen, subjects)
        if len(subjects) < FEWEST_SUBJECTS:
            raise InputError(
                f"--null library fits a law to the scores of at least {FEWEST_SUBJECTS} subjects, and there are "
                f"{len(subjects)}. Add unrelated subjects, or leave out --null."
            )
        self._aligner, self._fits = ground.aligner, dict[bytes, Fit]()
        sample = [codes[:_LONGEST] for codes in subjects]
        self._own = packed(sorted(sample, key=len))
        self._reversed = packed(sorted((codes[::-1] for codes in sample[:_REVERSED_SUBJECTS]), key=len))
        self._step = ground.aligner.letters.unit

    def fit_of(self, query: Codes) -> Fit:
        key = query.tobytes()
        if (fit := self._fits.get(key)) is None:
            if len(self._fits) >= _KEPT_FITS:
                self._fits = {}
            fit = self._fits[key] = self._fit(self._aligner.on_strands([query]))
        return fit

    def _scores(self, strands: Packed, subjects: Packed) -> tuple[Floats, Integers]:
        lengths = np.diff(subjects.starts)
        whole = self._aligner.scorer.scores(strands, subjects, np.arange(len(lengths))).max(axis=0)
        return whole * self._step, lengths

    def _fit(self, strands: Packed) -> Fit:
        """Reversed subjects show which of the real ones are homologues, even if most are."""
        scores, lengths = self._scores(strands, self._own)
        of_reversed = self._without_outliers(*self._scores(strands, self._reversed))
        related = of_reversed.log_evalues(scores, lengths) < math.log(_PLAINLY_RELATED)
        if related.mean() <= _FAMILY_SHARE:
            return self._without_outliers(scores, lengths)
        if related.mean() < 0.5 and np.count_nonzero(~related) >= FEWEST_SUBJECTS:
            return self._without_outliers(scores[~related], lengths[~related])
        return of_reversed

    def _without_outliers(self, scores: Floats, lengths: Integers) -> Fit:
        kept: Booleans = np.ones(len(scores), bool)
        for _ in range(_ROUNDS):
            fit = fit_scores(scores[kept], lengths[kept], self._step)
            usual = kept & (fit.log_evalues(scores, lengths) >= math.log(_SET_ASIDE_BELOW / len(scores)))
            if usual.sum() in (0, kept.sum()):
                break
            kept = usual
        return fit

    def least_scores_of(self, queries: Sequence[Codes], lengths: Integers, cutoff: Cutoff) -> Floats:
        constant, by_score, by_length = np.array([self.fit_of(query).coefficients for query in queries]).T[..., None]
        return np.asarray((cutoff.log_expected - constant - by_length * np.log(lengths)) / by_score)

    def evidence(self, pairs: Pairs, hopeless: Hopeless = 0.0, rough: bool = False) -> EvidenceTable:
        """A fitted score stands for all from half a step below it."""
        queries, _, subjects = pairs.sequences
        lengths, table = subjects.lengths(pairs.subject), table_from(np.zeros(pairs.size), 0.0, "", False)
        for index in np.unique(pairs.query).tolist():
            own, query = pairs.query == index, queries.sequence(index)
            fit, terms = self.fit_of(query), _terms(pairs.scores[own], lengths[own])
            logs = fit.log_evalues(pairs.scores[own] - self._step / 2, lengths[own])
            errors = np.sqrt(np.einsum("pi,ij,pj->p", terms, fit.covariance, terms).clip(0))
            table[own] = table_from(logs, errors, "library", logs < -math.log(100 * fit.samples))
            table["samples"][own] = fit.samples
        return as_chances(table)
