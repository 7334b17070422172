"""The best local alignment of one pair, in double precision and in memory that grows as the cells' 3/4 power.

Rows are filled in blocks. Only the state before each block is kept, and a block's moves are worked out again
when the way back enters it. A cell's score is that of the best alignment that ends by pairing its two letters.
"""

import math
from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.compute.kernels.jit import inline, kernel
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.meter import TRACED_CELL, Meter
from gumbelkit.engine.local.packed import Packed, packed, selected
from gumbelkit.engine.local.query import GapCosts

PAIR, DELETION, INSERTION, REREAD, SKIP = range(5)
"""The steps of an alignment. The last two are frameshifts, which read a nucleotide twice or leave one out."""
# A move's low four bits say what comes before the cell's pair: nothing, a pair, a pair and a frameshift, or a gap
# piece. Deletion pieces come first. One further bit for each piece says that the gap which leaves the cell is not new.
_NOTHING, _IN_FRAME, _AFTER_REREAD, _AFTER_SKIP, _FIRST_GAP, _SOURCE, _GOES_ON = 0, 1, 2, 3, 4, 15, 16
MOVES_IN_ONE_BLOCK = 2**22

Walker = tuple[int, int, int, int]
"""The row, the column, the gap piece that the way back is in or −1, and the number of steps so far."""


class Alignments(NamedTuple):
    """Each array has an entry for each pair. Positions count from 0, and ends are exclusive.

    In DNA that is translated, they count nucleotides. An alignment whose score is 0 has no steps.
    """

    scores: Floats
    row_starts: Integers
    row_ends: Integers
    column_starts: Integers
    column_ends: Integers
    steps: Packed

    def select(self, which: Integers) -> "Alignments":
        arrays: list[Any] = [values[which] for values in self[:-1]]
        return Alignments(*arrays, steps=selected(self.steps, which))  # type: ignore[misc]

    def moved(self, rows: int, columns: int) -> "Alignments":
        row_places = self.row_starts + rows, self.row_ends + rows
        return Alignments(
            self.scores, *row_places, self.column_starts + columns, self.column_ends + columns, self.steps
        )


def no_alignment() -> Alignments:
    """That of one pair whose score is 0."""
    zero = np.zeros(1, int)
    return Alignments(np.zeros(1), zero, zero, zero, zero, Packed(np.zeros(0, np.uint8), np.zeros(2, int)))


def joined(parts: Sequence[Alignments]) -> Alignments:
    parts = [no_alignment().select(np.zeros(0, int)), *parts]
    arrays: list[Any] = [np.concatenate(values) for values in zip(*(part[:-1] for part in parts), strict=True)]
    lengths = np.concatenate([[0], *(np.diff(part.steps.starts) for part in parts)])
    steps = Packed(np.concatenate([part.steps.letters for part in parts]), np.cumsum(lengths))
    return Alignments(*arrays, steps=steps)  # type: ignore[misc]


class Problem(NamedTuple):
    table: Floats
    gaps: GapCosts
    frameshift: tuple[float, ...]
    """One cost if the columns are the codons that start at each nucleotide, and else none."""
    rows: Codes
    columns: Codes


@inline
def better(move: int, best: float, rival_move: int, rival: float) -> tuple[int, float]:
    """With no branch, which random letters would defeat."""
    return move + (rival_move - move) * (rival > best), max(best, rival)


@inline
def fill_row(problem: Problem, i: int, state: Floats, moves: Integers) -> tuple[float, int]:
    """`state` holds the deletions that leave each column, then its score. Its last rows are the insertions."""
    scores, pieces, stride = (
        problem.table[problem.rows[i]],
        len(problem.gaps.delete_first),
        1 + 2 * len(problem.frameshift),
    )
    back1 = back2 = back3 = back4 = top = 0.0
    where = 0
    for frame in range(stride):
        for piece in range(pieces):
            state[len(moves) + frame, piece] = 0
    for j in range(len(moves)):
        cell, inserting = state[np.uint64(j)], state[np.uint64(len(moves) + j % stride)]
        move, best = better(_NOTHING, 0.0, _IN_FRAME, back3 if stride > 1 else back1)
        if stride > 1:
            move, best = better(move, best, _AFTER_REREAD, back2 - (problem.frameshift + (0.0,))[0])
            move, best = better(move, best, _AFTER_SKIP, back4 - (problem.frameshift + (0.0,))[0])
        for piece in range(pieces):
            move, best = better(move, best, _FIRST_GAP + piece, cell[piece])
        for piece in range(pieces):
            move, best = better(move, best, _FIRST_GAP + pieces + piece, inserting[piece])
        back1, back2, back3, back4 = cell[pieces], back1, back2, back3
        cell[pieces] = paired = best + scores[problem.columns[np.uint64(j)]]
        for piece in range(pieces):
            longer, opened = cell[piece] - problem.gaps.delete_extend[piece], best - problem.gaps.delete_first[piece]
            cell[piece], move = max(longer, opened), move | (_GOES_ON << piece) * (longer >= opened)
            longer, opened = (
                inserting[piece] - problem.gaps.insert_extend[piece],
                best - problem.gaps.insert_first[piece],
            )
            inserting[piece], move = max(longer, opened), move | (_GOES_ON << pieces + piece) * (longer >= opened)
        moves[np.uint64(j)] = move
        if paired > top:
            top, where = paired, j
    return top, where


@kernel
def fill_block(problem: Problem, used: Integers, first: int, state: Floats, moves: Integers) -> tuple[float, int, int]:
    """Returns the block's best score, and the first cell that has it."""
    top, row, column = 0.0, -1, -1
    for i in range(first, min(first + len(moves), len(problem.rows))):
        best, j = fill_row(problem, i, state, moves[i - first])
        for partner in used[:, i]:
            if partner >= 0:
                state[partner, -1] = 0
        if best > top and state[j, -1] < best:
            j, best = 0, 0.0
            for other in range(moves.shape[1]):
                if state[other, -1] > best:
                    j, best = other, state[other, -1]
        if best > top:
            top, row, column = best, i, j
    return top, row, column


@kernel
def walk_back(problem: Problem, moves: Integers, first: int, walker: Walker, steps: Bytes) -> tuple[bool, Walker]:
    """Follows the moves to the alignment's first pair, or else to the top of the block. Returns which, and where."""
    (i, j, gap, count), pieces, stride = walker, len(problem.gaps.delete_first), 1 + 2 * len(problem.frameshift)
    while i >= first:
        move = moves[i - first, j]
        if gap < 0 or not move & (_GOES_ON << gap):
            gap = (move & _SOURCE) - _FIRST_GAP
        source = gap + _FIRST_GAP
        if source == _NOTHING:
            return True, (i, j, -1, count)
        if gap >= 0:
            steps[count] = DELETION if gap < pieces else INSERTION
            i, j, count = i - (gap < pieces), j - stride * (gap >= pieces), count + 1
            continue
        if source != _IN_FRAME:
            steps[count] = REREAD if source == _AFTER_REREAD else SKIP
            j, count = j + (1 if source == _AFTER_REREAD else -1), count + 1
        steps[count] = PAIR
        i, j, count = i - 1, j - stride, count + 1
    return False, (i, j, gap, count)


class Tracer:
    """Scores are in multiples of `unit`. Setting `cancel[0]` makes every call give up."""

    def __init__(self, letters: Letters, cancel: Bytes, meter: Meter | None = None) -> None:
        self.meter = meter or Meter()
        # Whole numbers keep ties exact, so that the same alignment is chosen at any scale of the scores.
        self.unit, self._cancel, self._stride = letters.grid or 1.0, cancel, letters.scheme.stride
        table, in_units = letters.row_table.scaled(1 / self.unit), np.rint if letters.grid else np.asarray
        self._table, self._gaps = in_units(table.scores), GapCosts.of(in_units(table.gap_costs), float)
        self._frameshift = () if table.frameshift is None else (float(in_units(table.frameshift)),)

    def prepare(self, rows: Codes, columns: Codes) -> tuple[Problem, Floats, Bytes]:
        """The problem, its state before the first row, and room for its steps."""
        problem = Problem(self._table, self._gaps, self._frameshift, rows, columns)
        state = np.zeros((len(columns) + self._stride, len(problem.gaps.delete_first) + 1))
        return problem, state, np.empty(2 * len(rows) + len(columns) + 1, np.uint8)

    def align(self, rows: Codes, columns: Codes, used: Integers | None = None, least: float = 0.0) -> Alignments:
        """Below `least`, it is empty. Each row of `used` holds a column for each row, or −1, which it may not pair."""
        used = np.empty((0, len(rows)), np.int64) if used is None else used
        problem, state, steps = self.prepare(rows, columns)
        height = max(MOVES_IN_ONE_BLOCK // max(len(columns), 1), math.isqrt(4 * state.shape[1] * len(rows)), 1)
        moves = np.empty((min(height, len(rows)), len(columns)), np.uint16)
        before, (score, row, column) = [], (0.0, -1, -1)
        for first in range(0, len(rows), height):
            before.append(state.copy())
            found = self._fill(problem, used, first, state, moves)
            if found[0] > score:
                score, row, column = found
        if not score or score * self.unit < least:
            return no_alignment()
        walker, steps[0] = (row, column, -1, 1), PAIR
        for block in range(row // height, -1, -1):
            if block < len(before) - 1:
                self._fill(problem, used, block * height, before[block], moves)
            ended, walker = walk_back(problem, moves, block * height, walker, steps)
            if ended:
                break
        i, j, _, count = walker
        scores, ends = np.array([float(f"{score * self.unit:.12g}")]), np.array([[row + 1], [column + self._stride]])
        return Alignments(scores, np.array([i]), ends[0], np.array([j]), ends[1], packed([steps[:count][::-1]]))

    def pairs_of(self, alignment: Alignments) -> tuple[Integers, Integers]:
        """The rows and the columns that one alignment pairs."""
        steps = alignment.steps.letters
        paired = steps == PAIR
        down = paired | (steps == DELETION)
        across = self._stride * (paired | (steps == INSERTION)) + (steps == SKIP) - (steps == REREAD)
        rows, columns = (
            alignment.row_starts + np.cumsum(down) - down,
            alignment.column_starts + np.cumsum(across) - across,
        )
        return rows[paired], columns[paired]

    def _fill(
        self, problem: Problem, used: Integers, first: int, state: Floats, moves: Integers
    ) -> tuple[float, int, int]:
        if self._cancel[0]:
            raise CancelledError
        self.meter.done[0] += TRACED_CELL * moves.size
        return fill_block(problem, used, first, state, moves)
