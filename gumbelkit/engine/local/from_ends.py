"""The best alignments of many pairs, each from its known score and last cell.

Only a band is filled, which leads up to that cell along its diagonal. It grows until it holds the score.
"""

import numpy as np

from gumbelkit.arrays import Bytes, Floats, Integers
from gumbelkit.compute.kernels.float_vectors import view
from gumbelkit.compute.kernels.jit import inline, kernel
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.meter import Meter
from gumbelkit.engine.local.packed import Packed
from gumbelkit.engine.local.traceback import MOVES_IN_ONE_BLOCK, PAIR, Alignments, Problem, Tracer, fill_row, walk_back

# The fields of a job: the pair's rows and columns up to the last cell, as places among all the letters; the rows and
# the half-width of the band to try; where its steps go, last first; and their number, which is 0 until it is done.
_ROW, _ROW_END, _COLUMN, _COLUMN_END, _HEIGHT, _REACH, _STEPS, _COUNT = range(8)
_FIRST_REACH, _LEAST_HEIGHT = 8, 48


@inline
def _fill_band(window: Problem, reach: int, pitch: int, state: Floats, room: Integers) -> tuple[float, float]:
    """The move of cell (i, j) is room[i·pitch + j]. Returns the score of the last cell, and the best."""
    rows, columns, stride = len(window.rows), len(window.columns), 1 + 2 * len(window.frameshift)
    top = 0.0
    for j in range(columns + stride):
        for field in range(state.shape[1]):
            state[j, field] = 0
    for i in range(rows):
        diagonal = columns - 1 - stride * (rows - 1 - i)
        low, high = max(diagonal - reach, 0), min(max(diagonal + reach + 1, 0), columns)
        part = Problem(*window[:4], window.columns[low:high])
        top = max(top, fill_row(part, i, state[low:], room[i * pitch + low : i * pitch + high])[0])
        # The insertions were kept just past the band.
        for j in range(high, high + stride):
            for field in range(state.shape[1]):
                state[j, field] = 0
    return float(state[columns - 1, -1]), top


@kernel
def _trace(problem: Problem, jobs: Integers, targets: Floats, state: Floats, room: Integers, steps: Bytes) -> None:
    """A job that is done holds the alignment's first cell, and its target is the score. One may outgrow `room`."""
    stride = 1 + 2 * len(problem.frameshift)
    for pair in range(len(jobs)):
        job = jobs[pair]
        while not job[_COUNT]:
            reach, row = stride * job[_REACH], max(job[_ROW], job[_ROW_END] - job[_HEIGHT])
            column = max(job[_COLUMN], job[_COLUMN_END] - stride * job[_HEIGHT] - reach)
            rows, columns = problem.rows[row : job[_ROW_END]], problem.columns[column : job[_COLUMN_END]]
            window, pitch = Problem(*problem[:3], rows, columns), min(2 * reach + 1, len(columns))
            if len(rows) * pitch + len(columns) > len(room):
                break
            score = _fill_band(window, reach, pitch, state, room)[0]
            whole = row == job[_ROW] and column == job[_COLUMN] and reach >= max(stride * len(rows), len(columns))
            if score >= targets[pair] or whole:
                own, last = steps[job[_STEPS] :], (len(rows) - 1, len(columns) - 1, -1, 1)
                own[0] = PAIR
                i, j, _, count = walk_back(window, view(room, (len(rows), pitch)), 0, last, own)[1]
                job[_ROW], job[_COLUMN], job[_COUNT], targets[pair] = row + i, column + j, count, score
            job[_HEIGHT], job[_REACH] = 2 * job[_HEIGHT], 3 * job[_REACH]


@kernel
def _score_bands(problem: Problem, jobs: Integers, state: Floats, room: Integers, out: Floats) -> None:
    for pair in range(len(jobs)):
        job = jobs[pair]
        rows, columns = problem.rows[job[_ROW] : job[_ROW_END]], problem.columns[job[_COLUMN] : job[_COLUMN_END]]
        out[pair] = _fill_band(Problem(*problem[:3], rows, columns), job[_HEIGHT], 0, state, room)[1]


class EndTracer:
    """Setting `cancel[0]` makes every call give up."""

    def __init__(self, letters: Letters, cancel: Bytes, meter: Meter | None = None) -> None:
        self.letters, self.whole = letters, Tracer(letters, cancel, meter)
        self.stride, self.is_banded = letters.scheme.stride, bool(letters.grid)
        self._pace = max(0.1 * float(letters.scores.max()), 1e-9)
        """Most alignments gain more than this for each letter."""

    def align(self, rows: Packed, columns: Packed, pairs: Integers, ends: Integers, scores: Floats) -> Alignments:
        """Each row of `pairs` names a row sequence and a column sequence, and each of `ends` a row and a column."""
        found, unit = np.flatnonzero(scores > 0), self.whole.unit
        origins = np.column_stack([rows.starts[pairs[found, 0]], columns.starts[pairs[found, 1]]])
        sizes, jobs = ends[found] + 1, np.zeros((len(found), _COUNT + 1), np.int64)
        most_steps = 2 * sizes[:, 0] + sizes[:, 1]
        jobs[:, [_ROW, _COLUMN]], jobs[:, [_ROW_END, _COLUMN_END]] = origins, origins + sizes
        jobs[:, _HEIGHT], jobs[:, _REACH] = _LEAST_HEIGHT + scores[found] / self._pace, _FIRST_REACH
        jobs[:, _STEPS], targets = np.cumsum(most_steps) - most_steps, np.rint(scores[found] / unit)
        if not self.is_banded:
            # The score is known only as rounded, so the whole rectangle is filled.
            jobs[:, _HEIGHT], jobs[:, _REACH], targets[:] = most_steps, most_steps, np.inf
        problem, state, _ = self.whole.prepare(rows.letters[:0], np.empty(sizes.max(initial=0), rows.letters.dtype))
        problem = problem._replace(rows=rows.letters, columns=columns.letters)
        room = np.empty(min(2 * sizes.prod(axis=1).max(initial=0), MOVES_IN_ONE_BLOCK), np.uint16)
        backwards = np.empty(most_steps.sum(), np.uint8)
        _trace(problem, jobs, targets, state, room, backwards)
        for place in np.flatnonzero(jobs[:, _COUNT] == 0):
            targets[place] = self._trace_large(problem, jobs[place], targets[place], backwards)

        places, lengths, traced = np.zeros((4, len(scores)), int), np.zeros(len(scores), int), np.zeros(len(scores))
        places[:, found] = (jobs[:, :_HEIGHT] - origins.repeat(2, axis=1) + [0, 0, 0, self.stride - 1]).T
        lengths[found], traced[found] = jobs[:, _COUNT], targets * unit
        starts = np.concatenate([[0], np.cumsum(lengths)])
        mirrors = np.repeat(jobs[:, _STEPS] + starts[found + 1] - 1, lengths[found])
        steps = Packed(backwards[mirrors - np.arange(starts[-1])], starts)
        return Alignments(to_twelve_digits(traced), places[0], places[1], places[2], places[3], steps)

    def scores_along(self, rows: Packed, columns: Packed, spans: Integers) -> Floats:
        """The best score near the diagonal of each rectangle. An alignment that only crosses it does not count.

        A row of `spans` is where the rows start and end among all the letters, then the columns.
        """
        sizes, scores = spans[:, 1::2] - spans[:, ::2], np.zeros(len(spans))
        found = np.flatnonzero(sizes.min(axis=1) > 0)
        heights, widths = sizes[found].T
        reaches = np.abs(self.stride * heights - widths) + self.stride * (_FIRST_REACH + np.sqrt(heights).astype(int))
        problem, state, _ = self.whole.prepare(rows.letters[:0], np.empty(widths.max(initial=0), rows.letters.dtype))
        problem, out = problem._replace(rows=rows.letters, columns=columns.letters), np.empty(len(found))
        _score_bands(problem, np.column_stack([spans[found], reaches]), state, np.empty(len(state), np.uint16), out)
        scores[found] = out * self.whole.unit
        return to_twelve_digits(scores)

    def _trace_large(self, problem: Problem, job: Integers, target: float, backwards: Bytes) -> float:
        """Goes on where the kernel left off, with whole rectangles in blocks. Returns the score."""
        while True:
            row = max(job[_ROW], job[_ROW_END] - job[_HEIGHT])
            column = max(job[_COLUMN], job[_COLUMN_END] - self.stride * job[_HEIGHT])
            found = self.whole.align(problem.rows[row : job[_ROW_END]], problem.columns[column : job[_COLUMN_END]])
            if found.scores[0] / self.whole.unit > target - 0.5 or (row == job[_ROW] and column == job[_COLUMN]):
                break
            job[_HEIGHT] *= 2
        found, steps = found.moved(row, column), found.steps.letters
        job[_ROW], job[_COLUMN], job[_COUNT] = found.row_starts[0], found.column_starts[0], len(steps)
        job[_ROW_END], job[_COLUMN_END] = found.row_ends[0], found.column_ends[0] - self.stride + 1
        backwards[job[_STEPS] : job[_STEPS] + len(steps)] = steps[::-1]
        return float(found.scores[0] / self.whole.unit)


def to_twelve_digits(scores: Floats) -> Floats:
    """So that three steps of 0.1 make 0.3."""
    distinct, which = np.unique(scores, return_inverse=True)
    return np.array([float(f"{score:.12g}") for score in distinct.tolist()])[which]
