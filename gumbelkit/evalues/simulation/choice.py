"""Chooses the trial for one score.

A stopped trial is usually several times better. It is worse where many cells reach the score at once, as in a
repetitive query, and where plain letters would make most of the score. So a pilot decides.
"""

import numpy as np

from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.evalues.simulation.settings import settings_near
from gumbelkit.evalues.simulation.stopped import StoppedTrial
from gumbelkit.evalues.simulation.trial import Samples, Trial

# The pilot takes about so many cells, within these numbers of samples.
_CELLS, _FEWEST, _MOST = 2**25, 64, 256
# The stopped trial is taken if its pilot is worth the first share of its samples. Otherwise it is tuned, and so many
# times the samples must be worth the second. In doubt the free one is safer, since its plain pairs bound its weights.
_GOOD_SHARE, _LARGER, _FAIR_SHARE = 0.1, 6, 0.035


def _effective_count(trial: Trial, samples: Samples) -> float:
    logs = trial.log_weights(samples)
    return float(np.exp(2 * np.logaddexp.reduce(logs) - np.logaddexp.reduce(2 * logs))) if len(logs) else 0.0


def trial_near(pairs: RandomPairs, score: float, key: np.uint64) -> Trial:
    """The pilot's samples have this key, and must not be used again."""
    if pairs.is_local:
        stopped, level = StoppedTrial(pairs, settings_near(pairs, score, is_stopped=True)), score - pairs.step / 2
        count = int(np.clip(_CELLS // pairs.cells, _FEWEST, _MOST))
        pilot = stopped.reaching((level, level), key, 0, count)
        if _effective_count(stopped, pilot) >= _GOOD_SHARE * count:
            return stopped
        stopped.tune(pilot)
        larger = stopped.reaching((level, level), key, count, _LARGER * count)
        if _effective_count(stopped, larger) >= _FAIR_SHARE * _LARGER * count:
            return stopped
    return Trial(pairs, settings_near(pairs, score, is_stopped=False))
