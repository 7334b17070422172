"""Nulls in which the query keeps its letters, and each position of the subject has its own distribution.

E is that of the scheme's letters, times the ratio of the saddlepoint values under the two nulls. `docs/p-values.md`
derives it.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Floats, Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.engine.local.packed import Packed, packed, runs, selected
from gumbelkit.engine.local.repeats import width_for
from gumbelkit.engine.local.sums import Sums
from gumbelkit.errors import NoGumbelLawError
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.nulls.bounds import PlainBounds
from gumbelkit.evalues.search.nulls.independent import IndependentLetters
from gumbelkit.evalues.search.nulls.kept_sums import KeptSums, shared_rates
from gumbelkit.evalues.search.nulls.null import Hopeless
from gumbelkit.evalues.search.pairs import Pairs, is_wide
from gumbelkit.evalues.significance.chernoff import least_bounds
from gumbelkit.evalues.significance.evidence import (
    LEAST_CHECKED,
    EvidenceTable,
    log_chance,
    log_expected,
    log_mean,
    table_from,
)

# `benchmarks/first_moment.py` refits the next four constants against the simulator.
CLUMPING = 0.35
"""High scores come in larger clumps where letters are biased, so the ratio of the saddlepoints overstates that of the
E-values: by this many times ln(1 + the ratio in nats). With no law, bias moves the whole tail, and it does not."""
ERROR, PEPTIDE_ERROR, ERROR_BY_BIAS = 0.2, 0.3, 0.45
"""The parts of the standard error of ln E, beside that for the scheme's letters: one for any pair, one for a peptide or
a scheme with no law, and a share of ln(1 + the bias in nats)."""
LAWLESS_RATE = 0.6
"""With no law, this share of the ungapped λ stands in for the gapped one. `benchmarks/constants.py` refits it."""
# The search for a pair's rate starts between two multiples of that for the scheme's letters. It may leave them.
# In DNA the rates vary less, and the sum turns sharply upwards near λ, so wide steps would need a second pass. DNA
# takes the next range at each of these lengths of its shorter sequence.
_FIRST_RATES, _DNA_LENGTHS = np.array([(0.65, 1.3), (0.85, 1.2), (0.8, 1.1)]), (100, 450)
# A sum is given up once part of the subject seems to make the pair hopeless. It is done in full after all unless that
# part's own ln E is hopeless by this margin, since the saddlepoint may fall a little as a sum grows.
_SURE_MARGIN = 0.2
# The distributions of so many subject letters are held at once.
_LETTERS_AT_ONCE = 2**16


class FirstMoment(IndependentLetters):
    """One pass serves two distributions, each in half of the lanes. They belong to the first two names."""

    def __init__(self, ground: Ground, chosen: Sequence[str], subjects: Sequence[Codes]) -> None:
        super().__init__(ground, chosen, subjects)
        letters, self._halves = ground.aligner.letters, [list(self.descriptions).index(name) for name in self.names]
        self._sums = Sums(letters.table, letters.standard, ground.aligner.scorer.cancel)
        self._kept = KeptSums()
        self._plain: PlainBounds | None = None
        try:
            rate = ground.result.lambda_.value if ground.result else LAWLESS_RATE * ground.scheme.ungapped.lambda_
        except NoGumbelLawError:
            return
        self._plain = PlainBounds(letters, rate, self._sums.greatest_rate)

    @abstractmethod
    def distributions(self, subjects: Packed, room: Floats | None = None) -> Floats:
        """As `Positions.shares`."""

    def shares(self, subject: Codes, name: str) -> Floats:
        both = self.distributions(packed([subject]))
        return both[list(self.descriptions).index(name), :, : self.ground.aligner.letters.standard]

    def in_doubt(self, pairs: Pairs, calculated: EvidenceTable) -> Booleans:
        """If even ungapped scores grow with length, there is nothing to calculate from."""
        return super().in_doubt(pairs, calculated) | ((self._plain is None) & ~calculated["extrapolated"])

    def calculated(self, pairs: Pairs, hopeless: Hopeless, rough: bool) -> list[EvidenceTable]:
        ground, bounds = self.ground, self._plain
        by_scheme = ground.expected(pairs.scores, pairs.rows, pairs.columns, rough=rough)
        if bounds is None:
            return [by_scheme.copy() for _ in self.names]
        reachable = np.minimum(pairs.scores, ground.scheme.greatest_score(pairs.rows, pairs.columns))
        plain = bounds.at(reachable, pairs.rows, pairs.columns)
        is_coarse = ground.random.has_peptide(pairs.rows, pairs.columns) | (ground.result is None)
        errors, clumping = np.hypot(ERROR, PEPTIDE_ERROR * is_coarse), CLUMPING if ground.result else 0.0
        dna_lengths = np.minimum(pairs.rows, pairs.columns) * (ground.aligner.letters.standard == 4)
        low, high = _FIRST_RATES[np.digitize(dna_lengths, _DNA_LENGTHS)].T
        usual = shared_rates(pairs, plain.rates, bounds.rate)
        starts = np.column_stack([low * np.minimum(usual, bounds.rate), high * usual])
        enough = plain.logs + _hopeless_ratios(pairs, hopeless, by_scheme, clumping)
        given_up = np.zeros(pairs.size, bool)

        def by_name(places: Integers, log_saddlepoints: Floats) -> list[EvidenceTable]:
            log_ratios = log_saddlepoints - plain.log_saddlepoints[places, None]
            return [
                _with_error(by_scheme[places], log_ratios[:, half], errors[places], clumping) for half in self._halves
            ]

        def of_strands(part: Pairs, places: Integers, shares: Floats, spans: Integers) -> Floats:
            """The second strand is spared if the first alone makes a pair hopeless."""
            count, due = part.sequences.strand_count, np.arange(part.size)
            logs = np.full((part.size, count, 2), -np.inf)
            for strand in range(count):
                if strand:
                    so_far = [log_chance(each["log_value"]) for each in by_name(places, logs[:, 0] - math.log(count))]
                    due = np.flatnonzero(log_mean(so_far) <= np.broadcast_to(hopeless, pairs.size)[places])
                logs[due, strand], is_partial = self._log_saddlepoints(
                    part.select(due), shares, spans[strand::count][due], starts[places[due]], enough[places[due]]
                )
                given_up[places[due]] |= is_partial
            return logs

        found = by_name(np.arange(pairs.size), with_shares(ground, self.distributions, pairs, of_strands))
        least = log_chance(np.min([each["log_value"] for each in found], axis=0) - _SURE_MARGIN)
        if len(unsure := np.flatnonzero(given_up & (least <= hopeless))):
            for each, whole in zip(found, FirstMoment.calculated(self, pairs.select(unsure), 0.0, rough), strict=True):
                each[unsure] = whole
        return found

    def _log_saddlepoints(
        self, pairs: Pairs, shares: Floats, spans: Integers, starts: Floats, enough: Floats
    ) -> tuple[Floats, Booleans]:
        """Of one strand of each pair; and whether it may be of only a part of the subject, whose bound is `enough`.

        A row of `starts` is the lowest and the highest rate to try first.
        """
        bounds, is_partial = self._plain, np.zeros(pairs.size, bool)
        assert bounds

        def log_sums(rows: Integers, rates: Floats) -> Floats:
            lanes = rates.reshape(len(rows), -1)
            most = enough[rows, None] + lanes * pairs.scores[rows, None]

            def calculate(due: Integers) -> Floats:
                own = spans[rows[due]], lanes[due], bounds.discount, most[due]
                logs = self._sums.mean(pairs.sequences.strands, shares, *own)
                is_partial[rows[due]] |= (logs > most[due]).all(axis=1)
                self.ground.aligner.scorer.heed_cancel()
                return logs

            return self._kept.logs(pairs.select(rows), spans[rows, 0], lanes, calculate).reshape(rates.shape)

        lows, highs = np.tile(starts.T[:, :, None], 2)
        return least_bounds(log_sums, pairs.scores, lows, highs, bounds.limits).log_saddlepoints, is_partial


def with_shares(
    ground: Ground,
    distributions: Callable[[Packed, Floats], Floats],
    pairs: Pairs,
    logs_of: Callable[[Pairs, Integers, Floats, Integers], Floats],
) -> Floats:
    """(pair, half): the logarithm of a mean over the strands.

    `logs_of` takes some of the pairs, their places, and `shares` and `spans` as `Sums.mean` does. It gives a row for
    each strand of each.
    """
    found, count = np.empty((pairs.size, 2)), pairs.sequences.strand_count
    order = np.argsort(pairs.subject, kind="stable")
    for run in runs(pairs.sequences.subjects.lengths(pairs.subject[order]), pairs.size, _LETTERS_AT_ONCE):
        places, part = order[run], pairs.select(order[run])
        distinct, which = np.unique(part.subject, return_inverse=True)
        subjects = selected(pairs.sequences.subjects, distinct)
        strands = (part.query[:, None] * count + np.arange(count)).ravel()
        spans = np.column_stack([strands, *(subjects.starts[which + end].repeat(count) for end in (0, 1))])
        with memory.arena(2 * len(subjects.letters) * width_for(ground.aligner.letters.standard)) as room:
            logs = logs_of(part, places, distributions(subjects, room), spans)
        found[places] = log_mean(logs.reshape(part.size, count, -1), axis=1)
    return found


def _hopeless_ratios(pairs: Pairs, hopeless: Hopeless, by_scheme: EvidenceTable, clumping: float) -> Floats:
    """Roughly, the ln of the ratio from which one strand alone makes a pair hopeless: the inverse of `_with_error`.

    A wide pair has none, since its sums are kept for its other scores.
    """
    excess = log_expected(np.broadcast_to(hopeless, pairs.size)) + _SURE_MARGIN - by_scheme["log_value"]
    ratios = excess + clumping * np.log1p(2 * excess.clip(0)) + math.log(pairs.sequences.strand_count)
    return np.where(is_wide(pairs.rows, pairs.columns) | np.greater_equal(hopeless, 0), np.inf, ratios)


def _with_error(by_scheme: EvidenceTable, log_ratios: Floats, least_errors: Floats, clumping: float) -> EvidenceTable:
    bias = np.log1p(np.abs(log_ratios))
    logs = by_scheme["log_value"] + log_ratios - clumping * np.sign(log_ratios) * bias
    errors = np.hypot(least_errors, ERROR_BY_BIAS * bias)
    return table_from(logs, np.hypot(errors, by_scheme["log_error"]), "first moment", logs < LEAST_CHECKED)
