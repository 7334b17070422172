"""One step of the score and weight recursions, for 16 samples at once.

A square has two edges, each stored as (position, field, lane). Edge 0 holds the cells (n, j) and the column
letters; edge 1 holds the cells (i, n) and the row letters. The code for one edge serves both.
"""

import numpy as np

from gumbelkit.compute.kernels.float_vectors import (
    CAN_PERMUTE,
    Bundle,
    Vector,
    filled,
    greatest,
    lane_bits,
    load,
    maximum,
    minus,
    mix,
    mix_onto,
    power_of_two,
    store,
    times,
    total,
    where,
)
from gumbelkit.compute.kernels.jit import inline
from gumbelkit.engine.arrays import Edge, Edges, Lows
from gumbelkit.engine.cell import Model, Side, gaps_across, gaps_along, held_masses, leaving_masses
from gumbelkit.engine.entries import LETTER, Loaded, Partner, Permuted, letter_entry, pair_entry

BEST, GAP = LETTER + 1, LETTER + 2

Span = tuple[int, int]
Letter = tuple[Partner, Bundle]
"""The other sequence's new letter, and its emission ratios in gap states."""
Scores = tuple[Vector, Vector, Bundle]
"""An edge's best score; and what enters the corner by a substitution, and by gaps along the edge."""
Masses = tuple[Bundle, Bundle, Bundle, Bundle]
"""What enters the corner in pair and in along states; and the same for the paths that have left the square."""


@inline
def fields(side: Side) -> tuple[int, int, int, int]:
    """Where a cell keeps its masses into pair and across states, and its letter's emission ratios."""
    into_pair = GAP + len(side.across_first)
    into_across = into_pair + len(side.start_pair)
    marginal = into_across + len(side.start_across)
    return into_pair, into_across, marginal, marginal + len(side.start_pair)


@inline
def cell_fields(model: Model) -> int:
    """Where an edge takes two passes, last come the pair's emission ratios, which the first hands to the second."""
    side = model.sides[0]
    return fields(side)[3] + len(side.tilted_gaps) + (0 if CAN_PERMUTE else len(side.start_pair))


@inline
def start(model: Model, edges: Edges) -> None:
    for which in range(2):
        _start_edge(edges[which], model.sides[which], model.weighed)


@inline
def _start_edge(edge: Edge, side: Side, weighed: bool) -> None:
    (into_pair, _, marginal, _), states = fields(side), side.start_pair + side.start_across
    store(edge, (0, LETTER), 0)
    store(edge, (0, BEST), 0)
    store(edge, (0, GAP), minus(filled(0, side.across_first), side.across_first))
    store(edge, (0, into_pair), times(filled(np.float32(weighed), states), states))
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
def _leave_scores(edge: Edge, side: Side, j: int, best: Vector, gap: Bundle) -> None:
    """Stores what the next square needs of a finished cell's scores."""
    store(edge, (j, BEST), (best,) + gaps_across(side, best, gap))


@inline
def _leave_masses(edge: Edge, side: Side, j: int, masses: Bundle) -> tuple[Bundle, Bundle, Bundle]:
    into_pair, into_across, into_along = leaving_masses(side, masses)
    store(edge, (j, fields(side)[0]), into_pair + into_across)
    return into_pair, into_across, into_along


@inline
def _pass_along(
    edge: Edge, side: Side, entries: Loaded | Permuted, span: Span, letter: Letter, wanted: tuple[bool, bool]
) -> tuple[Scores, Masses]:
    """Advances the positions of `span` by one letter of the other sequence.

    Alongside, it carries the mass of the paths that have left the square through this edge and have not
    yet emitted n letters of this edge's sequence: the paper's U and V (equations 3.13 and 3.14).

    Scores and masses are stored only if they are `wanted`, and the compiler drops what is not used.
    """
    (pair_field, across_field, marginal, gap_ratio), (partner, ratio) = fields(side), letter
    handed = gap_ratio + len(side.tilted_gaps)
    top = diagonal = filled(-np.inf, 0)
    along_gap = filled(-np.inf, side.along_first)
    diagonal_mass = outside_pair = filled(0, side.start_pair)
    along_mass = outside_along = filled(0, side.start_across)
    for j in range(span[0], span[1]):
        # `diagonal` and its mass are what enters the cell by a substitution. The first cell has none.
        entry = pair_entry(entries, partner, edge, j + 1, (top,) + diagonal_mass)
        across_gap = load(edge, (j, GAP), side.across_first)
        entered = maximum(diagonal, greatest(across_gap))
        best = maximum(entered, greatest(along_gap))
        top = maximum(top, best)
        along_gap = gaps_along(side, entered, along_gap)
        diagonal = load(edge, (j, BEST), 0) + entry[0]
        if wanted[0]:
            _leave_scores(edge, side, j, best, across_gap)
        if not wanted[1]:
            if not CAN_PERMUTE:
                store(edge, (j, handed), entry[1:])
            continue

        own_ratio = load(edge, (j, gap_ratio), side.tilted_gaps)
        across = load(edge, (j, across_field), side.start_across)
        masses = held_masses(across, ratio, diagonal_mass, along_mass, own_ratio)
        pair_ratio = entry[1:] if wanted[0] else load(edge, (j, handed), side.start_pair)
        diagonal_mass = times(load(edge, (j, pair_field), side.start_pair), pair_ratio)
        into_pair, into_across, along_mass = _leave_masses(edge, side, j, masses)

        # What waits on the cell before comes last in each sum, or the loop would wait too.
        emitted = times(outside_pair, load(edge, (j, marginal), side.start_pair))
        outside = into_across + times(outside_along, own_ratio) + emitted
        outside_pair = mix_onto(into_pair, side.outside_to_pair, outside)
        outside_along = mix(side.outside_to_along, outside)
    return (top, diagonal, along_gap), (diagonal_mass, along_mass, outside_pair, outside_along)


@inline
def _extend_edge(model: Model, edges: Edges, which: int, span: Span, letter: Letter) -> tuple[Scores, Masses]:
    edge, side, entries = edges[which], model.sides[which], model.entries
    if CAN_PERMUTE and model.weighed:
        return _pass_along(edge, side, entries, span, letter, (True, True))
    # Scores and masses together would not fit the registers of AVX2.
    scores, masses = _pass_along(edge, side, entries, span, letter, (True, False))
    if not CAN_PERMUTE and model.weighed:
        masses = _pass_along(edge, side, entries, span, letter, (False, True))[1]
    return scores, masses


@inline
def grow(model: Model, edges: Edges, lows: Lows, n: int) -> tuple[Vector, Vector, Vector, Vector]:
    """Grows the square from n−1 to n. Positions below `lows` have been pruned.

    Returns the edge maximum M_n, the corner's score, the mass, and log2 R/P of the two new letters.
    """
    sides = model.sides
    column_shift, column_marginal, column_ratio, column = _admit_letter(model, edges, 0, n)
    row_shift, row_marginal, row_ratio, row = _admit_letter(model, edges, 1, n)
    row_scores, row_masses = _extend_edge(model, edges, 0, (lows[0], n), (row, row_ratio))
    column_scores, column_masses = _extend_edge(model, edges, 1, (lows[1], n), (column, column_ratio))
    (row_top, diagonal, insertion), (pair, inserted, row_pair, row_along) = row_scores, row_masses
    (column_top, _, deletion), (_, deleted, column_pair, column_along) = column_scores, column_masses
    corner = maximum(diagonal, greatest(insertion + deletion))
    inserted, deleted = times(inserted, column_ratio), times(deleted, row_ratio)
    _leave_scores(edges[0], sides[0], n, corner, deletion)
    _leave_scores(edges[1], sides[1], n, corner, insertion)
    _leave_masses(edges[0], sides[0], n, deleted + pair + inserted)
    _leave_masses(edges[1], sides[1], n, inserted + pair + deleted)
    past_rows = times(row_pair, column_marginal) + times(row_along, column_ratio)
    past_columns = times(column_pair, row_marginal) + times(column_along, row_ratio)
    mass = total(pair + inserted + deleted + past_rows + past_columns) if model.weighed else filled(1, 0)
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
