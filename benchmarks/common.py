"""What the benchmarks share."""

import argparse
import csv
import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import gumbelkit

SCHEMES = Path(__file__).parents[1] / "schemes"
PAPER = ("blosum80-10-1", "blosum62-11-1", "blosum45-14-2", "pam30-9-1", "pam70-10-1")


def paper_scheme(name: str = "blosum62-11-1", **overrides: Any) -> gumbelkit.Scheme:
    return gumbelkit.load_scheme(SCHEMES / f"{name}.yaml", **overrides)


def arguments(description: str | None, reference: bool = False, **defaults: float) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    if reference:
        parser.add_argument("reference", type=Path, help="holds schemes/, alp.tsv, blast.tsv and smith-waterman.tsv")
    for name, default in defaults.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=type(default), default=default)
    return parser.parse_args()


def panel(reference: Path) -> dict[str, gumbelkit.Scheme]:
    return {path.stem: gumbelkit.load_scheme(path) for path in sorted((reference / "schemes").glob("*.yaml"))}


def read_tsv(path: Path) -> list[dict[str, str]]:
    with path.open() as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def lambda_and_k(result: gumbelkit.Result) -> np.ndarray:
    """Rows are λ and K; columns are the value and its standard error."""
    return np.array([result.lambda_, result.K or (np.nan, np.nan)], float)


def fastest(work: Callable[[], Any], repeats: int = 7) -> float:
    """The least of several timings, which is the one that other load disturbed least."""
    return min(timeit.repeat(work, number=1, repeat=repeats))


def whole_process(*arguments: Any, **environment: str) -> tuple[float, float]:
    """The seconds and peak megabytes of one gumbelkit command."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "gumbelkit", *map(str, arguments)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | environment)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, command
    return time.perf_counter() - started, usage.ru_maxrss / 1000


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def row(*cells: Any) -> None:
    """One line of a Markdown table."""
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def judge(criteria: Sequence[tuple[str, float, float, float]]) -> None:
    """Each criterion is (what, measured, least, most). Exits with status 1 if any fails."""
    for what, measured, least, most in criteria:
        print(
            f"{'pass' if least <= measured <= most else 'FAIL'}: {what} = {measured:.4g} (wanted {least:g} to {most:g})"
        )
    sys.exit(any(not least <= measured <= most for _, measured, least, most in criteria))
