"""Turns a scheme and a pair HMM into the tables that kernels read."""

from typing import Any, NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.trial import PairHMM
from gumbelkit.engine.draws import alias_tables
from gumbelkit.engine.square import GAP, Numbers, Side
from gumbelkit.scheme.lattice import FINEST_GRID
from gumbelkit.scheme.model import Scheme

# An outcome of the sampler packs the next state, the row letter and the column letter. Letters count
# from 1, and 0 is "none".
LETTER_BITS = 10


class Model(NamedTuple):
    sides: tuple[Side, Side]
    table: Any
    """(row letter, column letter) → the score, then each pair state's Q/P. Against letter 0 stand the
    ratios with the other sequence summed out, then the gap states' ratios."""
    aliases: Any
    """One alias table for each state, and a last one for the start."""

    @property
    def letter_bytes(self) -> Any:
        """What a column letter and a row letter are multiplied by to give their offsets in the table."""
        return np.array(self.table.strides[1::-1], np.int32)

    @property
    def cell_fields(self) -> int:
        side = self.sides[0]
        masses = 2 * len(side.start_pair) + len(side.start_across) + len(side.tilted_gaps)
        return GAP + len(side.across_first) + masses


def score_unit(scheme: Scheme) -> float:
    """The score that kernels count as 1. Whole numbers keep "strictly higher" exact."""
    return scheme.grid or float(scheme.ungapped.scores.max()) / FINEST_GRID


def whole_scores(scheme: Scheme) -> Floats:
    return np.rint(scheme.scores / score_unit(scheme))


def whole_gap_costs(scheme: Scheme) -> tuple[tuple[Numbers, Numbers], tuple[Numbers, Numbers]]:
    """For deletions and for insertions: each piece's cost for its first letter, and for each further one."""
    sides = (scheme.gaps.deletion, scheme.gaps.insertion) if scheme.gaps else ((), ())
    costs = np.full((2, max(1, *map(len, sides)), 2), np.inf)
    for which, pieces in enumerate(sides):
        costs[which, : len(pieces)] = np.rint(np.reshape(pieces, (-1, 2)) / score_unit(scheme))
    deletion, insertion = ((_numbers(side.sum(axis=1)), _numbers(side[:, 1])) for side in costs)
    return deletion, insertion


def build_model(scheme: Scheme, hmm: PairHMM) -> Model:
    pairs, rows, columns = hmm.emitting("pair"), hmm.emitting("row"), hmm.emitting("column")
    gap_width, pair_width = max(1, len(rows), len(columns)), max(1, len(pairs))
    tilted = any(
        np.abs(hmm.states[index].probabilities - frequencies).max() > 1e-12
        for states, frequencies in ((rows, scheme.row_frequencies), (columns, scheme.column_frequencies))
        for index in states
    )
    # Unused places are filled with a state that nothing enters, so few shapes are ever compiled.
    count = len(hmm.states)
    transitions = np.zeros((count + 2, count + 1))
    transitions[:count, :count], transitions[-1, :count] = hmm.transitions, hmm.initial
    pair_slots, row_slots, column_slots = (
        states + [count] * (width - len(states))
        for states, width in ((pairs, pair_width), (rows, gap_width), (columns, gap_width))
    )
    deletion, insertion = whole_gap_costs(scheme)
    sides = (
        _side(insertion + deletion, transitions, row_slots, pair_slots, column_slots, tilted),
        _side(deletion + insertion, transitions, column_slots, pair_slots, row_slots, tilted),
    )
    table = _table(scheme, hmm, pair_width, gap_width if tilted else 0)
    return Model(sides, table, _aliases(hmm, len(scheme.alphabet)))


def _numbers(values: Any) -> Numbers:
    return tuple(values.astype(np.float32))


def _side(
    costs: tuple[Numbers, Numbers, Numbers, Numbers],
    transitions: Any,
    across: list[int],
    pair: list[int],
    along: list[int],
    tilted: bool,
) -> Side:
    order, first, second = across + pair + along, len(across), len(across) + len(pair)
    moves = transitions.take([*order, -1], axis=0).take(order, axis=1)
    # Outside the square the across states emit letters that nobody sees, so a run of them sums to (Id − T)⁻¹.
    exits = np.linalg.solve(np.eye(first) - moves[:first, :first], moves[:first])
    outside = np.concatenate([exits, moves[first:-1] + moves[first:-1, :first] @ exits])
    # A transition this rare is never drawn, and multiplying by it would give denormal numbers.
    into, outside_into = (tuple(map(_numbers, (part * (part > 1e-13)).T)) for part in (moves[:-1], outside))
    start = _numbers(moves[-1])
    return Side(
        *costs,
        into[first:second],
        into[:first],
        into[second:],
        outside_into[first:second],
        outside_into[second:],
        start[first:second],
        start[:first],
        start[:first] if tilted else (),
    )


def _ratio(trial: Floats, target: Floats) -> Floats:
    ratio = trial / np.where(target > 0, target, np.inf)
    return np.where(ratio < 1e-13, 0, ratio)


def _table(scheme: Scheme, hmm: PairHMM, pair_width: int, gap_width: int) -> Any:
    size = len(scheme.alphabet) + 1
    table = np.zeros((size, size, (2 + pair_width + gap_width) // 2 * 2), np.float32)
    table[:, :, 0] = -np.inf
    table[1:, 1:, 0] = whole_scores(scheme)
    for place, index in enumerate(hmm.emitting("pair"), 1):
        emission = hmm.states[index].probabilities
        table[1:, 1:, place] = _ratio(emission, scheme.pair_frequencies)
        table[1:, 0, place] = _ratio(emission.sum(axis=1), scheme.row_frequencies)
        table[0, 1:, place] = _ratio(emission.sum(axis=0), scheme.column_frequencies)
    if gap_width:
        for place, index in enumerate(hmm.emitting("row"), 1 + pair_width):
            table[1:, 0, place] = _ratio(hmm.states[index].probabilities, scheme.row_frequencies)
        for place, index in enumerate(hmm.emitting("column"), 1 + pair_width):
            table[0, 1:, place] = _ratio(hmm.states[index].probabilities, scheme.column_frequencies)
    return table


def _aliases(hmm: PairHMM, size: int) -> Any:
    letters = np.arange(1, size + 1)
    rows = letters << LETTER_BITS
    codes = {"pair": (rows[:, None] | letters).ravel(), "row": rows, "column": letters}
    entering = np.vstack([hmm.transitions, hmm.initial])
    outcomes = [index << 2 * LETTER_BITS | codes[state.emits] for index, state in enumerate(hmm.states)]
    chances = [entering[:, index, None] * state.probabilities.ravel() for index, state in enumerate(hmm.states)]
    return alias_tables(np.hstack(chances), np.concatenate(outcomes))
