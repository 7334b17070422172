"""The simulator at 1,000 samples: the spread of its p-values over seeds, and whether its stated errors are true.

The queries are real proteins, against 250 random letters. Debian's package is mmseqs2-examples.
"""

import math

import numpy as np
from common import Criterion, arguments, judge, row
from real_data import uniprot

import gumbelkit

LENGTHS, SUBJECT_LENGTH, SAMPLES = (30, 105, 250), 250, 1000
PVALUES = (1e-2, 1e-4, 1e-7, 1e-10, 1e-15)


def main() -> None:
    options, criteria = arguments(__doc__, queries=3, repeats=30, seed=0), list[Criterion]()
    random, result = (
        np.random.default_rng(options.seed),
        gumbelkit.estimate(gumbelkit.make_scheme(like="blastp"), seed=1),
    )
    proteins = [each for each in uniprot() if len(each) >= max(LENGTHS)]
    row("relative error", *(f"p = {each:g}" for each in PVALUES), "spread ÷ stated")
    for length in LENGTHS:
        queries, spreads, ratios = [each[:length] for each in random.choice(proteins, options.queries)], [], []
        for pvalue in PVALUES:
            variances = []
            for query in queries:
                score = gumbelkit.threshold(query, pvalue, result, subject_length=SUBJECT_LENGTH)[0].score
                values, errors = np.transpose(
                    [
                        gumbelkit.assess_query(query, score, SUBJECT_LENGTH, result, samples=SAMPLES, seed=seed).pvalue
                        for seed in range(options.repeats)
                    ]
                )
                variances.append(values.var(ddof=1) / values.mean() ** 2)
                ratios.append(values.var(ddof=1) / np.mean(errors**2))
            spreads.append(math.sqrt(np.mean(variances)))
        row(f"{length} letters", *spreads, math.sqrt(np.mean(ratios)))
        criteria.append((f"{length} letters, the greatest error", max(spreads), 0, 0.35))
        criteria.append((f"{length} letters, spread over stated error", math.sqrt(np.mean(ratios)), 0.8, 1.2))
    judge(criteria)


if __name__ == "__main__":
    main()
