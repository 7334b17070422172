"""Queries: what each position scores against each letter of a subject, and what gaps cost."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from gumbelkit.arrays import Codes, Floats
from gumbelkit.engine.local.background import Background


def code_type(letters: int) -> DTypeLike:
    """It leaves room for one more code, which pads a subject."""
    return np.uint8 if letters < 255 else np.uint16


class GapCosts(NamedTuple):
    """As kernels take them: a tuple with a number for each piece, so that loops over pieces unroll."""

    delete_first: tuple[Any, ...]
    delete_extend: tuple[Any, ...]
    insert_first: tuple[Any, ...]
    insert_extend: tuple[Any, ...]

    @classmethod
    def of(cls, costs: Floats, kind: DTypeLike) -> "GapCosts":
        """From an array in the layout of `ScoreTable.gap_costs`."""
        return cls(*map(tuple, costs.astype(kind).reshape(4, -1)))


@dataclass(frozen=True, eq=False)
class ScoreTable:
    """All that the queries of a search share. A deletion is a position of the query against a gap."""

    scores: Floats
    """(row, subject letter). Each position of a query names a row: for a sequence, that of its letter."""
    gap_costs: Floats
    """(deletion or insertion, the first letter or each further one, piece). A missing piece costs infinitely much."""
    frameshift: float | None
    """Its cost, if the positions are the codons that start at each nucleotide."""
    unit: float
    """Scores are held as whole numbers of this."""
    is_column: bool
    """Whether the query is the scheme's column sequence."""
    end_costs: Floats | None = None
    """As `gap_costs`, for the letters that are skipped at either end. None in local mode."""

    @property
    def stride(self) -> int:
        return 1 if self.frameshift is None else 3

    @property
    def code_type(self) -> DTypeLike:
        return code_type(len(self.scores))

    def transposed(self) -> "ScoreTable":
        ends = None if self.end_costs is None else self.end_costs[::-1]
        turned = replace(self, scores=self.scores.T, gap_costs=self.gap_costs[::-1], end_costs=ends)
        return replace(turned, is_column=not self.is_column)

    def scaled(self, factor: float) -> "ScoreTable":
        frameshift = self.frameshift and self.frameshift * factor
        costs = {"gap_costs": self.gap_costs * factor, "frameshift": frameshift}
        ends = None if self.end_costs is None else self.end_costs * factor
        return replace(self, scores=self.scores * factor, end_costs=ends, **costs)  # type: ignore[arg-type]

    def skipping_costs(self, most: int) -> Floats:
        """(query or subject, number of letters up to `most`): what it costs to skip them at an end."""
        assert self.end_costs is not None
        first, further = self.end_costs[:, 0, :, None], self.end_costs[:, 1, :, None]
        costs = (first + np.where(further < np.inf, further, 0) * np.arange(-1, most)).min(axis=1)
        costs[:, 0] = 0
        return np.asarray(costs)

    @property
    def gentlest_skips(self) -> Floats:
        """The least that one more letter skipped costs, of the query and of the subject."""
        assert self.end_costs is not None
        return np.asarray(self.end_costs[:, 1].min(axis=1))

    @property
    def needs_whole_query(self) -> bool:
        """Whether every position of the query must be paired, so that a shorter subject has no alignment."""
        return self.end_costs is not None and bool(self.gentlest_skips[0] == np.inf)


class Query(NamedTuple):
    table: ScoreTable
    strands: tuple[Codes, ...]
    """The row of each position, on each strand that is searched."""


class RandomQuery(NamedTuple):
    """A query on one strand whose letters are drawn afresh for each sample."""

    table: ScoreTable
    letters: Background
    codons: Codes
    """If the letters are nucleotides that are translated, the row of each codon. Otherwise empty."""

    @property
    def positions(self) -> int:
        return max(self.letters.length - self.table.stride + 1, 0)

    def rows(self, letters: Codes) -> Codes:
        """Both are (sample, position)."""
        if not len(self.codons):
            return letters
        return np.asarray(self.codons[16 * letters[:, :-2] + 4 * letters[:, 1:-1] + letters[:, 2:]])
