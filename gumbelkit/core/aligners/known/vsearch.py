"""vsearch, which aligns globally with cheap gaps at the ends. With --samheader its SAM holds the command."""

import re

from gumbelkit.core.aligners.headers import Grammar, Options, sam_command
from gumbelkit.core.aligners.origin import Origin
from gumbelkit.core.aligners.tool import Cost, Tool, dna, gap_keys, match_and_mismatch

_GRAMMAR = Grammar(
    harmless="""
    --usearch_global --allpairs_global --db --dbmask --qmask --fulldp --id --iddef --idprefix --idsuffix --lca_cutoff
    --leftjust --rightjust --maxaccepts --maxdiffs --maxgaps --maxhits --maxid --maxqsize --maxqt --maxrejects
    --maxsizeratio --maxsl --maxsubs --mid --mincols --minqt --minsizeratio --minsl --mintsize --minwordmatches
    --pattern --query_cov --sizein --self --selfid --slots --target_cov --weak_id --wordlength --alnout --biomout
    --blast6out --dbmatched --dbnotmatched --fastapairs --lcaout --matched --mothur_shared_out --notmatched --otutabout
    --output_no_hits --rowlen --samheader --samout --sizeout --top_hits_only --uc --uc_allhits --userfields --userout
    --quiet --threads --log --no_progress --notrunclabels --minseqlength --maxseqlength --acceptall --fasta_width
    """,
    bearing="--match= --mismatch= --gapopen= --gapext= --strand= --hardmask",
    has_short_options=False,
)
_MATCH, _MISMATCH = 2, -4
_INSIDE: Cost = (20, 2)
_AT_ENDS: Cost = (2, 1)


def _costs(options: Options, name: str, inside: float, at_ends: float) -> tuple[float, float]:
    """Of a value such as 20I/2E. One that tells left from right, or query from target, is left."""
    value = "".join(options.all_values(name)[-1:])
    if re.fullmatch(r"\d{1,9}[IE]?(/\d{1,9}[IE]?)*", value):
        options.text(name)
        for number, where in re.findall(r"(\d+)([IE]?)", value):
            inside = inside if where == "E" else float(number)
            at_ends = at_ends if where == "I" else float(number)
    return inside, at_ends


def _read(text: str) -> Origin | None:
    command = sam_command(text, "vsearch")
    if not command:
        return None if command is None else Origin("vsearch", "nucleotide")
    options = Options.of_command(re.sub(r" -(?=[a-z])", " --", command), _GRAMMAR)
    origin = Origin("vsearch", "nucleotide", mode="global")
    origin.matrix = match_and_mismatch(
        options.number("--match", usual=_MATCH), options.number("--mismatch", usual=_MISMATCH)
    )
    openings = _costs(options, "--gapopen", _INSIDE[0], _AT_ENDS[0])
    extensions = _costs(options, "--gapext", _INSIDE[1], _AT_ENDS[1])
    origin.gaps, origin.end_gaps = gap_keys((openings[0], extensions[0])), gap_keys((openings[1], extensions[1]))
    origin.strands = 2 if options.text("--strand") == "both" else 1
    origin.unknown = options.left
    return origin


TOOLS = (
    Tool(
        "vsearch",
        {"nucleotide": dna(_MATCH, _MISMATCH, _INSIDE, first_included=True, unknown=0)},
        _read,
        mode="global",
        end_gaps=_AT_ENDS,
        strands=1,
        columns=frozenset({"raw", "target", "ql"}),
        bits="fitted",
    ),
)
