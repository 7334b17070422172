"""Scores in the narrowest integers that hold them: what saturates is aligned again in wider lanes."""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from gumbelkit.alignment.lanes import PERMUTED_LETTERS, REGISTER_BYTES
from gumbelkit.alignment.letters import Letters
from gumbelkit.alignment.sweep import COLUMNS, Packed, Scoring, Scratch, Shuffling, score_shuffles, score_subjects
from gumbelkit.arrays import Codes, Integers
from gumbelkit.engine import memory


def packed(sequences: Sequence[Codes]) -> Packed:
    return Packed(np.concatenate(sequences), np.cumsum([0, *map(len, sequences)]))


def _scoring(letters: Letters, kind: type[np.signedinteger[Any]]) -> Scoring | None:
    """None if the type is too narrow to be worth a try."""
    scores, (deletion, insertion), size = letters.whole_scores, letters.whole_gap_costs, len(letters.whole_scores)
    # Sums of 64-bit scores must themselves fit 64 bits.
    top = min(int(np.iinfo(kind).max), 2**60)
    if 8 * scores.max() > 2 * top or (kind is np.int8 and size >= PERMUTED_LETTERS):
        return None
    table = np.full((size, max(size + 1, PERMUTED_LETTERS)), -top, kind)
    table[:, :size] = np.maximum(scores, -top)
    costs = [tuple(np.minimum(each, top).astype(kind)) for each in (*deletion, *insertion)]
    # A penalty that was cut down to fit is as good as the true one only for scores that it wipes out.
    whole = max(-scores.min(), deletion.max(), insertion.max()) <= top
    return Scoring(table, costs[0], costs[1], costs[2], costs[3], size, int(np.iinfo(kind).min), top * (1 + whole))


class Scorer:
    """Scores are whole numbers of `letters.unit`. Setting `cancel[0]` makes every call give up."""

    def __init__(self, letters: Letters) -> None:
        widths = (_scoring(letters, kind) for kind in (np.int8, np.int16, np.int32, np.int64))
        self._widths = [scoring for scoring in widths if scoring]
        self.cancel = np.zeros(1, np.uint8)

    def scores(self, queries: Packed, subjects: Packed, chosen: Integers, width: int = 0) -> Integers:
        """Each query against the chosen subjects, which are best given in order of length."""
        scoring, out = self._widths[width], np.zeros((len(queries.starts) - 1, len(chosen)), np.int64)
        longest = (subjects.starts[chosen + 1] - subjects.starts[chosen]).max(initial=0)
        score_subjects(scoring, queries, subjects, chosen, self._scratch(scoring, queries, longest), out)
        self._heed_cancel()
        saturated = out >= scoring.ceiling
        for index in np.flatnonzero(saturated.any(axis=1)):
            query, again = Packed(queries.letters, queries.starts[index : index + 2]), saturated[index]
            out[index, again] = self.scores(query, subjects, chosen[again], width + 1)[0]
        return out

    def shuffled(self, queries: Packed, shuffling: Shuffling, start: int, count: int) -> Integers:
        """For each of `count` shuffles, the best score of any of the queries."""
        for scoring in self._widths:
            out = np.zeros((len(queries.starts) - 1, count), np.int64)
            scratch = self._scratch(scoring, queries, len(shuffling.subject))
            score_shuffles(scoring, queries, shuffling, start, scratch, out)
            self._heed_cancel()
            if out.max() < scoring.ceiling:
                break
        return out.max(axis=0)

    def _scratch(self, scoring: Scoring, queries: Packed, length: int) -> Scratch:
        lanes = REGISTER_BYTES // scoring.table.itemsize
        cells = int((queries.starts[1:] - queries.starts[:-1]).max()) * (1 + len(scoring.insert_first))
        room = memory.aligned(cells + COLUMNS * len(scoring.table) + 1, lanes, dtype=scoring.table.dtype)
        columns = memory.aligned(length + COLUMNS, lanes, dtype=queries.letters.dtype)
        return Scratch(columns, room[:cells], room[cells:-1], room[-1:], self.cancel)

    def _heed_cancel(self) -> None:
        if self.cancel[0]:
            raise CancelledError
