"""Sums of exp(rate·score) over all local alignments, with one rate to a lane.

Each gap or frameshift counts `discount` times. With m the factor of a letter pair, g = discount·exp(−rate·first cost)
and ν = exp(−rate·further cost), the alignments that end in the pair (i, j) sum to F:

    F(i, j) = m(i, j)·T(i − 1, j − 1)      T = 1 + F + g·D + g·I      D(i + 1, j) = F + ν·D, and I likewise along j

If the subject is random, with independent positions, m is a mean over its letters and the sum is then the mean sum.

At high rates the masses outgrow single precision, and are scaled down as the columns go by. Alignments that start
after that are lost, which matters if the subject is much longer than the query. Such a sum is found again with each
row's masses multiplied by a power of `fade`, chosen so that they stay level.
"""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.denormals import flush_denormals, restore_denormals
from gumbelkit.compute.kernels.float_vectors import (
    LANES,
    Bundle,
    Vector,
    binary_exponent,
    binary_logarithm,
    filled,
    lane_bits,
    load,
    maximum,
    plus,
    power_of_two,
    store,
    times,
    total,
    where,
)
from gumbelkit.compute.kernels.jit import align_frame, inline, kernel
from gumbelkit.compute.kernels.level import LEVEL, V4
from gumbelkit.engine.local.packed import Packed
from gumbelkit.engine.local.query import GapCosts, ScoreTable

MOST_NATS = 20.0
"""The greatest rate times the best score for which two columns cannot overflow."""
# Masses start at 2**_START. When their total passes 2**_HIGH, all are scaled down to leave it at 2**_LOW. What lies
# more than `_KEPT_NATS` below the total so far may be lost.
_START, _HIGH, _LOW = -90, 60, 45
_KEPT_NATS, _SPARE_COLUMNS = 115, 30
# The query letters whose factors are summed together: as many as the registers hold.
_GROUP = (0, 1, 2, 3) if LEVEL == V4 else (0, 1)
_ROUNDING_BITS = 0.01
_BITS = 1 / math.log(2)
_ANY_STARTS = np.zeros((0, 2), int)

Costs = tuple[np.float32, ...]


class _Weighing(NamedTuple):
    """A `ScoreTable` in single precision."""

    scores: Floats
    """(standard subject letter, query letter), with the query letters in whole groups."""
    gaps: GapCosts
    frameshift: Costs | None


class _Scratch(NamedTuple):
    """The last axis of each array is the lanes."""

    factors: Floats
    """(subject letter, query letter). A last row of zeros follows the subject's end."""
    chances: Floats
    """(column in hand, subject letter)."""
    profile: Floats
    """(column in hand, query letter)."""
    cells: Floats
    """For each query letter: T in the last column, the insertions that leave it, and F if there are frameshifts."""
    cancel: Bytes


class Gaps(NamedTuple):
    delete_first: Bundle
    delete_extend: Bundle
    insert_first: Bundle
    insert_extend: Bundle
    fade: Vector
    """From one query position to the next. The deletions and the factors include it."""


@inline
def _factor(rates: Vector, costs: Costs) -> Bundle:
    return power_of_two(maximum(times(filled(rates * -_BITS, costs), costs), -120))


@inline
def cell(gaps: Gaps, one: Vector, paired: Vector, deleting: Bundle, inserting: Bundle) -> tuple[Vector, Bundle, Bundle]:
    """T, and the deletions and insertions that leave the cell."""
    return (
        total((one + paired,) + times(gaps.delete_first, deleting) + times(gaps.insert_first, inserting)),
        plus(times(gaps.delete_extend, deleting), paired),
        plus(times(gaps.insert_extend, inserting), paired),
    )


@inline
def _pass_down(
    gaps: Gaps, fade: Vector, one: Vector, query: Codes, columns: tuple[Floats, Floats], cells: Floats
) -> Vector:
    """Two columns, each given as its factors by query letter. Returns the sum of F."""
    first, second = columns
    above0 = above1 = one
    mass = filled(0, 0)
    deleting0 = deleting1 = filled(0, gaps.delete_first)
    for i in range(len(query)):
        letter, here = np.uint64(query[i]), cells[i]
        paired0, paired1 = load(first, (letter,), 0) * above0, load(second, (letter,), 0) * above1
        above0, one = load(here, (0,), 0), one * fade
        above1, deleting0, inserting = cell(gaps, one, paired0, deleting0, load(here, (1,), gaps.insert_first))
        last, deleting1, inserting = cell(gaps, one, paired1, deleting1, inserting)
        store(here, (0,), (last,) + inserting)
        mass = mass * fade + (paired0 + paired1)
    return mass


@inline
def _pass_down_codons(gaps: Gaps, shift: Vector, one: Vector, query: Codes, factors: Floats, cells: Floats) -> Vector:
    """One column. The query is the codon that starts at each nucleotide."""
    back1, back2, back3 = one, one / gaps.fade, one / (gaps.fade * gaps.fade)
    rereading, skipping = shift / gaps.fade, shift * gaps.fade
    mass = paired1 = paired2 = paired3 = paired4 = filled(0, 0)
    deleting1 = deleting2 = deleting3 = filled(0, gaps.delete_first)
    for i in range(len(query)):
        here, last = cells[i], 1 + len(gaps.insert_first)
        paired = load(factors, (np.uint64(query[i]),), 0) * (back3 + rereading * paired2 + skipping * paired4)
        one = one * gaps.fade
        back1, back2, back3 = load(here, (0,), 0), back1, back2
        paired1, paired2, paired3, paired4 = load(here, (last,), 0), paired1, paired2, paired3
        whole, deleting, inserting = cell(gaps, one, paired, deleting3, load(here, (1,), gaps.insert_first))
        deleting1, deleting2, deleting3 = deleting, deleting1, deleting2
        store(here, (0,), (whole,) + inserting + (paired,))
        mass = mass * gaps.fade + paired
    return mass


@inline
def _set_rates(
    weighing: _Weighing, rates: Vector, discounts: Vector, fade: Vector, letters: int, scratch: _Scratch
) -> Gaps:
    step = fade * fade * fade if scratch.cells.shape[1] > 1 + len(weighing.gaps.insert_first) else fade
    for subject_letter in range(len(weighing.scores)):
        for letter in range(letters):
            bits = maximum(rates * (weighing.scores[subject_letter, letter] * np.float32(_BITS)), -120)
            store(scratch.factors, (subject_letter, letter), power_of_two(bits) * step)
    return Gaps(
        times(_factor(rates, weighing.gaps.delete_first), discounts * step),
        times(_factor(rates, weighing.gaps.delete_extend), step),
        times(_factor(rates, weighing.gaps.insert_first), discounts),
        _factor(rates, weighing.gaps.insert_extend),
        fade,
    )


@inline
def _mean_factors(shares: Floats, j: int, end: int, second_half: Vector, letters: int, scratch: _Scratch) -> None:
    """Fills the profile for the columns j and j + 1. Each half of the lanes has its own distributions."""
    factors, chances = scratch.factors, scratch.chances
    for step in range(2):
        at, present = min(j + step, end - 1), np.float32(j + step < end)
        for letter in range(len(factors) - 1):
            store(chances, (step, letter), where(second_half, shares[1, at, letter], shares[0, at, letter]) * present)
    for letter in range(0, letters, len(_GROUP)):
        first = second = filled(0, _GROUP)
        for subject_letter in range(len(factors) - 1):
            group = load(factors, (subject_letter, letter), _GROUP)
            first = plus(first, times(group, load(chances, (0, subject_letter), 0)))
            second = plus(second, times(group, load(chances, (1, subject_letter), 0)))
        store(scratch.profile, (0, letter), first)
        store(scratch.profile, (1, letter), second)


@inline
def _start(cells: Floats, length: int, fade: Vector) -> tuple[Vector, Vector, Vector]:
    """The mass of an empty alignment, the total, and the power of two that all masses lack."""
    one = faded = filled(2.0**_START, 0)
    for i in range(length):
        for field in range(cells.shape[1]):
            store(cells, (i, field), 0)
        faded = faded * fade
        store(cells, (i, 0), faded)
    return one, filled(0, 0), filled(-_START, 0)


@inline
def _start_at_corner(cells: Floats, length: int) -> tuple[Vector, Vector, Vector]:
    """As `_start`, but the only empty alignment is in the first row, before the first column."""
    _start(cells, length, filled(0, 0))
    store(cells, (0, 0), 1)
    return filled(0, 0), filled(0, 0), filled(0, 0)


@inline
def _advance(
    gaps: Gaps,
    shift: Bundle | None,
    query: Codes,
    columns: tuple[Floats, Floats],
    cells: Floats,
    state: tuple[Vector, Vector, Vector],
) -> tuple[Vector, Vector, Vector]:
    """Takes two columns, and scales the masses if they have grown large."""
    one, mass, bits = state
    if shift is None:
        if lane_bits(filled(1, 0) > gaps.fade):
            mass = mass + _pass_down(gaps, gaps.fade, one, query, columns, cells)
        else:
            # With a constant, the compiler drops the fading.
            mass = mass + _pass_down(gaps, filled(1, 0), one, query, columns, cells)
    else:
        for factors in columns:
            mass = mass + _pass_down_codons(gaps, shift[0], one, query, factors, cells)
    if not lane_bits(mass > 2.0**_HIGH):
        return one, mass, bits
    drop = maximum(binary_exponent(mass) - _LOW, 0)
    scale = power_of_two(0 - drop)
    for i in range(len(query)):
        for field in range(cells.shape[1]):
            store(cells, (i, field), load(cells, (i, field), 0) * scale)
    return one * scale, mass * scale, bits + drop


@inline
def _letters_in(query: Codes) -> int:
    """The query letters that need factors, in whole groups."""
    highest = 0
    for code in query:
        highest = max(highest, code)
    return (highest // len(_GROUP) + 1) * len(_GROUP)


@kernel
def _mean_sums(
    weighing: _Weighing,
    frameshift: Costs | None,
    queries: Packed,
    shares: Floats,
    pairs: Integers,
    lanes: Floats,
    scratch: _Scratch,
) -> None:
    """A row of `pairs` is a query, and the first and last position in `shares`. `lanes` comes with each pair's rates,
    discounts, fades and the bits that are enough, and leaves with its mass and the power of two that it lacks."""
    align_frame()
    denormals = flush_denormals()
    for lane in range(LANES):
        scratch.chances[0, 0, lane] = lane >= LANES // 2
    second_half = load(scratch.chances, (0, 0), 0)
    for pair in range(len(pairs)):
        query = queries.letters[queries.starts[pairs[pair, 0]] : queries.starts[pairs[pair, 0] + 1]]
        rates, discounts, fade = load(lanes, (pair, 0), (0, 1, 2))
        letters, end = _letters_in(query), pairs[pair, 2]
        gaps, state = (
            _set_rates(weighing, rates, discounts, fade, letters, scratch),
            _start(scratch.cells, len(query), fade),
        )
        for j in range(pairs[pair, 1], end, 2):
            _mean_factors(shares, j, end, second_half, letters, scratch)
            columns = scratch.profile[0], scratch.profile[1]
            if frameshift is None:
                state = _advance(gaps, None, query, columns, scratch.cells, state)
            else:
                state = _advance(
                    gaps, times(_factor(rates, frameshift), discounts), query, columns, scratch.cells, state
                )
            short_of_enough = load(lanes, (pair, 3), 0) + _ROUNDING_BITS >= binary_logarithm(state[1]) + state[2]
            if scratch.cancel[0] or not lane_bits(short_of_enough):
                break
        store(lanes, (pair, 0), state[1:])
    restore_denormals(denormals)


@kernel
def _own_sums(
    weighing: _Weighing,
    frameshift: Costs | None,
    queries: Codes,
    subjects: Codes,
    corners: Integers,
    lanes: Floats,
    scratch: _Scratch,
) -> None:
    """`lanes` is as above, and only the fades differ. With `corners`, alignments only follow on from those cells."""
    align_frame()
    denormals, factors, is_faded = flush_denormals(), scratch.factors, lane_bits(filled(1, 0) > load(lanes, (0, 2), 0))
    rates, discounts, fade = load(lanes, (0, 0), (0, 1, 2))
    for index in range(len(subjects)):
        if index == 0 or is_faded:
            fade = load(lanes, (index, 2), 0)
            gaps = _set_rates(weighing, rates, discounts, fade, weighing.scores.shape[1], scratch)
        query, subject = queries[min(index, len(queries) - 1)], subjects[index]
        if len(corners):
            query, subject = query[corners[index, 1] :], subject[corners[index, 0] :]
            state = _start_at_corner(scratch.cells, len(query))
        else:
            state = _start(scratch.cells, len(query), fade)
        for j in range(0, len(subject), 2):
            columns = factors[subject[j]], factors[subject[j + 1] if j + 1 < len(subject) else -1]
            if frameshift is None:
                state = _advance(gaps, None, query, columns, scratch.cells, state)
            else:
                state = _advance(
                    gaps, times(_factor(rates, frameshift), discounts), query, columns, scratch.cells, state
                )
        store(lanes, (index, 0), state[1:])
        if scratch.cancel[0]:
            break
    restore_denormals(denormals)


class Sums:
    """Results are natural logarithms, with the lanes last. Setting `cancel[0]` makes every call give up."""

    def __init__(self, table: ScoreTable, subject_letters: int, cancel: Bytes) -> None:
        """Subjects hold only the first so many letters."""
        scores = np.pad(table.scores.T[:subject_letters], ((0, 0), (0, -len(table.scores) % len(_GROUP))))
        frameshift = None if table.frameshift is None else (np.float32(table.frameshift),)
        gaps = GapCosts.of(table.gap_costs, np.float32)
        self._weighing, self._cancel = _Weighing(np.ascontiguousarray(scores, np.float32), gaps, frameshift), cancel
        self.greatest_rate = MOST_NATS / max(float(scores.max()), table.unit)

    def mean(
        self,
        queries: Packed,
        shares: Floats,
        pairs: Integers,
        rates: Floats,
        discounts: Floats | float,
        enough: Floats | float = math.inf,
    ) -> Floats:
        """Over random subjects. A row of `pairs` is a query, and where its subject starts and ends in `shares`, which
        is (half of the lanes, position, letter). Once all of a pair's logarithms are above `enough`, the rest of its
        subject may be left out. One that is far above may come out too low, but still far above."""
        lengths, given = queries.lengths(pairs[:, 0]), _lanes(len(pairs), rates, discounts)
        given[:, 3] = enough * _BITS
        lanes, scratch, frameshift = given.copy(), self._scratch(lengths.max()), self._weighing.frameshift
        _mean_sums(self._weighing, frameshift, queries, shares, pairs, lanes, scratch)
        logs, spare = _logarithms(lanes), pairs[:, 2] - pairs[:, 1] - lengths // (3 if frameshift else 1)
        is_whole, may_matter = (logs <= enough).any(axis=1), (logs > _KEPT_NATS) & (enough > _KEPT_NATS / 2)
        again = np.flatnonzero(may_matter.any(axis=1) & (spare > _SPARE_COLUMNS) & is_whole)
        if not len(again):
            return logs
        lanes = _fading(given[again], logs[again], lengths[again, None])
        _mean_sums(self._weighing, frameshift, queries, shares, pairs[again], lanes, scratch)
        logs[again] = _with_faded(lanes, logs[again], lengths[again, None])
        return logs

    def own(
        self, queries: Codes, subjects: Codes, rates: Floats, discounts: Floats | float, starts: Integers = _ANY_STARTS
    ) -> Floats:
        """Of given pairs. Both are (pair, position); one query may serve all the subjects.

        With `starts`, as (pair, column and row), only the alignments that start at those cells count.
        """
        if not len(subjects):
            return np.zeros((0, LANES))
        lanes, stride = _lanes(len(subjects), rates, discounts), 3 if self._weighing.frameshift else 1
        if len(starts):
            # A start follows on from the row one letter or one codon before it.
            self._sum_own(np.pad(queries, ((0, 0), (stride, 0))), subjects, starts, lanes)
            return _logarithms(lanes)
        self._sum_own(queries, subjects, starts, lanes)
        if subjects.shape[1] <= queries.shape[1] // stride:
            return _logarithms(lanes)
        return self._with_late_alignments(_logarithms(lanes), queries, subjects, rates, discounts)

    def _sum_own(self, queries: Codes, subjects: Codes, starts: Integers, lanes: Floats) -> None:
        scratch = self._scratch(queries.shape[1])
        _own_sums(self._weighing, self._weighing.frameshift, queries, subjects, starts, lanes, scratch)

    def _with_late_alignments(
        self, logs: Floats, queries: Codes, subjects: Codes, rates: Floats, discounts: Floats | float
    ) -> Floats:
        """The sums that grew so large as to lose some are found again, with fades."""
        again, length = np.flatnonzero((logs > _KEPT_NATS).any(axis=1)), queries.shape[1]
        guesses = logs[again]
        while len(again):
            lanes = _fading(_lanes(len(again), rates, discounts), guesses, length)
            self._sum_own(queries.take(again, axis=0, mode="clip"), subjects[again], _ANY_STARTS, lanes)
            logs[again] = _with_faded(lanes, logs[again], length)
            # If a sum overflowed or rose far, then the fade was too weak to keep it level.
            better = np.where(np.isfinite(lanes[:, 0]), logs[again], guesses + _KEPT_NATS)
            is_due = ((better > guesses + _KEPT_NATS / 4) & (guesses < MOST_NATS * length)).any(axis=1)
            again, guesses = again[is_due], better[is_due]
        return logs

    def _scratch(self, length: int) -> _Scratch:
        standard, letters = self._weighing.scores.shape
        fields = 1 + len(self._weighing.gaps.insert_first) + (self._weighing.frameshift is not None)
        shapes = (standard + 1, letters), (2, standard), (2, letters), (int(length), fields)
        factors, chances, profile, cells = memory.aligned_parts([(*shape, LANES) for shape in shapes])
        return _Scratch(factors, chances, profile, cells, self._cancel)


def _lanes(count: int, rates: Floats, discounts: Floats | float) -> Floats:
    lanes = np.ones((count, 4, LANES), np.float32)
    lanes[:, 0], lanes[:, 1] = rates, discounts
    return lanes


def _logarithms(lanes: Floats) -> Floats:
    return np.asarray(np.log(lanes[:, 0].astype(float).clip(1e-300)) + lanes[:, 1].astype(float) * math.log(2))


def _fading(lanes: Floats, logs: Floats, lengths: Integers | int) -> Floats:
    """For the whole of a second pass, in which sums of about these `logs` stay level along queries of these lengths."""
    lanes[:, 2], lanes[:, 3] = np.exp(-(logs - _KEPT_NATS / 2).clip(0) / lengths), np.inf
    return lanes


def _with_faded(lanes: Floats, logs: Floats, lengths: Integers | int) -> Floats:
    """The faded total does not show a large mass in the first rows, which may overflow. The first sum then stands."""
    faded = _logarithms(lanes) - lengths * np.log(lanes[:, 2], dtype=float)
    return np.where(np.isfinite(faded), np.maximum(logs, faded), logs)
