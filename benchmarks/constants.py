"""Refits the constants that were chosen by search: each is set to several values, and the least loss is the fit.

`first_moment.py`, `shortcuts.py`, `intercepts.py` and `sum_screen.py` have the others. Debian's packages are
mmseqs2-examples and emboss-test.
"""

import argparse
import math
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple
from unittest.mock import patch

import first_moment as first_moment_check
import numpy as np
import shortcuts
from common import EMBOSS_PROTEIN, geometric_mean, other_schemes, row
from real_data import against_reversed, coding_dna, human_dna, records, uniprot
from real_sequences import Found, false_and_true

import gumbelkit
from gumbelkit.engine.local import positions
from gumbelkit.estimation.built_in import chain_law, tuned
from gumbelkit.evalues.search.nulls import first_moment, summed
from gumbelkit.evalues.significance import saddlepoint

SCHEMES, SEEDS, CASES = 6, 24, 12
SETS = {
    "protein": (uniprot, uniprot, (200, 2000)),
    "DNA": (human_dna, human_dna, (100, 300)),
    "translated": (coding_dna, uniprot, (100, 300)),
}


class Constant(NamedTuple):
    module: ModuleType
    name: str
    values: tuple[float, ...]
    loss: Callable[[], float]


def variance(of: str) -> float:
    """Relative, for each sample, over schemes outside the panel."""

    def of_scheme(scheme: gumbelkit.Scheme) -> float:
        runs = [gumbelkit.estimate(scheme, seed=seed, samples=4096) for seed in range(SEEDS)]
        return 4096 * float(np.var([math.log(getattr(run, of).value) for run in runs]))

    schemes = list(other_schemes().values())
    return geometric_mean(map(of_scheme, schemes[:: len(schemes) // SCHEMES]))


@cache
def sequences(name: str) -> Any:
    queries, subjects, sizes = SETS[name]
    return against_reversed(queries(), subjects(), sizes, 0)


def miscalibration(name: str, **options: Any) -> float:
    """The root mean square of ln(false ÷ promised), at E = 3, 1 and 0.3, against reversed subjects."""
    queries, subjects = sequences(name)
    evalues = np.array([hit.evalue for hit in gumbelkit.align(queries, subjects, max_evalue=3, **options)])
    return shortcuts.rms(np.log([(evalues <= level).sum() / (level * len(queries)) for level in (3, 1, 0.3)]))


def missed_homologues(scop40c: Path) -> float:
    """Minus those that the sum finds at 0.1 false hits a query."""
    domains = records(scop40c)
    queries = [domains[index] for index in np.random.default_rng(1).permutation(len(domains))[:400]]
    hits = gumbelkit.align(queries, domains, statistic="sum", max_evalue=1)
    false, true = false_and_true(Found({(hit.qseqid, hit.sseqid): hit.evalue for hit in hits}, 0))
    return -float((true < false[len(queries) // 10 - 1]).sum())


def saddlepoint_miss() -> float:
    return shortcuts.rms(np.array(list(shortcuts.comparisons("short proteins", CASES, 1)))[:, 0])


def lawless_miss() -> float:
    proteins = [each for each in uniprot() if len(each) <= 150]
    queries, subjects = np.random.default_rng(1).choice(proteins, (2, CASES)).tolist()
    return shortcuts.rms(np.array(list(first_moment_check.comparisons(queries, subjects, EMBOSS_PROTEIN, 1)))[:, 1])


def constants(scop40c: Path) -> list[Constant]:
    return [
        Constant(tuned, "COOLING", (0.25, 0.48, 0.7), partial(variance, "lambda_")),
        Constant(tuned, "GAP_SATURATION", (0.0, 0.6, 1.5), partial(variance, "lambda_")),
        Constant(chain_law, "BY_LUCK", (0.0, 0.3, 0.55, 0.8, 1.1), partial(variance, "K")),
        Constant(saddlepoint, "ANCHOR_ROOM", (0.0, 1.0, 2.0), saddlepoint_miss),
        Constant(first_moment, "LAWLESS_RATE", (0.45, 0.6, 0.75), lawless_miss),
        Constant(positions, "DNA_PSEUDOCOUNT", (0.1, 0.5, 3), partial(miscalibration, "DNA")),
        Constant(positions, "OTHER_PSEUDOCOUNT", (1e-3, 1, 5), partial(miscalibration, "protein")),
        Constant(positions, "REPEATS_PSEUDOCOUNT", (1, 5, 20), partial(miscalibration, "protein")),
        Constant(positions, "TRANSLATED_PSEUDOCOUNT", (5, 20, 60), partial(miscalibration, "translated")),
        Constant(summed, "SPARE_NATS", (2, 6, 15), partial(miscalibration, "DNA", statistic="sum")),
        Constant(summed, "TEMPER", (0.8, 0.9, 1.0), partial(missed_homologues, scop40c)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scop40c", type=Path)
    parser.add_argument("names", nargs="*", help="by default, all")
    options = parser.parse_args()
    row("constant", "in use", "refitted", "the loss at each value")
    for module, name, values, loss in constants(options.scop40c):
        if name in options.names or not options.names:
            losses = {}
            for value in values:
                with patch.object(module, name, value):
                    losses[value] = loss()
            shown = "; ".join(f"{value:g}: {found:.4g}" for value, found in losses.items())
            row(name, getattr(module, name), min(losses, key=losses.__getitem__), shown)


if __name__ == "__main__":
    main()
