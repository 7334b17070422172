"""bwa mem, whose SAM holds the command."""

from gumbelkit.core.aligners.headers import Grammar, Options, sam_command
from gumbelkit.core.aligners.origin import Origin
from gumbelkit.core.aligners.tool import Tool, dna, gap_keys, match_and_mismatch

_GRAMMAR = Grammar(
    harmless="-t= -k= -w= -d= -r= -y= -c= -D= -W= -m= -S -P -L= -U= -p -R= -H= -o= -f= -j -5 -q -K= -v= -T= -h= -z= -a "
    "-C -V -Y -M -I= -u -s= -Q= -N= -G= -X= -1",
    bearing="-A= -B= -O= -E= -x=",
)
# The mismatch, the opening and the extension, from the program's help.
_PRESETS = {"intractg": (9, 16, 1), **dict.fromkeys(("pacbio", "pbref", "ont2d"), (1, 1, 1))}
_USUAL = 4, 6, 1


def _read(text: str) -> Origin | None:
    command = sam_command(text, "bwa")
    if command is None:
        return None
    origin = Origin("bwa", "nucleotide")
    if "mem" not in command.split():
        return (
            Origin(search="nucleotide", unknown=[f"the program {' '.join(command.split()[:2])[:30]}"])
            if command
            else origin
        )
    options = Options.of_command(command, _GRAMMAR)
    match, preset = options.number("-A", usual=1), options.choice("-x", list(_PRESETS))
    # With no preset, the match score scales the costs that are not given.
    mismatch, opening, extension = _PRESETS[preset] if preset else (match * cost for cost in _USUAL)
    openings, extensions = options.numbers("-O") or [opening], options.numbers("-E") or [extension]
    origin.matrix = match_and_mismatch(match, -options.number("-B", usual=mismatch))
    origin.gaps = gap_keys((openings[0], extensions[0]), (openings[-1], extensions[-1]))
    origin.unknown = options.left
    return origin


TOOLS = (
    Tool(
        "bwa",
        {"nucleotide": dna(1, -4, (6, 1), unknown=-1)},
        _read,
        other_names=("bwa-mem",),
        has_costs_by_side=True,
        tag="raw",
    ),
)
