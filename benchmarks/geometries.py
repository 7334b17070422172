"""λ and K from chains against those from deep squares, on the panel and on eighteen other schemes.

The two share no samples, and no formula for K.
"""

import math

import numpy as np
from common import Criterion, arguments, judge, lambda_and_k, other_schemes, panel, row

import gumbelkit
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.estimation.choosing.chains import ChainPilot
from gumbelkit.estimation.running.runner import Runner


def criteria_for(name: str, sigmas: np.ndarray) -> list[Criterion]:
    return [
        (f"{name}: greatest difference, in errors", float(np.abs(sigmas).max()), 0, 3.3),
        (f"{name}: rms difference, in errors", float(np.sqrt(np.mean(sigmas**2))), 0, 1.3),
        (f"{name}: mean difference, in its own errors", float(sigmas.mean() * math.sqrt(len(sigmas))), -2.5, 2.5),
    ]


def in_chains(squares: gumbelkit.Result, budget: Budget) -> gumbelkit.Result:
    """For a scheme on which `estimate` prefers squares."""
    pilot = ChainPilot.by_theory(squares.scheme, squares.lambda_.value)
    method = pilot.method(pilot.size(budget, 2, "all"), "all", caution=1.0, trial=None)
    return Runner(squares.scheme, method).run(budget, squares.seed, threads=2)


def main() -> None:
    options = arguments(__doc__, rel_error=0.0002, seconds=100.0, seed=1)
    budget = {"rel_error": options.rel_error, "seconds": options.seconds, "seed": options.seed}
    row("scheme", "λ, chains", "λ, squares", "in errors", "K, chains", "K, squares", "in errors")
    sigmas = []
    for name, scheme in (panel() | other_schemes()).items():
        chains = gumbelkit.estimate(scheme, **budget)
        if chains.method["estimator"]["type"] == "chain":
            # A trial of one's own is sampled in squares.
            # A trial that resamples is never given chains.
            trial = gumbelkit.TunedHMM(guess=chains.lambda_.value).settings(scheme)
            trial = trial.model_copy(update={"resample": chains.lambda_.value})
            squares = gumbelkit.estimate(scheme, trial=trial, **budget)
        else:
            squares, chains = chains, in_chains(chains, Budget(rel_error=options.rel_error, seconds=options.seconds))
        first, second = lambda_and_k(chains), lambda_and_k(squares)
        sigmas.append((first[:, 0] - second[:, 0]) / np.hypot(first[:, 1], second[:, 1]))
        shown = [[f"{value:.6g} ± {error:.1g}" for value, error in (first[at], second[at])] for at in range(2)]
        row(name, *shown[0], sigmas[-1][0], *shown[1], sigmas[-1][1])
    of_lambda, of_k = np.transpose(sigmas)
    judge([("schemes compared", len(sigmas), 33, np.inf), *criteria_for("λ", of_lambda), *criteria_for("K", of_k)])


if __name__ == "__main__":
    main()
