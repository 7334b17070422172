"""A score matrix as it was found, before frequencies and gap costs make it a scheme."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.scheme.gaps import Gaps

AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"
AMBIGUOUS = {"protein": frozenset("BJOUXZ*-.?"), "nucleotide": frozenset("RYKMSWBDHVNXU*-.?"), "other": frozenset("*-")}

Kind = Literal["protein", "nucleotide", "other"]


def kind_of(alphabet: Iterable[str]) -> Kind:
    """What the letters look like. Structural alphabets such as 3Di look like protein too."""
    letters = {letter.upper() for letter in alphabet}
    if letters >= set(AMINO_ACIDS) and letters <= set(AMINO_ACIDS) | AMBIGUOUS["protein"]:
        return "protein"
    if letters >= set("ACG") and letters & set("TU") and letters <= set("ACGT") | AMBIGUOUS["nucleotide"]:
        return "nucleotide"
    return "other"


def in_upper_case(labels: Sequence[str]) -> tuple[str, ...]:
    """Upper case, unless case is what tells two letters apart."""
    upper = tuple(label.upper() for label in labels)
    return upper if len(set(upper)) == len(set(labels)) else tuple(labels)


@dataclass(frozen=True, eq=False)
class Matrix:
    """`frequencies` and `gaps` are those that the matrix's own source gives, if any."""

    alphabet: tuple[str, ...]
    scores: Floats
    source: str
    frequencies: dict[str, float] | Literal["robinson", "implied"] | None = None
    gaps: Gaps | None = None
    notes: tuple[str, ...] = ()

    def without_ambiguity(self, wanted: Iterable[str] = ()) -> "Matrix":
        """Leaves out the letters that stand for others, except those `wanted`."""
        ambiguous = AMBIGUOUS[kind_of(self.alphabet)] - set(wanted) - (set() if "T" in self.alphabet else {"U"})
        kept = [index for index, letter in enumerate(self.alphabet) if letter not in ambiguous]
        if len(kept) == len(self.alphabet):
            return self
        dropped = " ".join(letter for letter in self.alphabet if letter in ambiguous)
        return replace(
            self,
            alphabet=tuple(self.alphabet[index] for index in kept),
            scores=self.scores[np.ix_(kept, kept)],
            notes=(*self.notes, f"Ambiguity letters are left out: {dropped}."),
        )
