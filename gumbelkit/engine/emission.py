"""Draws each lane's letters from the trial, as far as the next stage needs them."""

from typing import Any

import numpy as np

from gumbelkit.engine.draws import draw, next_bits
from gumbelkit.engine.jit import inline, subroutine
from gumbelkit.engine.population import COLUMNS_DRAWN, LEAD, ROWS_DRAWN, STATE
from gumbelkit.engine.rectangle import CodonModel
from gumbelkit.engine.square import LETTER, Model
from gumbelkit.engine.vector import LANES, as_offset, view

LETTER_BITS = 10
"""An outcome packs the next state, the row letter and the column letter. Letters count from 1, and 0 is none."""
_LETTER_MASK = (1 << LETTER_BITS) - 1


@subroutine
def draw_letters(model: Model, edges: Any, walkers: Any, streams: Any, n: int) -> int:
    """Follows the hidden path of each lane until it has emitted n letters of both sequences.

    Returns the most letters that either sequence has. Those that do not fit in the edges are lost.
    """
    last, cell, most = edges.shape[1] - 1, edges.shape[2] * LANES, 0
    column_bytes = model.table.shape[2] * 4
    row_bytes = column_bytes * model.table.shape[1]
    for lane in range(LANES):
        walker, random = walkers[lane], streams[lane]
        columns, rows, state = walker[COLUMNS_DRAWN], walker[ROWS_DRAWN], walker[STATE]
        column_letters = view(edges[0, 1, LETTER, lane:], (last * cell,))
        row_letters = view(edges[1, 1, LETTER, lane:], (last * cell,))
        row_lead, column_lead = walker[LEAD], walker[LEAD + 1]
        while min(columns, rows) < n:
            random, bits = next_bits(random)
            outcome = draw(model.aliases, state, bits)
            state = outcome >> 2 * LETTER_BITS
            row, column = outcome >> LETTER_BITS & _LETTER_MASK, outcome & _LETTER_MASK
            column_letters[np.uint64(min(columns, last - 1) * cell)] = as_offset(column * column_bytes)
            row_letters[np.uint64(min(rows, last - 1) * cell)] = as_offset(row * row_bytes)
            columns += column > 0
            rows += row > 0
            row_lead, column_lead = max(row_lead, rows - columns), max(column_lead, columns - rows)
        walker[LEAD], walker[LEAD + 1] = row_lead, column_lead
        walker[COLUMNS_DRAWN], walker[ROWS_DRAWN], walker[STATE], streams[lane] = columns, rows, state, random
        most = max(most, columns, rows)
    return most


@inline
def _nucleotides(model: CodonModel, random: Any, row: int, column: int, last: int) -> tuple[Any, int, int]:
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
def draw_codons(model: CodonModel, edges: Any, walkers: Any, streams: Any, n: int) -> int:
    """As `draw_letters`, with three nucleotides to a position. STATE also holds the last three, and how many wait."""
    room, column_bytes, most = edges.shape[1] - 1, model.table.shape[2] * 4, 0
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
                edges[1, min(rows, room), LETTER, lane] = as_offset(row * column_bytes * model.table.shape[1])
            if column:
                random, new, count = _nucleotides(model, random, row, column, recent & 3 if columns else -1)
                for place in range(count - 1, -1, -1):
                    recent, waiting = (recent << 2 | new >> 2 * place & 3) & 63, (waiting + 1) % 3
                    if not waiting:
                        columns += 1
                        offset = (len(model.table) - 1 + recent) * column_bytes
                        edges[0, min(columns, room), LETTER, lane] = as_offset(offset)
            # A frameshift reaches back into the position before.
            walker[LEAD] = max(walker[LEAD], rows - columns + 1)
            walker[LEAD + 1] = max(walker[LEAD + 1], columns - rows + 1)
        walker[COLUMNS_DRAWN], walker[ROWS_DRAWN], streams[lane] = columns, rows, random
        walker[STATE], most = state | waiting << 8 | recent << 10, max(most, columns, rows)
    return most
