"""The chances of all scores at once, from one set of samples."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.evalues.simulation.settings import settings_between
from gumbelkit.evalues.simulation.trial import Trial

# A chance counts as seen if it rests on about so many samples.
_TRUSTED_COUNT = 6
# Scores that share no step are looked at in so many places.
_MOST_LEVELS = 2000


class Tail(NamedTuple):
    """The scores rise, and the chance of reaching each never does."""

    scores: Floats
    log_chances: Floats
    log_errors: Floats


def reaching(levels: Floats, values: Floats, log_weights: Floats) -> tuple[Floats, Floats]:
    """ln of the chance of each level or more, and the effective number of samples on which that rests."""
    order = np.argsort(values)
    first = np.searchsorted(values[order], levels)
    totals, squares = (
        np.append(np.logaddexp.accumulate(power * log_weights[order[::-1]])[::-1], -1e9)[first] for power in (1, 2)
    )
    return totals - math.log(len(values)), np.exp(2 * totals - squares)


def whole_tail(pairs: RandomPairs, plain: int, planted: int, nats: float, key: np.uint64) -> Tail:
    """From so many samples of each kind. The planted ones aim as far as a chance of exp(−nats), or further."""
    common = pairs.best_scores(stream_key(int(key), 1), 0, plain)
    samples: list[tuple[Floats, Floats]] = [(common, np.zeros(plain))]
    low = float(np.quantile(common, 0.9))
    if planted and low < pairs.greatest_score:
        # No tail falls more slowly than that of a Gumbel law with this spread.
        high = low + nats * max(float(common.std()), pairs.step) * math.sqrt(6) / math.pi
        trial = Trial(pairs, settings_between(pairs, low + pairs.step, high))
        drawn = trial.draw(key, 0, planted)
        samples.append((pairs.scores(drawn.queries, drawn.subjects), trial.log_weights(drawn)))
    levels = np.linspace(common.min(), max(values.max() for values, _ in samples), _MOST_LEVELS)
    scores = np.unique(np.rint(levels / pairs.step)) * pairs.step
    logs, counts = np.stack([reaching(scores - pairs.step / 2, *each) for each in samples], axis=1)
    # Each kind of sample counts by its precision at that score.
    misses = -np.expm1(logs[0].clip(max=-0.5 / plain))
    counts[0] /= misses
    seen = counts.sum(axis=0) >= _TRUSTED_COUNT
    logs, counts = logs[:, seen], counts[:, seen]
    mean = np.logaddexp.reduce(logs + np.log((counts / counts.sum(axis=0)).clip(1e-300)))
    return Tail(scores[seen], np.minimum.accumulate(mean.clip(max=-0.5 / plain)), counts.sum(axis=0) ** -0.5)
