"""The law of a motif. The chance of a score at one site is exact, by convolution.

Sites that overlap come in clumps. The chance of at least one is their expected number times the mean of 1/C, where C
is the number of sites in a subject that is made to hold one (Karp and Luby 1983).
"""

import math
from functools import cached_property

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.engine.profiles.scanner import spans_of_rows
from gumbelkit.evalues.profiles.law import Curve, Law
from gumbelkit.evalues.significance.evidence import EvidenceTable, log_expected

# Clumps are sampled so many times at each of so many scores.
_SAMPLES, _SCORES = 256, 12
# In a subject of over so many times the motif's length, only a site's neighbours count.
_SHORT = 6
# Between two of those scores, this share of the change in ln C is a further error.
_ERROR_BETWEEN = 0.5


class MotifLaw(Law):
    method = "convolution"
    _known: dict[int, tuple[Floats, Floats, int]]

    @cached_property
    def _whole(self) -> Integers:
        """The scores in steps, above the least of each position."""
        whole = np.rint(self.profile.scores / self.profile.step).astype(int)
        return np.asarray(whole - whole.min(axis=1, keepdims=True))

    @cached_property
    def _tails(self) -> list[Floats]:
        """For each position and for the end: the chance that the letters from there on reach each whole score."""
        chances, tails = np.ones(1), [np.array([1.0, 0.0])]
        for scores in self._whole[::-1]:
            longer = np.zeros(len(chances) + scores.max())
            for score, share in zip(scores.tolist(), self.profile.frequencies.tolist(), strict=True):
                longer[score : score + len(chances)] += share * chances
            chances = longer
            tails.append(np.append(np.cumsum(chances[::-1])[::-1], 0))
        return tails[::-1]

    @cached_property
    def _sites(self) -> tuple[Integers, Floats, Floats]:
        """The scores that a site can have, as whole numbers and as they are, and ln of the chance of reaching each."""
        tail, step = self._tails[0], self.profile.step
        whole = np.flatnonzero(tail[:-1] > tail[1:])
        least = np.rint(self.profile.scores / step).min(axis=1).sum()
        return whole, (whole + least) * step, np.log(tail[whole].clip(max=1))

    def _places(self, scores: Floats) -> Integers:
        """Of the least score of a site that is no less."""
        return np.searchsorted(self._sites[1], scores - self.profile.step / 4)

    def _log_site_chances(self, scores: Floats) -> Floats:
        return np.append(self._sites[2], self._sites[2][-1])[self._places(scores)]

    def bits(self, scores: Floats) -> Floats:
        """−log₂ of the chance at one site."""
        return -self._log_site_chances(scores) / math.log(2) + 0.0

    def _drawn_sites(self, needed: Integers, random: np.random.Generator) -> Codes:
        sites = np.empty((len(needed), len(self.profile)), np.uint8)
        for position, (scores, tail) in enumerate(zip(self._whole, self._tails[1:], strict=True)):
            totals = np.cumsum(self.profile.frequencies * tail.take(needed[:, None] - scores, mode="clip"), axis=1)
            sites[:, position] = (totals <= random.random((len(needed), 1)) * totals[:, -1:]).sum(axis=1)
            needed = needed - scores[sites[:, position]]
        return sites

    def _inverse_counts(self, places: Integers, length: int, random: np.random.Generator) -> Floats:
        """1/C for a subject that holds a site with each of these scores. A `length` of 0 stands for a long one."""
        width, query = len(self.profile), self.query
        subjects = query.plain_subjects(len(places), length or 3 * width - 2, random)
        starts = random.integers(length - width + 1, size=len(places)) if length else np.full(len(places), width - 1)
        sites = self._drawn_sites(self._sites[0][places], random)
        np.put_along_axis(subjects, starts[:, None] + np.arange(width), sites, axis=1)
        spans, counts = spans_of_rows(subjects), np.zeros(len(places))
        for scanner in query.scanners:
            counts += (scanner.values(subjects.ravel(), spans) > self._sites[1][places] - query.step / 2).sum(axis=0)
            spans = spans * [1, 1, -1] + [subjects.shape[1] - 1, 0, 0]
        query.heed_cancel()
        return 1 / counts

    def _clumps(self, length: int) -> tuple[Floats, Floats, int]:
        """For each score of a site: ln of the sites that there are for each chance event, and its error."""
        logs, length = self._sites[2], length * (length <= _SHORT * len(self.profile))
        if length == len(self.profile) and self.query.strands == 1:
            return 0 * logs, 0 * logs, 0
        if length not in self._known:
            places = np.searchsorted(-logs, -(np.linspace(0, 1, _SCORES) ** 1.5) * logs[-1])
            if self._focus is not None:
                places = self._places(np.array([self._focus]))
            places, random = np.unique(places.clip(max=len(logs) - 1)), self._random(length)
            batches = range(max(round(self._effort), 1))
            drawn = [self._inverse_counts(places.repeat(_SAMPLES), length, random) for _ in batches]
            inverses = np.hstack([each.reshape(len(places), -1) for each in drawn])
            means, count = inverses.mean(axis=1), inverses.shape[1]
            sizes = np.interp(-logs, -logs[places], -np.log(means))
            # Clumps that no sample has shown may still be as common as one in so many.
            sampling = np.interp(-logs, -logs[places], np.sqrt(inverses.var(axis=1) / count + count**-2) / means)
            after = np.log(means).take(np.searchsorted(places, np.arange(len(logs))), mode="clip")
            before = np.log(means).take(np.searchsorted(places, np.arange(len(logs)), "right") - 1, mode="clip")
            self._known[length] = sizes, np.hypot(sampling, _ERROR_BETWEEN * (after - before)), count
        return self._known[length]

    def _log_counts(self, length: int) -> Floats:
        return self._sites[2] + math.log((length - len(self.profile) + 1) * self.query.strands)

    def _curve(self, length: int) -> Curve:
        length = max(length, len(self.profile))
        sizes, errors, samples = self._clumps(length)
        levels: Floats = self._log_counts(length) - sizes
        if length <= _SHORT * len(self.profile):
            levels = log_expected(levels)
        return Curve(self._sites[1], np.minimum.accumulate(levels), errors, samples)

    def expected(self, scores: Floats, lengths: Integers) -> EvidenceTable:
        """A score that no site can reach, or a subject that is too short for one, has an E of 0."""
        places, known = self._places(scores), self._sites[1]
        table = super().expected(known.take(places, mode="clip"), lengths)
        table["log_value"][(places == len(known)) | (lengths < len(self.profile))] = -np.inf
        return table

    def log_clumps(self, scores: Floats, lengths: Integers) -> Floats:
        counts = self._log_site_chances(scores) + np.log((lengths - len(self.profile) + 1) * self.query.strands)
        return np.asarray(counts - self.expected(scores, lengths)["log_value"])

    def least_score(self, length: int, level: float) -> float:
        """If none is rare enough, it is one step over a perfect score."""
        scores = np.append(self._sites[1], self._sites[1][-1] + self.profile.step)
        return float(f"{scores[np.searchsorted(-self.curve(length).levels, -level)]:.12g}") + 0.0
