"""The least score at which a falling chance is small enough."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.evalues.significance.random_letters import RandomLetters
from gumbelkit.evalues.significance.scores import Significance

# A threshold is found to this share of itself, if the scheme's own steps are finer.
_RESOLUTION = 1e-3
# A score whose rough value lies so many errors from the target needs no better one.
_ROUGH_BUDGET, _DECISIVE = Budget(rel_error=0.1, samples=2**16), 4.0


class Range(NamedTuple):
    """The scores that can be asked about are the multiples of `grid` above `floor`."""

    floor: float
    grid: float
    size: float
    """Of a pair of letters' score."""

    @classmethod
    def of(cls, scheme: Scheme, grid: float, rows: float, columns: float) -> "Range":
        size = scheme.size_of(scheme.scores)
        dearest = max(map(sum, scheme.gaps.pieces)) if scheme.gaps else 0.0
        return cls(0.0 if scheme.is_local else -(rows + columns + 1) * max(size, dearest), grid, size)


def least_passing(passes: Callable[[float], bool], guess: float, scores: Range) -> float:
    """Steps away from the guess double, and are then halved."""
    finest = _RESOLUTION * max(abs(guess), scores.size)
    step = scores.grid * max(math.floor(finest / scores.grid), 1) if scores.grid else finest
    lowest = math.floor(scores.floor / step)
    test = cache(lambda steps: steps > lowest and passes(float(f"{steps * step:.12g}")))
    high, stride = max(round(guess / step), lowest + 1), 1
    low = high - 1
    while not test(high) or test(low):
        low, high = (max(low - stride, lowest), low) if test(high) else (high, high + stride)
        stride *= 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if test(middle) else (middle, high)
    return float(f"{high * step:.12g}") + 0.0


@lru_cache(maxsize=64)
def first_guess(random: RandomLetters, rows: float, columns: float, log_expected: float) -> float:
    greatest = float(random.scheme.greatest_score(rows, columns))

    def passes(score: float) -> bool:
        return score > greatest or bool(random.expected(score, rows, columns, rough=True)["log_value"] <= log_expected)

    scheme = random.scheme
    if not scheme.is_local:
        return random.rough_score(rows, columns, log_expected)
    return least_passing(passes, float(scheme.scores.max()), Range.of(scheme, scheme.grid, rows, columns))


def inverted(
    answer: Callable[[float, Budget], Significance], budget: Budget, log_evalue: float, guess: float, scores: Range
) -> Significance:
    """The answer, on the whole budget, at the least score whose ln E is at most this."""
    final = cache(lambda score: answer(score, budget))

    def passes(score: float) -> bool:
        log, error = answer(score, _ROUGH_BUDGET).log_evalue
        if math.isfinite(log) and abs(log - log_evalue) < _DECISIVE * error:
            log = final(score).log_evalue.value
        return bool(log <= log_evalue)

    return final(least_passing(passes, guess, scores))
