"""Anchored scores in vectors, one subject to a lane. A lane holds a score as it is, and saturates far below it."""

from typing import NamedTuple

from gumbelkit.arrays import Bytes, Codes, Integers
from gumbelkit.compute.kernels.integer_vectors import (
    Bundle,
    Vector,
    greatest,
    load,
    look_up,
    lowered,
    maximum,
    plus,
    store,
)
from gumbelkit.compute.kernels.jit import align_frame, inline, kernel, subroutine
from gumbelkit.engine.local.packed import Packed
from gumbelkit.engine.local.smith_waterman import COLUMNS, Costs, Scoring, cell, lay_out, scores_of

_COLUMNS_BETWEEN_CHECKS = 256


class Ends(NamedTuple):
    """In the type of the lanes."""

    skipped: Integers
    """(query or subject, number of letters): what it costs to leave them out at an end."""
    leave_first: Costs
    leave_extend: Costs
    """For each piece, the same costs for the subject's last letters."""
    leaves_query: bool
    """Whether the query's last letters cost less than a gap does, so that the last column must be searched."""


class Scratch(NamedTuple):
    """The last axis of each array is the lanes."""

    columns: Codes
    cells: Integers
    profile: Integers
    """As in local alignment."""
    kept: Integers
    """For each query letter, its cells in the columns in hand, if a subject ends in one of them."""
    leaving: Integers
    """For each column, the best score of all the query with the subject up to there."""
    zero: Integers
    lengths: Integers
    cancel: Bytes


@inline
def _pass_down(scoring: Scoring, query: Codes, letters: int, tops: Bundle, keeps: bool, scratch: Scratch) -> Bundle:
    """`tops` are the five cells above, from the column before. Returns the last row."""
    cells, stride, opening = scratch.cells, 1 + len(scoring.gaps.insert_first), scoring.gaps.delete_first
    above0, best0, best1, best2, best3 = tops
    deleting0, deleting1 = lowered(best0, opening), lowered(best1, opening)
    deleting2, deleting3 = lowered(best2, opening), lowered(best3, opening)
    for i in range(len(query)):
        scores = scores_of(scratch.profile, query, i, 0, letters, (0, 1, 2, 3))
        paired1, paired2, paired3 = plus(best0, scores[1]), plus(best1, scores[2]), plus(best2, scores[3])
        left, inserting = load(cells, stride * i, 0), load(cells, stride * i + 1, scoring.gaps.insert_first)
        best0, deleting0, inserting = cell(scoring, plus(above0, scores[0]), deleting0, inserting)
        best1, deleting1, inserting = cell(scoring, paired1, deleting1, inserting)
        best2, deleting2, inserting = cell(scoring, paired2, deleting2, inserting)
        best3, deleting3, inserting = cell(scoring, paired3, deleting3, inserting)
        store(cells, stride * i, (best3,) + inserting)
        above0 = left
        if keeps:
            store(scratch.kept, COLUMNS * i, (best0, best1, best2, best3))
    return best0, best1, best2, best3


@inline
def _edge(ends: Ends, side: int, letters: int, scratch: Scratch) -> Vector:
    return lowered(load(scratch.zero, 0, 0), (ends.skipped[side, letters],))[0]


@inline
def _search_last_columns(ends: Ends, rows: int, j: int, scratch: Scratch, out: Integers) -> None:
    for lane in range(len(out)):
        step = scratch.lengths[lane] - 1 - j
        for i in range(rows if 0 <= step < COLUMNS else 0):
            out[lane] = max(out[lane], int(scratch.kept[COLUMNS * i + step, lane]) - ends.skipped[0, rows - 1 - i])


@subroutine
def _align_lanes(scoring: Scoring, ends: Ends, query: Codes, length: int, scratch: Scratch, out: Integers) -> None:
    """Raises each of `out` to its lane's score."""
    align_frame()
    letters, stride = 0, 1 + len(scoring.gaps.insert_first)
    for code in query.flat:
        letters = max(letters, int(code) + 1)
    for i in range(len(query)):
        edge = _edge(ends, 0, i + 1, scratch)
        store(scratch.cells, stride * i, (edge,) + lowered(edge, scoring.gaps.insert_first))
    leaving = lowered(_edge(ends, 0, len(query), scratch), ends.leave_first)
    for j in range(0, length, COLUMNS):
        for letter in range(letters):
            for step in range(COLUMNS):
                scores = look_up(scratch.cells, scoring.table, letter, scratch.columns, j + step)
                store(scratch.profile, COLUMNS * letter + step, (scores,))
        keeps = False
        for lane in range(len(out) if ends.leaves_query else 0):
            keeps |= j < scratch.lengths[lane] <= j + COLUMNS
        tops = (
            _edge(ends, 1, j, scratch),
            _edge(ends, 1, j + 1, scratch),
            _edge(ends, 1, j + 2, scratch),
            _edge(ends, 1, j + 3, scratch),
            _edge(ends, 1, j + 4, scratch),
        )
        for step, last in enumerate(_pass_down(scoring, query, letters, tops, keeps, scratch)):
            store(scratch.leaving, j + step, (greatest((last,) + leaving),))
            leaving = maximum(lowered(last, ends.leave_first), lowered(leaving, ends.leave_extend))
        if keeps:
            _search_last_columns(ends, len(query), j, scratch, out)
        if j % _COLUMNS_BETWEEN_CHECKS == 0 and scratch.cancel[0]:
            break
    for lane in range(len(out)):
        out[lane] = max(out[lane], scratch.leaving[scratch.lengths[lane] - 1, lane])


@inline
def _take_subjects(subjects: Packed, batch: Integers, scratch: Scratch) -> int:
    for lane in range(len(batch)):
        scratch.lengths[lane] = subjects.starts[batch[lane] + 1] - subjects.starts[batch[lane]]
    return lay_out(subjects, batch, scratch.columns, 0)


@kernel
def score_subjects(
    scoring: Scoring, ends: Ends, queries: Packed, subjects: Packed, chosen: Integers, scratch: Scratch, out: Integers
) -> None:
    """`out` is (score or end, query, place in `chosen`). If it has ends, they are the first columns with the scores."""
    lanes = scratch.columns.shape[1]
    for first in range(0, len(chosen), lanes):
        length = _take_subjects(subjects, chosen[first : first + lanes], scratch)
        for index in range(out.shape[1]):
            query = queries.letters[queries.starts[index] : queries.starts[index + 1]]
            scores = out[0, index][first : first + lanes]
            _align_lanes(scoring, ends, query, length, scratch, scores)
            for lane in range(len(scores) if len(out) > 1 else 0):
                end = 0
                while end < scratch.lengths[lane] - 1 and scratch.leaving[end, lane] < scores[lane]:
                    end += 1
                out[1, index, first + lane] = end


@kernel
def score_each(
    scoring: Scoring,
    ends: Ends,
    queries: Packed,
    subjects: Packed,
    chosen: Integers,
    rows: Codes,
    scratch: Scratch,
    out: Integers,
) -> None:
    """Of each chosen subject against a query of its own. The queries have one length, and are laid out in `rows`."""
    lanes = scratch.columns.shape[1]
    for first in range(0, len(chosen), lanes):
        batch = chosen[first : first + lanes]
        query = rows[: lay_out(queries, batch, rows, 0)]
        _align_lanes(
            scoring, ends, query, _take_subjects(subjects, batch, scratch), scratch, out[first : first + lanes]
        )
