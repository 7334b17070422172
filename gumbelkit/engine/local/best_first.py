"""The alignments in some windows of a pair, each sharing no aligned pair of letters with a better one.

That is the rule of Waterman and Eggert (1987). Small windows, of which there may be thousands, are done in one kernel.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.compute.kernels.float_vectors import view
from gumbelkit.compute.kernels.jit import inline, kernel
from gumbelkit.engine.local.from_ends import EndTracer, to_twelve_digits
from gumbelkit.engine.local.packed import Packed
from gumbelkit.engine.local.tiles import in_order
from gumbelkit.engine.local.traceback import (
    DELETION,
    INSERTION,
    PAIR,
    REREAD,
    Alignments,
    Problem,
    Tracer,
    fill_block,
    joined,
    walk_back,
)

# The fields of a window, and of an alignment that was found. That also has its number of steps, and its window.
_ROW, _ROW_END, _COLUMN, _COLUMN_END, _COUNT, _WINDOW = range(6)
# The kernel takes windows of up to so many cells, with up to so many alignments each, and so many on average.
_SMALL_CELLS, _MOST_ALIGNMENTS, _USUAL_ALIGNMENTS = 2**16, 64, 4
FEW = 4
"""For fewer alignments, `Enough.is_too_low` would cost more than it saves."""


class Enough(NamedTuple):
    """Up to `most` alignments of each window are wanted, which score at least `least`."""

    most: float
    least: float
    is_too_low: Callable[[float], bool]
    """A further test of a score. It is dear, so it is asked only each time that their number has doubled."""


class _Room(NamedTuple):
    state: Floats
    moves: Integers
    used: Integers
    """For each alignment of a window and each row, the column that it is paired with, or −1."""
    scores: Floats
    places: Integers
    """(alignment, field)."""
    steps: Bytes
    """Of all the alignments in turn, each with its last step first."""


@inline
def _mark_partners(steps: Bytes, count: int, row: int, column: int, stride: int, partners: Integers) -> None:
    for other in range(len(partners)):
        partners[other] = -1
    partners[row] = column
    for place in range(1, count):
        step = steps[place]
        if step == PAIR:
            row, column = row - 1, column - stride
            partners[row] = column
        elif step == DELETION:
            row -= 1
        elif step == INSERTION:
            column -= stride
        else:
            column += 1 if step == REREAD else -1


@kernel
def _trace_small(whole: Problem, windows: Integers, most: float, least: float, room: _Room, done: Bytes) -> int:
    """Returns the number of alignments. A window that lacks room for its own adds none, and is not marked `done`."""
    stride, found, first_step = 1 + 2 * len(whole.frameshift), 0, 0
    for index in range(len(windows)):
        top, left = windows[index, _ROW], windows[index, _COLUMN]
        rows, columns = whole.rows[top : windows[index, _ROW_END]], whole.columns[left : windows[index, _COLUMN_END]]
        problem, moves = Problem(*whole[:3], rows, columns), view(room.moves, (len(rows), len(columns)))
        own, next_step = 0, first_step
        while own < min(_MOST_ALIGNMENTS, len(room.scores) - found):
            if next_step + 2 * len(rows) + len(columns) >= len(room.steps):
                break
            for column in range(len(columns) + stride):
                for field in range(room.state.shape[1]):
                    room.state[column, field] = 0
            score, row, column = fill_block(problem, view(room.used, (own, len(rows))), 0, room.state, moves)
            if score <= 0 or score < least:
                done[index] = True
                break
            steps, place = room.steps[next_step:], room.places[found + own]
            steps[0] = PAIR
            first_row, first_column, _, count = walk_back(problem, moves, 0, (row, column, -1, 1), steps)[1]
            _mark_partners(steps, count, row, column, stride, room.used[own * len(rows) : (own + 1) * len(rows)])
            place[_ROW], place[_ROW_END], place[_COUNT] = top + first_row, top + row + 1, count
            place[_COLUMN], place[_COLUMN_END] = left + first_column, left + column + stride
            room.scores[found + own], place[_WINDOW] = score, index
            own, next_step = own + 1, next_step + count
            if own >= most:
                done[index] = True
                break
        if done[index]:
            found, first_step = found + own, next_step
    return found


def best_first(tracer: EndTracer, rows: Codes, columns: Codes, windows: Integers, enough: Enough) -> Alignments:
    """A window is its rows' ends, then its columns'.

    The best of all is the one that `tracer` would give for the pair, whichever others tie with it.
    """
    sizes = windows[:, 1::2] - windows[:, ::2]
    small = np.flatnonzero(sizes.prod(axis=1) <= _SMALL_CELLS)
    pending, parts = np.ones(len(windows), bool), []
    if len(small) > 1:
        found, window, done = _small_windows(tracer.whole, rows, columns, windows[small], enough.most, enough.least)
        pending[small[done]] = False
        if len(found.scores):
            best = np.lexsort((found.column_ends, found.row_ends, -found.scores))[0]
            pending[small[window[best]]] = True
            parts.append(found.select(np.flatnonzero(window != window[best])))
    for top, bottom, left, right in windows[pending].tolist():
        each = in_order(tracer, rows[top:bottom], columns[left:right], enough.least, several=enough.most > 1)
        for count, found in enumerate(each, 1):
            parts.append(found.moved(top, left))
            if count >= enough.most or (count >= FEW and count.bit_count() == 1 and enough.is_too_low(found.scores[0])):
                break
    return joined(parts)


def _small_windows(
    tracer: Tracer, rows: Codes, columns: Codes, windows: Integers, most: float, least: float
) -> tuple[Alignments, Integers, Bytes]:
    """With each alignment's window, and whether each window is done."""
    heights, widths = (windows[:, 1::2] - windows[:, ::2]).T
    problem, state, _ = tracer.prepare(rows[:0], columns[: widths.max()])
    count = _USUAL_ALIGNMENTS * len(windows) + _MOST_ALIGNMENTS
    room = _Room(
        state,
        np.empty((heights * widths).max(), np.uint16),
        np.empty(_MOST_ALIGNMENTS * heights.max(), np.int64),
        np.empty(count),
        np.empty((count, _WINDOW + 1), np.int64),
        np.empty(_USUAL_ALIGNMENTS * (2 * heights + widths).sum(), np.uint8),
    )
    done, whole = np.zeros(len(windows), bool), problem._replace(rows=rows, columns=columns)
    count = _trace_small(whole, np.ascontiguousarray(windows), float(most), least / tracer.unit, room, done)
    row_starts, row_ends, column_starts, column_ends, lengths, window = room.places[:count].T
    starts = np.concatenate([[0], np.cumsum(lengths)])
    mirrors = np.repeat(starts[:-1] + starts[1:] - 1, lengths)
    steps = Packed(room.steps[mirrors - np.arange(starts[-1])], starts)
    scores = to_twelve_digits(room.scores[:count] * tracer.unit)
    return Alignments(scores, row_starts, row_ends, column_starts, column_ends, steps), window, done
