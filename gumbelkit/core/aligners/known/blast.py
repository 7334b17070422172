"""NCBI's BLAST+. Its tables name the program, and only its XML and JSON state the scoring."""

import re
from dataclasses import replace

from gumbelkit.core.aligners.headers import Options, first
from gumbelkit.core.aligners.origin import Origin, SearchKind
from gumbelkit.core.aligners.tool import BLAST_GAPS, BLOSUM62, Tool, dna, gap_keys, match_and_mismatch

# The tool whose conventions apply, the kind of search, and the sides that are translated.
_PROGRAMS: dict[str, tuple[str, SearchKind, tuple[str, ...]]] = {
    "BLASTP": ("blastp", "protein", ()),
    "PSIBLAST": ("blastp", "protein", ()),
    "BLASTN": ("blastn", "nucleotide", ()),
    "BLASTX": ("blastx", "translated", ("query",)),
    "TBLASTN": ("tblastn", "translated", ("subject",)),
    "TBLASTX": ("blastx", "translated", ("query", "subject")),
}
_HARMLESS_PARAMETERS = "expect filter include entrez_query bl2seq_mode"


def _read(text: str) -> Origin | None:
    if report := first(r"^# Report: (program=.*)", text):
        return _of_report(Options(re.findall(r"(\w+)=(\S+)", report[1]), _HARMLESS_PARAMETERS))
    table = first(r"^# (\w*BLAST\w*) \d", text)
    return _of_program(table[1]) if table else None


def _of_program(program: str) -> Origin:
    if program not in _PROGRAMS:
        return Origin(unknown=[f"the program {program[:20]}"])
    return Origin(*_PROGRAMS[program], has_rounds=program == "PSIBLAST")


def _of_report(fields: Options) -> Origin:
    """Of the comment that heads a table made from XML or JSON."""
    origin = _of_program((fields.text("program") or "").upper())
    if fields.text("tool") == "diamond":
        origin.tool = "diamond"
    match, mismatch = fields.numbers("sc_match"), fields.numbers("sc_mismatch")
    name = fields.text("matrix")
    origin.matrix = match_and_mismatch(match[0], mismatch[0]) if match and mismatch else name and name.upper()
    opening, extension = fields.numbers("gap_open"), fields.numbers("gap_extend")
    origin.gaps = gap_keys((opening[0], extension[0])) if opening and extension else "none"
    codes = {"query": fields.numbers("query_gencode"), "subject": fields.numbers("db_gencode")}
    origin.genetic_code = next((int(code[0]) for side in origin.translated if (code := codes[side])), None)
    origin.unadjusted = fields.text("cbs") == "0"
    origin.masks_letters = fields.text("filter") != "F"
    origin.unknown += fields.left
    return origin


_BLASTP = Tool(
    "blastp",
    {"protein": BLOSUM62},
    matrix_gaps=BLAST_GAPS,
    presets={f"-matrix {name}": {"matrix": name} for name in BLAST_GAPS},
    unadjusted_by="-comp_based_stats 0",
)
_BLASTN = Tool("blastn", {"nucleotide": dna(2, -3, (5, 2))}, family="blastn", has_greedy_gaps=True, slack=0.5)
_BLASTX = replace(_BLASTP, name="blastx", family="blastx", searches={"translated": BLOSUM62}, presets={})
TOOLS = (
    replace(_BLASTP, read=_read),
    _BLASTN,
    replace(_BLASTN, name="blastn-short", searches={"nucleotide": dna(1, -3, (5, 2))}, has_greedy_gaps=False),
    replace(_BLASTN, name="megablast", searches={"nucleotide": dna(1, -2, (0, 0))}),
    _BLASTX,
    replace(_BLASTX, name="tblastn"),
)
