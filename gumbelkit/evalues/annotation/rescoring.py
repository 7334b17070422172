"""Scores the alignments that a file holds, under the scheme that is about to be used."""

import math
import re
from typing import NamedTuple

import numpy as np

from gumbelkit.core.aligners.catalogue import TOOLS
from gumbelkit.core.aligners.origin import Origin
from gumbelkit.core.aligners.tool import Tool
from gumbelkit.core.scheme.gaps import GapCost
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.local.letters import Letters
from gumbelkit.errors import InputError
from gumbelkit.inputs.dialects.hits.alignments import GAP, Aligned, aligned_of
from gumbelkit.inputs.dialects.hits.entries import QUERY_PLACES, SCORE, WITH_SEQUENCES, Entry, HitFile
from gumbelkit.inputs.files.text import at_line, number

_GAP_RUN = re.compile(f"{GAP}+")


class Rescored(NamedTuple):
    whole: float
    best: float
    """Of the best stretch, in local mode and if the file shows where the mismatches are. Otherwise the whole."""
    mismatches: float
    """What they cost, together."""
    is_exact: bool
    """Whether all is known, and no letter is one that aligners score in ways of their own."""


def tool_of(origin: Origin, scheme: Scheme | None) -> Tool | None:
    """The one that the file shows; or if it names no program, the one that the user named."""
    named = scheme.sources.like if scheme and not origin.unknown else None
    return TOOLS.get(origin.tool or named or "")


class Rescorer:
    def __init__(self, scheme: Scheme, origin: Origin) -> None:
        self._scheme = scheme
        self._letters = Letters(scheme, query_forward=origin.query_forward and not scheme.translation)
        off_diagonal = scheme.scores[~np.eye(len(scheme.scores), dtype=bool)]
        self._has_two_scores = np.ptp(off_diagonal) == np.ptp(scheme.scores.diagonal()) == 0
        sides = (scheme.gaps.deletion, scheme.gaps.insertion) if scheme.gaps else ((), ())
        self._gap_costs = self._letters.oriented(*sides)

    def __call__(self, entry: Entry) -> Rescored | None:
        """None if the hit shows too little, or has a gap that the scheme does not allow."""
        aligned = aligned_of(entry.values)
        if aligned is None or self._letters.width > 1 or (aligned.shows != "letters" and not self._has_two_scores):
            return None
        try:
            return self._score(aligned, entry.values.get(QUERY_PLACES.strand) == "-")
        except InputError:
            return None

    def _score(self, aligned: Aligned, is_minus: bool) -> Rescored | None:
        letters, rows = self._letters, [np.frombuffer(row.encode("ascii", "replace"), np.uint8) for row in aligned[:2]]
        paired = (rows[0] != ord(GAP)) & (rows[1] != ord(GAP))
        query, subject = (letters.encode(row[paired].tobytes()) for row in rows)
        if not len(query) == len(subject) == paired.sum():
            return None
        columns, is_equal = np.zeros(len(paired)), query == subject
        columns[paired] = letters.scores[letters.oriented(letters.turned(query) if is_minus else query, subject)]
        mismatches = -columns[paired][~is_equal].sum()
        for side, other_row in enumerate((aligned.subject, aligned.query)):
            for run in _GAP_RUN.finditer(other_row):
                at_end = not self._scheme.is_local and (run.start() == 0 or run.end() == len(other_row))
                columns[run.start()] = -_cost(
                    (self._scheme.end_costs if at_end else self._gap_costs)[side], len(run[0])
                )
        whole = best = float(columns.sum())
        if not math.isfinite(whole):
            return None
        if self._scheme.is_local and aligned.shows in ("letters", "matches"):
            sums = np.append(0, np.cumsum(columns))
            best = float((sums - np.minimum.accumulate(sums)).max())
        is_plain = max(query.max(initial=0), subject.max(initial=0)) < letters.standard
        has_one_cost = len({piece for side in self._gap_costs for piece in side}) <= 1
        return Rescored(whole, best, float(mismatches), bool(is_plain) and (aligned.shows != "totals" or has_one_cost))


def _cost(pieces: tuple[GapCost, ...], length: int) -> float:
    return min((piece.open + length * piece.extend for piece in pieces), default=math.inf)


class TagScores:
    """The scores of SAM and PAF. AS is a raw score only in some tools, so elsewhere the alignment is scored afresh."""

    def __init__(self, hits: HitFile, scheme: Scheme | None) -> None:
        origin, tool = hits.origin, tool_of(hits.origin, scheme)
        self._hits, self._is_local = hits, scheme is None or scheme.is_local
        self._rescorer = Rescorer(scheme, origin) if scheme else None
        self._is_raw = origin.has_raw_tag or (tool is not None and tool.tag == "raw" and self._is_local)
        self._is_known_not_raw = tool is not None and tool.tag != "raw"
        self._rescored = self._unchecked = 0

    def __call__(self, entry: Entry) -> Entry:
        """With its raw score."""
        if entry.kind != "hit" or (self._is_raw and SCORE in entry.values):
            return entry
        if self._rescorer and (found := self._rescorer(entry)):
            self._rescored += 1
            return entry._replace(values={**entry.values, SCORE: repr(found.best)})
        if SCORE in entry.values:
            if self._is_known_not_raw or (self._is_local and (number(entry.values[SCORE]) or 0) < 0):
                cause = (
                    f"AS:i:{entry.values[SCORE][:20]} is not a raw score, and the row shows too little to work one out"
                )
                raise at_line(self._hits.path, entry.number, f"{cause}. {WITH_SEQUENCES}.")
            self._unchecked += 1
        return entry

    @property
    def notes(self) -> list[str]:
        if not self._rescored:
            return []
        return [f"{self._rescored:,} of the scores are worked out from the alignments, and not taken from the tag AS."]

    @property
    def warnings(self) -> list[str]:
        if not self._unchecked:
            return []
        return [
            f"In {self._unchecked:,} of the hits nothing shows that the tag AS is a raw score, and in many aligners it "
            f"is not. {WITH_SEQUENCES}; or name the aligner with --like."
        ]
