"""Checks that a stopping rule decides from the past alone. They take a few hundredths of a second."""

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.stopping import StoppingTime, checked_times, looks_ahead
from gumbelkit.errors import GumbelkitError, InputError

_PATHS, _PATH_LENGTH = 200, 96


def _walks(random: np.random.Generator) -> Floats:
    """Edge maxima that rise, stall and fall, with ties."""
    drift, scale = random.uniform(-0.5, 1.5, (_PATHS, 1)), random.choice([1, 3, 30], (_PATHS, 1))
    return np.cumsum(np.rint(scale * (drift + 2 * random.standard_normal((_PATHS, _PATH_LENGTH)))), axis=1)


def stopping_faults(stopping: StoppingTime, every: int = 1) -> list[str]:
    """The future is cut off, or replaced, after the first few squares and after `every` so many more."""
    random = np.random.default_rng(0)
    maxima = _walks(random)
    times = checked_times(stopping, maxima.copy())
    for length in sorted({1, 2, 3, *range(every, _PATH_LENGTH, every)}):
        other_future = np.hstack([maxima[:, :length], maxima[:, length - 1 : length] + _walks(random)[:, length:]])
        if any(looks_ahead(stopping, times, seen, length) for seen in (maxima[:, :length].copy(), other_future)):
            return [f"it looks ahead: whether it stops by square {length} depends on later edge maxima"]
    clock = stopping.clock()
    if clock and not np.array_equal(clock.times(maxima, stopping.levels), times):
        return ["its clock() and its times() disagree; define one of them"]
    return []


def require_sound(stopping: StoppingTime) -> None:
    if stopping.is_built_in():
        return
    try:
        faults = stopping_faults(stopping, every=9)
    except GumbelkitError:
        raise
    except Exception as error:
        faults = [f"it raised {type(error).__name__}: {error}"]
    if faults:
        raise InputError(f"The stopping rule '{stopping.name}' cannot be used: {'; '.join(faults)}.")
