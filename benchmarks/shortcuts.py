"""The shortcuts for two random sequences, against the simulator. It refits the errors that they state.

Lengths and depths are drawn at random, and each score is simulated on its own.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from common import EMBOSS_PROTEIN, arguments, judge, row

import gumbelkit
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.options import Options
from gumbelkit.evalues.thresholds.inversion import first_guess

# A scheme, and the range of the shorter length.
CASES: dict[str, tuple[dict[str, Any], int, int]] = {
    "peptides": ({"like": "blastp"}, 6, 50),
    "peptides, PAM30": ({"like": "blastp", "matrix": "PAM30"}, 6, 50),
    "primers": ({"like": "blastn"}, 12, 50),
    "translated peptides": ({"like": "blastx", "translated": {"frameshift": 15}}, 8, 50),
    "short proteins": ({"like": "blastp"}, 51, 200),
    "short proteins, BLOSUM45": ({"like": "blastp", "matrix": "BLOSUM45"}, 51, 200),
    "short DNA": ({"like": "blastn"}, 51, 120),
    "no law, protein": (EMBOSS_PROTEIN, 20, 250),
    "no law, DNA": ({"matrix": {"match": 5, "mismatch": -4}, "gaps": {"open": 9.5, "extend": 0.5}}, 20, 200),
}


def comparisons(name: str, count: int, seed: int) -> Iterator[tuple[float, float, float, float]]:
    """ln(shortcut ÷ simulated), the two errors, and ln E."""
    (keys, shortest, longest), random = CASES[name], np.random.default_rng(seed)
    letters = Ground(gumbelkit.make_scheme(**keys), Options(None, None, 1, seed, 1)).random
    for _ in range(count):
        rows = round(math.exp(random.uniform(math.log(shortest), math.log(longest))))
        columns = round(rows * 8 ** (random.random() ** 2)) * letters.scheme.stride
        score = first_guess(letters, rows, columns, -(random.uniform(1.5, 7.5) ** 2))
        found = letters.expected(score, rows, columns)[0]
        exact = letters.simulated(score, rows, columns, Budget(rel_error=0.05, samples=2**16))
        if exact.samples and found["method"] != "formula":
            yield found["log_value"] - exact.log_evalue, found["log_error"], exact.log_error, exact.log_evalue


def main() -> None:
    options = arguments(__doc__, cases=24, seed=0)
    row("ln(shortcut ÷ simulated)", "cases", "mean", "rms", "error as a share of ln E", "over its error, rms")
    criteria = []
    with ThreadPoolExecutor(2) as pool:
        tables = pool.map(lambda name: np.array(list(comparisons(name, options.cases, options.seed))), CASES)
        for name, table in zip(CASES, tables, strict=True):
            differences, stated, simulated, logs = table.T
            share = math.sqrt(max(rms(differences) ** 2 - rms(simulated) ** 2, 0)) / rms(logs)
            spread = rms(differences / np.hypot(stated, simulated))
            row(name, len(table), float(differences.mean()), rms(differences), share, spread)
            criteria.append((f"{name}: difference over its error, rms", spread, 0.0, 1.5))
    judge(criteria)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


if __name__ == "__main__":
    main()
