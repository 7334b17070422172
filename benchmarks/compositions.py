"""Laws to 1% for the compositions of real protein pairs, verdicts included, beside LAST's time for one scheme.

A protein's frequencies are its letter counts plus 0.5. Debian's packages are last-align and mmseqs2-examples.
"""

import tempfile
from pathlib import Path

import numpy as np
from common import arguments, judge, paper_scheme, row
from last_peer import Last
from real_data import uniprot

import gumbelkit
from gumbelkit.compute.kernels.clock import work_clock
from gumbelkit.compute.kernels.level import LEVEL, V4

PLAIN = paper_scheme(frequencies="implied")


def law_of(proteins: list[str]) -> tuple[float, bool]:
    """The seconds from the letters to a law or a refusal, and whether it was refused. Compiling is left out."""
    started, refused = work_clock(), False
    rows, columns = ([protein.count(letter) + 0.5 for letter in PLAIN.alphabet] for protein in proteins)
    try:
        scheme = gumbelkit.make_scheme("BLOSUM62", {"rows": rows, "columns": columns}, {"open": 11, "extend": 1})
        gumbelkit.estimate(scheme, seed=1, rel_error=0.01, threads=1)
    except gumbelkit.NoGumbelLawError:
        refused = True
    return work_clock() - started, refused


def main() -> None:
    options, proteins = arguments(__doc__, pairs=100, draws=5), uniprot()
    row("draw", "median ms", "mean ms", "most ms", "refused", "LAST ms", "laws in LAST's time")
    totals = []
    with tempfile.TemporaryDirectory() as folder:
        last = Last(Path(folder))
        law_of(proteins[:2])
        for draw in range(options.draws):
            chosen = np.random.default_rng(draw).choice(len(proteins), (options.pairs, 2))
            laws, by_last = [], []
            # The two take turns, so that both meet the same load.
            for turn, pairs in enumerate(np.array_split(chosen, 8)):
                laws += [law_of([proteins[index] for index in pair]) for pair in pairs]
                by_last.append(last.estimate(PLAIN, 8 * draw + turn)[2])
            (seconds, refused), theirs = np.transpose(laws), np.mean(by_last)
            totals.append([theirs, seconds.mean()])
            times = 1e3 * np.array([np.median(seconds), seconds.mean(), seconds.max()])
            row(draw, *times, int(refused.sum()), 1e3 * theirs, theirs / seconds.mean())
    judge([("laws in LAST's time", float(np.divide(*np.sum(totals, axis=0))), 30 if LEVEL == V4 else 18, np.inf)])


if __name__ == "__main__":
    main()
