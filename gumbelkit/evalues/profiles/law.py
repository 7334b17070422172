"""A profile's law: for each score and each length of subject, how often random letters reach that score."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.evalues.profiles.query import ProfileQuery
from gumbelkit.evalues.significance.evidence import EvidenceTable, table_from

# Past the samples, the error of ln E soon reaches 1, and then grows by this share of the nats. Up to the second,
# that is no extrapolation.
_ERROR_BEYOND, _NEAR_NATS = 0.25, 1.0
# A smooth curve falls by at most so many nats for each nat of score.
_STEEPEST = 2.5
# Least scores are worked out at this length, times powers of this factor. Local laws have runs of their own up to 12
# letters, and those are then made only if some subject is that short.
_BASE_LENGTH, _GROWTH = 12.9, 1.8
_ROUNDING, _KEPT_CURVES = 1e-4, 64


class Curve(NamedTuple):
    """For one length. The scores rise, and `levels` are ln E on all strands, where p is 1 − exp(−E)."""

    scores: Floats
    levels: Floats
    errors: Floats
    samples: int

    def with_steps(self, rate: float) -> "Curve":
        """A short profile has few words, so E falls in steps. Between two scores, a step is put at the higher one."""
        gaps = self.scores[1:] - self.scores[:-1]
        steps = self.levels[:-1] - self.levels[1:] - _STEEPEST * rate * gaps
        (before,) = np.nonzero(steps > 0)
        # The score after each step stands twice, and the first of the two becomes the step's edge.
        twice, edges = np.ones(len(self.scores), int), before + 1 + np.arange(len(before))
        twice[before + 1] = 2
        scores, levels, errors = (each.repeat(twice) for each in (self.scores, self.levels, self.errors))
        scores[edges] -= 0.01 * gaps[before]
        levels[edges] += steps[before]
        errors[edges] = np.hypot(errors[edges], steps[before] / 2)
        return Curve(scores, levels, errors, self.samples)

    def last_slope(self, rate: float) -> float:
        """How fast ln E falls over its last third. Tails bend downwards, so they go on no more slowly."""
        last = self.levels[-1]
        start = max(int(np.searchsorted(-self.levels, -min(last * 2 / 3, 0))) - 1, 0)
        fall = self.levels[start] - last
        return float(fall / (self.scores[-1] - self.scores[start])) if fall > 1 else rate


class Law(ABC):
    method: ClassVar[str]

    def __init__(self, query: ProfileQuery, seed: int, effort: float = 1.0, focus: float | None = None) -> None:
        """`effort` multiplies the samples. A `focus` is a score that the curves must hold."""
        self.query, self.profile, self._seed, self._effort, self._focus = query, query.profile, seed, effort, focus
        self._known: dict[Any, Any] = {}
        """What has been simulated so far."""
        self._curves: dict[int, Curve] = {}

    @abstractmethod
    def _curve(self, length: int) -> Curve: ...

    def curve(self, length: int) -> Curve:
        if (found := self._curves.get(length)) is None:
            self._curves = {} if len(self._curves) > _KEPT_CURVES else self._curves
            self._curves[length] = found = self._curve(length)
        return found

    def _random(self, *path: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, *path])

    def expected(self, scores: Floats, lengths: Integers) -> EvidenceTable:
        table, rate = table_from(np.zeros(len(scores)), 0.0, self.method, False), self.profile.rate
        for length in np.unique(lengths).tolist():
            curve, own = self.curve(length), np.flatnonzero(lengths == length)
            inside = scores[own].clip(curve.scores[0], curve.scores[-1])
            nats = curve.last_slope(rate) * (scores[own] - inside)
            table["log_value"][own] = np.interp(inside, curve.scores, curve.levels) - nats
            errors = np.interp(inside, curve.scores, curve.errors)
            table["log_error"][own] = np.hypot(errors, np.maximum(_ERROR_BEYOND * nats, (_STEEPEST * nats).clip(0, 1)))
            table["samples"][own], table["extrapolated"][own] = curve.samples, nats > _NEAR_NATS
        return table

    def bits(self, scores: Floats) -> Floats:
        return scores * (self.profile.rate / math.log(2))

    def log_clumps(self, scores: Floats, lengths: Integers) -> Floats:
        """ln of the number of hits that are listed for each chance event."""
        return np.zeros(len(scores))

    def least_score(self, length: int, level: float) -> float:
        """The least whose ln E is at most `level`."""
        if level == math.inf:
            return -math.inf
        curve, step = self.curve(length), self.query.step
        inside = min(max(level, curve.levels[-1]), curve.levels[0])
        # Where the curve is flat, the first of its scores counts.
        falling = curve.levels - 1e-12 * np.arange(len(curve.levels))
        score = float(np.interp(-inside, -falling, curve.scores)) + (inside - level) / curve.last_slope(
            self.profile.rate
        )
        return float(f"{math.ceil(score / step - _ROUNDING) * step:.12g}") + 0.0 if step else score

    def least_scores(self, lengths: Integers, level: float) -> Floats:
        """A little under `least_score`, for many lengths at once."""
        shorter, which = np.unique(np.floor(np.log(lengths / _BASE_LENGTH) / math.log(_GROWTH)), return_inverse=True)
        least = [self.least_score(math.ceil(_BASE_LENGTH * _GROWTH**each), level) for each in shorter]
        return np.array(least)[which] - 0.5 / self.profile.rate

    def slopes(self, scores: Floats, lengths: Integers) -> Floats:
        """The nats by which ln E falls for each nat of score, just below these scores."""
        nats = 3.0
        here, below = (self.expected(scores - each / self.profile.rate, lengths)["log_value"] for each in (0, nats))
        return np.asarray((below - here) / nats)
