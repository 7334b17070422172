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

    @property
    def stride(self) -> int:
        return 1 if self.frameshift is None else 3

    @property
    def code_type(self) -> DTypeLike:
        return code_type(len(self.scores))

    def transposed(self) -> "ScoreTable":
        return replace(self, scores=self.scores.T, gap_costs=self.gap_costs[::-1], is_column=not self.is_column)

    def scaled(self, factor: float) -> "ScoreTable":
        frameshift = self.frameshift and self.frameshift * factor
        return replace(self, scores=self.scores * factor, gap_costs=self.gap_costs * factor, frameshift=frameshift)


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
