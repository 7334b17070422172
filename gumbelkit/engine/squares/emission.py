"""Draws each lane's letters from the trial, as far as the next stage needs them."""

import numpy as np

from gumbelkit.compute.kernels.draws import Streams, draw, next_bits
from gumbelkit.compute.kernels.float_vectors import LANES, as_offset
from gumbelkit.compute.kernels.jit import inline, subroutine
from gumbelkit.engine.arrays import Edges, Walker, Walkers
from gumbelkit.engine.cell import Model
from gumbelkit.engine.entries import LETTER
from gumbelkit.engine.squares.population import COLUMNS_DRAWN, LEAD, ROWS_DRAWN, STATE
from gumbelkit.engine.squares.rectangle import CodonModel

LETTER_BITS = 10
"""An outcome packs the next state, the row letter and the column letter. Letters count from 1, and 0 is none."""
_LETTER_MASK = (1 << LETTER_BITS) - 1

Path = tuple[int, int, int, int, np.uint64]
"""The columns and rows drawn, the state, the greatest lead, and the random state."""


@inline
def _path(walker: Walker, random: np.uint64) -> Path:
    return walker[COLUMNS_DRAWN], walker[ROWS_DRAWN], walker[STATE], walker[LEAD], random


@inline
def _emit(model: Model, edges: Edges, lane: int, path: Path) -> Path:
    """Writes both next positions. One that gets no letter is written again later."""
    (columns, rows, state, lead, random), codes, room = path, model.entries.codes, edges.shape[1] - 1
    random, bits = next_bits(random)
    outcome = draw(model.aliases, state, bits)
    row, column = outcome >> LETTER_BITS & _LETTER_MASK, outcome & _LETTER_MASK
    edges[0, np.uint64(min(columns + 1, room)), LETTER, np.uint64(lane)] = as_offset(codes[0, np.uint64(column)])
    edges[1, np.uint64(min(rows + 1, room)), LETTER, np.uint64(lane)] = as_offset(codes[1, np.uint64(row)])
    columns, rows = columns + (column > 0), rows + (row > 0)
    return columns, rows, outcome >> 2 * LETTER_BITS, max(lead, abs(rows - columns)), random


@subroutine
def draw_letters(model: Model, edges: Edges, walkers: Walkers, streams: Streams, n: int) -> int:
    """Follows the hidden path of each lane until it has emitted n letters of both sequences.

    Returns the most letters that either sequence has. Those that do not fit in the edges are lost.
    """
    most = 0
    # One emission waits on the one before it, so two lanes are drawn side by side.
    for lane in range(0, LANES, 2):
        first, second = _path(walkers[lane], streams[lane]), _path(walkers[lane + 1], streams[lane + 1])
        while max(min(first[0], first[1]), min(second[0], second[1])) < n:
            first, second = _emit(model, edges, lane, first), _emit(model, edges, lane + 1, second)
        for own, path in ((lane, first), (lane + 1, second)):
            while min(path[0], path[1]) < n:
                path = _emit(model, edges, own, path)
            walker = walkers[own]
            walker[COLUMNS_DRAWN], walker[ROWS_DRAWN], walker[STATE], walker[LEAD], streams[own] = path
            most = max(most, walker[COLUMNS_DRAWN], walker[ROWS_DRAWN])
    return most


@inline
def _nucleotides(model: CodonModel, random: np.uint64, row: int, column: int, last: int) -> tuple[np.uint64, int, int]:
    """The random state, then the new nucleotides of one emission as two bits each, and their number."""
    random, bits = next_bits(random)
    codon = draw(model.codon_aliases, column, bits)
    if not row:
        return random, codon, 3
    random, bits = next_bits(random)
    chance = float(bits >> np.uint64(11)) * 2.0**-53 - model.skip
    if chance < 0:
        random, bits = next_bits(random)
        return random, (draw(model.codon_aliases, 0, bits) & 3) << 6 | codon, 4
    return random, codon, 2 if codon >> 4 == last and chance < model.rereads[codon >> 4, 0] else 3


@subroutine
def draw_codons(model: CodonModel, edges: Edges, walkers: Walkers, streams: Streams, n: int) -> int:
    """As `draw_letters`, with three nucleotides to a position. STATE also holds the last three, and how many wait."""
    room, codes, most = edges.shape[1] - 1, model.entries.codes, 0
    for lane in range(LANES):
        walker, random = walkers[lane], streams[lane]
        columns, rows = walker[COLUMNS_DRAWN], walker[ROWS_DRAWN]
        state, waiting, recent = walker[STATE] & 255, walker[STATE] >> 8 & 3, walker[STATE] >> 10
        while min(columns, rows) < n:
            random, bits = next_bits(random)
            outcome = draw(model.aliases, state, bits)
            state, row, column = (
                outcome >> 2 * LETTER_BITS,
                outcome >> LETTER_BITS & _LETTER_MASK,
                outcome & _LETTER_MASK,
            )
            if row:
                rows += 1
                edges[1, min(rows, room), LETTER, lane] = as_offset(codes[1, row])
            if column:
                random, new, count = _nucleotides(model, random, row, column, recent & 3 if columns else -1)
                for place in range(count - 1, -1, -1):
                    recent, waiting = (recent << 2 | new >> 2 * place & 3) & 63, (waiting + 1) % 3
                    if not waiting:
                        columns += 1
                        edges[0, min(columns, room), LETTER, lane] = as_offset(codes[0, 1 + recent])
            # A frameshift reaches back into the position before.
            walker[LEAD] = max(walker[LEAD], abs(rows - columns) + 1)
        walker[COLUMNS_DRAWN], walker[ROWS_DRAWN], streams[lane] = columns, rows, random
        walker[STATE], most = state | waiting << 8 | recent << 10, max(most, columns, rows)
    return most
