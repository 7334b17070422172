"""The factors by which a table of masses is multiplied with each row and with each column.

They are chosen so that the masses stay level along the alignments that matter, and fall away from them. Any choice
gives the same sum, but a poor one would take it out of the range of the numbers.
"""

import math

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.jit import inline, kernel
from gumbelkit.engine.local.query import ScoreTable

# Across the diagonals that a difference in length opens up, the masses may fall by so many nats.
_SLOPE_NATS = 20.0
_DEAREST = 1e6

Two = tuple[float, float]
"""For the longer sequence, then for the shorter."""


@inline
def _fades(growth: float, least: float, further: Two, at_end: Two) -> Two:
    longer = max(least, min((further[0] - further[1] - growth) / 2, at_end[0]))
    return longer, min(-growth - longer, at_end[1])


@kernel
def _fill(costs: Floats, given: Floats, out: Floats) -> None:
    """A row of `costs` is a side's first and further letter of a gap, and its further letter at an end."""
    for place in range(len(given)):
        positions, length, rate, discount, growth = given[place]
        side, spare = int(positions <= length), max(abs(length - positions), 1e-3)
        first = rate * costs[side, 0], rate * costs[1 - side, 0]
        further = rate * costs[side, 1], rate * costs[1 - side, 1]
        at_end = rate * costs[side, 2], rate * costs[1 - side, 2]
        # With this fade, gaps take up the spare letters.
        root = math.sqrt(spare / min(positions, length) / discount) * math.exp(min(first[0] - further[0], 60) / 2)
        limit = further[0] + 2 * math.log(2 * root / (1 + math.hypot(1, 2 * root)))
        least = (at_end[0] if at_end[0] < further[0] else limit) - _SLOPE_NATS / spare
        fades, gaps = _fades(growth, least, further, at_end), 0.0
        for which, most in enumerate((spare + 1, positions)):
            gaps += (
                discount
                * math.exp(fades[which] - first[which])
                / max(-math.expm1(fades[which] - further[which]), 1 / most)
            )
        out[side, place], out[1 - side, place] = _fades(growth + math.log1p(min(gaps, 1)), least, further, at_end)


def log_fades(table: ScoreTable, given: Floats) -> Floats:
    """(query or subject, row of `given`).

    Such a row is the two lengths, the rate, the discount, and the nats that the mean mass gains with each pair.
    """
    pieces, out = table.gap_costs[[0, 1], :, table.gap_costs[:, 1].argmin(axis=1)], np.empty((2, len(given)))
    _fill(np.minimum(np.column_stack([pieces, table.gentlest_skips]), _DEAREST), given, out)
    return out
