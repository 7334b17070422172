"""`gumbelkit align`."""

from contextlib import nullcontext
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, reader_may_leave, warn, write
from gumbelkit.cli.options import reserve_outputs
from gumbelkit.cli.scheme_flags import SchemeFlags, with_scheme_flags
from gumbelkit.errors import InputError


class HitFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    TSV = "tsv"
    BLAST = "blast"
    ALIGNMENTS = "alignments"


class Method(StrEnum):
    AUTO = "auto"
    SIMULATE = "simulate"


@with_scheme_flags
def align(
    flags: SchemeFlags,
    queries: Annotated[Path, Argument(metavar="QUERIES", help="FASTA or FASTQ; - is standard input.")],
    subjects: Annotated[Path, Argument(metavar="SUBJECTS", help="The same.")],
    scheme: options.SearchScheme = None,
    max_evalue: Annotated[
        float | None, Option(help="Leave out pairs with a greater E-value: 10, or inf for none.")
    ] = None,
    hits_per_pair: Annotated[str, Option(metavar="N|all", help="Alignments to report for each pair.")] = "1",
    top: Annotated[int | None, Option(help="Keep only this many subjects for each query.")] = None,
    database: options.Database = None,
    null: options.Null = None,
    method: Annotated[Method, Option(help="simulate gives exact p-values, in about a second a hit.")] = Method.AUTO,
    statistic: options.StatisticOption = options.Statistic.BEST,
    mask_repeats: options.Masking = None,
    lower_case: options.LowerCaseOption = options.LowerCase.KEEP,
    degenerate: options.Degenerate = False,
    strands: options.Strands = None,
    seed: options.FixedSeed = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    form: Annotated[
        HitFormat, Option("--format", help="blast is BLAST's twelve columns; alignments shows each.")
    ] = HitFormat.TABLE,
    out: options.Written = None,
    plot: Annotated[Path | None, Option(help="For one pair, draw its score against the null's.")] = None,
) -> None:
    """Align each query with each subject, with E-values that hold on real sequences."""
    from gumbelkit.evalues.search.exhaustive import has_further_hit, strides_of
    from gumbelkit.output.tables import hits as hit_tables
    from gumbelkit.output.tables import readable_hits as readable

    reserve_outputs(out, plot=plot)
    source = flags.source(scheme, complete=False)
    run: dict[str, Any] = {"null": null, "mask_repeats": mask_repeats, "strands": strands, "scheduler": scheduler}
    run |= {"lower_case": lower_case.value, "degenerate": degenerate, "statistic": statistic.value}
    run |= {
        "method": method.value,
        "database": database,
        "top": top,
        "hits_per_pair": hits_per_pair,
        "seed": seed,
        "threads": threads,
    }
    if max_evalue is not None:
        run["max_evalue"] = max_evalue
    with progress_bar("Aligning", beside_output=out is None) as progress:
        search = gumbelkit.Search(queries, subjects, source, progress=progress, **run)
        single = search.queries == search.subjects == 1
        if plot and not single:
            raise InputError(
                f"--plot draws one pair, and there are {search.queries * search.subjects:,}. Give one of each."
            )
        warn(search.warnings, search.notes)
        kept = gumbelkit.Hits(search) if single else None
        hits = search if kept is None else kept
        if form is HitFormat.JSON:
            lines = hit_tables.json_lines(search.to_dict(), hits)
        elif form in (HitFormat.TABLE, HitFormat.ALIGNMENTS):
            alone = kept is not None and len(kept) == 1
            view = readable.View(
                strides_of(search), max_evalue is None and not alone, form is HitFormat.ALIGNMENTS or alone
            )
            lines = readable.lines(hits, view, partial(has_further_hit, search))
        else:
            writers = {"tsv": hit_tables.tsv_lines, "blast": hit_tables.blast_lines}
            lines = writers[form.value](hits)
        with reader_may_leave() if plot else nullcontext():
            write(out, lines)
    if plot and kept is not None:
        gumbelkit.plot_hit(kept, plot)
