"""Fits the two constants in the finite-size intercepts to simulated p-values, on schemes outside the panel."""

import numpy as np
from common import judge, row
from scipy.optimize import least_squares

import gumbelkit
from gumbelkit.significance.formula import log_evalue

PROTEIN = [
    *(("BLOSUM62", opening, extension) for opening, extension in ((9, 2), (13, 1), (7, 2), (10, 1))),
    *[("BLOSUM90", 8, 2), ("BLOSUM70", 9, 1), ("BLOSUM50", 16, 1), ("BLOSUM45", 18, 1), ("VTML80", 11, 1)],
    *[("PAM40", 6, 2), ("PAM120", 12, 1), ("PAM160", 13, 2), ("PAM200", 12, 3)],
]
DNA = [(5, -4, 10, 6), (1, -3, 0, 2), (2, -3, 2, 3), (2, -2, 8, 1), (3, -2, 5, 5)]
# (rows, columns, weight in the fit). Longer sequences are the common case, and their misses are smaller.
SIZES = np.repeat([(50, 400, 0.5), (80, 800, 0.8), (120, 120, 1.2), (250, 300, 3)], 2, axis=0)
LEVELS = [1e-2, 1e-4] * 4


def simulate(matrix: object, opening: int, extension: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    result = gumbelkit.estimate(
        gumbelkit.make_scheme(matrix, gaps={"open": opening, "extend": extension}), seed=1, seconds=1
    )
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
    cases = [simulate(*scheme) for scheme in PROTEIN] + [
        simulate({"match": a, "mismatch": b}, *gaps) for a, b, *gaps in DNA
    ]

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
