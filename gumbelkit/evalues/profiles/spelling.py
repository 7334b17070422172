"""Spells out a profile's alignment. Its consensus stands for the query."""

from typing import Any

import numpy as np

from gumbelkit.arrays import Codes
from gumbelkit.engine.profiles.traceback import GAP, Path
from gumbelkit.evalues.profiles.query import ProfileQuery


class Speller:
    def __init__(self, query: ProfileQuery) -> None:
        self._scores, self._symbols = query.scores, np.array([*query.letters.symbols, "-"])
        self._consensus = np.array([*query.profile.consensus, "-"])

    def __call__(self, path: Path, letters: Codes, first: int, direction: int) -> dict[str, Any]:
        """The fields of `Hit` that come from the alignment. `first` is the place of letters[0] in the subject."""
        paired = (path.positions != GAP) & (path.places != GAP)
        codes = np.where(path.places == GAP, GAP, letters[path.places].astype(int))
        own, other = self._consensus[path.positions], self._symbols[codes]
        equal = own == other
        marks = np.where(equal, "|", np.where(paired & (self._scores[path.positions, codes] > 0), "+", " "))
        return {
            "qstart": int(path.positions[0]) + 1,
            "qend": int(path.positions[-1]) + 1,
            "sstart": first + direction * int(path.places[0]) + 1,
            "send": first + direction * int(path.places[-1]) + 1,
            "strand": "plus" if direction > 0 else "minus",
            "pident": 100 * float(equal.mean()),
            "length": len(own),
            "mismatch": int(np.count_nonzero(paired & ~equal)),
            "gapopen": int(np.count_nonzero(paired[:-1] & ~paired[1:])),
            "qseq": "".join(own.tolist()),
            "sseq": "".join(other.tolist()),
            "midline": "".join(marks.tolist()),
        }
