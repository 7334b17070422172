"""The alignments of one pair, best first: for a subject too long for a lane, and for more than one hit a pair.

Each further alignment shares no aligned pair of letters with a better one (Waterman and Eggert 1987).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gumbelkit.alignment.pieces import scan_pieces
from gumbelkit.alignment.traceback import Alignment, Tracer
from gumbelkit.arrays import Codes
from gumbelkit.dialects.hits.regions import Region
from gumbelkit.search.aligner import Aligner


class Found(NamedTuple):
    """The alignment's positions are in the whole subject, and in the query as it stands on the `strand`."""

    alignment: Alignment
    strand: int


def alignments_of(aligner: Aligner, query: Codes, subject: Codes, most: float, least: float) -> list[Found]:
    """The best one, even if it is empty; then up to `most` in all, as long as they score at least `least`."""
    letters, scorer = aligner.letters, aligner.scorer
    if aligner.masking:
        query, subject = aligner.query_letters.unmasked[query], letters.unmasked[subject]
    strands, tracer, found = aligner.on_strands([query]), Tracer(letters, scorer.cancel), []
    scans = [scan_pieces(scorer, letters, strands.sequence(strand), subject) for strand in range(aligner.strands)]
    # Only neighbouring pieces can hold the same alignment.
    ranked = np.sort(np.concatenate([pieces.scores for pieces in scans]))[::-1]
    surely = ranked[int(2 * most) - 2] if 2 * most - 2 < len(ranked) else 0
    whole = max(min(ranked[0], max(math.ceil(min(least / letters.unit, 2.0**62)), surely)), 1)
    # Scores that share no step are rounded in the scan.
    lowest = (whole - 0.5) * letters.unit * (1 if letters.grid else 0.999)
    for strand, (starts, ends, scores) in enumerate(scans):
        edges = np.flatnonzero(np.diff(scores >= whole, prepend=False, append=False)).reshape(-1, 2)
        for first, last in edges.tolist():
            start, end = int(starts[first]), int(ends[last - 1])
            rows, columns = aligner.oriented(strands.sequence(strand), subject[start:end])
            for each in _best_first(tracer, rows, columns, most, lowest):
                down, across = aligner.oriented(0, start)
                moved = each._replace(row_start=each.row_start + down, row_end=each.row_end + down)
                found.append(
                    Found(
                        moved._replace(column_start=each.column_start + across, column_end=each.column_end + across),
                        strand,
                    )
                )
    found.sort(key=lambda each: (-each.alignment.score, each.strand, each.alignment.row_end, each.alignment.column_end))
    further = [each for each in found[1 : int(min(most, len(found)))] if each.alignment.score >= least]
    return found[:1] + further or [Found(Alignment(0.0, 0, 0, 0, 0, np.zeros(0, np.uint8)), 0)]


def _best_first(tracer: Tracer, rows: Codes, columns: Codes, most: float, least: float) -> Iterator[Alignment]:
    used = np.empty((0, len(rows)), np.int64)
    while len(used) < most and (found := tracer.align(rows, columns, used, least)).score:
        yield found
        used = np.vstack([used, tracer.partners(found, len(rows))])


def region_of(aligner: Aligner, found: Found, query_length: int) -> Region:
    each = found.alignment
    in_query, in_subject = aligner.oriented((each.row_start, each.row_end), (each.column_start, each.column_end))
    if found.strand:
        in_query = query_length - in_query[1], query_length - in_query[0]
    return Region(*in_query, *in_subject, bool(found.strand))
