"""`gumbelkit run` and `gumbelkit compare`."""

from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, show, warn
from gumbelkit.cli.options import Format, reserve_outputs
from gumbelkit.errors import EstimationError, InputError


class Picture(StrEnum):
    ESTIMATES = "estimates"
    CONVERGENCE = "convergence"
    TIME = "time"
    WEIGHTS = "weights"


_WEIGHED_SAMPLES = 20_000


def experiment_command(name: str) -> Callable[..., None]:
    """`run` and `compare` differ only in the library function of that name."""

    def command(
        experiment_file: Annotated[
            Path, Argument(metavar="EXPERIMENT.yaml", help="An experiment file; for compare, also a saved report.")
        ],
        seed: Annotated[int | None, Option(help="Random seed, in place of the file's.")] = None,
        threads: options.Threads = None,
        form: options.FormatOption = Format.TABLE,
        out: options.Out = None,
        plot: options.Plot = None,
        picture: Annotated[
            Picture | None, Option(help="What --plot shows. By default time for several budgets, else estimates.")
        ] = None,
    ) -> None:
        from gumbelkit.estimation.results.storage import states_a_format
        from gumbelkit.output.tables.summaries import report_tables

        reserve_outputs(out, plot=plot)
        experiment = None
        if name == "compare" and states_a_format(experiment_file):
            if seed is not None or picture is Picture.WEIGHTS:
                raise InputError(
                    f"{experiment_file} is a saved report. For --seed or the weights, give its experiment."
                )
            report = gumbelkit.rank(gumbelkit.load_report(experiment_file), threads=threads)
        else:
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
        if plot and report.outcomes and experiment and picture is Picture.WEIGHTS:
            gumbelkit.plot_weights(_samples_of(experiment, report.outcomes[0].result.seed, threads), plot)
        elif plot and report.outcomes:
            kind: Any = picture.value if picture else None
            gumbelkit.plot_report(report, plot, kind)
        if report.failures:
            raise EstimationError(
                " ".join(f"{each.name} on {each.scheme} failed: {each.message}" for each in report.failures)
            )

    return command


def _samples_of(experiment: "gumbelkit.Experiment", seed: int, threads: int | None) -> dict[str, Any]:
    several = len(experiment.schemes) > 1
    return {
        f"{scheme}: {method.name}" if several else method.name: gumbelkit.sample(
            scheme, method.trial, method.stopping, _WEIGHED_SAMPLES, seed=seed, threads=threads
        )
        for scheme in experiment.schemes
        for method in experiment.methods
    }
