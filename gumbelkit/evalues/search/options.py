"""How the pairs of a search are to be judged, as the user asked for it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from gumbelkit.compute.scheduling.settings import choose_seed
from gumbelkit.core.scheme.modes import Mode
from gumbelkit.evalues.search.aligner import Reading

_DEFAULT_SEED = 0


class _Unsaid(str):
    """A default that can be told from the same word, given."""


USUAL_STATISTIC: Any = _Unsaid("best")
"""The best score, except for an HMM, which takes the sum."""


def fixed_seed(seed: int | None) -> int:
    """The default is always the same, so that a repeated search repeats."""
    return choose_seed(_DEFAULT_SEED if seed is None else seed)


class Options(NamedTuple):
    null: str | Sequence[str] | None
    mask_repeats: bool | None
    strands: int | None
    seed: int
    threads: int
    method: str = "auto"
    degenerate: bool = False
    lower_case: str = "keep"
    statistic: str = USUAL_STATISTIC
    matrix_strand: str | None = None
    mode: Mode = "local"
    """The scheme's."""

    @property
    def simulating(self) -> bool:
        return self.method == "simulate"

    @property
    def names_statistic(self) -> bool:
        return not isinstance(self.statistic, _Unsaid)

    @property
    def reading(self) -> Reading:
        return Reading(bool(self.mask_repeats), self.lower_case, self.degenerate, self.matrix_strand)
