"""What the comments at the head of an aligner's output say of the search."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from gumbelkit.scheme.gaps import GapCost, Gaps
from gumbelkit.scheme.tools import Search

_NUMBER = r"(\d{1,9}(?:\.\d+)?)"
_BLAST = re.compile(r"^# (T?BLAST[PNX]|PSIBLAST) \d", re.MULTILINE)
_BLAST_SEARCHES: dict[str, tuple[str, Search]] = {
    "BLASTP": ("blastp", "protein"),
    "PSIBLAST": ("blastp", "protein"),
    "BLASTN": ("blastn", "nucleotide"),
    "BLASTX": ("blastx", "translated"),
    "TBLASTN": ("blastx", "translated"),
    "TBLASTX": ("blastx", "translated"),
}


@dataclass
class Origin:
    """None is unknown."""

    tool: str | None = None
    by_an_aligner: bool = False
    """Whether the layout is an aligner's own, and not a table that somebody made."""
    search: Search | None = None
    translated: tuple[str, ...] = ()
    """Which of "query" and "subject" are DNA that was translated."""
    frameshift: float | None = None
    gaps: Gaps | None = None
    unadjusted: bool = False
    """Whether the tool was told not to adjust its scores for composition."""


def origin_in(lines: Iterable[str]) -> Origin:
    text = "".join(line[:2000] for line in lines if line.startswith(("#", "@PG"))).replace("\r", "\n")

    def first(pattern: str) -> re.Match[str] | None:
        return re.search(pattern, text, re.MULTILINE)

    if found := _BLAST.search(text):
        tool, search = _BLAST_SEARCHES[found[1]]
        sides = ("query",) * found[1].endswith("X") + ("subject",) * found[1].startswith("T")
        return Origin(tool, True, search, sides)
    if first(r"^# DIAMOND"):
        blastx, shift = first(r"^# Invocation:.* blastx"), first(rf"^# Invocation:.* (?:-F|--frameshift) ?{_NUMBER}")
        cost = float(shift[1]) if shift else 15.0 if first(r"^# Invocation:.* --long-reads") else None
        plain = bool(first(r"--comp-based-stats 0") or cost)
        search = "translated" if blastx else "protein"
        return Origin("diamond", True, search, ("query",) * bool(blastx), cost or None, unadjusted=plain)
    if first(r"^# LAST version"):
        costs, shift = first(rf"^# a={_NUMBER} b={_NUMBER} A={_NUMBER} B={_NUMBER}"), first(rf"^# a=.* F={_NUMBER}")
        gaps = costs and Gaps((GapCost(*map(float, costs.groups()[:2])),), (GapCost(*map(float, costs.groups()[2:])),))
        search = "translated" if shift else "protein" if first(r"^# (?:L|E|F) +-?\d") else "nucleotide"
        return Origin("last", True, search, ("query",) * bool(shift), (shift and float(shift[1])) or None, gaps)
    if first(r"^#+(?:maf.*scoring=| )lastz"):
        costs = first(rf"gap_open_penalty *= {_NUMBER}\s+# gap_extend_penalty *= {_NUMBER}")
        return Origin("lastz", True, "nucleotide", gaps=costs and Gaps.affine(float(costs[1]), float(costs[2])))
    if first(r"^# SSEARCH"):
        return Origin("ssearch36", True, "nucleotide" if first(r"^# Query:.* nt$") else "protein")
    if first(r"^# Program: water"):
        return Origin("water", True, "nucleotide" if first(r"^# Matrix: EDNA") else None)
    if found := first(r"^@PG.*\tPN:(minimap2|bwa)"):
        return Origin(found[1], True, "nucleotide")
    return Origin("diamond", True) if first(r"^@PG.*\tPN:DIAMOND") else Origin()
