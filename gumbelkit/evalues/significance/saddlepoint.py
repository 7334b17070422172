"""By how much the formula overstates E when the sequences are short for the score, to within a factor of about 2.

The formula takes the length of a high-scoring alignment to be Gaussian. Its true law has a far thinner short tail,
which ends at the score over the best letter pair's. Here that law is the saddlepoint approximation to a random walk's
first passage. The walk's steps are letter pairs, and gaps enter to first order, with the weight that reproduces λ.
The walk leaves out an alignment's loose ends, so it is tied to the formula at lengths where that holds.
"""

import math

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.law import GumbelLaw
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.evalues.significance import formula

_CHUNK = 2**12
ANCHOR_ROOM = 1.0
"""The walk is tied to the formula at this `Evaluation.room`: with less, the formula errs, and with more, the walk's own
error has further to grow. `benchmarks/constants.py` refits it."""
# Lengths are summed at these shares of the way from the longest that fits to the shortest that can reach the score.
_EDGES = np.linspace(0, 1, 33) ** 2

# The walk is tabled at these multiples of λ: from where it hardly rises, to where it takes only the best pair.
_RATES = np.geomspace(0.5, 40, 160)


def _log_sums(logs: Floats, weights: Floats) -> Floats:
    from scipy.special import logsumexp

    return np.asarray(logsumexp(logs, axis=1, b=weights))


class Saddlepoint:
    def __init__(self, scheme: Scheme, law: GumbelLaw) -> None:
        ungapped, rate = scheme.ungapped, float(law.numbers[0])
        self._scheme, self._law, self._best = scheme, law, float(ungapped.scores.max())
        rates = rate * _RATES

        def pairs(rate: Floats) -> Floats:
            return _log_sums(np.outer(rate, ungapped.scores), ungapped.probabilities)

        share = max(-pairs(np.array([rate]))[0], 0) / max(scheme.gap_weight(rate), 1e-300)
        growth = pairs(rates) + share * np.array([scheme.gap_weight(rate) for rate in rates.tolist()])
        pace = np.gradient(growth, rates)
        spread = np.gradient(pace, rates)
        kept = (pace > 0) & (spread > 1e-6 * self._best**2) & (np.arange(len(rates)) >= pace.argmin())
        self._pace, self._table = pace[kept], np.array([rates, growth, spread])[:, kept]

    def overstatement(
        self, scores: Floats, rows: Floats, columns: Floats, found: formula.Evaluation, most: int | None = None
    ) -> Floats:
        """ln(the formula's E ÷ the true E) for flat arrays of one size. It is infinite past the greatest score.

        Of more than `most` short pairs, so many are evaluated, evenly by their room, and each stands for the next few.
        """
        out = np.where(scores > self._scheme.greatest_score(rows, columns) * (1 + 1e-9), np.inf, 0.0)
        short = np.flatnonzero((found.room < ANCHOR_ROOM) & (out == 0) & (scores > 0))
        step = math.ceil(len(short) / most) if most and len(short) > most else 1
        short = short[np.argsort(found.room[short])] if step > 1 else short
        chosen = short[::step]
        for at in (chosen[first : first + _CHUNK] for first in range(0, len(chosen), _CHUNK)):
            given = scores[at], rows[at], columns[at]
            roomy = np.maximum(given[1:], formula.lengths_with_room(self._law.numbers, given[0], ANCHOR_ROOM))
            offset = formula.evaluate(self._law, given[0], *roomy).log_evalue - self._log_evalue(given[0], *roomy)
            out[at] = (found.log_evalue[at] - self._log_evalue(*given) - offset).clip(0)
        out[short] = out[chosen].repeat(step)[: len(short)]
        return out

    def _log_evalue(self, score: Floats, rows: Floats, columns: Floats) -> Floats:
        """Up to a constant."""
        score, rows, columns = score[:, None], rows[:, None], columns[:, None] / self._scheme.stride
        longest = np.minimum(rows, columns) + 0.5
        edges = longest - (longest - score / self._best).clip(0.5) * _EDGES
        length, width = ((edges[:, 1:] + edges[:, :-1]) / 2).clip(1e-3), edges[:, :-1] - edges[:, 1:]
        rate, growth, spread = (np.interp(score / length, self._pace, column) for column in self._table)
        spread = np.maximum(length * spread, self._best**2 / (2 * math.pi))
        density = np.log(score / length / np.sqrt(2 * math.pi * spread)) + length * growth - rate * score
        places = (rows + 1 - length) * (columns + 1 - length)
        return _log_sums(density, width * places)
