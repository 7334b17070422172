"""The nulls `scheme` and `composition` outside local mode. In both, the query keeps its letters."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.engine.local.packed import packed
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.nulls.composition import Composition
from gumbelkit.evalues.search.nulls.independent import IndependentLetters
from gumbelkit.evalues.search.nulls.null import Cutoff, Hopeless
from gumbelkit.evalues.search.nulls.scheme import ROUGH_MARGIN, SchemeNull
from gumbelkit.evalues.search.nulls.shared_ends import SharedEnds
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.evalues.significance.anchored_tails import AnchoredTails
from gumbelkit.evalues.significance.evidence import EvidenceTable

# The screen passes pairs whose ln E lies up to so far above the cut-off.
_SCREEN_MARGIN = 0.6
# It is worked out at lengths that grow by this factor, and holds so many queries' at a time.
_SCREEN_GROWTH, _KEPT_SCREENS = 2, 4096


class AnchoredLetters(IndependentLetters):
    descriptions: ClassVar[Mapping[str, str]] = {**SchemeNull.descriptions, **Composition.descriptions}
    is_local = False

    def __init__(self, ground: Ground, chosen: Sequence[str], subjects: Sequence[Codes]) -> None:
        super().__init__(ground, chosen, subjects)
        self._tails = AnchoredTails(ground.aligner.letters, ground.aligner.scorer, ground.options.seed)
        self.counts_alignments = ground.scheme.mode == "glocal" and "scheme" in self.names
        self._screens: dict[tuple[bytes, int, float], float] = {}
        self._ends = SharedEnds(ground.aligner, subjects if "composition" in self.names else ())

    def __str__(self) -> str:
        return super().__str__() + (", with no credit for ends that many subjects share" if self._ends else "")

    def evidence(self, pairs: Pairs, hopeless: Hopeless = 0.0, rough: bool = False) -> EvidenceTable:
        found = super().evidence(pairs, hopeless, rough)
        places, trimmed = self._ends.trimmed(pairs)
        if trimmed:
            without = super().evidence(trimmed, rough=rough)
            found[places] = np.where(without["log_value"] > found["log_value"][places], without, found[places])
        return found

    def shares(self, subject: Codes, name: str) -> Floats:
        """Ambiguity letters count in a composition, since they may score more than other letters do by chance."""
        usual = self._tails.moment.usual
        if name == "scheme":
            return usual
        return np.asarray((np.bincount(subject, minlength=len(usual)) + usual) / (len(subject) + 1))

    def calculated(self, pairs: Pairs, hopeless: Hopeless, rough: bool) -> list[EvidenceTable]:
        _, strands, subjects = pairs.sequences
        count, (distinct, which) = pairs.sequences.strand_count, np.unique(pairs.subject, return_inverse=True)
        shares = np.array(
            [[self.shares(subjects.sequence(each), name) for name in self.descriptions] for each in distinct]
        )
        strand = (pairs.query[:, None] * count + np.arange(count)).ravel()
        jobs = np.column_stack([strand, subjects.lengths(pairs.subject).repeat(count)])
        parts = self._tails.expected(strands, jobs, shares[which.repeat(count)], pairs.scores.repeat(count))
        found = []
        for name, part in zip(self.descriptions, parts, strict=True):
            if name in self.names:
                found.append(part[::count].copy())
                found[-1]["log_value"] = np.logaddexp.reduce(part["log_value"].reshape(-1, count), axis=1)
        return found

    def least_scores_of(self, queries: Sequence[Codes], lengths: Integers, cutoff: Cutoff) -> Floats:
        """From the first strand under the scheme's letters. The score is concave in the length, so chords are safe."""
        least = np.full((len(queries), len(lengths)), -np.inf)
        level = cutoff._replace(most=cutoff.most * len(self.names)).log_expected
        if "scheme" not in self.names or level == math.inf:
            return least
        level += _SCREEN_MARGIN + ROUGH_MARGIN * self.ground.options.simulating
        anchors = [self._anchors(len(query), lengths) for query in queries]
        keys = [
            [(query.tobytes(), length, level) for length in own] for query, own in zip(queries, anchors, strict=True)
        ]
        known = self._screens = self._screens if len(self._screens) < _KEPT_SCREENS else {}
        if new := [(place, key) for place, own in enumerate(keys) for key in own if key not in known]:
            jobs = np.array([(place, key[1]) for place, key in new])
            known |= zip(
                (key for _, key in new), self._tails.scores_at(packed(queries), jobs, level).tolist(), strict=True
            )
        for place, own in enumerate(keys):
            least[place] = np.interp(lengths, anchors[place], [known[key] for key in own], left=-np.inf)
        return least

    def _anchors(self, positions: int, lengths: Integers) -> list[int]:
        """The multiples of the query's length that lie on either side of each of these."""
        steps = np.log(lengths / positions) / math.log(_SCREEN_GROWTH)
        if self.ground.aligner.letters.table.needs_whole_query:
            steps = steps.clip(0)
        both = np.unique(np.concatenate([np.floor(steps), np.ceil(steps)]))
        return sorted(set(np.rint(positions * float(_SCREEN_GROWTH) ** both).clip(1).astype(int).tolist()))
