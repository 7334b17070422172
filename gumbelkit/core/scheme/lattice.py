"""The lattice of attainable scores."""

import math
from fractions import Fraction

import numpy as np

from gumbelkit.arrays import Floats

# Kernels hold scores as whole numbers in single precision, which is exact up to 2**24. This many steps
# to the best substitution leave room for an alignment a hundred times better.
FINEST_GRID = 2**17


def span(values: Floats, best: float) -> float:
    """The greatest common divisor of real `values`, or 0 if it is below `best / FINEST_GRID`."""
    numbers = values.tolist()
    if best <= FINEST_GRID and all(abs(number) <= FINEST_GRID and number % 1 == 0 for number in numbers):
        return float(math.gcd(*map(int, numbers)))
    ratios = np.abs(values[values != 0]) / best
    steps = 1
    while steps <= FINEST_GRID:
        scaled = ratios * steps
        off_grid = np.abs(scaled - np.rint(scaled)) > 1e-7 * scaled.clip(max=1e4)
        if not off_grid.any():
            return float(f"{best / steps:.15g}")
        denominator = _denominator(float(scaled[off_grid.argmax()]))
        if denominator == 1:
            break
        steps *= denominator
    return 0.0


def _denominator(value: float) -> int:
    """The smallest denominator that explains `value`, allowing for scores that were once single precision."""
    bound = 10
    while bound < 10 * FINEST_GRID:
        fraction = Fraction(value).limit_denominator(bound)
        if math.isclose(fraction, value, rel_tol=1e-7 if bound <= 1000 else 1e-12):
            return fraction.denominator
        bound *= 10
    return 1


def round_up(scores: Floats, step: float) -> Floats:
    """The least attainable scores at or above `scores`."""
    return np.ceil(scores / step - 1e-6) * step if step else scores
