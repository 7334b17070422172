"""`gumbelkit align`."""

from collections.abc import Iterator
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
    SAM = "sam"
    PAF = "paf"
    BED = "bed"


class Method(StrEnum):
    AUTO = "auto"
    SIMULATE = "simulate"


@with_scheme_flags
def align(
    flags: SchemeFlags,
    queries: options.Queries,
    subjects: Annotated[Path, Argument(metavar="SUBJECTS", help="FASTA or FASTQ; - is standard input.")],
    scheme: options.SearchScheme = None,
    max_evalue: Annotated[
        float | None, Option(help="Leave out pairs with a greater E-value: 10, or inf for none.")
    ] = None,
    max_pvalue: options.MaxPvalue = None,
    min_score: options.MinScore = None,
    hits_per_pair: Annotated[str, Option(metavar="N|all", help="Alignments to report for each pair.")] = "1",
    top: Annotated[int | None, Option(help="Keep only this many subjects for each query.")] = None,
    database: options.Database = None,
    null: options.Null = None,
    method: Annotated[Method, Option(help="simulate gives exact p-values, in about a second a hit.")] = Method.AUTO,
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
    form: Annotated[
        HitFormat, Option("--format", help="blast is BLAST's twelve columns; alignments shows each.")
    ] = HitFormat.TABLE,
    out: options.Written = None,
    plot: Annotated[Path | None, Option(help="For one pair, draw its score against the null's.")] = None,
    quiet: options.Quiet = False,
) -> None:
    """Align each query with each subject, with E-values that hold on real sequences."""
    reserve_outputs(out, plot=plot)
    source = flags.source(scheme, complete=False)
    run: dict[str, Any] = {"null": null, "mask_repeats": mask_repeats, "strands": strands, "scheduler": scheduler}
    run |= {"lower_case": lower_case.value, "degenerate": degenerate, "alignment": alignment}
    run |= {"statistic": statistic.value} if statistic else {}
    run |= {"matrix_strand": matrix_strand}
    run |= {"method": method.value, "database": database, "top": top, "hits_per_pair": hits_per_pair}
    cutoffs = {"max_evalue": max_evalue, "max_pvalue": max_pvalue, "min_score": min_score}
    run |= {name: value for name, value in cutoffs.items() if value is not None}
    with progress_bar("Aligning", beside_output=out is None, quiet=quiet) as progress:
        search = gumbelkit.Search(queries, subjects, source, seed=seed, threads=threads, progress=progress, **run)
        single, first_notes = search.queries == search.subjects == 1, search.notes
        if plot and not single:
            raise InputError(
                f"--plot draws one pair, and there are {search.queries * search.subjects:,}. Give one of each."
            )
        warn(search.warnings, () if quiet else first_notes)
        kept = gumbelkit.Hits(search) if single else None
        with reader_may_leave() if plot else nullcontext():
            write(out, _lines(form, search, kept, bool(run.keys() & cutoffs.keys())))
    warn((), () if quiet else search.notes[len(first_notes) :])
    if plot and kept is not None:
        gumbelkit.plot_hit(kept, plot)


def _lines(
    form: HitFormat, search: "gumbelkit.Search", kept: "gumbelkit.Hits | None", has_cutoff: bool
) -> Iterator[str]:
    from gumbelkit.evalues.search.exhaustive import has_further_hit, strides_of
    from gumbelkit.output.tables import hits as hit_tables
    from gumbelkit.output.tables import mapped_hits, readable_hits

    hits = search if kept is None else kept
    if form in (HitFormat.TABLE, HitFormat.ALIGNMENTS):
        alone = kept is not None and len(kept) == 1
        view = readable_hits.View(
            strides_of(search), not has_cutoff and not alone, form is HitFormat.ALIGNMENTS or alone
        )
        return readable_hits.lines(hits, view, partial(has_further_hit, search))
    if form is HitFormat.JSON:
        return hit_tables.json_lines(search.to_dict(), hits)
    if form in (HitFormat.SAM, HitFormat.PAF):
        return (mapped_hits.sam_lines if form is HitFormat.SAM else mapped_hits.paf_lines)(search, hits)
    return {"tsv": hit_tables.tsv_lines, "blast": hit_tables.blast_lines, "bed": mapped_hits.bed_lines}[form](hits)
