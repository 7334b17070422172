"""Local alignment of random pairs of fixed lengths, one pair to a lane."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.draws import AliasTables, alias_tables, draw, next_bits, stream
from gumbelkit.compute.kernels.jit import inline, kernel
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.scorer import Scorer
from gumbelkit.engine.local.smith_waterman import (
    ANCHOR,
    ANCHOR_IS_HIGH,
    COUNT,
    WATCH_FIELDS,
    Scoring,
    Scratch,
    Watch,
    align_lanes,
    pad,
)
from gumbelkit.errors import InputError


class _Source(NamedTuple):
    aliases: AliasTables
    """The frequencies of the column sequence's letters, and of the row sequence's."""
    codons: Codes
    """The meaning of each codon read backwards. Empty unless the scheme is translated."""


class Planting(NamedTuple):
    """Letters to write over a pair, backwards from an anchor cell."""

    letters: Integers
    """(pair, column or row sequence, position), counted from 1. A 0 leaves the random letter."""
    anchors: Integers
    """(pair, column or row), counted from 1."""
    ids: Integers
    """The number of each pair, which fixes its random letters."""

    def select(self, which: Integers) -> "Planting":
        return Planting(
            self.letters[which].astype(np.int16), self.anchors[which].astype(int), self.ids[which].astype(int)
        )


class Alignments(NamedTuple):
    best: Floats
    high_cells: Integers
    """How many cells reach the threshold."""
    anchor_is_high: Integers


@inline
def _fill_lane(
    source: _Source, sequence: Codes, which: int, lane: int, key: np.uint64, planting: Planting, pair: int
) -> None:
    state = stream(key, 2 * planting.ids[pair] + which)
    for position in range(len(sequence)):
        state, bits = next_bits(state)
        sequence[position, lane] = draw(source.aliases, which, bits)
    letters, anchor = planting.letters[pair, which], planting.anchors[pair, which]
    for back in range(min(len(letters), anchor)):
        if letters[back]:
            sequence[anchor - 1 - back, lane] = letters[back] - 1
    if len(source.codons) and which == 0:
        for at in range(len(sequence) - 2):
            sequence[at, lane] = source.codons[
                16 * sequence[at, lane] + 4 * sequence[at + 1, lane] + sequence[at + 2, lane]
            ]


@kernel
def _align_pairs(
    scoring: Scoring,
    source: _Source,
    key: np.uint64,
    planting: Planting,
    columns: Codes,
    scratch: Scratch,
    watch: Watch,
    best: Integers,
) -> None:
    """The column sequence runs down the sweep as its query, and the row sequence is its subject."""
    lanes, rows = columns.shape[1], scratch.columns[: watch.length]
    query = columns[: max(len(columns) - 2, 0)] if len(source.codons) else columns
    pad(scoring, scratch.columns, len(rows))
    for first in range(0, len(best), lanes):
        for lane in range(min(lanes, len(best) - first)):
            _fill_lane(source, columns, 0, lane, key, planting, first + lane)
            _fill_lane(source, rows, 1, lane, key, planting, first + lane)
        part = Watch(watch.thresholds, watch.length, watch.places, watch.notes[first : first + lanes])
        align_lanes(scoring, scoring.frameshift, query, len(rows), scratch, best[first : first + lanes], part)


class RandomPairs:
    """Pair number i of a key always has the same letters. Setting `cancel[0]` makes `align` give up.

    Pairs stand back to front, so a cell where an alignment ends is one where it starts in the pair itself.
    """

    def __init__(self, scheme: Scheme, rows: int, columns: int) -> None:
        if rows * columns > limits.PAIR_CELLS or max(rows, columns) > limits.SAMPLE_LENGTH:
            raise InputError(
                f"Lengths {rows} × {columns} are too long to align by simulation: the limits are "
                f"{limits.SAMPLE_LENGTH:,} letters and {limits.PAIR_CELLS:,} cells. Use shorter lengths; "
                "for long sequences the formula is accurate."
            )
        letters, dna, size = Letters(scheme), scheme.translation, len(scheme.alphabet)
        self._scorer, self._code_type = Scorer(letters, query_is_column=True), letters.unmasked.dtype
        frequencies = np.pad(dna.frequencies, (0, size - 4)) if dna else scheme.column_frequencies
        codons = dna.letters(scheme.alphabet).reshape(4, 4, 4).T.ravel() if dna else np.zeros(0)
        aliases = alias_tables(np.array([frequencies, scheme.row_frequencies]), np.arange(size))
        self._source = _Source(aliases, codons.astype(self._code_type))
        self._unit, self._step, self._stride = letters.unit, scheme.grid or letters.unit, scheme.stride
        self.rows, self.columns, self.cancel = rows, columns, self._scorer.cancel

    def best_scores(self, key: np.uint64, start: int, count: int) -> Floats:
        nowhere = np.zeros((count, 2), int)
        return self.align(key, math.inf, Planting(nowhere[:, :, None], nowhere, start + np.arange(count))).best

    def align(self, key: np.uint64, threshold: float, planting: Planting) -> Alignments:
        pending, least = np.arange(len(planting.ids)), (threshold - self._step / 2) / self._unit
        best, counts = np.zeros(len(pending), np.int64), np.zeros((len(pending), 2), np.int64)
        for scoring in self._scorer.widths:
            if len(pending) and (least < scoring.ceiling or threshold == math.inf):
                whole = math.ceil(min(least, scoring.ceiling))
                best[pending], counts[pending] = self._in_width(scoring, key, whole, planting.select(pending))
                pending = pending[best[pending] >= scoring.ceiling]
        return Alignments(np.rint(best * (self._unit / self._step)) * self._step, *counts.T)

    def _in_width(self, scoring: Scoring, key: np.uint64, least: int, planting: Planting) -> tuple[Integers, Integers]:
        scratch = self._scorer.scratch(scoring, self.columns, self.rows)
        columns = memory.aligned(self.columns, scratch.columns.shape[1], dtype=self._code_type)
        best, notes = np.zeros(len(planting.ids), np.int64), np.zeros((len(planting.ids), WATCH_FIELDS), np.int64)
        places = (self.rows, 1)
        notes[:, ANCHOR] = (planting.anchors - np.array([self._stride, 1])) @ places
        watch = Watch(np.full_like(scratch.best, least + scoring.zero), self.rows, places, notes)
        _align_pairs(scoring, self._source, key, planting, columns, scratch, watch, best)
        self._scorer.heed_cancel()
        return best, notes[:, [COUNT, ANCHOR_IS_HIGH]]
