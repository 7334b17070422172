"""The best local alignment of one pair, in double precision and in memory that grows as the cells' 3/4 power.

Rows are filled in blocks. Only the state before each block is kept, and a block's moves are worked out again
when the way back enters it.
"""

import math
from concurrent.futures import CancelledError
from typing import NamedTuple

import numpy as np

from gumbelkit.alignment.letters import Letters
from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.engine.jit import inline, kernel

PAIR, DELETION, INSERTION = 0, 1, 2
# A move's low four bits say where the cell's score comes from: nowhere, the diagonal, or a gap piece. Deletion
# pieces come first. One further bit for each piece says that the gap which leaves the cell is not a new one.
_NOWHERE, _DIAGONAL, _FIRST_GAP, _SOURCE, _GOES_ON = 0, 1, 2, 15, 16
_MOVES_IN_ONE_BLOCK = 2**22

Costs = tuple[float, ...]


class Alignment(NamedTuple):
    """Positions count from 0, and ends are exclusive. An alignment of score 0 is empty."""

    score: float
    row_start: int
    row_end: int
    column_start: int
    column_end: int
    steps: Bytes
    """`PAIR`, `DELETION` or `INSERTION` for each column of the alignment."""


class _Problem(NamedTuple):
    table: Floats
    delete_first: Costs
    delete_extend: Costs
    insert_first: Costs
    insert_extend: Costs
    rows: Codes
    columns: Codes


@inline
def _fill_row(problem: _Problem, i: int, state: Floats, moves: Integers) -> tuple[float, int]:
    """`state` holds each column's best score and the deletions that leave it; its last row holds the insertions."""
    scores, pieces, inserting = problem.table[problem.rows[i]], len(problem.delete_first), state[len(moves)]
    diagonal, top, where = 0.0, 0.0, 0
    for piece in range(pieces):
        inserting[piece] = 0
    for j in range(len(moves)):
        cell, best, move = state[j], diagonal + scores[problem.columns[j]], _DIAGONAL
        for piece in range(pieces):
            move, best = _FIRST_GAP + piece if cell[piece] > best else move, max(best, cell[piece])
        for piece in range(pieces):
            move, best = _FIRST_GAP + pieces + piece if inserting[piece] > best else move, max(best, inserting[piece])
        move, best = move if best > 0 else _NOWHERE, max(best, 0.0)
        diagonal, cell[pieces] = cell[pieces], best
        for piece in range(pieces):
            longer, opened = cell[piece] - problem.delete_extend[piece], best - problem.delete_first[piece]
            cell[piece], move = max(longer, opened), move | (_GOES_ON << piece) * (longer >= opened)
            longer, opened = inserting[piece] - problem.insert_extend[piece], best - problem.insert_first[piece]
            inserting[piece], move = max(longer, opened), move | (_GOES_ON << pieces + piece) * (longer >= opened)
        moves[j] = move
        if best > top:
            top, where = best, j
    return top, where


@kernel
def _fill_block(problem: _Problem, first: int, state: Floats, moves: Integers) -> tuple[float, int, int]:
    """Returns the block's best score, and the first cell that has it."""
    top, row, column = 0.0, -1, -1
    for i in range(first, min(first + len(moves), len(problem.rows))):
        best, j = _fill_row(problem, i, state, moves[i - first])
        if best > top:
            top, row, column = best, i, j
    return top, row, column


@kernel
def _walk_back(moves: Integers, pieces: int, first: int, walker: Integers, steps: Bytes) -> bool:
    """Follows the moves to the top of the block. Returns whether the alignment's start was met.

    `walker` is the row, the column, the gap piece that it is in or −1, and the number of steps so far.
    """
    i, j, gap, count = walker[0], walker[1], walker[2], walker[3]
    ended = False
    while i >= first and j >= 0 and not ended:
        move = moves[i - first, j]
        if gap < 0 or not move & (_GOES_ON << gap):
            ended, gap = move & _SOURCE == _NOWHERE, (move & _SOURCE) - _FIRST_GAP
        if not ended:
            steps[count] = step = PAIR if gap < 0 else DELETION if gap < pieces else INSERTION
            i, j, count = i - (step != INSERTION), j - (step != DELETION), count + 1
    walker[0], walker[1], walker[2], walker[3] = i, j, gap, count
    return ended or i < 0 or j < 0


class Tracer:
    """Setting `cancel[0]` makes every call give up."""

    def __init__(self, letters: Letters, cancel: Bytes) -> None:
        # Whole numbers keep ties exact, so that the same alignment is chosen at any scale of the scores.
        self._unit, self._cancel = letters.grid or 1.0, cancel
        self._table = letters.whole_scores if letters.grid else letters.scores
        costs = letters.whole_gap_costs if letters.grid else letters.gap_costs
        self._costs = [tuple(each) for each in costs.reshape(4, -1).tolist()]

    def align(self, rows: Codes, columns: Codes) -> Alignment:
        delete_first, delete_extend, insert_first, insert_extend = self._costs
        problem = _Problem(self._table, delete_first, delete_extend, insert_first, insert_extend, rows, columns)
        pieces, width = len(delete_first), len(columns)
        height = max(_MOVES_IN_ONE_BLOCK // max(width, 1), math.isqrt(4 * (pieces + 1) * len(rows)), 1)
        moves, state = np.empty((min(height, len(rows)), width), np.uint16), np.zeros((width + 1, pieces + 1))
        before, (score, row, column) = [], (0.0, -1, -1)
        for first in range(0, len(rows), height):
            before.append(state.copy())
            found = self._fill(problem, first, state, moves)
            if found[0] > score:
                score, row, column = found
        walker, steps = np.array([row, column, -1, 0]), np.empty(len(rows) + width, np.uint8)
        for block in range(row // height, -1, -1):
            if block < len(before) - 1:
                self._fill(problem, block * height, before[block], moves)
            if _walk_back(moves, pieces, block * height, walker, steps):
                break
        i, j, _, count = walker.tolist()
        return Alignment(
            float(f"{score * self._unit:.12g}"), i + 1, row + 1, j + 1, column + 1, steps[:count][::-1].copy()
        )

    def _fill(self, problem: _Problem, first: int, state: Floats, moves: Integers) -> tuple[float, int, int]:
        if self._cancel[0]:
            raise CancelledError
        return _fill_block(problem, first, state, moves)
