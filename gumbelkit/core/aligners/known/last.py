"""LAST. Its comments list every setting as name=value, and print the matrix."""

import re

from gumbelkit.core.aligners.headers import Options, first, printed_matrix
from gumbelkit.core.aligners.origin import Origin
from gumbelkit.core.aligners.tool import SHORT_NAMES, Defaults, Tool, dna, gap_keys

# Thresholds, limits on seeds and on what is reported, and the settings of probabilities and of last-split.
_HARMLESS = "e d x y z D E R m l L n N C K k W w t g i P H"
_GAPLESS_OUTPUT, _GAPPED_OUTPUTS = "1", ("3", "4", "7")


def _read(text: str) -> Origin | None:
    if not first(r"^# LAST version", text):
        return None
    lines = " ".join(re.findall(r"^# ([aR]=.*)", text, re.MULTILINE))
    settings = Options(re.findall(r"(\w+)=(\S+)", lines), _HARMLESS)
    origin = Origin("last", "protein" if first(r"^# (?:L|E|F) +-?\d", text) else "nucleotide")
    origin.matrix = printed_matrix(text)
    if shifts := settings.numbers("F"):
        origin.search, origin.translated, origin.frameshift = "translated", ("query",), shifts[0] or None
        if len(shifts) > 1:
            origin.frameshift = None
            origin.unknown.append(f"the frameshift costs F={','.join(f'{cost:g}' for cost in shifts)}")
    deletion, insertion = (
        gap_keys((settings.number(opening, usual=0), settings.number(extension, usual=0)))
        for opening, extension in ("ab", "AB")
    )
    if settings.choice("j", (_GAPLESS_OUTPUT, *_GAPPED_OUTPUTS)) == _GAPLESS_OUTPUT:
        origin.gaps = "none"
    elif settings.has("a"):
        origin.gaps = deletion if deletion == insertion else {"deletion": deletion, "insertion": insertion}
    if settings.choice("s", ("1", "2")) == "1" and origin.search != "protein":
        origin.strands = 1
    origin.query_forward = settings.choice("S", ("0", "1")) == "1" and origin.search == "nucleotide"
    origin.mode = "overlap" if settings.choice("T", ("0", "1")) == "1" else None
    settings.choice("u", ("0", "1", "2"))
    for name in "MQJ":
        settings.choice(name, ("0",))
    origin.unknown += settings.left
    return origin


TOOLS = (
    Tool(
        "last",
        {
            "nucleotide": dna(1, -1, (7, 1), unknown="lowest", frequencies="implied"),
            "protein": Defaults("BLOSUM62", ((11, 2),), unknown=-1, frequencies="implied"),
            "translated": Defaults("BLOSUM80", ((11, 2),), unknown=-1, frequencies="implied"),
        },
        _read,
        other_names=("lastal",),
        query_is_column=True,
        matrix_gaps={"HOXD70": (400, 30), "PAM30": (13, 3), "PAM10": (20, 3)},
        aliases=SHORT_NAMES,
        columns=frozenset({"name1", "name2", "seqsize1"}),
    ),
)
