"""`estimate`: the best method for a scheme, chosen automatically."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from gumbelkit.compute.kernels.clock import work_clock
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress, choose_seed, choose_threads
from gumbelkit.core.intercepts import ungapped_slopes
from gumbelkit.core.law import GumbelLaw, Quantity
from gumbelkit.core.plugin import instance_of
from gumbelkit.core.scheme.model import Scheme, checked_scheme
from gumbelkit.core.scheme.ungapped import lattice_factor
from gumbelkit.core.trial import TrialDistribution
from gumbelkit.display import percent
from gumbelkit.errors import EstimationError, InputError, quoted
from gumbelkit.estimation.built_in.chain import BiasWarning
from gumbelkit.estimation.choosing.chains import ChainPilot, chains_pay, run_chain_pilot
from gumbelkit.estimation.choosing.phase import PLAINLY_LOGARITHMIC, Phase, samples_can_tell
from gumbelkit.estimation.choosing.pilot import BIAS_SHARE, HOPELESS_BELOW, Pilot, run_pilot
from gumbelkit.estimation.choosing.refusal import refusal, require_gumbel_law
from gumbelkit.estimation.results.result import Result
from gumbelkit.estimation.running.runner import FEWEST_SAMPLES, Runner
from gumbelkit.inputs.files.place import Place

_DEFAULT_BUDGET = Budget(rel_error=0.0015, seconds=4.0)
# λ from the two halves of the stretch may differ by this many standard errors before the stops go deeper.
_DRIFT_SIGMAS, _DEEPENINGS = 4.0, 3
_WARN_BELOW = 0.55
# How far λ may lie from the guess that tuned the chains; and the relative error of single precision.
_CHAIN_REACH, _ROUNDING = 0.08, 2e-7


def estimate(
    scheme: Scheme,
    *,
    parameters: Literal["all", "lambda"] = "all",
    seed: int | None = None,
    samples: int | None = None,
    seconds: float | None = None,
    rel_error: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    trial: TrialDistribution | None = None,
) -> Result:
    """The Gumbel parameters of `scheme`, with standard errors.

    Sampling ends at the first of `samples`, `seconds` and `rel_error` (on λ) that is met; with none, at
    0.15% or 4 seconds. Raises `NoGumbelLawError` if the scheme is not logarithmic. A `trial` of your own
    replaces the tuned one. Chains or squares, and their sizes, are still chosen for you.
    """
    checked_scheme(scheme)
    trial = None if trial is None else instance_of(TrialDistribution, trial)
    if parameters not in ("all", "lambda"):
        raise InputError(f"parameters is {quoted(parameters)}; give 'all' or 'lambda'.")
    budget = Place().validate(Budget, {"samples": samples, "seconds": seconds, "rel_error": rel_error})
    budget = budget.or_else(_DEFAULT_BUDGET)
    seed, threads = choose_seed(seed), choose_threads(threads)
    if scheme.is_gapless and trial is None:
        return _exact(scheme, parameters, seed)
    run = _Run(budget, seed, threads, parameters, progress, work_clock())
    diagnosed = not samples_can_tell(scheme)
    if diagnosed:
        require_gumbel_law(scheme)
    chains = None if scheme.translation else run_chain_pilot(scheme, seed, budget)
    if chains and not diagnosed and chains.ratio < PLAINLY_LOGARITHMIC:
        require_gumbel_law(scheme)
        diagnosed = True
    chained = chains and chains.suits and (trial is None or chains_pay(chains, trial, seed))
    if chains and chained and (result := _by_chains(chains, run, trial)):
        return result
    pilot = run_pilot(scheme, seed, budget)
    if not diagnosed and pilot.ratio < PLAINLY_LOGARITHMIC:
        require_gumbel_law(scheme)
    return _by_squares(pilot, run, trial)


class _Run(NamedTuple):
    budget: Budget
    seed: int
    threads: int
    parameters: Literal["all", "lambda"]
    progress: Progress | None
    started: float

    def of(self, runner: Runner) -> Result:
        return runner.run(self.budget, self.seed, self.threads, progress=self.progress, started=self.started)

    def has_time_after(self, result: Result) -> bool:
        return result.seconds <= self.budget.time_limit / 2


def _by_chains(pilot: ChainPilot, run: _Run, trial: TrialDistribution | None) -> Result | None:
    """None if the chains fail, or find λ so low that squares should take over."""
    caution = 1.0
    for attempt in range(_DEEPENINGS + 1):
        method = pilot.method(pilot.size(run.budget, run.threads, run.parameters), run.parameters, caution, trial)
        try:
            result = run.of(Runner(pilot.scheme, method, quick=trial is None))
        except EstimationError:
            return None
        (rate, stderr), bias = result.lambda_, result.extras["window_bias"].value + result.extras["band_bias"].value
        allowed = BIAS_SHARE * (stderr or 0.0) + _ROUNDING * rate
        astray = abs(rate / pilot.guess - 1) > _CHAIN_REACH
        if not (astray or bias > allowed) or attempt == _DEEPENINGS or not run.has_time_after(result):
            break
        if astray:
            pilot = ChainPilot.by_theory(pilot.scheme, rate)
        caution *= min(max(2 * bias / allowed, 1), 30)
        if not pilot.suits:
            return None
    # The estimator's own warnings name options that only an experiment has.
    warnings = tuple(each for each in result.warnings if not isinstance(each, BiasWarning))
    if len(warnings) < len(result.warnings):
        warnings += (
            f"λ may be too low by {percent(bias / rate)}, which rivals its error. Give rel_error, not seconds.",
        )
    diagnostics = {**result.diagnostics, "depth": method.stopping.levels[0] * pilot.pace, "bias_bound": bias}
    return replace(result, warnings=warnings, diagnostics=diagnostics)


def _by_squares(pilot: Pilot, run: _Run, trial: TrialDistribution | None) -> Result:
    scheme, budget = pilot.scheme, run.budget
    if pilot.ratio < HOPELESS_BELOW:
        evidence = f"in pilot runs λ fell to {pilot.ratio:.0%} of the ungapped λ, where alignments grow too long"
        raise refusal(scheme, Phase("too close to call", evidence))
    error = pilot.error(budget, run.threads)
    depth = pilot.depth(error)
    for deepening in range(_DEEPENINGS + 1):
        method = pilot.method(depth, error, run.parameters)
        runner = Runner(scheme, replace(method, trial=trial)) if trial else Runner(scheme, method, pilot.is_quick)
        try:
            result = run.of(runner)
        except EstimationError:
            if trial or pilot.ratio > _WARN_BELOW or (budget.samples or FEWEST_SAMPLES) < FEWEST_SAMPLES:
                raise
            raise refusal(scheme, Phase("too close to call", "no λ emerged within the budget")) from None
        astray = abs(result.lambda_.value / pilot.guess - 1) > 0.1
        drift = result.extras.get("depth_drift", Quantity(0.0, 0.0))
        drifting = abs(drift.value) > _DRIFT_SIGMAS * (drift.stderr or 0.0) + 1e-5 * pilot.guess
        if not (astray or drifting) or deepening == _DEEPENINGS or not run.has_time_after(result):
            break
        pilot, depth = replace(pilot, guess=result.lambda_.value), depth * (1.5 if drifting else 1)
    warnings = _cautions(pilot, drifting)
    diagnostics = {**result.diagnostics, "depth": depth, "bias_bound": pilot.bias(depth) * result.lambda_.value}
    return replace(result, warnings=result.warnings + warnings, diagnostics=diagnostics)


def _cautions(pilot: Pilot, drifting: bool) -> tuple[str, ...]:
    cautions = []
    if drifting:
        cautions.append("λ still drifts with the stopping depth, so its bias may exceed its standard error.")
    if pilot.ratio < _WARN_BELOW:
        cautions.append(
            f"The scheme is near the linear phase (λ is {pilot.ratio:.0%} of the ungapped λ), so errors fall "
            "slowly and the Gumbel law holds only for long sequences. Higher gap costs would be safer."
        )
    return tuple(cautions)


def _exact(scheme: Scheme, parameters: str, seed: int) -> Result:
    started, ungapped = work_clock(), scheme.ungapped
    law, extras = None, {}
    if parameters == "all":
        law = GumbelLaw.from_slopes(
            scheme, np.array([ungapped.lambda_, ungapped.K, *ungapped_slopes(scheme)]), np.zeros((7, 7))
        )
        tail = math.sqrt(ungapped.K * lattice_factor(ungapped.lambda_ * ungapped.span) / ungapped.H)
        extras = {"C": Quantity(tail, 0.0)}
    seconds, method = work_clock() - started, {"name": "exact (Karlin–Altschul)"}
    return Result(
        scheme, Quantity(ungapped.lambda_, 0.0), law, 0, seconds, seed, scheme.sources.warnings, method, extras=extras
    )
