"""The commands `align` and `annotate`."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, warn
from gumbelkit.cli.options import reserve_outputs
from gumbelkit.cli.scheme_flags import SchemeFlags, with_scheme_flags
from gumbelkit.errors import InputError
from gumbelkit.files.atomic import writing


class HitFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    TSV = "tsv"
    BLAST = "blast"


Null = Annotated[
    str | None,
    Option(metavar="NAMES", help="One or more of scheme, composition and shuffle. By default scheme,shuffle."),
]
Masking = Annotated[
    bool | None,
    Option("--mask-repeats/--no-mask-repeats", help="For DNA; on, unless --null is given.", show_default=False),
]
Strands = Annotated[int | None, Option(metavar="1|2", help="Of DNA; by default those that the aligner searches.")]
Written = Annotated[Path | None, Option(help="Write here, not to standard output.")]


def _write(out: Path | None, pieces: Iterable[str]) -> None:
    with writing(out) as stream:
        for piece in pieces:
            stream.write(piece.encode(errors="surrogateescape"))
            if out is None:
                stream.flush()


@with_scheme_flags
def align(
    flags: SchemeFlags,
    queries: Annotated[Path, Argument(metavar="QUERIES", help="FASTA or FASTQ; - is standard input.")],
    subjects: Annotated[Path, Argument(metavar="SUBJECTS", help="The same.")],
    scheme: Annotated[Path | None, Option(help="A scheme file or a result. By default, BLAST's scheme.")] = None,
    max_evalue: Annotated[float, Option(help="Leave out pairs with a greater E-value; inf keeps all.")] = 10.0,
    null: Null = None,
    mask_repeats: Masking = None,
    strands: Strands = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    form: Annotated[HitFormat, Option("--format", help="blast is BLAST's twelve columns.")] = HitFormat.TABLE,
    out: Written = None,
    plot: Annotated[Path | None, Option(help="For one pair, draw its score against the null's.")] = None,
) -> None:
    """Align each query with each subject, with E-values that hold on real sequences."""
    from gumbelkit.report import hit_tables

    reserve_outputs(out, plot=plot)
    source = flags.source(scheme, complete=False)
    run: dict[str, Any] = {"null": null, "mask_repeats": mask_repeats, "strands": strands, "scheduler": scheduler}
    with progress_bar("Aligning", beside_output=out is None) as progress:
        search = gumbelkit.Search(
            queries, subjects, source, max_evalue=max_evalue, seed=seed, threads=threads, progress=progress, **run
        )
        single = search.queries == search.subjects == 1
        if plot and not single:
            raise InputError(
                f"--plot draws one pair, and there are {search.queries * search.subjects:,}. Give one of each."
            )
        warn(search.warnings, search.notes)
        kept = gumbelkit.Hits(search) if single else None
        hits = search if kept is None else kept
        if form is HitFormat.JSON:
            _write(out, hit_tables.json_lines(search.to_dict(), hits))
        elif form is HitFormat.TABLE and kept:
            _write(out, hit_tables.alignment_lines(kept[0], search.scheme.stride))
        else:
            writers = {"table": hit_tables.readable_lines, "tsv": hit_tables.tsv_lines, "blast": hit_tables.blast_lines}
            _write(out, writers[form.value](hits))
    if plot and kept is not None:
        gumbelkit.plot_hit(kept, plot)


def _column(text: str) -> Any:
    return Option(metavar="NAME|NUMBER", help=text, rich_help_panel="Columns (named, or numbered from 1)")


@with_scheme_flags
def annotate(
    flags: SchemeFlags,
    source: Annotated[
        Path,
        Argument(metavar="[SOURCE]", help="A result, a scheme, or a sweep over records. Scheme flags can replace it."),
    ],
    hits: Annotated[
        Path | None, Argument(metavar="HITS", help="A table, PAF, SAM or MAF; - is standard input.", show_default=False)
    ] = None,
    queries: Annotated[Path | None, Option(help="With --subjects: align each pair afresh, as 'align' does.")] = None,
    subjects: Annotated[Path | None, Option(help="The database as FASTA. It is never held in memory.")] = None,
    per_pair: Annotated[bool, Option("--per-pair", help="With sequences: E for the pair, not the database.")] = False,
    database: Annotated[
        tuple[float, float] | None,
        Option(metavar="LENGTH SEQUENCES", help="E-values for a whole database, not one pair."),
    ] = None,
    score_column: Annotated[str | None, _column("The raw score. By default 'score'.")] = None,
    row_length_column: Annotated[str | None, _column("The row sequence's length. By default 'qlen'.")] = None,
    column_length_column: Annotated[str | None, _column("The other's length. By default 'slen'.")] = None,
    record_column: Annotated[str | None, _column("The query's name. By default 'qseqid'.")] = None,
    subject_column: Annotated[str | None, _column("The subject's name. By default 'sseqid'.")] = None,
    null: Null = None,
    mask_repeats: Masking = None,
    strands: Strands = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    out: Written = None,
) -> None:
    """Add E-values and bit scores to the output of BLAST, DIAMOND, MMseqs2, LAST and others."""
    from gumbelkit.sweeps.journal import is_sweep_file

    reserve_outputs(out)
    path, hits = (source, hits) if hits else (None, source)
    laws = gumbelkit.record_laws(path) if path and is_sweep_file(path) else None
    if laws is not None and flags.keys:
        raise InputError(f"{path} is a sweep, whose schemes are fixed. Leave out the scheme flags.")
    notes: list[str] = []
    warnings: list[str] = []
    columns: dict[str, Any] = {
        "score_column": score_column,
        "record_column": record_column,
        "subject_column": subject_column,
    }
    columns |= {"row_length_column": row_length_column, "column_length_column": column_length_column}
    run: dict[str, Any] = {"null": null, "mask_repeats": mask_repeats, "strands": strands, "scheduler": scheduler}
    run |= {"queries": queries, "subjects": subjects, "per_pair": per_pair, "database": database}
    given = flags.source(path, complete=not (queries or subjects)) if laws is None else laws
    with progress_bar("Aligning", beside_output=out is None) as progress:
        run |= {"seed": seed, "threads": threads, "progress": progress, "notes": notes, "warnings": warnings}
        _write(out, gumbelkit.annotate(given, hits, **columns, **run))
    warn(warnings, notes)
