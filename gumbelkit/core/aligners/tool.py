"""The description of one aligner. `benchmarks/aligner_options.py` checks it against the program."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from gumbelkit.core.aligners.origin import Origin, SearchKind
from gumbelkit.core.scheme.modes import Mode

Cost = tuple[float, float]


class Defaults(NamedTuple):
    """For one kind of search. Gap costs are as the tool writes them."""

    matrix: Any
    gaps: tuple[Cost, ...]
    first_included: bool = False
    unknown: float | Literal["lowest"] | None = None
    """The score of X or N, where the tool does not take it from the matrix."""
    frequencies: Any = None
    frameshift: float | None = None


@dataclass(frozen=True)
class Tool:
    """The first of `searches` is the one that the tool does when it is told nothing."""

    name: str
    searches: Mapping[SearchKind, Defaults]
    read: Callable[[str], Origin | None] | None = None
    """Takes the comments and header lines of any file, and gives None if they are not this tool's."""
    other_names: tuple[str, ...] = ()
    family: str | None = None
    """Tools of one family share their conventions, so each can take up the scoring in another's output."""
    mode: Mode = "local"
    end_gaps: Cost | None = None
    strands: int = 2
    """Of DNA."""
    query_is_column: bool = False

    matrix_gaps: Mapping[str, Cost] = field(default_factory=dict)
    """The default costs that come with a matrix."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Its own names for matrices."""
    matrix_prefix: str = ""
    """What it puts before a matrix's usual name."""
    rescales_matrices: bool = False
    has_greedy_gaps: bool = False
    """Whether gap costs of 0 and 0 stand for those of Zhang, Schwartz, Wagner and Miller (2000)."""
    has_costs_by_side: bool = False
    """Whether two costs are for a subject's letter against a gap and for a query's, and not two pieces."""
    presets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The keys `matrix` and `gaps` that one of its options selects. They are offered if a file's scores fit them."""

    columns: frozenset[str] = frozenset()
    """Names of columns that together show a table to be its own."""
    tag: Literal["raw", "by quality", "other"] = "other"
    """What AS is in its SAM or PAF: the raw score, that with cheaper mismatches at poor bases, or neither."""
    writes_clips: bool = True
    flags_strands: bool = True
    """Whether the flag of its SAM can be trusted to give the strand."""
    slack: float = 0.0
    """How far its own rounding can move a raw score."""
    bits: Literal["of the scheme", "of dearer gaps", "fitted"] = "of the scheme"
    """Whose law gives its bit scores. Dearer gaps cost one more extension, and a fitted law is of the search's hits."""
    unadjusted_by: str | None = None
    """If the tool adjusts protein scores for composition, the option that stops it."""
    adjustment: float = 0.2
    """Most of the scores that it adjusts move by less than this share."""

    def is_kin(self, other: "Tool") -> bool:
        return (self.family or self.name) == (other.family or other.name)


BLOSUM62 = Defaults("BLOSUM62", ((11, 1),), unknown=-1, frequencies="robinson")
BLAST_GAPS: Mapping[str, Cost] = {
    "BLOSUM45": (14, 2), "BLOSUM50": (13, 2), "BLOSUM80": (10, 1), "BLOSUM90": (10, 1),
    "PAM30": (9, 1), "PAM70": (10, 1), "PAM250": (14, 2),
}  # fmt: skip
SHORT_NAMES = {f"BL{number}": f"BLOSUM{number}" for number in (50, 62, 80)}


def match_and_mismatch(match: float, mismatch: float) -> dict[str, float]:
    return {"match": match, "mismatch": mismatch}


def dna(match: float, mismatch: float, *gaps: Cost, **more: Any) -> Defaults:
    return Defaults(match_and_mismatch(match, mismatch), gaps, **more)


def gap_keys(*costs: Cost) -> Any:
    """The value of a scheme's key `gaps`."""
    pieces = [{"open": opening, "extend": extension} for opening, extension in dict.fromkeys(costs)]
    return pieces[0] if len(pieces) == 1 else pieces
