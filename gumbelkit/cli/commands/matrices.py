"""`gumbelkit matrices`."""

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import show
from gumbelkit.cli.options import Format


def matrices(form: options.FormatOption = Format.TABLE) -> None:
    """List the matrices that --matrix knows by name, and the aligners that --like knows."""
    from gumbelkit.core.aligners.catalogue import TOOLS
    from gumbelkit.inputs.dialects.named_matrices import matrix_names
    from gumbelkit.output.tables.summaries import names_tables

    tools = {name: str(gumbelkit.make_scheme(like=name)) for name in TOOLS}
    show(form, {"matrices": matrix_names(), "aligners": tools}, lambda flat: names_tables(matrix_names(), tools, flat))
