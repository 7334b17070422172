"""`gumbelkit sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, say
from gumbelkit.cli.options import reserve_outputs
from gumbelkit.inputs.files.access import claim_input


def sweep(
    sweep_file: Annotated[Path, Argument(metavar="SWEEP.yaml", help="A sweep file.")],
    out: Annotated[Path, Option(help="One JSON line a scheme. If the file exists, the sweep resumes.")],
    table: Annotated[Path | None, Option(help="Also write a TSV table with BLAST's columns.")] = None,
    plot: options.Plot = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Estimate many schemes. Run the same command again to resume."""
    reserve_outputs(table, plot=plot)
    claim_input(out)
    plan = gumbelkit.load_sweep(sweep_file)
    try:
        with progress_bar("Sweeping") as progress:
            counts = gumbelkit.sweep(plan, out, threads=threads, scheduler=scheduler, progress=progress)
    except KeyboardInterrupt:
        say(f"Interrupted. The finished rows are safe in {out}; run the same command again to resume.")
        raise
    say(f"{out}: " + ", ".join(f"{count:,} {status}" for status, count in counts.items()))
    if table:
        gumbelkit.write_sweep_table(out, table)
    if plot:
        gumbelkit.plot_sweep(out, plot)
