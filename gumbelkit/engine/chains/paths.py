"""Draws the hidden paths and letters of 16 chains, a stage ahead of the rows that are being aligned."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.compute.kernels.draws import STEP, AliasTables, Streams, stream
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.compute.kernels.jit import inline, subroutine
from gumbelkit.compute.kernels.lane_draws import draw_in_lanes
from gumbelkit.engine.squares.emission import LETTER_BITS

OUTCOME, ROWS, COLUMNS, LOW, PATH_FIELDS = range(5)
"""The last outcome, which holds the state; the rows and the columns in hand; and the column where the band starts."""

_LETTER_MASK = (1 << LETTER_BITS) - 1


class Steps(NamedTuple):
    """How paths are drawn, and how lucky each step is: by how many nats it beats the trial's average."""

    aliases: AliasTables
    pair_luck: Floats
    """(row letter, column letter), where 0 is no letter."""
    move_luck: Floats
    """(state before, state)."""


class Paths(NamedTuple):
    """Letters count from 1. Rows and columns count from the start of the arrays, and move down after each stage."""

    counts: Integers
    """(field, lane)."""
    streams: Streams
    """(kept or running, lane)."""
    steps: NDArray[np.uint32]
    """(step, lane): the outcomes of one round."""
    rows: Codes
    """(lane, row)."""
    columns: Codes
    states: NDArray[np.uint8]
    """(lane, row): while surveying, the state that drew the row's letter."""
    exits: NDArray[np.int32]
    """(lane, row): the last column that was drawn before the row's letter."""
    luck: Floats
    """(lane): while surveying, of all the steps so far. Its mean is 0."""


@inline
def start_paths(steps: Steps, paths: Paths, key: np.uint64, first: int, margin: int) -> None:
    """Columns start after `margin`, so that the band has room on both sides from the start."""
    for lane in range(LANES):
        paths.streams[0, lane] = stream(key, first + lane)
        paths.counts[OUTCOME, lane], paths.counts[ROWS, lane] = (len(steps.aliases) - 1) << 2 * LETTER_BITS, 0
        paths.counts[COLUMNS, lane], paths.luck[lane] = margin, 0
        for column in range(margin):
            paths.columns[lane, column] = 1


@inline
def _lacking(paths: Paths, lane: int, row: int, reach: int) -> int:
    """The fewest steps that could bring a lane to `row`, and to `reach` columns past that row's start."""
    rows = paths.counts[ROWS, lane]
    if rows <= row:
        return int(row + 1 - rows + reach)
    return int(paths.exits[lane, row] + reach + 1 - paths.counts[COLUMNS, lane])


@inline
def _with_spare(steps: int) -> int:
    """A lane takes more steps than it surely needs, which saves rounds."""
    return steps + steps // 8 + 3


@inline
def _note_steps(steps: Steps, paths: Paths, lane: int, count: int, row: np.uint64) -> None:
    """Their states, and their luck."""
    states, before, luck = paths.states[lane], np.uint64(paths.steps[0, lane] >> 2 * LETTER_BITS), 0.0
    for step in range(1, count + 1):
        outcome = np.int64(paths.steps[np.uint64(step), np.uint64(lane)])
        row_letter, column_letter = outcome >> LETTER_BITS & _LETTER_MASK, outcome & _LETTER_MASK
        states[row] = state = np.uint64(outcome >> 2 * LETTER_BITS)
        luck += steps.pair_luck[np.uint64(row_letter), np.uint64(column_letter)] + steps.move_luck[before, state]
        row, before = row + np.uint64(row_letter > 0), state
    paths.luck[lane] += luck


@inline
def _take_steps(steps: Steps, paths: Paths, lane: int, count: int, surveying: bool) -> None:
    """Both next letters are written. One that a step does not emit is written again later."""
    row, column = np.uint64(paths.counts[ROWS, lane]), np.uint64(paths.counts[COLUMNS, lane])
    rows, columns, exits, first_row = paths.rows[lane], paths.columns[lane], paths.exits[lane], row
    for step in range(1, count + 1):
        outcome = np.int64(paths.steps[np.uint64(step), np.uint64(lane)])
        row_letter, column_letter = outcome >> LETTER_BITS & _LETTER_MASK, outcome & _LETTER_MASK
        rows[row], columns[column], exits[row] = row_letter, column_letter, np.int64(column) - 1
        row, column = row + np.uint64(row_letter > 0), column + np.uint64(column_letter > 0)
    if surveying:
        _note_steps(steps, paths, lane, count, first_row)
    paths.counts[OUTCOME, lane], paths.counts[ROWS, lane], paths.counts[COLUMNS, lane] = (
        paths.steps[count, lane],
        row,
        column,
    )
    paths.streams[0, lane] += np.uint64(count) * STEP


@subroutine
def draw_paths(steps: Steps, paths: Paths, row: int, reach: int, surveying: bool) -> bool:
    """Draws until no lane is lacking. Returns False if the arrays are too small.

    A lane keeps only the steps that it needs, so its letters depend on its own stream alone.
    """
    while True:
        count = 0
        for lane in range(LANES):
            count = max(count, _lacking(paths, lane, row, reach))
            paths.steps[0, lane], paths.streams[1, lane] = paths.counts[OUTCOME, lane], paths.streams[0, lane]
        if not count:
            return True
        count = min(_with_spare(count), len(paths.steps) - 1)
        for step in range(count):
            draw_in_lanes(steps.aliases, paths.streams[1], paths.steps[step], 2 * LETTER_BITS, paths.steps[step + 1])
        for lane in range(LANES):
            lacking = _lacking(paths, lane, row, reach)
            if lacking > 0:
                if max(paths.counts[ROWS, lane], paths.counts[COLUMNS, lane]) + count >= paths.rows.shape[1]:
                    return False
                _take_steps(steps, paths, lane, min(count, _with_spare(lacking)), surveying)


@inline
def discard(paths: Paths, rows: int, margin: int) -> None:
    """Drops so many rows, and all columns but `margin` before the next row's."""
    for lane in range(LANES):
        columns = paths.exits[lane, rows] + 1 - margin
        paths.counts[ROWS, lane] -= rows
        paths.counts[COLUMNS, lane] -= columns
        paths.counts[LOW, lane] -= columns
        for row in range(paths.counts[ROWS, lane]):
            paths.rows[lane, row] = paths.rows[lane, np.uint64(row + rows)]
            paths.states[lane, row] = paths.states[lane, np.uint64(row + rows)]
            paths.exits[lane, row] = paths.exits[lane, np.uint64(row + rows)] - columns
        for column in range(paths.counts[COLUMNS, lane]):
            paths.columns[lane, column] = paths.columns[lane, np.uint64(column + columns)]
