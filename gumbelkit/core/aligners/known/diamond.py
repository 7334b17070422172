"""DIAMOND. It prints its command with --header verbose, and in SAM."""

from gumbelkit.core.aligners.headers import Grammar, Options, first, sam_command
from gumbelkit.core.aligners.origin import Origin
from gumbelkit.core.aligners.tool import BLAST_GAPS, BLOSUM62, Tool, gap_keys

_GRAMMAR = Grammar(
    harmless="""
    -p= -d= -o= -v -e= -t= -M= -q= -k= -g= -b= -c= -f= -l= -x= -s= -a= --threads --db --out --verbose --log --quiet
    --header --evalue --tmpdir --masking --soft-masking --motif-masking --approx-id --memory-limit --query --un --al
    --unfmt --alfmt --unal --max-target-seqs --top --max-hsps --range-culling --compress --min-score --id --query-cover
    --subject-cover --faster --fast --mid-sensitive --sensitive --more-sensitive --very-sensitive --ultra-sensitive
    --swipe --iterate --global-ranking --block-size --index-chunks --parallel-tmpdir --salltitles --sallseqid
    --no-self-hits --taxonlist --taxon-exclude --seqidlist --skip-missing-seqids --outfmt --algo --bin --min-orf
    --seed-cut --freq-masking --freq-sd --id2 --linsearch --lin-stage1 --xdrop --gapped-filter-evalue --band --shapes
    --shape-mask --multiprocessing --ext-chunk-size --no-ranking --culling-overlap --taxon-k --range-cover --dbsize
    --no-auto-append --xml-blord-format --tantan-minMaskProb --file-buffer-size --no-unlink --target-indexed
    --ignore-warnings --daa
    """,
    bearing="""
    --matrix= --custom-matrix= --gapopen= --gapextend= -F= --frameshift= --long-reads --query-gencode= --strand=
    --comp-based-stats= --ext= --stop-match-score=
    """,
)
_LONG_READS_FRAMESHIFT = 15


def _read(text: str) -> Origin | None:
    if first(r"^# DIAMOND", text):
        invocation = first(r"^# Invocation:(.*)", text)
        return _of_command(invocation[1]) if invocation else Origin("diamond")
    command = sam_command(text, "DIAMOND")
    if command is None:
        return None
    if command:
        return _of_command(command)
    return Origin("diamond", "translated", ("query",)) if first(r"^@mm\tBlastX", text) else Origin("diamond")


def _of_command(command: str) -> Origin:
    options, words = Options.of_command(command, _GRAMMAR), command.split()
    if "view" in words[:2]:
        return Origin("diamond")
    origin = Origin("diamond", "translated", ("query",)) if "blastx" in words else Origin("diamond", "protein")
    name = (options.text("--matrix") or "BLOSUM62").upper()
    origin.has_own_matrix = options.has("--custom-matrix")
    origin.matrix = None if origin.has_own_matrix else name
    opening, extension = BLAST_GAPS.get(name, BLOSUM62.gaps[0])
    origin.gaps = gap_keys((options.number("--gapopen", usual=opening), options.number("--gapextend", usual=extension)))
    usual_shift = _LONG_READS_FRAMESHIFT if options.has("--long-reads") else 0
    origin.frameshift = options.number("-F", "--frameshift", usual=usual_shift) or None
    code = int(options.number("--query-gencode", usual=1))
    origin.genetic_code = code if origin.translated else None
    origin.strands = 1 if options.choice("--strand", ("both", "plus")) == "plus" and origin.translated else None
    origin.unadjusted = options.text("--comp-based-stats") == "0" or origin.frameshift is not None
    options.choice("--ext", ("banded-fast", "banded-slow", "full"))
    origin.unknown = options.left
    return origin


TOOLS = (
    Tool(
        "diamond",
        {"protein": BLOSUM62, "translated": BLOSUM62},
        _read,
        matrix_gaps=BLAST_GAPS,
        tag="raw",
        writes_clips=False,
        unadjusted_by="--comp-based-stats 0",
    ),
)
