"""Scores of one query against shuffles of a subject, one shuffle to a lane."""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Integers
from gumbelkit.compute.kernels.draws import next_bits, stream
from gumbelkit.compute.kernels.jit import inline, kernel
from gumbelkit.engine.local.packed import Packed
from gumbelkit.engine.local.smith_waterman import Scoring, Scratch, align_queries, pad

_HALF, _LOW = np.uint64(32), np.uint64(0xFFFFFFFF)


class Shuffling(NamedTuple):
    """The letters at `places` change places within runs of `window` of them. The runs start at a random offset."""

    subject: Codes
    places: Integers
    window: int
    key: np.uint64


@inline
def _shuffle_into(columns: Codes, lane: int, shuffling: Shuffling, number: int) -> None:
    """Fisher and Yates's shuffle, inside out, with two draws from each random word."""
    subject, places, window = shuffling.subject, shuffling.places, shuffling.window
    state, bits = next_bits(stream(shuffling.key, number))
    first, end = 0, 1 + int(((bits >> _HALF) * np.uint64(window)) >> _HALF) if window < len(places) else window
    while first < len(places):
        for at in range(first, min(end, len(places))):
            state, bits = next_bits(state) if at % 2 == 0 else (state, bits >> _HALF)
            drawn = np.uint64(first) + (((bits & _LOW) * np.uint64(at - first + 1)) >> _HALF)
            here, there = np.uint64(places[np.uint64(at)]), np.uint64(places[drawn])
            columns[here, lane] = columns[there, lane]
            columns[there, lane] = subject[here]
        first, end = end, end + window


@kernel
def score_shuffles(
    scoring: Scoring, queries: Packed, shuffling: Shuffling, start: int, scratch: Scratch, out: Integers
) -> None:
    """`out` is (query, shuffle). A shuffle's letters depend on the key and its number alone."""
    columns, subject = scratch.columns, shuffling.subject
    pad(columns, len(subject), scoring.padding)
    for j in range(len(subject)):
        for lane in range(columns.shape[1]):
            columns[j, lane] = subject[j]
    for first in range(0, out.shape[1], columns.shape[1]):
        for lane in range(columns.shape[1]):
            _shuffle_into(columns, lane, shuffling, start + first + lane)
        align_queries(scoring, queries, len(subject), scratch, out, first)
