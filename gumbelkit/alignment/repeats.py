"""Finds tandem repeats in DNA by the hidden Markov model of tantan (Frith 2011, Nucleic Acids Research 39:e23).

In the state of period d, a letter tends to equal the one d places back. The numbers are tantan's defaults.
"""

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Floats
from gumbelkit.kernels.jit import inline, kernel

LONGEST_PERIOD = 100
ENTER, LEAVE, DECAY = 0.005, 0.05, 0.9
# How much likelier an equal letter is in a repeat, and an unequal one outside it: scores of ±1 at λ = ln 3.
ODDS = 3.0
# Longest period first, so that state k looks at the letter k of a window that ends before the present one.
_ENTERING = (ENTER * (1 - DECAY) / (1 - DECAY**LONGEST_PERIOD) * DECAY ** np.arange(LONGEST_PERIOD))[::-1].copy()


@inline
def _emit(masses: Floats, letters: Codes, at: int, standard: int) -> None:
    """Multiplies in the odds of letter `at`. An ambiguity letter equals none."""
    letter, skipped = letters[at] if letters[at] < standard else -1, max(LONGEST_PERIOD - at, 0)
    earlier, live = letters[at - LONGEST_PERIOD + skipped : at], masses[skipped:]
    for state in range(skipped):
        masses[state] = 0
    for state in range(len(earlier)):
        live[state] *= ODDS if earlier[state] == letter else 1 / ODDS


@inline
def _total(masses: Floats, weights: Floats) -> float:
    """In four chains, which the processor overlaps."""
    a = b = c = d = 0.0
    for at in range(0, LONGEST_PERIOD, 4):
        a, b = a + masses[at] * weights[at], b + masses[at + 1] * weights[at + 1]
        c, d = c + masses[at + 2] * weights[at + 2], d + masses[at + 3] * weights[at + 3]
    return a + b + c + d


@kernel
def _plain_chances(letters: Codes, standard: int, entering: Floats, work: Floats, out: Floats) -> None:
    """The forward and backward recursions, with the plain state's mass scaled to 1 at every letter.

    The chance that letter i is plain then changes from one letter to the next by the ratio of the two scales.
    """
    masses, leaving = work[0], work[1]
    for state in range(LONGEST_PERIOD):
        masses[state], leaving[state] = 0, LEAVE
    for at in range(len(letters)):
        out[at] = 1 - ENTER + _total(masses, leaving)
        for state in range(LONGEST_PERIOD):
            masses[state] = (entering[state] + (1 - LEAVE) * masses[state]) * (1 / out[at])
        _emit(masses, letters, at, standard)
    chance = (1 - ENTER) / (1 - ENTER + _total(masses, leaving))
    for state in range(LONGEST_PERIOD):
        masses[state] = LEAVE / (1 - ENTER)
    for at in range(len(letters) - 1, -1, -1):
        _emit(masses, letters, at, standard)
        scale = 1 - ENTER + _total(masses, entering)
        for state in range(LONGEST_PERIOD):
            masses[state] = (LEAVE + (1 - LEAVE) * masses[state]) * (1 / scale)
        out[at], chance = chance, chance * scale / out[at]


def repeat_chances(letters: Codes, standard: int) -> Floats:
    """For each letter, the chance that it lies in a repeat. Codes from `standard` up are ambiguity letters."""
    plain = np.empty(len(letters))
    _plain_chances(letters, standard, _ENTERING, np.empty((2, LONGEST_PERIOD)), plain)
    return 1 - plain


def in_repeats(letters: Codes, standard: int) -> Booleans:
    return repeat_chances(letters, standard) >= 0.5
