"""Simulated tails at a few fixed lengths, from which that at any lengths is interpolated.

What is interpolated is the logarithm of the score that reaches each *level*: ln E, less ln of the places that the
longer sequence has for an alignment. The lengths are fixed, so a pair's value does not depend on the other pairs.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from gumbelkit.arrays import Floats, Integers, distinct_rows
from gumbelkit.evalues.significance.evidence import LEAST_CHECKED, EvidenceTable, log_expected, table_from
from gumbelkit.evalues.simulation.tail import Tail

_LEVELS = np.arange(3, LEAST_CHECKED - 12, -1 / 8)
# The shorter length has so many nodes for each doubling.
_NODES_AN_OCTAVE = 2
# An alignment that matters spans about this share of the shorter sequence.
_EXTENT = 0.75
# Past its samples, a tail goes on with the slope that it had over so many nats, and each nat adds this to its error.
_SLOPE_NATS, _ERROR_A_NAT = 6.0, 0.2


def _log_places(rows: Floats, columns: Floats) -> Floats:
    return np.log(np.maximum(rows, columns) - _EXTENT * np.minimum(rows, columns))


def _by_level(tail: Tail, log_places: float) -> Floats:
    """Rows of ln score, the error of ln E, and whether the level lies past the samples."""
    logs = log_expected(tail.log_chances)
    errors = tail.log_errors * np.exp(tail.log_chances - logs) / -np.expm1(tail.log_chances)
    depths, wanted = log_places - logs, -_LEVELS
    scores, (above, below) = (
        np.interp(wanted, depths, tail.scores),
        np.clip([depths[0] - wanted, wanted - depths[-1]], 0, None),
    )
    start = max(depths[-1] - _SLOPE_NATS, depths[0])
    rise = tail.scores[-1] - np.interp(start, depths, tail.scores)
    pace = rise / (depths[-1] - start) if rise > 0 else max(tail.scores[-1], 1e-9) / _SLOPE_NATS
    scores += pace * (below - above)
    return np.array([np.log(scores.clip(1e-9)), np.interp(wanted, depths, errors) + _ERROR_A_NAT * below, below > 0.5])


class Atlas:
    """`simulate` gives the tail at two lengths, and its number of samples.

    From two equal lengths, the places grow by the factor `growth` at each of so many `steps`. Past those, E grows in
    step with the places. Up to `exact_length`, the shorter length is not interpolated.
    """

    def __init__(
        self,
        simulate: Callable[[int, int], tuple[Tail, int]],
        symmetric: bool,
        growth: int,
        steps: int,
        exact_length: int,
    ) -> None:
        self._simulate, self._symmetric, self._exact_length = simulate, symmetric, exact_length
        self._growth, self._steps = growth, steps
        self._known: dict[tuple[int, int], tuple[Floats, int]] = {}

    def _node(self, rows: int, columns: int) -> tuple[Floats, int]:
        if (rows, columns) not in self._known:
            tail, samples = self._simulate(rows, columns)
            self._known[rows, columns] = _by_level(tail, float(_log_places(*np.array([rows, columns])))), samples
        return self._known[rows, columns]

    def _corners(self, rows: Floats, columns: Floats) -> tuple[Integers, Floats]:
        """The lengths of each pair's four nodes as (corner, pair, side), and their weights as (corner, pair)."""
        short = np.minimum(rows, columns)
        steps = ((_log_places(rows, columns) - _log_places(short, short)) / np.log(self._growth)).clip(0, self._steps)
        is_longer = np.column_stack([rows > columns, rows <= columns]) if not self._symmetric else [False, True]
        below = np.floor(np.log2(short) * _NODES_AN_OCTAVE + 1e-9)
        low, high = np.rint(2 ** (np.array([below, below + 1]) / _NODES_AN_OCTAVE))
        low = np.where(short <= self._exact_length, np.rint(short), low)
        up = np.where(short <= self._exact_length, 0, np.log(short / low) / np.log(np.maximum(high, low + 1) / low))
        lengths, weights = [], []
        for (length, first), (step, second) in product(
            ((low, 1 - up.clip(0, 1)), (high, up.clip(0, 1))), ((0, 1 - steps % 1), (1, steps % 1))
        ):
            longer = np.rint(length * (_EXTENT + (1 - _EXTENT) * self._growth ** (np.floor(steps) + step)))
            lengths.append(np.where(is_longer, longer[:, None], length[:, None]))
            weights.append(first * second)
        found, shares = np.array(lengths, int), np.array(weights)
        # A node with no weight need not be simulated.
        return np.where(shares[..., None] > 0, found, found[shares.argmax(axis=0), np.arange(len(rows))]), shares

    def expected(self, scores: Floats, rows: Floats, columns: Floats) -> EvidenceTable:
        """For flat arrays of one size, which is not 0. Lengths are at least 1."""
        lengths, weights = self._corners(rows, columns)
        firsts, which = distinct_rows(*lengths.reshape(-1, 2).T)
        nodes = [self._node(*each) for each in lengths.reshape(-1, 2)[firsts].tolist()]
        tables, which = np.array([table for table, _ in nodes]), which.reshape(weights.shape)

        def at(row: int, level: Integers) -> Floats:
            return np.asarray((weights * tables[which, row, level]).sum(axis=0))

        low, high = np.zeros(len(scores), int), np.full(len(scores), len(_LEVELS) - 1)
        while (high - low > 1).any():
            middle = (low + high) // 2
            passed = (np.exp(at(0, middle)) < scores * (1 - 1e-9)) | (middle == low)
            low, high = np.where(passed, middle, low), np.where(passed, high, middle)
        under, over = np.exp(at(0, low)), np.exp(at(0, high))
        levels = _LEVELS[low] + np.diff(_LEVELS)[0] * ((scores - under) / (over - under).clip(1e-300)).clip(0, 1e9)
        errors = np.linalg.norm(weights * tables[which, 1, low], axis=0) + _ERROR_A_NAT * (_LEVELS[-1] - levels).clip(0)
        beyond = (at(2, low) > 0.5) | (levels < _LEVELS[-1])
        table = table_from(levels + _log_places(rows, columns), errors, "simulation", beyond)
        table["samples"] = ((weights > 0) * np.array([samples for _, samples in nodes])[which]).sum(axis=0)
        return table
