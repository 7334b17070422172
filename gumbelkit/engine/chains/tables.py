"""Turns a scheme and a pair HMM into what the chain kernel reads."""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.byte_vectors import HAS_BYTE_PERMUTE
from gumbelkit.compute.kernels.draws import AliasTables
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM
from gumbelkit.engine.chains.affine import LETTERS, Affine, Classes, Entries, Powers
from gumbelkit.engine.squares.square import Model, Numbers
from gumbelkit.engine.tables import alias_tables_of, build_model, score_unit


class Layout(NamedTuple):
    """What the fields of a cell mean. Their number is known when compiling, so loops over them unroll."""

    empty: Numbers
    """−∞ for a score, and 0 for a mass."""
    point: Numbers
    """Their values where a chain starts, with S = 0 and Z = 1."""
    units: Numbers
    """What a mass of 1 in each adds to Z."""
    row_gain: np.float32
    """With `column_gain`, what the scores gain beyond the true ones at each step."""
    column_gain: np.float32


class ChainModel(NamedTuple):
    recursions: Model | Affine
    layout: Layout
    aliases: AliasTables


def chain_model(scheme: Scheme, hmm: PairHMM) -> ChainModel:
    return affine_model(scheme, hmm) or general_model(scheme, hmm)


def general_model(scheme: Scheme, hmm: PairHMM) -> ChainModel:
    model = build_model(scheme, hmm, longest=0)
    assert isinstance(model, Model)
    side = model.sides[0]
    pairs, rows = [1.0] * len(side.start_pair), [1.0] * len(side.start_across)
    units = [0.0, *pairs, *[0.0] * len(side.across_first), *rows]
    return ChainModel(model, _layout([0.0, *pairs, *np.negative(side.across_first), *rows], units, 0, 0), model.aliases)


def _layout(point: list[float], units: list[float], row_gain: float, column_gain: float) -> Layout:
    arrays = np.array([np.where(units, 0, -np.inf), point, units], np.float32)
    arrays[1, arrays[2] > 0] /= np.count_nonzero(units)
    return Layout(tuple(arrays[0]), tuple(arrays[1]), tuple(arrays[2]), np.float32(row_gain), np.float32(column_gain))


def affine_model(scheme: Scheme, hmm: PairHMM) -> ChainModel | None:
    """None unless the scheme, the trial and the processor allow it."""
    gaps, size, unit = scheme.gaps, len(scheme.alphabet), score_unit(scheme)
    order = [*hmm.emitting("pair"), *hmm.emitting("row"), *hmm.emitting("column")]
    one_each = [hmm.states[index].emits for index in order] == ["pair", "row", "column"]
    if not (HAS_BYTE_PERMUTE and one_each and gaps and len(gaps.pieces) == 2 and size < LETTERS):
        return None
    pair, row, column = (hmm.states[index].probabilities for index in order)
    (stay, delete, insert), from_row, from_column = hmm.transitions[order][:, order].tolist()
    plain_gaps = np.array_equal(row, scheme.row_frequencies) and np.array_equal(column, scheme.column_frequencies)
    leaves_alike = abs(from_row[0] * insert - from_row[2] * stay) <= 1e-9 * insert and not from_column[1]
    # The reciprocal of a rarer gap's chance would overflow single precision.
    if not (plain_gaps and leaves_alike and min(stay, delete, insert) > 1e-30):
        return None
    costs = np.rint(np.array(gaps.pieces) / unit)
    possible = scheme.pair_frequencies > 0
    scores = np.rint(scheme.scores[possible] / unit) + costs[:, 1].sum()
    found = _entries(scores, stay * pair[possible] / scheme.pair_frequencies[possible])
    # Scores that gain a huge extension cost with each step would lose their last digits.
    if found is None or costs[:, 1].max() > 2**14:
        return None
    pair_bytes = np.zeros((LETTERS, LETTERS), np.uint8)
    pair_bytes[1 : size + 1, 1 : size + 1][possible] = found[0]
    opening = tuple(dict.fromkeys(costs[:, 0].astype(np.float32)))
    steps = np.array(
        [from_row[0] * delete / stay, from_row[1], from_column[0] * insert / stay, from_column[2]], np.float32
    )
    layout = _layout([0.0, 1 / stay, -costs[0, 0], 1 / delete], [0.0, stay, 0.0, delete], costs[0, 1], costs[1, 1])
    return ChainModel(Affine(pair_bytes, found[1], opening, *steps), layout, alias_tables_of(hmm, size))


def _entries(scores: Floats, ratios: Floats) -> tuple[np.ndarray, Classes | Powers] | None:
    """Each pair's byte, and the vectors that give its score and its ratio."""
    distinct, firsts, classes = np.unique(scores, return_index=True, return_inverse=True)
    if Entries is Classes:
        if len(distinct) > 2 * LANES or (np.abs(ratios[firsts][classes] - ratios) > 3e-7 * ratios).any():
            return None
        vectors = np.zeros((2, 2 * LANES), np.float32)
        vectors[:, : len(distinct)] = distinct, ratios[firsts]
        return classes, Classes(vectors.reshape(-1, LANES))
    lowest, least = 8 * (distinct[0] // 8), ratios[firsts[0]]
    if not (-128 <= lowest <= distinct[-1] < min(lowest + 64, 128) and ratios.min() > 1e-20):
        return None
    base = (ratios[firsts[-1]] / least) ** (1 / (distinct[-1] - distinct[0]))
    if (np.abs(least * base ** (scores - distinct[0]) - ratios) > 3e-7 * ratios).any():
        return None
    eighths = np.roll(least * base ** (lowest - distinct[0] + 8 * np.arange(8)), int(lowest) // 8)
    factors = np.tile([base ** np.arange(8), eighths], 2).clip(max=1e38).astype(np.float32)
    return scores.astype(np.int8).view(np.uint8), Powers(factors)
