"""K and the finite-size terms from chains. `docs/method.md` derives them.

The functions of totals take complex numbers too, for the derivatives of `linearised`.
"""

from typing import Any

import numpy as np

from gumbelkit.core.samples import ChainSamples
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.chains.band import BLOCK
from gumbelkit.estimation.built_in.expansions import cumulants_of, lattice_factor_at, log_mean_at

# A summary row holds four sums each of the records' windows, their rises, and the fresh windows; then the skewed sums
# of the first and the last window; the luck; the fresh starts; the rows from the first window to the last; and 1.
_SUMS, _SKEWED = slice(0, 12), slice(12, 28)
_LUCK, _STARTS, _ROWS, _CHAINS = range(28, 32)
BY_LUCK = 0.55
"""How the error in ln K follows the luck, as a share of a row's nats. The luck's mean is 0, so any value leaves K
unbiased, and this one gives the least variance. `benchmarks/constants.py` refits it."""


def first_and_last(chains: ChainSamples) -> slice:
    """Of the windows that were asked for."""
    return slice(1, None, len(chains.windows) - 2)


def summary_of(chains: ChainSamples) -> list[Any]:
    """The parts of the summary rows, in order."""
    assert chains.skewed is not None
    constants = np.full((len(chains), 2), (chains.windows[-1] - chains.windows[1], 1.0))
    skewed = chains.skewed[:, first_and_last(chains)]
    return [chains.records, chains.fresh, skewed, chains.luck, chains.fresh_starts, constants]


def rest_of_law(totals: Any, windows: Any, step: Any, guess: float, shift: Any, scheme: Scheme) -> list[Any]:
    """C, K, a₁, a₂, α₁, α₂ and σ, if λ is guess·(1 + shift).

    `totals` are of the summary rows. `windows` has the sums of the first and the last, (power, window), and `step` is
    the difference of their cumulants.
    """
    rows, luck = totals[_ROWS] / totals[_CHAINS], totals[_LUCK] / totals[_CHAINS]
    gain, spread = step[1] + shift * (step[2] + shift * step[3] / 2), step[2] + shift * step[3]
    pace = gain * (1 + shift) / rows
    first_pair = _first_pair(scheme, guess)[:, None].repeat(len(shift), axis=1)
    sums = np.concatenate([totals[_SUMS], first_pair]).reshape(4, 4, -1).swapaxes(0, 1)
    cells, rises, fresh, pair = log_mean_at(cumulants_of(sums), shift)
    record_rate, start = np.exp(rises - cells) / BLOCK, np.exp(fresh - pair) / totals[_STARTS]
    tail = start * record_rate / pace * lattice_factor_at(scheme, guess * (1 + shift))
    prefactor = tail * record_rate * np.exp(-BY_LUCK * luck / pace)

    drift, covariance, variance = _skew(totals[_SKEWED], windows, shift)
    down, along = rows / gain, (rows + drift) / gain
    if scheme.symmetric:
        along, covariance = down, variance / (2 * down)
    spreads = (
        down**2 * spread,
        along**2 * spread - 2 * along * covariance + variance,
        down * (along * spread - covariance),
    )
    return [tail, prefactor, guess * down, guess * along, *(guess * each / gain for each in spreads)]


def _first_pair(scheme: Scheme, guess: float) -> Any:
    """The four sums of the letter pair that a fresh window starts with."""
    nats = guess * scheme.ungapped.scores
    terms = scheme.ungapped.probabilities * np.exp(nats)
    return np.array([terms, terms * nats, terms * nats * nats, terms * nats * nats * nats]).sum(axis=1)


def _skew(sums: Any, windows: Any, shift: Any) -> Any:
    """What the last window adds to the first's mean skew, to its covariance with the nats, and to its variance."""
    (j, jm, jmm, _), (jj, jjm, _, _) = sums.reshape(2, 2, 4, -1).transpose(1, 2, 0, 3) / windows[0]
    m, mm = windows[1:3] / windows[0]
    jm = jm - j * m
    jmm, jjm, jj = jmm - j * mm - 2 * m * jm, jjm - jj * m - 2 * j * jm, jj - j * j
    moments = np.array([j + shift * (jm + shift * jmm / 2), jm + shift * jmm, jj + shift * jjm])
    return moments[:, 1] - moments[:, 0]
