"""Bowtie 2, whose SAM holds the command. By default it aligns the whole read, and a match scores 0."""

from gumbelkit.core.aligners.headers import Grammar, Options, sam_command
from gumbelkit.core.aligners.origin import Origin
from gumbelkit.core.aligners.tool import Cost, Tool, dna, gap_keys, match_and_mismatch

_SPEEDS = ("very-fast", "fast", "sensitive", "very-sensitive")
_GRAMMAR = Grammar(
    harmless=" ".join(f"--{speed}" for speed in _SPEEDS)
    + """
    -x= -1= -2= -U= -S= -b= -q -f -r -c -s= -u= -5= -3= -N= -L= -i= -k= -a -D= -R= -I= -X= -t -p= --wrapper
    --interleaved
    --tab5 --tab6 --qseq --skip --upto --trim5 --trim3 --trim-to --phred33 --phred64 --int-quals --n-ceil --dpad --gbar
    --ignore-quals --no-1mm-upfront --end-to-end --score-min --all --minins --maxins --fr --rf --ff --no-mixed
    --no-discordant --dovetail --no-contain --no-overlap --time --un --al --un-conc --al-conc --un-gz --al-gz
    --un-conc-gz --al-conc-gz --quiet --met-file --met-stderr --met --no-unal --no-head --no-sq --rg-id --rg --xeq
    --omit-sec-seq --sam-no-qname-trunc --soft-clipped-unmapped-tlen --sam-append-comment --threads --reorder --mm
    --qc-filter --seed --non-deterministic --passthrough --preserve-tags --align-paired-reads
    """,
    bearing="--local --ma= --mp= --np= --rdg= --rfg= --nofw --norc -F=",
)
_GAP: Cost = (5, 3)
_LOCAL_MATCH, _MISMATCH = 2, 6


def _read(text: str) -> Origin | None:
    command = sam_command(text, "bowtie2")
    if not command:
        return None if command is None else Origin("bowtie2", "nucleotide")
    options, origin = Options.of_command(command, _GRAMMAR), Origin("bowtie2", "nucleotide")
    is_local = options.has("--local", *(f"--{speed}-local" for speed in _SPEEDS))
    origin.mode = "local" if is_local else "glocal"
    match = options.number("--ma", usual=_LOCAL_MATCH)
    origin.matrix = match_and_mismatch(match if is_local else 0, -options.number("--mp", usual=_MISMATCH))
    in_read, in_reference = ([*(options.numbers(name) or _GAP), _GAP[1]] for name in ("--rdg", "--rfg"))
    origin.gaps = gap_keys((in_read[0], in_read[1]), (in_reference[0], in_reference[1]))
    origin.strands = 1 if options.has("--norc") else None
    options.choice("--np", ("1",))
    origin.unknown = options.left
    return origin


TOOLS = (
    Tool(
        "bowtie2",
        {"nucleotide": dna(0, -_MISMATCH, _GAP, unknown=-1)},
        _read,
        mode="glocal",
        has_costs_by_side=True,
        presets={"--local": {"matrix": match_and_mismatch(_LOCAL_MATCH, -_MISMATCH), "mode": "local"}},
        tag="by quality",
    ),
)
