"""minimap2. Its SAM holds the command, and its PAF states nothing."""

from typing import Any

from gumbelkit.core.aligners.headers import Grammar, Options, sam_command
from gumbelkit.core.aligners.origin import Origin
from gumbelkit.core.aligners.tool import Cost, Tool, dna, gap_keys, match_and_mismatch

_GRAMMAR = Grammar(
    harmless="""
    -H -k= -w= -I= -d= -f= -U= -e= -g= -G= -F= -r= -n= -m= -X -D -P -p= -N= -M= -z= -s= -a -o= -L -R= -c -Y -t= -K= -2
    -y -Q -v= -x= --cs --ds --MD --eqx --secondary --sam-hit-only --paf-no-hit --frag --seed --split-prefix --dual
    --heap-sort --no-long-join --max-chain-skip --max-chain-iter --hard-mask-level --mask-len --rmq --no-pairing --alt
    --alt-drop --cap-sw-mem --cap-kalloc --idx-no-seq --q-occ-frac --min-occ-floor --secondary-seq --no-kalloc --sam
    --max-intron-len --min-dp-score --min-chain-score --min-count --mask-level --mb-size --end-bonus
    """,
    bearing="-A= -B= -O= -E= -b= -u= -C= -J= -j= -T= --for-only --rev-only --splice --score-N= --qstrand",
)
# The match, the mismatch's cost, and the two pieces of the gap cost, from the program's source.
_Scoring = tuple[float, float, Cost, Cost]
_USUAL: _Scoring = (2, 4, (4, 2), (24, 1))
_PRESETS: dict[str, _Scoring] = {
    **dict.fromkeys(("", "map-ont", "map-pb", "map10k", "ava-ont", "ava-pb", "lr:hq", "lr:hqae"), _USUAL),
    **dict.fromkeys(("map-hifi", "map-ccs", "asm20"), (1, 4, (6, 2), (26, 1))),
    **dict.fromkeys(("sr", "short"), (2, 8, (12, 2), (24, 1))),
    "asm5": (1, 19, (39, 3), (81, 1)),
    "asm10": (1, 9, (16, 2), (41, 1)),
}


def _keys(scoring: _Scoring) -> dict[str, Any]:
    return {"matrix": match_and_mismatch(scoring[0], -scoring[1]), "gaps": gap_keys(*scoring[2:])}


def _read(text: str) -> Origin | None:
    command = sam_command(text, "minimap2")
    if not command:
        return None if command is None else Origin("minimap2", "nucleotide")
    options, origin = Options.of_command(command, _GRAMMAR), Origin("minimap2", "nucleotide")
    # Each preset changes only what it sets, and all of them act before any other option.
    scoring = _USUAL
    for preset in options.all_values("-x"):
        if preset.startswith(("splice", "cdna")):
            return Origin("minimap2", "nucleotide", unknown=["spliced alignment"])
        if preset not in _PRESETS:
            return Origin("minimap2", "nucleotide", unknown=[f"the preset {preset[:20]}"])
        scoring = scoring if _PRESETS[preset] is _USUAL else _PRESETS[preset]
    match, mismatch, short, long = scoring
    openings, extensions = options.numbers("-O") or [short[0], long[0]], options.numbers("-E") or [short[1], long[1]]
    pieces = (openings[0], extensions[0]), (openings[-1], extensions[-1])
    keys = _keys((options.number("-A", usual=match), options.number("-B", usual=mismatch), *pieces))
    origin.matrix, origin.gaps = keys["matrix"], keys["gaps"]
    origin.strands = 1 if options.has("--for-only") else None
    options.choice("-b", ("0",))
    origin.unknown = options.left
    return origin


TOOLS = (
    Tool(
        "minimap2",
        {"nucleotide": dna(2, -4, (4, 2), (24, 1), unknown=-1)},
        _read,
        presets={f"-x {name}": _keys(_PRESETS[name]) for name in ("map-hifi", "sr", "asm5", "asm10")},
        tag="raw",
    ),
)
