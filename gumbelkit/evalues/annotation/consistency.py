"""Tests the scheme against a file's own evidence: the alignments, raw scores and bit scores of its first rows."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Booleans, Floats
from gumbelkit.core.aligners.catalogue import TOOLS
from gumbelkit.core.aligners.tool import Tool
from gumbelkit.core.scheme.gaps import GapCost
from gumbelkit.core.scheme.matrix import AMINO_ACIDS, kind_of
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import GumbelkitError
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.results.result import Result
from gumbelkit.evalues.annotation.presets import presets_for
from gumbelkit.evalues.annotation.rescoring import Rescorer, tool_of
from gumbelkit.evalues.significance.scores import bit_scores, law_of
from gumbelkit.inputs.dialects.hits.entries import BITS, SCORE, WITH_SEQUENCES, Entry, HitFile
from gumbelkit.inputs.dialects.hits.regions import region_of
from gumbelkit.inputs.files.text import number
from gumbelkit.inputs.loaders.schemes import make_scheme

SAMPLED_ROWS = 200
# How far a stated value may lie from ours: so much, and such a share of itself.
_EXACT, _ROUGH, _BITS = (1e-3, 1e-6), (1.5, 0.04), (1.0, 0.03)
_ADJUSTED_BY = 4.0
# Fewer rows than this share of the sample prove nothing, though they be most of their kind.
_FEWEST = 0.02
# A hit with so many bits is no chance. To lose half of it takes more than a matrix or an adjustment.
_STRONG_BITS = 50


class Row(NamedTuple):
    entry: Entry
    realigned: float | None = None
    """Our own score at the hit's positions, if the sequences were given."""
    has_stop: bool = False
    """Whether translation in the hit's frame meets a stop codon."""


class _Check(NamedTuple):
    """Each array has a value for each row, or NaN if the row says nothing."""

    stated: Floats
    allowed: Callable[[Scheme], tuple[Floats, Floats]]
    """The least and the most that the rows could state under a scheme."""
    fault: str
    can_try_presets: bool = True


class Evidence:
    def __init__(self, hits: HitFile, rows: Sequence[Row], scheme: Scheme, result: Result | None) -> None:
        self._hits, self._scheme, self._result = hits, scheme, result
        self._rows = [row for row in rows if row.entry.kind == "hit" and row.entry.values][:SAMPLED_ROWS]
        self._tool = tool = tool_of(hits.origin, scheme)
        tag_is_other = hits.has_tags and tool is not None and tool.tag == "other"
        self._scores = self._column(SCORE) * (math.nan if tag_is_other else 1)
        self._stated_bits = self._column(BITS)
        self._realigned = np.array([row.realigned for row in self._rows], float)
        may_adjust = tool.unadjusted_by is not None if tool else hits.origin.by_an_aligner and not hits.has_tags
        self._is_adjusted = (
            may_adjust
            and kind_of(scheme.alphabet) == "protein"
            and (hits.origin.masks_letters or not hits.origin.unadjusted)
        )
        self._adjusted = _ADJUSTED_BY, tool.adjustment if tool else Tool.adjustment
        self._slack = tool.slack if tool else 0.0
        regions = [region_of(row.entry.values) for row in self._rows]
        self._has_region = np.array([each is not None for each in regions], bool)
        self._is_minus = np.array([bool(each and each.minus_strand) for each in regions], bool)
        self._is_gapped = np.array([bool(each and each.has_gap(scheme.stride)) for each in regions], bool)

    def _column(self, role: str) -> Floats:
        values = np.array([number(row.entry.values.get(role, "").strip()) for row in self._rows], float)
        return np.where(np.abs(values) < 1e9, values, np.nan)

    def lost_hits(self) -> str | None:
        """A warning if hits that the aligner found strong have little score at their places in the sequences."""
        scheme, result = self._scheme, self._result
        if result is None or not scheme.is_local or self._hits.origin.has_rounds or np.isnan(self._realigned).all():
            return None
        # The alignment is the best witness, since it is scored as ours is. A raw score may be on any scale.
        theirs = _bits(result, self._rescored(scheme)[0])
        theirs = np.where(np.isnan(theirs), self._stated_bits, theirs)
        if self._hits.origin.keys or self._hits.origin.tool == scheme.sources.like is not None:
            theirs = np.where(np.isnan(theirs), _bits(result, self._scores), theirs)
        ours = _bits(result, self._realigned)
        lost = np.flatnonzero((theirs >= _STRONG_BITS) & (ours < theirs / 2) & (ours < _STRONG_BITS))
        if not len(lost):
            return None
        first = lost[0]
        return (
            f"{len(lost):,} of the first {len(self._rows):,} hits in {self._hits.path} are strong there and little "
            f"more than chance here: line {self._rows[first].entry.number} has {theirs[first]:.0f} bits, and "
            f"{max(ours[first], 0):.0f} in the sequences. Their strands, positions or scoring are not as they were "
            "read. Give the files that the aligner read, and its scheme; or cut the table down to its pairs of names."
        )

    def other_code(self) -> str | None:
        """A warning if most translated hits run through stop codons, and score less than the file says."""
        if not self._scheme.translation or self._hits.origin.genetic_code or self._result is None:
            return None
        is_lower = self._realigned < self._scores
        is_lower |= np.isnan(self._scores) & (self._reference_bits(self._scheme, self._realigned) < self._stated_bits)
        count = np.count_nonzero(is_lower & np.array([row.has_stop for row in self._rows], bool))
        if 2 * count <= len(self._rows):
            return None
        return (
            f"{count:,} of the first {len(self._rows):,} hits in {self._hits.path} hold stop codons under genetic code "
            f"{self._scheme.translation.genetic_code}, and score less here. If the search used another, give it with "
            "--genetic-code."
        )

    def disagreement(self) -> str | None:
        """A warning if the file's numbers are not those of the scheme, with a preset that they fit."""
        for check in self._checks():
            wrong = self._wrong_rows(check, self._scheme)
            if wrong.any():
                first = int(wrong.argmax())
                least, most = (bounds[first] for bounds in check.allowed(self._scheme))
                example = f"line {self._rows[first].entry.number} has {check.stated[first]:g}, and here it would be "
                example += f"about {(least + most) / 2:.4g}" if math.isfinite(most) else f"at least {least:.4g}"
                fault = f"The {check.fault} in {self._hits.path} are not those of the scheme ({self._scheme})"
                return f"{fault}: {example}. {self._remedy(check)}."
        return None

    def adjustment(self) -> str | None:
        """A note on the differences that an aligner's adjustment for composition would explain."""
        known = np.isfinite(self._realigned + self._scores) & (self._scores > 0)
        differences = np.abs(self._realigned - self._scores)[known]
        if not self._is_adjusted or not known.any() or np.median(differences) <= self._slack:
            return None
        return (
            f"The file's scores differ from these by {np.median(differences / self._scores[known]):.0%} at the median, "
            "as they do when an aligner adjusts them for composition or masks letters."
        )

    def _outscored(self) -> Booleans:
        """The rows whose positions hold a better alignment than the file's."""
        is_raw = not (
            self._is_adjusted or self._hits.origin.has_rounds or (self._tool and self._tool.tag == "by quality")
        )
        return np.asarray(
            (self._realigned - self._margin(self._realigned, _EXACT) > self._scores) & self._has_region & is_raw
        )

    def _example(self, rows: Booleans) -> str:
        first = int(rows.argmax())
        return f"line {self._rows[first].entry.number} has {self._scores[first]:g}, and {self._realigned[first]:g} here"

    def no_gaps(self) -> str | None:
        """A warning if a file that does not state its gap costs has no gap, though gaps would raise some scores."""
        outscored = self._outscored()
        if self._is_gapped.any() or self._hits.origin.gaps or not self._scheme.gaps or not outscored.any():
            return None
        return (
            f"No hit among the first {len(self._rows):,} in {self._hits.path} has a gap, and gaps raise the score of "
            f"{outscored.sum():,}: {self._example(outscored)}. If the search had none, give --no-gaps."
        )

    def shortfall(self) -> str | None:
        """A note on a few rows that score more here. If most do, that is a `disagreement`."""
        if not (outscored := self._outscored()).any():
            return None
        return (
            f"For {outscored.sum():,} of the first {len(self._rows):,} hits, the aligner's alignment is not the best "
            f"one at those positions: {self._example(outscored)}."
        )

    def _checks(self) -> Iterator[_Check]:
        has_law_bits = self._result is not None and not (self._tool and self._tool.bits == "fitted")
        if self._hits.origin.has_rounds:
            return
        if has_law_bits:
            yield _Check(
                self._stated_bits, lambda scheme: self._allowed_bits(scheme, self._scores, _BITS), "bit scores"
            )
        yield _Check(self._scores, self._allowed_by_alignments, "scores")
        if has_law_bits and not self._is_adjusted:
            unscored = np.where(np.isnan(self._scores), self._stated_bits, np.nan)
            yield _Check(
                unscored, lambda scheme: self._allowed_bits(scheme, self._rescored(scheme)[0], _ROUGH), "bit scores"
            )
        # An aligner's own alignment may fall short of the best one. Where it is shown, it was tested above.
        unshown = np.isnan(self._rescored(self._scheme)[0])
        if not (self._hits.has_tags and self._tool and self._tool.tag != "raw"):
            margin = self._margin(self._realigned, self._adjusted if self._is_adjusted else _EXACT)
            bounds = self._realigned - margin, self._realigned + margin
            yield _Check(np.where(unshown, self._scores, np.nan), lambda _: bounds, "scores", False)
        if has_law_bits:
            unscored = np.where(np.isnan(self._scores) & unshown, self._stated_bits, np.nan)
            room = self._adjusted if self._is_adjusted else _ROUGH
            yield _Check(
                unscored, lambda scheme: self._allowed_bits(scheme, self._realigned, room), "bit scores", False
            )

    def _margin(self, values: Floats, room: tuple[float, float]) -> Floats:
        return self._slack + room[0] + room[1] * np.abs(values)

    def _rescored(self, scheme: Scheme) -> Floats:
        """The fields of `Rescored`, each for all rows."""
        rescorer = Rescorer(scheme, self._hits.origin)
        return np.array([rescorer(row.entry) or [math.nan] * 4 for row in self._rows], float).reshape(-1, 4).T

    def _allowed_by_alignments(self, scheme: Scheme) -> tuple[Floats, Floats]:
        whole, best, mismatches, is_exact = self._rescored(scheme)
        margin = np.where(is_exact == 1, self._margin(best, _EXACT), self._margin(best, _ROUGH))
        if self._is_adjusted:
            margin = self._margin(best, self._adjusted)
        by_quality = self._tool is not None and self._tool.tag == "by quality"
        return whole - margin, best + margin + mismatches * by_quality

    def _allowed_bits(self, scheme: Scheme, scores: Floats, room: tuple[float, float]) -> tuple[Floats, Floats]:
        """By the scheme's own law if the rows fit that, and else by the law that aligners would use for its scores."""
        if not np.isfinite(scores + self._stated_bits).any():
            return scores * np.nan, scores * np.nan
        bits = (
            _bits(self._result, scores)
            if scheme is self._scheme and self._result
            else self._reference_bits(scheme, scores)
        )
        margin = room[0] + room[1] * np.abs(bits)
        if np.nanmedian(np.abs(bits - self._stated_bits) / margin) > 1 and scheme is self._scheme:
            bits = self._reference_bits(scheme, scores)
        return bits - margin, bits + margin

    def _reference_bits(self, scheme: Scheme, scores: Floats) -> Floats:
        result = _as_aligners_estimate(scheme, self._tool and self._tool.name)
        return _bits(result, scores) if result else np.full(len(scores), np.nan)

    def _wrong_rows(self, check: _Check, scheme: Scheme) -> Booleans:
        """Those that disagree, where they are most of the rows of their kind: by strand, and with or without gaps."""
        least, most = check.allowed(scheme)
        known, wrong = ~np.isnan(check.stated + least), (check.stated < least) | (check.stated > most)
        kinds = 2 * self._is_minus + self._is_gapped
        wrong_counts, counts = (np.bincount(kinds[each], minlength=4) for each in (wrong, known))
        return np.asarray(wrong & ((2 * wrong_counts > counts) & (wrong_counts >= _FEWEST * known.sum()))[kinds])

    def _remedy(self, check: _Check) -> str:
        fitting = []
        for flags, preset in (
            presets_for(self._scheme, self._tool, self._hits.has_tags) if check.can_try_presets else ()
        ):
            least, most = check.allowed(preset)
            if np.isfinite(check.stated + least).any() and not self._wrong_rows(check, preset).any():
                fitting.append((float(np.nanmedian(np.abs(check.stated - (least + most) / 2))), flags))
        if fitting:
            return f"They fit {min(fitting, key=lambda each: each[0])[1]}"
        if np.isnan(self._realigned).all():
            return f"Give the scheme of the search. Or: {WITH_SEQUENCES}"
        return "What is added is right for the scheme. For the file's own scores, give the scheme of the search"


def _bits(result: Result, scores: Floats) -> Floats:
    return np.where(np.isnan(scores), np.nan, bit_scores(law_of(result), np.nan_to_num(scores).clip(0)).value)


@lru_cache(maxsize=32)
def _as_aligners_estimate(scheme: Scheme, tool_name: str | None) -> Result | None:
    """The law of the same scores and costs with the usual frequencies, and with no translation."""
    tool = TOOLS.get(tool_name or "")
    kind, gaps = kind_of(scheme.alphabet), scheme.gaps
    if kind == "other" or not scheme.is_local:
        return None
    if gaps and tool and tool.bits == "of dearer gaps" and kind == "protein":
        gaps = gaps.map(lambda piece: GapCost(piece.open + piece.extend, piece.extend))
    letters = [
        letter for letter in scheme.alphabet if letter.upper() in (AMINO_ACIDS if kind == "protein" else "ACGTU")
    ]
    places = [scheme.alphabet.index(letter) for letter in letters]
    usual = next((each.frequencies for search, each in tool.searches.items() if search == kind), None) if tool else None
    frequencies = usual or ("robinson" if kind == "protein" else "uniform")
    try:
        plain = make_scheme(scheme.scores[np.ix_(places, places)], frequencies, gaps or "none", alphabet=letters)
        return estimate(plain, seed=0, rel_error=0.003, threads=1)
    except GumbelkitError:
        return None
