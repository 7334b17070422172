"""Scans a long sequence in overlapping pieces, with the exact result."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gumbelkit.arrays import Codes, Integers
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import Packed, packed, packed_rows, slices
from gumbelkit.engine.local.scorer import Scorer
from gumbelkit.engine.local.smith_waterman import COLUMNS

LEAST_STEP, MOST_OVERLAP = 256, 512
_STEPS_AN_OVERLAP, _LETTERS_AT_ONCE = 4, 2**20
# Stretches are searched again in small pieces if an alignment spans no more than this.
_SMALL_SPAN = 96


class Stretches(NamedTuple):
    starts: Integers
    ends: Integers


class Pieces(NamedTuple):
    """Every cell of the whole table has its true score in one of them."""

    starts: Integers
    ends: Integers
    scores: Integers

    def reaching(self, score: int) -> Stretches:
        """The pieces that reach the score, joined where they overlap."""
        starts, ends = self.starts[self.scores >= score], self.ends[self.scores >= score]
        if not len(starts):
            return Stretches(starts, ends)
        apart = starts[1:] >= ends[:-1]
        return Stretches(starts[np.append(True, apart)], ends[np.append(apart, True)])


def longest_span(letters: Letters, sequence: Codes, is_row: bool, least: float = 0.0) -> float:
    """The most letters of its partner that an alignment to `sequence` can span, if it scores at least `least`."""
    best_scores = letters.scores.max(axis=1 if is_row else 0).clip(0)
    spare = max(float(best_scores[sequence].sum()) - least, 0)
    gentlest = float(letters.row_table.gap_costs[1 if is_row else 0, 1].min())
    against_gaps = spare / gentlest if gentlest else math.inf
    if letters.scheme.translation:
        # A frameshift may add a nucleotide to each codon.
        return 4 * len(sequence) + 3 * against_gaps + 1
    return len(sequence) + against_gaps + 1


def scan_pieces(scorer: Scorer, letters: Letters, query: Codes, subject: Codes) -> Pieces:
    """Pieces of the subject fill the lanes.

    If their overlap is shorter than an alignment could be, each join is checked, and pieces merge where it fails.
    """
    span = longest_span(letters, query, not letters.scheme.query_is_column)
    overlap = COLUMNS * math.ceil(min(span, MOST_OVERLAP) / COLUMNS)
    step = max(LEAST_STEP, _STEPS_AN_OVERLAP * overlap)
    starts = np.arange(0, max(len(subject) - overlap, 1), step)
    ends, queries = np.minimum(starts + step + overlap, len(subject)), packed([query])
    scores = np.zeros(len(starts), np.int64)
    if len(starts) > 1 and span <= overlap:
        scores[:-1] = _scan_windows(scorer, queries, subject, starts[:-1], step + overlap)
    elif len(starts) > 1:
        windows = sliding_window_view(subject, step + overlap)[::step][: len(starts) - 1]
        scores[:-1], settled = _scan_and_check(scorer, queries, windows, overlap)
        firsts, lasts = np.append(True, settled), np.append(settled, True)
        starts, ends, scores = starts[firsts], ends[lasts], np.where(lasts, scores, -1)[firsts]
    scores[-1] = -1
    for place in np.flatnonzero(scores < 0):
        scores[place] = scorer.scores(queries, packed([subject[starts[place] : ends[place]]]), np.zeros(1, int))[0, 0]
    return Pieces(starts, ends, scores)


def narrowed(
    scorer: Scorer, letters: Letters, query: Codes, subject: Codes, stretches: Stretches, score: int
) -> Stretches:
    """Smaller stretches that still hold every alignment which reaches the score. That saves tracing a short query."""
    span = longest_span(letters, query, not letters.scheme.query_is_column, (score - 1) * letters.unit)
    if span > _SMALL_SPAN or len(subject) < LEAST_STEP or not len(stretches.starts):
        return stretches
    step = math.ceil(span / 4)
    length = math.ceil(span) + step
    counts = (stretches.ends - stretches.starts - length).clip(0) // step + 2
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    starts = np.unique(np.minimum(stretches.starts.repeat(counts) + step * within, len(subject) - length))
    scores = _scan_windows(scorer, packed([query]), subject, starts, length)
    return Pieces(starts, starts + length, scores).reaching(score)


def scan_codons(scorer: Scorer, letters: Letters, codons: Codes, proteins: Sequence[Codes]) -> list[Pieces]:
    """The pieces are of the translated DNA, and the proteins fill the lanes."""
    span = max(longest_span(letters, protein, is_row=True) for protein in proteins)
    overlap = math.ceil(min(span, len(codons)))
    step = max(LEAST_STEP, _STEPS_AN_OVERLAP * overlap)
    starts = np.arange(0, max(len(codons) - overlap, 1), step)
    ends, at_once = np.minimum(starts + step + overlap, len(codons)), max(_LETTERS_AT_ONCE // step, 1)
    subjects, scores = packed(proteins), []
    for first in range(0, len(starts), at_once):
        pieces = slices(codons, starts[first : first + at_once], ends[first : first + at_once])
        scores.append(scorer.scores(pieces, subjects, np.arange(len(proteins))))
    return [Pieces(starts, ends, own) for own in np.concatenate(scores).T]


def _scan_windows(scorer: Scorer, queries: Packed, subject: Codes, starts: Integers, length: int) -> Integers:
    windows, at_once, scores = sliding_window_view(subject, length), _LETTERS_AT_ONCE // length, []
    for first in range(0, len(starts), at_once):
        part = windows[starts[first : first + at_once]]
        scores.append(scorer.scores(queries, packed_rows(part), np.arange(len(part)))[0])
    return np.concatenate(scores)


def _scan_and_check(scorer: Scorer, queries: Packed, windows: Codes, overlap: int) -> tuple[Integers, Integers]:
    """Each piece's score, or −1 if it saturated; and whether its overlap alone leads to the same last column.

    If so, the next piece, which starts with that overlap, is exact from there on, as long as this one is.
    """
    scores, settled = np.zeros(len(windows), np.int64), np.zeros(len(windows), bool)
    for first in range(0, len(windows), scorer.lanes):
        part = slice(first, first + scorer.lanes)
        scores[part], whole = scorer.last_columns(queries, packed_rows(windows[part]))
        _, alone = scorer.last_columns(queries, packed_rows(windows[part, -overlap:]))
        settled[part] = (whole == alone).all(axis=0) & (scores[part] >= 0)
    return scores, settled
