"""How often nominal 95% intervals hold the value from a much longer, deeper run, on each panel scheme.

With --others 1, on eighteen schemes outside the panel.
"""

import numpy as np
from common import arguments, coverage, judge, other_schemes, panel

import gumbelkit


def main() -> None:
    options = arguments(__doc__, reference=True, seeds=200, rel_error=0.005, reference_seconds=20.0, others=0)
    covered = []
    for name, scheme in (other_schemes() if options.others else panel(options.reference)).items():
        long_run = gumbelkit.estimate(scheme, seed=10**6, seconds=options.reference_seconds)
        covered.append(coverage(name, long_run, options.seeds, options.rel_error))
    pooled = np.mean(covered, axis=0)
    judge(
        [
            ("λ covered, pooled, %", pooled[0], 93, 97),
            ("λ covered, worst scheme, %", min(each[0] for each in covered), 90, 100),
            ("K covered, pooled, %", pooled[1], 93, 97),
        ]
    )


if __name__ == "__main__":
    main()
