"""What the head of an aligner's output says of the search."""

from dataclasses import dataclass, field
from typing import Any, Literal

from gumbelkit.core.scheme.modes import Mode

SearchKind = Literal["protein", "nucleotide", "translated"]


@dataclass
class Origin:
    """None is unknown. `matrix`, `gaps` and `end_gaps` are values of a scheme's keys, as the tool takes them."""

    tool: str | None = None
    search: SearchKind | None = None
    translated: tuple[str, ...] = ()
    """Which of "query" and "subject" are DNA that was translated."""
    matrix: Any = None
    gaps: Any = None
    mode: Mode | None = None
    end_gaps: Any = None
    frameshift: float | None = None
    genetic_code: int | None = None
    strands: int | None = None
    query_forward: bool = False
    """Whether the matrix is for the query as it was given, and the subject is what was turned round."""
    by_an_aligner: bool = True
    """Whether the layout is an aligner's own, and not a table that somebody made."""
    unadjusted: bool = False
    """Whether the tool was told not to adjust its scores for composition."""
    masks_letters: bool = False
    """Whether it was told to score letters of low complexity as unknown ones."""
    has_rounds: bool = False
    """Whether later hits may be scored by a profile that was learnt from the first."""
    has_raw_tag: bool = False
    """Whether the tag AS is a raw score, even if no tool says so."""
    has_own_matrix: bool = False
    """Whether the scores came from a file that the output does not show."""
    unknown: list[str] = field(default_factory=list)
    """What the search used that could bear on scores, strands or translation, and is not taken up."""

    @property
    def keys(self) -> dict[str, Any]:
        """Those of a scheme that the file states."""
        keys = {"matrix": self.matrix, "gaps": self.gaps, "mode": self.mode, "end_gaps": self.end_gaps}
        return {key: value for key, value in keys.items() if value is not None}
