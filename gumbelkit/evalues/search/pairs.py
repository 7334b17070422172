"""Pairs of a query and a subject, with their best scores."""

import hashlib
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Floats, Integers
from gumbelkit.engine.local.packed import Packed

_WIDE_CELLS = 4 * 10**6


def is_wide(rows: Integers, columns: Integers) -> Booleans:
    """Whether a pair takes too long to go through once for each of its hits."""
    return np.asarray(rows * columns > _WIDE_CELLS)


class Pair(NamedTuple):
    query: Codes
    strands: tuple[Codes, ...]
    """The query, then its reverse complement if that is searched; as codons if it is translated."""
    subject: Codes
    lengths: tuple[int, int]
    """Of the row sequence and the column sequence."""
    score: float
    """The best of the strands'."""
    key: np.uint64
    """Fixes the random numbers for this pair."""


class Sequences(NamedTuple):
    queries: Packed
    strands: Packed
    """Each query's strands in turn, as in `Pair`."""
    subjects: Packed

    @property
    def strand_count(self) -> int:
        return (len(self.strands.starts) - 1) // (len(self.queries.starts) - 1)


class Pairs(NamedTuple):
    """Each array has one entry for each pair."""

    sequences: Sequences
    query: Integers
    subject: Integers
    strand: Integers
    """The first that has the best score."""
    scores: Floats
    rows: Integers
    """With `columns`, the lengths of the row sequence and the column sequence."""
    columns: Integers

    @property
    def size(self) -> int:
        return len(self.query)

    def select(self, which: Integers | slice) -> "Pairs":
        arrays: list[Any] = [values[which] for values in self[1:]]
        return Pairs(self.sequences, *arrays)

    def one(self, place: int, seed: int) -> Pair:
        sequences, index, count = self.sequences, self.query[place], self.sequences.strand_count
        query, subject = sequences.queries.sequence(index), sequences.subjects.sequence(self.subject[place])
        digest = hashlib.blake2b(f"{seed} {len(query)} ".encode(), digest_size=8)
        digest.update(query.tobytes() + subject.tobytes())
        return Pair(
            query,
            tuple(sequences.strands.sequence(index * count + strand) for strand in range(count)),
            subject,
            (int(self.rows[place]), int(self.columns[place])),
            float(self.scores[place]),
            np.uint64(int.from_bytes(digest.digest())),
        )
