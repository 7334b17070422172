"""The trial Q: a mixture of plain pairs, and of pairs with an alignment planted at each setting on each strand.

A sample's weight is P over the whole mixture, so no setting needs to be right.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.engine.local.planting import Paths
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.engine.local.starts import keep_from_starts, worths_of
from gumbelkit.evalues.simulation.modes import AnyPlanter, planter_for, sums_for
from gumbelkit.evalues.simulation.settings import Settings

# The planters' tables are kept if all together have no more cells than this, and else are filled for each batch.
_KEPT_CELLS = 2**24
# A pilot needs so many samples that count. After it, this share of the samples is still spread evenly.
_FEWEST_TO_TUNE, _EVEN_SHARE = 20, 0.1
# A start is chosen with the scores known up to so many nats above those wanted.
_SEEN_NATS = 10
# A sample's weight falls by about the rate for each unit that it scores too much. The share that should weigh most are
# all weighed. The chance that another is weighed falls as this power of its likely weight.
_WHOLE_SHARE, _THINNING = 0.3, 0.7


class Samples(NamedTuple):
    queries: Codes
    subjects: Codes
    log_factors: Floats
    """What the weights need beside dP/dQ."""
    strands: Integers
    starts: Integers
    """With `strands`, where a stopped trial's alignments start, as (sample, column and row). Others have zeros."""

    def select(self, which: np.ndarray) -> "Samples":
        return Samples(*(each[which] for each in self))


class Trial:
    def __init__(self, pairs: RandomPairs, settings: Settings) -> None:
        self.pairs, self.settings = pairs, settings
        self.proportions = np.full(1 + settings.rates.size, 1 / (1 + settings.rates.size))
        """Of the plain pairs, then of each strand's settings."""
        self._sums, self._kept = sums_for(pairs, settings.query), dict[tuple[int, ...], AnyPlanter]()
        self._log_means = np.zeros(settings.rates.shape)

    def _planter(self, place: tuple[int, ...]) -> AnyPlanter:
        self.pairs.scorer.heed_cancel()
        (query, rates, discounts, _), pairs = self.settings, self.pairs
        planter = self._kept.get(place) or planter_for(
            pairs, query, place[0], float(rates[place]), float(discounts[place])
        )
        if pairs.cells * rates.shape[1] <= _KEPT_CELLS:
            self._kept[place] = planter
        self._log_means[place] = planter.log_mean
        return planter

    def _plain(self, key: np.uint64, start: int, count: int) -> tuple[Codes, Codes, np.random.Generator]:
        """Queries, subjects, and what else is random. All depend on all three arguments."""
        return *self.pairs.draw(stream_key(int(key), 1), start, count), np.random.default_rng([int(key), start])

    def _planted(self, queries: Codes, subjects: Codes, random: np.random.Generator) -> tuple[Paths, list[slice]]:
        """Copies of these plain pairs with alignments written over them, and which are on each strand."""
        edges = np.cumsum(random.multinomial(len(subjects), self.proportions))
        paths, lanes = Paths.over(queries, subjects, self.pairs.positions), self.settings.rates.shape[1]
        for first, last, place in zip(edges[:-1], edges[1:], np.ndindex(self._log_means.shape), strict=True):
            self._planter(place).plant(paths.part(slice(first, last)), random)
        return paths, [slice(first, last) for first, last in pairwise(edges[::lanes])]

    def draw(self, key: np.uint64, start: int, count: int) -> Samples:
        (queries, subjects, random), factors = self._plain(key, start, count), np.ones(count)
        paths, parts = self._planted(queries, subjects, random)
        if self.pairs.is_local:
            for strand, own in enumerate(parts):
                worths = self._worths(paths.part(own), strand)
                factors[own] = keep_from_starts(paths.part(own), worths, queries[own], subjects[own], random)
        else:
            queries, subjects = paths.queries, paths.subjects
        return Samples(queries, subjects, np.log(factors), np.zeros(count, int), np.zeros((count, 2), int))

    def reaching(self, levels: tuple[float, float], key: np.uint64, start: int, count: int) -> Samples:
        """Those of so many samples that count towards the chances of the scores from the first level to the second.

        Weighing is the slowest step. So of those that will weigh little only a few are kept, and count for more.
        """
        samples = self.draw(key, start, count)
        scores = self.pairs.scores(samples.queries, samples.subjects)
        samples, scores = samples.select(scores >= levels[0]), scores[scores >= levels[0]]
        whole_until = max(levels[1], np.quantile(scores, _WHOLE_SHARE) if len(scores) else 0.0)
        nats = _THINNING * self.settings.rate * (scores - whole_until).clip(0)
        kept = np.random.default_rng([int(key), start, 1]).exponential(size=len(nats)) >= nats
        return samples._replace(log_factors=samples.log_factors + nats).select(kept)

    def _worths(self, paths: Paths, strand: int) -> Floats:
        (low, high), rate, scorer = self.settings.wanted, self.settings.rate, self.pairs.scorer
        rows, enough = self.pairs.rows(paths.queries)[strand], (high + _SEEN_NATS / rate) / scorer.unit
        running = scorer.running(rows[:, ::-1].copy(), paths.subjects[:, ::-1].copy(), enough) * (scorer.unit * rate)
        return worths_of(paths, rows, self.pairs.query.table.scores * rate, running, (low * rate, high * rate))

    def log_ratios(self, samples: Samples) -> Floats:
        """ln(Q/P) for each sample and each part of the mixture."""
        strands = zip(self.pairs.rows(samples.queries), self.settings.rates, self.settings.discounts, strict=True)
        log_sums = [self._sums.own(rows, samples.subjects, rates, discounts) for rows, rates, discounts in strands]
        self.pairs.scorer.heed_cancel()
        return np.column_stack([np.zeros(len(samples.subjects)), np.hstack(log_sums) - self._log_means.ravel()])

    def log_weights(self, samples: Samples) -> Floats:
        ratios = self.log_ratios(samples)
        most = ratios.max(axis=1)
        return np.asarray(samples.log_factors - most - np.log(np.exp(ratios - most[:, None]) @ self.proportions))

    def tune(self, pilot: Samples) -> None:
        """Takes the proportions that would give these samples the least variance. Too few of them change nothing."""
        if len(pilot.subjects) < _FEWEST_TO_TUNE:
            return
        log_ratios, proportions = self.log_ratios(pilot), np.ones(len(self.proportions))
        most = log_ratios.max(axis=1)
        ratios = np.exp(log_ratios - most[:, None])
        log_squares = pilot.log_factors - 2 * most - np.log(ratios @ self.proportions)
        squares = np.exp(log_squares - log_squares.max())
        for _ in range(30):
            gains = proportions * np.sqrt((squares / (ratios @ proportions) ** 2) @ ratios)
            proportions = np.maximum(gains / gains.sum(), 1e-9)
        self.proportions = (1 - _EVEN_SHARE) * proportions / proportions.sum() + _EVEN_SHARE / len(proportions)
