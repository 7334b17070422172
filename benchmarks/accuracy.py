"""λ, K and p-values against ALP, BLAST's table and brute-force alignment."""

import math

import numpy as np
from common import REFERENCE, Criterion, arguments, judge, lambda_and_k, panel, read_tsv, row

import gumbelkit

HARD, SKEWED = "blosum62-9-1", "blosum62-11-1-skewed"


def against_alp(results: dict[str, gumbelkit.Result]) -> list[Criterion]:
    row("scheme", "λ", "over ALP's, %", "K", "over ALP's, %")
    gaps = {}
    for theirs in read_tsv(REFERENCE / "alp.tsv"):
        name = theirs["scheme"]
        ours = lambda_and_k(results[name])[:, 0]
        gaps[name] = 100 * (ours / [float(theirs["lambda"]), float(theirs["K"])] - 1)
        row(name, f"{ours[0]:.5g}", f"{gaps[name][0]:+.2f}", ours[1], f"{gaps[name][1]:+.1f}")
    hard = np.abs(gaps.pop(HARD))
    worst_lambda = max(abs(gap[0]) for gap in gaps.values())
    worst_k = max(abs(gap[1]) for name, gap in gaps.items() if name != SKEWED)
    # For the hard and the skewed scheme, long_pairs.py tests K against brute force, which outranks ALP.
    return [
        ("λ from ALP's, worst, %", worst_lambda, 0, 0.6),
        (f"λ from ALP's, {HARD}, %", hard[0], 0, 1.5),
        ("K from ALP's, worst, %", worst_k, 0, 8),
    ]


def against_blast() -> list[Criterion]:
    gaps = {}
    for theirs in read_tsv(REFERENCE / "blast.tsv"):
        scheme = gumbelkit.make_scheme(
            theirs["matrix"], "robinson", {"open": theirs["open"], "extend": theirs["extend"]}
        )
        ours = lambda_and_k(gumbelkit.estimate(scheme, seed=1, rel_error=0.0015))[:, 0]
        gaps[str(scheme)] = 100 * (ours / [float(theirs["lambda"]), float(theirs["K"])] - 1)
    table = np.array(list(gaps.values()))
    row("over BLAST's, %", "mean", "median size", "largest")
    for column, name in enumerate(("λ", "K")):
        worst = sorted(gaps, key=lambda scheme: -abs(gaps[scheme][column]))[:3]
        largest = "; ".join(f"{gaps[scheme][column]:+.1f} ({scheme})" for scheme in worst)
        row(name, table[:, column].mean(), float(np.median(np.abs(table[:, column]))), largest)
    # ALP also puts λ for PAM250 about 3% above BLAST's table.
    others = max(abs(gap[0]) for scheme, gap in gaps.items() if not scheme.startswith("PAM250"))
    return [("λ from BLAST's, worst outside PAM250, %", others, 0, 2)]


def against_brute_force(results: dict[str, gumbelkit.Result]) -> list[Criterion]:
    misses: dict[str, list[list[float]]] = {"400": [], "60": []}
    for seed, level in enumerate(read_tsv(REFERENCE / "smith-waterman.tsv")):
        observed = int(level["at_least"]) / int(level["pairs"])
        if observed < 0.04:
            query = results[level["scheme"]], float(level["score"]), int(level["rows"]), int(level["columns"])
            simulated = gumbelkit.simulate_pvalue(*query, seed=seed)
            methods = gumbelkit.evalue(*query), simulated, gumbelkit.assess(*query, seed=seed)
            logs = [abs(found.log_pvalue.value - math.log(observed)) for found in methods]
            misses[level["rows"]].append([*logs, simulated.log_pvalue.stderr, simulated.provenance["seconds"]])
    row("rows", "formula", "simulate", "auto", "simulate's error", "median s", "most s")
    means = {size: np.mean(values, axis=0) for size, values in misses.items()}
    for size, values in misses.items():
        row(size, *means[size][:4], float(np.median(values, axis=0)[4]), np.max(values, axis=0)[4])
    return [
        ("formula, mean |ln ratio| at 400 × 400", means["400"][0], 0, 0.06),
        ("formula, mean |ln ratio| at 60 × 600", means["60"][0], 0, 0.17),
        ("simulate, worse of the two sizes", max(mean[1] for mean in means.values()), 0, 0.05),
    ]


def main() -> None:
    arguments(__doc__)
    results = {
        name: gumbelkit.estimate(scheme, seed=1, rel_error=0.00012, seconds=20) for name, scheme in panel().items()
    }
    judge(against_alp(results) + against_blast() + against_brute_force(results))


if __name__ == "__main__":
    main()
