"""Gives a profile's scores their significance under the nulls."""

import math
from collections.abc import Sequence

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.evalues.profiles.bias import Bias
from gumbelkit.evalues.profiles.setting import Setting
from gumbelkit.evalues.search.nulls.first_moment import ERROR_BY_BIAS
from gumbelkit.evalues.significance.evidence import EvidenceTable, as_chances, log_expected, log_mean, mixture

# A subject of up to so many letters, or so many times the profile's length, is judged whole. In a longer one, a hit is
# judged by the letters within the profile's length of its end, and so many more on either side.
_WHOLE_LETTERS, _WHOLE_TIMES, _FLANK = 1000, 3, 100


class ProfileJudge:
    def __init__(self, setting: Setting, index: int, effort: float = 1.0) -> None:
        self.setting, self.law = setting, setting.law(index, effort)
        self.query, self.profile = self.law.query, self.law.profile
        others = [name for name in setting.nulls if name != "scheme"]
        self._bias = Bias(self.query, others, setting.positions) if others else None

    def random_level(self, most: float, is_count: bool = False) -> float:
        """The ln E among random letters above which no hit has so small a p-value, or so small an expected number."""
        if "scheme" not in self.setting.nulls:
            most, is_count = 1000 * most, True
        most *= 1 if self.setting.takes_greatest else len(self.setting.nulls)
        if is_count or most == math.inf:
            return math.log(most)
        return float(log_expected(np.array(math.log(most)))) if most < 1 else math.inf

    def surroundings(self, subject: Codes, end: int, direction: int) -> Codes:
        """What the nulls see of the subject, for a hit whose last letter has this place."""
        positions = len(self.profile)
        if len(subject) > max(_WHOLE_LETTERS, _WHOLE_TIMES * positions):
            start, stop = (end + 1 - positions, end + 1) if direction > 0 else (end, end + positions)
            subject = subject[max(start - _FLANK, 0) : stop + _FLANK]
        return subject if direction > 0 else self.query.letters.reverse_complement(subject)

    def _expected(self, scores: Floats, lengths: Integers, seen: Sequence[Codes]) -> list[EvidenceTable]:
        """For random letters, and then for each other null."""
        if not self._bias:
            return [self.law.expected(scores, lengths)]
        slopes = None if self.profile.is_local else self.law.slopes(scores, lengths)
        nats = np.vstack([0 * scores, self._bias(seen, scores, slopes).T])
        # In local mode the score counts for less. Elsewhere a nat of score is not worth a nat of E.
        lowered = scores - nats / self.profile.rate * self.profile.is_local
        found = self.law.expected(lowered.ravel(), np.tile(lengths, len(nats))).reshape(nats.shape)
        found["log_value"] += 0 if self.profile.is_local else nats
        found["log_error"] = np.hypot(found["log_error"], ERROR_BY_BIAS * np.log1p(np.abs(nats)))
        return list(found)

    def evidence(self, scores: Floats, lengths: Integers, seen: Sequence[Codes]) -> tuple[EvidenceTable, Floats]:
        """The p-values, and ln of the expected numbers of hits. `seen` are the hits' surroundings."""
        if not len(scores):
            return self.law.expected(scores, lengths), scores
        setting, (plain, *others) = self.setting, self._expected(scores, lengths, seen)
        parts = [plain] * ("scheme" in setting.nulls) + others
        logs, chances = [part["log_value"] for part in parts], list(map(as_chances, parts))
        if setting.takes_greatest:
            found, counts = np.choose(np.argmax(logs, axis=0), chances), np.max(logs, axis=0)
        else:
            found, counts = mixture(chances, [1] * len(parts), alike=True), log_mean(logs)
        found["method"], found["samples"] = plain["method"] + "+first moment" * bool(self._bias), plain["samples"]
        return found, counts + self.law.log_clumps(scores, lengths)
