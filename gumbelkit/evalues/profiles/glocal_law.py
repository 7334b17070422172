"""The law of a profile in glocal mode. It depends much on the subject's length, so a few are simulated apart."""

import math
from functools import cached_property

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.engine.profiles.planting import log_sums, plant
from gumbelkit.engine.profiles.scanner import MEMORY
from gumbelkit.evalues.profiles.law import Curve, Law
from gumbelkit.evalues.profiles.query import ProfileQuery
from gumbelkit.evalues.significance.evidence import log_expected, log_mean
from gumbelkit.evalues.simulation.tail import reaching

# Plain subjects for the spread of the scores; and subjects for each rate, and as many more that are plain.
_PILOT, _EACH = 64, 96
# The rates of the trials, as multiples of the slope of a Gumbel law with that spread.
_RATES = np.array([0.65, 0.9, 1.25, 1.7, 2.3, 3.1])
_DISCOUNT = 0.4
# A subject that is shorter than this takes more samples.
_CHEAP_BELOW = 64
_TRUSTED_COUNT, _MOST_LEVELS = 4, 400
# The simulated lengths, over the profile's. Near 1 the law changes fastest. Between two, ln E has this further error.
_RATIOS, _ERROR_BETWEEN = (
    2.0 ** np.array([*np.arange(-12, -0.4, 0.5), -0.2, 0, 0.17, 0.4, 0.7, *np.arange(1, 9, 0.5)]),
    0.2,
)
_LEVELS = np.arange(2, -70, -0.25)


def planted_curve(query: ProfileQuery, length: int, rates: Floats, each: int, random: np.random.Generator) -> Curve:
    """For one strand, in any mode. It draws so many subjects for `each` rate."""
    profile = query.profile
    models = [query.models[0].tilted(rate, _DISCOUNT) for rate in rates]
    if query.is_summed:
        # A sum draws on all the ways to place its gaps, so a trial must not shun any more than the sum does.
        gentlest = query.models[0].tilted(profile.rate, profile.discount).steps
        models = [
            each._replace(steps=gentlest) if rate > profile.rate else each
            for each, rate in zip(models, rates, strict=True)
        ]
    subjects = query.plain_subjects(each * (len(models) + 1), length, random)
    log_means = [
        plant(model, profile.frequencies, own, random)
        for model, own in zip(models, np.split(subjects[each:], len(models)), strict=True)
    ]
    ratios = [log_sums(model, subjects, query.cancel) - mean for model, mean in zip(models, log_means, strict=True)]
    scores, log_weights = query.scores_of_rows(subjects), -log_mean([np.zeros(len(subjects)), *ratios])
    levels = np.unique(np.quantile(scores, np.linspace(0, 1, _MOST_LEVELS), method="nearest"))
    logs, counts = reaching(levels - (query.step / 4 or 1e-5), scores, log_weights)
    # The weights' own mean is not quite 1, and that matters only where the chance is near 1.
    logs = (logs - logs[0] * np.exp(logs - logs[0])).clip(max=-1 / each)
    seen, expected = counts >= _TRUSTED_COUNT, log_expected(logs)
    errors = np.sqrt(np.maximum(1 / counts - 1 / len(scores), 0) / -np.expm1(logs)) * np.exp(logs - expected)
    return Curve(levels[seen], np.minimum.accumulate(expected[seen]), errors[seen], len(scores))


class GlocalLaw(Law):
    """With a `focus` or more `effort`, each length is simulated for itself."""

    method = "simulation"
    _known: dict[int, Curve]

    @cached_property
    def _lengths(self) -> Integers:
        return np.unique(np.rint(len(self.profile) * _RATIOS).clip(1)).astype(int)

    def _node(self, length: int) -> Curve:
        if length not in self._known:
            each = round(self._effort * _EACH * min(max(_CHEAP_BELOW / length, 1), 8))
            query, random = self.query, self._random(length)
            spread = float(query.scores_of_rows(query.plain_subjects(_PILOT, length, random)).std())
            rates = _RATES * math.pi / math.sqrt(6) / max(spread, 0.3 / self.profile.rate)
            self._known[length] = planted_curve(query, length, rates, each, random)
        return self._known[length]

    def _between(self, length: int) -> Curve:
        """The score at each level is interpolated."""
        low, high = self._lengths[self._lengths <= length][-1], self._lengths[self._lengths >= length][0]
        if low == high:
            return self._node(length)
        # Scores grow in step with a subject that is shorter than the profile, and else with its logarithm.
        ends = np.array([low, length, high]) if high <= len(self.profile) else np.log([low, length, high])
        nodes, share = (self._node(int(low)), self._node(int(high))), (ends[1] - ends[0]) / (ends[2] - ends[0])
        levels = _LEVELS[_LEVELS > max(node.levels[-1] for node in nodes) - 0.25]
        scores, variances = np.zeros((2, len(levels)))
        for node, weight in zip(nodes, (1 - share, share), strict=True):
            falling = node.levels - 1e-9 * np.arange(len(node.levels))
            scores += weight * np.interp(-levels, -falling, node.scores)
            variances += (weight * np.interp(-levels, -falling, node.errors)) ** 2
        errors = np.sqrt(variances + _ERROR_BETWEEN**2)
        return Curve(scores + 1e-9 * np.arange(len(scores)), levels, errors, sum(node.samples for node in nodes))

    def _curve(self, length: int) -> Curve:
        positions = len(self.profile)
        shortened = min(length, int(self._lengths[self._lengths >= 2 * (positions + MEMORY)][0]))
        curve = self._node(shortened) if self._effort > 1 or self._focus is not None else self._between(shortened)
        places = max(length - positions + 1, 1) / max(shortened - positions + 1, 1)
        return curve._replace(levels=curve.levels + math.log(places * self.query.strands))
