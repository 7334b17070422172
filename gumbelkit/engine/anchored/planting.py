"""Draws anchored alignments, and writes their letters into random sequences, as `local/planting.py` does.

The table and its fades are those of `sums.py`, in double precision. Its first row and column are the edges.
"""

import math

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.denormals import flush_denormals, restore_denormals
from gumbelkit.compute.kernels.draws import Streams, uniform
from gumbelkit.compute.kernels.jit import kernel
from gumbelkit.engine.anchored.fades import log_fades
from gumbelkit.engine.local.background import Background
from gumbelkit.engine.local.planting import PairLetters, Paths, Steps, earlier_pair, pair_means, write_pair
from gumbelkit.engine.local.query import GapCosts, Query, RandomQuery

# The table is filled again, with other fades, until ln of its total lies within this.
_MOST_NATS, _MOST_TRIES = 300.0, 12


@kernel
def _fill_table(steps: Steps, table: Floats, whole: Floats, waiting: Floats, last_row: Floats) -> None:
    """`table` is F, as (subject position, query position), and comes with its edges. `whole` leaves with the last T."""
    denormals, gaps, length, means = flush_denormals(), steps.gaps, len(steps.kinds), steps.means[0]
    for i in range(length + 1):
        whole[i] = table[0, i]
        for piece in range(len(gaps.delete_first)):
            waiting[i, piece] = table[0, i]
    deleting = waiting[0]
    for j in range(1, len(table)):
        masses = table[j]
        above, whole[0] = whole[0], masses[0]
        for piece in range(len(gaps.delete_first)):
            deleting[piece] = masses[0]
        for i in range(1, length + 1):
            masses[i] = leaving = paired = means[np.uint64(steps.kinds[i - 1])] * above
            for piece in range(len(gaps.delete_first)):
                leaving += gaps.delete_first[piece] * deleting[piece] + gaps.insert_first[piece] * waiting[i, piece]
                deleting[piece] = paired + gaps.delete_extend[piece] * deleting[piece]
                waiting[i, piece] = paired + gaps.insert_extend[piece] * waiting[i, piece]
            above, whole[i] = whole[i], leaving
        last_row[j - 1] = whole[length]
    restore_denormals(denormals)


@kernel
def _plant(steps: Steps, letters: PairLetters, table: Floats, states: Streams, paths: Paths) -> None:
    """The paths come with the cells by which they leave the table, and with T there as the chance."""
    for sample in range(len(paths.subjects)):
        j, i, whole = paths.columns[sample, 0] + 1, paths.rows[sample, 0] + 1, paths.chances[sample, 0]
        while j > 1 and i > 1:
            j, i = earlier_pair(steps, table, j, i, uniform(states, 0) * whole)
            if j > 0 and i > 0:
                write_pair(steps, letters, (j - 1, i - 1, -1), states, paths.queries[sample], paths.subjects[sample])
                whole = table[j, i] / steps.means[0, steps.kinds[i - 1]]


class AnchoredPlanter:
    """For one strand of a query, one rate and one discount. `log_mean` is ln G. The subject's positions are alike."""

    def __init__(self, query: Query | RandomQuery, strand: int, subject: Background, rate: float, discount: float):
        factors, means, chances, kinds = pair_means(query, strand, subject, rate)
        table, lengths = query.table, np.array([len(kinds), subject.length])
        skipped, growth = table.skipping_costs(int(lengths.max())), float(np.log(means[0])[kinds].mean())
        self._table, no_starts = np.empty((subject.length + 1, len(kinds) + 1)), np.zeros(0)
        for _ in range(_MOST_TRIES):
            fades = log_fades(table, np.array([[len(kinds), subject.length, rate, discount, growth]]))[:, 0]
            counts = np.arange(skipped.shape[1])
            edges = np.exp(fades[:, None] * counts - rate * skipped) * np.where(skipped > 0, discount, 1)
            gaps = np.exp(fades[:, None, None] - rate * table.gap_costs) * np.array([[discount], [1]])
            pairing = math.exp(fades.sum())
            self._steps = Steps(kinds, means * pairing, GapCosts.of(gaps, float), 0.0, 0.0, 1, no_starts, no_starts)
            total = self._fill(edges[0, : len(kinds) + 1], edges[1, : subject.length + 1])
            if math.exp(-_MOST_NATS) < total < math.exp(_MOST_NATS):
                break
            growth += (
                math.log(total) if 0 < total < math.inf else (-2 if total == 0 else 2) * _MOST_NATS
            ) / lengths.min()
        self._letters = PairLetters(subject.shares, factors * pairing, chances)
        self.log_mean = math.log(total) - float(fades @ lengths)

    def _fill(self, query_edge: Floats, subject_edge: Floats) -> float:
        """Returns the faded G."""
        self._table[0], self._table[:, 0] = query_edge, subject_edge
        whole, last_row = np.empty(len(query_edge)), np.empty(len(subject_edge) - 1)
        waiting = np.empty((len(query_edge), len(self._steps.gaps.delete_first)))
        _fill_table(self._steps, self._table, whole, waiting, last_row)
        self._exits = np.concatenate([last_row, whole[1:-1]])
        with np.errstate(invalid="ignore", over="ignore"):
            self._ends = np.cumsum(self._exits * np.concatenate([subject_edge[-2::-1], query_edge[-2:0:-1]]))
        return float(np.nan_to_num(self._ends[-1], nan=np.inf, posinf=np.inf))

    def plant(self, paths: Paths, random: np.random.Generator) -> None:
        """Writes an alignment over each subject, and over each query's letters if those are random."""
        columns, rows = (size - 1 for size in self._table.shape)
        exits = np.searchsorted(self._ends, random.random(len(paths.subjects)) * self._ends[-1], side="right")
        paths.columns[:, 0] = np.minimum(exits + 1, columns)
        paths.rows[:, 0] = np.where(exits < columns, rows, exits - columns + 1)
        paths.chances[:, 0] = self._exits[exits]
        _plant(self._steps, self._letters, self._table, random.integers(2**63, size=1, dtype=np.uint64), paths)
