"""Turns a scheme and a pair HMM into the tables that kernels read."""

import math

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.draws import AliasTables, alias_tables
from gumbelkit.core.scheme.lattice import FINEST_GRID
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM
from gumbelkit.engine.arrays import EntryTable
from gumbelkit.engine.cell import Model, Numbers, Side
from gumbelkit.engine.entries import fastest
from gumbelkit.engine.squares.codon_tables import codon_model
from gumbelkit.engine.squares.emission import LETTER_BITS
from gumbelkit.engine.squares.rectangle import CodonModel

# How far below the total a mass may lie, with room to spare.
_SAFE_NATS = 50


def score_unit(scheme: Scheme) -> float:
    """The score that kernels count as 1. Whole numbers keep "strictly higher" exact."""
    return scheme.grid or float(scheme.ungapped.scores.max()) / FINEST_GRID


def _whole_scores(scheme: Scheme) -> Floats:
    return np.rint(scheme.scores / score_unit(scheme))


def _whole_gap_costs(scheme: Scheme) -> tuple[tuple[Numbers, Numbers], tuple[Numbers, Numbers]]:
    """For deletions and for insertions: each piece's cost for its first letter, and for each further one."""
    sides = (scheme.gaps.deletion, scheme.gaps.insertion) if scheme.gaps else ((), ())
    costs = np.full((2, max(1, *map(len, sides)), 2), np.inf)
    for which, pieces in enumerate(sides):
        costs[which, : len(pieces)] = np.rint(np.reshape(pieces, (-1, 2)) / score_unit(scheme))
    deletion, insertion = ((_numbers(side.sum(axis=1)), _numbers(side[:, 1])) for side in costs)
    return deletion, insertion


def build_model(scheme: Scheme, hmm: PairHMM, longest: int) -> Model | CodonModel:
    pairs, rows, columns = hmm.emitting("pair"), hmm.emitting("row"), hmm.emitting("column")
    gap_width, pair_width = max(1, len(rows), len(columns)), max(1, len(pairs))
    row_reference, column_reference = _references(scheme, hmm, longest)
    tilted = bool(scheme.translation) or any(
        np.abs(hmm.states[index].probabilities - frequencies).max() > 1e-12
        for states, frequencies in ((rows, row_reference), (columns, column_reference))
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
    deletion, insertion = _whole_gap_costs(scheme)
    first = _side(insertion + deletion, transitions, row_slots, pair_slots, column_slots, tilted)
    alike = row_slots == column_slots and deletion == insertion
    sides = (
        first,
        first if alike else _side(deletion + insertion, transitions, column_slots, pair_slots, row_slots, tilted),
    )
    table = _table(scheme, hmm, row_reference, column_reference, pair_width, gap_width if tilted else 0)
    entries = fastest(table, scheme.pair_frequencies > 0, 1 + pair_width)
    model = Model(sides, entries, alias_tables_of(hmm, len(scheme.alphabet)), not hmm.is_target(scheme))
    return codon_model(model, table, scheme, hmm, score_unit(scheme)) if scheme.translation else model


def _numbers(values: Floats) -> Numbers:
    return tuple(values.astype(np.float32))


def _side(
    costs: tuple[Numbers, Numbers, Numbers, Numbers],
    transitions: Floats,
    across: list[int],
    pair: list[int],
    along: list[int],
    tilted: bool,
) -> Side:
    order, first, second = across + pair + along, len(across), len(across) + len(pair)
    moves = transitions.take([*order, -1], axis=0).take(order, axis=1)
    # Outside the square the across states emit letters that nobody sees, so a run of them sums to (Id − T)⁻¹.
    exits = np.linalg.solve(np.eye(first) - moves[:first, :first], moves[:first])
    onward = moves[:-1] + moves[:-1, :first] @ exits
    outside = np.concatenate([exits, onward[second:], onward[first:second]])
    into, outside_into = (tuple(part.T.astype(np.float32, order="C")) for part in (moves[:-1], outside))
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


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.inf)


def _references(scheme: Scheme, hmm: PairHMM, longest: int) -> tuple[Floats, Floats]:
    """The frequencies R that masses are measured against.

    A path that runs far ahead in one sequence has yet to emit many letters of the other. If the trial's
    letters are unlike P's, its mass is then too small a part of the total for single precision. Measuring
    against the trial's own letter frequencies cures that, at the price of a slower kernel. Codons overlap, and
    have no such frequencies.
    """
    targets = scheme.row_frequencies, scheme.column_frequencies
    if scheme.translation or len(hmm.emitting("pair")) == len(hmm.states):
        return targets
    visits = hmm.initial @ np.linalg.matrix_power((hmm.transitions + np.eye(len(hmm.states))) / 2, 1024)
    own, lead, variance = [1e-9 * target for target in targets], 0.0, 0.0
    for state, share, stay in zip(hmm.states, visits.tolist(), hmm.transitions.diagonal().tolist(), strict=True):
        if state.emits == "pair":
            own = [own[side] + share * state.probabilities.sum(axis=1 - side) for side in (0, 1)]
        else:
            own[state.emits == "column"] += share * state.probabilities
            lead, variance = lead + (share if state.emits == "row" else -share), variance + 2 * share / (1 - stay)
    rows, columns = (frequencies / frequencies.sum() for frequencies in own)
    nats = max(
        float(ours @ np.log(_ratio(ours, target).clip(1e-300)))
        for ours, target in zip((rows, columns), targets, strict=True)
    )
    furthest = abs(lead) * longest + 5 * math.sqrt(variance * longest)
    if nats * furthest < _SAFE_NATS:
        return targets
    # Whole 32nds of a bit add up exactly in the kernel. R need not sum to one.
    return targets[0] * 2 ** _bits(rows, targets[0]), targets[1] * 2 ** _bits(columns, targets[1])


def _bits(top: Floats, bottom: Floats) -> Floats:
    return np.rint(32 * np.log2(np.maximum(top, 1e-300) / np.maximum(bottom, 1e-300))) / 32


def _table(scheme: Scheme, hmm: PairHMM, rows: Floats, columns: Floats, pair_width: int, gap_width: int) -> EntryTable:
    size = len(scheme.alphabet) + 1
    table = np.zeros((size, size, (2 + pair_width + gap_width) // 2 * 2), np.float32)
    table[1:, 1:, 0] = _whole_scores(scheme)
    table[1:, 0, 0], table[0, 1:, 0] = _bits(rows, scheme.row_frequencies), _bits(columns, scheme.column_frequencies)
    for place, index in enumerate(hmm.emitting("pair"), 1):
        emission = hmm.states[index].probabilities
        table[1:, 1:, place] = _ratio(emission, rows[:, None] * columns)
        table[1:, 0, place] = _ratio(emission.sum(axis=1), rows)
        table[0, 1:, place] = _ratio(emission.sum(axis=0), columns)
    if gap_width:
        for place, index in enumerate(hmm.emitting("row"), 1 + pair_width):
            table[1:, 0, place] = _ratio(hmm.states[index].probabilities, rows)
        for place, index in enumerate(hmm.emitting("column"), 1 + pair_width):
            table[0, 1:, place] = _ratio(hmm.states[index].probabilities, columns)
    return table


def alias_tables_of(hmm: PairHMM, size: int) -> AliasTables:
    letters = np.arange(1, size + 1)
    rows = letters << LETTER_BITS
    codes = {"pair": (rows[:, None] | letters).ravel(), "row": rows, "column": letters}
    entering = np.concatenate([hmm.transitions, hmm.initial[None]])
    outcomes = [index << 2 * LETTER_BITS | codes[state.emits] for index, state in enumerate(hmm.states)]
    chances = [entering[:, index, None] * state.probabilities.ravel() for index, state in enumerate(hmm.states)]
    return alias_tables(np.concatenate(chances, axis=1), np.concatenate(outcomes))
