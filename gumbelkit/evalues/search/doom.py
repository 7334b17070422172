"""The scores that are too low for a further hit of one pair.

A biased pair has a great many alignments that random letters would not. Asking its own null about a few scores spares
tracing and judging them all.
"""

import bisect
import math
from collections.abc import Callable

from gumbelkit.arrays import Floats

# A rough count may be too high by so many nats.
_ROUGH_NATS = 1.0


class Doom:
    def __init__(self, log_evalue: Callable[[float], float], max_evalue: float) -> None:
        self._log_evalue, self._most = log_evalue, math.log(max_evalue) + _ROUGH_NATS
        self._failed, self._passed = -math.inf, math.inf

    def awaits(self, score: float) -> bool:
        if self._failed < score < self._passed:
            if self._log_evalue(score) > self._most:
                self._failed = score
            else:
                self._passed = score
        return score <= self._failed

    def spared(self, scores: Floats) -> int:
        """How many of these falling scores may pass."""
        return bisect.bisect(scores, False, key=self.awaits) if self.awaits(scores[-1]) else len(scores)
