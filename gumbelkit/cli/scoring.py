"""The commands `evalue`, `annotate`, `check` and `export`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, show, warn
from gumbelkit.cli.experimenting import check_outputs
from gumbelkit.cli.options import Format
from gumbelkit.errors import InputError
from gumbelkit.files.atomic import replacing

Lengths = Annotated[tuple[float, float], Option(metavar="M N", help="Lengths of the row and of the column sequence.")]


class How(StrEnum):
    FORMULA = "formula"
    SIMULATE = "simulate"


def _result(source: Path, seed: int | None, threads: int | None = None, **budget: Any) -> "gumbelkit.Result":
    from gumbelkit.results.storage import is_result_file

    if is_result_file(source):
        return gumbelkit.load_result(source)
    with progress_bar("Estimating") as progress:
        return gumbelkit.estimate(
            gumbelkit.load_scheme(source), seed=seed, threads=threads, progress=progress, **budget
        )


def evalue(
    source: options.Source,
    lengths: Lengths,
    score: Annotated[float | None, Option(help="A raw local alignment score.")] = None,
    target: Annotated[float | None, Option("--evalue", help="Instead, find the score that this E-value needs.")] = None,
    sequences: Annotated[float, Option(help="For a database: its number of sequences. N is their total length.")] = 1,
    method: Annotated[How, Option(help="simulate relies on no asymptotics, and suits short sequences.")] = How.FORMULA,
    samples: options.Samples = None,
    seconds: options.Seconds = None,
    rel_error: options.RelError = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """The E-value, p-value and bit score of a score; or the score that an E-value needs."""
    from gumbelkit.report.tables import significance_table, threshold_table
    from gumbelkit.results.result import FORMAT_VERSION

    if (score is None) == (target is None) or (score is None and method is How.SIMULATE):
        raise InputError("Give either --score, or --evalue with the formula method.")
    budget: dict[str, Any] = {"samples": samples, "seconds": seconds, "rel_error": rel_error}
    result = _result(source, seed, threads, **({"rel_error": 0.003} if method is How.SIMULATE else budget))
    if target is not None:
        needed = gumbelkit.score_for_evalue(result, target, *lengths, sequences)
        warnings = gumbelkit.evalue(result, needed.value, *lengths, sequences).warnings
        data = {"format_version": FORMAT_VERSION, "evalue": target, "score": needed.to_dict()}
        data |= {"seed": result.seed, "samples": result.samples, "warnings": warnings}
        show(form, data, lambda flat: threshold_table(data, flat))
        return warn(warnings)
    assert score is not None
    if method is How.FORMULA:
        found = gumbelkit.evalue(result, score, *lengths, sequences)
    else:
        with progress_bar("Simulating") as progress:
            found = gumbelkit.simulate_pvalue(
                result, score, *lengths, sequences, seed=seed, threads=threads, progress=progress, **budget
            )
    show(form, found.to_dict(), lambda flat: significance_table(found, flat))
    return warn(found.warnings)


def _column(text: str) -> Any:
    return Option(metavar="NAME|NUMBER", help=text, rich_help_panel="Columns (named, or numbered from 1)")


def annotate(
    source: Annotated[Path, Argument(metavar="SOURCE", help="A result, a scheme, or a sweep over records.")],
    hits: Annotated[Path, Argument(metavar="HITS", help="A TSV or CSV table; /dev/stdin reads a pipe.")],
    score_column: Annotated[str | None, _column("The raw score. By default 'score'.")] = None,
    row_length_column: Annotated[str | None, _column("The query's length. By default 'qlen'.")] = None,
    column_length_column: Annotated[str | None, _column("The subject's length. By default 'slen'.")] = None,
    record_column: Annotated[str | None, _column("With a sweep, the query's name. By default 'qseqid'.")] = None,
    database: Annotated[
        tuple[float, float] | None,
        Option(metavar="LENGTH SEQUENCES", help="E-values for a whole database, not one pair."),
    ] = None,
    seed: options.Seed = None,
    out: Annotated[Path | None, Option(help="Write here, not to standard output.")] = None,
) -> None:
    """Append E-values and bit scores to a table of hits, such as BLAST's or DIAMOND's."""
    from gumbelkit.sweeps.journal import is_sweep_file

    check_outputs(out, None)
    warnings: list[str] = []
    pieces = gumbelkit.annotate(
        gumbelkit.record_laws(source) if is_sweep_file(source) else _result(source, seed),
        hits,
        score_column=score_column,
        row_length_column=row_length_column,
        column_length_column=column_length_column,
        record_column=record_column,
        database=database,
        warnings=warnings,
    )
    encoded = (piece.encode(errors="surrogateescape") for piece in pieces)
    if out:
        with replacing(out) as draft, draft.open("wb") as stream:
            stream.writelines(encoded)
    else:
        sys.stdout.buffer.writelines(encoded)
    warn(warnings)


def check(
    source: options.Source,
    lengths: Lengths = (300, 300),
    pairs: Annotated[int, Option(help="How many random pairs to align.")] = 20_000,
    seed: options.Seed = None,
    threads: options.Threads = None,
    form: options.FormatOption = Format.TABLE,
    plot: options.Plot = None,
) -> None:
    """Align random pairs by Smith–Waterman, and set the observed tail against the predicted one."""
    from gumbelkit.report.tables import check_table

    check_outputs(None, plot)
    result = _result(source, seed, threads)
    with progress_bar("Aligning") as progress:
        tails = gumbelkit.check_tails(result, *lengths, pairs=pairs, seed=seed, threads=threads, progress=progress)
    show(form, tails.to_dict(), lambda flat: check_table(tails, flat))
    warn(tails.warnings)
    if plot:
        gumbelkit.plot_tails(tails, plot)


def export(source: options.Source, seed: options.Seed = None, form: options.FormatOption = Format.TABLE) -> None:
    """Print the twelve numbers that aligners built on ALP take, in their order."""
    from gumbelkit.core.law import PARAMETERS
    from gumbelkit.report.table import Digits, Table
    from gumbelkit.significance.scores import law_of

    result = _result(source, seed)
    numbers = dict(zip(PARAMETERS, law_of(result).numbers.tolist(), strict=True))
    cells = [Digits(f"{value:.10g}") for value in numbers.values()]
    tall = Table(("name", "value"), list(zip(numbers, cells, strict=True)))
    show(form, numbers, lambda flat: Table(PARAMETERS, [cells]) if flat else tall)
    warn(result.warnings)
