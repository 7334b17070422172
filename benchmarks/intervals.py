"""How often nominal 95% intervals hold the value from a much longer, deeper run, on each panel scheme.

That run ends at a sixth of the finest error or at 0.01%, whichever is less, or else at --reference-seconds.
With --others 1, on eighteen schemes outside the panel. A scheme gets fewer seeds if they would outlast --most-seconds.
"""

import numpy as np
from common import arguments, coverage, judge, other_schemes, panel

import gumbelkit


def main() -> None:
    options = arguments(
        __doc__, seeds=200, rel_errors="0.01,0.005", reference_seconds=20.0, others=0, most_seconds=600.0
    )
    schemes, criteria = other_schemes() if options.others else panel(), []
    errors = [float(each) for each in options.rel_errors.split(",")]
    budget = {"rel_error": min(min(errors) / 6, 1e-4), "seconds": options.reference_seconds}
    long_runs = {name: gumbelkit.estimate(each, seed=10**6, **budget) for name, each in schemes.items()}
    for error in errors:
        covered = [
            coverage(name, long_run, options.seeds, error, options.most_seconds) for name, long_run in long_runs.items()
        ]
        pooled = np.mean(covered, axis=0)
        criteria += [
            (f"at {error:.2%}, λ covered, pooled, %", pooled[0], 93.0, 97.0),
            (f"at {error:.2%}, λ covered, worst scheme, %", min(each[0] for each in covered), 90, 100),
            (f"at {error:.2%}, K covered, pooled, %", pooled[1], 93, 97),
        ]
    judge(criteria)


if __name__ == "__main__":
    main()
