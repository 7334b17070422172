"""`gumbelkit evalue`."""

from enum import StrEnum
from typing import Annotated, Any

from typer import Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, show, warn
from gumbelkit.cli.options import Format
from gumbelkit.cli.scheme_flags import SchemeFlags, with_scheme_flags
from gumbelkit.cli.sources import result_of, result_or_scheme
from gumbelkit.errors import InputError


class How(StrEnum):
    AUTO = "auto"
    FORMULA = "formula"
    SIMULATE = "simulate"


def strands_of(given: int | None, source: "gumbelkit.Result | gumbelkit.Scheme") -> int:
    scheme = source.scheme if isinstance(source, gumbelkit.Result) else source
    if given is None and scheme.sources.like and scheme.searched_strands == 2:
        warn((), [f"E counts both strands, as {scheme.sources.like} searches both. For one, give --strands 1."])
        return 2
    return 1 if given is None else given


@with_scheme_flags
def evalue(
    flags: SchemeFlags,
    lengths: Annotated[tuple[float, float], options.LENGTHS],
    source: options.Source = None,
    score: Annotated[float | None, Option(help="A raw local alignment score.")] = None,
    target: Annotated[float | None, Option("--evalue", help="Instead, find the score that this E-value needs.")] = None,
    sequences: Annotated[float, Option(help="For a database: its number of sequences. N is their total length.")] = 1,
    strands: Annotated[
        int | None, Option(metavar="1|2", help="Two double E. By default 1, or those of --like.")
    ] = None,
    method: Annotated[How, Option(help="auto is the formula where it holds, and else simulation.")] = How.AUTO,
    samples: options.Samples = None,
    seconds: options.Seconds = None,
    rel_error: options.RelError = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """The E-value, p-value and bit score of a score; or the score that an E-value needs."""
    from gumbelkit.evalues.significance.thresholds import threshold
    from gumbelkit.output.tables.summaries import significance_table, threshold_table

    if (score is None) == (target is None) or (score is None and method is How.SIMULATE):
        raise InputError("Give either --score, or --evalue with the formula method.")
    given = result_or_scheme(flags, source)
    run: dict[str, Any] = {
        "samples": samples,
        "seconds": seconds,
        "rel_error": rel_error,
        "seed": seed,
        "threads": threads,
    }
    if target is not None:
        data = threshold(result_of(given, **run), target, *lengths, sequences, strands_of(strands, given))
        show(form, data, lambda flat: threshold_table(data, flat))
        return warn(data["warnings"])
    assert score is not None
    run |= {"method": method.value, "strands": strands_of(strands, given)}
    with progress_bar("Sampling") as progress:
        found = gumbelkit.assess(given, score, *lengths, sequences, progress=progress, **run)
    show(form, found.to_dict(), lambda flat: significance_table(found, flat))
    return warn(found.warnings)
