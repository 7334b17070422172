"""For BLOSUM62 8+g, is λ ours or ALP's 0.145? Smith–Waterman on very long random pairs decides.

The scores' Gumbel slope is λ plus a small term for the finite lengths. Both candidates get the same term, ours.
"""

import math

import numpy as np
from common import arguments, judge, paper_scheme, row

import gumbelkit
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import packed
from gumbelkit.engine.local.scorer import Scorer
from gumbelkit.estimation.built_in.gumbel_tail import fit_gumbel

ALP_LAMBDA, LENGTH, SUBJECTS = 0.145, 20_000, 64


def main() -> None:
    options = arguments(__doc__, queries=200, seconds=20.0)
    scheme, random = paper_scheme(gaps={"open": 8, "extend": 1}), np.random.default_rng(1)
    scorer, scores = Scorer(Letters(scheme).row_table), []
    for _ in range(options.queries):
        query, *subjects = random.choice(20, (1 + SUBJECTS, LENGTH), p=scheme.row_frequencies).astype(np.uint8)
        scores += scorer.scores(packed([query]), packed(subjects), np.arange(SUBJECTS))[0].tolist()
    values, counts = np.unique(scores, return_counts=True)
    fit = fit_gumbel(1.0 * values, values + 1.0, counts)
    assert fit
    result = gumbelkit.estimate(scheme, seed=1, seconds=options.seconds, threads=1)
    levels = np.percentile(scores, [25, 75, 99]).round()
    predicted = gumbelkit.evalue(result, levels, LENGTH, LENGTH)
    finite_size = -np.diff(predicted.log_evalue.value)[0] / np.diff(levels)[0] - result.lambda_.value
    observed, error = fit.slope - finite_size, fit.slope * math.sqrt(fit.covariance[1, 1])
    row(
        "brute force",
        f"{observed:.4f} ± {error:.4f}",
        "ours",
        f"{result.lambda_.value:.4f} ± {result.lambda_.stderr:.4f}",
    )
    row(
        "p ÷ observed",
        *(p / np.mean(np.array(scores) >= y) for y, p in zip(levels, predicted.pvalue.value, strict=True)),
    )
    judge(
        [
            ("our λ from brute force, in errors", abs(result.lambda_.value - observed) / error, 0, 3),
            ("ALP's λ from brute force, in errors", abs(ALP_LAMBDA - observed) / error, 3, np.inf),
        ]
    )


if __name__ == "__main__":
    main()
