"""The score and weight recursions of a translated scheme: `square.py` for n residues against 3n nucleotides.

Cell (i, j) pairs residue i with the codon that ends at nucleotide j, and its score is that of the best alignment from
the first pair to that one. Edge 0 is the last row, with three columns to a position. Edge 1 is the last columns, in
rings of four and of three. A pair state's codon follows the nucleotides before it, or one that is skipped, or shares
its first with the last of them; so its mass comes from three, four or two columns back.
"""

from typing import NamedTuple

import numpy as np

from gumbelkit.compute.kernels.draws import AliasTables
from gumbelkit.compute.kernels.float_vectors import (
    LANES,
    Bundle,
    Vector,
    as_offset,
    filled,
    greatest,
    lane_bits,
    load,
    look_up,
    maximum,
    mix,
    offset_in,
    plus,
    store,
    times,
    total,
)
from gumbelkit.compute.kernels.jit import inline
from gumbelkit.engine.arrays import CodonOffsets, Edges, Lows, Rereads
from gumbelkit.engine.cell import Matrix, Side, gaps_across, gaps_along, held_masses, leaving_masses
from gumbelkit.engine.entries import LETTER, Loaded
from gumbelkit.engine.squares.square import add_to_survey

# Edge 0 begins each column's fields with these.
_CODON, _IN_FRAME, _REREAD, _MARGINAL = range(4)


class CodonModel(NamedTuple):
    sides: tuple[Side, Side]
    entries: Loaded
    """A column's code is that of its three nucleotides, for which the table has a further column. If they are a
    rectangle's last, it holds each pair state's Q/P for crossing the border from one, two and three nucleotides
    before it. One more row holds the column states', from one and two."""
    aliases: AliasTables
    codon_aliases: AliasTables
    """The codons of each letter, and in row 0 all codons."""
    meanings: CodonOffsets
    """The table offset of each codon's letter."""
    rereads: Rereads
    """By nucleotide: the chance that a codon which starts with it, after the same, shares it; and that times P."""
    skip: np.float32
    frameshift: np.float32
    add_pairs: Matrix
    """With `add_gaps`, sums each state's crossings."""
    add_gaps: Matrix


@inline
def _column_fields(side: Side) -> tuple[int, int, int, int, int, int]:
    """Within one column of edge 0: the column states' ratios, the score, what leaves the cell, and the size."""
    ratio = _MARGINAL + len(side.start_pair)
    score = ratio + len(side.start_across)
    into_pair = score + 1 + len(side.across_first)
    into_across = into_pair + len(side.start_pair)
    return ratio, score, score + 1, into_pair, into_across, into_across + len(side.start_across)


@inline
def _ring_fields(side: Side, j: int) -> tuple[int, int, int, int]:
    """Where edge 1 keeps column j's score, gaps, and masses into pair and column states."""
    pairs, gaps, states = len(side.start_pair), len(side.across_first), len(side.start_across)
    of_four, of_three = (j + 4) & 3, (j + 3) % 3
    return (
        1 + of_four,
        5 + of_three * gaps,
        5 + 3 * gaps + of_four * pairs,
        5 + 3 * gaps + 4 * pairs + of_three * states,
    )


@inline
def _row_fields(side: Side) -> tuple[int, int, int]:
    """After the rings: the masses in column and pair states at the last column, and the residue's emission ratios."""
    arrived = _ring_fields(side, 0)[3] + 3 * len(side.start_across)
    marginal = arrived + len(side.start_across) + len(side.start_pair)
    return arrived, marginal, marginal + len(side.start_pair)


@inline
def cell_fields(model: CodonModel) -> int:
    """Those of edge 1 are fewer."""
    return 1 + 3 * _column_fields(model.sides[0])[5]


@inline
def _blank(model: CodonModel, edges: Edges, which: int, position: int) -> None:
    side = model.sides[which]
    _, score, _, into_pair, _, size = _column_fields(side)
    pairs, states = side.start_pair + side.start_pair, side.start_across
    if which:
        store(
            edges,
            (1, position, 1),
            filled(-np.inf, (0, 0, 0, 0) + side.across_first + side.across_first + side.across_first),
        )
        store(edges, (1, position, _ring_fields(side, 0)[2]), filled(0, pairs + pairs + states + states + states))
    for first in range(1, 1 + 3 * size * (1 - which), size):
        store(edges, (0, position, first + score), filled(-np.inf, (0,) + side.across_first))
        store(edges, (0, position, first + into_pair), filled(0, side.start_pair + side.start_across))


@inline
def start(model: CodonModel, edges: Edges) -> None:
    """Position 0 of edge 0 holds the columns −2, −1 and 0."""
    _, _, _, into_pair, into_across, size = _column_fields(model.sides[0])
    for which in range(2):
        for field in range(cell_fields(model)):
            store(edges, (which, 0, field), 0)
        _blank(model, edges, which, 0)
    store(edges, (0, 0, 1 + 2 * size + into_pair), model.sides[0].start_pair)
    store(edges, (0, 0, 1 + 2 * size + into_across), model.sides[0].start_across)
    _, _, into_pair, into_across = _ring_fields(model.sides[1], 0)
    store(edges, (1, 0, into_pair), model.sides[1].start_pair)
    store(edges, (1, 0, into_across), model.sides[1].start_across)


@inline
def _admit_codon(model: CodonModel, edges: Edges, n: int) -> None:
    """Notes what each of three new nucleotides means as the end of a codon."""
    side, table = model.sides[0], model.entries.table
    size, first_codon, width = _column_fields(side)[5], len(table) - 1, 4 * table.shape[2]
    for lane in range(LANES):
        earlier = offset_in(edges[0, n - 1, LETTER, lane]) // width - first_codon
        window = earlier << 6 | offset_in(edges[0, n, LETTER, lane]) // width - first_codon
        for phase in range(3):
            codon, before = window >> 4 - 2 * phase & 63, window >> 10 - 2 * phase & 3
            first, base = 1 + phase * size, codon >> 4
            edges[0, n, first + _CODON, lane] = as_offset(model.meanings[codon])
            edges[0, n, first + _IN_FRAME, lane] = 1 - model.skip - model.rereads[base, 0] * (base == before and n > 1)
            edges[0, n, first + _REREAD, lane] = model.rereads[base, 1] * (n > 1)
    for first in range(1, 1 + 3 * size, size):
        entry = look_up(
            table, edges[0, n, first + _CODON], edges[1, 0, LETTER], (0,) + side.start_pair + side.start_across
        )
        store(edges, (0, n, first + _MARGINAL), entry[1:])


@inline
def _entering(model: CodonModel, chances: Bundle, two: Bundle, three: Bundle, four: Bundle) -> Bundle:
    """The mass into the pair states, from those so many columns back."""
    return plus(plus(times(three, chances[0]), times(two, chances[1])), times(four, model.skip))


@inline
def _cell(side: Side, entered: Vector, across: Bundle, along: Bundle) -> tuple[Vector, Bundle, Bundle]:
    """The best score before a cell's pair, and the gaps that leave the cell."""
    before = greatest((entered,) + across + along)
    return before, gaps_across(side, before, across), gaps_along(side, before, along)


@inline
def _extend_row(model: CodonModel, edges: Edges, low: int, n: int, row_ratio: Bundle) -> tuple[Vector, Bundle, Bundle]:
    """Adds row n under the old columns, and starts its place on edge 1.

    Returns its best score, and the masses that have emitted n residues and are about to emit nucleotides: into pair
    states at the last four columns, and into column states at the last three, the nearest first.
    """
    side, edge = model.sides[0], edges[0]
    ratio, score, gap, into_pair, into_across, size = _column_fields(side)
    top = x1 = x2 = x3 = x4 = filled(-np.inf, 0)
    gaps1 = gaps2 = gaps3 = filled(-np.inf, side.along_first)
    m1 = m2 = m3 = m4 = out1 = out2 = out3 = out4 = filled(0, side.start_pair)
    along1 = along2 = along3 = away1 = away2 = away3 = filled(0, side.start_across)
    for position in range(low, n):
        for first in range(1, 1 + 3 * size, size):
            entry = look_up(
                model.entries.table, edges[1, n, LETTER], edge[position, first + _CODON], (0,) + side.start_pair
            )
            across = load(edge, (position, first + gap), side.across_first)
            before, across, gaps = _cell(side, maximum(x3, maximum(x2, x4) - model.frameshift), across, gaps3)
            chances = load(edge, (position, first + _IN_FRAME), (0, 0))
            own_ratio = load(edge, (position, first + ratio), side.start_across)
            deleting = load(edge, (position, first + into_across), side.start_across)
            paired = times(_entering(model, chances, m2, m3, m4), entry[1:])
            masses = held_masses(deleting, row_ratio, paired, along3, own_ratio)
            to_pair, to_across, to_along = leaving_masses(side, masses)
            x1, x2, x3, x4 = load(edge, (position, first + score), 0), x1, x2, x3
            m1, m2, m3, m4 = load(edge, (position, first + into_pair), side.start_pair), m1, m2, m3
            gaps1, gaps2, gaps3 = gaps, gaps1, gaps2
            along1, along2, along3 = to_along, along1, along2
            top = maximum(top, before + entry[0])
            store(edge, (position, first + score), (before + entry[0],) + across)
            store(edge, (position, first + into_pair), to_pair + to_across)

            marginal = load(edge, (position, first + _MARGINAL), side.start_pair)
            paired = plus(paired, times(_entering(model, chances, out2, out3, out4), marginal))
            outside = times(deleting, row_ratio) + times(away3, own_ratio) + paired
            out1, out2, out3, out4 = mix(side.outside_to_pair, outside), out1, out2, out3
            away1, away2, away3 = mix(side.outside_to_along, outside), away1, away2
    _blank(model, edges, 1, n)
    for j in range(max(3 * n - 6, 0), 3 * n - 2):
        first, (ring_score, _, ring_pair, _) = 1 + (j + 2) % 3 * size, _ring_fields(side, j)
        store(edges, (1, n, ring_score), load(edge, ((j + 2) // 3, first + score), 0))
        store(edges, (1, n, ring_pair), load(edge, ((j + 2) // 3, first + into_pair), side.start_pair))
    for back, (gaps, along) in enumerate(((gaps1, along1), (gaps2, along2), (gaps3, along3))):
        _, ring_gap, _, ring_across = _ring_fields(side, 3 * n - 3 - back)
        store(edges, (1, n, ring_gap), gaps)
        store(edges, (1, n, ring_across), along)
    return top, (out1, out2, out3, out4), (away1, away2, away3)


@inline
def _extend_column(model: CodonModel, edges: Edges, low: int, n: int, j: int) -> tuple[Vector, Vector, Bundle, Bundle]:
    """Adds column j, down to row n, and puts its last cell on edge 0.

    Returns its best score, and its last cell's score and masses in row and in pair states.
    """
    side, edge, table = model.sides[1], edges[1], model.entries.table
    ratio, score, _, into_pair, _, size = _column_fields(side)
    first = 1 + (j + 2) % 3 * size
    chances, own_ratio = (
        load(edges, (0, n, first + _IN_FRAME), (0, 0)),
        load(edges, (0, n, first + ratio), side.start_across),
    )
    here, two, three = _ring_fields(side, j), _ring_fields(side, j - 2), _ring_fields(side, j - 3)
    top = paired_score = entered = filled(-np.inf, 0)
    along = filled(-np.inf, side.along_first)
    entering = paired = filled(0, side.start_pair)
    along_mass = deleted = filled(0, side.start_across)
    masses = deleted + paired + deleted
    arrived, _, row_field = _row_fields(side)
    for i in range(low, n + 1):
        entry = look_up(table, edge[i, LETTER], edges[0, n, first + _CODON], (0,) + side.start_pair)
        before, across, along = _cell(side, entered, load(edge, (i, here[1]), side.across_first), along)
        paired_score = entry[0] if i == 1 and j == 3 else before + entry[0]
        row_ratio = load(edge, (i, row_field), side.start_across)
        paired, deleted = times(entering, entry[1:]), times(along_mass, row_ratio)
        inserted = times(load(edge, (i, here[3]), side.start_across), own_ratio)
        masses = inserted + paired + deleted
        to_pair, to_across, along_mass = leaving_masses(side, masses)
        top = maximum(top, paired_score)
        shifted = maximum(load(edge, (i, two[0]), 0), load(edge, (i, here[0]), 0)) - model.frameshift
        entered = maximum(load(edge, (i, three[0]), 0), shifted)
        entering = _entering(
            model,
            chances,
            load(edge, (i, two[2]), side.start_pair),
            load(edge, (i, three[2]), side.start_pair),
            load(edge, (i, here[2]), side.start_pair),
        )
        store(edge, (i, here[0]), paired_score)
        store(edge, (i, here[1]), across)
        store(edge, (i, here[2]), to_pair)
        store(edge, (i, here[3]), to_across)
        store(edge, (i, arrived), inserted + paired)
    store(edges, (0, n, first + score), (paired_score,) + along)
    store(edges, (0, n, first + into_pair), mix(side.to_pair, masses) + along_mass)
    return top, paired_score, deleted, paired


@inline
def _past_the_dna(model: CodonModel, edges: Edges, low: int, n: int, gap_crossing: Bundle) -> Vector:
    """The mass of the paths that emit nucleotide 3n no later than residue n."""
    side, edge = model.sides[1], edges[1]
    arrived, marginal, ratio = _row_fields(side)
    one, two, three = _ring_fields(side, 3 * n - 1), _ring_fields(side, 3 * n - 2), _ring_fields(side, 3 * n - 3)
    paired = outside_pair = filled(0, side.start_pair)
    deleted = outside_along = filled(0, side.start_across)
    near = paired + paired + paired
    for i in range(low, n + 1):
        crossed = mix(
            model.add_pairs, times(look_up(model.entries.table, edge[i, LETTER], edges[0, n, LETTER], near), near)
        )
        paired = plus(load(edge, (i, arrived + len(side.start_across)), side.start_pair), crossed)
        paired = plus(paired, times(outside_pair, load(edge, (i, marginal), side.start_pair)))
        deleted = times(outside_along, load(edge, (i, ratio), side.start_across))
        inserting = load(edge, (i, one[3]), side.start_across) + load(edge, (i, two[3]), side.start_across)
        inserted = plus(
            load(edge, (i, arrived), side.start_across), mix(model.add_gaps, times(inserting, gap_crossing))
        )
        outside_pair = mix(side.outside_to_pair, inserted + deleted + paired)
        outside_along = mix(side.outside_to_along, inserted + deleted + paired)
        near = load(edge, (i, one[2]), paired) + load(edge, (i, two[2]), paired) + load(edge, (i, three[2]), paired)
    return total(paired + deleted)


@inline
def grow(model: CodonModel, edges: Edges, lows: Lows, n: int) -> tuple[Vector, Vector, Vector, Vector]:
    """As `square.grow`. The mass is that of the paths which finish the residues first, and of all the others."""
    side, table, nothing = model.sides[0], model.entries.table, edges[1, 0, LETTER]
    (_, marginal, row_field), (ratio, _, _, _, _, size) = _row_fields(side), _column_fields(side)
    _admit_codon(model, edges, n)
    store(
        edges,
        (1, n, marginal),
        look_up(table, edges[1, n, LETTER], nothing, (0,) + side.start_pair + side.start_across)[1:],
    )
    top, out, away = _extend_row(model, edges, lows[0], n, load(edges, (1, n, row_field), side.start_across))
    (out1, out2, out3, out4), (away1, away2, away3), corner, mass = out, away, top, top
    for phase in range(3):
        column_top, corner, deleted, paired = _extend_column(model, edges, lows[1], n, 3 * n - 2 + phase)
        first, top = 1 + phase * size, maximum(top, column_top)
        entering = _entering(model, load(edges, (0, n, first + _IN_FRAME), (0, 0)), out2, out3, out4)
        onward = times(entering, load(edges, (0, n, first + _MARGINAL), side.start_pair))
        inserted = times(away3, load(edges, (0, n, first + ratio), side.start_across))
        outside, mass = deleted + inserted + plus(paired, onward), total(onward + inserted)
        out1, out2, out3, out4 = mix(side.outside_to_pair, outside), out1, out2, out3
        away1, away2, away3 = mix(side.outside_to_along, outside), away1, away2
    near, gap_crossing = out2 + out3 + out4, look_up(table[len(table) - 1], nothing, edges[0, n, LETTER], away2 + away3)
    crossed = times(near, look_up(table, nothing, edges[0, n, LETTER], near)) + times(away2 + away3, gap_crossing)
    return top, corner, mass + total(crossed) + _past_the_dna(model, edges, lows[1], n, gap_crossing), filled(0, 0)


@inline
def _spans(model: CodonModel, which: int, part: int) -> tuple[int, int, int, int]:
    """The ranges of fields that hold scores and masses: in one of edge 0's three columns, or in edge 1's rings."""
    _, score, gap, into_pair, _, size = _column_fields(model.sides[0])
    if which:
        return 1, 5, _ring_fields(model.sides[1], 0)[2], _row_fields(model.sides[1])[0]
    first = 1 + part * size
    return first + score, first + gap, first + into_pair, first + size


@inline
def rescale(model: CodonModel, edges: Edges, lows: Lows, n: int, factor: Vector) -> None:
    for which in range(2):
        for position in range(lows[which], n + 1):
            for part in range(1 if which else 3):
                _, _, first, end = _spans(model, which, part)
                for field in range(first, end):
                    store(edges, (which, position, field), load(edges, (which, position, field), 0) * factor)


@inline
def prune(
    model: CodonModel, edges: Edges, which: int, low: int, limit: int, least_score: Vector, least_mass: Vector
) -> int:
    while low < limit:
        best, mass = filled(-np.inf, 0), filled(0, 0)
        for part in range(1 if which else 3):
            first_score, end_score, first, end = _spans(model, which, part)
            for field in range(first_score, end_score):
                best = maximum(best, load(edges, (which, low, field), 0))
            for field in range(first, end):
                mass = mass + load(edges, (which, low, field), 0)
        if lane_bits((best >= least_score) + (mass >= least_mass)):
            break
        _blank(model, edges, which, low)
        low += 1
    return low


@inline
def survey(
    model: CodonModel, edges: Edges, lows: Lows, n: int, top: Vector, bits: float
) -> tuple[Vector, Vector, Vector]:
    """As `square.survey`. A cell k columns before the corner is at k on edge 0, and at −3·(n − i) − k on edge 1."""
    sums = filled(0, (0, 0, 0))
    for phase in range(3):
        on_row, on_column = _spans(model, 0, phase)[0], _ring_fields(model.sides[1], 3 * n - 2 + phase)[0]
        for position in range(lows[0], n + 1):
            place = filled(3 * (n - position) + 2 - phase, 0)
            sums = add_to_survey(sums, load(edges, (0, position, on_row), 0), place, top, bits)
        for i in range(lows[1], n):
            place = filled(phase - 2 - 3 * (n - i), 0)
            sums = add_to_survey(sums, load(edges, (1, i, on_column), 0), place, top, bits)
    return sums
