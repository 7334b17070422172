"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gumbelkit.inputs.files.access import claim_output
from gumbelkit.inputs.files.atomic import check_writable


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    TSV = "tsv"


class Statistic(StrEnum):
    BEST = "best"
    SUM = "sum"


class LowerCase(StrEnum):
    KEEP = "keep"
    MASK = "mask"


FormatOption = Annotated[Format, Option("--format", help="How to print the result.")]
Out = Annotated[Path | None, Option(help="Also save the result to this file, as JSON.")]
Plot = Annotated[Path | None, Option(help="Draw a picture: a .png, .svg or .pdf file.")]
Seed = Annotated[int | None, Option(help="Random seed. If left out, one is drawn and recorded.")]
FixedSeed = Annotated[int | None, Option(help="Random seed: 0, so that a repeated run repeats.")]
SearchScheme = Annotated[Path | None, Option(help="A scheme file or a result. By default, BLAST's scheme.")]
Threads = Annotated[int | None, Option(help="Threads to use. By default, all cores.")]
Samples = Annotated[int | None, Option(help="Stop after this many samples.", rich_help_panel="Budget")]
Seconds = Annotated[float | None, Option(help="Stop after this many seconds.", rich_help_panel="Budget")]
RelError = Annotated[float | None, Option(help="Stop at this relative standard error.", rich_help_panel="Budget")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask cluster, not local cores.")]
Source = Annotated[
    Path | None, Argument(metavar="[RESULT.json|SCHEME.yaml]", help="A saved result, or a scheme to estimate.")
]


def reserve_outputs(*paths: Path | None, plot: Path | None = None) -> None:
    """Catches a wrong output path before the work, not after it."""
    if plot:
        from gumbelkit.output.plots.canvas import check_picture

        check_picture(plot)
    for path in filter(None, (*paths, plot)):
        check_writable(path)
        claim_output(path)


LENGTHS = Option(metavar="M N", help="Lengths of the row and of the column sequence.")


Null = Annotated[
    str | None,
    Option(metavar="NAMES", help="Of scheme, local, repeats (the default three), library, composition, shuffle."),
]
Masking = Annotated[
    bool | None,
    Option("--mask-repeats/--no-mask-repeats", help="Score tandem repeats at most 0 in p-values.", show_default=False),
]
StatisticOption = Annotated[
    Statistic | None, Option("--statistic", help="sum, the default for an HMM: judge a pair's alignments together.")
]
Alignment = Annotated[
    bool, Option("--alignment", help="The queries are one alignment, in FASTA or A3M: build its profile.")
]
Queries = Annotated[
    Path, Argument(metavar="QUERIES", help="Sequences, profiles, motifs or an alignment; - is standard input.")
]
Degenerate = Annotated[bool, Option("--degenerate", help="A query's IUPAC letter matches what it stands for.")]
LowerCaseOption = Annotated[LowerCase, Option("--lower-case", help="mask: such letters score at most 0 in p-values.")]
MaxPvalue = Annotated[float | None, Option(help="Leave out hits whose pair has a greater p-value.")]
MinScore = Annotated[float | None, Option(help="Leave out hits with a lower raw score.")]
Quiet = Annotated[bool, Option("--quiet", help="Only warnings and errors on standard error.")]
Database = Annotated[
    tuple[float, float] | None, Option(metavar="LENGTH SEQUENCES", help="E-values for a database of this size.")
]
Strands = Annotated[int | None, Option(metavar="1|2", help="Of DNA; by default those that the aligner searches.")]
Written = Annotated[Path | None, Option(help="Write here, not to standard output.")]
MatrixStrand = Annotated[
    str | None, Option(metavar="query|subject", help="Whose given strand the matrix is for, as with bisulfite.")
]
