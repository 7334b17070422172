"""The best alignment of a model and a stretch of letters."""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.compute.kernels.jit import kernel
from gumbelkit.engine.profiles.model import DELETE_EXTEND, DELETE_FIRST, ENTRY, EXIT, INSERT_EXTEND, INSERT_FIRST, Model

# A cell's move holds the state that is best there, and these flags.
_PAIRED, _INSERTING, _DELETING, _STATE = 0, 1, 2, 3
_ENTERED, _INSERT_GOES_ON, _DELETE_GOES_ON = 4, 8, 16
GAP = -1


class Path(NamedTuple):
    """For each column of the alignment, the position and the place among the letters, or `GAP`."""

    positions: Integers
    places: Integers


@kernel
def _trace(model: Model, letters: Codes, cells: Floats, moves: Bytes, path: Integers) -> int:
    """Writes the path backwards, and returns its length. `moves` has room for one more letter."""
    steps, top, k, j = model.steps, -np.inf, 0, 0
    for column in range(len(letters)):
        before, deleting, move = -np.inf, -np.inf, 0
        for row in range(len(steps)):
            move += _ENTERED * (steps[row, ENTRY] >= before)
            paired = model.scores[row, letters[column]] + max(steps[row, ENTRY], before)
            before, inserting = cells[row, 0], cells[row, 1]
            cells[row, 0] = max(paired, inserting, deleting)
            state = _PAIRED if paired >= cells[row, 0] else _INSERTING if inserting >= deleting else _DELETING
            moves[column, row] += move + state
            opened, extended = paired + steps[row, INSERT_FIRST], inserting + steps[row, INSERT_EXTEND]
            cells[row, 1], moves[column + 1, row] = max(opened, extended), _INSERT_GOES_ON * (extended > opened)
            opened, extended = paired + steps[row, DELETE_FIRST], deleting + steps[row, DELETE_EXTEND]
            deleting, move = max(opened, extended), _DELETE_GOES_ON * (extended > opened)
            if paired + steps[row, EXIT] > top:
                top, k, j = paired + steps[row, EXIT], row, column
    state, length = _PAIRED, 0
    while top > -np.inf:
        move = moves[j, k]
        path[0, length], path[1, length] = GAP if state == _INSERTING else k, GAP if state == _DELETING else j
        length += 1
        if state == _PAIRED:
            if move & _ENTERED:
                break
            k, j, state = k - 1, j - 1, moves[j - 1, k - 1] & _STATE
        elif state == _INSERTING:
            j, state = j - 1, _INSERTING if move & _INSERT_GOES_ON else _PAIRED
        else:
            k, state = k - 1, _DELETING if move & _DELETE_GOES_ON else _PAIRED
    return length


def best_path(model: Model, letters: Codes) -> Path:
    """It starts and ends with a pair."""
    positions = len(model.steps)
    moves, path = np.zeros((len(letters) + 1, positions), np.uint8), np.empty((2, positions + len(letters)), int)
    length = _trace(model, np.ascontiguousarray(letters), np.full((positions, 2), -np.inf), moves, path)
    return Path(*path[:, :length][:, ::-1])
