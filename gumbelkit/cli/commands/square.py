"""`gumbelkit square`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import gumbelkit
from gumbelkit.cli.options import reserve_outputs


def square(
    scheme_file: Annotated[Path, Argument(metavar="SCHEME.yaml", help="A scheme file.")],
    sequences: Annotated[tuple[str, str], Option(metavar="ROWS COLUMNS", help="Two sequences of up to 60 letters.")],
    plot: Annotated[Path, Option(help="The picture: a .png, .svg or .pdf file.")],
) -> None:
    """Draw the alignment square of two sequences, with its ladder points."""
    reserve_outputs(plot=plot)
    gumbelkit.plot_square(gumbelkit.load_scheme(scheme_file), *sequences, plot)
