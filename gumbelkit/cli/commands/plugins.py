"""`gumbelkit plugins`."""

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import show
from gumbelkit.cli.options import Format


def plugins(form: options.FormatOption = Format.TABLE) -> None:
    """List the installed plugins with their packages and options, and any that failed to load."""
    from gumbelkit.output.tables.summaries import plugins_table

    registry = gumbelkit.installed_plugins()
    show(form, registry.to_dict(), lambda flat: plugins_table(registry, flat))
