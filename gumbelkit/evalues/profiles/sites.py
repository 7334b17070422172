"""Finds where a profile scores well in some subjects. Long ones are scanned in overlapping pieces."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Floats, Integers
from gumbelkit.engine.local.packed import Packed
from gumbelkit.engine.profiles.model import BITS
from gumbelkit.engine.profiles.scanner import MEMORY, spans_of_rows
from gumbelkit.engine.profiles.screen import Screen
from gumbelkit.engine.profiles.traceback import Path, best_path
from gumbelkit.evalues.profiles.query import ProfileQuery

# A piece has so many letters at the least, and is so many times as long as what it shares with the next.
_PIECE, _OVERLAPS = 2048, 8
_SPANS_AT_ONCE = 512
SCREEN_BITS, SCREEN_SHARE = 1.0, 0.2
"""The screen passes a span that falls short of the least score by so many bits, and by this share of what that score
lies above the usual one. `benchmarks/profiles.py` measures what is lost."""
_USUAL_SAMPLES, _USUAL_LENGTH = 64, 160


class Sites(NamedTuple):
    """Each array has an entry for each site."""

    subject: Integers
    spans: Integers
    """The stretch that was scanned, as the kernels take it."""
    scores: Floats
    ends: Integers
    """The column of the span at which the score is reached."""

    def select(self, which: Integers | Booleans) -> "Sites":
        return Sites(self.subject[which], self.spans[which], self.scores[which], self.ends[which])

    @property
    def places(self) -> Integers:
        """Of those columns, among all the letters."""
        return self.spans[:, 0] + self.spans[:, 2] * self.ends


def joined(parts: list[Sites]) -> Sites:
    return Sites(*map(np.concatenate, zip(*parts, strict=True)))


def best_of_each(sites: Sites) -> Integers:
    """The place of each subject's best site."""
    order = np.lexsort((sites.places, -sites.spans[:, 2], -sites.scores, sites.subject))
    return order[np.unique(sites.subject[order], return_index=True)[1]]


class Finder:
    def __init__(self, query: ProfileQuery, subjects: Packed, seed: int) -> None:
        self._query, self._profile, self._subjects, self._seed = query, query.profile, subjects, seed
        positions = len(query.profile)
        self._reach = positions if query.profile.is_motif else 2 * (positions + MEMORY)
        """No alignment that matters has more letters."""

    def pieces(self, chosen: Integers) -> tuple[Integers, Integers]:
        """The subject of each, and the spans: the plus strand's, and then the minus strand's."""
        starts, lengths = self._subjects.starts[chosen], self._subjects.lengths(chosen)
        size = max(_PIECE, _OVERLAPS * self._reach)
        stride = size - self._reach + 1
        counts = 1 + -(-(lengths - size).clip(0) // stride)
        own = np.repeat(np.arange(len(chosen)), counts)
        offsets = stride * (np.arange(len(own)) - (np.cumsum(counts) - counts)[own])
        sizes, strands = np.minimum(size, lengths[own] - offsets), self._query.strands
        firsts = starts[own] + offsets, (starts + lengths - 1)[own] - offsets
        spans = [np.column_stack([first, sizes, 0 * own + way]) for first, way in zip(firsts, (1, -1), strict=True)]
        return np.tile(chosen[own], strands), np.concatenate(spans[:strands])

    @cached_property
    def _screens(self) -> tuple[list[Screen], float, float]:
        """For each strand; the usual statistic in bits, and how far that lies above the screen's score."""
        query, profile = self._query, self._profile
        screens = [Screen(model.tilted(profile.rate, 1.0), query.cancel) for model in query.models]
        plain = query.plain_subjects(_USUAL_SAMPLES, _USUAL_LENGTH, np.random.default_rng([self._seed, 0]))
        exact = query.scores_of_rows(plain) * profile.rate * BITS
        excess = exact - screens[0].bits(plain.ravel(), spans_of_rows(plain))
        return screens, float(np.median(exact)), float(np.median(excess))

    def _passing(self, spans: Integers, least: Floats) -> Integers:
        """A glocal score has no cheap bound, so then all pass."""
        if not self._profile.is_local or not np.isfinite(least).any():
            return np.arange(len(spans))
        (screens, usual, excess), bits = self._screens, least * self._profile.rate * BITS
        if not np.isfinite(excess):
            return np.arange(len(spans))
        needed = bits - excess - SCREEN_BITS - SCREEN_SHARE * (bits - usual).clip(0)
        passes = np.ones(len(spans), bool)
        for screen, direction in zip(screens, (1, -1), strict=False):
            own = np.flatnonzero(spans[:, 2] == direction)
            own = own[np.argsort(spans[own, 1], kind="stable")]
            passes[own] = screen.bits(self._subjects.letters, spans[own]) >= needed[own]
        return np.flatnonzero(passes)

    def peaks(self, subject: Integers, spans: Integers, least: Floats) -> Sites:
        """Of the spans that reach their `least` scores."""
        due = self._passing(spans, least)
        found = Sites(subject[due], spans[due], *self._query.peaks(self._subjects.letters, spans[due]))
        return found.select((found.scores >= least[due]) & (found.scores > -np.inf))

    def path(self, span: Integers, end: int) -> tuple[Path, Codes, int]:
        """The best alignment that ends about there, the letters that it refers to, and the column of the first."""
        start = max(end + 1 - self._reach, 0)
        stop = min(end + 1 + MEMORY // 2 * self._query.is_summed, span[1])
        letters = self._query.read(self._subjects.letters, np.array([span[0] + span[2] * start, stop - start, span[2]]))
        return best_path(self._query.models[0], letters), letters, start

    def every_site(self, peaks: Sites, least: Floats) -> Sites:
        """In the spans of the `peaks`. `least` is the score that one needs, for each subject."""
        return self._every_column(peaks, least) if self._profile.is_motif else self._apart(peaks, least)

    def _every_column(self, peaks: Sites, least: Floats) -> Sites:
        parts, step = [peaks.select(np.zeros(0, int))], self._profile.step
        for scanner, direction in zip(self._query.scanners, (1, -1), strict=False):
            own = np.flatnonzero(peaks.spans[:, 2] == direction)
            for batch in (
                peaks.select(own[first : first + _SPANS_AT_ONCE]) for first in range(0, len(own), _SPANS_AT_ONCE)
            ):
                values = scanner.values(self._subjects.letters, batch.spans)
                lowest = np.maximum(least[batch.subject], self._query.scores.min(axis=1).sum()) - step / 2
                ends, which = np.nonzero(values >= lowest)
                scores = np.rint(values[ends, which].astype(float) / step) * step
                parts.append(Sites(batch.subject[which], batch.spans[which], scores, ends))
        return joined(parts)

    def _apart(self, peaks: Sites, least: Floats) -> Sites:
        """The letters on either side of each hit are scanned again, so no two hits on a strand share a letter."""
        parts, stretches = [peaks.select(np.zeros(0, int))], list[tuple[int, int, int]]()
        while len(peaks.scores):
            parts.append(peaks)
            rest = []
            for subject, span, end in zip(peaks.subject.tolist(), peaks.spans, peaks.ends.tolist(), strict=True):
                (first, length, way), (path, _, start) = span.tolist(), self.path(span, end)
                before, after = start + int(path.places[0]), start + int(path.places[-1]) + 1
                stretches.append((way, way * first + before, way * first + after))
                rest += [(subject, first, before, way), (subject, first + way * after, length - after, way)]
            left = np.array([each for each in rest if each[2]], int).reshape(-1, 4)
            peaks = self.peaks(left[:, 0], left[:, 1:], least[left[:, 0]])
        sites = joined(parts)
        return sites.select(_without_overlaps(stretches, sites.scores))


def _without_overlaps(stretches: list[tuple[int, int, int]], scores: Floats) -> Integers:
    """Two pieces may both hold a hit, or a part of it. Each stretch is a direction, a start and a stop along that."""
    kept: list[int] = []
    for place in sorted(range(len(stretches)), key=stretches.__getitem__):
        way, start, _ = stretches[place]
        if not kept or stretches[kept[-1]][0] != way or stretches[kept[-1]][2] <= start:
            kept.append(place)
        elif scores[place] > scores[kept[-1]]:
            kept[-1] = place
    return np.array(kept, int)
