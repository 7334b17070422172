"""Sums over windows of rows. Every block t starts a window of each length L, whose term is

X = exp(rate·(S at t + L − S at t)) · (Z at t) / (Z at t + L).
"""

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels.float_vectors import Vector, load, maximum, plus, power_of_two, store, where
from gumbelkit.compute.kernels.jit import inline

SCORE, TILTED, HISTORY_FIELDS = range(3)
"""At the end of a block: S, and log₂ of exp(rate·S)/Z."""
POWERS = 4
"""The sums are of X times the window's score to the powers from 0 to 3."""


@inline
def add_windows(
    history: Floats, block: int, starts: tuple[int, int], lengths: Integers, rate: np.float32, sums: Floats
) -> None:
    """Adds the windows that end at `block` and start within `starts`. `history` is a ring of blocks."""
    mask = len(history) - 1
    score, tilted = load(history, (block & mask, SCORE), (0, 1))
    for window in range(len(lengths)):
        start = block - lengths[window]
        if starts[0] <= start < starts[1]:
            score_before, tilted_before = load(history, (start & mask, SCORE), (0, 1))
            nats, bits = (score - score_before) * rate, maximum(tilted - tilted_before, -80)
            term = power_of_two(where(bits > 80, 80, bits))
            terms = (term, term * nats, term * nats * nats, term * nats * nats * nats)
            store(sums, (window, 0), plus(load(sums, (window, 0), terms), terms))


@inline
def rebase(history: Floats, score: Vector, tilted: Vector) -> None:
    for place in range(len(history)):
        store(history, (place, SCORE), load(history, (place, SCORE), 0) - score)
        store(history, (place, TILTED), load(history, (place, TILTED), 0) - tilted)
