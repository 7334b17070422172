"""How far each method lies from the truth, and from the others."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gumbelkit.core.law import Quantity
from gumbelkit.estimation.results.report import Accuracy, Difference, Outcome, Standing
from gumbelkit.studies.experiments.reference import Truth

_HALF_WIDTH = 1.96


def squared_error(replicates: Sequence[Quantity], reference: Quantity) -> tuple[float, float]:
    """The mean squared error of one replicate, and the relative standard error of that mean."""
    errors = np.array([replicate.value - reference.value for replicate in replicates])
    floor = (1e-9 * reference.value) ** 2
    if len(errors) == 1:
        # One replicate may land on the reference by luck, so it is held to its own error bar.
        return max(errors[0] ** 2, (replicates[0].stderr or 0.0) ** 2, floor), math.sqrt(2)
    mean = max(float((errors**2).mean()), floor)
    from_reference = 2 * errors.mean() * (reference.stderr or 0.0)
    return mean, math.hypot((errors**2).std(ddof=1) / math.sqrt(len(errors)), from_reference) / mean


def _accuracy(mean: Quantity, replicates: Sequence[Quantity], reference: Quantity) -> Accuracy:
    """Each interval is widened by the reference's own error."""
    truth, doubt = reference.value, reference.stderr or 0.0
    covered = [abs(value - truth) <= _HALF_WIDTH * math.hypot(stderr or 0.0, doubt) for value, stderr in replicates]
    return Accuracy(
        reference,
        Quantity(mean.value - truth, math.hypot(mean.stderr or 0.0, doubt)),
        math.sqrt(squared_error(replicates, reference)[0]),
        None if mean.stderr is None else float(np.mean(covered)),
    )


def _accuracy_of_k(outcome: Outcome, reference: Quantity | None) -> Accuracy | None:
    replicates = [run.K for run in outcome.runs if run.K]
    return _accuracy(outcome.result.K, replicates, reference) if outcome.result.K and replicates and reference else None


def _difference(outcome: Outcome, ranked: list[Outcome]) -> Difference | None:
    """Its error comes from the spread of the pairs, so it needs two of them."""
    best = next(each for each in ranked if each.sample_group == outcome.sample_group)
    if outcome.sample_group is None or best is outcome:
        return None
    own, other = (
        {run.number: rate.value for run, rate in zip(each.runs, each.replicates, strict=False)}
        for each in (outcome, best)
    )
    steps = np.array([own[number] - other[number] for number in own if number in other])
    if len(steps) < 2:
        return None
    mean = Quantity(float(steps.mean()), float(steps.std(ddof=1)) / math.sqrt(len(steps)))
    return Difference(best.result.method["name"], mean)


def ranked_against(truth: Truth, outcomes: list[Outcome]) -> list[Outcome]:
    """The outcomes of one scheme and budget, best first, each with its standing."""
    outcomes = sorted(outcomes, key=lambda outcome: squared_error(outcome.replicates, truth.lambda_)[0])
    scored = [(*squared_error(outcome.replicates, truth.lambda_), outcome) for outcome in outcomes]
    costs = [(square * outcome.seconds, doubt) for square, doubt, outcome in scored if outcome.result.samples]
    least_cost, least_doubt = min(costs, default=(0.0, 0.0))
    ranked = []
    for place, (square, doubt, outcome) in enumerate(scored, 1):
        accuracy, efficiency = _accuracy(outcome.result.lambda_, outcome.replicates, truth.lambda_), None
        if outcome.result.samples:
            ratio = least_cost / (square * outcome.seconds)
            efficiency = Quantity(ratio, 0.0 if ratio == 1 else ratio * math.hypot(doubt, least_doubt))
        ranked.append(
            replace(
                outcome,
                standing=Standing(place, truth.lambda_, accuracy.bias, accuracy.rmse, efficiency),
                coverage=accuracy.coverage,
                accuracy_of_k=_accuracy_of_k(outcome, truth.K),
                difference=_difference(outcome, outcomes),
            )
        )
    return ranked
