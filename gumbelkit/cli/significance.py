"""The commands `evalue`, `check` and `export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, show, warn
from gumbelkit.cli.options import Format, reserve_outputs
from gumbelkit.cli.scheme_flags import SchemeFlags, with_scheme_flags
from gumbelkit.errors import InputError

_LENGTHS = Option(metavar="M N", help="Lengths of the row and of the column sequence.")
Sequences = Annotated[float, Option(help="For a database: its number of sequences. N is their total length.")]
Strands = Annotated[int | None, Option(metavar="1|2", help="Two double E. By default 1, or those of --like.")]


class How(StrEnum):
    AUTO = "auto"
    FORMULA = "formula"
    SIMULATE = "simulate"


class Target(StrEnum):
    ALP = "alp"
    LAST = "last"
    RMBLAST = "rmblast"


def _source(flags: SchemeFlags, path: Path | None) -> "gumbelkit.Result | gumbelkit.Scheme":
    source = flags.source(path)
    if isinstance(source, gumbelkit.Result):
        return source
    scheme = source.build()
    warn((), scheme.sources.advice)
    return scheme


def _result(source: "gumbelkit.Result | gumbelkit.Scheme", **run: Any) -> "gumbelkit.Result":
    if isinstance(source, gumbelkit.Result):
        return source
    with progress_bar("Estimating") as progress:
        return gumbelkit.estimate(source, progress=progress, **run)


def _strands(given: int | None, source: "gumbelkit.Result | gumbelkit.Scheme") -> int:
    scheme = source.scheme if isinstance(source, gumbelkit.Result) else source
    if given is None and scheme.sources.like and scheme.searched_strands == 2:
        warn((), [f"E counts both strands, as {scheme.sources.like} searches both. For one, give --strands 1."])
        return 2
    return 1 if given is None else given


@with_scheme_flags
def evalue(
    flags: SchemeFlags,
    lengths: Annotated[tuple[float, float], _LENGTHS],
    source: options.Source = None,
    score: Annotated[float | None, Option(help="A raw local alignment score.")] = None,
    target: Annotated[float | None, Option("--evalue", help="Instead, find the score that this E-value needs.")] = None,
    sequences: Sequences = 1,
    strands: Strands = None,
    method: Annotated[How, Option(help="auto is the formula where it holds, and else simulation.")] = How.AUTO,
    samples: options.Samples = None,
    seconds: options.Seconds = None,
    rel_error: options.RelError = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """The E-value, p-value and bit score of a score; or the score that an E-value needs."""
    from gumbelkit.report.tables import significance_table, threshold_table
    from gumbelkit.significance.thresholds import threshold

    if (score is None) == (target is None) or (score is None and method is How.SIMULATE):
        raise InputError("Give either --score, or --evalue with the formula method.")
    given = _source(flags, source)
    run: dict[str, Any] = {
        "samples": samples,
        "seconds": seconds,
        "rel_error": rel_error,
        "seed": seed,
        "threads": threads,
    }
    if target is not None:
        data = threshold(_result(given, **run), target, *lengths, sequences, _strands(strands, given))
        show(form, data, lambda flat: threshold_table(data, flat))
        return warn(data["warnings"])
    assert score is not None
    run |= {"method": method.value, "strands": _strands(strands, given)}
    with progress_bar("Sampling") as progress:
        found = gumbelkit.assess(given, score, *lengths, sequences, progress=progress, **run)
    show(form, found.to_dict(), lambda flat: significance_table(found, flat))
    return warn(found.warnings)


@with_scheme_flags
def check(
    flags: SchemeFlags,
    source: options.Source = None,
    lengths: Annotated[tuple[float, float] | None, _LENGTHS] = None,
    pairs: Annotated[int, Option(help="How many random pairs to align.")] = 20_000,
    seed: options.Seed = None,
    threads: options.Threads = None,
    form: options.FormatOption = Format.TABLE,
    plot: options.Plot = None,
) -> None:
    """Align random pairs, by default of 300 × 300, and set the observed tail against the predicted one."""
    from gumbelkit.report.tables import check_table

    reserve_outputs(plot=plot)
    result = _result(_source(flags, source), seed=seed, threads=threads)
    lengths = lengths or (300, 300 * result.scheme.stride)
    with progress_bar("Aligning") as progress:
        tails = gumbelkit.check_tails(result, *lengths, pairs=pairs, seed=seed, threads=threads, progress=progress)
    show(form, tails.to_dict(), lambda flat: check_table(tails, flat))
    warn(tails.warnings)
    if plot:
        gumbelkit.plot_tails(tails, plot)


@with_scheme_flags
def export(
    flags: SchemeFlags,
    source: options.Source = None,
    tool: Annotated[
        Target | None,
        Option("--for", help="alp: its twelve numbers (default). last: -e, for --evalue. rmblast: its four options."),
    ] = None,
    target: Annotated[float | None, Option("--evalue", help="For LAST: the greatest E-value to report.")] = None,
    lengths: Annotated[
        tuple[float, float] | None, Option(metavar="M N", help="For LAST: the reference's total length, and a query's.")
    ] = None,
    sequences: Annotated[float, Option(help="For LAST: the number of reference sequences.")] = 1,
    strands: Annotated[int | None, Option(metavar="1|2", help="For LAST; by default 2 for DNA.")] = None,
    seed: options.Seed = None,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """Print the statistics as another aligner takes them."""
    from gumbelkit.report.tables import numbers_table

    tool = tool or (Target.ALP if target is None else Target.LAST)
    result = _result(_source(flags, source), seed=seed)
    numbers = gumbelkit.export(result, tool.value, evalue=target, lengths=lengths, sequences=sequences, strands=strands)
    if form is Format.TABLE and tool is not Target.ALP:
        print(" ".join(f"-{name} {value:.6g}" for name, value in numbers.items()))
    else:
        show(form, numbers, lambda flat: numbers_table(numbers, flat))
    warn(result.warnings)
