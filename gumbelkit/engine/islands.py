"""Local alignments of random pairs as samples, with their islands if those are wanted."""

from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from gumbelkit.core.samples import LocalSamples
from gumbelkit.engine.draws import draw, next_bits, stream
from gumbelkit.engine.jit import inline, kernel
from gumbelkit.engine.local import LocalAligner, Scoring
from gumbelkit.scheme.model import Scheme


@inline
def _better(score: Any, anchor: int, rival: Any, rival_anchor: int) -> tuple[Any, int]:
    """With no branch, which random letters would defeat."""
    return max(score, rival), anchor + (rival_anchor - anchor) * (rival > score)


@kernel
def _find_islands(
    scoring: Scoring, key: Any, pair: int, least: float, letters: Any, scores: Any, anchors: Any, peaks: Any
) -> None:
    """Smith–Waterman in which each cell belongs to the island anchored where its best path starts.

    `scores` and `anchors` are (column, slot): each deletion piece, then the best. Their last row holds the
    insertion pieces. `peaks` receives, at its anchor, the best score of each island that reaches `least`.
    """
    length = letters.shape[1]
    random = stream(key, pair)
    for which in range(2):
        for position in range(length):
            random, bits = next_bits(random)
            letters[which, position] = draw(scoring.aliases, which, bits)
    pieces = len(scoring.deletion[0])
    (delete_first, delete_extend), (insert_first, insert_extend) = scoring.deletion, scoring.insertion
    inserting, insertion_anchors = scores[length], anchors[length]
    for i in range(length):
        diagonal, diagonal_anchor, row = np.float32(0), 0, scoring.table[letters[1, i]]
        for piece in range(pieces):
            inserting[piece] = 0
        for j in range(length):
            deleting, deletion_anchors = scores[np.uint64(j)], anchors[np.uint64(j)]
            best = diagonal + row[letters[0, np.uint64(j)], 0]
            anchor = diagonal_anchor if diagonal > 0 else i * length + j
            for piece in range(pieces):
                best, anchor = _better(best, anchor, deleting[piece], deletion_anchors[piece])
                best, anchor = _better(best, anchor, inserting[piece], insertion_anchors[piece])
            if best >= least:
                peaks[anchor] = max(peaks[anchor], best)
            diagonal, diagonal_anchor = deleting[pieces], deletion_anchors[pieces]
            deleting[pieces], deletion_anchors[pieces] = max(best, np.float32(0)), anchor
            for piece in range(pieces):
                longer, opened = deleting[piece] - delete_extend[piece], best - delete_first[piece]
                deleting[piece], deletion_anchors[piece] = _better(longer, deletion_anchors[piece], opened, anchor)
                longer, opened = inserting[piece] - insert_extend[piece], best - insert_first[piece]
                inserting[piece], insertion_anchors[piece] = _better(longer, insertion_anchors[piece], opened, anchor)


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
        least = cutoff / unit - 1e-3
        _find_islands(
            scoring, key, pair, least, letters, np.zeros(shape, np.float32), np.zeros(shape, np.int64), peaks.ravel()
        )
        inner = peaks[: length - length // 4, : length - length // 4]
        high = inner[inner > 0]
        return float(peaks.max()) * unit, len(high), float(high.sum(dtype=float)) * unit
