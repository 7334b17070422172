"""`estimate`: the best method for a scheme, chosen automatically."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from gumbelkit.core.law import GumbelLaw, Quantity, ungapped_slopes
from gumbelkit.core.plugin import instance_of
from gumbelkit.core.trial import TrialDistribution
from gumbelkit.errors import EstimationError, InputError, quoted
from gumbelkit.estimation.pilot import HOPELESS_BELOW, Pilot, run_pilot
from gumbelkit.files.place import Place
from gumbelkit.kernels.jit import work_clock
from gumbelkit.phase.diagnosis import PLAINLY_LOGARITHMIC, Phase, samples_can_tell
from gumbelkit.phase.refusal import refusal, require_gumbel_law
from gumbelkit.results.result import Result
from gumbelkit.runs.runner import FEWEST_SAMPLES, Runner
from gumbelkit.scheduling.budget import Budget
from gumbelkit.scheduling.settings import Progress, choose_seed, choose_threads
from gumbelkit.scheme.model import Scheme, checked_scheme
from gumbelkit.scheme.ungapped import lattice_factor

_DEFAULT_ERROR, _DEFAULT_SECONDS = 0.0015, 4.0
# λ from the two halves of the stretch may differ by this many standard errors before the stops go deeper.
_DRIFT_SIGMAS, _DEEPENINGS = 4.0, 3
_WARN_BELOW = 0.55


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
    replaces the tuned one, and the stops are still chosen for you.
    """
    checked_scheme(scheme)
    trial = None if trial is None else instance_of(TrialDistribution, trial)
    if parameters not in ("all", "lambda"):
        raise InputError(f"parameters is {quoted(parameters)}; give 'all' or 'lambda'.")
    budget = Place().validate(Budget, {"samples": samples, "seconds": seconds, "rel_error": rel_error})
    budget = budget.or_else(Budget(rel_error=_DEFAULT_ERROR, seconds=_DEFAULT_SECONDS))
    seed, threads = choose_seed(seed), choose_threads(threads)
    if scheme.is_gapless and trial is None:
        return _exact(scheme, parameters, seed)
    started = work_clock()
    diagnosed = not samples_can_tell(scheme)
    if diagnosed:
        require_gumbel_law(scheme)
    pilot = run_pilot(scheme, seed, budget)
    if not diagnosed and pilot.ratio < PLAINLY_LOGARITHMIC:
        require_gumbel_law(scheme)
    if pilot.ratio < HOPELESS_BELOW:
        evidence = f"in pilot runs λ fell to {pilot.ratio:.0%} of the ungapped λ, where alignments grow too long"
        raise refusal(scheme, Phase("too close to call", evidence))
    error = pilot.error(budget, threads)
    depth = pilot.depth(error)
    for deepening in range(_DEEPENINGS + 1):
        method = pilot.method(depth, error, parameters)
        runner = Runner(scheme, replace(method, trial=trial)) if trial else Runner(scheme, method, pilot.is_quick)
        try:
            result = runner.run(budget, seed, threads, progress=progress, started=started)
        except EstimationError:
            if trial or pilot.ratio > _WARN_BELOW or (budget.samples or FEWEST_SAMPLES) < FEWEST_SAMPLES:
                raise
            raise refusal(scheme, Phase("too close to call", "no λ emerged within the budget")) from None
        astray = abs(result.lambda_.value / pilot.guess - 1) > 0.1
        drift = result.extras.get("depth_drift", Quantity(0.0, 0.0))
        drifting = abs(drift.value) > _DRIFT_SIGMAS * (drift.stderr or 0.0) + 1e-5 * pilot.guess
        if not (astray or drifting) or deepening == _DEEPENINGS or result.seconds > budget.time_limit / 2:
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
