"""lastz. Its MAF prints the options, the gap costs and the matrix; its tables state nothing."""

import re

from gumbelkit.core.aligners.headers import Grammar, Options, first, printed_matrix
from gumbelkit.core.aligners.origin import Origin
from gumbelkit.core.aligners.tool import Defaults, Tool, gap_keys

# The options for scores and gap costs count as harmless, since what they set is printed.
_GRAMMAR = Grammar(
    harmless="""
    --self --seed --transition --notransition --step --gfextend --nogfextend --chain --nochain --gapped --notrivial
    --scores --match --gap --xdrop --ydrop --hspthresh --exact --mismatch --inner --gappedthresh --entropy --noentropy
    --nomirror --allocate:traceback --traceback --masking --identity --coverage --continuity --filter --matchcount
    --output --format --rdotplot --progress --maxwordcount --word --twins --notwins --recoverseeds --norecoverseeds
    --markend --queryhsplimit --queryhspbest --querydepth --segments --census --nocensus --allgappedbounds
    """,
    bearing="--strand --nogapped --ungapped --ambiguous --noxtrim --noytrim",
)
# The letters of BLASTZ's options for thresholds, seeds and scores.
_HARMLESS_LETTERS = "K L H M O E Q T W X Y Z"


def _read(text: str) -> Origin | None:
    if not first(r"^#+(?:maf.*scoring=| )lastz", text):
        return None
    origin = Origin("lastz", "nucleotide", matrix=printed_matrix(text))
    if costs := first(r"gap_open_penalty *= (\d{1,9})\s+# gap_extend_penalty *= (\d{1,9})", text):
        origin.gaps = gap_keys((float(costs[1]), float(costs[2])))
    command = "".join(re.findall(r"^# lastz\S* (.*)", text, re.MULTILINE)[:1])
    options = Options.of_command(command, _GRAMMAR)
    if options.has("--nogapped", "--ungapped"):
        origin.gaps = "none"
    if options.choice("--strand", ("both", "plus", "forward")) in ("plus", "forward"):
        origin.strands = 1
    letters = Options(re.findall(r"(?<!\S)([A-Z])=(\S+)", command), _HARMLESS_LETTERS)
    origin.unknown = options.left + letters.left
    return origin


TOOLS = (
    Tool(
        "lastz",
        {"nucleotide": Defaults("HOXD70", ((400, 30),), unknown=-100)},
        _read,
        query_is_column=True,
        columns=frozenset({"name1", "name2"}),
    ),
)
