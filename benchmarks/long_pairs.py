"""Where our K and ALP's differ, which one does Smith–Waterman on long pairs bear out?

At 2,000 × 2,000 the finite-size correction is small, so the E-value tests K·exp(−λy) itself.
"""

import math

import numpy as np
from common import REFERENCE, arguments, judge, panel, read_tsv, row

import gumbelkit

NAMES = ("blosum80-10-1", "pam30-9-1", "blosum50-13-2", "blosum62-9-1", "blosum62-11-1-skewed", "dna-2-3-5-2-at-rich")
LENGTH = 2000


def alp_law(scheme: gumbelkit.Scheme, means: dict[str, str]) -> gumbelkit.GumbelLaw:
    """ALP's mean parameters, with its own intercepts."""
    assert scheme.gaps
    slopes = np.array([float(means[name]) for name in ("a_rows", "a_columns", "alpha_rows", "alpha_columns", "sigma")])
    ungapped = np.repeat([scheme.ungapped.length_slope, scheme.ungapped.variance_slope], [2, 3])
    pairs = np.column_stack([slopes, 2 * scheme.gaps.cheapest * (ungapped - slopes)])
    return gumbelkit.GumbelLaw.from_numbers([float(means["lambda"]), float(means["K"]), *pairs.ravel()])


def main() -> None:
    options = arguments(__doc__, pairs=20_000)
    schemes, misses = panel(), []
    alp = {means["scheme"]: means for means in read_tsv(REFERENCE / "alp.tsv")}
    row("scheme", "counting error, %", "ours over observed, %", "ALP's over observed, %")
    for name in NAMES:
        result = gumbelkit.estimate(schemes[name], seed=1, rel_error=0.0004, seconds=30)
        levels = gumbelkit.check_tails(result, LENGTH, LENGTH, pairs=options.pairs, seed=1).levels[:3]
        scores, observed = np.array([[level["score"], level["observed"]["value"]] for level in levels]).T
        laws: tuple[gumbelkit.Result, gumbelkit.GumbelLaw] = (result, alp_law(schemes[name], alp[name]))
        logs = [gumbelkit.evalue(law, scores, LENGTH, LENGTH).log_evalue.value for law in laws]
        misses.append(100 * (logs - np.log(-np.log1p(-observed))).mean(axis=1))
        row(name, 100 / math.sqrt(levels[1]["at_least"]), *(f"{miss:+.1f}" for miss in misses[-1]))
    ours, theirs = np.abs(misses).mean(axis=0)
    judge([("our mean miss over ALP's", ours / theirs, 0, 1)])


if __name__ == "__main__":
    main()
