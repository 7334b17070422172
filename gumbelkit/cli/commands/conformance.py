"""`gumbelkit conformance`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import show
from gumbelkit.cli.options import Format
from gumbelkit.errors import GumbelkitError, InputError, nearest, quoted


def conformance(
    name: Annotated[str | None, Argument(help="A plugin or a package. By default, all that are installed.")] = None,
    experiment: Annotated[
        Path | None, Option(help="Check this experiment's plugins, with its options and scheme.")
    ] = None,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """Check that plugins keep the promises that the engine relies on."""
    from gumbelkit.output.tables.summaries import records_table

    if experiment:
        loaded = gumbelkit.load_experiment(experiment)
        parts = [part for method in loaded.methods for part in (method.trial, method.stopping)]
        checks = [(part.name, gumbelkit.check_plugin(part, scheme)) for part in parts for scheme in loaded.schemes]
        outside = [method.estimator for method in loaded.methods if not method.estimator.is_built_in()]
        checks += [(estimator.name, gumbelkit.check_plugin(estimator)) for estimator in outside]
    else:
        checks = _check_installed(name)
    records = [{"name": plugin, "conforms": not faults, "faults": faults} for plugin, faults in checks]
    readable = [{"name": plugin, "verdict": "; ".join(faults) or "ok"} for plugin, faults in checks]
    show(form, {"checks": records}, lambda flat: records_table(readable, flat))
    if failed := [plugin for plugin, faults in checks if faults]:
        raise GumbelkitError(f"Not conforming: {', '.join(dict.fromkeys(failed))}.")


def _check_installed(name: str | None) -> list[tuple[str, Any]]:
    from pydantic import ValidationError

    registry = gumbelkit.installed_plugins()
    checks = [
        (problem["package"], [problem["cause"]]) for problem in registry.problems if name in (None, problem["package"])
    ]
    entries = registry.entries
    for entry in (entry for entry in entries if name in (None, entry.plugin.name, entry.package)):
        try:
            checks.append((entry.plugin.name, gumbelkit.check_plugin(entry.plugin())))
        except ValidationError:
            checks.append((entry.plugin.name, ["it has required options; check it with --experiment"]))
    if not checks:
        known = [word for entry in entries for word in (entry.plugin.name, entry.package)]
        raise InputError(f"No plugin or package is named {quoted(name)}. {nearest(name or '', known)}")
    return checks
