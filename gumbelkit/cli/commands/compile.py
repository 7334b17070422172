"""`gumbelkit compile`."""

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, say


def compile_command(threads: options.Threads = None) -> None:
    """Compile every common kernel now, as for a container, a cluster or a read-only install."""
    say("Compiling. That takes a few minutes, unless it has been done before.")
    with progress_bar("Compiling") as progress:
        folder = gumbelkit.compile_kernels(threads=threads, progress=progress)
    say(f"The kernels are in {folder}.")
