"""How often nominal 95% intervals hold the value from a much longer, deeper run, on each panel scheme.

With --others 1, on eighteen schemes outside the panel.
"""

import numpy as np
from common import arguments, coverage, judge, other_schemes, panel

import gumbelkit


def main() -> None:
    options = arguments(__doc__, seeds=200, rel_errors="0.01,0.005", reference_seconds=20.0, others=0)
    schemes, criteria = other_schemes() if options.others else panel(), []
    long_runs = {
        name: gumbelkit.estimate(each, seed=10**6, seconds=options.reference_seconds) for name, each in schemes.items()
    }
    for error in map(float, options.rel_errors.split(",")):
        covered = [coverage(name, long_run, options.seeds, error) for name, long_run in long_runs.items()]
        pooled = np.mean(covered, axis=0)
        criteria += [
            (f"at {error:.2%}, λ covered, pooled, %", pooled[0], 93.0, 97.0),
            (f"at {error:.2%}, λ covered, worst scheme, %", min(each[0] for each in covered), 90, 100),
            (f"at {error:.2%}, K covered, pooled, %", pooled[1], 93, 97),
        ]
    judge(criteria)


if __name__ == "__main__":
    main()
