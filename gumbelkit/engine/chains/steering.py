"""Keeps each chain's band on its path, and reads the path's own cell."""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.float_vectors import LANES, Vector, copy_number, filled, load, lowest_bit, store, view
from gumbelkit.compute.kernels.jit import inline, subroutine
from gumbelkit.engine.cell import Numbers
from gumbelkit.engine.chains.band import BEST, BLOCK, Band
from gumbelkit.engine.chains.paths import LOW, Paths

STEP, KEPT, OWN_FIELDS = range(3)
"""Before the fields of a path's own cell: the columns that it advanced, and 1 unless it left the band."""
START_BITS = -30
"""log₂ of a path's own mass at its start, and after each rescaling."""


class Layout(NamedTuple):
    """What the fields of a cell mean. Their number is known when compiling, so loops over them unroll."""

    empty: Numbers
    """−∞ for a score, and 0 for a mass."""
    point: Numbers
    """Their values where a chain starts, with S = 0 and Z = 1."""
    units: Numbers
    """What a mass of 1 in each adds to Z."""
    paired: Numbers
    """What it adds to Z′, the part of Z that goes on with a pair."""
    fresh_state: int
    """The pair state that fresh starts begin with."""
    fresh_field: int
    """That of the mass into it."""
    row_gain: np.float32
    """With `column_gain`, what the scores gain beyond the true ones at each step."""
    column_gain: np.float32


@subroutine
def restart_band(layout: Layout, band: Band, paths: Paths, lane: int, row: int) -> None:
    centre = (band.width - BLOCK) // 2
    for k in range(band.width + 1):
        band.maxima[0, k, lane] = (k - centre) * layout.column_gain if k >= centre else -np.inf
        for field in range(len(layout.units)):
            band.cells[BLOCK + k, field, lane] = layout.empty[field]
    for field in range(len(layout.units)):
        scale = 2.0**START_BITS if layout.units[field] else 1
        band.cells[BLOCK + centre, field, lane] = layout.point[field] * scale
    paths.counts[LOW, lane] = paths.exits[lane, row] - centre


@inline
def _move(cells: Floats, empty: Numbers, lane: int, move: int) -> None:
    """Moves one lane's band so many cells to the right. The cells that come in are empty."""
    fields, count = len(empty), len(cells)
    flat, kept = view(cells, (cells.size,)), max(count - abs(move), 0)
    if move > 0:
        for place in range(lane, lane + kept * fields * LANES, LANES):
            copy_number(flat, place + move * fields * LANES, place)
    else:
        for place in range(lane + (kept * fields - 1) * LANES, lane - 1, -LANES):
            copy_number(flat, place, place - move * fields * LANES)
    for k in range(kept, count) if move > 0 else range(count - kept):
        for field in range(fields):
            flat[np.uint64((k * fields + field) * LANES + lane)] = empty[field]


@inline
def centre_bands(layout: Layout, band: Band, paths: Paths, row: int, slack: int, surveying: bool) -> None:
    """Moves the bands whose paths will lie more than `slack` cells off centre in the next block."""
    exits, lows, half, moving = paths.exits, paths.counts[LOW], band.width // 2, 0
    for lane in range(LANES):
        place = np.uint64(lane)
        middle = exits[place, np.uint64(row)] + exits[place, np.uint64(row + BLOCK)] >> 1
        band.offsets[place] = move = middle - lows[place] - half
        moving |= (abs(move) > slack) << lane
    while moving:
        lane, moving = lowest_bit(moving), moving & (moving - 1)
        _move(band.cells[BLOCK:], layout.empty, lane, band.offsets[lane])
        if surveying:
            _move(band.fresh[BLOCK:], layout.empty, lane, band.offsets[lane])
            _move(band.maxima[0], (np.float32(-np.inf),), lane, band.offsets[lane])
            for k in range(max(band.width + 1 - band.offsets[lane], 1), band.width + 1):
                band.maxima[0, k, lane] = band.maxima[0, k - 1, lane] + layout.column_gain
        lows[lane] += band.offsets[lane]


@inline
def close_block(layout: Layout, band: Band, paths: Paths, row: int, own: Floats, surveying: bool) -> int:
    """Moves the bands on, and fetches each path's own cell. Returns a bit for each path that left its band."""
    cells, width, lows, broken = band.cells, band.width, paths.counts[LOW], 0
    for k in range(width + 1, width + 1 + BLOCK):
        store(cells, (k, 0), layout.empty)
        if surveying:
            store(band.fresh, (k, 0), layout.empty)
    exits, fields = paths.exits, len(layout.units)
    source, target = view(cells, (len(cells), fields, LANES)), view(own, (OWN_FIELDS + fields, LANES))
    for lane in range(LANES):
        place = np.uint64(lane)
        before, after = exits[place, np.uint64(row)] - lows[place], exits[place, np.uint64(row + BLOCK)] - lows[place]
        kept = (before > 0) & (after >= BLOCK) & (after <= width)
        target[STEP, place], target[KEPT, place], broken = after - before, kept, broken | (not kept) << lane
        for field in range(fields):
            if field == BEST or layout.units[field]:
                target[OWN_FIELDS + field, place] = source[np.uint64(after if kept else BLOCK), field, place]
        lows[place] += BLOCK
    return broken


@inline
def own_masses(layout: Layout, own: Floats) -> tuple[Vector, Vector]:
    """Z and Z′."""
    mass = paired = filled(0, 0)
    for field in range(len(layout.units)):
        if layout.units[field]:
            part = load(own, (OWN_FIELDS + field,), 0)
            mass, paired = mass + part * layout.units[field], paired + part * layout.paired[field]
    return mass, paired


@inline
def _rescale(layout: Layout, cells: Floats, drop: Vector, factor: Vector) -> None:
    for field in range(len(layout.units)):
        scale, shift = (factor, filled(0, 0)) if layout.units[field] else (filled(1, 0), drop)
        for k in range(BLOCK, len(cells) - BLOCK):
            store(cells, (k, field), load(cells, (k, field), 0) * scale - shift)


@inline
def rescale_bands(layout: Layout, band: Band, drop: Vector, factor: Vector, surveying: bool) -> None:
    _rescale(layout, band.cells, drop, factor)
    if surveying:
        _rescale(layout, band.fresh, drop, factor)
        for k in range(band.width + 1):
            store(band.maxima, (0, k), load(band.maxima, (0, k), 0) - drop)
