"""`gumbelkit annotate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, warn, write
from gumbelkit.cli.options import reserve_outputs
from gumbelkit.cli.scheme_flags import SchemeFlags, with_scheme_flags
from gumbelkit.errors import InputError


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
    database: options.Database = None,
    max_evalue: Annotated[float | None, Option(help="Leave out hits with a greater E-value.")] = None,
    max_pvalue: options.MaxPvalue = None,
    min_score: options.MinScore = None,
    replace: Annotated[bool, Option("--replace", help="Write E and bits over the table's own.")] = False,
    score_column: Annotated[str | None, _column("The raw score. By default 'score'.")] = None,
    row_length_column: Annotated[str | None, _column("The row sequence's length. By default 'qlen'.")] = None,
    column_length_column: Annotated[str | None, _column("The other's length. By default 'slen'.")] = None,
    record_column: Annotated[str | None, _column("The query's name. By default 'qseqid'.")] = None,
    subject_column: Annotated[str | None, _column("The subject's name. By default 'sseqid'.")] = None,
    null: options.Null = None,
    statistic: options.StatisticOption = None,
    mask_repeats: options.Masking = None,
    lower_case: options.LowerCaseOption = options.LowerCase.KEEP,
    degenerate: options.Degenerate = False,
    strands: options.Strands = None,
    matrix_strand: options.MatrixStrand = None,
    alignment: options.Alignment = False,
    seed: options.FixedSeed = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    out: options.Written = None,
    quiet: options.Quiet = False,
) -> None:
    """Add E-values and bit scores to the output of BLAST, DIAMOND, MMseqs2, LAST and others."""
    from gumbelkit.studies.sweeps.journal import is_sweep_file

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
    run |= {"lower_case": lower_case.value, "degenerate": degenerate, "alignment": alignment}
    run |= {"statistic": statistic.value} if statistic else {}
    run |= {"matrix_strand": matrix_strand}
    run |= {"queries": queries, "subjects": subjects, "per_pair": per_pair, "database": database}
    run |= {"max_evalue": max_evalue, "max_pvalue": max_pvalue, "min_score": min_score, "replace": replace}
    given = flags.source(path, complete=not (queries or subjects)) if laws is None else laws
    with progress_bar("Aligning", beside_output=out is None, quiet=quiet) as progress:
        run |= {"seed": seed, "threads": threads, "progress": progress, "notes": notes, "warnings": warnings}
        write(out, gumbelkit.annotate(given, hits, **columns, **run))
    warn(warnings, () if quiet else notes)
