"""Many sequences in one array."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Integers

# Longer slices are copied one by one, which needs no index for each letter.
_LONG_SLICE = 100


class Packed(NamedTuple):
    """Sequence k is letters[starts[k] : starts[k + 1]]."""

    letters: Codes
    starts: Integers

    def sequence(self, index: int) -> Codes:
        return self.letters[self.starts[index] : self.starts[index + 1]]

    def lengths(self, indices: Integers) -> Integers:
        return self.starts[indices + 1] - self.starts[indices]


def packed(sequences: Sequence[Codes]) -> Packed:
    return Packed(np.concatenate(sequences), np.cumsum([0, *map(len, sequences)]))


def packed_rows(rows: Codes) -> Packed:
    return Packed(rows.flatten(), np.arange(len(rows) + 1) * rows.shape[1])


def slices(letters: Codes, starts: Integers, ends: Integers) -> Packed:
    """A copy of letters[start:end] for each start and end."""
    lengths = ends - starts
    if len(lengths) * _LONG_SLICE < lengths.sum():
        return packed([letters[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)])
    edges = np.concatenate([[0], np.cumsum(lengths)])
    return Packed(letters[np.arange(edges[-1]) + np.repeat(starts - edges[:-1], lengths)], edges)


def selected(sequences: Packed, indices: Integers) -> Packed:
    """A copy of some of the sequences."""
    return slices(sequences.letters, sequences.starts[indices], sequences.starts[indices + 1])


def runs(sizes: Integers, most_items: int, most_size: int, grain: int = 1) -> list[slice]:
    """Consecutive runs, each within both bounds if a whole number of grains can be."""
    totals, edges = np.cumsum(sizes), [0]
    while (first := edges[-1]) < len(sizes):
        fitting = int(np.searchsorted(totals, totals[first] - sizes[first] + most_size, side="right")) - first
        edges.append(min(first + max(min(fitting, most_items) // grain, 1) * grain, len(sizes)))
    return [slice(*each) for each in pairwise(edges)]
