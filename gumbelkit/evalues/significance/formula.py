"""E-values from a Gumbel law, with the finite-size correction of Park, Sheetlin, Ma, Madden and Spouge (2012)."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.law import GumbelLaw
from gumbelkit.core.scheme import lattice

_CHUNK = 2**14


class Evaluation(NamedTuple):
    log_evalue: Floats
    log_error: Floats
    room: Floats
    """By how many standard deviations the shorter sequence exceeds the length that the score needs."""


def evaluate(law: GumbelLaw, scores: Floats, rows: Floats, columns: Floats) -> Evaluation:
    """For one pair of sequences. The arguments are flat arrays of one size."""
    scores, out = lattice.round_up(scores, law.span), np.empty((3, len(scores)))
    for first in range(0, len(scores), _CHUNK):
        part = slice(first, first + _CHUNK)
        out[0, part], gradient, out[2, part] = log_evalue(law.numbers, scores[part], rows[part], columns[part])
        out[1, part] = np.sqrt(np.einsum("pn,pn->n", gradient, law.covariance @ gradient).clip(0))
    return Evaluation(*out)


def _floored(slope: float, intercept: float, rate: float, scores: Floats) -> tuple[Floats, list[Floats]]:
    """max(2·slope/λ, slope·y + intercept), and its derivatives by λ, the slope and the intercept."""
    floor, line = max(2 * slope / rate, 1e-12), slope * scores + intercept
    above = line > floor
    return np.maximum(line, floor), [~above * (-floor / rate), np.where(above, scores, 2 / rate), 1.0 * above]


def lengths_with_room(numbers: Floats, scores: Floats, room: float) -> Floats:
    """The row and column lengths that exceed what each score needs by `room` standard deviations."""
    spreads = (np.sqrt(_floored(numbers[at + 4], numbers[at + 5], numbers[0], scores)[0]) for at in (2, 4))
    return np.array(
        [numbers[at] * scores + numbers[at + 1] + room * each for at, each in zip((2, 4), spreads, strict=True)]
    )


def log_evalue(numbers: Floats, scores: Floats, rows: Floats, columns: Floats) -> tuple[Floats, Floats, Floats]:
    """ln E, its gradient by the twelve numbers, and the room.

    E = K·exp(−λy)·Φ₁Φ₂·(ℓ₁ℓ₂ + c), where ℓ = L/Φ is the length left over, given that there is some. In that
    form nothing underflows however short the sequences are.
    """
    from scipy.special import log_ndtr  # This takes 0.15 s, and profiles and the other modes never need it.

    rate, prefactor = numbers[:2]
    sides = []
    for length, at in ((rows, 2), (columns, 4)):
        variance, by = _floored(numbers[at + 4], numbers[at + 5], rate, scores)
        spread = np.sqrt(variance)
        z = (length - numbers[at] * scores - numbers[at + 1]) / spread
        log_chance = log_ndtr(z)
        far = np.minimum(z, -100)
        excess = np.where(
            z < -100,
            (2 / far**2 - 1) / far,
            z + np.exp((-z * z / 2 - log_chance).clip(-700, 7)) / math.sqrt(2 * math.pi),
        )
        sides.append((z, spread, log_chance, excess, by))
    covariance, by_covariance = _floored(numbers[10], numbers[11], rate, scores)
    left = [spread * excess for _, spread, _, excess, _ in sides]
    area = left[0] * left[1] + covariance

    gradient = np.empty((12, len(scores)))
    gradient[0], gradient[1] = by_covariance[0] / area - scores, 1 / prefactor
    gradient[10], gradient[11] = by_covariance[1] / area, by_covariance[2] / area
    for (z, spread, _, excess, by), at, other in zip(sides, (2, 4), reversed(left), strict=True):
        hazard = excess - z
        by_z = hazard + spread * (1 - hazard * excess) * other / area
        by_variance = (excess * other / area - by_z * z / spread) / (2 * spread)
        gradient[at + 1] = -by_z / spread
        gradient[at] = gradient[at + 1] * scores
        gradient[0] += by_variance * by[0]
        gradient[at + 4], gradient[at + 5] = by_variance * by[1], by_variance * by[2]
    logs = math.log(prefactor) - rate * scores + sides[0][2] + sides[1][2] + np.log(area)
    return logs, gradient, np.minimum(sides[0][0], sides[1][0])
