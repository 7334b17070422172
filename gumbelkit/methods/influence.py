"""Standard errors from the influence of each sample."""

import numpy as np

from gumbelkit.arrays import Floats

# Below this many samples' worth, a variance is mostly luck.
_TRUSTED_COUNT = 5.0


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
