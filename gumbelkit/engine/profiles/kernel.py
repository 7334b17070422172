"""The recurrence of `model.py` in vectors, for three kinds of arithmetic.

The kind is the length of a tuple, so it is known when compiling. Results are scores for `BEST`, and else bits.
"""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.compute.kernels.denormals import flush_denormals, restore_denormals
from gumbelkit.compute.kernels.float_vectors import (
    LANES,
    Bundle,
    Vector,
    as_offset,
    binary_logarithm,
    filled,
    load,
    maximum,
    offset_in,
    plus,
    power_of_two,
    store,
    times,
    where,
)
from gumbelkit.compute.kernels.jit import align_frame, inline, kernel
from gumbelkit.compute.kernels.permutes import HAS_BYTE_PERMUTE, permuted
from gumbelkit.engine.profiles.model import (
    DELETE_EXTEND,
    DELETE_FIRST,
    ENTRY,
    EXIT,
    INSERT_EXIT,
    INSERT_EXTEND,
    INSERT_FIRST,
    NEVER,
)

Arithmetic = tuple[bool, ...]
FACTORS: Arithmetic = ()
"""Sums of products. They are the quickest, but stop at `MOST_BITS`, and take every exit to be free."""
LOGARITHMS: Arithmetic = (True,)
"""The same sums, held in bits."""
BEST: Arithmetic = (True, True)
"""The greatest score."""

COLUMNS = 4
"""Letters taken in one pass down the profile. They share its loads, and their chains of dependent steps overlap."""
_FOUR = (0, 1, 2, 3)
MOST_BITS = 150
# Factors start so many bits down, which leaves more room above them.
_LOWERED = 30


class Tables(NamedTuple):
    """A `Model` in single precision and in the kind of arithmetic. With one more axis, each lane has its own."""

    scores: Floats
    """(position, 2, lanes) for all the codes; or the factors as (position, standard letter, lane) in `mean`."""
    steps: Floats


class Reading(NamedTuple):
    """How the value at a column is made from what leaves there."""

    kept_bits: float
    """The value at the column before is added, times two to this power."""
    starts: Floats
    """For each column, and `COLUMNS` more, a factor on entering there. If it is empty, that is 1."""


class Scratch(NamedTuple):
    cells: Floats
    """For each position: M + I + D in the last column, and I in the next."""
    codes: Floats
    """(one of `COLUMNS`, lane), as `as_offset` holds them."""
    spare: Floats
    """As `codes`."""
    cancel: Bytes


@inline
def _added_bits(first: Vector, second: Vector) -> Vector:
    lesser = 0 - maximum(first - second, second - first)
    return maximum(first, second) + binary_logarithm(1 + power_of_two(maximum(lesser, -60)))


@inline
def _either(kind: Arithmetic, first: Vector, second: Vector) -> Vector:
    if len(kind) == 0:
        return first + second
    return _added_bits(first, second) if len(kind) == 1 else maximum(first, second)


@inline
def _both(kind: Arithmetic, first: Vector, second: Vector) -> Vector:
    return first + second if len(kind) else first * second


@inline
def _nothing(kind: Arithmetic) -> Vector:
    return filled(NEVER if len(kind) else 0.0, 0)


@inline
def _step(steps: Floats, k: int, which: int) -> Vector:
    if steps.ndim == 2:
        return filled(steps[k, which], 0)
    return load(steps, (k, which), 0)


@inline
def _scores(kind: Arithmetic, scores: Floats, k: int, columns: Floats, scratch: Scratch) -> Bundle:
    """For each of the `columns`, which hold each lane's code, or else its chance of each letter."""
    if columns.ndim == 3:
        means = filled(0, _FOUR)
        for letter in range(columns.shape[1]):
            shares = load(columns, (0, letter), 0), load(columns, (1, letter), 0)
            shares_after = load(columns, (2, letter), 0), load(columns, (3, letter), 0)
            means = plus(means, times(shares + shares_after, load(scores, (k, letter), 0)))
        if len(kind):
            return _bits(means[0]), _bits(means[1]), _bits(means[2]), _bits(means[3])
        return means
    if HAS_BYTE_PERMUTE:
        table, codes = load(scores, (k, 0), (0, 1)), load(columns, (0,), _FOUR)
        return (
            permuted(table, codes[0])
            + permuted(table, codes[1])
            + permuted(table, codes[2])
            + permuted(table, codes[3])
        )
    for column in range(COLUMNS):
        for lane in range(LANES):
            code = offset_in(columns[column, lane])
            scratch.spare[column, lane] = scores[k, code // LANES, code % LANES]
    return load(scratch.spare, (0,), _FOUR)


@inline
def _bits(factor: Vector) -> Vector:
    return binary_logarithm(maximum(factor, 1e-37))


@inline
def _cell(kind: Arithmetic, steps: Floats, k: int, score: Vector, start: Vector, cell: Bundle) -> Bundle:
    """Takes and gives four things: M + I + D on the diagonal, I along the row, D down the column, and what leaves."""
    before, inserting, deleting, leaving = cell
    entered = _step(steps, k, ENTRY) if len(kind) else _step(steps, k, ENTRY) * start
    paired = _both(kind, score, _either(kind, entered, before))
    if len(kind):
        leaving = _either(kind, leaving, paired + _step(steps, k, EXIT))
    else:
        leaving = leaving + (paired + inserting * _step(steps, k, INSERT_EXIT))
    inserted, deleted = (
        _both(kind, paired, _step(steps, k, INSERT_FIRST)),
        _both(kind, paired, _step(steps, k, DELETE_FIRST)),
    )
    return (
        _either(kind, _either(kind, inserting, deleting), paired),
        _either(kind, inserted, _both(kind, inserting, _step(steps, k, INSERT_EXTEND))),
        _either(kind, deleted, _both(kind, deleting, _step(steps, k, DELETE_EXTEND))),
        leaving,
    )


@inline
def _pass_down(kind: Arithmetic, tables: Tables, columns: Floats, starts: Bundle, scratch: Scratch) -> Bundle:
    """Returns what leaves at each of the columns."""
    cells, steps, starts = scratch.cells, tables.steps, times(starts, 2.0**-_LOWERED)
    before0 = before1 = before2 = before3 = deleting0 = deleting1 = deleting2 = deleting3 = _nothing(kind)
    left0 = left1 = left2 = left3 = _nothing(kind)
    for k in range(len(cells)):
        scores = _scores(kind, tables.scores, k, columns, scratch)
        last, inserting = load(cells, (k, 0), (0, 1))
        all0, inserting, deleting0, left0 = _cell(
            kind, steps, k, scores[0], starts[0], (before0, inserting, deleting0, left0)
        )
        all1, inserting, deleting1, left1 = _cell(
            kind, steps, k, scores[1], starts[1], (before1, inserting, deleting1, left1)
        )
        all2, inserting, deleting2, left2 = _cell(
            kind, steps, k, scores[2], starts[2], (before2, inserting, deleting2, left2)
        )
        all3, inserting, deleting3, left3 = _cell(
            kind, steps, k, scores[3], starts[3], (before3, inserting, deleting3, left3)
        )
        store(cells, (k, 0), (all3, inserting))
        before0, before1, before2, before3 = last, all0, all1, all2
    return left0, left1, left2, left3


@inline
def _result(kind: Arithmetic, leaving: Vector) -> Vector:
    """A comparison with NaN fails, so a lane that has overflowed in any way gets the greatest value."""
    if len(kind):
        return leaving
    most = filled(2.0 ** (MOST_BITS - _LOWERED), 0)
    return _bits(where(most > leaving, leaving, most)) + _LOWERED


@inline
def _starts(starts: Floats, j: int) -> Bundle:
    if len(starts) == 0:
        return filled(1, _FOUR)
    return filled(starts[j], 0), filled(starts[j + 1], 0), filled(starts[j + 2], 0), filled(starts[j + 3], 0)


@inline
def _clear(kind: Arithmetic, cells: Floats) -> None:
    for k in range(len(cells)):
        store(cells, (k, 0), (_nothing(kind), _nothing(kind)))


@kernel
def scan(
    kind: Arithmetic,
    tables: Tables,
    reading: Reading,
    letters: Codes,
    spans: Integers,
    scratch: Scratch,
    out: tuple[Floats, Floats],
) -> None:
    """A row of `spans` is a first place in `letters`, a length, and a direction of 1 or −1. Each takes a lane.

    `out` gets each span's greatest value and its first column, as (2, span). If its second array is not empty, that
    gets every value, as (column, span). Both have room for whole vectors.
    """
    align_frame()
    denormals, (peaks, values), codes = flush_denormals(), out, scratch.codes
    for batch in range((len(spans) + LANES - 1) // LANES):
        own, longest = spans[batch * LANES : (batch + 1) * LANES], 0
        for lane in range(len(own)):
            scratch.spare[0, lane], longest = own[lane, 1], max(longest, own[lane, 1])
        lengths, peak, end = load(scratch.spare, (0,), 0), filled(NEVER, 0), filled(0, 0)
        value = peak
        _clear(kind, scratch.cells)
        for j in range(0, longest, COLUMNS):
            for lane in range(len(own)):
                first, last, direction = own[lane, 0], own[lane, 1] - 1, own[lane, 2]
                for step in range(COLUMNS):
                    codes[step, lane] = as_offset(letters[np.uint64(first + min(j + step, last) * direction)])
            store(scratch.spare, (0,), _pass_down(kind, tables, codes, _starts(reading.starts, j), scratch))
            for step in range(min(COLUMNS, longest - j)):
                leaving = _result(kind, load(scratch.spare, (step,), 0))
                value = leaving if len(kind) == 2 else _added_bits(value + reading.kept_bits, leaving)
                seen = where(lengths > j + step, value, NEVER)
                peak, end = maximum(peak, seen), where(seen > peak, j + step, end)
                if len(values):
                    store(values[j + step], (batch,), seen)
            if scratch.cancel[0]:
                break
        store(peaks[0], (batch,), peak)
        store(peaks[1], (batch,), end)
    restore_denormals(denormals)


@kernel
def mean(kind: Arithmetic, tables: Tables, shares: Floats, starts: Integers, scratch: Scratch, out: Floats) -> None:
    """For each subject, the mean sum over alignments. `shares` is (place, letter, lane), with `COLUMNS` to spare."""
    align_frame()
    denormals = flush_denormals()
    for subject in range(len(starts) - 1):
        total = filled(NEVER, 0)
        _clear(kind, scratch.cells)
        for j in range(starts[subject], starts[subject + 1], COLUMNS):
            store(scratch.spare, (0,), _pass_down(kind, tables, shares[j:], filled(1, _FOUR), scratch))
            for step in range(min(COLUMNS, starts[subject + 1] - j)):
                total = _added_bits(total, _result(kind, load(scratch.spare, (step,), 0)))
        store(out, (subject,), total)
    restore_denormals(denormals)
