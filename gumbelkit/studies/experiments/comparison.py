"""`compare` and `rank`: finds each scheme's reference, and ranks its methods by it."""

from collections.abc import Sequence
from dataclasses import replace

from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress
from gumbelkit.core.samples import SAMPLES_A_CHAIN
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.results.report import Outcome, Report
from gumbelkit.studies.experiments.cross_check import independent_seed
from gumbelkit.studies.experiments.experiment import Experiment, run
from gumbelkit.studies.experiments.reference import Given, Truth, truths_of
from gumbelkit.studies.experiments.standings import ranked_against

_REFERENCE_SECONDS, _FINEST_REFERENCE = 20.0, 1e-4


def compare(experiment: Experiment, *, threads: int | None = None, progress: Progress | None = None) -> Report:
    """As `run`, with the methods on each scheme and budget ranked by root mean squared error."""
    report, reference = run(experiment, threads=threads, progress=progress), experiment.reference
    if reference is not None and not isinstance(reference, Budget):
        truths = zip(truths_of(reference, experiment.schemes), experiment.schemes, strict=True)
        reference = [truth.as_given() for truth, scheme in truths if scheme in _schemes(report)]
    chained = _with_cautions_on_chains(experiment, report)
    return rank(chained, reference or Budget(), threads=threads)


def _with_cautions_on_chains(experiment: Experiment, report: Report) -> Report:
    """Under a budget of samples, the length of a chain sets how much work a method gets."""
    needs = {each.name: each.estimator.needs(experiment.schemes[0]).chains for each in experiment.methods}
    rows, outcomes = {name: chains and chains.rows for name, chains in needs.items()}, []
    for outcome in report.outcomes:
        result, own = outcome.result, rows[outcome.result.method["name"]]
        if own and len(set(rows.values())) > 1 and outcome.budget.keys() == {"samples"}:
            caution = (
                f"A sample is {own / SAMPLES_A_CHAIN:g} rows of a chain here, so the methods did not get equal work. "
                "Go by their efficiency and not their rank, or give a budget in seconds or cells."
            )
            result = replace(result, warnings=(*result.warnings, caution))
        outcomes.append(replace(outcome, result=result))
    return Report(outcomes, report.failures)


def _schemes(report: Report) -> list[Scheme]:
    return list(dict.fromkeys(outcome.result.scheme for outcome in report.outcomes))


def rank(
    report: Report, reference: Given | Sequence[Given] | Budget | None = None, *, threads: int | None = None
) -> Report:
    """Ranks the outcomes of a report, which may have been saved, against the true λ of each scheme.

    A budget stands for a long run of `estimate`. With no reference, it is the report's own, or else such a run.
    """
    schemes, ranked = _schemes(report), []
    given = None if reference is None or isinstance(reference, Budget) else truths_of(reference, schemes)
    for index, scheme in enumerate(schemes):
        outcomes = [outcome for outcome in report.outcomes if outcome.result.scheme is scheme]
        if given:
            truth = given[index]
        elif reference is None and outcomes[0].standing:
            of_k = (outcome.accuracy_of_k.reference for outcome in outcomes if outcome.accuracy_of_k)
            truth = Truth(outcomes[0].standing.reference, next(of_k, None))
        else:
            truth = _estimated(outcomes, reference if isinstance(reference, Budget) else Budget(), threads)
        for size in dict.fromkeys(str(outcome.budget) for outcome in outcomes):
            ranked += ranked_against(truth, [outcome for outcome in outcomes if str(outcome.budget) == size])
    return Report(ranked, report.failures)


def _estimated(outcomes: list[Outcome], budget: Budget, threads: int | None) -> Truth:
    first = outcomes[0].result
    found = estimate(
        first.scheme,
        parameters="all" if any(outcome.result.K for outcome in outcomes) else "lambda",
        seed=independent_seed(first.seed),
        threads=threads,
        **budget.or_else(_reference_budget(outcomes)).without_cells(),
    )
    return Truth(found.lambda_, found.K)


def _reference_budget(outcomes: list[Outcome]) -> Budget:
    """Five times finer than one replicate of the most precise method."""
    errors = [outcome.reported_stderr / outcome.result.lambda_.value for outcome in outcomes if outcome.reported_stderr]
    return Budget(rel_error=max(min([*errors, 0.005]) / 5, _FINEST_REFERENCE), seconds=_REFERENCE_SECONDS)
