"""What the benchmarks share."""

import argparse
import csv
import os
import shutil
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import gumbelkit

ROOT = Path(__file__).parents[1]
SCHEMES = ROOT / "schemes"
REFERENCE = ROOT / "benchmarks" / "reference"
PAPER = ("blosum80-10-1", "blosum62-11-1", "blosum45-14-2", "pam30-9-1", "pam70-10-1")
PROTEIN = [
    *(("BLOSUM62", opening, extension) for opening, extension in ((9, 2), (13, 1), (7, 2), (10, 1))),
    *[("BLOSUM90", 8, 2), ("BLOSUM70", 9, 1), ("BLOSUM50", 16, 1), ("BLOSUM45", 18, 1), ("VTML80", 11, 1)],
    *[("PAM40", 6, 2), ("PAM120", 12, 1), ("PAM160", 13, 2), ("PAM200", 12, 3)],
]
EMBOSS_PROTEIN = {"matrix": "BLOSUM62", "gaps": {"open": 9.5, "extend": 0.5}}
"""It has no Gumbel law."""
DNA = [(5, -4, 10, 6), (1, -3, 0, 2), (2, -3, 2, 3), (2, -2, 8, 1), (3, -2, 5, 5)]


Criterion = tuple[str, float, float, float]
"""What is measured, its value, and the least and the most that pass."""


def require(*programs: str) -> None:
    if missing := [program for program in programs if not shutil.which(program)]:
        sys.exit(f"This benchmark needs {', '.join(missing)} on the PATH. Its first lines name Debian's packages.")


def other_schemes() -> dict[str, gumbelkit.Scheme]:
    """Eighteen schemes that are not in the panel."""
    listed: list[Any] = [*PROTEIN, *(({"match": a, "mismatch": b}, *gaps) for a, b, *gaps in DNA)]
    schemes = (gumbelkit.make_scheme(matrix, gaps={"open": a, "extend": b}) for matrix, a, b in listed)
    return {str(scheme): scheme for scheme in schemes}


def paper_scheme(name: str = "blosum62-11-1", **overrides: Any) -> gumbelkit.Scheme:
    return gumbelkit.load_scheme(SCHEMES / f"{name}.yaml", **overrides)


def arguments(description: str | None, **defaults: float | str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    for name, default in defaults.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=type(default), default=default)
    return parser.parse_args()


def panel() -> dict[str, gumbelkit.Scheme]:
    return {path.stem: gumbelkit.load_scheme(path) for path in sorted((REFERENCE / "schemes").glob("*.yaml"))}


def read_tsv(path: Path) -> list[dict[str, str]]:
    with path.open() as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def lambda_and_k(result: gumbelkit.Result) -> np.ndarray:
    """Rows are λ and K; columns are the value and its standard error."""
    return np.array([result.lambda_, result.K or (np.nan, np.nan)], float)


def coverage(
    name: str, long_run: gumbelkit.Result, seeds: int, rel_error: float, seconds: float = np.inf
) -> np.ndarray:
    """The percentages of nominal 95% intervals that hold the long run's λ and K. It also prints them as a row.

    The long run's own error is added to each. No further seed is started after so many `seconds`.
    """
    deadline = time.monotonic() + seconds

    def one(seed: int) -> gumbelkit.Result | None:
        in_time = time.monotonic() < deadline
        return gumbelkit.estimate(long_run.scheme, seed=seed, rel_error=rel_error, threads=1) if in_time else None

    with ThreadPoolExecutor(2) as pool:
        results = [result for result in pool.map(one, range(seeds)) if result]
    truth, runs = lambda_and_k(long_run), np.array([lambda_and_k(result) for result in results])
    covered = 100 * (np.abs(runs[:, :, 0] - truth[:, 0]) <= 1.96 * np.hypot(runs[:, :, 1], truth[:, 1])).mean(axis=0)
    values, errors = runs[:, 0].T
    sizes = {"se": errors.mean(), "sd": values.std(ddof=1), "bias": values.mean() - truth[0, 0]}
    shares = (f"{label} {100 * size / truth[0, 0]:.2f}%" for label, size in sizes.items())
    warned = sum(bool(result.warnings) for result in results)
    row(
        name,
        f"λ {truth[0, 0]:.5g}",
        *shares,
        f"covered {covered[0]:.3g}% and {covered[1]:.3g}%",
        f"{warned} of {len(results)} warned",
    )
    return covered


def timed(*command: Any, out: Path = Path(os.devnull)) -> float:
    """The seconds that another program takes."""
    started = time.perf_counter()
    with out.open("w") as stream:
        subprocess.run(list(map(str, command)), stdout=stream, check=True)
    return time.perf_counter() - started


def fastest(work: Callable[[], Any], repeats: int = 7) -> float:
    """The least of several timings, which is the one that other load disturbed least."""
    return min(timeit.repeat(work, number=1, repeat=repeats))


# A child's peak memory starts at its parent's, so a small process stands between.
_MEASURING = """
import os, subprocess, sys, time
started = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, ending, usage = os.wait4(child.pid, 0)
print(os.waitstatus_to_exitcode(ending), time.perf_counter() - started, usage.ru_maxrss / 1000)
"""


def whole_process(*arguments: Any, status: int = 0, **environment: str) -> tuple[float, float]:
    """The seconds and peak megabytes of one gumbelkit command."""
    command = [sys.executable, "-c", _MEASURING, sys.executable, "-P", "-m", "gumbelkit", *map(str, arguments)]
    ending, seconds, megabytes = subprocess.check_output(command, env=os.environ | environment).split()
    assert int(ending) == status, arguments
    return float(seconds), float(megabytes)


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def row(*cells: Any) -> None:
    """One line of a Markdown table."""
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def judge(criteria: Sequence[Criterion]) -> None:
    """Exits with status 1 if any fails."""
    for what, measured, least, most in criteria:
        print(
            f"{'pass' if least <= measured <= most else 'FAIL'}: {what} = {measured:.4g} (wanted {least:g} to {most:g})"
        )
    sys.exit(any(not least <= measured <= most for _, measured, least, most in criteria))
