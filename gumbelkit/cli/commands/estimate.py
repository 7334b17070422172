"""`gumbelkit estimate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, show, warn
from gumbelkit.cli.options import Format, reserve_outputs
from gumbelkit.cli.scheme_flags import SchemeFlags, with_scheme_flags


class Parameters(StrEnum):
    ALL = "all"
    LAMBDA = "lambda"


@with_scheme_flags
def estimate(
    flags: SchemeFlags,
    scheme_file: Annotated[Path | None, Argument(metavar="[SCHEME.yaml]", help="A scheme file.")] = None,
    parameters: Annotated[Parameters, Option(help="Everything that E-values need, or λ alone.")] = Parameters.ALL,
    finite_size: Annotated[bool, Option("--finite-size", help="Show the ten finite-size terms in the table.")] = False,
    samples: options.Samples = None,
    seconds: options.Seconds = None,
    rel_error: options.RelError = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    form: options.FormatOption = Format.TABLE,
    out: options.Out = None,
) -> None:
    """Estimate λ, K and the finite-size terms of a scoring scheme."""
    from gumbelkit.output.tables.summaries import result_table

    reserve_outputs(out)
    scheme = flags.draft(scheme_file).build()
    with progress_bar("Sampling") as progress:
        budget: dict[str, Any] = {"samples": samples, "seconds": seconds, "rel_error": rel_error}
        result = gumbelkit.estimate(
            scheme, parameters=parameters.value, seed=seed, threads=threads, progress=progress, **budget
        )
    show(form, result.to_dict(), lambda flat: result_table(result, flat, finite_size))
    warn(result.warnings, () if form is Format.TABLE else scheme.sources.advice)
    if out:
        gumbelkit.save_result(result, out)
