"""A wide pair's sums over alignments are slow, and do not depend on its score. So its hits share them."""

import hashlib
from collections.abc import Callable

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.evalues.search.pairs import Pairs, is_wide

_RATE_STEP, _MOST_KEPT = 1.1, 4096


def shared_rates(pairs: Pairs, rates: Floats, unit: float) -> Floats:
    """Those of wide pairs are rounded, so that similar scores ask for the same sums."""
    steps = np.round(np.log(rates / unit) / np.log(_RATE_STEP))
    return np.where(is_wide(pairs.rows, pairs.columns), unit * _RATE_STEP**steps, rates)


class KeptSums:
    def __init__(self) -> None:
        self._kept: dict[bytes, Floats] = {}

    def logs(self, pairs: Pairs, strands: Integers, rates: Floats, calculate: Callable[[Integers], Floats]) -> Floats:
        """In the shape of `rates`, which has a row for each pair. `calculate` gives the rows at some places."""
        found, wide = np.empty(rates.shape), is_wide(pairs.rows, pairs.columns)
        if not wide.all():
            found[~wide] = calculate(np.flatnonzero(~wide))
        for place in np.flatnonzero(wide):
            query = pairs.sequences.strands.sequence(strands[place])
            subject = pairs.sequences.subjects.sequence(pairs.subject[place])
            parts = np.array(len(query)), query, subject, rates[place]
            key = hashlib.blake2b(b"".join(part.tobytes() for part in parts)).digest()
            if len(self._kept) >= _MOST_KEPT:
                self._kept.clear()
            if (logs := self._kept.get(key)) is None:
                logs = self._kept[key] = calculate(np.array([place]))[0]
            found[place] = logs
        return found
