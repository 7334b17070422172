"""Pools the replicates of one method."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gumbelkit.core.law import GumbelLaw, Quantity
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.estimation.results.report import Outcome, Run
from gumbelkit.estimation.results.result import Result


def pool(numbered: dict[int, Result], budget: dict[str, float], stopping: StoppingTime, failures: list[str]) -> Outcome:
    """The mean of the replicates, with the error that their own errors imply."""
    results = list(numbered.values())
    first, count = results[0], len(results)
    warnings = _recurring([result.warnings for result in results])
    if failures:
        total = count + len(failures)
        warnings += (f"{len(failures)} of {total} replicates failed and are not in the mean: {failures[0]}",)
    lengths = [result.mean_length for result in results if result.mean_length is not None]
    shared = [name for name in first.extras if all(name in result.extras for result in results)]
    pooled = replace(
        first,
        lambda_=_mean([result.lambda_ for result in results]),
        law=_mean_law([result.law for result in results if result.law]),
        samples=sum(result.samples for result in results),
        seconds=sum(result.seconds for result in results),
        warnings=warnings,
        mean_length=float(np.mean(lengths)) if lengths else None,
        diagnostics={name: _diagnostic(name, results) for name in first.diagnostics},
        extras={name: _mean([result.extras[name] for result in results]) for name in shared},
    )
    runs = tuple(Run(number, result.seconds, result.K) for number, result in numbered.items())
    rates = [result.lambda_ for result in results]
    return Outcome(pooled, budget, rates, stopping.levels[-1], stopping.axis, runs=runs)


def _mean(quantities: Sequence[Quantity]) -> Quantity:
    values, errors = zip(*quantities, strict=True)
    return Quantity(float(np.mean(values)), None if None in errors else float(np.linalg.norm(errors)) / len(errors))


def _mean_law(laws: list[GumbelLaw]) -> GumbelLaw | None:
    if not laws:
        return None
    numbers = np.mean([law.numbers for law in laws], axis=0)
    return GumbelLaw(numbers, np.mean([law.covariance for law in laws], axis=0) / len(laws), laws[0].span)


def _diagnostic(name: str, results: list[Result]) -> Any:
    values = [result.diagnostics[name] for result in results if result.diagnostics[name] is not None]
    if name == "reach_probability":
        return _mean([Quantity(**value) for value in values]).to_dict()
    if name in ("pareto_k", "given_up_weight"):
        return float(np.median(values)) if values else None
    return sum(values)


def _recurring(warnings: list[tuple[str, ...]]) -> tuple[str, ...]:
    """One warning of each kind, with the number of replicates that gave it."""
    kinds: dict[str, list[str]] = {}
    for warning in (warning for given in warnings for warning in given):
        kinds.setdefault("".join(filter(str.isalpha, warning)), []).append(warning)
    count = len(warnings)
    return tuple(
        same[0] if count == 1 else f"In {len(same)} of {count} replicates: {same[0]}" for same in kinds.values()
    )
