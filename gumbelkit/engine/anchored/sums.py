"""Sums of exp(rate·score) over all anchored alignments, with one rate to a lane.

The cells are those of `local/sums.py`, with no empty alignment. The table has one more row above it and one more column
to its left, whose F is the factor of the letters skipped. An end gap that costs something counts `discount` times.
The masses are faded as `fades.py` says.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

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
    where,
)
from gumbelkit.compute.kernels.jit import align_frame, inline, kernel
from gumbelkit.engine.anchored.fades import log_fades
from gumbelkit.engine.local.packed import Packed, packed_rows, selected
from gumbelkit.engine.local.query import GapCosts, ScoreTable
from gumbelkit.engine.local.sums import Costs, Gaps, cell

_BITS = 1 / math.log(2)
# A column's total is kept within so many powers of two of this one. What lies 2**-150 below it is lost.
_LEVEL, _SWAY = 40, 16
_NEVER = 1e30
# Two to this power is a denormal number, and so counts as 0.
_LEAST_BITS = -127
_MOST_BITS = 90
_ATTEMPTS, _RETRY_NATS = 10, 80


class _Settings(NamedTuple):
    """The first axis of both arrays is the settings, and the last is the lanes."""

    factors: Floats
    """Faded, as (subject letter, query letter). A random subject has one letter."""
    lanes: Floats
    """In bits: the rate, the discount, and the fades of a row and of a column."""


class _Costs(NamedTuple):
    gaps: GapCosts
    skipped: Floats
    """As `ScoreTable.skipping_costs`."""


class _Edges(NamedTuple):
    """log₂ of the greatest faded factor for skipping letters."""

    query_bits: Vector
    subject_bits: Vector


class _Scratch(NamedTuple):
    """The last axis of each array is the lanes."""

    edges: Floats
    """(query or subject, letters skipped): their faded factor, over the greatest. With none skipped, it is 0."""
    cells: Floats
    cancel: Bytes


@inline
def _mass(bits: Vector) -> Vector:
    """Anything too small to hold becomes 0."""
    return where(bits > _MOST_BITS, 2.0**_MOST_BITS, power_of_two(maximum(bits, _LEAST_BITS)))


@inline
def _added(first: Vector, second: Vector) -> Vector:
    """Of numbers that are given by their binary logarithms."""
    greater = maximum(first, second)
    return greater + binary_logarithm(1 + _mass(0 - maximum(first - second, second - first)))


@inline
def _gap_factors(rates: Vector, costs: Costs, bits: Vector) -> Bundle:
    return power_of_two(maximum(plus(times(filled(0 - rates, costs), costs), bits), _LEAST_BITS))


@inline
def _set_edge(skipped: Floats, count: int, rates: Vector, discount: Vector, fade: Vector, edge: Floats) -> Vector:
    greatest = filled(-_NEVER, 0)
    for letters in range(1, count + 1):
        bits = fade * letters - rates * skipped[letters] + discount * np.float32(skipped[letters] > 0)
        store(edge, (letters,), bits)
        greatest = maximum(greatest, bits)
    for letters in range(1, count + 1):
        store(edge, (letters,), _mass(load(edge, (letters,), 0) - greatest))
    return greatest


@inline
def _prepare(costs: _Costs, lanes: Floats, positions: int, length: int, scratch: _Scratch) -> tuple[Gaps, _Edges]:
    rates, discount, by_row, by_column = load(lanes, (0,), (0, 1, 2, 3))
    gaps = Gaps(
        _gap_factors(rates, costs.gaps.delete_first, by_row + discount),
        _gap_factors(rates, costs.gaps.delete_extend, by_row),
        _gap_factors(rates, costs.gaps.insert_first, by_column + discount),
        _gap_factors(rates, costs.gaps.insert_extend, by_column),
        filled(1, 0),
    )
    return gaps, _Edges(
        _set_edge(costs.skipped[0], positions, rates, discount, by_row, scratch.edges[0]),
        _set_edge(costs.skipped[1], length, rates, discount, by_column, scratch.edges[1]),
    )


@inline
def _pass_down(
    gaps: Gaps, factors: Floats, query: Codes, above: Vector, top: Vector, cells: Floats
) -> tuple[Vector, Vector]:
    """One column, with the cells above it and the one before. Returns its last cell, and its total."""
    last, mass, deleting = top, top, filled(top, gaps.delete_first)
    for i in range(len(query)):
        here = cells[i]
        paired, above = load(factors, (np.uint64(query[i]),), 0) * above, load(here, (0,), 0)
        # Adding −0 changes no number, so the compiler leaves it out.
        last, deleting, inserting = cell(gaps, filled(-0.0, 0), paired, deleting, load(here, (1,), gaps.insert_first))
        store(here, (0,), (last,) + inserting)
        mass = mass + last
    return last, mass


@inline
def _log_sum(
    gaps: Gaps, edges: _Edges, table: Floats, query: Codes, subject: Codes, length: int, scratch: _Scratch
) -> Vector:
    """log₂ of the faded sum. An empty `subject` is a random one. The masses lack the power of two `lacking`."""
    cells, of_query, of_subject = scratch.cells, scratch.edges[0], scratch.edges[1]
    lacking, total, left = filled(-_LEVEL, 0), filled(-_NEVER, 0), filled(0, 0)
    for i in range(len(query)):
        edge = load(of_query, (i + 1,), 0) * _mass(edges.query_bits - lacking)
        store(cells[i], (0,), (edge,) + filled(edge, gaps.insert_first))
    last = top = _mass(0 - lacking)
    entering = _mass(edges.subject_bits - lacking)
    for j in range(length):
        above, top = top, load(of_subject, (j + 1,), 0) * entering
        last, mass = _pass_down(gaps, table[subject[j] if len(subject) else 0], query, above, top, cells)
        left = left + last * load(of_subject, (length - 1 - j,), 0)
        if lane_bits(mass > 2.0 ** (_LEVEL + _SWAY)) or lane_bits(filled(2.0 ** (_LEVEL - _SWAY), 0) > mass):
            total, left = _added(total, _bits_of(left) + lacking + edges.subject_bits), filled(0, 0)
            drop = binary_exponent(maximum(mass, 1e-12)) - _LEVEL
            scale, lacking = power_of_two(0 - drop), lacking + drop
            top, last, entering = top * scale, last * scale, _mass(edges.subject_bits - lacking)
            for i in range(len(query)):
                for field in range(cells.shape[1]):
                    store(cells, (i, field), load(cells, (i, field), 0) * scale)
        if scratch.cancel[0]:
            break
    total, left = _added(total, _bits_of(left) + lacking + edges.subject_bits), filled(0, 0)
    for i in range(len(query)):
        left = left + load(cells, (i, 0), 0) * load(of_query, (len(query) - 1 - i,), 0)
    return _added(total, _added(_bits_of(left) + edges.query_bits, _bits_of(last)) + lacking)


@inline
def _bits_of(mass: Vector) -> Vector:
    return where(mass > 1e-37, binary_logarithm(maximum(mass, 1e-37)), -_NEVER)


@kernel
def _sums(
    costs: _Costs,
    settings: _Settings,
    queries: Packed,
    subjects: Packed,
    pairs: Integers,
    scratch: _Scratch,
    out: Floats,
) -> None:
    """A row of `pairs` is a query, a subject and its length. One setting may serve them all."""
    align_frame()
    denormals = flush_denormals()
    gaps, edges = _prepare(
        costs, settings.lanes[0], queries.starts[pairs[0, 0] + 1] - queries.starts[pairs[0, 0]], pairs[0, 2], scratch
    )
    for pair in range(len(pairs)):
        query = queries.letters[queries.starts[pairs[pair, 0]] : queries.starts[pairs[pair, 0] + 1]]
        subject = subjects.letters[subjects.starts[pairs[pair, 1]] : subjects.starts[pairs[pair, 1] + 1]]
        setting = min(pair, len(settings.lanes) - 1)
        if setting:
            gaps, edges = _prepare(costs, settings.lanes[setting], len(query), pairs[pair, 2], scratch)
        store(out, (pair,), _log_sum(gaps, edges, settings.factors[setting], query, subject, pairs[pair, 2], scratch))
    restore_denormals(denormals)


class AnchoredSums:
    """Results are natural logarithms, with the lanes last. Setting `cancel[0]` makes every call give up."""

    def __init__(self, table: ScoreTable, shares: Floats, cancel: Bytes, query_shares: Floats | None = None) -> None:
        """`shares` are those of a subject's letters, and `query_shares` those of a random query's."""
        self._table, self._shares, self._query_shares, self._cancel = table, shares, query_shares, cancel
        self._gaps = GapCosts.of(np.minimum(table.gap_costs, _NEVER), np.float32)
        self.random_letter = len(table.scores)
        """The code of a query's position that is random."""

    def mean(
        self, queries: Packed, pairs: Integers, shares: Floats, rates: Floats, discounts: Floats | float
    ) -> Floats:
        """Over random subjects. A row of `pairs` is a query and a length. `shares` is (pair, half of lanes, letter)."""
        own, rates = selected(queries, pairs[:, 0]), np.broadcast_to(rates, (len(pairs), LANES))
        letters, codes = np.unique(own.letters, return_inverse=True)
        means = self._means(letters, shares.repeat(LANES // 2, axis=1), rates)
        positions, every = np.diff(own.starts), np.arange(len(pairs))
        counts = np.bincount(every.repeat(positions) * len(letters) + codes, minlength=len(pairs) * len(letters))
        growths = np.einsum("pa,pal->pl", counts.reshape(len(pairs), -1) / positions[:, None], np.log(means))
        nothing, jobs = Packed(own.letters[:0], np.zeros(2, int)), np.column_stack([every, 0 * every, pairs[:, 1]])
        queries = Packed(codes.astype(own.letters.dtype), own.starts)
        discounts, logs, due = np.broadcast_to(discounts, rates.shape), np.empty(rates.shape), every
        # Where the growth is overrated, the last rows fade to nothing. Those sums are tried again with less.
        for attempt in range(_ATTEMPTS if np.isfinite(self._table.gap_costs).any() else 1):
            setting = rates[due], discounts[due], growths[due]
            logs[due] = self._logs(queries, nothing, jobs[due], means[due, None], setting)
            is_lost = logs < -_NEVER / 10
            due = np.flatnonzero(is_lost.any(axis=1))
            if not len(due):
                break
            growths -= is_lost * _RETRY_NATS * 1.5**attempt / np.minimum(positions, pairs[:, 1])[:, None]
        return logs

    def own(self, queries: Codes, subjects: Codes, rates: Floats, discounts: Floats | float) -> Floats:
        """Of given pairs. Both are (pair, position); one query may serve all the subjects."""
        every = np.arange(len(subjects))
        if not len(every):
            return np.zeros((0, LANES))
        jobs = np.column_stack([every.clip(max=len(queries) - 1), every, np.full(len(every), subjects.shape[1])])
        letters = queries[0] if self._query_shares is None else np.array([self.random_letter])
        means = self._means(letters, np.tile(self._shares, (1, LANES, 1)), rates[None])
        factors = np.exp(self._table.scores.T[: len(self._shares), :, None] * rates)
        setting = rates[None], discounts, np.log(means).mean(axis=1)
        return self._logs(packed_rows(queries), packed_rows(subjects), jobs, factors[None], setting)

    def _means(self, letters: Integers, shares: Floats, rates: Floats) -> Floats:
        """(pair, one of the query's `letters`, lane), from `shares` as (pair, lane, subject letter)."""
        is_random, used = letters == self.random_letter, np.flatnonzero(shares.any(axis=(0, 1)))
        if is_random.any():
            assert self._query_shares is not None
            means = self._means(np.arange(len(self._query_shares)), shares, rates)
            return np.asarray(np.einsum("a,pal->pl", self._query_shares, means)[:, None].repeat(len(letters), axis=1))
        values, which = np.unique(self._table.scores[np.ix_(letters, used)], return_inverse=True)
        factors = np.exp(np.maximum(rates[..., None] * values, -80))
        return np.asarray(np.einsum("plab,plb->pal", factors[..., which.reshape(len(letters), -1)], shares[..., used]))

    def _logs(
        self,
        queries: Packed,
        subjects: Packed,
        jobs: Integers,
        factors: Floats,
        setting: tuple[Floats, ArrayLike, Floats],
    ) -> Floats:
        """`setting` holds the rates, the discounts and the growths, for each of `factors`."""
        positions, lengths = queries.lengths(jobs[: len(factors), :1]), jobs[: len(factors), 2:]
        given = np.stack(np.broadcast_arrays(positions, lengths, *setting), axis=-1, dtype=float)
        fades = log_fades(self._table, given.reshape(-1, 5)).reshape(2, len(factors), LANES)
        lanes = np.stack(np.broadcast_arrays(setting[0], np.log(setting[1]), *fades), axis=1) * _BITS
        faded = factors * np.exp(fades.sum(axis=0))[:, None, None]
        settings = _Settings(*(np.ascontiguousarray(each, np.float32) for each in (faded, lanes)))
        longest, fields = int(max(positions.max(), lengths.max())), 1 + self._table.gap_costs.shape[2]
        costs = _Costs(self._gaps, np.minimum(self._table.skipping_costs(longest), _NEVER).astype(np.float32))
        edges, cells, out = memory.aligned_parts(
            [(2, longest + 1, LANES), (int(positions.max()), fields, LANES), (len(jobs), LANES)]
        )
        _sums(costs, settings, queries, subjects, jobs, _Scratch(edges, cells, self._cancel), out)
        added = positions * settings.lanes[:, 2].astype(float) + lengths * settings.lanes[:, 3].astype(float)
        return np.asarray((out - added) / _BITS)
