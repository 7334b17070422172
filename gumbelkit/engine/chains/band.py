"""The band of 16 chains, and the score and weight recursions in it for any trial.

Rows come in blocks of four. Within a block the band is a rectangle: cell k lies k columns past the band's start, and
cell 0 only leads into the first row. After the block, the band starts four columns further on. A cell stores what
leaves it: its best score, its masses into pair states, its deletions, and its masses into row states.
"""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels.float_vectors import (
    LANES,
    Bundle,
    as_offset,
    filled,
    greatest,
    last_of,
    load,
    store,
    times,
    total,
)
from gumbelkit.compute.kernels.jit import inline
from gumbelkit.engine.arrays import Edges
from gumbelkit.engine.cell import Model, gaps_across, gaps_along, held_masses, leaving_masses
from gumbelkit.engine.chains.paths import LOW, Paths
from gumbelkit.engine.entries import LETTER, Partner, letter_entry, pair_entry

BLOCK = 4
MARGIN = 2 * BLOCK
"""So many more columns than the band is wide are kept before a path's own."""
BEST = 0
NOTHING, SURVEY, ENTRIES = range(3)
"""What a row leaves in `Band.maxima` and `Band.masses`: nothing; what they describe; or each cell's best score and
mass over the states that emit a row letter."""


class Band(NamedTuple):
    width: int
    """The cells that are computed, a multiple of four."""
    cells: Floats
    """(`BLOCK` + k, field, lane). What is written before cell 0 is never used."""
    fresh: Floats
    """The same since the last fresh start, while surveying."""
    maxima: Floats
    """(1 + row, k, lane), while surveying: the best score in the rectangle that ends at each cell of the block, and of
    the row before it."""
    masses: Floats
    """(row, k, lane), while surveying: a fixed multiple of each cell's Z."""
    letters: Edges
    """Room for the letters of one block, in whatever form the model wants."""
    offsets: Integers
    """Room for one number a lane."""


@inline
def _letter_ratios(model: Model, letters: Edges, which: int, position: int) -> tuple[Bundle, Partner]:
    """The emission ratios of the gap states for one letter, or none if they are all 1; and the letter as a partner."""
    side = model.sides[0]
    like = (0,) + side.start_pair
    entry, partner = letter_entry(model.entries, letters, which, position, like + side.tilted_gaps, like)
    return last_of(entry, side.tilted_gaps), partner


@inline
def no_insertions(model: Model) -> tuple[Bundle, Bundle]:
    """The scores and the masses that enter a row from the left."""
    side = model.sides[0]
    return filled(-np.inf, side.along_first), filled(0, side.start_across)


@inline
def take_row(model: Model, band: Band, cells: Floats, row: int, left: tuple[Bundle, Bundle], noted: int) -> None:
    side, letters = model.sides[0], band.letters
    deleting = 1 + len(side.start_pair)
    into_row = deleting + len(side.across_first)
    row_ratios, partner = _letter_ratios(model, letters, 1, 1 + row)
    diagonal, diagonal_mass = filled(-np.inf, 0), filled(0, side.start_pair)
    if row == 0:
        diagonal, diagonal_mass = load(cells, (BLOCK, BEST), 0), load(cells, (BLOCK, 1), side.start_pair)
    insertions, into_column = left
    most = load(band.maxima, (row + 1, 0), 0)
    for k in range(1, band.width + 1):
        here, there = BLOCK + k, k if row == BLOCK - 1 else BLOCK + k
        entry = pair_entry(model.entries, partner, letters[0], k, (0,) + side.start_pair)
        deletions = load(cells, (here, deleting), side.across_first)
        entered = greatest((diagonal + entry[0],) + deletions)
        best = greatest((entered,) + insertions)
        from_above, by_pair = load(cells, (here, into_row), side.start_across), times(diagonal_mass, entry[1:])
        masses = held_masses(from_above, row_ratios, by_pair, into_column, _letter_ratios(model, letters, 0, k)[0])
        diagonal, diagonal_mass = load(cells, (here, BEST), 0), load(cells, (here, 1), side.start_pair)
        insertions = gaps_along(side, best, insertions)
        paired, deleted, into_column = leaving_masses(side, masses)
        store(cells, (there, BEST), (best,) + paired + gaps_across(side, best, deletions) + deleted)
        if noted == SURVEY:
            most = greatest((best, load(band.maxima, (row, k), 0), most))
            store(band.maxima, (row + 1, k), most)
            store(band.masses, (row, k), total(paired + deleted))
        if noted == ENTRIES:
            store(band.maxima, (row + 1, k), entered)
            store(band.masses, (row, k), total(times(from_above, row_ratios) + by_pair))


@inline
def read_letters(model: Model, band: Band, paths: Paths, first_row: int) -> None:
    """Those of one block."""
    codes = model.entries.codes
    for lane in range(LANES):
        columns = paths.columns[lane, paths.counts[LOW, lane] :]
        for k in range(1, band.width + 1):
            band.letters[0, np.uint64(k), LETTER, np.uint64(lane)] = as_offset(codes[0, columns[np.uint64(k)]])
        for row in range(BLOCK):
            band.letters[1, 1 + row, LETTER, lane] = as_offset(codes[1, paths.rows[lane, first_row + row]])


@inline
def take_block(model: Model, band: Band, paths: Paths, first_row: int, surveying: bool) -> None:
    read_letters(model, band, paths, first_row)
    for row in range(BLOCK):
        take_row(model, band, band.cells, row, no_insertions(model), SURVEY if surveying else NOTHING)
        if surveying:
            take_row(model, band, band.fresh, row, no_insertions(model), NOTHING)
