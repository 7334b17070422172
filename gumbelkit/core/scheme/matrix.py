"""A score matrix as it was found, before frequencies and gap costs make it a scheme."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gumbelkit import limits
from gumbelkit.arrays import Floats, frozen
from gumbelkit.core.scheme.gaps import Gaps
from gumbelkit.core.scheme.modes import Mode
from gumbelkit.errors import InputError, quoted

AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"
AMBIGUOUS = {"protein": frozenset("BJOUXZ*-.?"), "nucleotide": frozenset("RYKMSWBDHVNXU*-.?"), "other": frozenset("*-")}

# What each further letter of a real sequence stands for. An empty string is any letter.
STANDS_FOR = {
    "protein": {"X": "", "B": "DN", "Z": "EQ", "J": "IL", "*": ""},
    "nucleotide": {
        "N": "", "R": "AG", "Y": "CT", "K": "GT", "M": "AC", "S": "CG", "W": "AT",
        "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG",
    },
    "other": {"X": "", "*": ""},
}  # fmt: skip

Kind = Literal["protein", "nucleotide", "other"]


@lru_cache(maxsize=64)
def kind_of(alphabet: tuple[str, ...]) -> Kind:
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
class Ambiguity:
    """The letters of a matrix that have no frequency. Only alignments of given sequences use their scores.

    `rows` holds their rows and `columns` their columns, each against the alphabet and then against these letters.
    """

    letters: tuple[str, ...]
    rows: Floats
    columns: Floats

    def to_dict(self) -> dict[str, Any]:
        return {"letters": list(self.letters), "rows": self.rows.tolist(), "columns": self.columns.tolist()}

    @classmethod
    def from_dict(cls, data: Any, alphabet: Sequence[str]) -> "Ambiguity":
        with suppress(TypeError, ValueError, KeyError, OverflowError):
            found = cls(tuple(map(str, data["letters"])), frozen(data["rows"]), frozen(data["columns"]))
            shape = (len(found.letters), len({*alphabet, *found.letters}))
            if found.rows.shape == found.columns.shape == shape and shape[1] == len(alphabet) + shape[0]:
                checked_scores((*alphabet, *found.letters), found.around(np.ones((len(alphabet),) * 2)))
                return found
        raise InputError("ambiguity needs further letters, and rows and columns of their scores against all letters.")

    def around(self, scores: Floats) -> Floats:
        """The whole matrix, given its part for the alphabet."""
        return np.vstack([np.hstack([scores, self.columns.T[: len(scores)]]), self.rows])


@dataclass(frozen=True, eq=False)
class Matrix:
    """`frequencies` and `gaps` are those that the matrix's own source gives, if any."""

    alphabet: tuple[str, ...]
    scores: Floats
    source: str
    frequencies: dict[str, float] | Literal["robinson", "implied"] | None = None
    gaps: Gaps | None = None
    notes: tuple[str, ...] = ()
    ambiguity: Ambiguity | None = None
    warnings: tuple[str, ...] = ()
    first_included: bool = False
    """Whether the source writes `gaps` with the first letter included."""
    scale: float | None = None
    """The λ that a file of MMseqs2 states."""
    mode: Mode | None = None
    """With `end_gaps`, that of an aligner of Biopython's."""
    end_gaps: Gaps | None = None

    def whole(self) -> "Matrix":
        """With its ambiguity letters put back, after the others."""
        if self.ambiguity is None:
            return self
        alphabet, scores = self.alphabet + self.ambiguity.letters, self.ambiguity.around(self.scores)
        return replace(self, alphabet=alphabet, scores=scores, ambiguity=None)

    def with_letter(self, letter: str, score: float) -> "Matrix":
        """With an ambiguity letter that has one score against all but a stop sign."""
        if letter in self.alphabet:
            return self
        whole = self.whole()
        alphabet = whole.alphabet if letter in whole.alphabet else (*whole.alphabet, letter)
        scores = np.pad(whole.scores, (0, len(alphabet) - len(whole.alphabet)), constant_values=whole.scores.min())
        at, others = alphabet.index(letter), [other != "*" or letter == "*" for other in alphabet]
        scores[at, others] = scores[others, at] = score
        return replace(
            replace(whole, alphabet=alphabet, scores=scores).without_ambiguity(self.alphabet), notes=self.notes
        )

    def true_letters(self, counted: bool) -> set[str]:
        """The would-be ambiguity letters that are letters in their own right, as in an alphabet of 26.

        Such a letter scores best against itself, and not well against all that it would stand for. A few of them
        suffice if letters are to be `counted`, since those that never occur then do no harm.
        """
        kind, places = kind_of(self.alphabet), {letter: place for place, letter in enumerate(self.alphabet)}
        suspects = [letter for letter in self.alphabet if letter in AMBIGUOUS[kind] and letter.isalpha()]
        meanings = STANDS_FOR[kind] | {"U": "C" if kind == "protein" else "T", "O": "K"}

        def is_own(letter: str) -> bool:
            row = self.scores[places[letter]]
            meant = [row[places[each]] for each in meanings.get(letter, "") if each in places]
            return bool(
                row[places[letter]] > max(0, np.delete(row, places[letter]).max()) and min(meant, default=0) <= 0
            )

        own = set(filter(is_own, suspects))
        # N and X score well against themselves in identity matrices, and there they are still unknown letters.
        known = own - {"N", "X"}
        whole = len(known) >= 3 + (not counted) if kind == "protein" else bool(known) and own >= set(suspects)
        return set(suspects) if whole else known if counted else set()

    def without_ambiguity(self, wanted: Iterable[str] = ()) -> "Matrix":
        """Leaves out the letters that stand for others, except those `wanted`."""
        ambiguous = AMBIGUOUS[kind_of(self.alphabet)] - set(wanted) - (set() if "T" in self.alphabet else {"U"})
        kept = [index for index, letter in enumerate(self.alphabet) if letter not in ambiguous]
        if len(kept) == len(self.alphabet):
            return self
        dropped = [index for index, letter in enumerate(self.alphabet) if letter in ambiguous]
        letters = tuple(self.alphabet[index] for index in dropped)
        rows, columns = (frozen(side[np.ix_(dropped, kept + dropped)]) for side in (self.scores, self.scores.T))
        return replace(
            self,
            alphabet=tuple(self.alphabet[index] for index in kept),
            scores=self.scores[np.ix_(kept, kept)],
            notes=(*self.notes, f"Ambiguity letters are left out: {' '.join(letters)}."),
            ambiguity=Ambiguity(letters, rows, columns),
        )


def checked_scores(alphabet: tuple[str, ...], given: ArrayLike) -> Floats:
    """A read-only matrix that fits `alphabet` and the stated limits."""
    size = len(alphabet)
    if not 2 <= size <= limits.ALPHABET:
        raise InputError(f"The alphabet has {size} letters; give 2 to {limits.ALPHABET}.")
    if len(set(alphabet)) < size:
        repeated = next(letter for letter in alphabet if alphabet.count(letter) > 1)
        raise InputError(f"The letter {quoted(repeated)} is in the alphabet twice. Name each letter once.")
    try:
        scores = frozen(given)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The scores must be {size} rows of {size} numbers, one for each letter.") from None
    if scores.shape != (size, size):
        raise InputError(f"The scores have shape {scores.shape}, but {size} letters need ({size}, {size}).")
    magnitude = np.abs(scores)
    wrong = ~(magnitude <= limits.SCORE)
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"The score of {quoted(alphabet[row])} against {quoted(alphabet[column])} is "
            f"{scores[row, column]:g}; scores must be finite and within ±{limits.SCORE:g}."
        )
    if 0 < scores.max() < limits.SMALLEST_SCORE:
        raise InputError(
            f"The best score is {scores.max():g}, below the limit of {limits.SMALLEST_SCORE:g}. "
            "Multiply the scores and gap costs by a constant."
        )
    return scores
