"""The score and weight recursions in one cell, which squares, rectangles and chains share.

Cells are filled along an *edge*, and a gap runs either *along* that edge or *across* it. A cell stores what leaves it,
not what it holds, which halves the memory traffic and is just what the boundary sums need.

A *mass* is a sum over hidden paths of Q(path, letters) / R(letters). The reference frequencies R are nearly always
P's own, and then masses are the paper's W^S, W^I and W^D, and their total is 1/W_n.
"""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.draws import AliasTables
from gumbelkit.compute.kernels.float_vectors import Bundle, Vector, filled, maximum, minus, mix, times
from gumbelkit.compute.kernels.jit import inline
from gumbelkit.engine.entries import Loaded, Permuted

Numbers = tuple[np.float32, ...]
Matrix = tuple[Floats, ...]


class Side(NamedTuple):
    """The scheme and the trial as one edge sees them. Matrix columns are (across, pair, along) states."""

    along_first: Numbers
    along_extend: Numbers
    across_first: Numbers
    across_extend: Numbers
    to_pair: Matrix
    to_across: Matrix
    to_along: Matrix
    outside_to_pair: Matrix
    """In this and the next, the columns are (across, along, pair)."""
    outside_to_along: Matrix
    start_pair: Numbers
    start_across: Numbers
    tilted_gaps: Numbers
    """As long as `start_across` if gap states emit other frequencies than R's, and otherwise empty."""


class Model(NamedTuple):
    sides: tuple[Side, Side]
    entries: Loaded | Permuted
    aliases: AliasTables
    """One alias table for each state, and a last one for the start."""
    weighed: bool
    """False if the trial is the target itself. Every weight is then 1, and squares keep no masses."""


@inline
def gaps_across(side: Side, best: Vector, gaps: Bundle) -> Bundle:
    """The scores of the gaps that leave a cell, from its best score and the gaps that enter it."""
    return maximum(minus(filled(best, gaps), side.across_first), minus(gaps, side.across_extend))


@inline
def gaps_along(side: Side, best: Vector, gaps: Bundle) -> Bundle:
    return maximum(minus(filled(best, gaps), side.along_first), minus(gaps, side.along_extend))


@inline
def held_masses(across: Bundle, across_ratios: Bundle, paired: Bundle, along: Bundle, along_ratios: Bundle) -> Bundle:
    """A cell's masses in the order of a side's matrices, once its gap states have emitted their letters."""
    return times(across, across_ratios) + paired + times(along, along_ratios)


@inline
def leaving_masses(side: Side, masses: Bundle) -> tuple[Bundle, Bundle, Bundle]:
    """Those that leave a cell into pair, across and along states."""
    return mix(side.to_pair, masses), mix(side.to_across, masses), mix(side.to_along, masses)
