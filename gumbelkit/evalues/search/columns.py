"""Spells out traced alignments, and counts what their columns hold."""

from itertools import pairwise
from typing import Any

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Integers
from gumbelkit.engine.local.traceback import DELETION, INSERTION, PAIR, REREAD, SKIP
from gumbelkit.evalues.search.aligner import Aligner, Traced

# These follow the letters in the table of symbols.
_MARKS = "-/\\"
_GAP, _REREAD, _SKIP = range(-len(_MARKS), 0)


class _Columns:
    """The columns of all the alignments, end to end."""

    def __init__(self, starts: Integers) -> None:
        self.starts, self.lengths = starts, np.diff(starts)
        self.owner = np.repeat(np.arange(len(self.lengths)), self.lengths)

    def count(self, marked: Booleans) -> Integers:
        return np.bincount(self.owner[marked], minlength=len(self.lengths))

    def letters(self, codes: Codes, firsts: Integers, advances: Integers, present: Booleans) -> Integers:
        """Each alignment reads `codes` from its own first place, and moves on as `advances` says."""
        before = np.concatenate([[0], np.cumsum(advances)])
        places = before[:-1] + (firsts - before[self.starts[:-1]])[self.owner]
        found = np.zeros(len(places), int)
        found[present] = codes[places[present]]
        return found

    def order(self, turned: Booleans) -> Integers:
        places = np.arange(len(self.owner))
        return np.where(turned[self.owner], (self.starts[:-1] + self.starts[1:] - 1)[self.owner] - places, places)

    def texts(self, symbols: list[str], codes: Integers) -> list[str]:
        width = len(symbols[0])
        whole = np.array(symbols)[codes].tobytes().decode("utf-32-le" if np.little_endian else "utf-32-be")
        return [whole[start:end] for start, end in pairwise((self.starts * width).tolist())]


def described(traced: Traced, aligner: Aligner) -> dict[str, list[Any]]:
    """The fields of `Hit` that come from the alignments.

    DNA against DNA on the minus strand is turned round, so that the query reads forwards as it does in BLAST.
    """
    (pairs, found), letters, stride = traced, aligner.letters, aligner.scheme.stride
    queries, strands, subjects = pairs.sequences
    steps, columns = found.steps.letters, _Columns(found.steps.starts)
    query_start, subject_start = aligner.letters.oriented(found.row_starts, found.column_starts)
    query_end, subject_end = aligner.letters.oriented(found.row_ends, found.column_ends)
    paired = steps == PAIR
    in_query, in_subject = (paired | (steps == gap) for gap in aligner.letters.oriented(DELETION, INSERTION))
    advances = stride * in_query + (steps == SKIP) - (steps == REREAD)
    first = strands.starts[pairs.query * aligner.strands + pairs.strand] + query_start
    query = columns.letters(strands.letters, first, advances, in_query)
    subject = columns.letters(
        subjects.letters, subjects.starts[pairs.subject] + subject_start, 1 * in_subject, in_subject
    )
    subject = letters.unmasked[subject].astype(int)
    positive = paired & (letters.scores[letters.oriented(query, subject)] > 0)
    query %= len(letters.unmasked)
    equal = paired & (query == subject)

    length, minus = queries.lengths(pairs.query), pairs.strand == 1
    places = np.array([query_start + 1, query_end, subject_start + 1, subject_end])
    places[:2, minus] = (length + 1 - places[:2])[:, minus]
    turned = minus & (stride == 1)
    if turned.any():
        places[:, turned] = places[[1, 0, 3, 2]][:, turned]
        query, subject = (np.where(turned[columns.owner], letters.complements[each], each) for each in (query, subject))
    places[:, columns.lengths == 0] = 0

    width, order = max(map(len, letters.symbols)), columns.order(turned)
    symbols = [symbol.ljust(width) for symbol in letters.symbols] + [mark * width for mark in _MARKS]
    query = np.select([in_query, steps == REREAD, steps == SKIP], [query, _REREAD, _SKIP], _GAP)
    numbers = dict(zip(("qstart", "qend", "sstart", "send"), places, strict=True)) | {
        "score": found.scores,
        "strand": np.where(minus, "minus", "plus"),
        "pident": 100 * columns.count(equal) / np.maximum(columns.lengths, 1),
        "length": columns.lengths,
        "mismatch": columns.count(paired & ~equal),
        "gapopen": columns.count(
            ~paired & ((steps != np.roll(steps, 1)) | (columns.owner != np.roll(columns.owner, 1)))
        ),
    }
    return {name: values.tolist() for name, values in numbers.items()} | {
        "qseq": columns.texts(symbols, query[order]),
        "sseq": columns.texts(symbols, np.where(in_subject, subject, _GAP)[order]),
        "midline": columns.texts([mark * width for mark in " +|"], np.where(equal, 2, 1 * positive)[order]),
    }
