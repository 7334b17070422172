"""The settings of a trial: rates and discounts whose planted alignments reach the scores that are wanted."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.engine.local.planting import Paths
from gumbelkit.engine.local.query import Query, RandomQuery
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.engine.local.sums import MOST_NATS
from gumbelkit.evalues.simulation.modes import planter_for

# How often a gap counts. Which is best depends on how many ways there are to place one, so four are mixed.
_DISCOUNTS, _STOPPED_DISCOUNTS = (0.1, 0.2, 0.04, 0.5), (0.13, 0.21, 0.36, 0.6)
# For one local score, the alignments' mean scores lie so many standard deviations from it. Random letters add to a
# planted alignment, and a stopped one is drawn on until it has the score, so most lie below.
_OFFSETS, _STOPPED_OFFSETS = (-1.5, -0.9, -0.4, 0.1), (-1.5, -0.9, -0.3, 0.3)
# Three values of ln G that bend by less than this many nats locate a mean score to within a standard deviation.
_BEND = 2.0
_MOST_STEPS, _MOST_SHARPNESS = 40, 16
# Outside local mode, so many pairs show the score at a rate. Rates are tried until those scores lie within so many
# standard deviations of each other. The offsets are then from the pairs' own scores.
_TRIED_PAIRS, _SPREADS, _STRIDE = 32, 4.0, 1.7
# In the trial, a letter of a gap costs at most so many times the greatest size of a pair's score.
_DEAREST_GAP = 3.0
_ANCHORED_OFFSETS = (-0.7, -0.3, 0.1, 0.5)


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


class _Reached:
    """The score that planted pairs have, against the rate, from a few of them.

    Outside local mode it lies above the planted alignment's own by an amount that grows with the length.
    """

    def __init__(self, scores: Callable[[float], Floats], greatest_rate: float, step: float, first: float) -> None:
        self._scores, self._greatest, self._step = scores, greatest_rate, step
        self._known: dict[float, tuple[float, float]] = {}
        self._try(first)

    def _try(self, rate: float) -> None:
        scores = self._scores(rate)
        self._known[rate] = float(scores.mean()), max(float(scores.std()), self._step / 2)

    def solve(self, score: float) -> tuple[float, float]:
        """As `_Curve.solve`."""
        for _ in range(_MOST_STEPS):
            rates = np.array(sorted(self._known))
            means, spreads = np.array([self._known[rate] for rate in rates]).T
            means = np.maximum.accumulate(means)
            at = int(np.searchsorted(means, score))
            if at == len(rates):
                if rates[-1] == self._greatest:
                    return (self._greatest, spreads[-1]) if means[-1] + spreads[-1] >= score else (0.0, 0.0)
                self._try(min(_STRIDE * rates[-1], self._greatest))
            elif at == 0 and rates[0] > self._greatest / 200:
                self._try(rates[0] / _STRIDE)
            elif at and means[at] - means[at - 1] > _SPREADS * spreads[at] and rates[at] > 1.01 * rates[at - 1]:
                self._try(math.sqrt(rates[at] * rates[at - 1]))
            else:
                break
        return float(np.exp(np.interp(score, means, np.log(rates)))), float(np.interp(score, means, spreads))


def _sharpened(pairs: RandomPairs, sharpness: int) -> Query | RandomQuery:
    """All that an alignment loses against a perfect one counts so many times. That does the work of a higher rate."""
    table = pairs.query.table.scaled(sharpness)
    scores = table.scores - (sharpness - 1) * pairs.best_of_rows[:, None]
    table = replace(table, scores=np.minimum(scores, pairs.best_of_rows[:, None]))
    if table.end_costs is not None:
        # A gap may be needed however dear it is, so its factor must stay within single precision.
        dearest = _DEAREST_GAP * np.abs(pairs.query.table.scores).max()
        gaps, ends = (
            np.where(np.isinf(each), each, np.minimum(each, dearest)) for each in (table.gap_costs, table.end_costs)
        )
        table = replace(table, gap_costs=gaps, end_costs=ends)
    return pairs.query._replace(table=table)


def _settings(pairs: RandomPairs, scores: Floats, offsets: Floats, few_discounts: tuple[float, ...]) -> Settings:
    """Each lane has its score, an offset from that, and the next of the discounts."""
    size = pairs.best_of_rows.max() if pairs.is_local else np.abs(pairs.query.table.scores).max()
    greatest_rate = MOST_NATS / float(size)
    discounts, rates, sharpness = np.resize(few_discounts, LANES), np.zeros((pairs.strands, LANES)), 1

    plain = pairs.draw(np.uint64(0), 0, 0 if pairs.is_local else _TRIED_PAIRS)

    def log_mean(query: Query | RandomQuery, strand: int, discount: float, rate: float) -> float:
        pairs.scorer.heed_cancel()
        return planter_for(pairs, query, strand, rate, discount).log_mean

    def reached(query: Query | RandomQuery, strand: int, discount: float, rate: float) -> Floats:
        paths = Paths.over(*plain, pairs.positions)
        planter_for(pairs, query, strand, rate, discount).plant(paths, np.random.default_rng(0))
        return pairs.scores(paths.queries, paths.subjects)

    def curve_for(*setting: Any) -> _Curve | _Reached:
        if pairs.is_local:
            return _Curve(partial(log_mean, *setting), greatest_rate)
        return _Reached(partial(reached, *setting), greatest_rate, pairs.step, float(rates.max()) or greatest_rate / 6)

    while True:
        query = _sharpened(pairs, sharpness)
        losses = np.maximum(pairs.greatest_score - scores, pairs.step) * (sharpness if pairs.is_local else 1)
        for strand in range(pairs.strands):
            curves: dict[float, _Curve | _Reached] = {}
            for lane, score in enumerate(pairs.greatest_score - losses):
                curve = curves[discounts[lane]] = curves.get(discounts[lane]) or curve_for(
                    query, strand, discounts[lane]
                )
                rate, spread = curve.solve(score)
                shift = offsets[lane] * spread
                aim = score * math.exp(shift / score) if pairs.is_local else score + shift
                rates[strand, lane] = rate and curve.solve(aim)[0]
        if rates.any(axis=0).mean() > 0.5 or sharpness == _MOST_SHARPNESS:
            rates[rates == 0] = greatest_rate
            each = np.tile(discounts, (pairs.strands, 1)).astype(np.float32)
            return Settings(query, rates.astype(np.float32), each, (float(scores.min()), float(scores.max())))
        sharpness *= 2


def settings_near(pairs: RandomPairs, score: float, is_stopped: bool) -> Settings:
    offsets = _STOPPED_OFFSETS if is_stopped else _OFFSETS if pairs.is_local else _ANCHORED_OFFSETS
    discounts = _STOPPED_DISCOUNTS if is_stopped else _DISCOUNTS
    return _settings(pairs, np.full(LANES, score), np.repeat(offsets, LANES // len(offsets)), discounts)


def settings_between(pairs: RandomPairs, low: float, high: float) -> Settings:
    """For a whole tail. The spread of a planted score grows as its root, and so do the steps between the settings."""
    high = min(high, pairs.greatest_score)
    low = min(low, high)
    origin = 0.0 if pairs.is_local else low - (high - low) / 3
    scores = origin + np.linspace(math.sqrt(low - origin), math.sqrt(high - origin), LANES) ** 2
    return _settings(pairs, scores, np.zeros(LANES), _DISCOUNTS)
