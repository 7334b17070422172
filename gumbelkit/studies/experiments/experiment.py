"""An experiment, and the loop that runs it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from gumbelkit import limits
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress, choose_seed, choose_threads, whole_number
from gumbelkit.core.estimator import Estimator
from gumbelkit.core.method import Method
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import EstimationError, InputError
from gumbelkit.estimation.choosing.refusal import require_gumbel_law
from gumbelkit.estimation.results.replicates import pool
from gumbelkit.estimation.results.report import Failure, Outcome, Report
from gumbelkit.estimation.results.result import Result
from gumbelkit.estimation.running.runner import Runner
from gumbelkit.studies.conformance.checks import check_plugin
from gumbelkit.studies.experiments.cross_check import bias_warnings
from gumbelkit.studies.experiments.reference import Given, truths_of

DEFAULT_BUDGET = Budget(samples=100_000)


@dataclass(frozen=True)
class Experiment:
    """Every method is run on every scheme with every budget, `replicates` times."""

    schemes: Sequence[Scheme]
    methods: Sequence[Method]
    budgets: Sequence[Budget] = (DEFAULT_BUDGET,)
    seed: int | None = None
    replicates: int = 1
    reference: Given | Sequence[Given] | Budget | None = None
    """For `compare`: the truth for each scheme, or the budget of a long run that stands in for it. A truth is λ; a
    `Quantity`; a dictionary of `lambda` and `K`; or the result of `estimate`."""
    share_samples: bool = True
    """Whether methods with the same trial see the same sequence pairs, which sharpens their differences."""

    def __post_init__(self) -> None:
        whole_number("replicates", self.replicates, 1, limits.REPLICATES)
        if not (self.schemes and self.methods and self.budgets):
            raise InputError("An experiment needs at least one scheme, one method and one budget.")
        names = [method.name for method in self.methods]
        if len(set(names)) < len(names):
            raise InputError(f"Two methods are named {max(names, key=names.count)!r}. Give each its own name.")
        if isinstance(self.reference, Budget):
            self.reference.without_cells()
        elif self.reference is not None:
            truths_of(self.reference, self.schemes)


def run(experiment: Experiment, *, threads: int | None = None, progress: Progress | None = None) -> Report:
    """Runs the methods exactly as configured. Everything that can be refused is refused before sampling."""
    seed, threads = choose_seed(experiment.seed), choose_threads(threads)
    runners, outcomes, failures = [], [], []
    for scheme, method in product(experiment.schemes, experiment.methods):
        try:
            runners.append(Runner(scheme, method))
        except EstimationError as error:
            failures.append(Failure(method.name, str(scheme), str(error)))
    for scheme in experiment.schemes:
        require_gumbel_law(scheme)
    budgets = [budget.or_else(DEFAULT_BUDGET) for budget in experiment.budgets]
    runs = list(product(enumerate(runners), enumerate(budgets)))
    doubts = {method.name: _doubts(method.estimator) for method in experiment.methods}
    sources = [_source(runner) for runner in runners]
    for done, ((index, runner), (size, budget)) in enumerate(runs):
        results, errors = {}, []
        for replicate in range(experiment.replicates):
            stream = (replicate, size + (0 if experiment.share_samples else len(budgets) * (index + 1)))
            part = share_of(progress, done * experiment.replicates + replicate, len(runs) * experiment.replicates)
            try:
                results[replicate] = runner.run(budget, seed, threads, stream, part)
            except EstimationError as error:
                errors.append(str(error))
        if results:
            outcome = pool(results, budget.model_dump(exclude_none=True), runner.method.stopping, errors)
            group = sources.index(sources[index]) if experiment.share_samples and runner.sampler else None
            outcomes.append(replace(outcome, result=_warned(outcome, doubts[runner.method.name]), sample_group=group))
        else:
            failures.append(Failure(runner.method.name, str(runner.scheme), errors[0]))
    faults = bias_warnings([outcome.result for outcome in outcomes], threads)
    return Report(
        [replace(each, result=_warned(each, said)) for each, said in zip(outcomes, faults, strict=True)], failures
    )


def _warned(outcome: Outcome, warnings: tuple[str, ...]) -> Result:
    return replace(outcome.result, warnings=outcome.result.warnings + warnings)


def _source(runner: Runner) -> tuple[Any, ...]:
    """All that decides a method's letters. Resampling mixes them by the stops, so there the rule counts too."""
    method, scheme = runner.method, runner.scheme
    alignment = method.estimator.needs(scheme).alignment
    by_rule = alignment == "local" or (alignment == "global" and method.trial.hmm(scheme).resample)
    return id(scheme), method.trial.to_dict(), alignment, method.stopping.to_dict() if by_rule else None


def _doubts(estimator: Estimator) -> tuple[str, ...]:
    """An estimator may be biased on purpose, so one that fails its check is still run."""
    faults = [] if estimator.is_built_in() else check_plugin(estimator)
    return tuple(
        f"The estimator '{estimator.name}' does not pass 'gumbelkit conformance': {fault}." for fault in faults
    )


def share_of(progress: Progress | None, part: int, parts: int) -> Progress | None:
    if progress is None:
        return None
    return lambda fraction: progress((part + min(fraction, 1)) / parts)
