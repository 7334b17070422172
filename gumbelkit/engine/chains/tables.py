"""Turns a scheme and a pair HMM into what the chain kernel reads."""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.compute.kernels.permutes import HAS_BYTE_PERMUTE, classes_of, power_tables
from gumbelkit.core.estimator import Chains
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM
from gumbelkit.engine.cell import Model
from gumbelkit.engine.chains.affine import LETTERS, Affine, Classes, Entries, Powers
from gumbelkit.engine.chains.paths import Steps
from gumbelkit.engine.chains.steering import Layout
from gumbelkit.engine.tables import alias_tables_of, build_model, score_unit

# In nats. A pair that scores less does no more harm to an alignment, which goes round it.
_MOST_BAD_LUCK = 10.0
_UNUSED = np.zeros((0, 0))


class ChainModel(NamedTuple):
    recursions: Model | Affine
    layout: Layout
    steps: Steps


class RecordingModel(NamedTuple):
    recursions: Model
    layout: Layout
    steps: Steps


def chain_model(scheme: Scheme, hmm: PairHMM, chains: Chains) -> ChainModel:
    recursions, layout = affine_model(scheme, hmm) or general_model(scheme, hmm)
    luck = _luck(scheme, hmm, chains.rate) if chains.survey else (_UNUSED, _UNUSED)
    return ChainModel(recursions, layout, Steps(alias_tables_of(hmm, len(scheme.alphabet)), *luck))


def recording_model(scheme: Scheme, hmm: PairHMM, rate: float) -> RecordingModel:
    """Records need the general recursions. A path's states are noted along with its luck."""
    steps = Steps(alias_tables_of(hmm, len(scheme.alphabet)), *_luck(scheme, hmm, rate))
    return RecordingModel(*general_model(scheme, hmm), steps)


def _luck(scheme: Scheme, hmm: PairHMM, rate: float) -> tuple[Floats, Floats]:
    """A step's luck is its nats, plus the log of the chance of its move, less what a row usually gains.

    What the state that it enters goes on to gain is counted at once, so that the mean is 0 from every state.
    """
    size, count, moves = len(scheme.alphabet), len(hmm.states), hmm.transitions
    rows = np.array([state.emits != "column" for state in hmm.states], float)
    pair_luck = np.zeros((size + 1, size + 1))
    pair_luck[1:, 1:] = np.maximum(rate * scheme.scores, -_MOST_BAD_LUCK)
    nats = [(state.probabilities * pair_luck[1:, 1:]).sum() if state.emits == "pair" else 0 for state in hmm.states]
    entering = np.concatenate([moves, hmm.initial[None]])
    logs = np.log(np.maximum(entering, 1e-300))
    # Poisson's equation, for each state's prospects and the usual gain of a row.
    equations = np.column_stack([np.eye(count) - moves, moves @ rows])
    *prospects, usual = np.linalg.lstsq(equations, (moves * (logs[:-1] + nats)).sum(axis=1), rcond=None)[0]
    move_luck = logs + prospects - usual * rows
    move_luck -= (entering * (move_luck + nats)).sum(axis=1, keepdims=True)
    return pair_luck, move_luck


def general_model(scheme: Scheme, hmm: PairHMM) -> tuple[Model, Layout]:
    model = build_model(scheme, hmm, longest=0)
    assert isinstance(model, Model)
    side = model.sides[0]
    pairs, rows = [1.0] * len(side.start_pair), [1.0] * len(side.start_across)
    units = [0.0, *pairs, *[0.0] * len(side.across_first), *rows]
    return model, _layout(hmm, [0.0, *pairs, *np.negative(side.across_first), *rows], units, (0, 0))


def _fresh_state(hmm: PairHMM) -> int:
    """The pair state that draws the most kinds of pair; of several, the one that is most readily entered."""

    def rank(index: int) -> tuple[int, float]:
        return int(np.count_nonzero(hmm.states[index].probabilities)), hmm.transitions[:, index].sum()

    pairs = hmm.emitting("pair")
    return pairs[0] if len(pairs) == 1 else max(pairs, key=rank)


def _layout(hmm: PairHMM, point: list[float], units: list[float], gains: tuple[float, float]) -> Layout:
    """In `point`, each mass gives a Z of 1. The masses into pair states follow the best score."""
    pairs, fresh = hmm.emitting("pair"), _fresh_state(hmm)
    masses = len(units) - units.count(0)
    rows = (
        [0 if unit else -np.inf for unit in units],
        [each / masses if unit else each for each, unit in zip(point, units, strict=True)],
        units,
        [unit if field <= len(pairs) else 0 for field, unit in enumerate(units)],
    )
    empty, start, worth, paired = (tuple(map(np.float32, row)) for row in rows)
    return Layout(empty, start, worth, paired, fresh, 1 + pairs.index(fresh), *np.array(gains, np.float32))


def affine_model(scheme: Scheme, hmm: PairHMM) -> tuple[Affine, Layout] | None:
    """None unless the scheme, the trial and the processor allow it."""
    gaps, size, unit = scheme.gaps, len(scheme.alphabet), score_unit(scheme)
    order = [*hmm.emitting("pair"), *hmm.emitting("row"), *hmm.emitting("column")]
    one_each = [hmm.states[index].emits for index in order] == ["pair", "row", "column"]
    if not (HAS_BYTE_PERMUTE and one_each and gaps and len(gaps.pieces) == 2 and size < LETTERS):
        return None
    pair, row, column = (hmm.states[index].probabilities for index in order)
    (stay, delete, insert), from_row, from_column = hmm.transitions.take(order, 0).take(order, 1).tolist()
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
    opening, gains = map(tuple, costs[: 1 if (costs[0] == costs[1]).all() else 2].T.astype(np.float32))
    steps = [from_row[0] * delete / stay, from_row[1], from_column[0] * insert / stay, from_column[2], delete / stay]
    layout = _layout(hmm, [0.0, 1 / stay, -costs[0, 0], 1 / delete], [0.0, stay, 0.0, delete], tuple(costs[:, 1]))
    return Affine(pair_bytes, found[1], opening, gains, *np.array(steps, np.float32)), layout


def _entries(scores: Floats, ratios: Floats) -> tuple[np.ndarray, Classes | Powers] | None:
    """Each pair's byte, and the vectors that give its score and its ratio."""
    if Entries is Powers:
        factors = power_tables(scores, ratios) if -128 <= scores.min() <= scores.max() < 128 else None
        return None if factors is None else (scores.astype(np.int8).view(np.uint8), Powers(factors))
    found = classes_of(np.array([scores, ratios]).T)
    return None if found is None else (found[0], Classes(found[1].reshape(-1, LANES)))
