"""Chooses where each planted alignment starts: by its chance, times the *worth* of the score that the pair then has.

That is the pair's best score, which lies well above the planted alignment's own where gaps are cheap. A factor on the
sample's weight undoes the preference.
"""

import math

import numpy as np

from gumbelkit.arrays import Codes, Floats
from gumbelkit.compute.kernels.jit import kernel
from gumbelkit.engine.local.planting import Paths
from gumbelkit.engine.local.smith_waterman import COLUMNS

# Above the wanted scores, worth falls as a sample's weight does. Below, it falls at this share of that rate, since
# the random letters that come back may add what is lacking.
_WORTH_BELOW = 0.6


@kernel
def _fill_worths(
    paths: Paths, rows: Codes, table: Floats, running: Floats, wanted: tuple[float, float], out: Floats
) -> None:
    """`running` is known only for whole groups of columns. Within a group, the planted pairs say where it rises."""
    for sample in range(len(out)):
        group, score, query = -1, 0.0, rows[min(sample, len(rows) - 1)]
        for step in range(out.shape[1]):
            i, j = paths.rows[sample, step], paths.columns[sample, step]
            if j < 0:
                break
            if (paths.subjects.shape[1] - 1 - j) // COLUMNS > group:
                group = (paths.subjects.shape[1] - 1 - j) // COLUMNS
                score = running[sample, group - 1] if group else 0.0
            score = min(score + max(table[query[i], paths.subjects[sample, j]], 0.0), running[sample, group])
            out[sample, step] = math.exp(-min(max(score - wanted[1], _WORTH_BELOW * (wanted[0] - score), 0.0), 50.0))


def worths_of(paths: Paths, rows: Codes, table: Floats, running: Floats, wanted: tuple[float, float]) -> Floats:
    """`rows` are the queries' in the table. `running` is `Scorer.running` from the pairs' ends. All are in nats."""
    out = np.zeros(paths.chances.shape)
    _fill_worths(paths, rows, table, running, wanted, out)
    return out


def keep_from_starts(
    paths: Paths, worths: Floats, queries: Codes, subjects: Codes, random: np.random.Generator
) -> Floats:
    """Writes each alignment, from its start on, over the plain letters. Returns the factors that the weights need."""
    totals, every = np.cumsum(paths.chances * worths, axis=1), np.arange(len(subjects))
    chosen = every, (totals < (1 - random.random((len(every), 1))) * totals[:, -1:]).sum(axis=1)
    paths.write_from(paths.columns[chosen], paths.rows[chosen], queries, subjects)
    return np.asarray(totals[:, -1] / worths[chosen])
