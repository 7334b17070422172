"""Random sequences whose positions are independent."""

import numpy as np
from numpy.typing import DTypeLike

from gumbelkit.arrays import Codes, Floats
from gumbelkit.compute.kernels.draws import AliasTables, alias_tables, draw, next_bits, stream
from gumbelkit.compute.kernels.jit import kernel


@kernel
def _draw_letters(tables: AliasTables, key: np.uint64, start: int, out: Codes) -> None:
    for sample in range(len(out)):
        state, letters = stream(key, start + sample), out[sample]
        for position in range(len(letters)):
            state, bits = next_bits(state)
            letters[position] = draw(tables, min(position, len(tables) - 1), bits)


class Background:
    """`shares` is the distribution of the standard letters: one for all positions, or a row for each."""

    def __init__(self, shares: Floats, length: int, code_type: DTypeLike) -> None:
        rows = np.atleast_2d(shares).astype(float)
        self.shares, self.length, self._code_type = rows / rows.sum(axis=1, keepdims=True), length, code_type
        self._tables = alias_tables(self.shares, np.arange(rows.shape[1]))

    def draw(self, key: np.uint64, start: int, count: int) -> Codes:
        """(sample, position). A sample's letters depend on the key and its number alone."""
        out = np.empty((count, self.length), self._code_type)
        _draw_letters(self._tables, key, start, out)
        return out
