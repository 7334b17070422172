"""`gumbelkit threshold`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, show, warn
from gumbelkit.cli.options import Format
from gumbelkit.cli.scheme_flags import SchemeFlags, with_scheme_flags


@with_scheme_flags
def threshold(
    flags: SchemeFlags,
    queries: options.Queries,
    pvalue: Annotated[float, Option(help="The share of unrelated subjects that may reach the score.")],
    subject_length: Annotated[float | None, Option(help="For subjects of so many random letters.")] = None,
    subjects: Annotated[Path | None, Option(help="Instead, for subjects like those in this file.")] = None,
    scheme: options.SearchScheme = None,
    degenerate: options.Degenerate = False,
    strands: options.Strands = None,
    statistic: options.StatisticOption = None,
    alignment: options.Alignment = False,
    seed: options.FixedSeed = None,
    threads: options.Threads = None,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """For each query, the least score that is significant."""
    from gumbelkit.output.tables.summaries import thresholds_table

    run: dict[str, Any] = {"subject_length": subject_length, "subjects": subjects, "degenerate": degenerate}
    run |= {"strands": strands, "seed": seed, "threads": threads, "alignment": alignment}
    run |= {"statistic": statistic.value} if statistic else {}
    with progress_bar("Finding thresholds") as progress:
        found = gumbelkit.threshold(queries, pvalue, flags.source(scheme, complete=False), progress=progress, **run)
    show(form, found.to_dict(), lambda flat: thresholds_table(found, flat))
    warn(found.warnings, found.notes)
