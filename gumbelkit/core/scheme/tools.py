"""The defaults and conventions of aligners. `benchmarks/aligners.py` checks them against the programs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from gumbelkit.errors import InputError, nearest, quoted

SearchKind = Literal["protein", "nucleotide", "translated"]
Cost = tuple[float, float]


class Defaults(NamedTuple):
    """For one kind of search. Gap costs are as the tool writes them."""

    matrix: Any
    gaps: tuple[Cost, ...]
    first_included: bool = False
    unknown: float | Literal["lowest"] | None = None
    """The score of X or N, where the tool does not take it from the matrix."""
    frequencies: Any = None


@dataclass(frozen=True)
class Tool:
    """The first of `searches` is the one that the tool does when it is told nothing."""

    name: str
    searches: Mapping[SearchKind, Defaults]
    matrix_gaps: Mapping[str, Cost] = field(default_factory=dict)
    """The default costs that come with a matrix."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    query_is_column: bool = False
    strands: int = 2
    """Of DNA."""
    unadjusted_by: str | None = None
    """If the tool adjusts protein scores for composition, the option that stops it."""


def _dna(match: float, mismatch: float, *gaps: Cost, **more: Any) -> Defaults:
    return Defaults({"match": match, "mismatch": mismatch}, gaps, **more)


_BLOSUM62 = Defaults("BLOSUM62", ((11, 1),), unknown=-1, frequencies="robinson")
_BLAST_GAPS: dict[str, Cost] = {
    "BLOSUM45": (14, 2), "BLOSUM50": (13, 2), "BLOSUM80": (10, 1), "BLOSUM90": (10, 1),
    "PAM30": (9, 1), "PAM70": (10, 1), "PAM250": (14, 2),
}  # fmt: skip
_BLASTP = Tool("blastp", {"protein": _BLOSUM62}, _BLAST_GAPS, unadjusted_by="-comp_based_stats 0")
_FASTA_GAPS: dict[str, Cost] = {
    "BLOSUM62": (11, 1), "P120": (14, 3), "MD10": (23, 4), "MD20": (22, 4), "MD40": (21, 4), "OPT5": (18, 2),
    "VT10": (16, 2), "VT20": (15, 2), "VT40": (13, 1), "VT80": (11, 1), "VT120": (11, 1), "VT160": (12, 2),
}  # fmt: skip
_SHORT_NAMES = {f"BL{number}": f"BLOSUM{number}" for number in (50, 62, 80)}
# The background of BLOSUM62, as MMseqs2's own matrix file gives it.
_MMSEQS2_BACKGROUND = {
    "A": 0.07422, "C": 0.02469, "D": 0.05363, "E": 0.05431, "F": 0.04742, "G": 0.07415, "H": 0.02621,
    "I": 0.06792, "K": 0.05815, "L": 0.09891, "M": 0.02499, "N": 0.04465, "P": 0.03854, "Q": 0.03426,
    "R": 0.05161, "S": 0.05723, "T": 0.05089, "V": 0.07292, "W": 0.01303, "Y": 0.03228,
}  # fmt: skip

_ALL = (
    _BLASTP,
    Tool("blastn", {"nucleotide": _dna(2, -3, (5, 2))}),
    Tool("blastn-short", {"nucleotide": _dna(1, -3, (5, 2))}),
    Tool("megablast", {"nucleotide": _dna(1, -2, (0, 0))}),
    replace(_BLASTP, name="blastx", searches={"translated": _BLOSUM62}),
    replace(_BLASTP, name="tblastn", searches={"translated": _BLOSUM62}),
    Tool("diamond", {"protein": _BLOSUM62, "translated": _BLOSUM62}, _BLAST_GAPS, unadjusted_by="--comp-based-stats 0"),
    Tool(
        "mmseqs2",
        {
            "protein": _BLOSUM62._replace(first_included=True, frequencies=_MMSEQS2_BACKGROUND),
            "nucleotide": _dna(2, -3, (5, 2), unknown="lowest"),
        },
        aliases={"BLOSUM62.OUT": "BLOSUM62"},
        unadjusted_by="--comp-bias-corr 0",
    ),
    Tool(
        "last",
        {
            "nucleotide": _dna(1, -1, (7, 1), unknown="lowest", frequencies="implied"),
            "protein": Defaults("BLOSUM62", ((11, 2),), unknown=-1, frequencies="implied"),
            "translated": Defaults("BLOSUM80", ((11, 2),), unknown=-1, frequencies="implied"),
        },
        {"HOXD70": (400, 30), "PAM30": (13, 3), "PAM10": (20, 3)},
        _SHORT_NAMES,
        query_is_column=True,
    ),
    Tool("lastz", {"nucleotide": Defaults("HOXD70", ((400, 30),), unknown=-100)}, query_is_column=True),
    Tool(
        "ssearch36",
        {"protein": Defaults("BLOSUM50", ((10, 2),), frequencies="robinson"), "nucleotide": _dna(5, -4, (12, 4))},
        _FASTA_GAPS,
        _SHORT_NAMES | {"BP62": "BLOSUM62"},
    ),
    Tool(
        "water",
        {
            "protein": Defaults("BLOSUM62", ((10, 0.5),), first_included=True, frequencies="robinson"),
            "nucleotide": Defaults("EDNAFULL", ((10, 0.5),), first_included=True),
        },
        aliases={"EBLOSUM80": "BLOSUM80-THIRD-BIT"},
        strands=1,
    ),
    Tool("minimap2", {"nucleotide": _dna(2, -4, (4, 2), (24, 1), unknown=-1)}),
    Tool("bwa", {"nucleotide": _dna(1, -4, (6, 1), unknown=-1)}),
)
TOOLS = {tool.name: tool for tool in _ALL}
_PROGRAMS = {"lastal": "last", "mmseqs": "mmseqs2", "ssearch": "ssearch36", "bwa-mem": "bwa", "emboss": "water"}


def tool_named(name: Any) -> Tool:
    word = str(name).lower()
    if (tool := TOOLS.get(_PROGRAMS.get(word, word))) is None:
        raise InputError(f"{quoted(name)} is not a known aligner. {nearest(word, TOOLS)}")
    return tool
