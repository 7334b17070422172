"""The statistic `sum`: a pair's sum Z over all its local alignments, set against the mean G of Z under each null."""

import math

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.core.law import GumbelLaw
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.positions import POSITION_NULLS, Positions
from gumbelkit.engine.local.scorer import Scorer
from gumbelkit.engine.local.sums import Sums
from gumbelkit.evalues.search.nulls.bounds import PlainBounds
from gumbelkit.evalues.search.nulls.evidence import EvidenceTable
from gumbelkit.evalues.search.nulls.first_moment import with_shares
from gumbelkit.evalues.search.nulls.sum_tails import SumTails
from gumbelkit.evalues.search.pairs import Pairs

# Remote homologues are less alike than chance alignments at their best, so letter scores count this share of λ.
_TEMPER = 0.9
# A mean that rests on far greater sums than the one in hand says little of it, and a lower rate then bounds the chance
# better. These shares of λ are tried, for a sum that is so many nats greater.
_RATES, _SPARE_NATS = np.linspace(1, 0.5, LANES // len(POSITION_NULLS)), 6.0
# The parts of the standard error of ln p, beside the simulation's: one for any pair, and a share of ln(1 + the bias).
_ERROR, _ERROR_BY_BIAS = 0.2, 0.5


class Summed:
    def __init__(self, letters: Letters, scorer: Scorer, law: GumbelLaw, seed: int) -> None:
        ungapped, rate = letters.scheme.ungapped, float(law.numbers[0])
        # The offset keeps the mean factor of a letter pair as it was, so that the sum still does not grow with length.
        means = [float(ungapped.probabilities @ np.exp(share * rate * ungapped.scores)) for share in (1, _TEMPER)]
        scores = _TEMPER * letters.scores + math.log(means[0] / means[1]) / rate
        self._of_any_letters = Sums(letters, scorer.cancel, scores, len(scores))
        self._of_standard_letters = Sums(letters, scorer.cancel, scores)
        self._plain = PlainBounds(letters, rate, self._of_standard_letters.greatest_rate)
        self._positions, self._scorer = Positions(letters), scorer
        self._tails = SumTails(letters, self._of_standard_letters, self._plain, law, seed)

    def log_sums(self, pairs: Pairs) -> Floats:
        """ln Z, over all the strands."""
        (_, strands, subjects), count = pairs.sequences, pairs.sequences.strand_count
        rate, logs = np.array(self._plain.rate), np.empty((pairs.size, count))
        for place, (query, subject) in enumerate(zip(pairs.query.tolist(), pairs.subject.tolist(), strict=True)):
            for strand in range(count):
                letters = strands.sequence(query * count + strand), subjects.sequence(subject)[None]
                logs[place, strand] = self._of_any_letters.own(*letters, rate, self._plain.discount)[0, 0]
            self._scorer.heed_cancel()
        return np.asarray(np.logaddexp.reduce(logs, axis=1))

    def by_scheme(self, pairs: Pairs, log_sums: Floats) -> EvidenceTable:
        return self._chances(pairs, log_sums, np.zeros(pairs.size))

    def by_positions(self, pairs: Pairs, log_sums: Floats) -> dict[str, EvidenceTable]:
        """Z counts for less by as much as its mean is greater than among the scheme's own letters."""
        shares_of_rate = np.tile(_RATES, len(POSITION_NULLS))

        def log_bounds(part: Pairs, places: Integers, shares: Floats, spans: Integers) -> Floats:
            rates, discount = shares_of_rate * self._plain.rate, self._plain.discount
            logs = self._of_standard_letters.mean(part.sequences.strands, shares, spans, rates, discount)
            self._scorer.heed_cancel()
            nats = log_sums[places].repeat(part.sequences.strand_count).clip(0) + _SPARE_NATS
            bounds = logs + np.outer(nats, 1 - shares_of_rate)
            return np.asarray(bounds.reshape(len(spans), len(POSITION_NULLS), -1).min(axis=2))

        biases = with_shares(self._positions, pairs, log_bounds) - self._tails.log_means(_lengths(pairs))[:, None]
        return {name: self._chances(pairs, log_sums, bias) for name, bias in zip(POSITION_NULLS, biases.T, strict=True)}

    def _chances(self, pairs: Pairs, log_sums: Floats, biases: Floats) -> EvidenceTable:
        table = self._tails.chances(log_sums - biases, _lengths(pairs), pairs.sequences.strand_count)
        errors = np.sqrt(table["log_error"] ** 2 + _ERROR**2 + (_ERROR_BY_BIAS * np.log1p(np.abs(biases))) ** 2)
        # A chance near 1 can hardly be wrong.
        table["log_error"] = errors * -np.expm1(table["log_value"])
        return table


def _lengths(pairs: Pairs) -> Integers:
    return np.column_stack(
        [pairs.sequences.queries.lengths(pairs.query), pairs.sequences.subjects.lengths(pairs.subject)]
    )
