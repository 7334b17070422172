"""How the pairs of a search are to be judged, as the user asked for it."""

from collections.abc import Sequence
from typing import NamedTuple

from gumbelkit.engine.local.positions import POSITION_NULLS
from gumbelkit.errors import InputError, nearest, quoted
from gumbelkit.evalues.search.nulls.shuffles import WINDOW

NULLS = {
    "scheme": "random letters at the usual frequencies",
    "library": "a law fitted to each query's own scores",
    "local": "the subject's local composition",
    "repeats": "the subject's tandem repeats",
    "composition": "each pair's own compositions",
    "shuffle": f"shuffles within windows of {WINDOW}",
}
CALCULATED_NULLS = ("scheme", *POSITION_NULLS)
"""They need the scheme's Gumbel law, and are the default."""


class Options(NamedTuple):
    null: str | Sequence[str] | None
    mask_repeats: bool | None
    strands: int | None
    seed: int
    threads: int
    method: str = "auto"
    degenerate: bool = False
    lower_case: str = "keep"
    statistic: str = "best"

    def checked_nulls(self) -> tuple[str, ...]:
        """The names of the nulls. Raises if the options do not go together."""
        nulls = CALCULATED_NULLS if self.null is None else _null_names(self.null)
        calculated = ", ".join(CALCULATED_NULLS)
        if self.method not in ("auto", "simulate"):
            raise InputError(f"The method is {quoted(self.method)}; give auto or simulate.")
        if self.statistic not in ("best", "sum"):
            raise InputError(f"The statistic is {quoted(self.statistic)}; give best or sum.")
        if self.method == "simulate" and not set(nulls) & set(CALCULATED_NULLS):
            raise InputError(f"--method simulate is for the nulls {calculated}. Leave it out, or add one.")
        if self.statistic == "sum" and not set(nulls) <= set(CALCULATED_NULLS):
            raise InputError(f"--statistic sum is for the nulls {calculated}. Leave out the others, or --statistic.")
        if self.statistic == "sum" and self.method == "simulate":
            raise InputError("--method simulate is for the best alignment's score. Leave it out, or --statistic sum.")
        if self.degenerate and set(nulls) <= {"scheme", "composition"}:
            raise InputError("The nulls scheme and composition do not allow for --degenerate. Add local to --null.")
        return nulls

    @property
    def may_change_null(self) -> bool:
        """Whether nothing that the user asked for depends on the default nulls."""
        return self.null is None and self.method == "auto" and self.statistic == "best"


def _null_names(null: object) -> tuple[str, ...]:
    if isinstance(null, str):
        given: Sequence[object] = null.replace("+", ",").split(",")
    else:
        given = list(null) if isinstance(null, list | tuple) and null else [null]
    names = [str(name).strip().lower() for name in given]
    for name in names:
        if name not in NULLS:
            raise InputError(f"{quoted(name)} is not a null; they are {', '.join(NULLS)}. {nearest(name, NULLS)}")
    return tuple(name for name in NULLS if name in names)
