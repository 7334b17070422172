"""Tries an estimator on schemes without gaps, whose λ is exact. Chains are for gaps, so theirs have some."""

import math

import numpy as np

from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.estimator import Estimator
from gumbelkit.core.method import Method
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.core.trial import TrialDistribution
from gumbelkit.estimation.built_in.stopping import FirstPassage, Fixed, Ladder
from gumbelkit.estimation.built_in.trials import AffineHMM, Target
from gumbelkit.estimation.built_in.tuned import TunedHMM
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.running.runner import Runner
from gumbelkit.inputs.loaders.schemes import make_scheme

_REPLICATES, _SIGMAS = 16, 4.5
# The spread of so many replicates lies within these multiples of a true standard error, but for 1 time in 10,000.
_LEAST_SPREAD, _MOST_SPREAD = 0.38, 1.8
# Local alignments of finite length are biased, and so is the tail of first passage, by its overshoot.
_LOCAL_BIAS, _GLOBAL_BIAS = 0.1, 0.005


def estimator_faults(estimator: Estimator) -> list[str]:
    """Two scales of scores catch a constant."""
    schemes = [make_scheme(name, "robinson", "none") for name in ("BLOSUM62", "BLOSUM45")]
    if estimator.needs(schemes[0]).chains:
        schemes = [make_scheme(name, like="blastp") for name in ("BLOSUM62", "BLOSUM45")]
    return next((faults for scheme in schemes if (faults := _faults_on(estimator, scheme))), [])


def _rules_for(alignment: str, rate: float) -> list[StoppingTime]:
    """The best suited first. Local alignments and the windows of chains have fixed lengths."""
    rules: list[StoppingTime] = [Ladder(at=(2, 4, 6)), FirstPassage(at=(4 / rate, 7 / rate, 10 / rate))]
    if alignment in ("local", "chain"):
        rules = [Fixed(at=(150,) if alignment == "local" else (48, 64, 80))]
    return [*rules, Fixed(at=(5, 10, 15)), *(rule.model_copy(update={"at": rule.levels[::2]}) for rule in rules)]


def _faults_on(estimator: Estimator, scheme: Scheme) -> list[str]:
    exact, alignment = scheme.ungapped.lambda_, estimator.needs(scheme).alignment
    trial: TrialDistribution = Target() if alignment == "local" else AffineHMM()
    if alignment == "chain":
        exact, trial = estimate(scheme, parameters="lambda", seed=2, rel_error=0.001).lambda_.value, TunedHMM()
    local, rules = alignment == "local", _rules_for(alignment, exact)
    stopping = next((rule for rule in rules if not estimator.objection(rule)), None)
    if stopping is None:
        return ["it objects to every built-in stopping rule, so it cannot be checked"]
    runner = Runner(scheme, Method(trial, stopping, estimator))
    budget = Budget(samples=128 if local else 2048)
    values, errors = zip(
        *(runner.run(budget, 1, 1, (replicate, 0)).lambda_ for replicate in range(_REPLICATES)), strict=True
    )
    mean, spread, where = float(np.mean(values)), float(np.std(values, ddof=1)), f"on {scheme}"
    controlled = None not in errors
    allowed = (_GLOBAL_BIAS if controlled and not local else _LOCAL_BIAS) * exact
    if abs(mean - exact) > allowed + _SIGMAS * spread / math.sqrt(_REPLICATES):
        return [f"{where} it gives λ = {mean:.4g}, and the {'true' if scheme.gaps else 'exact'} value is {exact:.4g}"]
    stated = math.sqrt(np.mean(np.square(errors))) if controlled and runner.sampler else None
    if stated is not None and not _LEAST_SPREAD * stated < spread < _MOST_SPREAD * stated:
        return [f"{where} it reports a standard error of {stated:.2g}, but its results spread by {spread:.2g}"]
    return []
