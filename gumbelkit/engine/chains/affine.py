"""A shorter form of the band's recursions, for affine gap costs and a trial of the paper's kind.

Scores gain `extend` with every row and column, so a gap goes on for nothing. Masses are in units that make the step
from a pair 1. The paper's trial leaves a deletion as it leaves a pair, so one sum serves twice. Two rows share a pass.
"""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Bytes, Floats
from gumbelkit.compute.kernels.byte_vectors import SPREAD_BYTES, byte_and_power, look_up_bytes, spread
from gumbelkit.compute.kernels.float_vectors import (
    CAN_PERMUTE,
    LANES,
    Bundle,
    Vector,
    filled,
    greatest,
    load,
    maximum,
    permuted,
    shifted_right,
    store,
)
from gumbelkit.compute.kernels.jit import by_type, inline
from gumbelkit.engine.chains.band import BLOCK, Band
from gumbelkit.engine.chains.paths import LOW, Paths

LETTERS = 2 * SPREAD_BYTES
_FOUR = (0, 1, 2, 3)


class Classes(NamedTuple):
    """A pair's byte is one of 32 classes. Four vectors hold their scores and their emission ratios."""

    vectors: Floats


class Powers(NamedTuple):
    """A pair's byte is its score. The emission ratio is a power, whose factors two vectors hold."""

    vectors: Floats


Entries = Classes if CAN_PERMUTE else Powers


class Affine(NamedTuple):
    pair_bytes: Bytes
    """(row letter, column letter)."""
    entries: Classes | Powers
    opening: tuple[np.float32, ...]
    """The cost of a deletion, then that of an insertion unless it is the same."""
    after_deletion: np.float32
    deleting: np.float32
    after_insertion: np.float32
    inserting: np.float32


@inline
def _class_vectors(entries: Classes) -> Bundle:
    return load(entries.vectors, (0,), _FOUR)


@inline
def _power_vectors(entries: Powers) -> Bundle:
    return load(entries.vectors, (0,), (0, 1))


@inline
def _class_entry(entries: Classes, vectors: Bundle, codes: Vector) -> Bundle:
    return permuted(vectors, codes)


@inline
def _power_entry(entries: Powers, vectors: Bundle, codes: Vector) -> Bundle:
    return byte_and_power(vectors, codes)


_vectors = by_type({Classes: _class_vectors, Powers: _power_vectors})
_entry = by_type({Classes: _class_entry, Powers: _power_entry})


@inline
def _cell(model: Affine, entry: Bundle, diagonal: Bundle, above: Bundle, left: Bundle) -> tuple[Bundle, Bundle, Bundle]:
    """Each bundle is a score and a mass. Returns what leaves along the diagonal, downwards, and to the right."""
    best, paired = greatest((diagonal[0] + entry[0], above[0], left[0])), diagonal[1] * entry[1]
    onward = paired + above[1] * model.after_deletion
    return (
        (best, onward + left[1] * model.after_insertion),
        (maximum(above[0], best - model.opening[0]), paired + above[1] * model.deleting),
        (maximum(left[0], best - model.opening[-1]), onward + left[1] * model.inserting),
    )


@inline
def _look_up_block(model: Affine, band: Band, paths: Paths, first_row: int) -> None:
    """Leaves each row's pair bytes in band.letters[1 + row], four cells to a vector."""
    letters, offsets, quarters = band.letters, band.offsets, band.width // len(_FOUR)
    for lane in range(LANES):
        offsets[lane] = lane * paths.columns.shape[1] + paths.counts[LOW, lane] + 1
    for quarter in range(0, quarters, len(_FOUR)):
        store(letters, (0, quarter, 0), spread(paths.columns, offsets, len(_FOUR) * quarter))
    for row in range(BLOCK):
        for lane in range(LANES):
            offsets[lane] = LETTERS * np.int64(paths.rows[np.uint64(lane), np.uint64(first_row + row)])
        low, high = spread(model.pair_bytes, offsets, 0), spread(model.pair_bytes, offsets, SPREAD_BYTES)
        for quarter in range(0, quarters, len(_FOUR)):
            store(letters, (1 + row, quarter, 0), look_up_bytes(low, high, load(letters, (0, quarter, 0), _FOUR)))


@inline
def take_affine_block(model: Affine, band: Band, paths: Paths, first_row: int) -> None:
    _look_up_block(model, band, paths, first_row)
    cells, vectors, empty = band.cells, _vectors(model.entries), (filled(-np.inf, 0), filled(0, 0))
    for row in range(0, BLOCK, 2):
        upper_diagonal = load(cells[BLOCK], (0,), empty) if row == 0 else empty
        lower_diagonal = upper_left = lower_left = empty
        source, target = cells[BLOCK + 1 :], cells[1 if row else BLOCK + 1 :]
        for quarter in range(band.width // len(_FOUR)):
            upper_codes, lower_codes = (
                load(band.letters, (1 + row, quarter, 0), 0),
                load(band.letters, (2 + row, quarter, 0), 0),
            )
            for step in range(len(_FOUR)):
                vector = len(_FOUR) * (len(_FOUR) * quarter + step)
                entry = _entry(model.entries, vectors, shifted_right(upper_codes, 8 * step))
                upper, down, upper_left = _cell(
                    model, entry, upper_diagonal, load(source, (0, vector + 2), empty), upper_left
                )
                entry = _entry(model.entries, vectors, shifted_right(lower_codes, 8 * step))
                lower, down, lower_left = _cell(model, entry, lower_diagonal, down, lower_left)
                upper_diagonal, lower_diagonal = load(source, (0, vector), empty), upper
                store(target, (0, vector), lower + down)
