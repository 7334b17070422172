"""Scans a long subject in overlapping pieces that fill the lanes, with the exact result."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gumbelkit.alignment.letters import Letters
from gumbelkit.alignment.packed import Packed, packed
from gumbelkit.alignment.scorer import Scorer
from gumbelkit.alignment.smith_waterman import COLUMNS
from gumbelkit.arrays import Codes, Integers

LEAST_STEP, MOST_OVERLAP = 256, 512
_STEPS_AN_OVERLAP, _LETTERS_AT_ONCE = 4, 2**20


class Pieces(NamedTuple):
    """Every cell of the whole table has its true score in one of them."""

    starts: Integers
    ends: Integers
    scores: Integers


def longest_span(letters: Letters, query: Codes) -> float:
    """The most subject letters in an alignment whose score is above 0."""
    scheme = letters.scheme
    pairs, by_query = (
        len(query) / (2 if scheme.translation else 1) + 1,
        letters.scores.T if scheme.query_is_column else letters.scores,
    )
    gain = float(by_query.max(axis=1)[query].max(initial=0)) * pairs
    gentlest = float(letters.gap_costs[0 if scheme.query_is_column else 1, 1].min())
    return pairs + gain / gentlest if gentlest else math.inf


def scan_pieces(scorer: Scorer, letters: Letters, query: Codes, subject: Codes) -> Pieces:
    """If the overlap is shorter than an alignment could be, each join is checked, and pieces merge where it fails."""
    span = longest_span(letters, query)
    overlap = COLUMNS * math.ceil(min(span, MOST_OVERLAP) / COLUMNS)
    step = max(LEAST_STEP, _STEPS_AN_OVERLAP * overlap)
    starts = np.arange(0, max(len(subject) - overlap, 1), step)
    ends, queries = np.minimum(starts + step + overlap, len(subject)), packed([query])
    scores = np.zeros(len(starts), np.int64)
    if len(starts) > 1:
        windows = sliding_window_view(subject, step + overlap)[::step][: len(starts) - 1]
        if span <= overlap:
            at_once = max(_LETTERS_AT_ONCE // step, 1)
            for first in range(0, len(windows), at_once):
                part = windows[first : first + at_once]
                scores[first : first + len(part)] = scorer.scores(queries, _packed_rows(part), np.arange(len(part)))[0]
        else:
            scores[:-1], settled = _scan_and_check(scorer, queries, windows, overlap)
            firsts, lasts = np.append(True, settled), np.append(settled, True)
            starts, ends, scores = starts[firsts], ends[lasts], np.where(lasts, scores, -1)[firsts]
    scores[-1] = -1
    for place in np.flatnonzero(scores < 0):
        scores[place] = scorer.scores(queries, packed([subject[starts[place] : ends[place]]]), np.zeros(1, int))[0, 0]
    return Pieces(starts, ends, scores)


def _packed_rows(rows: Codes) -> Packed:
    return Packed(rows.flatten(), np.arange(len(rows) + 1) * rows.shape[1])


def _scan_and_check(scorer: Scorer, queries: Packed, windows: Codes, overlap: int) -> tuple[Integers, Integers]:
    """Each piece's score, or −1 if it saturated; and whether its overlap alone leads to the same last column.

    If so, the next piece, which starts with that overlap, is exact from there on, as long as this one is.
    """
    scores, settled = np.zeros(len(windows), np.int64), np.zeros(len(windows), bool)
    for first in range(0, len(windows), scorer.lanes):
        part = slice(first, first + scorer.lanes)
        scores[part], whole = scorer.last_columns(queries, _packed_rows(windows[part]))
        _, alone = scorer.last_columns(queries, _packed_rows(windows[part, -overlap:]))
        settled[part] = (whole == alone).all(axis=0) & (scores[part] >= 0)
    return scores, settled
