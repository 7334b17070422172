"""The cost of one cell: beside a scalar kernel, the vector unit's arithmetic limit, and a five-state trial.

Needs the five-state plugin. For an AVX2-only run, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx2,+fma.
"""

from typing import Any

import numba
import numpy as np
from common import fastest, judge, paper_scheme, row

import gumbelkit
from gumbelkit.compute.kernels.float_vectors import LANES, filled, plus, store, times, total
from gumbelkit.engine.squares.sampler import Sampler

LENGTH, PAIRS, TURNS = 100, 512, 2_000_000
# Multiplications and multiply-adds in one cell of a three-state trial, boundary sums included.
MULTIPLIES = 17


@numba.njit(fastmath={"contract"})
def scalar(letters: Any, scores: Any, ratios: Any, moves: Any, first: float, extend: float, cells: Any) -> float:
    """The score and weight recursions for one pair at a time, with no sampling and no boundary sums."""
    result = 0.0
    for rows, columns in letters:
        cells[:] = 0.0
        for a in rows:
            diagonal, inserting, diagonal_mass, inserted = 0.0, -np.inf, 1.0, 0.0
            for j, b in enumerate(columns):
                above, deleting, into_pair, deleted = cells[j]
                best, pair = max(diagonal + scores[a, b], deleting, inserting), diagonal_mass * ratios[a, b]
                diagonal, diagonal_mass, inserting = above, into_pair, max(best - first, inserting - extend)
                cells[j, 0], cells[j, 1] = best, max(best - first, deleting - extend)
                cells[j, 2] = pair * moves[0, 0] + inserted * moves[1, 0] + deleted * moves[2, 0]
                cells[j, 3] = pair * moves[0, 2] + inserted * moves[1, 2] + deleted * moves[2, 2]
                inserted = pair * moves[0, 1] + inserted * moves[1, 1] + deleted * moves[2, 1]
        result += cells[-1].sum()
    return result


@numba.njit
def multiply_adds(turns: int, out: Any) -> None:
    """Six independent chains of vector multiply-adds."""
    chains = plus(filled(out[0, 0], (0, 0, 0, 0, 0, 0)), (1, 2, 3, 4, 5, 6))
    for _ in range(turns):
        chains = plus(times(chains, 0.5), 1.5)
    store(out, (0,), total(chains))


@numba.njit
def squarings(turns: int, value: int) -> int:
    """A chain of integer multiplications, which take three cycles each on current x86 cores."""
    for _ in range(turns):
        value *= value
    return value


def per_cell(scheme: gumbelkit.Scheme, trial: Any) -> float:
    sampler = Sampler(scheme, trial.hmm(scheme), gumbelkit.Fixed(at=(LENGTH,)))
    return fastest(lambda: sampler.draw(np.uint64(1), 0, PAIRS), 40) / (PAIRS * LENGTH**2)


def main() -> None:
    scheme = paper_scheme()
    hmm = gumbelkit.AffineHMM().hmm(scheme)
    letters = np.random.default_rng(0).choice(20, (PAIRS, 2, LENGTH), p=scheme.row_frequencies).astype(np.uint8)
    inputs = letters, scheme.scores, hmm.states[0].probabilities / scheme.pair_frequencies, hmm.transitions
    cycle = fastest(lambda: squarings(TURNS, 3), 40) / (3 * TURNS)
    fused = fastest(lambda: multiply_adds(TURNS, np.zeros((1, LANES), np.float32)), 40) / (6 * TURNS)
    seconds = {
        "scalar kernel": fastest(lambda: scalar(*inputs, 12.0, 1.0, np.zeros((LENGTH, 4))), 40) / (PAIRS * LENGTH**2),
        "vector kernel": per_cell(scheme, gumbelkit.AffineHMM()),
        "five-state trial": per_cell(scheme, gumbelkit.installed_plugins().find("trial", "five-state")()),
        "arithmetic limit": fused * MULTIPLIES / LANES,
    }
    row("", "ns a cell", "cycles a cell")
    for name, cost in seconds.items():
        row(name, 1e9 * cost, cost / cycle)
    judge(
        [
            ("scalar over vector", seconds["scalar kernel"] / seconds["vector kernel"], 2.5, np.inf),
            ("five states over three", seconds["five-state trial"] / seconds["vector kernel"], 0, 3),
        ]
    )


if __name__ == "__main__":
    main()
