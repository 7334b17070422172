"""Local alignments of random pairs as samples, with their islands if those are wanted."""

from concurrent.futures import CancelledError

import numpy as np

from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.compute.kernels.jit import kernel
from gumbelkit.core.samples import LocalSamples
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.random_pairs import RandomPairs, check_lengths
from gumbelkit.engine.local.traceback import Problem, Tracer, fill_row, walk_back


@kernel
def _find_islands(problem: Problem, least: float, state: Floats, moves: Integers, steps: Bytes, peaks: Floats) -> None:
    """A cell's island is where its best path starts. There `peaks` gets the best score that reaches `least`."""
    pieces = len(problem.gaps.delete_first)
    for i in range(len(moves)):
        if fill_row(problem, i, state, moves[i])[0] >= least:
            for j in range(moves.shape[1]):
                if state[j, pieces] >= least:
                    row, column, _, _ = walk_back(problem, moves, 0, (i, j, -1, 0), steps)[1]
                    peaks[row, column] = max(peaks[row, column], state[j, pieces])


class LocalSampler:
    """Islands anchored in the last quarter of either sequence are not counted, as the border cuts them short."""

    batch = 64

    def __init__(self, scheme: Scheme, length: int, island_cutoff: float | None) -> None:
        check_lengths(length, length * scheme.stride)
        self._letters = Letters(scheme)
        self._pairs = RandomPairs.of_scheme(self._letters, length, length * scheme.stride)
        self.length, self._cutoff, self.cancel = length, island_cutoff, self._pairs.scorer.cancel
        self._tracer = Tracer(self._letters, self.cancel)
        self._area = length * length * scheme.stride

    def cells(self, samples: LocalSamples) -> int:
        return len(samples) * self._area

    def draw(self, key: np.uint64, start: int, count: int) -> LocalSamples:
        if self._cutoff is None:
            return LocalSamples(self.length, self._pairs.best_scores(key, start, count))
        queries, subjects = self._pairs.draw(key, start, count)
        pairs = zip(*self._letters.oriented(self._pairs.rows(queries)[0], subjects), strict=True)
        found = np.array([self.islands(rows, columns, self._cutoff) for rows, columns in pairs])
        return LocalSamples(self.length, found[:, 0], found[:, 1:])

    def islands(self, rows: Codes, columns: Codes, cutoff: float) -> tuple[float, int, float]:
        """The best score, then the number of islands that reach the cutoff and the sum of their peaks."""
        if self.cancel[0]:
            raise CancelledError
        problem, state, steps = self._tracer.prepare(rows, columns)
        shape, unit = (len(rows), len(columns)), self._tracer.unit
        peaks = np.zeros(shape)
        _find_islands(problem, cutoff / unit * (1 - 1e-9), state, np.empty(shape, np.uint16), steps, peaks)
        inner = peaks[: len(rows) - len(rows) // 4, : len(columns) - len(columns) // 4]
        return float(peaks.max(initial=0)) * unit, int((inner > 0).sum()), float(inner.sum()) * unit
