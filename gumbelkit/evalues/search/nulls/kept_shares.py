"""A subject's distributions take as long as half a sum over alignments, so the first million letters' are kept."""

from collections.abc import Callable

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.engine.local.packed import Packed, selected

_MOST_BYTES = 2**25


class KeptShares:
    """Of the `letters` that a position can hold, and not of the whole vector."""

    def __init__(self, calculate: Callable[[Packed, Floats | None], Floats], letters: int) -> None:
        self._calculate, self._letters = calculate, letters
        self._kept: dict[bytes, Floats] = {}
        self._bytes = 0

    def shares(self, subjects: Packed, room: Floats | None) -> Floats:
        """As `Positions.shares`, but perhaps with no more columns than there are letters."""
        keys = [subjects.sequence(place).tobytes() for place in range(len(subjects.starts) - 1)]
        parts = [self._kept.get(key) for key in keys]
        due = [place for place, part in enumerate(parts) if part is None]
        if due:
            new = selected(subjects, np.array(due))
            whole = self._calculate(new, room)
            found = whole[:, :, : self._letters]
            for place, part in zip(due, np.split(found, new.starts[1:-1], axis=1), strict=True):
                parts[place] = part
                if self._bytes + part.nbytes <= _MOST_BYTES:
                    self._kept[keys[place]], self._bytes = part.copy(), self._bytes + part.nbytes
            if len(due) == len(keys):
                return whole
        return np.concatenate([part for part in parts if part is not None], axis=1)
