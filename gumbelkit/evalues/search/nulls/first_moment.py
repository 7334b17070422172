"""The nulls `local` and `repeats`, with no sampling. `docs/nulls.md` derives the calculation.

The query keeps its letters, and each position of the subject holds an independent letter from its own distribution.
E is that of the scheme's letters, times the ratio of the saddlepoint values under the two nulls.
"""

import math
from collections.abc import Callable

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import runs, selected
from gumbelkit.engine.local.positions import POSITION_NULLS, Positions
from gumbelkit.engine.local.scorer import Scorer
from gumbelkit.engine.local.sums import Sums
from gumbelkit.evalues.search.nulls.bounds import Bounds, PlainBounds, least_bounds
from gumbelkit.evalues.search.nulls.evidence import EvidenceTable, table_from
from gumbelkit.evalues.search.nulls.peptides import has_peptide
from gumbelkit.evalues.search.pairs import Pairs

METHOD = "first moment"
# High scores come in larger clumps where letters are biased, so the ratio of the saddlepoints overstates that of the
# E-values. Simulation shows an excess of about this many times ln(1 + the ratio in nats).
_CLUMPING = 0.35
# The parts of the standard error of ln E: one for any pair, one for a peptide, a share of ln(1 + the bias in nats) and
# a share of ln E. `benchmarks/first_moment.py` checks them against simulation, down to the p-value after them.
_ERROR, _PEPTIDE_ERROR, _ERROR_BY_BIAS, _ERROR_BY_DEPTH = 0.2, 0.4, 0.35, 0.02
_LEAST_CHECKED = math.log(1e-30)
# The distributions of so many subject letters are held at once.
_LETTERS_AT_ONCE = 2**16


class FirstMoment:
    def __init__(self, letters: Letters, scorer: Scorer, rate: float) -> None:
        self.positions, self.sums = Positions(letters), Sums(letters, scorer.cancel)
        self.plain = PlainBounds(letters, rate, self.sums.greatest_rate)
        self._scheme, self._scorer = letters.scheme, scorer

    def expected(self, pairs: Pairs, by_scheme: EvidenceTable) -> dict[str, EvidenceTable]:
        """The expected number of alignments under each null, given that under the scheme's letters."""
        reachable = np.minimum(pairs.scores, self._scheme.greatest_score(pairs.rows, pairs.columns))
        plain = self.plain.at(reachable, pairs.rows, pairs.columns)

        def log_saddlepoints(part: Pairs, places: Integers, shares: Floats, spans: Integers) -> Floats:
            count = part.sequences.strand_count
            scores, near = part.scores.repeat(count), plain.rates[places].repeat(count)
            return self.bounds(part, shares, spans, scores, near).log_saddlepoints

        log_ratios = with_shares(self.positions, pairs, log_saddlepoints) - plain.log_saddlepoints[:, None]
        errors = np.hypot(_ERROR, np.where(has_peptide(self._scheme, pairs.rows, pairs.columns), _PEPTIDE_ERROR, 0))
        return {
            name: _with_error(by_scheme, ratios, errors)
            for name, ratios in zip(POSITION_NULLS, log_ratios.T, strict=True)
        }

    def bounds(
        self,
        pairs: Pairs,
        shares: Floats,
        spans: Integers,
        scores: Floats,
        near: Floats,
        discounts: Floats | None = None,
    ) -> Bounds:
        """For each row of `spans`, which are as `Sums.mean` takes them, and each half of `shares`."""
        each = np.full(len(spans), self.plain.discount) if discounts is None else discounts

        def log_sums(rows: Integers, rates: Floats) -> Floats:
            lanes = rates.reshape(len(rows), -1)
            logs = self.sums.mean(pairs.sequences.strands, shares, spans[rows], lanes, each[rows, None])
            self._scorer.heed_cancel()
            return logs.reshape(rates.shape)

        near = np.column_stack([near, near])
        return least_bounds(log_sums, scores, 0.65 * np.minimum(near, self.plain.rate), 1.3 * near, self.plain.limits)


def with_shares(
    positions: Positions, pairs: Pairs, logs_of: Callable[[Pairs, Integers, Floats, Integers], Floats]
) -> Floats:
    """(pair, null): the logarithm of a mean over the strands.

    `logs_of` takes some of the pairs, their places, and `shares` and `spans` as `Sums.mean` does. It gives a row for
    each strand of each.
    """
    found, count = np.empty((pairs.size, len(POSITION_NULLS))), pairs.sequences.strand_count
    order = np.argsort(pairs.subject, kind="stable")
    for run in runs(pairs.sequences.subjects.lengths(pairs.subject[order]), pairs.size, _LETTERS_AT_ONCE):
        places, part = order[run], pairs.select(order[run])
        distinct, which = np.unique(part.subject, return_inverse=True)
        subjects = selected(pairs.sequences.subjects, distinct)
        strands = (part.query[:, None] * count + np.arange(count)).ravel()
        spans = np.column_stack([strands, *(subjects.starts[which + end].repeat(count) for end in (0, 1))])
        with memory.arena(len(POSITION_NULLS) * len(subjects.letters) * positions.width) as room:
            logs = logs_of(part, places, positions.shares(subjects, room), spans)
        found[places] = np.logaddexp.reduce(logs.reshape(part.size, count, -1), axis=1) - math.log(count)
    return found


def _with_error(by_scheme: EvidenceTable, log_ratios: Floats, least_errors: Floats) -> EvidenceTable:
    bias = np.log1p(np.abs(log_ratios))
    logs = by_scheme["log_value"] + log_ratios - _CLUMPING * np.sign(log_ratios) * bias
    errors = np.sqrt(least_errors**2 + (_ERROR_BY_BIAS * bias) ** 2 + (_ERROR_BY_DEPTH * logs) ** 2)
    return table_from(logs, np.hypot(errors, by_scheme["log_error"]), METHOD, logs < _LEAST_CHECKED)
