"""Start-up, time budgets, threads, growth with the samples, hard and linear schemes, and bulk E-values."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import PAPER, SCHEMES, Criterion, arguments, fastest, judge, paper_scheme, row, whole_process

import gumbelkit

COMMAND = ("estimate", SCHEMES / "blosum62-11-1.yaml")
TUTORIAL = SCHEMES / "tutorial"
FIRST_COMMANDS: list[tuple[Any, ...]] = [
    COMMAND,
    ("align", TUTORIAL / "flavodoxin.fa", TUTORIAL / "proteins.fa"),
    ("evalue", "--like", "blastp", "--score", 40, "--lengths", 12, 300),
    ("threshold", TUTORIAL / "primers.fa", "--pvalue", 1e-4, "--subject-length", 1000),
]


def refuse(scheme: gumbelkit.Scheme) -> None:
    try:
        gumbelkit.estimate(scheme)
    except gumbelkit.NoGumbelLawError as error:
        str(error)  # The suggestions are found when the message is first read.
    else:
        raise AssertionError(f"{scheme} was not refused")


def fixed_cost(scheme: gumbelkit.Scheme) -> float:
    """The seconds of a warm call, extrapolated to no samples."""
    calls = (partial(gumbelkit.estimate, scheme, seed=1, samples=size, threads=1) for size in (128, 256))
    few, twice = (fastest(call, 200) for call in calls)
    return 2 * few - twice


def simulations() -> list[float]:
    """The seconds to a p-value with a 2% error at 300 × 300, on one thread."""
    results = [gumbelkit.estimate(paper_scheme(name), seed=1) for name in PAPER]
    return [
        fastest(partial(gumbelkit.simulate_pvalue, result, score, 300, 300, seed=1, rel_error=0.02, threads=1), 1)
        for result in results
        for score in gumbelkit.score_for_evalue(result, [1e-2, 1e-4, 1e-7, 1e-10], 300, 300).value
    ]


def first_run(command: tuple[Any, ...], **environment: str) -> tuple[float, bool]:
    """The seconds with no kernels kept, and whether any had to be compiled."""
    with tempfile.TemporaryDirectory() as empty:
        seconds, _ = whole_process(*command, status=0, NUMBA_CACHE_DIR=empty, **environment)
        return seconds, any(Path(empty).rglob("*.kernel"))


def start_up(wheel: str) -> list[Criterion]:
    """`wheel` is what `make wheel` built, or nothing."""
    criteria: list[Criterion] = []
    row("seconds", "first run, from source", "first run, from the wheel")
    with tempfile.TemporaryDirectory() as site:
        if wheel:
            subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", site, wheel], check=True)
        for command in FIRST_COMMANDS:
            from_source = first_run(command)[0]
            from_wheel, compiled = first_run(command, PYTHONPATH=site, PYTHONSAFEPATH="1") if wheel else (np.nan, False)
            row(command[0], from_source, from_wheel)
            criteria.append((f"first {command[0]} from source, s", from_source, 0, 30))
            if wheel:
                criteria.append((f"first {command[0]} from the wheel, s", from_wheel, 0, 2))
                criteria.append((f"first {command[0]} from the wheel, whether it compiled", compiled, 0, 0))
    return criteria


def main() -> None:
    start_up_criteria = start_up(arguments(__doc__, wheel="").wheel)
    importing = partial(subprocess.run, [sys.executable, "-c", "import numba, scipy.special"], check=True)
    warm, memory, imports = np.median([(*whole_process(*COMMAND), fastest(importing, 1)) for _ in range(7)], axis=0)
    row("samples", "seconds", "peak MB")
    for samples in (30_000, 300_000, 3_000_000):
        row(f"{samples:,}", *whole_process(*COMMAND, "--samples", samples))

    scheme = paper_scheme()
    result = gumbelkit.estimate(scheme, seed=1)
    misses = []
    for name in PAPER:
        for budget in (0.02, 0.1, 0.5):
            work = partial(gumbelkit.estimate, paper_scheme(name), seconds=budget)
            misses.append(abs(np.median([fastest(work, 1) for _ in range(5)]) / budget - 1))
    one, two = np.min(
        [
            [
                fastest(partial(gumbelkit.estimate, scheme, seed=1, samples=200_000, threads=threads), 1)
                for threads in (1, 2)
            ]
            for _ in range(5)
        ],
        axis=0,
    )
    hard = []
    for seed in range(10):
        started = time.perf_counter()
        gumbelkit.estimate(paper_scheme(gaps={"open": 8, "extend": 1}), seed=seed, rel_error=0.01, threads=1)
        hard.append(time.perf_counter() - started)
    refused = [paper_scheme(gaps={"open": a, "extend": b}) for a, b in ((2, 0), (6, 1), (7, 1), (7.5, 1), (30, 0))]
    scores = np.random.default_rng(0).integers(20, 500, (3, 10**6))
    gumbelkit.simulate_pvalue(result, 70, 300, 300, seed=1, samples=1024)
    simulated = simulations()
    judge(
        [
            ("fixed cost of a warm call, ms", 1e3 * fixed_cost(scheme), 0, 4),
            ("simulating to 2%, median, s", float(np.median(simulated)), 0, 2),
            ("simulating to 2%, slowest, s", max(simulated), 0, 4),
            *start_up_criteria,
            (f"whole process ({warm:.2f} s) over importing numba and SciPy", warm / imports, 0, 2.5),
            ("whole process, MB", memory, 0, 300),
            ("worst miss of a time budget", max(misses), 0, 0.2),
            ("gain from a second thread", one / two, 1.7, np.inf),
            ("BLOSUM62 8+g to 1% on one thread, slowest of 10, s", max(hard), 0, 5),
            (
                "slowest refusal with its suggestions, s",
                max(fastest(partial(refuse, each), 1) for each in refused),
                0,
                5,
            ),
            ("a million E-values with errors, s", fastest(lambda: gumbelkit.evalue(result, *scores).evalue, 3), 0, 0.6),
        ]
    )


if __name__ == "__main__":
    main()
