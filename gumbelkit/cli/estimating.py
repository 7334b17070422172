"""The commands `estimate` and `square`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, show, warn
from gumbelkit.cli.options import Format
from gumbelkit.errors import InputError, quoted
from gumbelkit.files.atomic import check_writable


class Parameters(StrEnum):
    ALL = "all"
    LAMBDA = "lambda"


class Convention(StrEnum):
    FIRST_EXTRA = "first-extra"
    FIRST_INCLUDED = "first-included"


def _scheme_option(text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel="Scheme (overrides the file)", show_default=False)


def estimate(
    scheme_file: Annotated[Path | None, Argument(metavar="[SCHEME.yaml]", help="A scheme file.")] = None,
    matrix: Annotated[str | None, _scheme_option("A name such as BLOSUM62, or a matrix file.")] = None,
    record: Annotated[str | None, _scheme_option("The record of an AAindex matrix file.")] = None,
    match: Annotated[float | None, _scheme_option("DNA match score, in place of a matrix.")] = None,
    mismatch: Annotated[float | None, _scheme_option("DNA mismatch score; negative.")] = None,
    frequencies: Annotated[str | None, _scheme_option("robinson, uniform, implied, or a file.")] = None,
    gap_open: Annotated[str | None, _scheme_option("Opening cost; or two pieces, as in 4,24.")] = None,
    gap_extend: Annotated[str | None, _scheme_option("Extension cost; or two pieces, as in 2,1.")] = None,
    gap_convention: Annotated[
        Convention | None,
        _scheme_option("first-extra: open + g·extend (default). first-included: open + (g−1)·extend."),
    ] = None,
    no_gaps: Annotated[bool, _scheme_option("Alignments without gaps; the result is exact.", "--no-gaps")] = False,
    parameters: Annotated[Parameters, Option(help="Everything that E-values need, or λ alone.")] = Parameters.ALL,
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

    if out:
        check_writable(out)
    given = {
        "matrix": _matrix(matrix, record, match, mismatch),
        "frequencies": frequencies,
        "gaps": _gaps(gap_open, gap_extend, gap_convention, no_gaps),
    }
    scheme = _scheme(scheme_file, {key: value for key, value in given.items() if value is not None})
    with progress_bar("Sampling") as progress:
        budget: dict[str, Any] = {"samples": samples, "seconds": seconds, "rel_error": rel_error}
        result = gumbelkit.estimate(
            scheme, parameters=parameters.value, seed=seed, threads=threads, progress=progress, **budget
        )
    show(form, result.to_dict(), lambda flat: result_table(result, flat))
    warn(result.warnings)
    if out:
        gumbelkit.save_result(result, out)


def _matrix(matrix: str | None, record: str | None, match: float | None, mismatch: float | None) -> Any:
    if match is None and mismatch is None:
        return matrix if record is None else {"file": matrix, "record": record}
    if matrix or match is None or mismatch is None:
        raise InputError("Give either --matrix, or both --match and --mismatch.")
    return {"match": match, "mismatch": mismatch}


def _gaps(opening: str | None, extension: str | None, convention: Convention | None, none: bool) -> Any:
    if opening is None and extension is None and convention is None:
        return "none" if none else None
    if none or opening is None or extension is None:
        raise InputError("Give both --gap-open and --gap-extend, or else --no-gaps.")
    openings, extensions = (text.replace("−", "-").split(",") for text in (opening, extension))
    if len(openings) != len(extensions):
        raise InputError(
            f"--gap-open {quoted(opening)} and --gap-extend {quoted(extension)} have different numbers of pieces. "
            "A comma separates pieces; write decimals with a point."
        )
    pieces = [
        {"open": a, "extend": b, "convention": convention and convention.value}
        for a, b in zip(openings, extensions, strict=True)
    ]
    return pieces if len(pieces) > 1 else pieces[0]


def _scheme(path: Path | None, given: dict[str, Any]) -> "gumbelkit.Scheme":
    if path:
        return gumbelkit.load_scheme(path, **given)
    if "matrix" not in given:
        raise InputError("Name a scheme file, or give --matrix, as in: --matrix BLOSUM62 --gap-open 11 --gap-extend 1")
    return gumbelkit.make_scheme(**given)


def square(
    scheme_file: Annotated[Path, Argument(metavar="SCHEME.yaml", help="A scheme file.")],
    sequences: Annotated[tuple[str, str], Option(metavar="ROWS COLUMNS", help="Two sequences of up to 60 letters.")],
    plot: Annotated[Path, Option(help="The picture: a .png, .svg or .pdf file.")],
) -> None:
    """Draw the alignment square of two sequences, with its ladder points."""
    gumbelkit.plot_square(gumbelkit.load_scheme(scheme_file), *sequences, plot)
