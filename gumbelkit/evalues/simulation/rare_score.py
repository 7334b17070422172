"""The least score that is rare enough. One set of samples gives the chances of all the scores near it."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.errors import EstimationError
from gumbelkit.evalues.simulation.choice import trial_near
from gumbelkit.evalues.simulation.tail import reaching

# Sampling ends at the first relative error; or at the second, if the answer and the score below it both lie so many
# errors from the wanted chance.
_FINE_ERROR, _COARSE_ERROR, _DECISIVE = 0.03, 0.15, 4.0
# With a budget that time cannot end, a seed fixes the result.
_FIRST_SAMPLES, _MOST_CELLS, _MOST_SAMPLES, _BATCH_CELLS = 1024, 3e9, 2**18, 2**25
# Plain samples serve for a chance above this.
_COMMON = 0.05
# A trial is aimed again if its answer lies more than so many nats and a step from its aim, at most so many times.
_NEAR_NATS, _MOST_AIMS = 2.0, 8
# The samples grow by this factor between looks at the answer, in whole vectors.
_GROWTH, _GRAIN = 1.5, 128


class RareScore(NamedTuple):
    """If no score is rare enough, it is the one after the greatest, whose chance is 0."""

    score: float
    log_chance: float
    log_error: float
    samples: int


class _Answer(NamedTuple):
    found: RareScore
    is_sure: bool
    too_common: float
    """The greatest score that is plainly not rare enough, or else the lowest that the samples serve."""


class _Samples:
    """They serve the scores from `lowest` up."""

    def __init__(self, pairs: RandomPairs, aim: float | None, key: np.uint64) -> None:
        self._pairs, self._key, self.count = pairs, key, 0
        self._trial = None if aim is None else trial_near(pairs, aim, stream_key(int(key), 9))
        self.reach = _NEAR_NATS / self._trial.settings.rate + pairs.step if self._trial else math.inf
        self.lowest = float(np.ceil(((aim or 0.0) - self.reach) / pairs.step)) * pairs.step
        self._highest, self._focus = (aim or 0.0) + self.reach, math.inf
        self._scores, self._log_weights = list[Floats](), list[Floats]()

    def covers(self, score: float) -> bool:
        """An answer of `lowest` says only that the true one is no higher."""
        return self.lowest < score - self._pairs.step / 2 and score <= self._highest

    def focus_on(self, answer: _Answer) -> None:
        """Later samples serve only the scores at which the answer may still lie.

        It may then rise past the first range, since the chance can stay level over many scores.
        """
        self.lowest, self._focus, self._highest = answer.too_common, answer.found.score, math.inf

    def extend(self, count: int, threads: int) -> None:
        batch = int(np.clip(_BATCH_CELLS // self._pairs.cells // _GRAIN * _GRAIN, _GRAIN, 4096))
        starts = range(self.count, count, batch)
        sizes = [min(batch, count - start) for start in starts]
        with ThreadPoolExecutor(threads) as pool:
            for scores, logs in (pool.map if min(threads, len(starts)) > 1 else map)(self._batch, starts, sizes):
                self._scores.append(scores)
                self._log_weights.append(logs)
        self.count = count

    def _batch(self, start: int, count: int) -> tuple[Floats, Floats]:
        """The scores, and the logarithms of the weights."""
        trial = self._trial
        if not trial:
            return self._pairs.best_scores(self._key, start, count), np.zeros(count)
        drawn = trial.reaching((self.lowest - self._pairs.step / 2, self._focus), self._key, start, count)
        scores, logs = np.full(count, 0.0 if self._pairs.is_local else -np.inf), np.full(count, -1e9)
        reached = slice(len(drawn.subjects))
        scores[reached], logs[reached] = self._pairs.scores(drawn.queries, drawn.subjects), trial.log_weights(drawn)
        return scores, logs

    def answer(self, log_chance: float) -> _Answer:
        scores, step = np.concatenate(self._scores), self._pairs.step
        seen = np.unique(scores[scores >= self.lowest - step / 2])
        if not len(seen):
            return _Answer(RareScore(self.lowest, 0.0, math.inf, self.count), False, self.lowest)
        levels = np.append(self.lowest, seen + step)
        logs, counts = reaching(levels - step / 2, scores, np.concatenate(self._log_weights))
        errors = np.sqrt(np.maximum(1 / counts.clip(1e-9) - 1 / self.count, 0))
        if levels[-1] > self._pairs.greatest_score + step / 2:
            logs[-1], errors[-1] = -math.inf, 0.0
        if self._pairs.is_local:
            logs[levels < step / 2] = 0.0
        at = int((logs <= log_chance).argmax())
        around = slice(max(at - 1, 0), at + 1)
        is_clear = (np.abs(logs[around] - log_chance) > _DECISIVE * errors[around]).all()
        error = errors[around].max()
        found = RareScore(float(f"{levels[at]:.12g}") + 0.0, float(logs[at]), float(errors[at]), self.count)
        too_common = float(levels[logs - _DECISIVE * errors > log_chance].max(initial=self.lowest))
        return _Answer(found, bool(error <= _FINE_ERROR or (is_clear and error <= _COARSE_ERROR)), too_common)


def least_rare_score(pairs: RandomPairs, log_chance: float, guess: float, seed: int, threads: int = 1) -> RareScore:
    """The least score whose chance is at most this."""
    most = int(np.clip(_MOST_CELLS / pairs.cells, 2 * _FIRST_SAMPLES, _MOST_SAMPLES))
    aim = min(guess, pairs.greatest_score)
    for attempt in range(_MOST_AIMS):
        samples = _Samples(pairs, None if log_chance > math.log(_COMMON) else aim, stream_key(seed, 8, attempt))
        count = _FIRST_SAMPLES
        while True:
            samples.extend(count, threads)
            answer = samples.answer(log_chance)
            if not samples.covers((found := answer.found).score):
                break
            if answer.is_sure or count == most:
                return found
            samples.focus_on(answer)
            count = min(round(_GROWTH * count / _GRAIN) * _GRAIN, most)
        # Below the scores that were weighed, the answer may lie anywhere.
        aim = min(found.score, pairs.greatest_score) - (found.score < aim) * samples.reach * attempt / 2
    raise EstimationError(f"No threshold was found near {aim:g} after {_MOST_AIMS} trials. Try another --seed.")
