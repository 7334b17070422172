"""How often nominal 95% intervals hold the value from a much longer, deeper run, on each panel scheme.

With --others 1, on eighteen schemes outside the panel.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from common import arguments, judge, lambda_and_k, other_schemes, panel, row

import gumbelkit


def main() -> None:
    options = arguments(__doc__, reference=True, seeds=200, rel_error=0.005, reference_seconds=20.0, others=0)
    covered = []
    row("scheme", "reference λ", "its se %", "se %", "sd %", "bias %", "λ covered %", "K covered %", "warned %")
    for name, scheme in (other_schemes() if options.others else panel(options.reference)).items():
        truth = lambda_and_k(gumbelkit.estimate(scheme, seed=10**6, seconds=options.reference_seconds))

        def one(seed: int, scheme: gumbelkit.Scheme = scheme) -> gumbelkit.Result:
            return gumbelkit.estimate(scheme, seed=seed, rel_error=options.rel_error, threads=1)

        with ThreadPoolExecutor(2) as pool:
            results = list(pool.map(one, range(options.seeds)))
        runs = np.array([lambda_and_k(result) for result in results])
        covered.append(100 * (np.abs(runs[:, :, 0] - truth[:, 0]) <= 1.96 * runs[:, :, 1]).mean(axis=0))
        percent, values = 100 / truth[0, 0], runs[:, 0, 0]
        errors = percent * np.array(
            [truth[0, 1], runs[:, 0, 1].mean(), values.std(ddof=1), values.mean() - truth[0, 0]]
        )
        row(
            name,
            f"{truth[0, 0]:.5g}",
            *errors,
            *covered[-1],
            100 * np.mean([bool(result.warnings) for result in results]),
        )
    pooled = np.mean(covered, axis=0)
    judge(
        [
            ("λ covered, pooled, %", pooled[0], 93, 97),
            ("λ covered, worst scheme, %", min(each[0] for each in covered), 90, 100),
            ("K covered, pooled, %", pooled[1], 90, 100),
        ]
    )


if __name__ == "__main__":
    main()
