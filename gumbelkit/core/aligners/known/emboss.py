"""The pairwise aligners of EMBOSS. A report prints the command, the matrix's name and the gap costs."""

import re
from dataclasses import replace

from gumbelkit.core.aligners.headers import Options, first
from gumbelkit.core.aligners.origin import Origin, SearchKind
from gumbelkit.core.aligners.tool import Cost, Defaults, Tool, gap_keys

# The matrix and the gap costs count as harmless, since the report prints them.
_HARMLESS = """
    -asequence -bsequence -outfile -errfile -errorfile -datafile -gapopen -gapextend -brief -nobrief -auto -stdout
    -filter -options -debug -verbose -warning -nowarning -error -noerror -fatal -die -sformat -snucleotide -sprotein
    -slower -supper -squick -sdbname -aformat -aextension -adirectory -aname -awidth -adesshow -aglobal -minscore
    -width -wordlen -noendweight
"""
_USUAL: Cost = (10, 0.5)


def _read(text: str) -> Origin | None:
    program = first(r"^# Program: (\S+)", text)
    if program is None:
        return None
    tool = next((tool for tool in TOOLS if program[1] in (tool.name, *tool.other_names)), None)
    if tool is None:
        return Origin(unknown=[f"the program {program[1][:20]}"])
    fields = Options(re.findall(r"^# (Matrix|Gap_penalty|Extend_penalty): (\S+)", text, re.MULTILINE), "")
    origin = Origin(tool.name, matrix=fields.text("Matrix"), mode=tool.mode)
    origin.search = "nucleotide" if str(origin.matrix).startswith("EDNA") else None
    if (opening := fields.numbers("Gap_penalty")) and (extension := fields.numbers("Extend_penalty")):
        origin.gaps = gap_keys((opening[0], extension[0]))
    # An option stands on a line of its own. A digit at its end says which file it is for.
    lines = re.findall(r"^#    \[?(-[a-z]+)\d?\]?[ =]?(.*)", text, re.MULTILINE)
    options = Options(lines, _HARMLESS)
    end_costs = options.number("-endopen", usual=_USUAL[0]), options.number("-endextend", usual=_USUAL[1])
    if (weighed := options.text("-endweight")) is not None and not weighed.upper().startswith(("N", "F", "0")):
        origin.mode, origin.end_gaps = "global", gap_keys(end_costs)
    origin.unknown = options.left
    return origin


def _searches(protein: Cost, dna: Cost) -> dict[SearchKind, Defaults]:
    return {
        "protein": Defaults("BLOSUM62", (protein,), first_included=True, frequencies="robinson"),
        "nucleotide": Defaults("EDNAFULL", (dna,), first_included=True),
    }


_WATER = Tool(
    "water",
    _searches(_USUAL, _USUAL),
    family="emboss",
    strands=1,
    aliases={"EBLOSUM80": "BLOSUM80-THIRD-BIT"},
    matrix_prefix="E",
)
TOOLS = (
    replace(_WATER, read=_read, other_names=("emboss", "supermatcher")),
    replace(_WATER, name="matcher", searches=_searches((14, 4), (16, 4))),
    replace(_WATER, name="needle", mode="overlap", other_names=("needleall",)),
    replace(_WATER, name="stretcher", searches=_searches((12, 2), (16, 4)), mode="global"),
)
