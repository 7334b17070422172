"""Efficiency, 1 / (relative variance × seconds), beside LAST in the same run, on one thread.

Variances are taken across seeds. Both programs use the matrix's implied frequencies. LAST always computes
every parameter. gumbelkit's times are those of whole warm calls, with phase diagnosis and pilot.
"""

import math
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from common import PAPER, arguments, geometric_mean, judge, lambda_and_k, paper_scheme, row
from last_peer import Last

import gumbelkit
from gumbelkit.compute.kernels.level import LEVEL, V4


def timed(scheme: gumbelkit.Scheme, seed: int, **options: Any) -> tuple[float, float, float]:
    started = time.perf_counter()
    rate, prefactor = lambda_and_k(gumbelkit.estimate(scheme, seed=seed, threads=1, **options))[:, 0]
    return rate, prefactor, time.perf_counter() - started


def spread(runs: list[tuple[float, float, float]]) -> tuple[np.ndarray, float]:
    """The relative standard deviations of λ and K, and the mean time."""
    table = np.array(runs)
    return table[:, :2].std(axis=0, ddof=1) / table[:, :2].mean(axis=0), float(table[:, 2].mean())


def samples_for(scheme: gumbelkit.Scheme, precision: np.ndarray) -> int:
    """The samples that reach these relative errors on λ and K, judged by runs with other seeds."""
    trial_size = 2048
    errors = spread([timed(scheme, seed, samples=trial_size) for seed in range(1000, 1200)])[0]
    return 512 * math.ceil(1.1 * trial_size / 512 * max(errors / precision) ** 2)


def main() -> None:
    options = arguments(__doc__, seeds=40, seconds=0.1)
    seeds, results = range(options.seeds), []
    row(
        "scheme",
        "LAST s",
        "sd λ %",
        "sd K %",
        "λ only",
        "all: λ",
        "all: K",
        "ms to LAST's precision",
        "sd λ %",
        "sd K %",
    )
    with tempfile.TemporaryDirectory() as folder:
        last = Last(Path(folder))
        for name in PAPER:
            scheme = paper_scheme(name, frequencies="implied")
            timed(scheme, 0)
            theirs, alone, whole = zip(
                *(
                    (
                        last.estimate(scheme, seed),
                        timed(scheme, seed, seconds=options.seconds, parameters="lambda"),
                        timed(scheme, seed, seconds=options.seconds),
                    )
                    for seed in seeds
                ),
                strict=True,
            )
            their_sd, their_time = spread(list(theirs))
            alone_gain, whole_gain = (
                their_sd**2 * their_time / (sd**2 * seconds) for sd, seconds in map(spread, (list(alone), list(whole)))
            )
            samples = samples_for(scheme, their_sd)
            again, quick = zip(
                *((last.estimate(scheme, seed), timed(scheme, seed, samples=samples)) for seed in seeds), strict=True
            )
            their_time, (quick_sd, quick_time) = spread(list(again))[1], spread(list(quick))
            results.append([alone_gain[0], *whole_gain, their_time / quick_time, *(quick_sd / their_sd)])
            row(
                str(scheme),
                their_time,
                *(100 * their_sd),
                *(f"{gain:.0f}×" for gain in results[-1][:3]),
                1e3 * quick_time,
                *(100 * quick_sd),
            )
    means = [geometric_mean(column) for column in zip(*results, strict=True)]
    wanted = (1000, 400, 50) if LEVEL == V4 else (500, 200, 28)
    judge(
        [
            ("λ only, times LAST's efficiency", means[0], wanted[0], np.inf),
            ("all parameters, on λ", means[1], wanted[1], np.inf),
            ("all parameters, on K", means[2], wanted[2], np.inf),
            ("LAST's time over ours, at its precision", means[3], 10, np.inf),
            ("our sd of λ over LAST's there", means[4], 0, 1),
            ("our sd of K over LAST's there", means[5], 0, 1),
        ]
    )


if __name__ == "__main__":
    main()
