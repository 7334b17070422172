"""What both samplers of chains set up: the band's width, the kernel's arrays, and more room when letters need it."""

import math
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import TypeVar

import numpy as np

from gumbelkit import limits
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.core.estimator import Chains
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM
from gumbelkit.engine.chains import kernel
from gumbelkit.engine.chains.band import BLOCK
from gumbelkit.engine.chains.paths import PATH_FIELDS, Paths
from gumbelkit.engine.chains.tails import LEAST_BAND, band_for
from gumbelkit.errors import EstimationError, InputError

Found = TypeVar("Found")

_SLACK_SHARE = 8
# The steps drawn at once; and how many more letters than at first a lane may come to need.
_ROUND, _MOST_ROOM = 128, 2**20


def whole_blocks(rows: float) -> int:
    """The blocks that hold so many rows."""
    return math.ceil(rows / BLOCK)


def width_for(scheme: Scheme, hmm: PairHMM, chains: Chains, bias: float) -> int:
    """In whole blocks. `bias` is what the default band may cost λ, relative to it."""
    band = chains.band or band_for(scheme, chains.rate, bias, hmm)
    if band is None:
        raise InputError(
            f"The gaps of this scheme or trial are too long for a band of {limits.BAND:,} cells. Use squares, as "
            "with the estimator 'renewal'."
        )
    return whole_blocks(2 * max(band, LEAST_BAND)) * BLOCK


def slack_for(width: int) -> int:
    return max(width // _SLACK_SHARE, 1)


def band_shapes(width: int, fields: int) -> list[tuple[int, ...]]:
    """Of a `Band`'s arrays of numbers, without their lanes."""
    cells = (BLOCK + width + 1, fields)
    return [cells, cells, (1 + BLOCK, width + 1), (BLOCK, width + 1), (1 + BLOCK, width + 2 * BLOCK, 1)]


def _empty_paths(scheme: Scheme, room: int) -> Paths:
    # The last lane's letters are read in whole spreads, so a row of slack follows them.
    rows, columns = np.zeros((2, LANES + 1, room), np.uint8 if len(scheme.alphabet) < 256 else np.uint16)
    return Paths(
        np.zeros((PATH_FIELDS, LANES), np.int64),
        np.zeros((2, LANES), np.uint64),
        np.empty((_ROUND + 1, LANES), np.uint32),
        rows,
        columns,
        np.empty((LANES, room), np.uint8),
        np.empty((LANES, room), np.int32),
        np.zeros(LANES),
    )


def with_enough_room(scheme: Scheme, first_room: int, attempt: Callable[[Paths], tuple[int, Found]]) -> Found:
    """`attempt` runs a kernel, and returns its outcome and what it found. The room is in letters a lane."""
    room = first_room
    while room <= 4 * first_room + _MOST_ROOM:
        outcome, found = attempt(_empty_paths(scheme, room))
        if outcome == kernel.DONE:
            return found
        if outcome == kernel.CANCELLED:
            raise CancelledError
        if outcome == kernel.OUT_OF_RANGE:
            raise EstimationError("A chain's weight left the range of its numbers. Use a cooler trial, or squares.")
        room *= 4
    raise EstimationError(f"The trial drew gaps of over {_MOST_ROOM // 4:,} letters. Use one with shorter gaps.")
