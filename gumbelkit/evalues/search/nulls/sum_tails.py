"""How often the sum over alignments Z passes a multiple of its mean G, among the scheme's own letters.

A subject with one alignment planted in it is Z/G times likelier than a plain one. So the chance that Z/G ≥ t is the
mean of G/Z over the planted subjects that reach t. That is simulated at a few fixed lengths, and interpolated.
"""

import math
from itertools import product

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.engine.local.planting import Paths, Planter
from gumbelkit.engine.local.query import ScoreTable
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.engine.local.starts import keep_from_starts
from gumbelkit.engine.local.sums import Sums
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.nulls.bounds import PlainBounds
from gumbelkit.evalues.significance.evidence import EvidenceTable, table_from
from gumbelkit.evalues.simulation.tail import reaching

_SAMPLES = 2304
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

    def __init__(self, ground: Ground, table: ScoreTable, sums: Sums, plain: PlainBounds) -> None:
        letters, law, seed = ground.aligner.letters, ground.random.law, ground.options.seed
        assert law
        self._table, self._scorer = table, ground.aligner.scorer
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
        table = table_from(logs.clip(max=0), errors, "sum", beyond > 0.5)
        table["samples"] = _SAMPLES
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
            self._known[halvings] = self._planted_tail(int(lengths[0]), int(lengths[1]), random)
        return self._known[halvings]

    def _planted_tail(self, query_length: int, subject_length: int, random: np.random.Generator) -> Floats:
        """For each of `_LEVELS`, as `_interpolated` gives them."""
        letters, rate, discount = self._letters, self._plain.rate, self._plain.discount
        query = letters.random_query(query_length)._replace(table=self._table)
        pairs = RandomPairs(query, letters.background(subject_length), self._scorer)
        queries, subjects = pairs.draw(random.integers(2**63, dtype=np.uint64), 0, _SAMPLES)
        planter = Planter(query, 0, pairs.subject, rate, discount)
        planter.plant(paths := Paths.over(queries, subjects, pairs.positions), random)
        factors = keep_from_starts(paths, np.ones(paths.chances.shape), queries, subjects, random)
        ratios = self._sums.own(query.rows(queries), subjects, np.array(rate), discount)[:, 0] - planter.log_mean
        logs, counts = reaching(_LEVELS, ratios, np.log(factors) - ratios)
        too_few = np.flatnonzero((counts < _TRUSTED_COUNT) & (_LEVELS > 0))
        used = np.arange(len(_LEVELS)).clip(max=too_few[0] - 1 if len(too_few) else len(_LEVELS))
        beyond = _LEVELS - _LEVELS[used]
        return np.array([logs[used] - beyond, 1 / np.sqrt(counts[used].clip(1)), beyond > 0])


def _less(logs: Floats, amounts: Floats) -> Floats:
    """ln(exp(logs) − amounts), or the lowest level if nothing is left."""
    shares = amounts * np.exp(-logs.clip(_LEVELS[0]))
    return np.asarray(np.maximum(logs + np.log1p(-shares.clip(max=1 - 1e-9)), _LEVELS[0]))
