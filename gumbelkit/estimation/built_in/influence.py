"""Standard errors from the influence of each sample, and warnings of what they leave out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gumbelkit.arrays import Floats

# Below this many samples' worth, a variance is mostly luck.
_TRUSTED_COUNT = 5.0
_STEP = 1e-20


def effective_count(influence: Floats) -> float:
    """How many samples the variance rests on: (Σh²)² / Σh⁴, for relative influences h."""
    largest = np.abs(influence).max()
    if largest < 1e-6 / len(influence):
        return np.inf
    squares = (influence / largest) ** 2
    return float(squares.sum() ** 2 / (squares**2).sum())


def distrust(count: float) -> tuple[str, ...]:
    """A warning, if the effective count says that a few samples decide the error bar."""
    if count >= _TRUSTED_COUNT:
        return ()
    return (
        f"The weights are heavy-tailed or the samples few: the standard error rests on about {count:.0f} of "
        "them and cannot be trusted. Use a larger budget.",
    )


def finite_size_bias(options: str) -> tuple[str, ...]:
    """The warning of a baseline, whose bias falls only as a power of these options."""
    return (
        f"This baseline has a finite-size bias, which its standard error leaves out. Raise {options} to lessen it.",
    )


def linearised(function: Callable[[Any], Any], rows: Floats) -> tuple[Floats, Floats]:
    """The values of a function of the rows' totals, and each row's influence on each, as (value, row).

    The function must not change when all totals are scaled. Complex steps give every derivative exactly, in one call.
    They go along each row, or along each total if those are fewer.
    """
    totals = rows.sum(axis=0)
    by_rows, sizes = len(rows) <= len(totals), np.abs(totals) + _STEP
    with np.errstate(all="ignore"):
        stepped = function(totals[:, None] + 1j * _STEP * (rows.T if by_rows else np.diag(sizes)))
        slopes = stepped.imag / _STEP
        # A BLAS product's last digits would depend on the number of its threads.
        return stepped[:, 0].real, slopes if by_rows else np.einsum("vt,rt->vr", slopes / sizes, rows)


def covariance_of(influence: Floats, freedom: float | Floats) -> Floats:
    """It is widened so that ±1.96 errors is Student's interval, with one `freedom` for all values or one for each."""
    rows = influence.shape[1]
    freedom = np.fmin(freedom, rows - 1).reshape(-1, 1)
    widened = influence * (1 + 1.21 / freedom + 1.44 / freedom**2)
    return np.asarray(np.einsum("ar,br->ab", widened, widened) * rows / (rows - 1))
