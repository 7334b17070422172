"""Many sequences in one array."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Integers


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


def selected(sequences: Packed, indices: Integers) -> Packed:
    """A copy of some of the sequences."""
    lengths = sequences.lengths(indices)
    starts = np.concatenate([[0], np.cumsum(lengths)])
    places = np.arange(starts[-1]) + np.repeat(sequences.starts[indices] - starts[:-1], lengths)
    return Packed(sequences.letters[places], starts)


def runs(sizes: Integers, most_items: int, most_size: int, grain: int = 1) -> list[slice]:
    """Consecutive runs, each within both bounds if a whole number of grains can be."""
    totals, edges = np.cumsum(sizes), [0]
    while (first := edges[-1]) < len(sizes):
        fitting = int(np.searchsorted(totals, totals[first] - sizes[first] + most_size, side="right")) - first
        edges.append(min(first + max(min(fitting, most_items) // grain, 1) * grain, len(sizes)))
    return [slice(*each) for each in pairwise(edges)]
