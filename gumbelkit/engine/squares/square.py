"""One step of the score and weight recursions, for 16 samples at once.

A square has two edges, each stored as (position, field, lane). Edge 0 holds the cells (n, j) and the column
letters; edge 1 holds the cells (i, n) and the row letters. The code for one edge serves both: a gap runs
either *along* the edge or *across* it. A cell stores what leaves it, not what it holds, which halves the
memory traffic and is just what the boundary sums need.

A *mass* is a sum over hidden paths of Q(path, letters) / R(letters). The reference frequencies R are
nearly always P's own, and then masses are the paper's W^S, W^I and W^D, and their total is 1/W_n.
"""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.draws import AliasTables
from gumbelkit.compute.kernels.float_vectors import (
    Bundle,
    Vector,
    filled,
    greatest,
    lane_bits,
    load,
    maximum,
    minus,
    mix,
    plus,
    power_of_two,
    store,
    times,
    total,
    where,
)
from gumbelkit.compute.kernels.jit import inline
from gumbelkit.engine.arrays import Edge, Edges, Lows
from gumbelkit.engine.entries import LETTER, Loaded, Partner, Permuted, letter_entry, pair_entry

BEST, GAP = LETTER + 1, LETTER + 2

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


@inline
def fields(side: Side) -> tuple[int, int, int, int]:
    """Where a cell keeps its masses into pair and across states, and its letter's emission ratios."""
    into_pair = GAP + len(side.across_first)
    into_across = into_pair + len(side.start_pair)
    marginal = into_across + len(side.start_across)
    return into_pair, into_across, marginal, marginal + len(side.start_pair)


@inline
def cell_fields(model: Model) -> int:
    return fields(model.sides[0])[3] + len(model.sides[0].tilted_gaps)


@inline
def start(model: Model, edges: Edges) -> None:
    for which in range(2):
        _start_edge(edges[which], model.sides[which])


@inline
def _start_edge(edge: Edge, side: Side) -> None:
    into_pair, into_across, marginal, _ = fields(side)
    store(edge, (0, LETTER), 0)
    store(edge, (0, BEST), 0)
    store(edge, (0, GAP), minus(filled(0, side.across_first), side.across_first))
    store(edge, (0, into_pair), side.start_pair)
    store(edge, (0, into_across), side.start_across)
    store(edge, (0, marginal), filled(0, side.start_pair + side.tilted_gaps))


@inline
def _admit_letter(model: Model, edges: Edges, which: int, n: int) -> tuple[Vector, Bundle, Bundle, Partner]:
    """Notes the emission ratios of the letter at position n, with the other sequence summed out."""
    side, edge = model.sides[which], edges[which]
    _, _, marginal, gap_ratio = fields(side)
    like = (0,) + side.start_pair
    entry, partner = letter_entry(model.entries, edges, which, n, like + side.tilted_gaps, like)
    store(edge, (n, marginal), entry[1:])
    return entry[0], load(edge, (n, marginal), side.start_pair), load(edge, (n, gap_ratio), side.tilted_gaps), partner


@inline
def _leave(edge: Edge, side: Side, j: int, best: Vector, gap: Bundle, masses: Bundle) -> tuple[Bundle, Bundle]:
    """Stores what the next square needs from a finished cell."""
    pair_field, across_field, _, _ = fields(side)
    into_pair, into_across = mix(side.to_pair, masses), mix(side.to_across, masses)
    opened = minus(filled(best, gap), side.across_first)
    store(edge, (j, BEST), best)
    store(edge, (j, GAP), maximum(opened, minus(gap, side.across_extend)))
    store(edge, (j, pair_field), into_pair)
    store(edge, (j, across_field), into_across)
    return into_pair, into_across


@inline
def _extend_edge(
    edge: Edge, side: Side, entries: Loaded | Permuted, low: int, n: int, partner: Partner, ratio: Bundle
) -> tuple[Vector, Vector, Bundle, Bundle, Bundle, Bundle, Bundle]:
    """Advances positions low…n−1 by one letter of the other sequence.

    Alongside, it carries the mass of the paths that have left the square through this edge and have not
    yet emitted n letters of this edge's sequence: the paper's U and V (equations 3.13 and 3.14).
    """
    pair_field, across_field, marginal, gap_ratio = fields(side)
    top = diagonal = filled(-np.inf, 0)
    along_gap = filled(-np.inf, side.along_first)
    diagonal_mass = outside_pair = filled(0, side.start_pair)
    along_mass = outside_along = filled(0, side.start_across)
    # An entry is a cell's substitution score, then its emission ratios. The first cell has no substitution.
    entry = (top,) + diagonal_mass
    for j in range(low, n):
        across_gap = load(edge, (j, GAP), side.across_first)
        entered = maximum(diagonal + entry[0], greatest(across_gap))
        best = maximum(entered, greatest(along_gap))
        top = maximum(top, best)
        along_gap = maximum(minus(filled(entered, along_gap), side.along_first), minus(along_gap, side.along_extend))

        own_ratio = load(edge, (j, gap_ratio), side.tilted_gaps)
        across = times(load(edge, (j, across_field), side.start_across), ratio)
        masses = across + times(diagonal_mass, entry[1:]) + times(along_mass, own_ratio)
        along_mass = mix(side.to_along, masses)

        diagonal = load(edge, (j, BEST), 0)
        diagonal_mass = load(edge, (j, pair_field), side.start_pair)
        into_pair, into_across = _leave(edge, side, j, best, across_gap, masses)

        emitted = times(outside_pair, load(edge, (j, marginal), side.start_pair))
        outside = into_across + emitted + times(outside_along, own_ratio)
        outside_pair = plus(mix(side.outside_to_pair, outside), into_pair)
        outside_along = mix(side.outside_to_along, outside)
        entry = pair_entry(entries, partner, edge, j + 1, entry)
    return (
        top,
        diagonal + entry[0],
        times(diagonal_mass, entry[1:]),
        along_gap,
        along_mass,
        outside_pair,
        outside_along,
    )


@inline
def grow(model: Model, edges: Edges, lows: Lows, n: int) -> tuple[Vector, Vector, Vector, Vector]:
    """Grows the square from n−1 to n. Positions below `lows` have been pruned.

    Returns the edge maximum M_n, the corner's score, the mass, and log2 R/P of the two new letters.
    """
    sides, entries = model.sides, model.entries
    column_shift, column_marginal, column_ratio, column = _admit_letter(model, edges, 0, n)
    row_shift, row_marginal, row_ratio, row = _admit_letter(model, edges, 1, n)
    row_top, diagonal, pair, insertion, inserted, row_pair, row_along = _extend_edge(
        edges[0], sides[0], entries, lows[0], n, row, row_ratio
    )
    column_top, _, _, deletion, deleted, column_pair, column_along = _extend_edge(
        edges[1], sides[1], entries, lows[1], n, column, column_ratio
    )
    corner = maximum(diagonal, greatest(insertion + deletion))
    inserted, deleted = times(inserted, column_ratio), times(deleted, row_ratio)
    _leave(edges[0], sides[0], n, corner, deletion, deleted + pair + inserted)
    _leave(edges[1], sides[1], n, corner, insertion, inserted + pair + deleted)
    past_rows = times(row_pair, column_marginal) + times(row_along, column_ratio)
    past_columns = times(column_pair, row_marginal) + times(column_along, row_ratio)
    mass = total(pair + inserted + deleted + past_rows + past_columns)
    return greatest((row_top, column_top, corner)), corner, mass, row_shift + column_shift


@inline
def rescale(model: Model, edges: Edges, lows: Lows, n: int, factor: Vector) -> None:
    first, _, end, _ = fields(model.sides[0])
    for which in range(2):
        for j in range(lows[which], n + 1):
            for field in range(first, end):
                store(edges, (which, j, field), load(edges, (which, j, field), 0) * factor)


@inline
def prune(model: Model, edges: Edges, which: int, low: int, limit: int, least_score: Vector, least_mass: Vector) -> int:
    """Blanks the far cells, up to `limit`, that no lane needs for its score or its mass. Returns the new `low`."""
    edge, side = edges[which], model.sides[which]
    into_pair, _, _, _ = fields(side)
    states = side.start_pair + side.start_across
    while low < limit:
        mass = total(load(edge, (low, into_pair), states))
        if lane_bits((load(edge, (low, BEST), 0) >= least_score) + (mass >= least_mass)):
            break
        store(edge, (low, BEST), filled(-np.inf, (0,) + side.across_first))
        store(edge, (low, into_pair), filled(0, states))
        low += 1
    return low


@inline
def add_to_survey(sums: Bundle, score: Vector, place: Vector, top: Vector, bits: float) -> Bundle:
    below = maximum(score - top, -60 / bits)
    share = power_of_two(below * bits)
    return sums[0] + share, sums[1] + share * below, where(below >= 0, place, sums[2])


@inline
def survey(model: Model, edges: Edges, lows: Lows, n: int, top: Vector, bits: float) -> tuple[Vector, Vector, Vector]:
    """Over the edge: Σ 2**(bits·(S − top)), the same sum times (S − top), and the best cell's i − j."""
    sums = filled(0, (0, 0, 0))
    for which in range(2):
        place = filled((n - lows[which]) * (1 - 2 * which), 0)
        for j in range(lows[which], n + 1 - which):
            sums = add_to_survey(sums, load(edges, (which, j, BEST), 0), place, top, bits)
            place = place + (2 * which - 1)
    return sums
