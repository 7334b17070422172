"""The commands `estimate`, `matrices` and `square`."""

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
    from gumbelkit.report.tables import result_table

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


def matrices(form: options.FormatOption = Format.TABLE) -> None:
    """List the matrices that --matrix knows by name, and the aligners that --like knows."""
    from gumbelkit.files.named_matrices import matrix_names
    from gumbelkit.report.tables import names_tables
    from gumbelkit.scheme.tools import TOOLS

    tools = {name: str(gumbelkit.make_scheme(like=name)) for name in TOOLS}
    show(form, {"matrices": matrix_names(), "aligners": tools}, lambda flat: names_tables(matrix_names(), tools, flat))


def square(
    scheme_file: Annotated[Path, Argument(metavar="SCHEME.yaml", help="A scheme file.")],
    sequences: Annotated[tuple[str, str], Option(metavar="ROWS COLUMNS", help="Two sequences of up to 60 letters.")],
    plot: Annotated[Path, Option(help="The picture: a .png, .svg or .pdf file.")],
) -> None:
    """Draw the alignment square of two sequences, with its ladder points."""
    reserve_outputs(plot=plot)
    gumbelkit.plot_square(gumbelkit.load_scheme(scheme_file), *sequences, plot)
