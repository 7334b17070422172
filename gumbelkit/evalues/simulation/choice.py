"""Chooses the trial for one score.

A stopped trial is usually several times better. It is worse where many cells reach the score at once, as in a
repetitive query, and where plain letters would make most of the score. So a pilot decides.
"""

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.evalues.simulation.settings import settings_near
from gumbelkit.evalues.simulation.stopped import StoppedTrial
from gumbelkit.evalues.simulation.trial import Trial

# The pilot takes about so many cells, within these numbers of samples.
_CELLS, _FEWEST, _MOST = 2**25, 64, 256
# The stopped trial is taken if its pilot is worth the first share of its samples, or if so many more are worth the
# second share. In doubt the free one is safer, since its plain pairs bound its weights.
_GOOD_SHARE, _MORE_PILOTS, _FAIR_SHARE = 0.1, 8, 0.025


def _effective_count(logs: Floats) -> float:
    """Of samples with these logarithms of weights."""
    return float(np.exp(2 * np.logaddexp.reduce(logs) - np.logaddexp.reduce(2 * logs))) if len(logs) else 0.0


def trial_near(pairs: RandomPairs, score: float, key: np.uint64) -> Trial:
    """The pilot's samples have this key, and must not be used again."""
    if pairs.is_local:
        stopped, level = StoppedTrial(pairs, settings_near(pairs, score, is_stopped=True)), score - pairs.step / 2
        count = int(np.clip(_CELLS // pairs.cells, _FEWEST, _MOST))
        for pilots, share in ((range(1), _GOOD_SHARE), (range(1, 1 + _MORE_PILOTS), _FAIR_SHARE)):
            samples = (stopped.reaching((level, level), key, pilot * count, count) for pilot in pilots)
            if _effective_count(np.concatenate(list(map(stopped.log_weights, samples)))) >= share * count * len(pilots):
                return stopped
    return Trial(pairs, settings_near(pairs, score, is_stopped=False))
