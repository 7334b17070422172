"""Local alignments of random pairs as samples, with their islands if those are wanted."""

from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from gumbelkit.core.samples import LocalSamples
from gumbelkit.engine.draws import draw, next_bits, stream
from gumbelkit.engine.jit import kernel
from gumbelkit.engine.local import LocalAligner, Scoring
from gumbelkit.scheme.model import Scheme


@kernel
def _find_islands(scoring: Scoring, key: Any, pair: int, letters: Any, scores: Any, anchors: Any, peaks: Any) -> None:
    """Smith–Waterman in which each cell belongs to the island anchored where its best path starts.

    `scores` and `anchors` are (column, slot): the best, then each deletion piece. Their last row holds the
    insertion pieces. `peaks` receives each island's best score, at its anchor.
    """
    length = letters.shape[1]
    random = stream(key, pair)
    for which in range(2):
        for position in range(length):
            random, bits = next_bits(random)
            letters[which, position] = draw(scoring.aliases, which, bits)
    pieces = len(scoring.deletion[0])
    for i in range(length):
        diagonal, diagonal_anchor = 0.0, 0
        for piece in range(pieces):
            scores[length, 1 + piece] = 0
        for j in range(length):
            best = diagonal + scoring.table[letters[1, i], letters[0, j], 0]
            anchor = diagonal_anchor if diagonal > 0 else i * length + j
            for piece in range(1, pieces + 1):
                for holder in (j, length):
                    if scores[holder, piece] > best:
                        best, anchor = scores[holder, piece], anchors[holder, piece]
            best = max(best, 0.0)
            peaks[anchor] = max(peaks[anchor], best)
            diagonal, diagonal_anchor = scores[j, 0], anchors[j, 0]
            scores[j, 0], anchors[j, 0] = best, anchor
            for piece in range(pieces):
                for holder, (first, extend) in ((j, scoring.deletion), (length, scoring.insertion)):
                    scores[holder, 1 + piece] -= extend[piece]
                    if best - first[piece] > scores[holder, 1 + piece]:
                        scores[holder, 1 + piece], anchors[holder, 1 + piece] = best - first[piece], anchor


class LocalSampler:
    """Islands anchored in the last quarter of either sequence are not counted, as the border cuts them short."""

    batch = 32

    def __init__(self, scheme: Scheme, length: int, island_cutoff: float | None) -> None:
        self._aligner = LocalAligner(scheme, length, length)
        self._length, self._cutoff = length, island_cutoff
        self.cancel = self._aligner.cancel

    def draw(self, key: np.uint64, start: int, count: int) -> LocalSamples:
        if self._cutoff is None:
            return LocalSamples(self._length, self._aligner.best_scores(key, start, count))
        found = np.array([self._islands(key, pair, self._cutoff) for pair in range(start, start + count)])
        return LocalSamples(self._length, found[:, 0], found[:, 1:])

    def _islands(self, key: np.uint64, pair: int, cutoff: float) -> tuple[float, int, float]:
        if self.cancel[0]:
            raise CancelledError
        length, scoring, unit = self._length, self._aligner.scoring, self._aligner.unit
        shape = (length + 1, 1 + len(scoring.deletion[0]))
        peaks = np.zeros((length, length), np.float32)
        letters = np.empty((2, length), np.uint64)
        _find_islands(scoring, key, pair, letters, np.zeros(shape), np.zeros(shape, np.int64), peaks.ravel())
        inner = peaks[: length - length // 4, : length - length // 4]
        high = inner[inner >= cutoff / unit - 1e-3]
        return float(peaks.max()) * unit, len(high), float(high.sum(dtype=float)) * unit
