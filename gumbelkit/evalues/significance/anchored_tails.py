"""The expected numbers of alignments outside local mode: the first moment, corrected by simulation.

At a few fixed lengths, a usual query is simulated against the scheme's letters. That shows which first moment goes with
each *level* of ln E. Between those lengths it is interpolated, so a pair's value does not depend on the other pairs.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, Integers, distinct_rows
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import Packed, packed
from gumbelkit.engine.local.scorer import Scorer
from gumbelkit.evalues.significance.anchored_moment import AnchoredMoment
from gumbelkit.evalues.significance.evidence import EvidenceTable, table_from
from gumbelkit.evalues.significance.usual_tails import UsualTail, UsualTails

_LEVELS = np.arange(2, -40.1, -0.5)
# Most pairs that are judged lie near this level.
_USUAL_LEVEL = -5.0
# The subject's length over the query's, at the nodes. Near 1 the tail changes fastest.
_RATIOS = 2.0 ** np.array([*range(-20, 0), -0.45, -0.15, 0, 0.15, 0.45, *range(1, 21)])
ERROR, ERROR_A_NAT, ERROR_BY_BIAS = 0.3, 0.04, 0.15
"""The parts of the standard error of ln E, beside that of sampling: one for any pair, a share of ln E, and a share of
the nats by which the subject's letters move it. `benchmarks/modes.py` checks them against the simulator."""
# In glocal mode, E grows in step with the subject from about so many times the query's length.
_ADDITIVE_FROM, _LEAST_ADDITIVE = 4, 64


class _Node(NamedTuple):
    table: Floats
    """For each level: the moment, the error of sampling, the nats past the samples, and the rate."""
    samples: int


class AnchoredTails:
    """Values are for one strand."""

    def __init__(self, letters: Letters, scorer: Scorer, seed: int) -> None:
        self.moment, self._scheme = AnchoredMoment(letters, scorer, seed), letters.scheme
        self._known: dict[tuple[int, int], _Node] = {}
        self._usual = UsualTails(self.moment)

    def _node(self, positions: int, length: int) -> _Node:
        if (positions, length) not in self._known:
            self._known[positions, length] = self._measured(positions, length, self._usual.tail(positions, length))
        return self._known[positions, length]

    def _measured(self, positions: int, length: int, tail: UsualTail) -> _Node:
        levels, (logs, rates) = tail.levels, self.moment.of_usual_query(positions, length, tail.scores)
        excess, error, rates = (np.interp(-_LEVELS, -levels, each) for each in (logs - levels, tail.errors, rates))
        beyond, depth = (levels[-1] - _LEVELS).clip(0) * (not tail.is_whole), max(-levels[-1], 1.0)
        # Past the samples, a falling excess goes on falling for about as many nats again.
        slope = min(excess[-1] - np.interp(0.0, -_LEVELS, excess), 0) / depth
        excess += slope * depth * -np.expm1(-beyond / depth)
        return _Node(
            np.array([np.minimum.accumulate(_LEVELS + excess) + 1e-6 * _LEVELS, error, beyond, rates]), tail.samples
        )

    def _tables(self, positions: Integers, lengths: Integers) -> tuple[Floats, Integers]:
        """Each pair's `_Node.table` and samples, from the four nodes around it. One with no weight is not simulated."""
        low, ratios = 2 ** np.floor(np.log2(positions)), lengths / positions
        place = np.searchsorted(_RATIOS, ratios, side="right") - 1
        ratio, step = _RATIOS[place], _RATIOS[place + 1] / _RATIOS[place]
        along, across = positions / low - 1, (ratios / ratio - 1) / (step - 1)
        tables, variances = np.zeros((len(low), 4, len(_LEVELS))), np.zeros((len(low), len(_LEVELS)))
        samples = np.zeros(len(low), int)
        for (size, first), (times, second) in product(((1, 1 - along), (2, along)), ((1, 1 - across), (step, across))):
            weights = first * second
            due = np.flatnonzero(weights > 1e-9)
            sizes = np.array([size * low, np.maximum(np.rint(size * low * times * ratio), 1)], int)[:, due]
            firsts, which = distinct_rows(*sizes)
            nodes = [self._node(rows, columns) for rows, columns in sizes.T[firsts].tolist()]
            if nodes:
                parts = weights[due, None, None] * np.array([node.table for node in nodes])[which]
                tables[due] += parts
                variances[due] += parts[:, 1] ** 2
                samples[due] += np.array([node.samples for node in nodes])[which]
        tables[:, 1] = np.sqrt(variances)
        return tables, samples

    def _shortened(self, positions: Integers, lengths: Integers) -> tuple[Integers, Floats]:
        """The subjects' lengths to calculate with, and ln of the factors that take E from those to the true ones."""
        if self._scheme.mode != "glocal":
            return lengths, np.zeros(len(lengths))
        short = np.minimum(
            lengths, positions * 2 ** np.ceil(np.log2(np.maximum(_ADDITIVE_FROM, _LEAST_ADDITIVE / positions)))
        )
        return short.astype(int), np.log(np.maximum(lengths - positions + 1, 1) / np.maximum(short - positions + 1, 1))

    def expected(self, queries: Packed, jobs: Integers, shares: Floats, scores: Floats) -> list[EvidenceTable]:
        """For two kinds of subject, of which the first has the scheme's letters. See `AnchoredMoment.at`."""
        positions = queries.lengths(jobs[:, 0])
        lengths, log_factors = self._shortened(positions, jobs[:, 1])
        tables, samples = self._tables(positions, lengths)
        rates = tables[:, 3, np.searchsorted(-_LEVELS, -_USUAL_LEVEL)]
        moments = self.moment.at(queries, np.column_stack([jobs[:, 0], lengths]), shares, scores, rates)
        found = []
        for logs in moments.T:
            above = (tables[:, 0] > logs[:, None]).sum(axis=1).clip(1, len(_LEVELS) - 1)
            (high, error, beyond, _), (low, *_) = (tables[np.arange(len(logs)), :, above - back].T for back in (1, 0))
            inside = logs.clip(low, high)
            levels = _LEVELS[above] + (inside - low) / (high - low) * (_LEVELS[0] - _LEVELS[1]) + logs - inside
            beyond = beyond + (inside - logs).clip(0)
            parts = (
                error,
                np.full(len(logs), ERROR),
                ERROR_A_NAT * (levels.clip(max=0) - beyond),
                ERROR_BY_BIAS * (logs - moments[:, 0]),
            )
            found.append(table_from(levels + log_factors, np.linalg.norm(parts, axis=0), "first moment", beyond > 2))
            found[-1]["samples"] = samples
        return found

    def of_random_queries(self, scores: Floats, positions: Integers, lengths: Integers) -> EvidenceTable:
        sizes, which = np.unique(positions, return_inverse=True)
        code = np.array([self.moment.sums.random_letter], np.uint16)
        queries, shares = packed([code.repeat(size) for size in sizes]), np.tile(self.moment.usual, (len(scores), 2, 1))
        return self.expected(queries, np.column_stack([which, lengths]), shares, scores)[0]

    def scores_at(self, queries: Packed, jobs: Integers, level: float) -> Floats:
        """At which the scheme's letters expect this ln E."""
        positions = queries.lengths(jobs[:, 0])
        lengths, log_factors = self._shortened(positions, jobs[:, 1])
        levels = level - log_factors
        inside = levels.clip(_LEVELS[-1], _LEVELS[0])
        tables = self._tables(positions, lengths)[0]
        logs, rates = (
            np.array([np.interp(-each, -_LEVELS, table) for each, table in zip(inside, tables[:, row], strict=True)])
            for row in (0, 3)
        )
        return self.moment.scores_at(queries, np.column_stack([jobs[:, 0], lengths]), logs + levels - inside, rates)
