"""The significance of alignments at known places.

In a large pair, the nulls see only an alignment's neighbourhood, and E is scaled up by the area.
A *rectangle* here is a row of four numbers: the start and the end in the query, then in the subject.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gumbelkit import limits
from gumbelkit.arrays import Booleans, Codes, Floats, Integers, distinct_rows
from gumbelkit.engine.local.packed import Packed, packed, slices
from gumbelkit.engine.local.positions import REACH
from gumbelkit.evalues.search.aligner import Aligner
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.evalues.significance.evidence import EvidenceTable, log_expected

LARGE_CELLS = 10**8
# The nulls see so many letters on each side of an alignment: the longest period of a repeat. A short sequence can share
# only shorter periods, so twice its length is enough, if that still holds a window of local composition.
_MARGIN = 100
# An alignment whose own rectangle has more cells than this is cut into tiles of this length.
_TILED_CELLS, _TILE = 4 * 10**6, 400


class Sites(NamedTuple):
    pairs: Pairs
    """Of whole sequences, or of windows that hold the regions. They have each site's strand, and scores of 0."""
    regions: Integers
    """The rectangles of the alignments within those pairs, on the plus strands."""
    lengths: Integers
    """(site, query or subject), of the whole sequences."""


def longest_partner(lengths: ArrayLike) -> Integers:
    """With a longer sequence than this, each makes a large pair."""
    partners = np.minimum(LARGE_CELLS // np.maximum(lengths, 1), limits.ALIGNED_LENGTH)
    return np.where(np.greater(lengths, limits.ALIGNED_LENGTH), 0, partners)


def is_large(query_lengths: ArrayLike, subject_lengths: ArrayLike) -> Booleans:
    return np.asarray(np.greater(subject_lengths, longest_partner(query_lengths)))


def windows_of(regions: Integers, lengths: Integers, only_near: Booleans | bool = False) -> tuple[Integers, Integers]:
    """The rectangles that the nulls see, and the regions within them."""
    margins = np.where(
        is_large(*lengths.T) | only_near, np.clip(2 * lengths.min(axis=1), REACH, _MARGIN), lengths.max(axis=1)
    )
    windows = np.clip(regions + np.outer(margins, [-1, 1, -1, 1]), 0, lengths.repeat(2, axis=1))
    return windows, regions - windows[:, [0, 0, 2, 2]]


def distinct(sequences: Sequence[Codes]) -> tuple[list[Codes], Integers]:
    """The different sequences, and which of them each one is."""
    numbers: dict[bytes, int] = {}
    which = np.array([numbers.setdefault(codes.tobytes(), len(numbers)) for codes in sequences])
    return [sequences[first] for first in np.unique(which, return_index=True)[1]], which


def pairs_within(
    aligner: Aligner, sources: tuple[Packed, Packed], indices: Integers, windows: Integers, strands: Integers
) -> Pairs:
    """Each row of `indices` names a query and a subject in `sources`. Pairs that share a window share its work."""
    cut, which = [], []
    for side, source in enumerate(sources):
        places = source.starts[indices[:, side], None] + windows[:, 2 * side : 2 * side + 2]
        firsts, inverse = distinct_rows(*places.T)
        cut.append(slices(source.letters, places[firsts, 0], places[firsts, 1]))
        which.append(inverse)
    queries = np.split(cut[0].letters, cut[0].starts[1:-1])
    return _unscored(aligner, queries, cut[1], np.column_stack(which), strands)


def pairs_of(aligner: Aligner, queries: Sequence[Codes], subjects: Sequence[Codes], strands: Integers) -> Pairs:
    """As `pairs_within`, for windows that are cut already."""
    (queries, query), (subjects, subject) = distinct(queries), distinct(subjects)
    return _unscored(aligner, queries, packed(subjects), np.column_stack([query, subject]), strands)


def _unscored(
    aligner: Aligner, queries: Sequence[Codes], subjects: Packed, indices: Integers, strands: Integers
) -> Pairs:
    zeros = np.zeros((len(indices), aligner.strands), int)
    return aligner.pairs(queries, subjects, indices[:, 0], indices[:, 1], zeros)._replace(strand=strands)


def expected_at(judge: Judge, sites: Sites, plain_scores: Floats) -> tuple[Floats, EvidenceTable]:
    """Each site's score with its masks, and the number of such alignments that is expected in its whole pair."""
    aligner, pairs = judge.aligner, sites.pairs
    scores = aligner.scores_within(pairs, sites.regions, masked=True) if aligner.masking else plain_scores
    spans = sites.regions[:, 1::2] - sites.regions[:, ::2]
    seen = np.column_stack(aligner.letters.oriented(pairs.rows, pairs.columns))
    log_areas = np.log((sites.lengths - spans + 1) / (seen - spans + 1)).sum(axis=1)

    is_tiled = (spans.prod(axis=1) > _TILED_CELLS) & aligner.scheme.is_local
    found = judge.evidence(pairs._replace(scores=np.where(is_tiled, 0, scores)))
    if is_tiled.any():
        tiled = np.flatnonzero(is_tiled)
        found[tiled], tile_cells = _by_tiles(judge, pairs.select(tiled), sites.regions[tiled])
        log_areas[tiled] = np.log(sites.lengths[tiled].prod(axis=1, dtype=float) / tile_cells)
    found["log_value"] = log_expected(found["log_value"])
    # The error was of ln p, which flattens as p nears 1.
    expected = np.exp(found["log_value"].clip(-30))
    found["log_error"] *= np.expm1(expected) / expected
    found["log_value"] += log_areas
    return scores, found


def _by_tiles(judge: Judge, pairs: Pairs, regions: Integers) -> tuple[EvidenceTable, Integers]:
    """The product of the tiles' p-values, and the cells of each site's first tile.

    The product errs on the safe side, since each tile may lie anywhere in its own window.
    """
    aligner = judge.aligner
    parts = [_tiles(region, strand) for region, strand in zip(regions, pairs.strand, strict=True)]
    counts, windows = np.array([len(part) for part in parts]), np.concatenate(parts)
    sources = pairs.sequences.queries, pairs.sequences.subjects
    indices = np.column_stack([pairs.query, pairs.subject])
    tiles = pairs_within(aligner, sources, indices.repeat(counts, axis=0), windows, pairs.strand.repeat(counts))
    scores = aligner.scores_within(tiles, windows - windows[:, [0, 0, 2, 2]], masked=True)
    evidence, firsts = judge.evidence(tiles._replace(scores=scores)), np.cumsum(counts) - counts
    found = evidence[firsts]
    for field in ("log_value", "log_error", "samples"):
        found[field] = np.add.reduceat(evidence[field], firsts)
    found["extrapolated"] = True
    return found, (tiles.rows * tiles.columns)[firsts]


def _tiles(region: Integers, strand: int) -> Integers:
    """Rectangles along the region's diagonal."""
    count = -(-min(region[1] - region[0], region[3] - region[2]) // _TILE)
    in_query, in_subject = (np.linspace(start, end, count + 1).astype(int) for start, end in region.reshape(2, 2))
    query_spans = np.column_stack([in_query[:-1], in_query[1:]])
    return np.column_stack([query_spans[::-1] if strand else query_spans, in_subject[:-1], in_subject[1:]])
