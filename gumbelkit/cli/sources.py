"""A command's SOURCE, which is a saved result or a scheme."""

from pathlib import Path
from typing import Any

import gumbelkit
from gumbelkit.cli.console import progress_bar, warn
from gumbelkit.cli.scheme_flags import SchemeFlags


def result_or_scheme(flags: SchemeFlags, path: Path | None) -> "gumbelkit.Result | gumbelkit.Scheme":
    source = flags.source(path)
    if isinstance(source, gumbelkit.Result):
        return source
    scheme = source.build()
    warn((), scheme.sources.advice)
    return scheme


def result_of(source: "gumbelkit.Result | gumbelkit.Scheme", **run: Any) -> "gumbelkit.Result":
    if isinstance(source, gumbelkit.Result):
        return source
    with progress_bar("Estimating") as progress:
        return gumbelkit.estimate(source, progress=progress, **run)
