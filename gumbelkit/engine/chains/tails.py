"""How much of a chain's sums lies outside a band, by the lengths of the gaps that the scheme and the trial favour."""

import math

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Floats, Integers
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM

LEAST_BAND = 8
_BANDS = np.unique(np.geomspace(LEAST_BAND, limits.BAND, 160).round().astype(int))
# The relative bias of λ is at most about this times the tail, over the nats that a row gains.
_BIAS_BY_TAIL = 0.085
# The measured relative biases of K have two parts. The first decays: its size at length 0, and its rate for each nat.
_LEAD_IN_BIAS, _FRESH_BIAS = (0.05, 1.0), (0.12, 1.4)
# The second is the weight of the longer gaps. It counts for less as a row gains more nats than this.
_FULL_BELOW = 0.25
_LENGTHS = np.unique(np.geomspace(1, limits.SAMPLE_LENGTH, 240).round().astype(int))


def scheme_tail(scheme: Scheme, rate: float, bands: Integers) -> Floats:
    """Σ exp(−rate·cost) over the gaps that are longer than each band. A steep piece counts for more, as measured."""
    tails, pieces = np.zeros(len(bands)), scheme.gaps.pieces if scheme.gaps else ()
    for piece in dict.fromkeys(pieces):
        opening, fall, count = rate * piece.open, rate * piece.extend, pieces.count(piece)
        weight = count * (1 + 1.3 * fall) * math.exp(-opening - fall) / max(-math.expm1(-fall), 1e-12)
        tails += weight * np.exp(-fall * bands)
    return tails


def trial_tail(hmm: PairHMM, bands: Integers) -> Floats:
    """A bound on the chance that a pair is followed by a gap that is longer than each band."""
    tails, pairs = np.zeros(len(bands)), hmm.emitting("pair") or list(range(len(hmm.states)))
    for states in filter(None, (hmm.emitting("row"), hmm.emitting("column"))):
        entering = hmm.transitions.take(states, axis=1)
        opening, going_on = entering.take(pairs, axis=0).max(axis=0), entering.take(states, axis=0)
        if len(states) == 1:
            tails += opening * going_on[0] ** bands
        else:
            tails += [(opening @ np.linalg.matrix_power(going_on, band)).sum() for band in bands.tolist()]
    return tails


def band_for(scheme: Scheme, rate: float, bias: float, hmm: PairHMM | None = None) -> int | None:
    """The narrowest band whose relative bias on λ should be below `bias`, or None if it is past the limit."""
    tails = scheme_tail(scheme, rate, _BANDS)
    if hmm:
        tails = np.maximum(tails, trial_tail(hmm, _BANDS))
    enough = _BIAS_BY_TAIL * tails <= bias * nats_a_row(scheme, rate)
    return int(_BANDS[enough.argmax()]) if enough.any() else None


def lengths_for_k(scheme: Scheme, rate: float, bias: float) -> tuple[int, int]:
    """The lead-in and the rows between fresh starts at which each should bias K by less than `bias`, relative to it."""
    pace, tails = nats_a_row(scheme, rate), scheme_tail(scheme, rate, _LENGTHS)

    def shortest(first: float, decay: float, share: float) -> int:
        enough = first * np.exp(-decay * pace * _LENGTHS) + share * tails <= bias
        return int(_LENGTHS[enough.argmax() if enough.any() else -1])

    share = min(_FULL_BELOW / pace, 1)
    return shortest(*_LEAD_IN_BIAS, share**3), shortest(*_FRESH_BIAS, share)


def nats_a_row(scheme: Scheme, rate: float) -> float:
    """Roughly what a high-scoring alignment gains with each row, if λ is `rate`."""
    ratio = min(rate / scheme.ungapped.lambda_, 1.0)
    return scheme.ungapped.H * math.pow(ratio, min(1 + 6 * ratio, 6))
