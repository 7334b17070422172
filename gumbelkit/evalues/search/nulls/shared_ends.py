"""Ends that many subjects share, such as primers and expression tags. They line up, but show no common descent."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gumbelkit.arrays import Codes, Integers
from gumbelkit.engine.local.packed import packed
from gumbelkit.evalues.search.aligner import Aligner
from gumbelkit.evalues.search.pairs import Pairs

# An end is shared if so many sampled subjects have it, and it is so long that two random ones would with this chance.
_FEWEST_SUBJECTS, _CHANCE = 4, 1e-5
# One that is more than this share of the query is what the user is looking for.
_MOST_OF_QUERY = 0.25


def _common_start(first: Codes, second: Codes) -> int:
    length = min(len(first), len(second))
    return int(np.append(first[:length] != second[:length], True).argmax())


class _Starts:
    def __init__(self, subjects: Sequence[Codes], shortest: int) -> None:
        self._shortest = shortest
        counts = Counter(map(self._word, subjects))
        self.groups: dict[bytes, list[Codes]] = {}
        for subject in subjects:
            if len(subject) >= shortest and counts[self._word(subject)] >= _FEWEST_SUBJECTS:
                self.groups.setdefault(self._word(subject), []).append(subject)

    def _word(self, codes: Codes) -> bytes:
        return codes[: self._shortest].tobytes()

    def shared(self, query: Codes) -> int:
        """How many of the query's first letters many subjects start with."""
        group = self.groups.get(self._word(query))
        length = sorted(_common_start(query, subject) for subject in group)[-_FEWEST_SUBJECTS] if group else 0
        return length if length <= _MOST_OF_QUERY * len(query) else 0


class SharedEnds:
    def __init__(self, aligner: Aligner, subjects: Sequence[Codes]) -> None:
        """`subjects` are a sample."""
        alike = min(float(np.square(aligner.letters.subject_frequencies).sum()), 0.99)
        self._aligner, self._shortest = aligner, math.ceil(math.log(_CHANCE) / math.log(alike))
        self._sides = {step: _Starts([each[::step] for each in subjects], self._shortest) for step in (1, -1)}

    def __bool__(self) -> bool:
        return any(side.groups for side in self._sides.values())

    def trimmed(self, pairs: Pairs) -> tuple[Integers, Pairs | None]:
        """The places of the pairs in which both have such an end, and those pairs aligned afresh without it."""
        (queries, strands, subjects), places, kept = pairs.sequences, [], []
        used = pairs.query * self._aligner.strands + pairs.strand
        for strand in np.unique(used).tolist() if self else ():
            letters = strands.sequence(strand)
            most = {step: side.shared(letters[::step]) for step, side in self._sides.items()}
            for place in np.flatnonzero(used == strand).tolist() if any(most.values()) else ():
                query, subject = queries.sequence(pairs.query[place]), subjects.sequence(pairs.subject[place])
                cuts = [_common_start(letters[::step][:length], subject[::step]) for step, length in most.items()]
                cuts = [cut if cut >= self._shortest else 0 for cut in cuts]
                if 0 < sum(cuts) < len(subject):
                    first, last = cuts[:: -1 if pairs.strand[place] else 1]
                    places.append(place)
                    kept.append((query[first : len(query) - last], subject[cuts[0] : len(subject) - cuts[1]]))
        if not places:
            return np.zeros(0, int), None
        every, (own, other) = np.arange(len(places)), zip(*kept, strict=True)
        return np.array(places), self._aligner.pairs(own, packed(other), every, every)
