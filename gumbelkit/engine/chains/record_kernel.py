"""Follows 16 chains from their very start, and writes down each row's score and weight."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Booleans, Floats
from gumbelkit.compute.kernels.denormals import flush_denormals, restore_denormals
from gumbelkit.compute.kernels.float_vectors import LANES, filled, load, minus, plus, store
from gumbelkit.compute.kernels.jit import align_frame, inline, kernel
from gumbelkit.engine.arrays import Flag
from gumbelkit.engine.cell import Model
from gumbelkit.engine.chains.band import (
    BEST,
    BLOCK,
    ENTRIES,
    MARGIN,
    NOTHING,
    Band,
    no_insertions,
    read_letters,
    take_row,
)
from gumbelkit.engine.chains.kernel import CANCELLED, DONE, NO_ROOM, OUT_OF_RANGE
from gumbelkit.engine.chains.paths import LOW, Paths, draw_paths, start_paths
from gumbelkit.engine.chains.steering import (
    KEPT,
    OWN_FIELDS,
    START_BITS,
    centre_bands,
    close_block,
    own_masses,
    rescale_bands,
    restart_band,
)
from gumbelkit.engine.chains.tables import RecordingModel

_SCORE, _LOG_MASS = range(2)


class Recording(NamedTuple):
    slack: int
    is_pair: Booleans
    """For each state."""
    cancel: Flag
    own: Floats
    """(field, lane): the cell where each path leaves a block."""
    levels: Floats
    """(S or ln Z, lane): the true values of a score of 0 and a mass of 1 in the band."""
    values: Floats
    """(S or ln Z, lane, row). The rows are a multiple of four."""
    broken: Booleans
    """(lane, row)."""


@inline
def _take_row_zero(model: Model, empty: tuple[np.float32, ...], band: Band, paths: Paths) -> None:
    """Before the first row letter there are only insertions. Cell 0 is the origin."""
    side, (gaps, masses) = model.sides[0], no_insertions(model)
    for k in range(len(band.cells)):
        store(band.cells, (k, 0), empty)
    for lane in range(LANES):
        paths.counts[LOW, lane] = band.width + MARGIN - 1
    read_letters(model, band, paths, 0)
    inserting = minus(filled(0, gaps), side.along_first), plus(masses, model.sides[1].start_across)
    take_row(model, band, band.cells, 0, inserting, NOTHING)
    deletions = minus(filled(0, side.across_first), side.across_first)
    store(band.cells, (BLOCK, BEST), (filled(0, 0),) + side.start_pair + deletions + side.start_across)


@inline
def _note_block(band: Band, paths: Paths, recording: Recording, lane: int, first: int) -> bool:
    """Returns False if a mass has left the range of its numbers."""
    levels, values = recording.levels, recording.values
    for row in range(first, first + BLOCK):
        k = paths.exits[lane, row] + recording.is_pair[paths.states[lane, row]] - paths.counts[LOW, lane] + BLOCK
        mass = np.float64(band.masses[row - first, k, lane])
        if not 0 < mass < math.inf:
            return False
        values[_SCORE, lane, row] = levels[_SCORE, lane] + band.maxima[row - first + 1, k, lane]
        values[_LOG_MASS, lane, row] = levels[_LOG_MASS, lane] + math.log(mass)
    return True


@inline
def _note_break(recording: Recording, lane: int, first: int) -> None:
    """The block gains nothing, and the band starts afresh from what the row before it had."""
    for kind in (_SCORE, _LOG_MASS):
        recording.levels[kind, lane] = recording.values[kind, lane, first - 1] if first else 0.0
        for row in range(first, first + BLOCK):
            recording.values[kind, lane, row] = recording.levels[kind, lane]
            recording.broken[lane, row] = True
    recording.levels[_LOG_MASS, lane] -= START_BITS * math.log(2)


@inline
def _record(model: RecordingModel, band: Band, paths: Paths, recording: Recording) -> int:
    layout, own, rows = model.layout, recording.own, recording.values.shape[2]
    if not draw_paths(model.steps, paths, rows, band.width + BLOCK, True):
        return NO_ROOM
    _take_row_zero(model.recursions, layout.empty, band, paths)
    for first in range(0, rows, BLOCK):
        centre_bands(layout, band, paths, first, recording.slack, False)
        read_letters(model.recursions, band, paths, first)
        for row in range(BLOCK):
            take_row(model.recursions, band, band.cells, row, no_insertions(model.recursions), ENTRIES)
        close_block(layout, band, paths, first, own, False)
        best = load(own, (OWN_FIELDS + BEST,), 0)
        store(own, (OWN_FIELDS + BEST + 1,), 1 / own_masses(layout, own)[0])
        rescale_bands(layout, band, best, load(own, (OWN_FIELDS + BEST + 1,), 0), False)
        for lane in range(LANES):
            starts_too_far = first == 0 and paths.exits[lane, 0] >= 2 * band.width + MARGIN
            if starts_too_far or not own[KEPT, lane]:
                _note_break(recording, lane, first)
                restart_band(layout, band, paths, lane, first + BLOCK)
            elif _note_block(band, paths, recording, lane, first):
                recording.levels[_SCORE, lane] += own[OWN_FIELDS + BEST, lane]
                recording.levels[_LOG_MASS, lane] -= math.log(np.float64(own[OWN_FIELDS + BEST + 1, lane]))
            else:
                return OUT_OF_RANGE
        if recording.cancel[0]:
            return CANCELLED
    return DONE


@kernel
def record_chains(
    model: RecordingModel, band: Band, paths: Paths, key: np.uint64, first: int, recording: Recording
) -> int:
    """For the 16 chains from number `first`. `paths` is left holding all their letters."""
    align_frame()
    earlier = flush_denormals()
    start_paths(model.steps, paths, key, first, band.width + MARGIN)
    outcome = _record(model, band, paths, recording)
    restore_denormals(earlier)
    return outcome
