"""Draws local alignments, and writes their letters into random sequences.

An alignment and its letters are drawn in proportion to their chance times exp(rate·score), with each gap counted
`discount` times. All other letters stay as P drew them. A pair then has the chance P·Z/G, where Z is its own sum over
alignments and G the mean of Z, as `sums.py` defines them.

Near the rate λ, such alignments have any length, and few pairs score what is wanted. So the way back from the last pair
goes on past each possible start, to the edge of the table. `starts.py` then chooses one.
"""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.compute.kernels.denormals import flush_denormals, restore_denormals
from gumbelkit.compute.kernels.draws import Streams, uniform
from gumbelkit.compute.kernels.jit import inline, kernel
from gumbelkit.engine.local.background import Background
from gumbelkit.engine.local.query import GapCosts, Query, RandomQuery

# Double precision holds 700 nats. Masses that would grow by more than this are faded along the shorter sequence.
_UNFADED_NATS = 400.0


class Paths(NamedTuple):
    """Pairs with an alignment written over them. The last three arrays are (sample, step from its end)."""

    queries: Codes
    subjects: Codes
    rows: Integers
    columns: Integers
    """Past the alignment's first pair, −1."""
    chances: Floats
    """That the alignment starts at that pair."""

    @classmethod
    def over(cls, queries: Codes, subjects: Codes, positions: int) -> "Paths":
        """Copies, with no alignments yet. The query has so many positions."""
        shape = len(subjects), min(positions, subjects.shape[1])
        return cls(queries.copy(), subjects.copy(), np.zeros(shape, int), np.full(shape, -1), np.zeros(shape))

    def part(self, which: slice) -> "Paths":
        return Paths(*(each[which] for each in self))  # type: ignore[arg-type]

    def rows_from_ends(self, positions: int) -> Integers:
        """(sample, column): the row of the pair in that column, or −1. Both are counted from the sequences' ends."""
        count, length = self.subjects.shape
        rows = np.full((count, length + 1), -1, np.int32)
        np.put_along_axis(rows, length - 1 - self.columns, positions - 1 - self.rows, axis=1)
        return rows[:, :-1]

    def write_from(self, columns: Integers, rows: Integers, queries: Codes, subjects: Codes) -> None:
        """Copies each pair's letters, from this cell on, over plain ones."""
        np.copyto(queries, self.queries, where=np.arange(queries.shape[1]) >= rows[:, None])
        np.copyto(subjects, self.subjects, where=np.arange(subjects.shape[1]) >= columns[:, None])


class Steps(NamedTuple):
    """The factors of an alignment's steps. With the fades, which only change the units of each row or column."""

    kinds: Integers
    """The column of `means` for each position of the query."""
    means: Floats
    """(subject position, kind). If all positions are alike, there is one."""
    gaps: GapCosts
    rereading: float
    skipping: float
    stride: int
    query_fades: Floats
    subject_fades: Floats
    """An alignment starts with the product of the two."""


class PairLetters(NamedTuple):
    """A *unit* is a row of the score table if the query is given, and else a letter or a codon."""

    shares: Floats
    factors: Floats
    """(unit, subject letter)."""
    chances: Floats
    """Of the units of a random query. The next four rows are for codons whose last nucleotide is known."""


@kernel
def _fill_table(steps: Steps, waiting: Floats, whole: Floats, table: Floats, totals: Floats) -> None:
    """`table` is F, as (subject position, query position). `waiting` holds D and I, and `whole` T without the start.

    `totals` gets the sums of F for each position of the query, then for each of the subject.
    """
    denormals, stride, gaps, length = flush_denormals(), steps.stride, steps.gaps, len(steps.kinds)
    for j in range(len(steps.subject_fades)):
        before, now, masses, total = whole[j % 2], whole[1 - j % 2], table[j], 0.0
        means = steps.means[min(j, len(steps.means) - 1)]
        for i in range(length):
            entering = steps.query_fades[i] * steps.subject_fades[j] + before[i]
            if stride > 1:
                entering += steps.rereading * _mass(table, j - 1, i - 2) + steps.skipping * _mass(table, j - 1, i - 4)
            masses[i] = leaving = paired = means[np.uint64(steps.kinds[i])] * entering
            here, next_row = waiting[i], waiting[i + stride]
            for piece in range(len(gaps.delete_first)):
                leaving += gaps.delete_first[piece] * here[0, piece] + gaps.insert_first[piece] * here[1, piece]
                next_row[0, piece] = paired + gaps.delete_extend[piece] * here[0, piece]
                here[1, piece] = paired + gaps.insert_extend[piece] * here[1, piece]
            now[i + stride] = leaving
            totals[i] += paired
            total += paired
        totals[length + j] = total
    restore_denormals(denormals)


@inline
def _mass(table: Floats, j: int, i: int) -> float:
    return float(table[j, i]) if i >= 0 and j >= 0 else 0.0


@inline
def earlier_pair(steps: Steps, table: Floats, j: int, i: int, left: float) -> tuple[int, int]:
    """The pair before (j, i) at which the masses add up to `left`."""
    j, i, gaps = j - 1, i - steps.stride, steps.gaps
    for slip, factor in ((0, 1.0), (1, steps.rereading), (-1, steps.skipping)):
        # With no frameshifts, the cell of a slip may lie past the table.
        left -= _mass(table, j, i + slip) * factor if factor else 0.0
        if left < 0:
            return j, i + slip
    for length in range(1, max(j, i // steps.stride) + 1):
        for column, row, first, further in (
            (j, i - steps.stride * length, gaps.delete_first, gaps.delete_extend),
            (j - length, i, gaps.insert_first, gaps.insert_extend),
        ):
            factor = 0.0
            for piece in range(len(first)):
                factor += first[piece] * further[piece] ** (length - 1)
            left -= _mass(table, column, row) * factor
            if left < 0:
                return column, row
    return -1, -1


@inline
def _choose(first: Floats, second: Floats, left: float) -> int:
    """The index at which the products add up to `left`."""
    last = 0
    for index in range(len(first)):
        left -= first[index] * second[index]
        last = index if first[index] > 0 else last
        if left < 0:
            break
    return last


@inline
def write_pair(
    steps: Steps, letters: PairLetters, place: tuple[int, int, int], states: Streams, query: Codes, subject: Codes
) -> float:
    """A codon that shares a nucleotide with the `later` one is drawn given that. Returns the factor that this needs."""
    j, i, later = place
    at, unit, correction = min(j, len(steps.means) - 1), steps.kinds[i], 1.0
    means = steps.means[at]
    if len(letters.chances):
        known = 1 + query[later] if later == i + 2 and steps.stride > 1 else 0
        correction = means[unit + known] / means[unit]
        unit = _choose(letters.chances[known], means, uniform(states, 0) * means[unit + known])
        for offset in range(steps.stride):
            query[i + offset] = (unit >> 2 * (2 - offset)) & 3 if steps.stride > 1 else unit
    subject[j] = _choose(letters.shares[at], letters.factors[unit], uniform(states, 0) * means[unit])
    return correction


@kernel
def _plant(steps: Steps, letters: PairLetters, table: Floats, states: Streams, paths: Paths) -> None:
    """The paths come with their last pairs."""
    for sample in range(len(paths.subjects)):
        j, i, later, step, chance = paths.columns[sample, 0], paths.rows[sample, 0], -1, 0, 1.0
        while j >= 0:
            chance *= write_pair(steps, letters, (j, i, later), states, paths.queries[sample], paths.subjects[sample])
            entering = table[j, i] / steps.means[min(j, len(steps.means) - 1), steps.kinds[i]]
            starting = steps.query_fades[i] * steps.subject_fades[j] / entering
            paths.columns[sample, step], paths.rows[sample, step], paths.chances[sample, step] = j, i, chance * starting
            later, step, chance = i, step + 1, chance * (1 - starting)
            j, i = earlier_pair(steps, table, j, i, uniform(states, 0) * (1 - starting) * entering)


def _units(query: Query | RandomQuery, strand: int) -> tuple[Floats, Floats, Integers]:
    """The units' scores, `PairLetters.chances` and `Steps.kinds`."""
    if isinstance(query, Query):
        return query.table.scores, np.zeros((0, len(query.table.scores))), query.strands[strand].astype(int)
    shares = query.letters.shares[0]
    scores, chances = query.table.scores[: len(shares)], shares[None]
    if len(query.codons):
        scores = query.table.scores[query.codons]
        chances = np.kron(np.kron(shares, shares), np.vstack([shares, np.eye(4)]))
    return scores, chances, np.full(query.positions, len(scores))


def pair_means(
    query: Query | RandomQuery, strand: int, subject: Background, rate: float
) -> tuple[Floats, Floats, Floats, Integers]:
    """`PairLetters.factors`, `Steps.means`, `PairLetters.chances` and `Steps.kinds`, with no fades."""
    scores, chances, kinds = _units(query, strand)
    factors = np.exp(np.maximum(rate * scores[:, : subject.shares.shape[1]], -80))
    means = subject.shares @ factors.T
    return factors, np.hstack([means, means @ chances.T]), chances, kinds


class Planter:
    """For one strand of a query, one rate and one discount. `log_mean` is ln G."""

    def __init__(self, query: Query | RandomQuery, strand: int, subject: Background, rate: float, discount: float):
        factors, means, chances, kinds = pair_means(query, strand, subject, rate)
        self._fades_query = len(kinds) <= subject.length * query.table.stride
        shorter = min(math.ceil(len(kinds) / query.table.stride), subject.length)
        growth = shorter * float(np.log(means).mean(axis=0)[kinds].mean())
        self._table, totals = np.empty((subject.length, len(kinds))), np.array([np.inf])
        while not totals.max() < np.finfo(float).max / len(totals):
            fade = max(growth - _UNFADED_NATS, 0) / shorter
            steps = self._steps = self._faded(query, kinds, means, (rate, discount), fade)
            length, pieces = len(kinds) + steps.stride, len(steps.gaps.delete_first)
            totals, growth = np.zeros(len(kinds) + subject.length), max(growth, _UNFADED_NATS) + _UNFADED_NATS
            _fill_table(steps, np.zeros((length, 2, pieces)), np.zeros((2, length)), self._table, totals)
        self._letters = PairLetters(subject.shares, factors * math.exp(-fade), chances)
        totals, stride = (totals[: len(kinds)], steps.stride) if self._fades_query else (totals[len(kinds) :], 1)
        with np.errstate(divide="ignore"):
            logs = np.log(totals) + fade * (np.arange(len(totals)) / stride + 1)
        self._ends = np.cumsum(np.exp(logs - logs.max()))
        self.log_mean = float(logs.max() + math.log(self._ends[-1]))

    def _faded(
        self, query: Query | RandomQuery, kinds: Integers, means: Floats, setting: tuple[float, float], fade: float
    ) -> Steps:
        """`fade` is in nats for each pair of letters."""
        (rate, discount), table = setting, query.table
        by_side = np.array([fade, 0] if self._fades_query else [0, fade])
        gaps = np.exp(-rate * table.gap_costs - by_side[:, None, None]) * np.array([[discount], [1]])
        shift = 0.0 if table.frameshift is None else discount * math.exp(-rate * table.frameshift)
        by_nucleotide = by_side[0] / table.stride
        return Steps(
            kinds,
            means * math.exp(-fade),
            GapCosts.of(gaps, float),
            shift * math.exp(by_nucleotide),
            shift * math.exp(-by_nucleotide),
            table.stride,
            np.exp(-by_nucleotide * np.arange(len(kinds))),
            np.exp(-by_side[1] * np.arange(len(self._table))),
        )

    def plant(self, paths: Paths, random: np.random.Generator) -> None:
        """Writes an alignment over each subject, and over each query's letters if those are random."""
        count = len(paths.subjects)
        along = np.searchsorted(self._ends, random.random(count) * self._ends[-1], side="right")
        masses = np.cumsum(self._table[:, along].T if self._fades_query else self._table[along], axis=1)
        across = (masses <= random.random((count, 1)) * masses[:, -1:]).sum(axis=1)
        paths.columns[:, 0], paths.rows[:, 0] = (across, along) if self._fades_query else (along, across)
        _plant(self._steps, self._letters, self._table, random.integers(2**63, size=1, dtype=np.uint64), paths)
