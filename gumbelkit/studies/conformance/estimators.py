"""Tries an estimator on schemes without gaps, whose λ is exact."""

import math

import numpy as np

from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.estimator import Estimator
from gumbelkit.core.method import Method
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.estimation.built_in.stopping import FirstPassage, Fixed, Ladder
from gumbelkit.estimation.built_in.trials import AffineHMM, Target
from gumbelkit.estimation.running.runner import Runner
from gumbelkit.inputs.loaders.schemes import make_scheme

_REPLICATES, _SIGMAS = 16, 4.5
# The spread of so many replicates lies within these multiples of a true standard error, but for 1 time in 10,000.
_LEAST_SPREAD, _MOST_SPREAD = 0.38, 1.8
# Local alignments of finite length are biased, and so is the tail of first passage, by its overshoot.
_LOCAL_BIAS, _GLOBAL_BIAS = 0.1, 0.005


def estimator_faults(estimator: Estimator) -> list[str]:
    """Two scales of scores catch a constant."""
    schemes = (make_scheme(name, "robinson", "none") for name in ("BLOSUM62", "BLOSUM45"))
    return next((faults for scheme in schemes if (faults := _faults_on(estimator, scheme))), [])


def _faults_on(estimator: Estimator, scheme: Scheme) -> list[str]:
    exact, local = scheme.ungapped.lambda_, estimator.needs(scheme).alignment == "local"
    rules: list[StoppingTime] = (
        [Fixed(at=(150,))] if local else [Ladder(at=(2, 4, 6)), FirstPassage(at=(4 / exact, 7 / exact, 10 / exact))]
    )
    rules += [Fixed(at=(5, 10, 15)), *(rule.model_copy(update={"at": rule.levels[::2]}) for rule in rules)]
    stopping = next((rule for rule in rules if not estimator.objection(rule)), None)
    if stopping is None:
        return ["it objects to every built-in stopping rule, so it cannot be checked"]
    runner = Runner(scheme, Method(Target() if local else AffineHMM(), stopping, estimator))
    budget = Budget(samples=128 if local else 2048)
    values, errors = zip(
        *(runner.run(budget, 1, 1, (replicate, 0)).lambda_ for replicate in range(_REPLICATES)), strict=True
    )
    mean, spread, where = float(np.mean(values)), float(np.std(values, ddof=1)), f"on {scheme}"
    controlled = None not in errors
    allowed = (_GLOBAL_BIAS if controlled and not local else _LOCAL_BIAS) * exact
    if abs(mean - exact) > allowed + _SIGMAS * spread / math.sqrt(_REPLICATES):
        return [f"{where} it gives λ = {mean:.4g}, and the exact value is {exact:.4g}"]
    stated = math.sqrt(np.mean(np.square(errors))) if controlled and runner.sampler else None
    if stated is not None and not _LEAST_SPREAD * stated < spread < _MOST_SPREAD * stated:
        return [f"{where} it reports a standard error of {stated:.2g}, but its results spread by {spread:.2g}"]
    return []
