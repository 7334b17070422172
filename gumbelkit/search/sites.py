"""The significance of an alignment at a known place.

In a large pair, the nulls see only its neighbourhood, and E is scaled up by the area.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.alignment.packed import packed
from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.dialects.hits.regions import Region
from gumbelkit.search.aligner import Aligner
from gumbelkit.search.judge import Judge
from gumbelkit.search.nulls.evidence import EvidenceTable, log_expected
from gumbelkit.search.pairs import Pairs

LARGE_CELLS, MARGIN = 10**8, 256
# An alignment whose own rectangle has more cells than this is cut into tiles of this length.
_TILED_CELLS, _TILE = 4 * 10**6, 400


class Site(NamedTuple):
    query: Codes
    subject: Codes
    """With `query`, the whole sequence or a window of it that holds the region."""
    region: Region
    lengths: tuple[int, int]
    """Of the whole query and the whole subject."""


def is_large(query_length: int, subject_length: int) -> bool:
    return max(query_length, subject_length) > limits.ALIGNED_LENGTH or query_length * subject_length > LARGE_CELLS


def windows_of(region: Region, lengths: tuple[int, int], margin: int = MARGIN) -> tuple[slice, slice, Region]:
    """The parts of the query and of the subject that the nulls see, and the region within them."""
    if margin == MARGIN and not is_large(*lengths):
        return slice(0, lengths[0]), slice(0, lengths[1]), region
    first, second = max(region.query_start - margin, 0), max(region.subject_start - margin, 0)
    inside = Region(
        region.query_start - first,
        region.query_end - first,
        region.subject_start - second,
        region.subject_end - second,
        region.minus_strand,
    )
    query_end, subject_end = min(region.query_end + margin, lengths[0]), min(region.subject_end + margin, lengths[1])
    return slice(first, query_end), slice(second, subject_end), inside


def distinct(sequences: Sequence[Codes]) -> tuple[list[Codes], Integers]:
    """The different sequences, and which of them each one is."""
    numbers: dict[bytes, int] = {}
    which = np.array([numbers.setdefault(codes.tobytes(), len(numbers)) for codes in sequences])
    return [sequences[first] for first in np.unique(which, return_index=True)[1]], which


def pairs_of(aligner: Aligner, sites: Sequence[Site]) -> Pairs:
    """With scores of 0. Sites that share a sequence share its work."""
    queries, query = distinct([site.query for site in sites])
    subjects, subject = distinct([site.subject for site in sites])
    pairs = aligner.pairs(queries, packed(subjects), query, subject, np.zeros((len(sites), aligner.strands), int))
    return pairs._replace(strand=np.array([site.region.minus_strand for site in sites], int))


def scores_of(aligner: Aligner, sites: Sequence[Site], masked: bool) -> Floats:
    return aligner.scores_within(pairs_of(aligner, sites), np.array([site.region[:4] for site in sites], int), masked)


def expected_at(judge: Judge, sites: Sequence[Site], scores: Floats) -> EvidenceTable:
    """The number of such alignments that is expected in each site's whole pair. `scores` are of the masked letters."""
    parts = [_tiles(site) for site in sites]
    counts = np.array([len(tiles) for tiles in parts])
    every, firsts, tiled = [tile for tiles in parts for tile in tiles], np.cumsum(counts) - counts, counts > 1
    own = scores.repeat(counts)
    if tiled.any():
        own[tiled.repeat(counts)] = scores_of(
            judge.aligner, [tile for tiles in parts if len(tiles) > 1 for tile in tiles], True
        )
    evidence = judge.verdicts(pairs_of(judge.aligner, every)._replace(scores=own)).evidence
    found, log_p = evidence[firsts], np.add.reduceat(evidence["log_value"], firsts)
    for field in ("log_error", "samples"):
        found[field] = np.add.reduceat(evidence[field], firsts)
    found["log_value"] = log_expected(log_p)
    # The error was of ln p, which flattens as p nears 1.
    expected = np.exp(found["log_value"].clip(-30))
    found["log_error"] *= np.expm1(expected) / expected
    found["log_value"] += [_log_area(site, tiles[0]) for site, tiles in zip(sites, parts, strict=True)]
    found["extrapolated"] |= tiled
    return found


def _tiles(site: Site) -> list[Site]:
    """The product of the tiles' p-values errs on the safe side, since each tile may lie anywhere in its own window."""
    region = site.region
    spans = region.query_end - region.query_start, region.subject_end - region.subject_start
    if math.prod(spans) <= _TILED_CELLS:
        return [site]
    count, tiles = math.ceil(min(spans) / _TILE), []
    in_query = list(pairwise(np.linspace(region.query_start, region.query_end, count + 1).astype(int).tolist()))
    in_subject = pairwise(np.linspace(region.subject_start, region.subject_end, count + 1).astype(int).tolist())
    for first, second in zip(in_query[::-1] if region.minus_strand else in_query, in_subject, strict=True):
        tile = Region(first[0], first[1], second[0], second[1], region.minus_strand)
        query, subject, inside = windows_of(tile, (len(site.query), len(site.subject)), margin=0)
        tiles.append(Site(site.query[query], site.subject[subject], inside, site.lengths))
    return tiles


def _log_area(site: Site, seen: Site) -> float:
    """ln of the places where the alignment could lie in the whole pair, over those in what the nulls saw."""
    region = site.region
    spans = region.query_end - region.query_start, region.subject_end - region.subject_start
    if seen is not site:
        return math.log(math.prod(site.lengths) / (len(seen.query) * len(seen.subject)))
    windows = len(seen.query), len(seen.subject)
    return sum(
        math.log((whole - span + 1) / (window - span + 1))
        for whole, window, span in zip(site.lengths, windows, spans, strict=True)
    )
