"""What `--statistic sum` loses because the scan screens pairs by their best score: SCOP40c with and without that."""

import argparse
import math
from pathlib import Path

import numpy as np
from common import judge, row
from real_data import records
from real_sequences import Found, false_and_true

import gumbelkit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scop40c", type=Path)
    parser.add_argument("--queries", type=int, default=40)
    options = parser.parse_args()
    domains = records(options.scop40c)
    queries = [domains[index] for index in np.random.default_rng(0).permutation(len(domains))[: options.queries]]
    # A cut-off of a third of the subjects lets every pair through the screen.
    every = gumbelkit.align(queries, domains, statistic="sum", max_evalue=math.ceil(len(domains) / 3), seed=1)
    row("cut-off", "homologues", "with the screen", "false hits", "with the screen")
    criteria = []
    for level in (10, 1, 0.1, 0.01):
        screened = gumbelkit.align(queries, domains, statistic="sum", max_evalue=level, seed=1)
        (false, true), (kept_false, kept_true) = (
            false_and_true(Found({(hit.qseqid, hit.sseqid): hit.evalue for hit in hits if hit.evalue <= level}, 0))
            for hits in (every, screened)
        )
        row(level, len(true), len(kept_true), len(false), len(kept_false))
        criteria.append((f"share of homologues kept at E = {level}", len(kept_true) / len(true), 0.95, 1.0))
    judge(criteria)


if __name__ == "__main__":
    main()
