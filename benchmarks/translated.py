"""DNA against protein: p-values against brute force, error bars, and λ and speed beside `lastal -F`.

Debian's package is last-align.
"""

import math
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import REFERENCE, Criterion, arguments, coverage, fastest, judge, lambda_and_k, read_tsv, row, whole_process
from last_peer import Last

import gumbelkit

STORED_IN_LAST = [("BLOSUM62", 11, 1, 15), ("BLOSUM62", 11, 2, 15), ("BLOSUM80", 11, 1, 15)]
NOT_STORED = [("BLOSUM80", 11, 2, 20), ("BLOSUM62", 12, 2, 22)]


def as_last(matrix: str, opening: int, extension: int, frameshift: int) -> gumbelkit.Scheme:
    gaps = {"open": opening, "extend": extension}
    return gumbelkit.make_scheme(matrix, gaps=gaps, like="last", translated={"frameshift": frameshift})


def warm_seconds(scheme: gumbelkit.Scheme) -> float:
    calls = [partial(gumbelkit.estimate, scheme, seed=seed, rel_error=0.003, threads=1) for seed in range(11)]
    return float(np.mean([fastest(call, 1) for call in calls][1:]))


def beside_last() -> list[Criterion]:
    criteria: list[Criterion] = []
    row("scheme", "λ", "LAST's", "K", "LAST's", "ms", "LAST's s")
    with tempfile.TemporaryDirectory() as folder:
        last = Last(Path(folder))
        for costs in STORED_IN_LAST + NOT_STORED:
            scheme = as_last(*costs)
            ours = lambda_and_k(gumbelkit.estimate(scheme, seed=1, rel_error=0.0005))[:, 0]
            (rate, prefactor, theirs), seconds = last.with_frameshifts(*costs), warm_seconds(scheme)
            row(str(scheme), f"{ours[0]:.4f}", f"{rate:.4f}", ours[1], prefactor, 1e3 * seconds, theirs)
            criteria.append((f"λ from LAST's, {scheme}, %", 100 * (ours[0] / rate - 1), -1.5, 1.5))
            if costs in NOT_STORED:
                criteria.append((f"LAST's time over ours, {scheme}", theirs / seconds, 100, np.inf))
    return criteria


def against_brute_force(results: dict[str, gumbelkit.Result]) -> list[Criterion]:
    misses: dict[str, list[float]] = {"300": [], "400": []}
    for seed, level in enumerate(read_tsv(REFERENCE / "frameshift.tsv")):
        query = results[level["scheme"]], float(level["score"]), int(level["rows"]), int(level["columns"])
        found = gumbelkit.evalue(*query) if level["rows"] == "300" else gumbelkit.simulate_pvalue(*query, seed=seed)
        observed = math.log(int(level["at_least"]) / int(level["pairs"]))
        misses[level["rows"]].append(abs(found.log_pvalue.value - observed))
    return [
        ("formula, mean |ln ratio| at 300 × 900", float(np.mean(misses["300"])), 0, 0.07),
        ("simulate, mean |ln ratio| at 400 × 150", float(np.mean(misses["400"])), 0, 0.05),
    ]


def main() -> None:
    options = arguments(__doc__, seeds=100, reference_seconds=8.0)
    criteria = beside_last()
    criteria.append(("BLOSUM62 11+g, F = 12, s", warm_seconds(as_last("BLOSUM62", 11, 1, 12)), 0, 2))
    linear = whole_process("estimate", "--like", "blastx", "--frameshift", 3, status=3)[0]
    criteria.append(("refusing F = 3, whole process, s", linear, 0, 5))
    schemes = {path.stem: gumbelkit.load_scheme(path) for path in sorted(REFERENCE.glob("translated/*.yaml"))}
    results = {
        name: gumbelkit.estimate(each, seed=10**6, seconds=options.reference_seconds) for name, each in schemes.items()
    }
    covered = np.mean([coverage(name, result, options.seeds, 0.005) for name, result in results.items()], axis=0)
    criteria += [("λ covered, pooled, %", covered[0], 92, 98), ("K covered, pooled, %", covered[1], 92, 98)]
    judge(criteria + against_brute_force(results))


if __name__ == "__main__":
    main()
