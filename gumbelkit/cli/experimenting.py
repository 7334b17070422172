"""The commands `run`, `compare` and `sweep`."""

from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, say, show, warn
from gumbelkit.cli.options import Format, reserve_outputs
from gumbelkit.errors import EstimationError
from gumbelkit.files.access import claim_input


class Picture(StrEnum):
    ESTIMATES = "estimates"
    CONVERGENCE = "convergence"
    TIME = "time"


def experiment_command(name: str) -> Callable[..., None]:
    """`run` and `compare` differ only in the library function of that name."""

    def command(
        experiment_file: Annotated[Path, Argument(metavar="EXPERIMENT.yaml", help="An experiment file.")],
        seed: Annotated[int | None, Option(help="Random seed, in place of the file's.")] = None,
        threads: options.Threads = None,
        form: options.FormatOption = Format.TABLE,
        out: options.Out = None,
        plot: options.Plot = None,
        picture: Annotated[
            Picture | None, Option(help="What --plot shows. By default time for several budgets, else estimates.")
        ] = None,
    ) -> None:
        from gumbelkit.report.tables import report_tables

        reserve_outputs(out, plot=plot)
        experiment = gumbelkit.load_experiment(experiment_file)
        experiment = experiment if seed is None else replace(experiment, seed=seed)
        with progress_bar("Running") as progress:
            report = getattr(gumbelkit, name)(experiment, threads=threads, progress=progress)
        show(form, report.to_dict(), lambda flat: report_tables(report, flat))
        for outcome in report.outcomes:
            result = outcome.result
            warn(f"{result.method['name']} on {result.scheme}: {warning}" for warning in result.warnings)
        if out:
            gumbelkit.save_result(report, out)
        if plot and report.outcomes:
            kind: Any = picture and picture.value
            gumbelkit.plot_report(report, plot, kind)
        if report.failures:
            raise EstimationError(
                " ".join(f"{each.name} on {each.scheme} failed: {each.message}" for each in report.failures)
            )

    return command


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
