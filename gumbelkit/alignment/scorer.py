"""Scores in the narrowest integers that hold them: what saturates is aligned again in wider lanes."""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from gumbelkit.alignment.letters import Letters
from gumbelkit.alignment.shuffles import Shuffling, score_shuffles
from gumbelkit.alignment.smith_waterman import COLUMNS, Packed, Scoring, Scratch, score_subjects
from gumbelkit.arrays import Codes, Integers
from gumbelkit.kernels import memory
from gumbelkit.kernels.integer_vectors import PERMUTED_LETTERS, REGISTER_BYTES


def packed(sequences: Sequence[Codes]) -> Packed:
    return Packed(np.concatenate(sequences), np.cumsum([0, *map(len, sequences)]))


def _scoring(letters: Letters, kind: type[np.signedinteger[Any]], query_is_column: bool) -> Scoring | None:
    """None if the type is too narrow to be worth a try."""
    scores, gaps, size = letters.whole_scores, letters.whole_gap_costs, len(letters.whole_scores)
    if query_is_column:
        scores, gaps = scores.T, gaps[::-1]
    # Sums of 64-bit scores must themselves fit 64 bits.
    top = min(int(np.iinfo(kind).max), 2**60)
    if 8 * scores.max() > 2 * top or (kind is np.int8 and size >= PERMUTED_LETTERS):
        return None
    table = np.full((size, max(size + 1, PERMUTED_LETTERS)), -top, kind)
    table[:, :size] = np.maximum(scores, -top)
    first, extend, across_first, across_extend = map(tuple, np.minimum(gaps, top).astype(kind).reshape(4, -1))
    shifts = [letters.whole_frameshift] if letters.scheme.translation else []
    frameshift = tuple(np.minimum(shifts, top).astype(kind)) or None
    # A penalty that was cut down to fit is as good as the true one only for scores that it wipes out.
    ceiling = top * (1 + (max(-scores.min(), gaps.max(), *shifts) <= top))
    return Scoring(
        table, first, extend, across_first, across_extend, frameshift, size, int(np.iinfo(kind).min), int(ceiling)
    )


class Scorer:
    """Scores are whole numbers of `letters.unit`. Setting `cancel[0]` makes every call give up."""

    def __init__(self, letters: Letters, query_is_column: bool) -> None:
        widths = (_scoring(letters, kind, query_is_column) for kind in (np.int8, np.int16, np.int32, np.int64))
        self.widths, self._code_type = [scoring for scoring in widths if scoring], letters.unmasked.dtype
        self.cancel = np.zeros(1, np.uint8)

    def scores(self, queries: Packed, subjects: Packed, chosen: Integers, width: int = 0) -> Integers:
        """Each query against the chosen subjects, which are best given in order of length."""
        scoring, out = self.widths[width], np.zeros((len(queries.starts) - 1, len(chosen)), np.int64)
        longest = (subjects.starts[chosen + 1] - subjects.starts[chosen]).max(initial=0)
        score_subjects(
            scoring, queries, subjects, chosen, self.scratch(scoring, np.diff(queries.starts).max(), longest), out
        )
        self.heed_cancel()
        saturated = out >= scoring.ceiling
        for index in np.flatnonzero(saturated.any(axis=1)):
            query, again = Packed(queries.letters, queries.starts[index : index + 2]), saturated[index]
            out[index, again] = self.scores(query, subjects, chosen[again], width + 1)[0]
        return out

    def shuffled(self, queries: Packed, shuffling: Shuffling, start: int, count: int) -> Integers:
        """For each of `count` shuffles, the best score of any of the queries."""
        for scoring in self.widths:
            out = np.zeros((len(queries.starts) - 1, count), np.int64)
            scratch = self.scratch(scoring, np.diff(queries.starts).max(), len(shuffling.subject))
            score_shuffles(scoring, queries, shuffling, start, scratch, out)
            self.heed_cancel()
            if out.max() < scoring.ceiling:
                break
        return out.max(axis=0)

    def scratch(self, scoring: Scoring, query_length: int, length: int) -> Scratch:
        lanes = REGISTER_BYTES // scoring.table.itemsize
        cells = int(query_length) * (1 + len(scoring.insert_first))
        room = memory.aligned(cells + COLUMNS * len(scoring.table) + 1, lanes, dtype=scoring.table.dtype)
        columns = memory.aligned(length + COLUMNS, lanes, dtype=self._code_type)
        return Scratch(columns, room[:cells], room[cells:-1], room[-1:], self.cancel)

    def heed_cancel(self) -> None:
        if self.cancel[0]:
            raise CancelledError
