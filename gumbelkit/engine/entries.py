"""Looks up, in each lane, the entry of a letter and the entry of a pair of letters.

A pair's entry is its score, then each pair state's Q/R. A letter's is log2 R/P, then those ratios with the other
sequence summed out, then the gap states' ratios. Edge 0 holds column letters and edge 1 row letters, as codes.
"""

from typing import Any, NamedTuple

import numpy as np

from gumbelkit.arrays import Booleans, Floats, Integers
from gumbelkit.compute.kernels.float_vectors import CAN_PERMUTE, LANES, Bundle, Vector, load, look_up, shifted_right
from gumbelkit.compute.kernels.jit import by_type, inline
from gumbelkit.compute.kernels.permutes import (
    HAS_BYTE_PERMUTE,
    classes_of,
    five_bits_and_power,
    permuted,
    power_tables,
    unpacked,
)
from gumbelkit.engine.arrays import Edge, Edges, EntryTable, LetterCodes, LetterRegisters, PairRegisters

LETTER = 0
"""The field of a cell that holds its letter's code."""

Partner = Any
"""A letter in each lane, as `pair_entry` takes it: table offsets if `Loaded`, and registers if `Permuted`."""

_CLASSES, _CLASS_BITS, _WORDS, _PER_WORD, _LETTER_SHIFT = 2 * LANES, 5, 4, 6, 8


class Loaded(NamedTuple):
    """Entries come from memory, lane by lane. A letter's code is its offset in the table."""

    table: EntryTable
    """Letters count from 1, and a letter's own entry stands against 0."""
    codes: LetterCodes


class Permuted(NamedTuple):
    """Entries come from registers, for all lanes at once. Pairs fall into at most 32 classes with equal entries.

    The classes of one letter against all others are packed in four words. A letter's code says where in such words
    its partner's class is, and above that holds the letter itself.
    """

    letters: LetterRegisters
    pairs: PairRegisters
    """With AVX2 alone, a class is a score less a constant. The two `power_tables` then come before that constant."""
    codes: LetterCodes


def loaded(table: Floats) -> Loaded:
    codes = np.outer(table.strides[1::-1], np.arange(len(table)))
    return Loaded(table, codes.astype(np.uint32))


def _as_powers(entries: Floats) -> tuple[Integers, Floats] | None:
    """As `classes_of`, for AVX2, where 32 numbers take four permutes."""
    middle = entries[:, 0].min() + _CLASSES // 2
    numbers = entries[:, 0] - middle
    if entries.shape[1] > 2 or numbers.max() >= _CLASSES // 2:
        return None
    factors = power_tables(numbers.astype(float), entries[:, 1].astype(float))
    if factors is None:
        return None
    return numbers.astype(int) % _CLASSES, np.vstack([factors, np.full((2, LANES), middle, np.float32)])


def fastest(table: Floats, possible: Booleans, width: int) -> Loaded | Permuted:
    """`width` is that of a pair's entry. Pairs that are not `possible` may get any."""
    size = len(table) - 1
    if not HAS_BYTE_PERMUTE or size > _WORDS * _PER_WORD:
        return loaded(table)
    found = (classes_of if CAN_PERMUTE else _as_powers)(table[1:, 1:, :width][possible])
    if found is None:
        return loaded(table)
    classes, pairs = found
    by_pair = np.full((_WORDS * _PER_WORD,) * 2, classes[0], np.uint32)
    by_pair[:size, :size][possible] = classes
    shifts = _CLASS_BITS * np.arange(_PER_WORD, dtype=np.uint32)
    letters = np.zeros((2, _WORDS + table.shape[2], _CLASSES), np.float32)
    for which, (partners, own) in enumerate(((by_pair.T, table[0]), (by_pair, table[:, 0]))):
        words = (partners[:size].reshape(size, _WORDS, _PER_WORD) << shifts).sum(axis=2, dtype=np.uint32)
        letters[which, :_WORDS, 1 : size + 1], letters[which, _WORDS:, : size + 1] = words.view(np.float32).T, own.T
    word, place = np.divmod(np.arange(size), _PER_WORD)
    codes = np.append(0, np.arange(1, size + 1) << _LETTER_SHIFT | word << _CLASS_BITS | place * _CLASS_BITS)
    return Permuted(letters.reshape(2, -1, 2, LANES), pairs.reshape(-1, 2, LANES), np.array([codes] * 2, np.uint32))


@inline
def _load_letter(
    entries: Loaded, edges: Edges, which: int, n: int, like: Bundle, pair_like: Bundle
) -> tuple[Bundle, Partner]:
    return look_up(entries.table, edges[which, n, LETTER], edges[which, 0, LETTER], like), edges[which, n, LETTER]


@inline
def _load_pair(entries: Loaded, partner: Partner, edge: Edge, j: int, like: Bundle) -> Bundle:
    return look_up(entries.table, partner, edge[np.uint64(j), LETTER], like)


@inline
def _permute_letter(
    entries: Permuted, edges: Edges, which: int, n: int, like: Bundle, pair_like: Bundle
) -> tuple[Bundle, Partner]:
    letter, tables = shifted_right(load(edges, (which, n, LETTER), 0), _LETTER_SHIFT), entries.letters
    words = permuted(load(tables, (which, 0, 0), (0, 0, 0, 0, 0, 0, 0, 0)), letter)
    entry = permuted(load(tables, (which, _WORDS, 0), like + like), letter)
    return entry, (words, load(entries.pairs, (0, 0), pair_like + pair_like))


@inline
def _of_power(pairs: Bundle, classes: Vector) -> Bundle:
    number, ratio = five_bits_and_power(pairs, classes)
    return number + pairs[2], ratio


_of_class: Any = permuted if CAN_PERMUTE else _of_power


@inline
def _permute_pair(entries: Permuted, partner: Partner, edge: Edge, j: int, like: Bundle) -> Bundle:
    return _of_class(partner[1], unpacked(partner[0], load(edge, (j, LETTER), 0)))


letter_entry = by_type({Loaded: _load_letter, Permuted: _permute_letter})
"""The entry of the letter at position n of an edge, and that letter as a partner for `pair_entry`."""
pair_entry = by_type({Loaded: _load_pair, Permuted: _permute_pair})
"""Of a partner from one edge with the letter at position j of the other."""
