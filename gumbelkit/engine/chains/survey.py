"""What K needs of a chain. `docs/method.md` derives it.

Records: M is the best score in the rectangle from the chain's start to a cell. With E = exp(rate·M), the cell's *rise*
is E(i, j) − E(i − 1, j) − E(i, j − 1) + E(i − 1, j − 1). It depends on no letter past the cell, so the cell's own
weight serves for it.

Fresh starts: a second band follows the same letters, but forgets all before its last start. A start counts if the
path's next step is in one chosen pair state. That band's Z is then the exact weight of the letters that follow.
"""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.float_vectors import (
    LANES,
    Bundle,
    Vector,
    filled,
    lane_bits,
    load,
    maximum,
    minus,
    plus,
    store,
    times,
    view,
    where,
)
from gumbelkit.compute.kernels.jit import inline
from gumbelkit.engine.chains.band import BEST, BLOCK, Band
from gumbelkit.engine.chains.paths import LOW, Paths
from gumbelkit.engine.chains.steering import KEPT, OWN_FIELDS, Layout, own_masses
from gumbelkit.engine.chains.windows import MARK, SCORE, add_to, terms_of, window_between

HERE, ABOVE, LEFT, DIAGONAL, MASS, COLUMN, CORNER_FIELDS = range(7)
"""For a path's own cell in one row: M there and in three neighbours, its mass, and its place in the band."""
CELLS, RISES, FRESH, FRESH_STARTS, SURVEY_SUMS = range(5)


class Survey(NamedTuple):
    corners: Floats
    """(row, field, lane)."""
    anchor: Floats
    """(field, lane): the mark where the windows of records now start."""
    own: Floats
    """(field, lane): the own cell of the fresh band. Its field `KEPT` says whether the last start still counts."""
    sums: Floats
    """(kind, power of the nats, lane). Fresh starts are only counted."""


@inline
def open_survey(layout: Layout, band: Band) -> None:
    """Before a block. Cell 0 is never computed, so its rectangle gains nothing."""
    for row in range(BLOCK):
        store(band.maxima, (row + 1, 0), load(band.maxima, (row, 0), 0) + layout.row_gain)


@inline
def close_survey(layout: Layout, band: Band, paths: Paths, first_row: int, corners: Floats) -> None:
    """After a block. Fetches what lies around each path's own cells, and moves M on."""
    count, target = band.width + 1, view(corners, (BLOCK, CORNER_FIELDS, LANES))
    maxima, masses = view(band.maxima, (1 + BLOCK, count, LANES)), view(band.masses, (BLOCK, count, LANES))
    for lane in range(LANES):
        place, low = np.uint64(lane), paths.counts[LOW, lane]
        exits = paths.exits[lane, first_row + 1 :]
        if exits[0] <= low or exits[BLOCK - 1] > low + band.width:
            continue  # The path has left the band, and this block will not count.
        for row in range(BLOCK):
            column = exits[row] - low
            cell, left = np.uint64(column), np.uint64(column - 1)
            target[row, HERE, place], target[row, LEFT, place] = (
                maxima[row + 1, cell, place],
                maxima[row + 1, left, place],
            )
            target[row, ABOVE, place], target[row, DIAGONAL, place] = maxima[row, cell, place], maxima[row, left, place]
            target[row, MASS, place], target[row, COLUMN, place] = masses[row, cell, place], column
    for k in range(count - BLOCK):
        store(band.maxima, (0, k), load(band.maxima, (BLOCK, k + BLOCK), 0))
    for k in range(count - BLOCK, count):
        store(band.maxima, (0, k), load(band.maxima, (0, k - 1), 0) + layout.column_gain)


@inline
def move_anchor(layout: Layout, survey: Survey, mark: Bundle) -> None:
    """To `mark`, in the lanes where one of the block's own cells beats all others in its rectangle."""
    records = filled(0, 0)
    for row in range(BLOCK):
        here, above, left = load(survey.corners, (row, HERE), (0, 1, 2))
        records = records + (here > maximum(above + layout.row_gain, left + layout.column_gain))
    for field in range(len(MARK)):
        store(survey.anchor, (field,), where(records, mark[field], load(survey.anchor, (field,), 0)))


@inline
def _difference(window: Bundle, rate: np.float32, higher: Vector, lower: Vector) -> Bundle:
    """A fused multiplication would leave a rounding error where the two are equal."""
    return times(minus(terms_of(window, higher * rate), terms_of(window, lower * rate)), higher > lower)


@inline
def _weighted_rises(layout: Layout, corners: Floats, rate: np.float32, best: Vector, window: Bundle) -> Bundle:
    """The rises of the block's own cells, as the terms of a window.

    `window` is the nats and the log₂ X of that window, which ends at the block's last own cell, whose score is `best`.
    """
    last_mass, last_column = load(corners, (BLOCK - 1, MASS), (0, 1))
    sums = filled(0, (0, 1, 2, 3))
    for row in range(BLOCK):
        here, above, left, diagonal, mass, column = load(corners, (row, HERE), (0, 1, 2, 3, 4, 5))
        level = best - (last_column - column) * layout.column_gain - layout.row_gain * np.float32(BLOCK - 1 - row)
        above, left = above + layout.row_gain, left + layout.column_gain
        rise = _difference(window, rate, here - level, maximum(above, left) - level)
        # Two records of which neither lies in the other's rectangle are rare.
        lesser, diagonal = where(above > left, left, above), diagonal + layout.row_gain + layout.column_gain
        if lane_bits(lesser > diagonal):
            rise = minus(rise, _difference(window, rate, lesser - level, diagonal - level))
        sums = plus(sums, times(rise, last_mass / mass))
    return sums


@inline
def add_records(layout: Layout, survey: Survey, rate: np.float32, kept: Vector, best: Vector, end: Bundle) -> None:
    """For the block that ends at the mark `end`."""
    window = window_between(load(survey.anchor, (SCORE,), MARK), end, rate)
    add_to(survey.sums, (CELLS, 0), terms_of(window, 0))
    a, b, c, d = _weighted_rises(layout, survey.corners, rate, best, window)
    add_to(survey.sums, (RISES, 0), (where(kept, a, 0), where(kept, b, 0), where(kept, c, 0), where(kept, d, 0)))


@inline
def _own_place(paths: Paths, lane: int, row: int) -> np.uint64:
    return np.uint64(BLOCK + paths.exits[lane, row] - paths.counts[LOW, lane])


@inline
def start_afresh(layout: Layout, band: Band, paths: Paths, row: int, best: Vector, mass: Vector, own: Floats) -> None:
    """The start has the score `best` and this `mass`, so that both bands can be rescaled alike."""
    for k in range(len(band.fresh)):
        store(band.fresh, (k, 0), layout.empty)
    store(own, (OWN_FIELDS + BEST,), (best, mass))
    for lane in range(LANES):
        place, own[KEPT, lane] = _own_place(paths, lane, row), paths.states[lane, row] == layout.fresh_state
        band.fresh[place, BEST, lane] = own[OWN_FIELDS + BEST, lane]
        band.fresh[place, layout.fresh_field, lane] = (
            own[OWN_FIELDS + BEST + 1, lane] / layout.units[layout.fresh_field]
        )


@inline
def add_fresh(
    layout: Layout, band: Band, paths: Paths, row: int, survey: Survey, rate: np.float32, stale: Bundle, window: Bundle
) -> None:
    """Adds the window since the last start, where that counts.

    `window` is the same window in the other band, and `stale` is the best score and Z at its end.
    """
    own = survey.own
    for lane in range(LANES):
        for field in range(len(layout.units)):
            own[OWN_FIELDS + field, lane] = band.fresh[_own_place(paths, lane, row), field, lane]
    kept, best = load(own, (KEPT,), 0), load(own, (OWN_FIELDS + BEST,), 0)
    terms = terms_of(window, where(kept, best - stale[0], 0) * rate)
    add_to(survey.sums, (FRESH, 0), times(terms, where(kept, stale[1] / own_masses(layout, own)[0], 0)))
    add_to(survey.sums, (FRESH_STARTS, 0), (kept,))
