"""A query against random subjects. The query may be random too."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Codes, Floats
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.engine.anchored.scorer import scorer_for
from gumbelkit.engine.local.background import Background
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import packed
from gumbelkit.engine.local.query import Query, RandomQuery
from gumbelkit.engine.local.scorer import Scorer
from gumbelkit.errors import InputError


def check_lengths(rows: int, columns: int) -> None:
    if rows * columns > limits.PAIR_CELLS or max(rows, columns) > limits.SAMPLE_LENGTH:
        raise InputError(
            f"Lengths {rows} × {columns} are too long to align by simulation: the limits are "
            f"{limits.SAMPLE_LENGTH:,} letters and {limits.PAIR_CELLS:,} cells. Use shorter lengths; "
            "for long sequences the formula is accurate."
        )


class RandomPairs:
    """Pair number i of a key always has the same letters. Setting `scorer.cancel[0]` makes every call give up."""

    def __init__(self, query: Query | RandomQuery, subject: Background, scorer: Scorer, step: float = 0.0) -> None:
        """Scores are multiples of `step`, if that is coarser than the table's unit."""
        self.query, self.subject, self.scorer, self.step = query, subject, scorer, step or scorer.unit
        self.positions = len(query.strands[0]) if isinstance(query, Query) else query.positions
        self.strands = len(query.strands) if isinstance(query, Query) else 1
        self.cells = self.strands * self.positions * subject.length
        self.is_local = query.table.end_costs is None

    @classmethod
    def of_scheme(cls, letters: Letters, rows: int, columns: int, scorer: Scorer | None = None) -> "RandomPairs":
        """Two sequences of the scheme's own letters."""
        query, subject = letters.oriented(rows, columns)
        scorer = scorer or scorer_for(letters.table)
        return cls(letters.random_query(query), letters.background(subject), scorer, letters.scheme.grid)

    def draw(self, key: np.uint64, start: int, count: int) -> tuple[Codes, Codes]:
        """The letters of the queries and of the subjects, as (pair, position). A given query has none."""
        subjects = self.subject.draw(key, start, count)
        if isinstance(self.query, Query):
            return np.zeros((count, 0), subjects.dtype), subjects
        return self.query.letters.draw(stream_key(int(key), 0), start, count), subjects

    def rows(self, queries: Codes) -> list[Codes]:
        """For each strand, the rows of the score table as (pair, position). A given query stands once."""
        if isinstance(self.query, Query):
            return [strand[None] for strand in self.query.strands]
        return [self.query.rows(queries)]

    def scores(self, queries: Codes, subjects: Codes) -> Floats:
        whole = np.max([self.scorer.each(rows, subjects) for rows in self.rows(queries)], axis=0)
        return np.asarray(np.rint(whole * (self.scorer.unit / self.step)) * self.step)

    def best_scores(self, key: np.uint64, start: int, count: int) -> Floats:
        return self.scores(*self.draw(key, start, count))

    @cached_property
    def best_of_rows(self) -> Floats:
        """The most that a position can score, for each row of the table."""
        query, possible = self.query, np.flatnonzero(self.subject.shares.any(axis=0))
        best = query.table.scores[:, possible].max(axis=1)
        if isinstance(query, Query):
            return np.asarray(best)
        return np.full(len(best), best[query.codons if len(query.codons) else query.letters.shares[0].nonzero()].max())

    @cached_property
    def greatest_score(self) -> float:
        """That of a subject which is the best letter for every position at once."""
        table = replace(self.query.table, scores=np.tile(self.best_of_rows[:, None], len(self.best_of_rows)))
        blank = np.zeros(max(self.positions, self.subject.length), table.code_type)
        strands = self.query.strands if isinstance(self.query, Query) else [blank[: self.positions]]
        subject = packed([blank[: self.subject.length]])
        return float(scorer_for(table).scores(packed(strands), subject, np.zeros(1, int)).max() * table.unit)
