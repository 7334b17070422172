"""Smith–Waterman on random pairs of fixed lengths, 16 pairs at a time."""

from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Floats, Integers
from gumbelkit.engine import memory
from gumbelkit.engine.draws import alias_tables, draw, stream
from gumbelkit.engine.jit import inline, kernel
from gumbelkit.engine.square import BEST, GAP, LETTER, Numbers
from gumbelkit.engine.tables import score_unit, whole_gap_costs, whole_scores
from gumbelkit.engine.vector import LANES, Vector, as_offset, filled, greatest, load, look_up, maximum, minus, store
from gumbelkit.errors import InputError
from gumbelkit.scheme.model import Scheme


class Scoring(NamedTuple):
    table: Any
    """(row letter, column letter, 2), with letters counted from 1. The first of the two is the score."""
    aliases: Any
    """The frequencies of column letters, and of row letters."""
    deletion: tuple[Numbers, Numbers]
    insertion: tuple[Numbers, Numbers]


class Planting(NamedTuple):
    """Letters to write over a pair, backwards from an anchor cell."""

    letters: Integers
    """(pair, column or row sequence, position), counted from 1. A 0 leaves the random letter."""
    anchors: Integers
    """(pair, column or row), counted from 1."""
    origins: Integers
    """(pair, column or row): the letters to skip, so that a smaller aligner sees a window of the same pair."""
    ids: Integers
    """The number of each pair, which fixes its random letters."""

    def select(self, which: Any) -> "Planting":
        return Planting(*(np.ascontiguousarray(array[which], np.int64) for array in self))


class Alignments(NamedTuple):
    best: Floats
    high_cells: Floats
    """How many cells reach the threshold."""
    anchor_is_high: Floats


@inline
def _fill_lane(scoring: Scoring, sequence: Any, which: int, lane: int, key: Any, planting: Planting, pair: int) -> None:
    size, letters = 8 * (scoring.table.shape[1] if which else 1), planting.letters[pair, which]
    own_key, origin = stream(key, 2 * planting.ids[pair] + which), planting.origins[pair, which]
    for position in range(len(sequence)):
        letter = draw(scoring.aliases, which, stream(own_key, origin + position))
        back = planting.anchors[pair, which] - 1 - origin - position
        if 0 <= back < len(letters) and letters[back]:
            letter = letters[back]
        sequence[position, LETTER, lane] = as_offset(letter * size)


@inline
def _align_row(scoring: Scoring, letter: Any, columns: Any, threshold: float) -> tuple[Vector, Vector]:
    (delete_first, delete_extend), (insert_first, insert_extend) = scoring.deletion, scoring.insertion
    top = count = diagonal = filled(0, 0)
    inserting = filled(-np.inf, insert_first)
    for j in range(len(columns)):
        score = look_up(scoring.table, letter, columns[j, LETTER], (0,))[0]
        deleting = load(columns, (j, GAP), delete_first)
        entered = maximum(maximum(diagonal + score, greatest(deleting)), 0)
        best = maximum(entered, greatest(inserting))
        inserting = maximum(minus(filled(entered, inserting), insert_first), minus(inserting, insert_extend))
        diagonal = load(columns, (j, BEST), 0)
        store(columns, (j, BEST), best)
        store(columns, (j, GAP), maximum(minus(filled(best, deleting), delete_first), minus(deleting, delete_extend)))
        top, count = maximum(top, best), count + (best >= threshold)
    return top, count


@kernel
def _align_pairs(
    scoring: Scoring, rows: Any, columns: Any, planting: Planting, key: Any, threshold: float, out: Any
) -> None:
    """Aligns up to 16 pairs. `out` is (the fields of `Alignments`, lane)."""
    pairs = len(planting.anchors)
    for lane in range(LANES):
        for which, sequence in enumerate((columns, rows)):
            _fill_lane(scoring, sequence, which, lane, key, planting, min(lane, pairs - 1))
    for j in range(len(columns)):
        store(columns, (j, BEST), 0)
        store(columns, (j, GAP), filled(-np.inf, scoring.deletion[0]))
    best = high = filled(0, 0)
    for i in range(len(rows)):
        top, count = _align_row(scoring, rows[i, LETTER], columns, threshold)
        best, high = maximum(best, top), high + count
        for lane in range(pairs):
            if planting.anchors[lane, 1] - planting.origins[lane, 1] == i + 1:
                column = planting.anchors[lane, 0] - planting.origins[lane, 0] - 1
                out[2, lane] = columns[column, BEST, lane] >= threshold
    store(out, (0,), (best, high))


class LocalAligner:
    """Pair number i of a key always has the same letters. Setting `cancel[0]` makes `align` give up."""

    def __init__(self, scheme: Scheme, rows: int, columns: int) -> None:
        if rows * columns > limits.PAIR_CELLS or max(rows, columns) > limits.SAMPLE_LENGTH:
            raise InputError(
                f"Lengths {rows} × {columns} are too long to align by simulation: the limits are "
                f"{limits.SAMPLE_LENGTH:,} letters and {limits.PAIR_CELLS:,} cells. Use shorter lengths; "
                "for long sequences the formula is accurate."
            )
        size = len(scheme.alphabet)
        table = np.zeros((size + 1, size + 1, 2), np.float32)
        table[1:, 1:, 0] = whole_scores(scheme)
        aliases = alias_tables(np.array([scheme.column_frequencies, scheme.row_frequencies]), np.arange(1, size + 1))
        self.scoring = Scoring(table, aliases, *whole_gap_costs(scheme))
        self.rows, self.columns, self.unit = rows, columns, score_unit(scheme)
        self.cancel = np.zeros(1, np.uint8)

    def best_scores(self, key: np.uint64, start: int, count: int) -> Floats:
        nowhere = np.zeros((count, 2), int)
        return self.align(key, np.inf, Planting(nowhere[:, :, None], nowhere, nowhere, start + np.arange(count))).best

    def align(self, key: np.uint64, threshold: float, planting: Planting) -> Alignments:
        count = len(planting.ids)
        rows = memory.aligned(self.rows, 1, LANES)
        columns = memory.aligned(self.columns, GAP + len(self.scoring.deletion[0]), LANES)
        out = memory.aligned(-(-count // LANES), 3, LANES)
        for group, first in enumerate(range(0, count, LANES)):
            if self.cancel[0]:
                raise CancelledError
            part = planting.select(slice(first, first + LANES))
            _align_pairs(self.scoring, rows, columns, part, key, threshold / self.unit - 1e-3, out[group])
        best, high, anchor = out.transpose(1, 0, 2).reshape(3, len(out) * LANES)[:, :count].astype(float)
        return Alignments(best * self.unit, high, anchor)
