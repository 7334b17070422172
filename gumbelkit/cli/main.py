"""Assembles the commands, and turns errors into messages and exit statuses."""

import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer
from typer.core import TyperCommand, TyperGroup

from gumbelkit.cli.commands.align import align
from gumbelkit.cli.commands.annotate import annotate
from gumbelkit.cli.commands.check import check
from gumbelkit.cli.commands.compile import compile_command
from gumbelkit.cli.commands.conformance import conformance
from gumbelkit.cli.commands.estimate import estimate
from gumbelkit.cli.commands.evalue import evalue
from gumbelkit.cli.commands.export import export
from gumbelkit.cli.commands.matrices import matrices
from gumbelkit.cli.commands.plugins import plugins
from gumbelkit.cli.commands.run_and_compare import experiment_command
from gumbelkit.cli.commands.schema import schema
from gumbelkit.cli.commands.square import square
from gumbelkit.cli.commands.sweep import sweep
from gumbelkit.cli.commands.threshold import threshold
from gumbelkit.cli.console import say
from gumbelkit.errors import GumbelkitError
from gumbelkit.inputs.files import access
from gumbelkit.version import __version__


class _PlainFlags:
    """Keeps newer releases of Typer from showing a type beside an option that takes no value."""

    def get_params(self, context: Any) -> Any:
        parameters = super().get_params(context)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Group(_PlainFlags, TyperGroup): ...


class _Command(_PlainFlags, TyperCommand): ...


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gumbelkit {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Gumbel statistics of gapped local alignment scores, for any scoring scheme."""


class _Entry(NamedTuple):
    panel: str
    function: Callable[..., None]
    help: str | None = None
    """By default, the function's docstring."""


_COMMANDS = {
    "align": _Entry("Sequences", align),
    "annotate": _Entry("Sequences", annotate),
    "threshold": _Entry("Sequences", threshold),
    "estimate": _Entry("Schemes", estimate),
    "evalue": _Entry("Schemes", evalue),
    "check": _Entry("Schemes", check),
    "export": _Entry("Schemes", export),
    "sweep": _Entry("Schemes", sweep),
    "matrices": _Entry("Schemes", matrices),
    "run": _Entry("Methods", experiment_command("run"), "Run the methods of an experiment exactly as configured."),
    "compare": _Entry(
        "Methods", experiment_command("compare"), "Run an experiment, and rank its methods on equal budgets."
    ),
    "plugins": _Entry("Methods", plugins),
    "conformance": _Entry("Methods", conformance),
    "schema": _Entry("Methods", schema),
    "square": _Entry("Methods", square),
    "compile": _Entry("Installation", compile_command),
}


def application(first_word: str = "") -> typer.Typer:
    """If the word names a command, the others are left out, since Typer is slow to build them."""
    app = typer.Typer(
        cls=_Group,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in [first_word] if first_word in _COMMANDS else _COMMANDS:
        entry = _COMMANDS[name]
        app.command(name, help=entry.help, cls=_Command, rich_help_panel=entry.panel)(entry.function)
    return app


app = application()


def main() -> None:
    # The matrices are tiny, so BLAS threads would only take time to start and compete with the sampler's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Nothing here is for pydantic's own plugins to watch, and it would search every installed package for them.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Imports make many objects and no garbage. Looking for it would cost a sixth of a default estimate.
    gc.set_threshold(400_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with access.run():
            application(sys.argv[1] if len(sys.argv) > 1 else "")()
    except GumbelkitError as error:
        say(f"Error: {error}")
        sys.exit(error.exit_status)
    except MemoryError:
        say("Error: Out of memory. Use fewer samples or threads, or shorter lengths.")
        sys.exit(1)
    except OSError as error:
        say(f"Error: {error.strerror or error}{f': {error.filename}' if error.filename else ''}.")
        sys.exit(1)
    finally:
        gc.freeze()
