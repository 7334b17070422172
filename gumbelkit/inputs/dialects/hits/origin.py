"""What the comments at the head of an aligner's output say of the search."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from gumbelkit.core.scheme.gaps import Gaps
from gumbelkit.core.scheme.tools import SearchKind
from gumbelkit.inputs.dialects.hits.scoring import (
    Scoring,
    of_bwa,
    of_diamond,
    of_emboss,
    of_last,
    of_minimap2,
    of_report,
    of_ssearch,
)

_NUMBER = r"(\d{1,9}(?:\.\d+)?)"
_BLAST = re.compile(r"^# (T?BLAST[PNX]|PSIBLAST) \d", re.MULTILINE)
# The tool whose conventions apply, the kind of search, and the sides that are translated.
_BLAST_SEARCHES: dict[str, tuple[str, SearchKind, tuple[str, ...]]] = {
    "BLASTP": ("blastp", "protein", ()),
    "PSIBLAST": ("blastp", "protein", ()),
    "BLASTN": ("blastn", "nucleotide", ()),
    "BLASTX": ("blastx", "translated", ("query",)),
    "TBLASTN": ("blastx", "translated", ("subject",)),
    "TBLASTX": ("blastx", "translated", ("query", "subject")),
}


@dataclass
class Origin:
    """None is unknown."""

    tool: str | None = None
    by_an_aligner: bool = False
    """Whether the layout is an aligner's own, and not a table that somebody made."""
    search: SearchKind | None = None
    translated: tuple[str, ...] = ()
    """Which of "query" and "subject" are DNA that was translated."""
    frameshift: float | None = None
    scoring: Scoring = field(default_factory=Scoring)
    unadjusted: bool = False
    """Whether the tool was told not to adjust its scores for composition."""
    has_rounds: bool = False
    """Whether later hits may be scored by a profile that was learnt from the first."""
    is_global: bool = False
    """Whether the alignments had to reach the ends of a sequence."""


def origin_in(lines: Iterable[str]) -> Origin:
    text = "".join(line[:2000] for line in lines if line.startswith(("#", "@PG", "@mm"))).replace("\r", "\n")

    def first(pattern: str) -> re.Match[str] | None:
        return re.search(pattern, text, re.MULTILINE)

    if found := first(r"^# Report: (program=.*)"):
        return _of_report(dict(re.findall(r"(\w+)=(\S+)", found[1])))
    if found := _BLAST.search(text):
        return _of_blast(found[1])
    if first(r"^# DIAMOND"):
        return _of_diamond(found[1]) if (found := first(r"^# Invocation:(.*)")) else Origin("diamond", True)
    if first(r"^# LAST version"):
        shift = first(rf"^# a=.* F={_NUMBER}")
        if shift:
            return Origin("last", True, "translated", ("query",), float(shift[1]) or None, of_last(text))
        return Origin("last", True, "protein" if first(r"^# (?:L|E|F) +-?\d") else "nucleotide", scoring=of_last(text))
    if first(r"^#+(?:maf.*scoring=| )lastz"):
        costs = first(rf"gap_open_penalty *= {_NUMBER}\s+# gap_extend_penalty *= {_NUMBER}")
        gaps = Gaps.affine(float(costs[1]), float(costs[2])) if costs else None
        return Origin("lastz", True, "nucleotide", scoring=Scoring(gaps=gaps))
    if found := first(r"^# (S|GG|GL)SEARCH"):
        search: SearchKind = "nucleotide" if first(r"^# Query:.* nt$") else "protein"
        command = first(r"^# \S*(?:ss|ggs|gls)earch36\S* (.*)")
        scoring = of_ssearch(command[1], search) if command else Scoring()
        return Origin("ssearch36", True, search, scoring=scoring, is_global=found[1] != "S")
    if found := first(r"^# Program: (water|needle|stretcher)"):
        kind: SearchKind | None = "nucleotide" if first(r"^# Matrix: EDNA") else None
        return Origin("water", True, kind, scoring=of_emboss(text), is_global=found[1] != "water")
    if found := first(r"^@PG.*\tPN:(minimap2|bwa)\b(?:.*?\tCL:(.*))?"):
        read = of_minimap2 if found[1] == "minimap2" else of_bwa
        return Origin(found[1], True, "nucleotide", scoring=read(found[2]) if found[2] else Scoring())
    if found := first(r"^@PG.*\tPN:DIAMOND(?:.*?\tCL:(.*))?"):
        if found[1]:
            return _of_diamond(found[1])
        return Origin("diamond", True, "translated", ("query",)) if first(r"^@mm\tBlastX") else Origin("diamond", True)
    return Origin()


def _of_blast(program: str) -> Origin:
    tool, search, translated = _BLAST_SEARCHES[program]
    return Origin(tool, True, search, translated, has_rounds=program == "PSIBLAST")


def _of_report(fields: dict[str, str]) -> Origin:
    """Of the comment that heads a table made from XML or JSON."""
    program = fields["program"].upper()
    if program not in _BLAST_SEARCHES:
        return Origin(by_an_aligner=True, scoring=Scoring(obstacle=f"the program {program[:20]}"))
    origin = _of_blast(program)
    tool = "diamond" if fields.get("tool") == "diamond" else origin.tool
    return replace(origin, tool=tool, scoring=of_report(fields))


def _of_diamond(command: str) -> Origin:
    shift = re.search(rf" (?:-F|--frameshift) ?{_NUMBER}", command)
    cost = float(shift[1]) if shift else 15.0 if " --long-reads" in command else 0.0
    unadjusted = "--comp-based-stats 0" in command or cost > 0
    if "blastx" in command.split():
        return Origin("diamond", True, "translated", ("query",), cost or None, of_diamond(command), unadjusted)
    return Origin("diamond", True, "protein", scoring=of_diamond(command), unadjusted=unadjusted)
