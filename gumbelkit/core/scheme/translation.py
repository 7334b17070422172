"""How a column sequence of DNA is read as codons."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Floats, Integers, frozen
from gumbelkit.errors import InputError, quoted

NUCLEOTIDES = tuple("ACGT")
CODON = 3
STOP = "*"


@cache
def amino_acids_of(genetic_code: int) -> str:
    """The meaning of each codon, in the order AAA, AAC, …, TTT. One that may be sense or stop is read as sense."""
    from Bio.Data.CodonTable import unambiguous_dna_by_id as codes

    if genetic_code not in codes:
        raise InputError(f"{quoted(genetic_code)} is not an NCBI genetic code. They are {', '.join(map(str, codes))}.")
    meanings = codes[genetic_code].forward_table
    return "".join(meanings.get("".join(codon), STOP) for codon in product(NUCLEOTIDES, repeat=CODON))


@dataclass(frozen=True, eq=False)
class Translation:
    """`frameshift` is the cost of skipping a nucleotide or of reading one twice; None stays in frame."""

    frameshift: float | None
    genetic_code: int
    frequencies: Floats
    """Of A, C, G and T."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "frequencies", frozen(self.frequencies))
        amino_acids_of(self.genetic_code)
        if self.frameshift is not None and not 0 <= self.frameshift <= limits.SCORE:
            raise InputError(
                f"The frameshift cost is {self.frameshift:g}. Write it as a positive cost of at most "
                f"{limits.SCORE:g}, such as 15, or as none to stay in frame."
            )
        if self.frequencies.shape != (4,) or self.frequencies.min() < 0 or abs(self.frequencies.sum() - 1) > 1e-9:
            raise InputError("The nucleotide frequencies must be four numbers that sum to one.")

    @property
    def cost(self) -> float:
        return math.inf if self.frameshift is None else self.frameshift

    @cached_property
    def codon_frequencies(self) -> Floats:
        return frozen(np.einsum("a,b,c->abc", *[self.frequencies] * CODON).ravel())

    def letters(self, alphabet: Sequence[str]) -> Integers:
        """The place in `alphabet` of each codon's meaning."""
        places = {letter.upper(): place for place, letter in enumerate(alphabet)}
        return np.array([places[meaning] for meaning in amino_acids_of(self.genetic_code)])

    def letter_frequencies(self, alphabet: Sequence[str]) -> Floats:
        shares = np.bincount(self.letters(alphabet), self.codon_frequencies, len(alphabet))
        shares[shares < 2 * limits.SMALLEST_FREQUENCY] = 0
        return shares / shares.sum()

    def to_dict(self) -> dict[str, Any]:
        return {"frameshift": "none" if self.frameshift is None else self.frameshift, "genetic_code": self.genetic_code}

    def __str__(self) -> str:
        shifts = "in frame" if self.frameshift is None else f"frameshift {self.frameshift:g}"
        return f"translated, {shifts}" + ("" if self.genetic_code == 1 else f", code {self.genetic_code}")
