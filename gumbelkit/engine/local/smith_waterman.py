"""Smith–Waterman scores in vectors, one subject to a lane (after Rognes 2011)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gumbelkit.arrays import Bytes, Codes, Integers
from gumbelkit.compute.kernels.integer_vectors import (
    Bundle,
    Vector,
    greatest,
    load,
    look_up,
    lowered,
    lowest_lane,
    maximum,
    plus,
    reaching,
    store,
    where_letter,
    zeros,
)
from gumbelkit.compute.kernels.jit import align_frame, inline, kernel, subroutine
from gumbelkit.engine.local.packed import Packed
from gumbelkit.engine.local.query import GapCosts

COLUMNS = 4
"""Subject letters taken in one pass down the query. Their chains of dependent steps overlap."""
_COLUMNS_BETWEEN_CHECKS = 256

Costs = tuple[np.signedinteger[Any], ...]


class Scoring(NamedTuple):
    """A `ScoreTable` in one integer type."""

    table: Integers
    """(query letter, subject letter)."""
    gaps: GapCosts
    frameshift: Costs | None
    """One cost, if the query is translated DNA."""
    turning: tuple[bool, ...]
    """With one item, a gap may turn from one kind into the other for nothing, and both kinds cost as deletions do.
    That gives an upper bound in seven steps a cell, not ten. The length is known when compiling."""
    read_from_gaps: tuple[bool, ...]
    """With one item, the bound is read from the gaps that leave every other column, which saves half a step. It then
    lacks the cost of a gap of two letters."""
    padding: int
    """The letter that follows a subject's end, and scores as low as can be."""
    zero: int
    ceiling: int
    """The scores from this one up may have saturated."""


class Scratch(NamedTuple):
    """The last axis of each array is the lanes."""

    columns: Codes
    """(position in the subject, lane)."""
    cells: Integers
    """For each query letter: the best score in the last column, then the insertions that leave it."""
    profile: Integers
    """For each letter of the alphabet: its scores against the `COLUMNS` columns in hand."""
    best: Integers
    """The best score so far: in one row, or in a row for each group of `COLUMNS`."""
    cancel: Bytes
    done: Integers
    """As `Meter.done`."""


class Watch(NamedTuple):
    """Takes note of the first cell that reaches a score."""

    thresholds: Integers
    """(1, lane), as the lanes hold them."""
    length: int
    """Of the longest subject."""
    places: tuple[int, int]
    """A cell's place is the sum of its query position and its subject position, each times one of these."""
    firsts: Integers
    """The least place so far, for each lane."""
    paths: Integers
    """If it is not empty, only one cell counts in each column. This is its query position, as (lane, column)."""
    watched: NDArray[np.uint64]
    """One number, with a bit for each lane whose first cell may be still to come."""


@inline
def cell(scoring: Scoring, matched: Vector, deleting: Bundle, inserting: Bundle) -> tuple[Vector, Bundle, Bundle]:
    """A cell's score, and the deletions and insertions that leave it."""
    if len(scoring.turning):
        gaps = maximum(deleting, inserting)
        best = greatest((matched,) + gaps)
        gaps = maximum(lowered(matched, scoring.gaps.delete_first), lowered(gaps, scoring.gaps.delete_extend))
        return best, gaps, gaps
    best = greatest((matched,) + deleting + inserting)
    return (
        best,
        maximum(lowered(best, scoring.gaps.delete_first), lowered(deleting, scoring.gaps.delete_extend)),
        maximum(lowered(best, scoring.gaps.insert_first), lowered(inserting, scoring.gaps.insert_extend)),
    )


@inline
def scores_of(profile: Integers, query: Codes, i: int, step: int, letters: int, like: tuple[int, ...]) -> Bundle:
    """Of query position i, against the columns from `step` on. A query with a second axis differs from lane to lane."""
    if query.ndim == 1:
        return load(profile, COLUMNS * query[i] + step, like)
    scores = load(profile, step, like)
    for letter in range(1, letters):
        scores = where_letter(query, i, letter, load(profile, COLUMNS * letter + step, like), scores)
    return scores


@inline
def _reaching(watch: Watch, scores: Vector) -> np.uint64:
    return np.uint64(reaching(scores, load(watch.thresholds, 0, 0)) & watch.watched[0])


@inline
def _note(watch: Watch, i: int, j: int, scores: Vector) -> None:
    lanes = _reaching(watch, scores) if j < watch.length else np.uint64(0)
    while lanes:
        lane, lanes = lowest_lane(lanes), lanes & (lanes - np.uint64(1))
        if lane < len(watch.firsts) and (len(watch.paths) == 0 or watch.paths[lane, j] == i):
            watch.firsts[lane] = min(watch.firsts[lane], i * watch.places[0] + j * watch.places[1])
            if len(watch.paths):
                watch.watched[0] ^= np.uint64(1) << np.uint64(lane)


@inline
def _pass_down(scoring: Scoring, query: Codes, letters: int, j: int, scratch: Scratch, watch: Watch | None) -> Vector:
    """Returns the best score in the columns from j."""
    cells, stride = scratch.cells, 1 + len(scoring.gaps.insert_first)
    top = above0 = above1 = above2 = above3 = zeros(cells, 0)
    deleting0 = deleting1 = deleting2 = deleting3 = zeros(cells, scoring.gaps.delete_first)
    for i in range(len(query)):
        scores = scores_of(scratch.profile, query, i, 0, letters, (0, 1, 2, 3))
        left, inserting = load(cells, stride * i, 0), load(cells, stride * i + 1, scoring.gaps.insert_first)
        best0, deleting0, inserting = cell(scoring, plus(above0, scores[0]), deleting0, inserting)
        best1, deleting1, inserting = cell(scoring, plus(above1, scores[1]), deleting1, inserting)
        best2, deleting2, inserting = cell(scoring, plus(above2, scores[2]), deleting2, inserting)
        best3, deleting3, inserting = cell(scoring, plus(above3, scores[3]), deleting3, inserting)
        store(cells, stride * i, (best3,) + inserting)
        above0, above1, above2, above3 = left, best0, best1, best2
        if len(scoring.read_from_gaps):
            highest = greatest((deleting1[0], deleting3[0]))
        else:
            highest = greatest((best0, best1, best2, best3))
        top = greatest((highest, top))
        if watch is not None:  # noqa: SIM102 (numba prunes only a plain test for None)
            if _reaching(watch, highest):
                for step, best in enumerate((best0, best1, best2, best3)):
                    _note(watch, i, j + step, best)
    return top


@inline
def _pass_down_codons(
    scoring: Scoring, frameshift: Costs, query: Codes, letters: int, j: int, scratch: Scratch, watch: Watch | None
) -> Vector:
    """The query is the codon that starts at each nucleotide. A cell is the best alignment that ends in its pair.

    This is the recurrence of Sheetlin, Park, Frith and Spouge (2014), which LAST uses.
    """
    cells, stride, top = scratch.cells, 1 + len(scoring.gaps.insert_first), zeros(scratch.cells, 0)
    for step in range(COLUMNS):
        back1 = back2 = back3 = back4 = zeros(cells, 0)
        deleting1 = deleting2 = deleting3 = zeros(cells, scoring.gaps.delete_first)
        for i in range(len(query)):
            entered = greatest((back3,) + lowered(greatest((back2, back4)), frameshift))
            back1, back2, back3, back4 = load(cells, stride * i, 0), back1, back2, back3
            inserting = load(cells, stride * i + 1, scoring.gaps.insert_first)
            before, deleting, inserting = cell(scoring, entered, deleting3, inserting)
            deleting1, deleting2, deleting3 = deleting, deleting1, deleting2
            best = plus(before, scores_of(scratch.profile, query, i, step, letters, (0,))[0])
            store(cells, stride * i, (best,) + inserting)
            top = greatest((best, top))
            if watch is not None:
                _note(watch, i, j + step, best)
    return top


@inline
def _all_saturated(scoring: Scoring, scratch: Scratch, used: int) -> bool:
    lowest = scoring.ceiling
    for lane in range(used):
        lowest = min(lowest, scratch.best[len(scratch.best) - 1, lane] - scoring.zero)
    return bool(lowest >= scoring.ceiling)


@subroutine
def align_lanes(
    scoring: Scoring,
    frameshift: Costs | None,
    query: Codes,
    length: int,
    scratch: Scratch,
    out: Integers,
    watch: Watch | None,
) -> None:
    """Aligns the first `length` columns, and raises each of `out` to its lane's score."""
    align_frame()
    top, letters = zeros(scratch.cells, 0), 0
    for code in query.flat:
        letters = max(letters, int(code) + 1)
    for row in range(len(query) * (1 + len(scoring.gaps.insert_first))):
        store(scratch.cells, row, (top,))
    for j in range(0, length, COLUMNS):
        for letter in range(letters):
            for step in range(COLUMNS):
                scores = look_up(scratch.cells, scoring.table, letter, scratch.columns, j + step)
                store(scratch.profile, COLUMNS * letter + step, (scores,))
        if frameshift is None:
            top = greatest((top, _pass_down(scoring, query, letters, j, scratch, watch)))
        else:
            top = greatest((top, _pass_down_codons(scoring, frameshift, query, letters, j, scratch, watch)))
        store(scratch.best, min(j // COLUMNS, len(scratch.best) - 1), (top,))
        if j % _COLUMNS_BETWEEN_CHECKS == 0:
            if scratch.cancel[0] or _all_saturated(scoring, scratch, len(out)):
                break
            scratch.done[0] += min(_COLUMNS_BETWEEN_CHECKS, length - j) * len(query) * len(out)
    for lane in range(len(out) if length else 0):
        out[lane] = max(out[lane], scratch.best[len(scratch.best) - 1, lane] - scoring.zero)


@inline
def pad(columns: Codes, length: int, letter: int) -> None:
    for j in range(length + COLUMNS):
        for lane in range(columns.shape[1]):
            columns[j, lane] = letter


@inline
def align_queries(scoring: Scoring, queries: Packed, length: int, scratch: Scratch, out: Integers, first: int) -> None:
    for index in range(len(out)):
        query = queries.letters[queries.starts[index] : queries.starts[index + 1]]
        lanes = out[index][first : first + scratch.columns.shape[1]]
        align_lanes(scoring, scoring.frameshift, query, length, scratch, lanes, None)


@inline
def lay_out(subjects: Packed, batch: Integers, columns: Codes, padding: int) -> int:
    """Puts one subject in each lane, and returns the greatest length."""
    starts, length = subjects.starts, 0
    for index in batch:
        length = max(length, starts[index + 1] - starts[index])
    pad(columns, length, padding)
    for lane in range(len(batch)):
        subject = subjects.letters[starts[batch[lane]] : starts[batch[lane] + 1]]
        for j in range(len(subject)):
            columns[j, lane] = subject[j]
    return length


@kernel
def score_subjects(
    scoring: Scoring, queries: Packed, subjects: Packed, chosen: Integers, scratch: Scratch, out: Integers
) -> None:
    """`out` is (query, place in `chosen`). Neighbours in `chosen` share a vector, so they should be alike in length."""
    lanes = scratch.columns.shape[1]
    for first in range(0, len(chosen), lanes):
        length = lay_out(subjects, chosen[first : first + lanes], scratch.columns, scoring.padding)
        align_queries(scoring, queries, length, scratch, out, first)


@kernel
def score_each(
    scoring: Scoring,
    queries: Packed,
    subjects: Packed,
    chosen: Integers,
    rows: Codes,
    scratch: Scratch,
    out: Integers,
    watch: Watch | None,
) -> None:
    """Of each chosen subject against a query of its own. The queries have one length, and are laid out in `rows`.

    With a `watch`, they must all fit one vector.
    """
    lanes = scratch.columns.shape[1]
    for first in range(0, len(chosen), lanes):
        batch = chosen[first : first + lanes]
        query = rows[: lay_out(queries, batch, rows, 0)]
        length = lay_out(subjects, batch, scratch.columns, scoring.padding)
        align_lanes(scoring, scoring.frameshift, query, length, scratch, out[first : first + lanes], watch)


@kernel
def watch_pairs(
    scoring: Scoring, queries: Packed, subjects: Packed, pairs: Integers, scratch: Scratch, watch: Watch, out: Integers
) -> None:
    """The rows of `pairs` are the queries, the subjects and their thresholds. Neighbours with one query share a vector.

    `out` gets the scores.
    """
    first, count = 0, pairs.shape[1]
    while first < count:
        index, last = pairs[0, first], first
        while last < min(count, first + scratch.columns.shape[1]) and pairs[0, last] == index:
            watch.thresholds[0, last - first] = pairs[2, last] + scoring.zero
            last += 1
        for lane in range(last - first, scratch.columns.shape[1]):
            watch.thresholds[0, lane] = scoring.ceiling + scoring.zero
        length = lay_out(subjects, pairs[1][first:last], scratch.columns, scoring.padding)
        query = queries.letters[queries.starts[index] : queries.starts[index + 1]]
        part = Watch(watch.thresholds, length, watch.places, watch.firsts[first:last], watch.paths, watch.watched)
        align_lanes(scoring, scoring.frameshift, query, length, scratch, out[first:last], part)
        first = last
