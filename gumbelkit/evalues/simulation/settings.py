"""The settings of a trial: rates and discounts whose planted alignments reach the scores that are wanted."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.engine.local.planting import Planter
from gumbelkit.engine.local.query import Query, RandomQuery
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.engine.local.sums import MOST_NATS

DISCOUNTS = (0.1, 0.2, 0.04, 0.5)
"""How often a gap counts. Which is best depends on how many ways there are to place one, so all are mixed."""
# For one score, the alignments' mean scores lie so many standard deviations from it. Random letters add to a planted
# alignment, so most lie below.
_OFFSETS = (-1.5, -0.9, -0.4, 0.1)
# Three values of ln G that bend by less than this many nats locate a mean score to within a standard deviation.
_BEND = 2.0
_MOST_STEPS, _MOST_SHARPNESS = 40, 16


class Settings(NamedTuple):
    query: Query | RandomQuery
    """With the scores that the rates apply to."""
    rates: Floats
    """With `discounts`: (strand, lane)."""
    discounts: Floats
    wanted: tuple[float, float]
    """The least and the greatest of the pairs' scores that are aimed at."""

    @property
    def rate(self) -> float:
        """A usual one."""
        return float(np.median(self.rates))


class _Curve:
    """ln G against the rate. Its slope is the planted alignments' mean score, and its bend their variance."""

    def __init__(self, log_mean: Callable[[float], float], greatest_rate: float) -> None:
        self._log_mean, self._greatest = log_mean, greatest_rate
        self._known = {rate: log_mean(rate) for rate in (greatest_rate / 16, greatest_rate / 8, greatest_rate / 4)}

    def solve(self, score: float) -> tuple[float, float]:
        """The rate with this mean score, and the standard deviation there. Both are 0 if no rate is high enough."""
        for _ in range(_MOST_STEPS):
            rates, logs = np.array(sorted(self._known.items())).T
            steps = np.diff(rates)
            slopes, middles = np.diff(logs) / steps, rates[1:] - steps / 2
            at = int(np.searchsorted(slopes, score))
            if at == len(slopes):
                if steps[-1] < self._greatest / 16 and rates[-1] == self._greatest:
                    return 0.0, 0.0
                rate = middles[-1] if rates[-1] == self._greatest else 2 * rates[-1]
            elif at == 0:
                if rates[0] < self._greatest / 1000:
                    break
                rate = rates[0] / 2
            elif (slopes[at] - slopes[at - 1]) * (steps[at] + steps[at - 1]) > _BEND:
                rate = middles[at - (steps[at - 1] > steps[at])]
            else:
                variance = (slopes[at] - slopes[at - 1]) / (middles[at] - middles[at - 1])
                return float(np.interp(score, slopes, middles)), math.sqrt(variance)
            self._known[float(rate)] = self._log_mean(float(rate))
        return float(rates[at]), 0.0


def _sharpened(pairs: RandomPairs, sharpness: int) -> Query | RandomQuery:
    """All that an alignment loses against a perfect one counts so many times. That does the work of a higher rate."""
    table = pairs.query.table.scaled(sharpness)
    scores = table.scores - (sharpness - 1) * pairs.best_of_rows[:, None]
    return pairs.query._replace(table=replace(table, scores=np.minimum(scores, pairs.best_of_rows[:, None])))


def _settings(pairs: RandomPairs, scores: Floats, offsets: Floats) -> Settings:
    """Each lane has its score, an offset from that, and the next of the discounts."""
    greatest_rate = MOST_NATS / float(pairs.best_of_rows.max())
    discounts, rates, sharpness = np.resize(DISCOUNTS, LANES), np.zeros((pairs.strands, LANES)), 1

    def log_mean(query: Query | RandomQuery, strand: int, discount: float, rate: float) -> float:
        pairs.scorer.heed_cancel()
        return Planter(query, strand, pairs.subject, rate, discount).log_mean

    while True:
        query = _sharpened(pairs, sharpness)
        losses = sharpness * np.maximum(pairs.greatest_score - scores, pairs.step)
        for strand in range(pairs.strands):
            curves = {each: _Curve(partial(log_mean, query, strand, each), greatest_rate) for each in DISCOUNTS}
            for lane, score in enumerate(pairs.greatest_score - losses):
                curve = curves[discounts[lane]]
                rate, spread = curve.solve(score)
                rates[strand, lane] = rate and curve.solve(score * math.exp(offsets[lane] * spread / score))[0]
        if rates.any(axis=0).mean() > 0.5 or sharpness == _MOST_SHARPNESS:
            rates[rates == 0] = greatest_rate
            each = np.tile(discounts, (pairs.strands, 1)).astype(np.float32)
            return Settings(query, rates.astype(np.float32), each, (float(scores.min()), float(scores.max())))
        sharpness *= 2


def settings_near(pairs: RandomPairs, score: float) -> Settings:
    return _settings(pairs, np.full(LANES, score), np.repeat(_OFFSETS, LANES // len(_OFFSETS)))


def settings_between(pairs: RandomPairs, low: float, high: float) -> Settings:
    """For a whole tail. The spread of a planted score grows as its root, and so do the steps between the settings."""
    high = min(high, pairs.greatest_score)
    return _settings(pairs, np.linspace(math.sqrt(min(low, high)), math.sqrt(high), LANES) ** 2, np.zeros(LANES))
