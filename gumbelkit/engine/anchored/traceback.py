"""The best anchored alignment of one pair, in double precision."""

import numpy as np

from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.compute.kernels.jit import kernel
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import packed
from gumbelkit.engine.local.query import GapCosts
from gumbelkit.engine.local.traceback import DELETION, INSERTION, PAIR, Alignments, Problem, better

# A move's low four bits say how its cell is reached: by a pair, or by a gap piece. Deletion pieces come first. One
# further bit for each piece says that the gap which leaves the cell is not new.
_SOURCE, _GOES_ON = 15, 16


@kernel
def _fill(problem: Problem, skipped: Floats, state: Floats, moves: Integers, last_column: Floats) -> None:
    """`state` holds the deletions that leave each column, then its score. Its last row is the insertions."""
    gaps, pieces, width = problem.gaps, len(problem.gaps.delete_first), len(problem.columns)
    inserting = state[width]
    for j in range(width):
        state[j, pieces] = -skipped[1, j + 1]
        for piece in range(pieces):
            state[j, piece] = state[j, pieces] - gaps.delete_first[piece]
    for i in range(len(problem.rows)):
        scores, diagonal, row_moves = problem.table[problem.rows[i]], -skipped[0, i], moves[i]
        for piece in range(pieces):
            inserting[piece] = -skipped[0, i + 1] - gaps.insert_first[piece]
        for j in range(width):
            here = state[np.uint64(j)]
            move, best = 0, diagonal + scores[problem.columns[np.uint64(j)]]
            for piece in range(pieces):
                move, best = better(move, best, 1 + piece, here[piece])
                move, best = better(move, best, 1 + pieces + piece, inserting[piece])
            diagonal, here[pieces] = here[pieces], best
            for piece in range(pieces):
                longer, opened = here[piece] - gaps.delete_extend[piece], best - gaps.delete_first[piece]
                here[piece], move = max(longer, opened), move | (_GOES_ON << piece) * (longer >= opened)
                longer, opened = inserting[piece] - gaps.insert_extend[piece], best - gaps.insert_first[piece]
                inserting[piece], move = max(longer, opened), move | (_GOES_ON << pieces + piece) * (longer >= opened)
            row_moves[np.uint64(j)] = move
        last_column[i] = state[width - 1, pieces]


@kernel
def _walk_back(moves: Integers, pieces: int, i: int, j: int, steps: Bytes) -> tuple[int, int, int]:
    """From the cell (i, j) to the table's edge. Returns the rows and the columns before that, and the steps taken."""
    gap, count = -1, 0
    while i >= 0 and j >= 0:
        if gap < 0 or not moves[i, j] & (_GOES_ON << gap):
            gap = (moves[i, j] & _SOURCE) - 1
        steps[count] = PAIR if gap < 0 else DELETION if gap < pieces else INSERTION
        i, j, count = i - (gap < pieces), j - (gap < 0 or gap >= pieces), count + 1
    return i + 1, j + 1, count


class AnchoredTracer:
    """End gaps are part of an alignment only where they cost something."""

    def __init__(self, letters: Letters) -> None:
        # Whole numbers keep ties exact, so that the same alignment is chosen at any scale of the scores.
        self._unit, self._in_units = letters.grid or 1.0, np.rint if letters.grid else np.asarray
        self._table = table = letters.row_table.scaled(1 / self._unit)
        self._scores = np.ascontiguousarray(self._in_units(table.scores))
        self._gaps, self._skipped = GapCosts.of(self._in_units(table.gap_costs), float), np.zeros((2, 0))

    def align(self, rows: Codes, columns: Codes) -> Alignments:
        height, width, pieces, skipped = len(rows), len(columns), len(self._gaps.delete_first), self._skipped
        if skipped.shape[1] <= max(height, width):
            skipped = self._skipped = self._in_units(self._table.skipping_costs(2 * max(height, width)))
        state, moves, last_column = (
            np.empty((width + 1, pieces + 1)),
            np.empty((height, width), np.uint16),
            np.empty(height),
        )
        _fill(Problem(self._scores, self._gaps, (), rows, columns), skipped, state, moves, last_column)
        # The ways out: from the last row, from the last column, and with nothing aligned.
        exits = np.concatenate(
            [
                state[:width, pieces] - skipped[1, width - 1 :: -1],
                (last_column - skipped[0, height - 1 :: -1])[::-1],
                [-skipped[0, height] - skipped[1, width]],
            ]
        )
        best, steps = int(exits.argmax()), np.empty(height + width, np.uint8)
        last = (height - 1, best) if best < width else (height - 1 - (best - width), width - 1)
        *first, count = _walk_back(moves, pieces, *last, steps)
        parts, places = [steps[:count][::-1]], []
        for side, (length, step) in enumerate(((height, DELETION), (width, INSERTION))):
            start, end = first[side], last[side] + 1
            if skipped[side, 1]:
                parts = [np.full(start, step, np.uint8), *parts, np.full(length - end, step, np.uint8)]
                start, end = 0, length
            places += [np.array([start]), np.array([end])]
        score = np.array([float(f"{exits[best] * self._unit + 0.0:.12g}")])
        return Alignments(score, places[0], places[1], places[2], places[3], packed([np.concatenate(parts)]))
