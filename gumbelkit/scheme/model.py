"""The validated, read-only scoring scheme."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gumbelkit import limits
from gumbelkit.arrays import Floats, frozen
from gumbelkit.errors import InputError, quoted
from gumbelkit.scheme import lattice
from gumbelkit.scheme.gaps import GapCost, Gaps
from gumbelkit.scheme.matrix import Ambiguity, checked_scores
from gumbelkit.scheme.ungapped import Ungapped

# A gap piece that high-scoring alignments use less often than this, per nat, does not refine their lattice.
_RARELY_USED = 0.004


@dataclass(frozen=True)
class Sources:
    """Where each part of a scheme came from, and what a reader should know of how it was read."""

    matrix: str = "given"
    frequencies: str = "given"
    gaps: str = "given"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Scheme:
    """A score matrix, the letter frequencies of its row and column sequences, and gap costs.

    Build one with `make_scheme` or `load_scheme`.
    """

    alphabet: tuple[str, ...]
    scores: Floats
    row_frequencies: Floats
    column_frequencies: Floats
    gaps: Gaps | None
    sources: Sources = field(default_factory=Sources)
    ambiguity: Ambiguity | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "alphabet", tuple(self.alphabet))
        object.__setattr__(self, "scores", checked_scores(self.alphabet, self.scores))
        for name in ("row_frequencies", "column_frequencies"):
            object.__setattr__(self, name, _checked_frequencies(self.alphabet, getattr(self, name)))

    @cached_property
    def pair_frequencies(self) -> Floats:
        return frozen(np.outer(self.row_frequencies, self.column_frequencies))

    @cached_property
    def ungapped(self) -> Ungapped:
        """Exact statistics without gaps. Raises `NoGumbelLawError` if there are none."""
        possible = self.pair_frequencies > 0
        scores, which = np.unique(self.scores[possible], return_inverse=True)
        return Ungapped(frozen(scores), frozen(np.bincount(which, self.pair_frequencies[possible])))

    @cached_property
    def grid(self) -> float:
        """The greatest common divisor of all scores and costs; 0 if there is none worth using."""
        return self._divisor(self.gaps.pieces if self.gaps else ())

    @cached_property
    def span(self) -> float:
        """The step between the scores that alignments attain in practice; 0 when they are in effect continuous."""
        sides = (self.gaps.deletion, self.gaps.insertion) if self.gaps else ()
        rate, least = self.ungapped.lambda_, _RARELY_USED * self.ungapped.H
        return self._divisor([piece for side in sides for piece in side if piece.weight(side, rate) > least])

    def _divisor(self, pieces: Sequence[GapCost]) -> float:
        return lattice.span(np.append(self.ungapped.scores, pieces), float(self.ungapped.scores.max()))

    @cached_property
    def symmetric(self) -> bool:
        """Whether swapping the two sequences changes nothing."""
        return (
            np.array_equal(self.scores, self.scores.T)
            and np.array_equal(self.row_frequencies, self.column_frequencies)
            and (self.gaps is None or self.gaps.deletion == self.gaps.insertion)
        )

    def all_scores(self) -> tuple[tuple[str, ...], Floats]:
        """The letters and scores of the matrix as it came, with its ambiguity letters last."""
        if self.ambiguity is None:
            return self.alphabet, self.scores
        return self.alphabet + self.ambiguity.letters, self.ambiguity.around(self.scores)

    def with_gaps(self, gaps: Gaps | None) -> "Scheme":
        return replace(self, gaps=gaps, sources=replace(self.sources, gaps="given"))

    def to_dict(self) -> dict[str, Any]:
        """Everything spelt out. `matrix`, `frequencies` and `gaps` are as a scheme file takes them."""
        ambiguity = {"ambiguity": self.ambiguity.to_dict()} if self.ambiguity else {}
        return {
            "matrix": {"alphabet": list(self.alphabet), "scores": self.scores.tolist(), **ambiguity},
            "frequencies": {
                "rows": dict(zip(self.alphabet, self.row_frequencies.tolist(), strict=True)),
                "columns": dict(zip(self.alphabet, self.column_frequencies.tolist(), strict=True)),
            },
            "gaps": self.gaps.to_dict() if self.gaps else "none",
            "sources": {
                **vars(self.sources),
                "notes": list(self.sources.notes),
                "warnings": list(self.sources.warnings),
                "gap_cost": str(self.gaps or "no gaps"),
            },
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Scheme":
        """The inverse of `to_dict`."""
        alphabet, gaps, sources = data["matrix"]["alphabet"], data["gaps"], data["sources"]

        def pieces(side: Any) -> Any:
            return [(piece["open"], piece["extend"]) for piece in (side if isinstance(side, list) else [side])]

        return cls(
            alphabet,
            data["matrix"]["scores"],
            np.array([data["frequencies"]["rows"][letter] for letter in alphabet]),
            np.array([data["frequencies"]["columns"][letter] for letter in alphabet]),
            None if gaps == "none" else Gaps(pieces(gaps["deletion"]), pieces(gaps["insertion"])),
            Sources(
                str(sources["matrix"]),
                str(sources["frequencies"]),
                str(sources["gaps"]),
                tuple(map(str, sources["notes"])),
                tuple(map(str, sources["warnings"])),
            ),
            Ambiguity.from_dict(data["matrix"]["ambiguity"], alphabet) if "ambiguity" in data["matrix"] else None,
        )

    def __str__(self) -> str:
        return f"{self.sources.matrix}, {self.gaps or 'no gaps'}"


def _checked_frequencies(alphabet: tuple[str, ...], given: ArrayLike) -> Floats:
    values = frozen(given)
    if values.shape != (len(alphabet),):
        raise InputError(f"There are {values.size} frequencies for {len(alphabet)} letters. Give one each.")
    wrong = ~((values == 0) | ((values >= limits.SMALLEST_FREQUENCY) & (values <= 1)))
    if wrong.any():
        raise InputError(
            f"The frequency of {quoted(alphabet[wrong.argmax()])} is {values[wrong.argmax()]:g}; it must be 0 "
            f"or lie between {limits.SMALLEST_FREQUENCY:g} and 1."
        )
    if abs(values.sum() - 1) > 1e-9:
        raise InputError(f"The frequencies sum to {values.sum():g}. Divide them by their sum.")
    return values
