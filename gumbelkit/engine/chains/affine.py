"""A shorter form of the band's recursions, for affine gap costs and a trial of the paper's kind.

Scores gain `extend` with every row and column, so a gap goes on for nothing. Masses are in units that make the step
from a pair 1. The paper's trial leaves a deletion as it leaves a pair, so one sum serves twice. Two rows share a pass.
"""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Bytes, Floats
from gumbelkit.compute.kernels.float_vectors import (
    CAN_PERMUTE,
    LANES,
    Bundle,
    Vector,
    filled,
    greatest,
    load,
    maximum,
    shifted_right,
    store,
)
from gumbelkit.compute.kernels.jit import by_type, inline
from gumbelkit.compute.kernels.permutes import SPREAD_BYTES, byte_and_power, look_up_bytes, permuted, spread
from gumbelkit.engine.chains.band import BLOCK, Band
from gumbelkit.engine.chains.paths import LOW, Paths

LETTERS = 2 * SPREAD_BYTES
_FOUR = (0, 1, 2, 3)
# A cell holds the score and the mass that leave along the diagonal, then those that leave downwards.
_DOWN, _FIELDS = 2, 4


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
    """The cost of a deletion, then that of an insertion unless the two sides cost the same."""
    gains: tuple[np.float32, ...]
    """What a score gains with a row, then with a column on the same terms."""
    after_deletion: np.float32
    deleting: np.float32
    after_insertion: np.float32
    inserting: np.float32
    deleted_unit: np.float32
    """What a mass that leaves downwards adds to Z, beside one that leaves along the diagonal."""


@inline
def _class_vectors(entries: Classes) -> Bundle:
    return load(entries.vectors, (0,), _FOUR)


@inline
def _power_vectors(entries: Powers) -> Bundle:
    return load(entries.vectors, (0,), (0, 1))


@inline
def _class_codes(entries: Classes, band: Band, row: int, quarter: int) -> Vector:
    return load(band.letters, (1 + row, quarter, 0), 0)


@inline
def _power_codes(entries: Powers, band: Band, row: int, quarter: int) -> int:
    """Their offset in bytes. They stay in memory, since AVX2 has no registers to spare."""
    return int(((1 + row) * band.letters.shape[1] + quarter) * LANES * len(_FOUR))


@inline
def _class_entry(entries: Classes, vectors: Bundle, band: Band, codes: Vector, step: int) -> Bundle:
    return permuted(vectors, shifted_right(codes, 8 * step))


@inline
def _power_entry(entries: Powers, vectors: Bundle, band: Band, codes: int, step: int) -> Bundle:
    return byte_and_power(vectors, band.letters, codes + step)


_vectors = by_type({Classes: _class_vectors, Powers: _power_vectors})
_codes = by_type({Classes: _class_codes, Powers: _power_codes})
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
def _most(model: Affine, best: Vector, above: Vector, left: Vector) -> Vector:
    """The best score in a cell's rectangle."""
    if len(model.gains) == 1:
        return maximum(best, maximum(above, left) + model.gains[0])
    return greatest((best, above + model.gains[0], left + model.gains[-1]))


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
def _take_two_rows(
    model: Affine, band: Band, cells: Floats, row: int, wanted: tuple[bool, bool], surveying: bool
) -> None:
    """Scores and masses are stored only if they are `wanted`, and the compiler drops what is not stored."""
    vectors, empty = _vectors(model.entries), (filled(-np.inf, 0), filled(0, 0))
    source, target = cells[BLOCK + 1 :], cells[1 if row else BLOCK + 1 :]
    maxima, masses = band.maxima[row:], band.masses[row:]
    upper_diagonal = empty if row else load(cells, (BLOCK, 0), empty)
    lower_diagonal = upper_left = lower_left = empty
    upper_most, lower_most = load(maxima, (1, 0), 0), load(maxima, (2, 0), 0)
    for quarter in range(band.width // len(_FOUR)):
        upper_codes = _codes(model.entries, band, row, quarter)
        lower_codes = _codes(model.entries, band, row + 1, quarter)
        for step in range(len(_FOUR)):
            k = len(_FOUR) * quarter + step
            entry = _entry(model.entries, vectors, band, upper_codes, step)
            above = load(source, (0, _FIELDS * k + _DOWN), empty)
            upper, middle, upper_left = _cell(model, entry, upper_diagonal, above, upper_left)
            entry = _entry(model.entries, vectors, band, lower_codes, step)
            lower, down, lower_left = _cell(model, entry, lower_diagonal, middle, lower_left)
            upper_diagonal, lower_diagonal = load(source, (0, _FIELDS * k), empty), upper
            if wanted[0]:
                store(target, (0, _FIELDS * k), lower[0])
                store(target, (0, _FIELDS * k + _DOWN), down[0])
            if wanted[1]:
                store(target, (0, _FIELDS * k + 1), lower[1])
                store(target, (0, _FIELDS * k + _DOWN + 1), down[1])
            if surveying and wanted[0]:
                upper_most = _most(model, upper[0], load(maxima, (0, k + 1), 0), upper_most)
                lower_most = _most(model, lower[0], upper_most, lower_most)
                store(maxima, (1, k + 1), upper_most)
                store(maxima, (2, k + 1), lower_most)
            if surveying and wanted[1]:
                store(masses, (0, k + 1), upper[1] + middle[1] * model.deleted_unit)
                store(masses, (1, k + 1), lower[1] + down[1] * model.deleted_unit)


@inline
def _take_rows(model: Affine, band: Band, cells: Floats, surveying: bool) -> None:
    for row in range(0, BLOCK, 2):
        # Scores and masses together would not fit the registers of AVX2.
        _take_two_rows(model, band, cells, row, (True, CAN_PERMUTE), surveying)
        if not CAN_PERMUTE:
            _take_two_rows(model, band, cells, row, (False, True), surveying)


@inline
def take_affine_block(model: Affine, band: Band, paths: Paths, first_row: int, surveying: bool) -> None:
    _look_up_block(model, band, paths, first_row)
    # With a constant, each case gets loops of its own.
    if surveying:
        _take_rows(model, band, band.cells, True)
    _take_rows(model, band, band.fresh if surveying else band.cells, False)
