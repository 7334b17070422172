"""The alignments of one window, best first, in a time that grows with its length and not with that times their number.

The window is cut into tiles, which overlap so that any alignment lies whole in one. Taking an alignment away can only
lower a tile's best score, so a tile is filled again only when its old score leads.
"""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Integers
from gumbelkit.engine.local.from_ends import EndTracer
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.meter import TRACED_CELL
from gumbelkit.engine.local.packed import packed
from gumbelkit.engine.local.pieces import longest_span
from gumbelkit.engine.local.traceback import Alignments, Tracer

# For the progress that is shown: about so many times is a tile filled.
_FILLS = 3


class _Tile(NamedTuple):
    rows: slice
    columns: slice


class _Taken:
    """The pairs of letters that the alignments so far hold."""

    def __init__(self, tracer: Tracer) -> None:
        self._tracer = tracer
        self._pairs: list[tuple[Integers, Integers]] = []
        self._ends = np.empty((0, 4), int)

    def __len__(self) -> int:
        return len(self._pairs)

    def add(self, alignment: Alignments) -> None:
        self._pairs.append(self._tracer.pairs_of(alignment))
        self._ends = np.vstack([self._ends, np.concatenate(alignment[1:5])])

    def within(self, tile: _Tile) -> Integers:
        """As `Tracer.align` takes them."""
        (top, bottom), (left, right) = ((side.start, side.stop) for side in tile)
        near = (self._ends[:, ::2] < (bottom, right)).all(axis=1) & (self._ends[:, 1::2] > (top, left)).all(axis=1)
        used = np.full((np.count_nonzero(near), bottom - top), -1)
        for partners, index in zip(used, np.flatnonzero(near), strict=True):
            rows, columns = self._pairs[index]
            inside = (rows >= top) & (rows < bottom) & (columns >= left) & (columns < right)
            partners[rows[inside] - top] = columns[inside] - left
        return used

    def touch(self, alignment: Alignments, tile: _Tile) -> bool:
        rows, columns = self._tracer.pairs_of(alignment)
        return bool((self.within(tile)[:, rows - tile.rows.start] == columns - tile.columns.start).any())


def _cut(length: int, span: float) -> list[slice]:
    if 2 * span >= length:
        return [slice(0, length)]
    step = math.ceil(span)
    return [slice(start, min(start + 2 * step, length)) for start in range(0, length - step, step)]


def _tiles(letters: Letters, rows: Codes, columns: Codes, least: float) -> list[_Tile]:
    """A protein is never cut, since the span of its alignments to codons is not known."""
    row_span = math.inf if letters.scheme.translation else longest_span(letters, columns, False, least)
    column_span = longest_span(letters, rows, True, least)
    return [_Tile(down, across) for down in _cut(len(rows), row_span) for across in _cut(len(columns), column_span)]


def in_order(tracer: EndTracer, rows: Codes, columns: Codes, least: float, several: bool) -> Iterator[Alignments]:
    """Those that score at least `least`. Of equal ones, the first to end comes first.

    Unless `several` will be taken, overlaps would only add work.
    """
    whole, uncut = tracer.whole, _Tile(slice(0, len(rows)), slice(0, len(columns)))
    tiles = _tiles(tracer.letters, rows, columns, least) if several else [uncut]
    whole.meter.plan(_FILLS * TRACED_CELL * sum(len(rows[down]) * len(columns[across]) for down, across in tiles))
    taken, best = _Taken(whole), dict[int, Alignments]()
    leaders = [(-math.inf, 0, 0, index) for index in range(len(tiles))]
    while leaders:
        index = heapq.heappop(leaders)[-1]
        tile, found = tiles[index], best.pop(index, None)
        if found is not None and not taken.touch(found, tile):
            if not len(taken) and tracer.is_banded:
                ends = np.column_stack([found.row_ends - 1, found.column_ends - tracer.stride])
                found = tracer.align(packed([rows]), packed([columns]), np.zeros((1, 2), int), ends, found.scores)
            taken.add(found)
            yield found
            heapq.heappush(leaders, (-found.scores[0], 0, 0, index))
            continue
        found = whole.align(rows[tile.rows], columns[tile.columns], taken.within(tile), least)
        if found.scores[0]:
            found = best[index] = found.moved(tile.rows.start, tile.columns.start)
            heapq.heappush(leaders, (-found.scores[0], found.row_ends[0], found.column_ends[0], index))
