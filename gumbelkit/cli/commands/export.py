"""`gumbelkit export`."""

from enum import StrEnum
from typing import Annotated

from typer import Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import show, warn
from gumbelkit.cli.options import Format
from gumbelkit.cli.scheme_flags import SchemeFlags, with_scheme_flags
from gumbelkit.cli.sources import result_of, result_or_scheme


class Target(StrEnum):
    ALP = "alp"
    LAST = "last"
    RMBLAST = "rmblast"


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
    from gumbelkit.output.tables.summaries import numbers_table

    tool = tool or (Target.ALP if target is None else Target.LAST)
    result = result_of(result_or_scheme(flags, source), seed=seed)
    numbers = gumbelkit.export(result, tool.value, evalue=target, lengths=lengths, sequences=sequences, strands=strands)
    if form is Format.TABLE and tool is not Target.ALP:
        print(" ".join(f"-{name} {value:.6g}" for name, value in numbers.items()))
    else:
        show(form, numbers, lambda flat: numbers_table(numbers, flat))
    warn(result.warnings)
