"""Chooses the trial for one score.

A stopped trial is usually several times better. It is worse where many cells reach the score at once, as in a
repetitive query, and where plain letters would make most of the score. So a pilot decides.
"""

import numpy as np

from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.evalues.simulation.settings import settings_near
from gumbelkit.evalues.simulation.stopped import StoppedTrial
from gumbelkit.evalues.simulation.trial import Trial

# The pilot takes about so many cells, within these numbers of samples.
_CELLS, _FEWEST, _MOST = 2**25, 64, 256
# If it is worth this share of its samples, the stopped trial is taken. Otherwise both get so many such pilots, and the
# other trial must be worth so many times as much.
_GOOD_SHARE, _MORE_PILOTS, _CLEAR_GAIN = 0.1, 4, 1.5


def _effective_count(trial: Trial, level: float, key: np.uint64, starts: range) -> float:
    samples = (trial.reaching((level, level), key, start, starts.step) for start in starts)
    logs = np.concatenate([trial.log_weights(each) for each in samples])
    return float(np.exp(2 * np.logaddexp.reduce(logs) - np.logaddexp.reduce(2 * logs))) if len(logs) else 0.0


def trial_near(pairs: RandomPairs, score: float, key: np.uint64) -> Trial:
    """The pilot's samples have this key, and must not be used again."""
    settings, level = settings_near(pairs, score), score - pairs.step / 2
    if not pairs.is_local:
        return Trial(pairs, settings)
    stopped, count = StoppedTrial(pairs, settings), int(np.clip(_CELLS // pairs.cells, _FEWEST, _MOST))
    if _effective_count(stopped, level, key, range(0, count, count)) >= _GOOD_SHARE * count:
        return stopped
    free, starts = Trial(pairs, settings), range(count, (1 + _MORE_PILOTS) * count, count)
    of_free, of_stopped = (_effective_count(each, level, key, starts) for each in (free, stopped))
    return free if of_free >= _CLEAR_GAIN * of_stopped else stopped
