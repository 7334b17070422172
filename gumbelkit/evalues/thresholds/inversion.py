"""The least score at which a falling chance is small enough."""

import math
from collections.abc import Callable
from functools import cache

from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.evalues.significance.random_letters import RandomLetters
from gumbelkit.evalues.significance.scores import Significance

# A threshold is found to this share of itself, if the scheme's own steps are finer.
_RESOLUTION = 1e-3
# A score whose rough value lies so many errors from the target needs no better one.
_ROUGH_BUDGET, _DECISIVE = Budget(rel_error=0.1, samples=2**16), 4.0


def least_passing(passes: Callable[[float], bool], guess: float, grid: float) -> float:
    """Among the positive multiples of the grid. Steps away from the guess double, and are then halved."""
    step = grid * math.ceil(_RESOLUTION * guess / grid) if grid else _RESOLUTION * guess
    test = cache(lambda steps: steps > 0 and passes(float(f"{steps * step:.12g}")))
    high, stride = max(round(guess / step), 1), 1
    low = high - 1
    while not test(high) or test(low):
        low, high = (max(low - stride, 0), low) if test(high) else (high, high + stride)
        stride *= 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if test(middle) else (middle, high)
    return float(f"{high * step:.12g}")


def first_guess(random: RandomLetters, rows: float, columns: float, log_expected: float) -> float:
    greatest = float(random.scheme.greatest_score(rows, columns))

    def passes(score: float) -> bool:
        return score > greatest or bool(random.expected(score, rows, columns, rough=True)["log_value"] <= log_expected)

    return least_passing(passes, float(random.scheme.scores.max()), random.scheme.grid)


def inverted(
    answer: Callable[[float, Budget], Significance], budget: Budget, log_evalue: float, guess: float, grid: float
) -> Significance:
    """The answer, on the whole budget, at the least score whose ln E is at most this."""
    final = cache(lambda score: answer(score, budget))

    def passes(score: float) -> bool:
        log, error = answer(score, _ROUGH_BUDGET).log_evalue
        if math.isfinite(log) and abs(log - log_evalue) < _DECISIVE * error:
            log = final(score).log_evalue.value
        return bool(log <= log_evalue)

    return final(least_passing(passes, guess, grid))
