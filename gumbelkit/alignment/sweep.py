"""Smith–Waterman scores of one query against a vector of subjects, real or shuffled (after Rognes 2011)."""

from typing import Any, NamedTuple

import numpy as np

from gumbelkit.alignment.lanes import Bundle, Vector, greatest, load, look_up, lowered, maximum, plus, store, zeros
from gumbelkit.arrays import Bytes, Codes, Integers
from gumbelkit.engine.draws import next_bits, stream
from gumbelkit.engine.jit import inline, kernel, subroutine

COLUMNS = 4
"""Subject letters taken in one pass down the query. Their chains of dependent steps overlap."""
_COLUMNS_BETWEEN_CHECKS = 256
_HALF, _LOW = np.uint64(32), np.uint64(0xFFFFFFFF)

Costs = tuple[Any, ...]


class Scoring(NamedTuple):
    """A scheme in one integer type. Gap costs are those of each piece's first letter, and of each further one."""

    table: Integers
    """(query letter, subject letter)."""
    delete_first: Costs
    delete_extend: Costs
    insert_first: Costs
    insert_extend: Costs
    padding: int
    """The letter that follows a subject's end, and scores as low as can be."""
    zero: int
    ceiling: int
    """The scores from this one up may have saturated."""


class Packed(NamedTuple):
    """Sequence k is letters[starts[k] : starts[k + 1]]."""

    letters: Codes
    starts: Integers


class Scratch(NamedTuple):
    """The last axis of each array is the lanes."""

    columns: Codes
    """(position in the subject, lane)."""
    cells: Integers
    """For each query letter: the best score in the last column, then the insertions that leave it."""
    profile: Integers
    """For each letter of the alphabet: its scores against the `COLUMNS` columns in hand."""
    best: Integers
    cancel: Bytes


@inline
def _cell(scoring: Scoring, matched: Vector, deleting: Bundle, inserting: Bundle) -> tuple[Vector, Bundle, Bundle]:
    """A cell's score, and the deletions and insertions that leave it."""
    best = greatest((matched,) + deleting + inserting)
    return (
        best,
        maximum(lowered(best, scoring.delete_first), lowered(deleting, scoring.delete_extend)),
        maximum(lowered(best, scoring.insert_first), lowered(inserting, scoring.insert_extend)),
    )


@inline
def _pass_down(scoring: Scoring, query: Codes, scratch: Scratch, top: Vector) -> Vector:
    cells, stride = scratch.cells, 1 + len(scoring.insert_first)
    above0 = above1 = above2 = above3 = zeros(cells, 0)
    deleting0 = deleting1 = deleting2 = deleting3 = zeros(cells, scoring.delete_first)
    for i in range(len(query)):
        scores = load(scratch.profile, COLUMNS * query[i], (0, 1, 2, 3))
        left, inserting = load(cells, stride * i, 0), load(cells, stride * i + 1, scoring.insert_first)
        best0, deleting0, inserting = _cell(scoring, plus(above0, scores[0]), deleting0, inserting)
        best1, deleting1, inserting = _cell(scoring, plus(above1, scores[1]), deleting1, inserting)
        best2, deleting2, inserting = _cell(scoring, plus(above2, scores[2]), deleting2, inserting)
        best3, deleting3, inserting = _cell(scoring, plus(above3, scores[3]), deleting3, inserting)
        store(cells, stride * i, (best3,) + inserting)
        above0, above1, above2, above3 = left, best0, best1, best2
        top = greatest((best0, best1, best2, best3, top))
    return top


@inline
def _all_saturated(scoring: Scoring, scratch: Scratch, used: int) -> bool:
    lowest = scoring.ceiling
    for lane in range(used):
        lowest = min(lowest, scratch.best[0, lane] - scoring.zero)
    return bool(lowest >= scoring.ceiling)


@subroutine
def _align_lanes(scoring: Scoring, query: Codes, length: int, scratch: Scratch, out: Integers) -> None:
    """Aligns the first `length` columns, and raises each of `out` to its lane's score."""
    top, letters = zeros(scratch.cells, 0), 0
    for i in range(len(query)):
        letters = max(letters, query[i] + 1)
    for row in range(len(query) * (1 + len(scoring.insert_first))):
        store(scratch.cells, row, (top,))
    for j in range(0, length, COLUMNS):
        for letter in range(letters):
            for step in range(COLUMNS):
                scores = look_up(scoring.table, letter, scratch.columns, j + step)
                store(scratch.profile, COLUMNS * letter + step, (scores,))
        top = _pass_down(scoring, query, scratch, top)
        store(scratch.best, 0, (top,))
        if j % _COLUMNS_BETWEEN_CHECKS == 0 and (scratch.cancel[0] or _all_saturated(scoring, scratch, len(out))):
            break
    for lane in range(len(out) if length else 0):
        out[lane] = max(out[lane], scratch.best[0, lane] - scoring.zero)


@inline
def _pad(scoring: Scoring, columns: Codes, length: int) -> None:
    for j in range(length + COLUMNS):
        for lane in range(columns.shape[1]):
            columns[j, lane] = scoring.padding


@inline
def _align_queries(scoring: Scoring, queries: Packed, length: int, scratch: Scratch, out: Integers, first: int) -> None:
    for index in range(len(out)):
        query = queries.letters[queries.starts[index] : queries.starts[index + 1]]
        _align_lanes(scoring, query, length, scratch, out[index][first : first + scratch.columns.shape[1]])


@kernel
def score_subjects(
    scoring: Scoring, queries: Packed, subjects: Packed, chosen: Integers, scratch: Scratch, out: Integers
) -> None:
    """`out` is (query, place in `chosen`). Neighbours in `chosen` share a vector, so they should be alike in length."""
    columns, starts = scratch.columns, subjects.starts
    for first in range(0, len(chosen), columns.shape[1]):
        batch, length = chosen[first : first + columns.shape[1]], 0
        for index in batch:
            length = max(length, starts[index + 1] - starts[index])
        _pad(scoring, columns, length)
        for lane in range(len(batch)):
            subject = subjects.letters[starts[batch[lane]] : starts[batch[lane] + 1]]
            for j in range(len(subject)):
                columns[j, lane] = subject[j]
        _align_queries(scoring, queries, length, scratch, out, first)


class Shuffling(NamedTuple):
    """The letters at `places` change places within runs of `window` of them. The runs start at a random offset."""

    subject: Codes
    places: Integers
    window: int
    key: np.uint64


@inline
def _shuffle_into(columns: Codes, lane: int, shuffling: Shuffling, number: int) -> None:
    """Fisher and Yates's shuffle, inside out, with two draws from each random word."""
    subject, places, window = shuffling.subject, shuffling.places, shuffling.window
    state, bits = next_bits(stream(shuffling.key, number))
    first, end = 0, 1 + np.int64(((bits >> _HALF) * np.uint64(window)) >> _HALF) if window < len(places) else window
    while first < len(places):
        for at in range(first, min(end, len(places))):
            state, bits = next_bits(state) if at % 2 == 0 else (state, bits >> _HALF)
            drawn = np.uint64(first) + (((bits & _LOW) * np.uint64(at - first + 1)) >> _HALF)
            here, there = np.uint64(places[np.uint64(at)]), np.uint64(places[drawn])
            columns[here, lane] = columns[there, lane]
            columns[there, lane] = subject[here]
        first, end = end, end + window


@kernel
def score_shuffles(
    scoring: Scoring, queries: Packed, shuffling: Shuffling, start: int, scratch: Scratch, out: Integers
) -> None:
    """`out` is (query, shuffle). A shuffle's letters depend on the key and its number alone."""
    columns, subject = scratch.columns, shuffling.subject
    _pad(scoring, columns, len(subject))
    for j in range(len(subject)):
        for lane in range(columns.shape[1]):
            columns[j, lane] = subject[j]
    for first in range(0, out.shape[1], columns.shape[1]):
        for lane in range(columns.shape[1]):
            _shuffle_into(columns, lane, shuffling, start + first + lane)
        _align_queries(scoring, queries, len(subject), scratch, out, first)
