"""The statistic `sum`: a pair's sum Z over all its local alignments, set against the mean G of Z under each null."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.engine.local.positions import Positions
from gumbelkit.engine.local.sums import Sums
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.nulls.bounds import PlainBounds
from gumbelkit.evalues.search.nulls.first_moment import ERROR, ERROR_BY_BIAS, with_shares
from gumbelkit.evalues.search.nulls.local import LocalAndRepeats
from gumbelkit.evalues.search.nulls.null import Cutoff, Hopeless, Null, greatest_of, mixed
from gumbelkit.evalues.search.nulls.scheme import SchemeNull
from gumbelkit.evalues.search.nulls.sum_tails import SumTails
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.evalues.significance.evidence import EvidenceTable, mixture

# `benchmarks/constants.py` refits these two.
TEMPER = 0.9
"""Remote homologues are less alike than chance alignments at their best, so letter scores count this share of λ."""
SPARE_NATS = 6.0
"""A mean that rests on far greater sums than the one in hand says little of it, and a lower rate then bounds the chance
better. The shares `_RATES` of λ are tried, for a sum that is so many nats greater."""
_RATES = np.linspace(1, 0.5, LANES // 2)
# The best score of a pair whose sum is significant may be far less so. Its E may be so many times the cut-off, or so
# many times the root of that. `benchmarks/sum_screen.py` measures the loss.
_SCREEN_FACTOR, _SCREEN_ROOT_FACTOR = 3.0, 30.0


class Summed(Null):
    """A sum is so sensitive to bias that the scheme's letters are not mixed with the others, but are their floor."""

    descriptions: ClassVar[Mapping[str, str]] = {**SchemeNull.descriptions, **LocalAndRepeats.descriptions}
    statistic = "sum"

    def __init__(self, ground: Ground, chosen: Sequence[str], subjects: Sequence[Codes]) -> None:
        super().__init__(ground, chosen, subjects)
        assert ground.result
        letters, self._scorer, rate = ground.aligner.letters, ground.aligner.scorer, ground.result.lambda_.value
        ungapped, self.warnings = letters.scheme.ungapped, ground.warnings_of_law
        # The offset keeps the mean factor of a letter pair as it was, so that the sum still does not grow with length.
        means = [float(ungapped.probabilities @ np.exp(share * rate * ungapped.scores)) for share in (1, TEMPER)]
        table = replace(letters.table, scores=TEMPER * letters.table.scores + math.log(means[0] / means[1]) / rate)
        self._of_any_letters = Sums(table, len(table.scores), self._scorer.cancel)
        self._of_standard_letters = Sums(table, letters.standard, self._scorer.cancel)
        self._plain = PlainBounds(letters, rate, self._of_standard_letters.greatest_rate)
        self._positions, self._tails = (
            Positions(letters),
            SumTails(ground, table, self._of_standard_letters, self._plain),
        )

    def evidence(self, pairs: Pairs, hopeless: Hopeless = 0.0, rough: bool = False) -> EvidenceTable:
        log_sums, has_floor = self.log_sums(pairs), "scheme" in self.names
        found = self._chances(pairs, log_sums, np.zeros(pairs.size))
        halves = [half for half, name in enumerate(LocalAndRepeats.descriptions) if name in self.names]
        due = np.flatnonzero(found["log_value"] <= (hopeless if has_floor else 0))
        if halves and len(due):
            own, biases = pairs.select(due), self._biases(pairs.select(due), log_sums[due])
            others = mixture(
                [self._chances(own, log_sums[due], biases[:, half]) for half in halves], [1] * len(halves), True
            )
            found[due] = np.where(has_floor & (found["log_value"][due] >= others["log_value"]), found[due], others)
        return found

    def least_scores(self, rows: Floats, columns: Floats, cutoff: Cutoff) -> Floats:
        most = max(_SCREEN_FACTOR * cutoff.most, _SCREEN_ROOT_FACTOR * math.sqrt(cutoff.most / cutoff.subjects))
        wider = cutoff._replace(most=most if "scheme" in self.names else 1)
        return SchemeNull(self.ground, self.names, ()).least_scores(rows, columns, wider)

    def __str__(self) -> str:
        floor, others = (
            [kind.descriptions[name] for name in self.names if name in kind.descriptions]
            for kind in (SchemeNull, LocalAndRepeats)
        )
        return greatest_of([*floor, mixed(others)])

    def log_sums(self, pairs: Pairs) -> Floats:
        """ln Z, over all the strands."""
        (_, strands, subjects), count = pairs.sequences, pairs.sequences.strand_count
        rate, logs = np.array(self._plain.rate), np.empty((pairs.size, count))
        for place, (query, subject) in enumerate(zip(pairs.query.tolist(), pairs.subject.tolist(), strict=True)):
            for strand in range(count):
                letters = strands.sequence(query * count + strand)[None], subjects.sequence(subject)[None]
                logs[place, strand] = self._of_any_letters.own(*letters, rate, self._plain.discount)[0, 0]
            self._scorer.heed_cancel()
        return np.asarray(np.logaddexp.reduce(logs, axis=1))

    def _biases(self, pairs: Pairs, log_sums: Floats) -> Floats:
        """Z counts for less by as much as its mean is greater than among the scheme's own letters."""
        shares_of_rate = np.tile(_RATES, 2)

        def log_bounds(part: Pairs, places: Integers, shares: Floats, spans: Integers) -> Floats:
            rates, discount = shares_of_rate * self._plain.rate, self._plain.discount
            logs = self._of_standard_letters.mean(part.sequences.strands, shares, spans, rates, discount)
            self._scorer.heed_cancel()
            nats = log_sums[places].repeat(part.sequences.strand_count).clip(0) + SPARE_NATS
            bounds = logs + np.outer(nats, 1 - shares_of_rate)
            return np.asarray(bounds.reshape(len(spans), 2, -1).min(axis=2))

        logs = with_shares(self.ground, self._positions.shares, pairs, log_bounds)
        return logs - self._tails.log_means(_lengths(pairs))[:, None]

    def _chances(self, pairs: Pairs, log_sums: Floats, biases: Floats) -> EvidenceTable:
        table = self._tails.chances(log_sums - biases, _lengths(pairs), pairs.sequences.strand_count)
        errors = np.sqrt(table["log_error"] ** 2 + ERROR**2 + (ERROR_BY_BIAS * np.log1p(np.abs(biases))) ** 2)
        # A chance near 1 can hardly be wrong.
        table["log_error"] = errors * -np.expm1(table["log_value"])
        return table


def _lengths(pairs: Pairs) -> Integers:
    return np.column_stack(
        [pairs.sequences.queries.lengths(pairs.query), pairs.sequences.subjects.lengths(pairs.subject)]
    )
