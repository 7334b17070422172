"""The alignments of a pair, best first: for a sequence too long for a lane, and for more than one hit a pair."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Integers
from gumbelkit.engine.local.best_first import FEW, Enough, best_first
from gumbelkit.engine.local.from_ends import EndTracer
from gumbelkit.engine.local.packed import Packed
from gumbelkit.engine.local.pieces import Pieces, narrowed, scan_codons, scan_pieces
from gumbelkit.engine.local.traceback import Alignments, joined, no_alignment
from gumbelkit.evalues.search.aligner import Aligner
from gumbelkit.evalues.search.anchored import AnchoredAligner
from gumbelkit.evalues.search.doom import Doom


class Found(NamedTuple):
    """The positions are in the whole subject, and in the query as it stands on each one's strand."""

    alignments: Alignments
    strands: Integers


def alignments_of(
    aligner: Aligner, strands: Packed, subjects: Sequence[Codes], most: float, floors: Sequence[tuple[float, Doom]]
) -> Iterator[Found]:
    """Of one query's `strands` with each subject, all unmasked.

    The best one comes first, even if it is empty; then up to `most` in all, as long as they reach the pair's least
    score and are not doomed.
    """
    scorer, letters = aligner.scorer, aligner.letters
    queries = [strands.sequence(strand) for strand in range(aligner.strands)]
    if isinstance(aligner, AnchoredAligner):
        for subject, (least, _) in zip(subjects, floors, strict=True):
            yield Found(*aligner.copies(queries, subject, most, least))
        return
    if aligner.scheme.translation:
        by_strand = [scan_codons(scorer, letters, query, subjects) for query in queries]
        scans = iter([list(own) for own in zip(*by_strand, strict=True)])
    else:
        scans = ([scan_pieces(scorer, letters, query, subject) for query in queries] for subject in subjects)
    for subject, pieces, floor in zip(subjects, scans, floors, strict=True):
        yield _of_one_pair(aligner, queries, subject, pieces, most, floor)


def _of_one_pair(
    aligner: Aligner, queries: list[Codes], subject: Codes, scans: list[Pieces], most: float, floor: tuple[float, Doom]
) -> Found:
    letters, (least, doom) = aligner.letters, floor
    tracer = EndTracer(letters, aligner.scorer.cancel, aligner.scorer.meter)
    whole = _worth_tracing(scans, most, least / letters.unit)
    # Scores that share no step are rounded in the scan.
    lowest = (whole - 0.5) * letters.unit * (1 if letters.grid else 0.999)
    parts = []
    for query, pieces in zip(queries, scans, strict=True):
        rows, columns = aligner.letters.oriented(query, subject)
        windows = _windows(aligner, query, subject, pieces, whole)
        parts.append(best_first(tracer, rows, columns, windows, Enough(most, lowest, doom.awaits)))
    found, strands = joined(parts), np.repeat(np.arange(len(parts)), [len(part.scores) for part in parts])
    if not len(strands):
        return Found(no_alignment(), np.zeros(1, int))
    order = np.lexsort((found.column_ends, found.row_ends, strands, -found.scores))
    count = int(min(most, int(np.count_nonzero(found.scores >= least))))
    kept = order[: max(doom.spared(found.scores[order[:count]]) if count > FEW else count, 1)]
    return Found(found.select(kept), strands[kept])


def _worth_tracing(scans: list[Pieces], most: float, least: float) -> int:
    """The least score of a piece that could hold a wanted alignment. All scores are in whole units."""
    ranked = np.sort(np.concatenate([pieces.scores for pieces in scans]))[::-1]
    wanted = math.ceil(min(least, ranked[0]))
    # Only neighbouring pieces can hold the same alignment, so this many pieces surely hold enough.
    if 2 * most - 1 <= len(ranked):
        wanted = max(wanted, ranked[int(2 * most) - 2])
    return max(int(wanted), 1)


def _windows(aligner: Aligner, query: Codes, subject: Codes, pieces: Pieces, score: int) -> Integers:
    """As `best_first` takes them."""
    stretches = pieces.reaching(score)
    if aligner.scheme.translation:
        in_query = np.column_stack(stretches)
        in_subject = np.full(in_query.shape, (0, len(subject)))
    else:
        in_subject = np.column_stack(narrowed(aligner.scorer, aligner.letters, query, subject, stretches, score))
        in_query = np.full(in_subject.shape, (0, len(query)))
    return np.hstack(aligner.letters.oriented(in_query, in_subject))


def regions_of(aligner: Aligner, found: Found, query_lengths: Integers) -> Integers:
    """Each row is the start and the end in the query, then in the subject, on their plus strands."""
    each = found.alignments
    in_query, in_subject = aligner.letters.oriented(
        np.column_stack([each.row_starts, each.row_ends]), np.column_stack([each.column_starts, each.column_ends])
    )
    in_query = np.where(found.strands[:, None] == 1, query_lengths[:, None] - in_query[:, ::-1], in_query)
    return np.hstack([in_query, in_subject])
