"""Ranks methods by their error against a reference."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gumbelkit.core.law import Quantity
from gumbelkit.results.report import Outcome, Report, Standing
from gumbelkit.runs.automatic import estimate
from gumbelkit.runs.budget import Budget, Progress, choose_seed
from gumbelkit.runs.experiment import Experiment, run

_REFERENCE_SECONDS, _FINEST_REFERENCE = 20.0, 1e-4


def compare(experiment: Experiment, *, threads: int | None = None, progress: Progress | None = None) -> Report:
    """As `run`, with the methods on each scheme and budget ranked by root mean squared error."""
    seed = choose_seed(experiment.seed)
    report = run(replace(experiment, seed=seed), threads=threads, progress=progress)
    ranked: list[Outcome] = []
    for index, scheme in enumerate(experiment.schemes):
        outcomes = [outcome for outcome in report.outcomes if outcome.result.scheme is scheme]
        if not outcomes:
            continue
        if isinstance(experiment.reference, Sequence):
            reference = Quantity(experiment.reference[index], 0.0)
        else:
            budget = (experiment.reference or Budget()).or_else(_reference_budget(outcomes))
            other_seed = (seed + 0x9E3779B97F4A) % 2**64
            reference = estimate(
                scheme, parameters="lambda", seed=other_seed, threads=threads, **budget.model_dump()
            ).lambda_
        for size in dict.fromkeys(str(outcome.budget) for outcome in outcomes):
            ranked += _rank([outcome for outcome in outcomes if str(outcome.budget) == size], reference)
    return Report(ranked, report.failures)


def _reference_budget(outcomes: list[Outcome]) -> Budget:
    """Five times finer than one replicate of the most precise method."""
    errors = [outcome.reported_stderr / outcome.result.lambda_.value for outcome in outcomes if outcome.reported_stderr]
    return Budget(rel_error=max(min([*errors, 0.005]) / 5, _FINEST_REFERENCE), seconds=_REFERENCE_SECONDS)


def _squared_error(outcome: Outcome, reference: Quantity) -> tuple[float, float]:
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
    scored = sorted(((*_squared_error(outcome, reference), outcome) for outcome in outcomes), key=lambda row: row[0])
    costs = [(square * outcome.seconds, doubt) for square, doubt, outcome in scored if outcome.result.samples]
    least_cost, least_doubt = min(costs, default=(0.0, 0.0))
    ranked = []
    for rank, (square, doubt, outcome) in enumerate(scored, 1):
        value, stderr = outcome.result.lambda_
        bias = Quantity(value - reference.value, math.hypot(stderr or 0.0, reference.stderr or 0.0))
        efficiency = None
        if outcome.result.samples:
            ratio = least_cost / (square * outcome.seconds)
            efficiency = Quantity(ratio, 0.0 if ratio == 1 else ratio * math.hypot(doubt, least_doubt))
        ranked.append(replace(outcome, standing=Standing(rank, reference, bias, math.sqrt(square), efficiency)))
    return ranked
