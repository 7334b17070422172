"""A profile, made ready to score the codes of real sequences."""

import math
from concurrent.futures import CancelledError

import numpy as np

from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.core.profile import Profile
from gumbelkit.core.scheme.matrix import STANDS_FOR
from gumbelkit.engine.local.background import Background
from gumbelkit.engine.local.from_ends import to_twelve_digits
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.profiles.model import Model, model_of
from gumbelkit.engine.profiles.scanner import Peaks, Scanner, spans_of_rows


def _scores_of_codes(profile: Profile, letters: Letters) -> Floats:
    """An ambiguity letter scores the mean of the letters that it stands for, and a stop sign the least."""
    columns = []
    for symbol in letters.symbols[letters.standard :]:
        meaning = STANDS_FOR[letters.kind].get(symbol, "") or profile.alphabet
        shares = (profile.frequencies + 1e-12) * [letter in meaning for letter in profile.alphabet]
        mean = profile.scores.min(axis=1) if symbol == "*" else profile.scores @ (shares / shares.sum())
        columns.append(np.rint(mean / profile.step) * profile.step if profile.step else mean)
    return np.column_stack([profile.scores, *columns])


class ProfileQuery:
    """A span of the minus strand has the direction −1, and is read with the letters' complements."""

    def __init__(self, profile: Profile, letters: Letters, statistic: str, strands: int, cancel: Bytes) -> None:
        self.profile, self.letters, self.strands, self.cancel = profile, letters, strands, cancel
        self.is_summed = statistic == "sum" and not profile.is_motif
        self.scores = _scores_of_codes(profile, letters)
        self.models = [model_of(profile, self.scores)]
        """For each strand."""
        if strands == 2:
            self.models.append(model_of(profile, self.scores[:, letters.complements[: len(letters.symbols)]]))
        self.scanners = list(map(self._scanner, self.models))

    def _scanner(self, model: Model) -> Scanner:
        profile = self.profile
        if self.is_summed:
            return Scanner.of_sum(model, profile.rate, profile.discount, profile.is_local, self.cancel)
        return Scanner.of_best(model, profile.step, self.cancel)

    @property
    def step(self) -> float:
        """Of the statistic, or 0."""
        return 0.0 if self.is_summed else self.profile.step

    def shown(self, scores: Floats) -> Floats:
        """Without the digits that single precision leaves in doubt."""
        return (
            to_twelve_digits(scores)
            if self.step
            else np.round(scores, 3 - min(math.floor(math.log10(1 / self.profile.rate)), 3))
        )

    def heed_cancel(self) -> None:
        if self.cancel[0]:
            raise CancelledError

    def plain_subjects(self, count: int, length: int, random: np.random.Generator) -> Codes:
        key = random.integers(2**63, dtype=np.uint64)
        return Background(self.profile.frequencies, length, np.uint8).draw(key, 0, count)

    def scores_of_rows(self, subjects: Codes) -> Floats:
        """On one strand."""
        found = self.scanners[0].peaks(subjects.ravel(), spans_of_rows(subjects)).values
        self.heed_cancel()
        return found

    def peaks(self, letters: Codes, spans: Integers) -> Peaks:
        found = Peaks(np.empty(len(spans)), np.empty(len(spans), int))
        for scanner, direction in zip(self.scanners, (1, -1), strict=False):
            own = np.flatnonzero(spans[:, 2] == direction)
            own = own[np.argsort(spans[own, 1], kind="stable")]
            found.values[own], found.ends[own] = scanner.peaks(letters, spans[own])
        self.heed_cancel()
        return found

    def read(self, letters: Codes, span: Integers) -> Codes:
        """A span's letters, as the profile meets them."""
        first, length, direction = span.tolist()
        if direction > 0:
            return letters[first : first + length]
        return self.letters.reverse_complement(letters[first + 1 - length : first + 1])
