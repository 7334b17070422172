"""Draws alignments of a model in a subject of a given length, and writes their letters over plain ones.

Such a subject is Z/G times likelier than by chance, where Z is its own sum over alignments and G is the mean of Z.
"""

import math

import numpy as np

from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.compute.kernels.draws import AliasTables, Streams, alias_tables, draw, next_bits, uniform
from gumbelkit.compute.kernels.jit import inline, kernel
from gumbelkit.engine.profiles.kernel import LOGARITHMS, Reading
from gumbelkit.engine.profiles.model import (
    BITS,
    DELETE_EXTEND,
    DELETE_FIRST,
    ENTRY,
    EXIT,
    INSERT_EXTEND,
    INSERT_FIRST,
    NEVER,
    Model,
)
from gumbelkit.engine.profiles.scanner import NO_STARTS, Scanner, spans_of_rows

_PAIRED, _INSERTING, _DELETING, _ANY = range(4)


@inline
def _added(first: float, second: float) -> float:
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))


@kernel
def _fill_table(means: Floats, steps: Floats, table: Floats) -> None:
    """All in nats. `table` is (column, position, state), with one more of each of the first two in front."""
    for j in range(1, len(table)):
        for k in range(len(means)):
            cell, left, above = table[j, k + 1], table[j - 1, k + 1], table[j, k]
            cell[_PAIRED] = means[k] + _added(steps[k, ENTRY], table[j - 1, k, _ANY])
            cell[_INSERTING] = _added(
                left[_PAIRED] + steps[k, INSERT_FIRST], left[_INSERTING] + steps[k, INSERT_EXTEND]
            )
            if k:
                opened = above[_PAIRED] + steps[k - 1, DELETE_FIRST]
                cell[_DELETING] = _added(opened, above[_DELETING] + steps[k - 1, DELETE_EXTEND])
            cell[_ANY] = _added(cell[_PAIRED], _added(cell[_INSERTING], cell[_DELETING]))


@kernel
def _plant(letters: AliasTables, steps: Floats, table: Floats, ends: Integers, stream: Streams, out: Codes) -> None:
    """Goes back through the table from each of `ends`, which are a column and a position."""
    for sample in range(len(out)):
        j, k, state = ends[sample, 0] + 1, ends[sample, 1] + 1, _PAIRED
        while True:
            choice, here = uniform(stream, 0), table[j, k, state]
            if state == _INSERTING:
                j -= 1
                state = (
                    _PAIRED if choice < math.exp(table[j, k, _PAIRED] + steps[k - 1, INSERT_FIRST] - here) else state
                )
            elif state == _DELETING:
                k -= 1
                state = (
                    _PAIRED if choice < math.exp(table[j, k, _PAIRED] + steps[k - 1, DELETE_FIRST] - here) else state
                )
            else:
                stream[0], bits = next_bits(stream[0])
                j, k = j - 1, k - 1
                out[sample, j], whole, state = draw(letters, k, bits), _added(steps[k, ENTRY], table[j, k, _ANY]), 0
                while state < _ANY and (choice := choice - math.exp(table[j, k, state] - whole)) >= 0:
                    state += 1
                if state == _ANY:
                    break


def plant(in_bits: Model, frequencies: Floats, subjects: Codes, random: np.random.Generator) -> float:
    """Writes an alignment over each subject, and returns ln G."""
    scores = in_bits.scores[:, : len(frequencies)] / BITS + np.log(frequencies.clip(1e-300))
    means, steps = np.logaddexp.reduce(scores, axis=1), np.maximum(in_bits.steps / BITS, NEVER)
    table = np.full((subjects.shape[1] + 1, len(means) + 1, 4), NEVER)
    _fill_table(means, steps, table)
    leaving = table[1:, 1:, _PAIRED] + steps[:, EXIT]
    totals = np.cumsum(np.exp(leaving - leaving.max()))
    cells = np.searchsorted(totals, random.random(len(subjects)) * totals[-1], side="right")
    letters = alias_tables(np.exp(scores - means[:, None]), np.arange(len(frequencies)))
    stream = random.integers(2**63, size=1, dtype=np.uint64)
    _plant(letters, steps, table, np.column_stack(np.divmod(cells, len(means))), stream, subjects)
    return float(leaving.max()) + math.log(totals[-1])


def log_sums(in_bits: Model, subjects: Codes, cancel: Bytes) -> Floats:
    """ln Z of each."""
    scanner = Scanner(in_bits, LOGARITHMS, Reading(0.0, NO_STARTS), cancel, 1 / BITS)
    return scanner.peaks(subjects.ravel(), spans_of_rows(subjects)).values
