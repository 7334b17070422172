"""Letter frequencies: the standard ones, those a matrix implies, and those made from counts."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Floats
from gumbelkit.core.scheme.matrix import AMBIGUOUS, kind_of
from gumbelkit.errors import InputError, quoted

# Per thousand (Robinson and Robinson 1991, PNAS 88:8880).
ROBINSON = {
    "A": 78.05, "C": 19.25, "D": 53.64, "E": 62.95, "F": 38.56, "G": 73.77, "H": 21.99,
    "I": 51.42, "K": 57.44, "L": 90.19, "M": 22.43, "N": 44.87, "P": 52.03, "Q": 42.64,
    "R": 51.29, "S": 71.20, "T": 58.41, "V": 64.41, "W": 13.30, "Y": 32.16,
}  # fmt: skip

# Letters that belong to no such alphabet may make up this share of the counts.
_FOREIGN_SHARE = 0.05


class Composition(NamedTuple):
    """Counts in the order of an alphabet, and what was done with the letters outside it."""

    counts: Floats
    remarks: tuple[str, ...]

    @property
    def frequencies(self) -> Floats:
        if not self.counts.any():
            raise InputError("No letter of the matrix's alphabet has a positive frequency. Check the letters.")
        shares = self.counts / self.counts.max()
        return shares / shares.sum()


def composition(alphabet: tuple[str, ...], amounts: Mapping[str, float]) -> Composition:
    """Sorts amounts onto `alphabet`. Case is ignored where it can be, and U and T stand for each other."""
    index = {letter: position for position, letter in enumerate(alphabet)}
    kind, counts = kind_of(alphabet), [0.0] * len(alphabet)
    twins = {"U": "T", "T": "U"} if kind == "nucleotide" else {}
    folded = {letter.upper(): position for letter, position in index.items()}
    aside: dict[str, dict[str, float]] = {}
    for letter, amount in amounts.items():
        if not (math.isfinite(amount) and 0 <= amount < 1e300):
            raise InputError(f"The frequency of {quoted(letter)} is {amount:g}; it must be 0 or more.")
        if letter in index:
            counts[index[letter]] += amount
        elif amount:
            upper = letter.upper()
            position = folded.get(upper, folded.get(twins.get(upper, "")))
            if position is not None:
                counts[position] += amount
            aside.setdefault(_fate(upper, upper in folded, position is not None, kind), {})[letter] = amount
    foreign = aside.get("foreign letters left out", {})
    if sum(foreign.values()) > _FOREIGN_SHARE * sum(amounts.values()):
        letters = quoted(" ".join(sorted(foreign)))
        raise InputError(
            f"The letters {letters} are not in the matrix's alphabet, {quoted(' '.join(alphabet))}. "
            "Check that the frequencies and the matrix are for the same kind of sequence."
        )
    remarks = (f"{fate}: {sum(found.values()):,.10g} ({' '.join(sorted(found))})" for fate, found in aside.items())
    return Composition(np.array(counts), tuple(remarks))


def _fate(upper: str, known: bool, counted: bool, kind: str) -> str:
    if counted:
        return "lower case counted" if known else f"{upper} counted as {'T' if upper == 'U' else 'U'}"
    if upper in ("*", "-", "."):
        return "stop signs left out" if upper == "*" else "gaps left out"
    return "ambiguity letters left out" if upper in AMBIGUOUS[kind] | {"X"} else "foreign letters left out"


class Implied(NamedTuple):
    rows: Floats
    columns: Floats
    rate: float


def implied(scores: Floats) -> Implied | None:
    """The row and column frequencies for which `scores` is an exact log-odds matrix, if there are any.

    They solve Σ_a p_a·exp(λ·s_ab) = 1 for every b, and likewise for columns, at the λ where they sum to one
    (Yu, Wootton and Altschul 2003).
    """
    # Imported here because it takes longer than a whole estimate.
    from scipy.optimize import brentq

    scale = min(scores.max(axis=0).min(), scores.max(axis=1).min())
    if scale <= 0 or scores.min() >= 0:
        return None

    def solve(rate: float, matrix: Floats) -> Floats:
        return np.linalg.solve(np.exp(rate * matrix), np.ones(len(matrix)))

    def excess(rate: float) -> float:
        return float(solve(rate, scores).sum()) - 1

    # No frequency exceeds 1/exp(λ·its best score), so at the first rate they sum to less than one.
    high = min(1.01 * math.log(len(scores)) / scale, 600 / scores.max())
    try:
        for _ in range(40):
            low = 0.85 * high
            if excess(low) > 0 > excess(high):
                rate = brentq(excess, low, high, xtol=1e-14 * low)
                rows, columns = solve(rate, scores.T), solve(rate, scores)
                if min(rows.min(), columns.min()) >= limits.SMALLEST_FREQUENCY and abs(rows.sum() - 1) < 1e-6:
                    return Implied(rows / rows.sum(), columns / columns.sum(), rate)
            high = low
    except np.linalg.LinAlgError:
        pass  # Two letters score alike, so no frequencies are singled out.
    return None


def is_four_bases(alphabet: tuple[str, ...]) -> bool:
    return len(alphabet) == 4 and kind_of(alphabet) == "nucleotide"


def with_gc(nucleotides: Sequence[str], percent: float) -> Floats:
    """Alike on both strands."""
    return np.array([percent if letter.upper() in "CG" else 100 - percent for letter in nucleotides]) / 200
