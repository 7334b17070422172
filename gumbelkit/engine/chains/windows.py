"""Sums over windows of rows. Every block t starts a window of each length L, whose term is

X = exp(rate·(S at t + L − S at t)) · (Z′ at t) / (Z at t + L).

Z′ is the part of Z that goes on with a pair. Z itself would favour the windows that start inside a gap.
"""

import math

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels.float_vectors import (
    Bundle,
    Vector,
    load,
    maximum,
    minus,
    plus,
    power_of_two,
    store,
    times,
    where,
)
from gumbelkit.compute.kernels.jit import inline

SCORE, TILTED, SKEW, HISTORY_FIELDS = range(4)
"""A *mark*, at the end of a block: S; log₂ of exp(rate·S)/Z′, or with Z for a window's end; and columns less rows."""
MARK = (SCORE, TILTED, SKEW)
POWERS, SKEW_POWERS = 4, 3
"""The sums are of X times the window's nats to the powers from 0 to 3, and its skew to those from 0 to 2."""

_BITS_A_NAT = 1 / math.log(2)


@inline
def window_between(start: Bundle, end: Bundle, rate: np.float32) -> Bundle:
    """Its nats, and log₂ X."""
    return (end[SCORE] - start[SCORE]) * rate, end[TILTED] - start[TILTED]


@inline
def terms_of(window: Bundle, more: Vector) -> Bundle:
    """X times the powers of the nats, if the window had gained `more` of them."""
    nats, bits = window[0] + more, maximum(window[1] + more * _BITS_A_NAT, -80)
    term = power_of_two(where(bits > 80, 80, bits))
    return term, term * nats, term * nats * nats, term * nats * nats * nats


@inline
def add_to(sums: Floats, index: tuple[int, ...], terms: Bundle) -> None:
    store(sums, index, plus(load(sums, index, terms), terms))


@inline
def mark_at(history: Floats, blocks: int) -> Bundle:
    """After so many blocks. `history` is a ring."""
    return load(history, (blocks & (len(history) - 1), SCORE), MARK)


@inline
def add_windows(
    history: Floats,
    end: Bundle,
    blocks: int,
    starts: tuple[int, int],
    lengths: Integers,
    rate: np.float32,
    sums: Floats,
    with_skew: bool,
) -> None:
    """Adds the windows that end after so many blocks, and start within `starts`."""
    for window in range(len(lengths)):
        if starts[0] <= blocks - lengths[window] < starts[1]:
            start = mark_at(history, blocks - lengths[window])
            terms, skew = terms_of(window_between(start, end, rate), 0), end[SKEW] - start[SKEW]
            add_to(sums, (window, 0, 0), terms)
            if with_skew:
                add_to(sums, (window, 1, 0), times(terms, skew))
                add_to(sums, (window, 2, 0), times(terms, skew * skew))


@inline
def rebase(history: Floats, zero: Bundle) -> None:
    for place in range(len(history)):
        store(history, (place, SCORE), minus(mark_at(history, place), zero))
