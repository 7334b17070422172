"""The programs of the FASTA package. With -m 8C they print their command."""

from dataclasses import replace

from gumbelkit.core.aligners.headers import Grammar, Options, first
from gumbelkit.core.aligners.origin import Origin
from gumbelkit.core.aligners.tool import SHORT_NAMES, Cost, Defaults, Tool, dna, gap_keys, match_and_mismatch

_GRAMMAR = Grammar(
    harmless="-a -A -b= -c= -C= -d= -D -e= -E= -F= -H -I -J -k= -K= -l= -L -m= -M= -n -N= -O= -p -q -Q -R= -S -T= -v= "
    "-V= -w= -W= -y= -z= -Z=",
    bearing="-s= -r= -f= -g= -j= -t= -3 -i -o= -P= -U -x= -X= -h=",
)
# The costs that come with each matrix that -s knows. Any other word is the name of a file.
_MATRICES: dict[str, Cost] = {
    "BL50": (10, 2), "BL62": (11, 1), "BP62": (11, 1), "BL80": (10, 2), "P250": (10, 2), "P120": (14, 3),
    "MD10": (23, 4), "MD20": (22, 4), "MD40": (21, 4), "OPT5": (18, 2), "VT10": (16, 2), "VT20": (15, 2),
    "VT40": (13, 1), "VT80": (11, 1), "VT120": (11, 1), "VT160": (12, 2), "VT200": (10, 2),
}  # fmt: skip
_ALIASES = SHORT_NAMES | {"BP62": "BLOSUM62"}
# The tool for each title that heads the output, and the side that it translates.
_TITLES = {
    "SSEARCH": ("ssearch36", None),
    "FASTA": ("ssearch36", None),
    "LALIGN": ("lalign36", None),
    "GLSEARCH": ("glsearch36", None),
    "GGSEARCH": ("ggsearch36", None),
    "FASTX": ("fastx36", "query"),
    "TFASTX": ("fastx36", "subject"),
    "FASTY": ("fastx36", "query"),
    "TFASTY": ("fastx36", "subject"),
}


def _read(text: str) -> Origin | None:
    title = first(r"^# ([A-Z]+) 3\d\.\d", text)
    if title is None:
        return None
    if title[1] not in _TITLES:
        return Origin(unknown=[f"the program {title[1][:20]}"])
    name, side = _TITLES[title[1]]
    tool = next(tool for tool in TOOLS if tool.name == name)
    origin = Origin(name, "nucleotide" if first(r"^# Query:.* nt$", text) else "protein", mode=tool.mode)
    if side:
        origin.search, origin.translated = "translated", (side,)
    if title[1].endswith("Y"):
        origin.unknown.append("frameshifts within codons")
    if command := first(r"^# (?:\S*(?:search|fast[axy]|lalign)\S*) (.*)", text):
        found_no_matrix = first(r"cannot open scoring matrix file", text) is not None
        _take_up(Options.of_command(command[1], _GRAMMAR), tool, origin, found_no_matrix)
    return origin


def _take_up(options: Options, tool: Tool, origin: Origin, found_no_matrix: bool) -> None:
    """If it finds no matrix file, the program goes on with its default."""
    assert origin.search
    defaults, name = tool.searches[origin.search], options.text("-s")
    origin.matrix, (opening, extension) = defaults.matrix, defaults.gaps[0]
    if name in _MATRICES and origin.search != "nucleotide":
        origin.matrix, (opening, extension) = _ALIASES.get(name, name), _MATRICES[name]
    elif name and not found_no_matrix:
        origin.matrix, origin.has_own_matrix = None, True
    if origin.search == "nucleotide" and (scores := options.numbers("-r", separator="/")):
        origin.matrix = match_and_mismatch(scores[0], scores[-1])
    origin.gaps = gap_keys((options.number("-f", usual=opening), options.number("-g", usual=extension)))
    if defaults.frameshift:
        origin.frameshift = abs(options.number("-j", usual=defaults.frameshift))
        origin.genetic_code = int(options.number("-t", usual=1))
    if options.has("-3") and origin.search != "protein":
        origin.strands = 1
    origin.unknown += options.left


_PROTEIN, _DNA = Defaults("BLOSUM50", ((10, 2),), frequencies="robinson"), dna(5, -4, (12, 4))
_DEARER = _PROTEIN._replace(gaps=((12, 2),))
_SSEARCH = Tool(
    "ssearch36",
    {"protein": _PROTEIN, "nucleotide": _DNA},
    family="fasta",
    matrix_gaps={_ALIASES.get(name, name): costs for name, costs in _MATRICES.items() if name != "BL50"},
    aliases=_ALIASES,
    bits="fitted",
)
TOOLS = (
    replace(_SSEARCH, read=_read, other_names=("ssearch", "fasta36")),
    replace(_SSEARCH, name="lalign36", searches={"protein": _DEARER, "nucleotide": _DNA}),
    replace(_SSEARCH, name="glsearch36", searches={"protein": _DEARER, "nucleotide": _DNA}, mode="glocal"),
    replace(_SSEARCH, name="ggsearch36", mode="global"),
    replace(
        _SSEARCH, name="fastx36", searches={"translated": _DEARER._replace(frameshift=20)}, other_names=("tfastx36",)
    ),
)
