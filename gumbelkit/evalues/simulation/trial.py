"""The trial Q: a mixture of plain pairs, and of pairs with an alignment planted at each setting on each strand.

A sample's weight is P over the whole mixture, so no setting needs to be right.
"""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Floats
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.engine.local.planting import Paths
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.engine.local.starts import keep_from_starts, worths_of
from gumbelkit.evalues.simulation.modes import AnyPlanter, planter_for, sums_for
from gumbelkit.evalues.simulation.settings import Settings

# The planters' tables are kept if all together have no more cells than this, and else are filled for each batch.
_KEPT_CELLS = 2**24
# After a pilot, this share of the samples is still spread evenly.
_EVEN_SHARE = 0.1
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

    def select(self, which: np.ndarray) -> "Samples":
        return Samples(self.queries[which], self.subjects[which], self.log_factors[which])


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

    def draw(self, key: np.uint64, start: int, count: int) -> Samples:
        """The samples depend on all three arguments."""
        random = np.random.default_rng([int(key), start])
        queries, subjects = self.pairs.draw(stream_key(int(key), 1), start, count)
        edges, factors = np.cumsum(random.multinomial(count, self.proportions)), np.ones(count)
        paths, lanes = Paths.over(queries, subjects, self.pairs.positions), self.settings.rates.shape[1]
        for first, last, place in zip(edges[:-1], edges[1:], np.ndindex(self._log_means.shape), strict=True):
            self._planter(place).plant(paths.part(slice(first, last)), random)
        if not self.pairs.is_local:
            return Samples(paths.queries, paths.subjects, np.zeros(count))
        for strand in range(self.pairs.strands):
            own = slice(edges[strand * lanes], edges[(strand + 1) * lanes])
            worths = self._worths(paths.part(own), strand)
            factors[own] = keep_from_starts(paths.part(own), worths, queries[own], subjects[own], random)
        return Samples(queries, subjects, np.log(factors))

    def _worths(self, paths: Paths, strand: int) -> Floats:
        (low, high), rate, scorer = self.settings.wanted, self.settings.rate, self.pairs.scorer
        rows, enough = self.pairs.rows(paths.queries)[strand], (high + _SEEN_NATS / rate) / scorer.unit
        running = scorer.running(rows[:, ::-1].copy(), paths.subjects[:, ::-1].copy(), enough) * (scorer.unit * rate)
        return worths_of(paths, rows, self.pairs.query.table.scores * rate, running, (low * rate, high * rate))

    def thinned(self, samples: Samples, excess: Floats, key: np.uint64, start: int) -> tuple[Samples, Booleans]:
        """Weighing is the slowest step. This says which samples to weigh, and makes those count for the others.

        `excess` is how far each scores above the level of interest.
        """
        lightness = excess * self.settings.rate - samples.log_factors
        nats = _THINNING * (lightness - np.quantile(lightness, _WHOLE_SHARE)).clip(0) if len(lightness) else lightness
        kept = np.random.default_rng([int(key), start, 1]).exponential(size=len(nats)) >= nats
        return samples._replace(log_factors=samples.log_factors + nats), kept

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
        """Takes the proportions that would give these samples, drawn evenly, the least variance."""
        log_ratios, proportions = self.log_ratios(pilot), self.proportions
        log_even = np.logaddexp.reduce(log_ratios, axis=1)
        ratios, log_squares = np.exp(log_ratios - log_even[:, None]), pilot.log_factors - 2 * log_even
        squares = np.exp(log_squares - log_squares.max())
        for _ in range(30):
            gains = proportions * np.sqrt((squares / (ratios @ proportions) ** 2) @ ratios)
            proportions = np.maximum(gains / gains.sum(), 1e-9)
        self.proportions = (1 - _EVEN_SHARE) * proportions / proportions.sum() + _EVEN_SHARE / len(proportions)
