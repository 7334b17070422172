"""`gumbelkit check`."""

from typing import Annotated

from typer import Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, show, warn
from gumbelkit.cli.options import Format, reserve_outputs
from gumbelkit.cli.scheme_flags import SchemeFlags, with_scheme_flags
from gumbelkit.cli.sources import result_of, result_or_scheme


@with_scheme_flags
def check(
    flags: SchemeFlags,
    source: options.Source = None,
    lengths: Annotated[tuple[float, float] | None, options.LENGTHS] = None,
    pairs: Annotated[int, Option(help="How many random pairs to align.")] = 20_000,
    seed: options.Seed = None,
    threads: options.Threads = None,
    form: options.FormatOption = Format.TABLE,
    plot: options.Plot = None,
) -> None:
    """Align random pairs, by default of 300 × 300, and set the observed tail against the predicted one."""
    from gumbelkit.output.tables.summaries import check_table

    reserve_outputs(plot=plot)
    given = result_or_scheme(flags, source)
    scheme = given.scheme if isinstance(given, gumbelkit.Result) else given
    result = result_of(given, seed=seed, threads=threads) if scheme.is_local else scheme
    lengths = lengths or (300, 300 * scheme.stride)
    with progress_bar("Aligning") as progress:
        tails = gumbelkit.check_tails(result, *lengths, pairs=pairs, seed=seed, threads=threads, progress=progress)
    show(form, tails.to_dict(), lambda flat: check_table(tails, flat))
    warn(tails.warnings)
    if plot:
        gumbelkit.plot_tails(tails, plot)
