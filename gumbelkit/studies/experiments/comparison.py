"""Ranks methods by their error against a reference."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress
from gumbelkit.core.law import Quantity
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError, quoted
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.results.report import Outcome, Report, Standing
from gumbelkit.studies.experiments.experiment import Experiment, run

_REFERENCE_SECONDS, _FINEST_REFERENCE = 20.0, 1e-4


def compare(experiment: Experiment, *, threads: int | None = None, progress: Progress | None = None) -> Report:
    """As `run`, with the methods on each scheme and budget ranked by root mean squared error."""
    report, reference = run(experiment, threads=threads, progress=progress), experiment.reference
    if isinstance(reference, Sequence):
        reference = [
            value for value, scheme in zip(reference, experiment.schemes, strict=True) if scheme in _schemes(report)
        ]
    return rank(report, reference or Budget(), threads=threads)


def _schemes(report: Report) -> list[Scheme]:
    return list(dict.fromkeys(outcome.result.scheme for outcome in report.outcomes))


def rank(
    report: Report, reference: float | Sequence[float] | Budget | None = None, *, threads: int | None = None
) -> Report:
    """Ranks the outcomes of a report, which may have been saved, against the true λ of each scheme.

    A budget stands for a long run of `estimate`. With no reference, it is the report's own, or else such a run.
    """
    schemes, ranked = _schemes(report), []
    values = [reference] if isinstance(reference, int | float) else reference
    if isinstance(values, Sequence) and not (
        len(values) == len(schemes) and all(0 < value < math.inf for value in values)
    ):
        raise InputError(
            f"The reference is {quoted(reference)}. Give a positive λ for each of the {len(schemes)} schemes."
        )
    for index, scheme in enumerate(schemes):
        outcomes = [outcome for outcome in report.outcomes if outcome.result.scheme is scheme]
        if isinstance(values, Sequence):
            truth = Quantity(values[index], 0.0)
        elif values is None and outcomes[0].standing:
            truth = outcomes[0].standing.reference
        else:
            budget = (values or Budget()).or_else(_reference_budget(outcomes)).model_dump()
            other_seed = (outcomes[0].result.seed + 0x9E3779B97F4A) % 2**64
            truth = estimate(scheme, parameters="lambda", seed=other_seed, threads=threads, **budget).lambda_
        for size in dict.fromkeys(str(outcome.budget) for outcome in outcomes):
            ranked += _rank([outcome for outcome in outcomes if str(outcome.budget) == size], truth)
    return Report(ranked, report.failures)


def _reference_budget(outcomes: list[Outcome]) -> Budget:
    """Five times finer than one replicate of the most precise method."""
    errors = [outcome.reported_stderr / outcome.result.lambda_.value for outcome in outcomes if outcome.reported_stderr]
    return Budget(rel_error=max(min([*errors, 0.005]) / 5, _FINEST_REFERENCE), seconds=_REFERENCE_SECONDS)


def squared_error(outcome: Outcome, reference: Quantity) -> tuple[float, float]:
    """The mean squared error of one replicate, and the relative standard error of that mean."""
    squares = np.array([(replicate.value - reference.value) ** 2 for replicate in outcome.replicates])
    floor = (1e-9 * reference.value) ** 2
    if len(squares) == 1:
        # One replicate may land on the reference by luck, so it is held to its own error bar.
        return max(squares[0], (outcome.reported_stderr or 0.0) ** 2, floor), math.sqrt(2)
    mean = max(float(squares.mean()), floor)
    from_reference = 2 * (outcome.result.lambda_.value - reference.value) * (reference.stderr or 0.0)
    return mean, math.hypot(squares.std(ddof=1) / math.sqrt(len(squares)), from_reference) / mean


def _rank(outcomes: list[Outcome], reference: Quantity) -> list[Outcome]:
    scored = sorted(((*squared_error(outcome, reference), outcome) for outcome in outcomes), key=lambda row: row[0])
    costs = [(square * outcome.seconds, doubt) for square, doubt, outcome in scored if outcome.result.samples]
    least_cost, least_doubt = min(costs, default=(0.0, 0.0))
    ranked = []
    for place, (square, doubt, outcome) in enumerate(scored, 1):
        value, stderr = outcome.result.lambda_
        bias = Quantity(value - reference.value, math.hypot(stderr or 0.0, reference.stderr or 0.0))
        efficiency = None
        if outcome.result.samples:
            ratio = least_cost / (square * outcome.seconds)
            efficiency = Quantity(ratio, 0.0 if ratio == 1 else ratio * math.hypot(doubt, least_doubt))
        ranked.append(replace(outcome, standing=Standing(place, reference, bias, math.sqrt(square), efficiency)))
    return ranked
