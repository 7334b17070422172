"""The exact p-value of one pair under `local` or `repeats`, by importance sampling.

The trial is a mixture: plain subjects, and subjects with an alignment planted at one of sixteen settings on each
strand. A sample's weight is P over the whole mixture, so no setting needs to be right. A pilot chooses the proportions.
"""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.engine.local.packed import Packed, packed
from gumbelkit.engine.local.planted_subjects import MOST_NATS, PlantedSubjects
from gumbelkit.engine.local.positions import POSITION_NULLS
from gumbelkit.engine.local.scorer import Scorer
from gumbelkit.estimation.built_in.influence import effective_count
from gumbelkit.evalues.search.nulls.evidence import Evidence
from gumbelkit.evalues.search.nulls.first_moment import FirstMoment
from gumbelkit.evalues.search.pairs import Pair, Pairs

REL_ERROR = 0.05
# The settings: multiples of the discount on gaps, and mean scores of the planted alignment. Those lie this many times
# the root of the score, in nats, above it.
_DISCOUNTS, _OFFSETS = (0.1, 0.35, 1.0, 2.0), (-1.6, -0.8, -0.2, 0.4)
_PILOT, _MOST_SAMPLES, _MOST_CELLS, _ROUND_LETTERS = 1024, 2**18, 2e10, 2**24
_EVEN_SHARE = 0.1
# An error that rests on fewer samples than this is mostly luck.
_TRUSTED_COUNT = 5


class _Settings(NamedTuple):
    """Each array is (strand, lane)."""

    rates: Floats
    discounts: Floats


class _Trial:
    def __init__(
        self, moments: FirstMoment, scorer: Scorer, pair: Pair, shares: Floats, settings: _Settings, least: int
    ) -> None:
        self._sums, self._scorer, self._pair, self._settings, self._least = moments.sums, scorer, pair, settings, least
        self._subjects = PlantedSubjects(moments.sums.weighing, shares[:, : len(moments.sums.weighing.scores)])

    def log_ratios(self, proportions: Floats, count: int, random: np.random.Generator) -> Floats:
        """Draws `count` samples. For each that reaches the score, ln(Q/P) under every part of the mixture."""
        strands, (rates, discounts) = self._pair.strands, self._settings
        subjects = self._subjects.plain(count, self._pair.subject.dtype, random)
        parts = np.split(subjects, np.cumsum(random.multinomial(count, proportions))[:-1])
        log_means = np.empty(rates.shape)
        for part, (strand, lane) in zip(parts[1:], np.ndindex(rates.shape), strict=True):
            setting = float(rates[strand, lane]), float(discounts[strand, lane])
            log_means[strand, lane] = self._subjects.plant(part, strands[strand], *setting, random)
            self._scorer.heed_cancel()
        every = Packed(subjects.ravel(), np.arange(count + 1) * subjects.shape[1])
        reached = subjects[self._scorer.scores(packed(strands), every, np.arange(count)).max(axis=0) >= self._least]
        log_sums = [
            self._sums.own(query, reached, *setting) for query, *setting in zip(strands, rates, discounts, strict=True)
        ]
        self._scorer.heed_cancel()
        return np.column_stack([np.zeros(len(reached)), np.hstack(log_sums) - log_means.ravel()])


def exact_chance(
    moments: FirstMoment, scorer: Scorer, pairs: Pairs, null: str, seed: int, rel_error: float = REL_ERROR
) -> Evidence | None:
    """Of the one pair in `pairs`. None if the score is too far out for the samples to settle it."""
    pair, half = pairs.one(0, seed), POSITION_NULLS.index(null)
    shares = moments.positions.shares(packed([pair.subject]))
    settings = _choose_settings(moments, pairs, shares, half)
    if settings is None:
        return None
    trial = _Trial(moments, scorer, pair, shares[half], settings, round(pair.score / scorer.unit))
    random, parts = np.random.default_rng([int(pair.key), half]), 1 + settings.rates.size
    proportions = _tuned(trial.log_ratios(np.full(parts, 1 / parts), _PILOT, random))
    most = int(np.clip(_MOST_CELLS / (math.prod(pair.lengths) * len(pair.strands)), _PILOT, _MOST_SAMPLES))
    log_weights, drawn, goal, error = np.zeros(0), 0, min(2 * _PILOT, most), math.inf
    while drawn < goal:
        count = min(goal - drawn, max(_ROUND_LETTERS // len(pair.subject), _PILOT))
        log_mixed = np.logaddexp.reduce(trial.log_ratios(proportions, count, random) + np.log(proportions), axis=1)
        log_weights, drawn = np.append(log_weights, -log_mixed), drawn + count
        if drawn == goal and (error := _relative_error(log_weights, drawn)) > rel_error:
            goal = min(most, math.ceil(drawn * min(1.2 * (error / rel_error) ** 2, 5)))
    if error == math.inf:
        return None
    log_p = min(float(np.logaddexp.reduce(log_weights)) - math.log(drawn), 0.0)
    return Evidence(log_p, error, "simulation", drawn)


def _choose_settings(moments: FirstMoment, pairs: Pairs, shares: Floats, half: int) -> _Settings | None:
    """None if the sums would overflow."""
    count, score, rate = pairs.sequences.strand_count, float(pairs.scores[0]), moments.plain.rate
    discounts = np.minimum(moments.plain.discount * np.repeat(_DISCOUNTS, len(_OFFSETS)), 1)
    means = np.maximum(score + np.tile(_OFFSETS, len(_DISCOUNTS)) * math.sqrt(score / rate), score / 4)
    discounts, means = np.tile(discounts, count), np.tile(means, count)
    spans = np.array([(pairs.query[0] * count + strand, 0, shares.shape[1]) for strand in range(count)]).repeat(
        LANES, 0
    )
    logs, rates, _ = moments.bounds(pairs, shares, spans, means, np.full(len(means), rate), discounts)
    if (logs[:, half] + rates[:, half] * means).max() > MOST_NATS:
        return None
    single = (values.astype(np.float32).reshape(count, LANES) for values in (rates[:, half], discounts))
    return _Settings(*single)


def _tuned(log_ratios: Floats) -> Floats:
    """The proportions that give the pilot's samples the least variance, with a share left even."""
    parts = log_ratios.shape[1]
    proportions = np.full(parts, 1 / parts)
    if len(log_ratios) < 10:
        return proportions
    log_even = np.logaddexp.reduce(log_ratios, axis=1)
    ratios, squares = np.exp(log_ratios - log_even[:, None]), np.exp(2 * (log_even.min() - log_even))
    for _ in range(30):
        gains = proportions * np.sqrt((squares / (ratios @ proportions) ** 2) @ ratios)
        proportions = np.maximum(gains / gains.sum(), 1e-9)
    return np.asarray((1 - _EVEN_SHARE) * proportions / proportions.sum() + _EVEN_SHARE / parts)


def _relative_error(log_weights: Floats, drawn: int) -> float:
    """Infinite if a few samples decide it."""
    weights = np.exp(log_weights - log_weights.max(initial=-np.inf))
    if len(weights) < 10 or effective_count(weights / weights.sum()) < _TRUSTED_COUNT:
        return math.inf
    return math.sqrt(max((weights**2).sum() / weights.sum() ** 2 - 1 / drawn, 1 / drawn**2))
