"""How often the sum over alignments Z passes a multiple of its mean G, among the scheme's own letters.

A subject with one alignment planted in it is Z/G times likelier than a plain one. So the chance that Z/G ≥ t is the
mean of G/Z over the planted subjects that reach t. That is simulated at a few fixed lengths, and interpolated.
"""

import math
from itertools import product

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.core.law import GumbelLaw
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.planted_subjects import PlantedSubjects
from gumbelkit.engine.local.sums import Sums
from gumbelkit.evalues.search.nulls.bounds import PlainBounds
from gumbelkit.evalues.search.nulls.evidence import EvidenceTable, table_from

METHOD = "sum"
_QUERIES, _SUBJECTS = 24, 96
_LEVELS = np.arange(-4, 70, 0.25)
"""Values of ln t."""
# The longest simulated sequence has room for an alignment of so many nats. Each shorter one is half the last.
_LONGEST_NATS, _LONGEST, _SHORTEST = 70, 640, 4
# A level that fewer samples than this decide is not simulated. The chance then falls as 1/t, which errs high.
_TRUSTED_COUNT = 15
# Of the level at which a longer pair is matched to the longest simulated one.
_USUAL_CHANCE = 1e-3


class SumTails:
    """Lengths are the query's and the subject's."""

    def __init__(self, letters: Letters, sums: Sums, plain: PlainBounds, law: GumbelLaw, seed: int) -> None:
        self._letters, self._sums, self._plain, self._seed = letters, sums, plain, seed
        self._letters_a_nat = float(law.numbers[2] / law.numbers[0])
        self._strides = np.array([letters.scheme.stride, 1])
        self._longest = float(np.clip(_LONGEST_NATS * self._letters_a_nat, 8 * _SHORTEST, _LONGEST))
        self._known: dict[tuple[int, int], Floats] = {}

    def log_means(self, lengths: Integers) -> Floats:
        """ln G on one strand."""
        oriented = lengths[:, ::-1] if self._letters.scheme.query_is_column else lengths
        rates = np.full((len(lengths), 1), self._plain.rate)
        return self._plain.log_sums(np.ascontiguousarray(oriented, np.int64), rates)[:, 0]

    def chances(self, log_sums: Floats, lengths: Integers, strands: int) -> EvidenceTable:
        """That Z, over all the strands, is at least so large."""
        residues = (lengths / self._strides).clip(1)
        short = residues.clip(max=self._longest)
        # Alignments fit in so many times more places than in the simulated pair.
        span = self._letters_a_nat * np.log(residues.prod(axis=1) / _USUAL_CHANCE)
        span = np.minimum(span, short.min(axis=1) / 2)[:, None]
        log_places = np.log(strands * ((residues - span) / (short - span)).prod(axis=1))
        levels = log_sums - log_places - self.log_means(np.rint(short * self._strides).astype(int))
        # The tail of Z falls as 1/t, so the mean of many such terms grows with the logarithm of their number.
        usual = -math.log(_USUAL_CHANCE) - 3
        shift = np.exp(usual + self._interpolated(np.full(len(levels), usual), short)[0]) * log_places
        levels = _less(levels, shift)
        logs, errors, beyond = self._interpolated(levels, short)
        table = table_from(logs.clip(max=0), errors, METHOD, beyond > 0.5)
        table["samples"] = _QUERIES * _SUBJECTS
        return table

    def _interpolated(self, levels: Floats, residues: Floats) -> Floats:
        """Rows of ln p, its error, and the weight of the points at which the level lies past the samples."""
        halvings = np.log2(self._longest / residues.clip(_SHORTEST))
        below, shares = halvings.astype(int), halvings % 1
        found = np.zeros((3, len(levels)))
        for corner in product((0, 1), repeat=2):
            points, weights = below + corner, np.where(corner, shares, 1 - shares).prod(axis=1)
            for point in {tuple(each) for each in points[weights > 0].tolist()}:
                own = (points == point).all(axis=1)
                values = [np.interp(levels[own], _LEVELS, row) for row in self._at(point)]
                values[0] -= (levels[own] - _LEVELS[-1]).clip(0)
                found[:, own] += weights[own] * values
        return found

    def _at(self, halvings: tuple[int, int]) -> Floats:
        if self._letters.scheme.symmetric:
            halvings = max(halvings), min(halvings)
        if halvings not in self._known:
            lengths = np.rint(self._longest / 2.0 ** np.array(halvings)).astype(int) * self._strides
            random = np.random.default_rng([self._seed, *halvings])
            self._known[halvings] = _tail_of(self._planted_ratios(int(lengths[0]), int(lengths[1]), random))
        return self._known[halvings]

    def _planted_ratios(self, query_length: int, subject_length: int, random: np.random.Generator) -> Floats:
        """ln(Z/G) of each sample."""
        letters, (rate, discount), ratios = self._letters, (self._plain.rate, self._plain.discount), []
        shares = np.zeros((subject_length, len(self._sums.weighing.scores)))
        shares[:, : letters.standard] = letters.subject_frequencies
        planted = PlantedSubjects(self._sums.weighing, shares)
        for _ in range(_QUERIES):
            query = self._random_query(query_length, random)
            subjects = planted.plain(_SUBJECTS, query.dtype, random)
            log_mean = planted.plant(subjects, query, rate, discount, random)
            ratios.append(self._sums.own(query, subjects, np.array(rate), discount)[:, 0] - log_mean)
        return np.concatenate(ratios)

    def _random_query(self, length: int, random: np.random.Generator) -> Codes:
        letters, scheme = self._letters, self._letters.scheme
        if scheme.translation:
            return letters.translate(random.choice(4, length, p=scheme.translation.frequencies).astype(np.uint8))
        frequencies = scheme.column_frequencies if scheme.query_is_column else scheme.row_frequencies
        return random.choice(letters.standard, length, p=frequencies).astype(letters.unmasked.dtype)


def _less(logs: Floats, amounts: Floats) -> Floats:
    """ln(exp(logs) − amounts), or the lowest level if nothing is left."""
    shares = amounts * np.exp(-logs.clip(_LEVELS[0]))
    return np.asarray(np.maximum(logs + np.log1p(-shares.clip(max=1 - 1e-9)), _LEVELS[0]))


def _tail_of(log_ratios: Floats) -> Floats:
    """For each of `_LEVELS`, as `SumTails._interpolated` gives them."""
    excess = log_ratios - _LEVELS[:, None]
    terms = np.where(excess >= 0, np.exp(-excess.clip(0)), 0)
    totals = terms.sum(axis=1)
    counts = totals**2 / (terms**2).sum(axis=1).clip(1e-300)
    too_few = np.flatnonzero((counts < _TRUSTED_COUNT) & (_LEVELS > 0))
    last = too_few[0] - 1 if len(too_few) else len(_LEVELS) - 1
    used = np.minimum(np.arange(len(_LEVELS)), last)
    logs = np.log(totals[used].clip(1e-300) / len(log_ratios)) - _LEVELS
    return np.array([logs, 1 / np.sqrt(counts[used].clip(1)), np.arange(len(_LEVELS)) > last])
