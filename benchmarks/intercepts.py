"""Fits the two constants in the finite-size intercepts to simulated p-values, on schemes outside the panel."""

import numpy as np
from common import judge, other_schemes, row
from scipy.optimize import least_squares

import gumbelkit
from gumbelkit.evalues.significance.formula import log_evalue

# (rows, columns, weight in the fit). Longer sequences are the common case, and their misses are smaller.
SIZES = np.repeat([(50, 400, 0.5), (80, 800, 0.8), (120, 120, 1.2), (250, 300, 3)], 2, axis=0)
LEVELS = [1e-2, 1e-4] * 4


def simulate(scheme: gumbelkit.Scheme) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    result = gumbelkit.estimate(scheme, seed=1, seconds=1)
    assert result.law
    scores = gumbelkit.score_for_evalue(result, LEVELS, SIZES[:, 0], SIZES[:, 1]).value
    logs = [
        gumbelkit.simulate_pvalue(
            result, score, int(rows), int(columns), seed=1, rel_error=0.025, seconds=2
        ).log_evalue.value
        for score, (rows, columns, _) in zip(scores, SIZES, strict=True)
    ]
    return result.law.numbers, scores, np.array(logs)


def main() -> None:
    cases = [simulate(scheme) for scheme in other_schemes().values()]

    def misses(more_nats: np.ndarray) -> np.ndarray:
        found = []
        for numbers, scores, logs in cases:
            changed = numbers.copy()
            changed[3::2] -= np.repeat(more_nats, [2, 3]) * numbers[2::2] / numbers[0]
            found.append(log_evalue(changed, scores, SIZES[:, 0], SIZES[:, 1])[0] - logs)
        return np.array(found)

    change = least_squares(lambda nats: (misses(nats) * SIZES[:, 2]).ravel(), [0.1, 0.1], loss="soft_l1", f_scale=0.1).x
    row("mean |ln ratio|", "as shipped", "without the two terms")
    row("", *(np.abs(misses(np.array(nats))).mean() for nats in ([0, 0], [-2, -4.6])))
    judge(
        [
            ("best change to the length's nats", change[0], -0.4, 0.4),
            ("best change to the variance's nats", change[1], -1, 1),
        ]
    )


if __name__ == "__main__":
    main()
