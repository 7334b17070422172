"""`threshold --subjects` on real nanopore reads. They are reversed, so every one that passes is a false hit.

The threshold is set on some reads, and tried both on those and on the others. Debian's package is seqkit-examples.
"""

import math

import numpy as np
from common import Criterion, arguments, judge, row
from real_data import nanopore_reads

import gumbelkit

PRIMERS = {
    "strand switching": "TTTCTGTTGGTGCTGATATTGCTGGG",
    "VN primer": "ACTTGCCTGTCGCTCTATCTTC",
    "VN primer with its tail": "ACTTGCCTGTCGCTCTATCTTCTTTTTTTTTTTTTTTTTTTT",
    "ligation adapter": "AATGTACTTCGTTCAGTTACGTATTGCT",
    "barcode 1": "AAGAAAGTTGTCGGTGTCTTTGTG",
    "16S 27F": "AGAGTTTGATCCTGGCTCAG",
    "16S 1492R": "GGTTACCTTGTTACGACTT",
    "T7": "TAATACGACTCACTATAGGG",
}
PVALUE = 0.01


def main() -> None:
    options, criteria = arguments(__doc__, seed=0), list[Criterion]()
    reads = [read[::-1] for read in nanopore_reads()]
    half = np.random.default_rng(options.seed).permutation(len(reads)) % 2 == 0
    mean_length = round(float(np.mean([len(read) for read in reads])))
    row("percent passed", "threshold", "at it", "one lower", "held out", "threshold for random letters", "at that")
    for name, primer in PRIMERS.items():
        hits = gumbelkit.align(primer, list(enumerate(reads)), max_evalue=math.inf, null="scheme")
        scores = np.zeros(len(reads))
        scores[[int(hit.sseqid) for hit in hits]] = [hit.score for hit in hits]
        whole, of_half = (
            gumbelkit.threshold(primer, PVALUE, subjects=each, seed=options.seed)[0].score
            for each in (reads, np.array(reads, object)[half].tolist())
        )
        plain = gumbelkit.threshold(primer, PVALUE, subject_length=mean_length, seed=options.seed)[0].score
        at_it, lower, at_plain = (100 * float(np.mean(scores >= score)) for score in (whole, whole - 1, plain))
        held_out = 100 * float(np.mean(scores[~half] >= of_half))
        row(name, f"{whole:g}", at_it, lower, held_out, f"{plain:g}", at_plain)
        criteria += [(f"{name}, at the threshold", at_it, 0, 1.5), (f"{name}, one lower", lower, 0.5, 100)]
        criteria.append((f"{name}, held out", held_out, 0, 1.5))
    judge(criteria)


if __name__ == "__main__":
    main()
