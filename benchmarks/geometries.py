"""λ from chains against λ from deep squares, on the panel and on eighteen other schemes. The two share no samples."""

import math

import numpy as np
from common import arguments, judge, other_schemes, panel, row

import gumbelkit


def main() -> None:
    options = arguments(__doc__, rel_error=0.0002, seconds=15.0, seed=1)
    budget = {"parameters": "lambda", "rel_error": options.rel_error, "seconds": options.seconds, "seed": options.seed}
    row("scheme", "chains", "squares", "difference %", "in errors")
    sigmas = []
    for name, scheme in (panel() | other_schemes()).items():
        chains = gumbelkit.estimate(scheme, **budget)
        # A trial of one's own is sampled in squares.
        squares = gumbelkit.estimate(scheme, trial=gumbelkit.TunedHMM(guess=chains.lambda_.value), **budget)
        if chains.method["estimator"]["type"] == "chain":
            (first, first_error), (second, second_error) = chains.lambda_, squares.lambda_
            sigmas.append((first - second) / math.hypot(first_error or 0, second_error or 0))
            row(
                name,
                f"{first:.6g} ± {first_error:.1g}",
                f"{second:.6g} ± {second_error:.1g}",
                100 * (first / second - 1),
                sigmas[-1],
            )
    judge(
        [
            ("schemes compared", len(sigmas), 30, np.inf),
            ("greatest difference, in errors", float(np.abs(sigmas).max()), 0, 3.3),
            ("rms difference, in errors", float(np.sqrt(np.mean(np.square(sigmas)))), 0, 1.3),
            ("mean difference, in its own errors", float(np.mean(sigmas) * math.sqrt(len(sigmas))), -2.5, 2.5),
        ]
    )


if __name__ == "__main__":
    main()
