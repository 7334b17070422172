"""A rough best local score in 8 bits, one span to a lane. It spares most subjects the exact statistic."""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.integer_vectors import (
    REGISTER_BYTES,
    Vector,
    greatest,
    load,
    look_up,
    lowered,
    plus,
    store,
    zeros,
)
from gumbelkit.compute.kernels.jit import align_frame, inline, kernel
from gumbelkit.engine.profiles.kernel import COLUMNS
from gumbelkit.engine.profiles.model import CODES, DELETE_EXTEND, DELETE_FIRST, INSERT_EXTEND, INSERT_FIRST, Model

_UNITS_A_BIT, _TOP = 3, 127


class _Scratch(NamedTuple):
    columns: Codes
    """(place in the span, lane)."""
    cells: Integers
    """For each position: the best score in the last column, and the insertion that leaves it."""
    cancel: Bytes


@inline
def _cell(costs: tuple[int, int], paired: Vector, inserting: Vector, deleting: Vector) -> tuple[Vector, Vector]:
    """Its best score, and the gap that leaves it. A gap may turn from one kind into the other, which saves steps."""
    gap = greatest((inserting, deleting))
    return greatest((paired, gap)), greatest(lowered((paired, gap), costs))


@inline
def _pass_down(scores: Integers, costs: Integers, columns: Codes, cells: Integers, top: Vector) -> Vector:
    before0 = before1 = before2 = before3 = gap0 = gap1 = gap2 = gap3 = zeros(cells, 0)
    for k in range(len(scores)):
        own, (last, inserting) = (costs[k, 0], costs[k, 1]), load(cells, 2 * k, (0, 1))
        best0, gap0 = _cell(own, plus(before0, look_up(cells, scores, k, columns, 0)), inserting, gap0)
        best1, gap1 = _cell(own, plus(before1, look_up(cells, scores, k, columns, 1)), gap0, gap1)
        best2, gap2 = _cell(own, plus(before2, look_up(cells, scores, k, columns, 2)), gap1, gap2)
        best3, gap3 = _cell(own, plus(before3, look_up(cells, scores, k, columns, 3)), gap2, gap3)
        store(cells, 2 * k, (best3, gap3))
        before0, before1, before2, before3 = last, best0, best1, best2
        top = greatest((greatest((best0, best1)), greatest((best2, best3)), top))
    return top


@inline
def _lay_out(letters: Codes, spans: Integers, columns: Codes) -> None:
    """A lane that has ended reads the last code, which scores as low as can be."""
    for j in range(len(columns)):
        for lane in range(REGISTER_BYTES):
            columns[j, lane] = CODES - 1
    for lane in range(len(spans)):
        place, direction = spans[lane, 0], spans[lane, 2]
        for j in range(spans[lane, 1]):
            columns[j, lane], place = letters[np.uint64(place)], place + direction


@kernel
def _best_scores(
    scores: Integers, costs: Integers, letters: Codes, spans: Integers, scratch: _Scratch, out: Integers
) -> None:
    """Spans are as in `kernel.scan`."""
    align_frame()
    for batch in range(len(out)):
        own, longest = spans[batch * REGISTER_BYTES : (batch + 1) * REGISTER_BYTES], 0
        for lane in range(len(own)):
            longest = max(longest, own[lane, 1])
        top = zeros(scratch.cells, 0)
        for row in range(len(scratch.cells)):
            store(scratch.cells, row, (top,))
        _lay_out(letters, own, scratch.columns[: longest + COLUMNS])
        for j in range(0, 0 if scratch.cancel[0] else longest, COLUMNS):
            top = _pass_down(scores, costs, scratch.columns[j:], scratch.cells, top)
        store(out, batch, (top,))


class Screen:
    def __init__(self, in_bits: Model, cancel: Bytes) -> None:
        self._scores, self._cancel = np.full((len(in_bits.scores), CODES), -_TOP, np.int8), cancel
        self._scores[:, : in_bits.scores.shape[1]] = np.rint(in_bits.scores * _UNITS_A_BIT).clip(-_TOP, _TOP)
        steps = in_bits.steps
        costs = -np.maximum(steps[:, [INSERT_FIRST, INSERT_EXTEND]], steps[:, [DELETE_FIRST, DELETE_EXTEND]])
        self._costs = np.rint(costs * _UNITS_A_BIT).clip(0, _TOP).astype(np.int8, order="C")

    def bits(self, letters: Codes, spans: Integers) -> Floats:
        """A score that fills its lane is infinite."""
        out = np.empty((-(-len(spans) // REGISTER_BYTES), REGISTER_BYTES), np.int8)
        cells = memory.aligned(2 * len(self._scores), REGISTER_BYTES, dtype=np.int8)
        columns = memory.aligned(int(spans[:, 1].max(initial=0)) + COLUMNS, REGISTER_BYTES, dtype=np.uint8)
        scratch = _Scratch(columns, cells, self._cancel)
        _best_scores(self._scores, self._costs, letters, np.ascontiguousarray(spans), scratch, out)
        held = out.ravel()[: len(spans)]
        return np.where(held < _TOP, (held + (_TOP + 1.0)) / _UNITS_A_BIT, np.inf)
