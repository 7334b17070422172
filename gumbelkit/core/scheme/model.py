"""The validated, read-only scoring scheme."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gumbelkit import limits
from gumbelkit.arrays import Floats, distinct, frozen
from gumbelkit.core.aligners.catalogue import TOOLS
from gumbelkit.core.scheme import lattice
from gumbelkit.core.scheme.gaps import GapCost, Gaps
from gumbelkit.core.scheme.matrix import Ambiguity, Matrix, checked_scores, kind_of
from gumbelkit.core.scheme.modes import Mode, checked_mode
from gumbelkit.core.scheme.translation import CODON, NUCLEOTIDES, Translation
from gumbelkit.core.scheme.ungapped import Ungapped
from gumbelkit.display import html_table, printable
from gumbelkit.errors import Advice, InputError, NoGumbelLawError, quoted

# A gap piece that high-scoring alignments use less often than this, per nat, does not refine their lattice.
_RARELY_USED = 0.004
BIOPYTHON_ALIGNER = "Biopython PairwiseAligner"
"""The source of a matrix that came with its gap costs and its mode."""
_FREE = (GapCost(0, 0),)


@dataclass(frozen=True)
class Sources:
    """Where each part of a scheme came from, and what a reader should know of how it was read."""

    matrix: str = "given"
    frequencies: str = "given"
    gaps: str = "given"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    like: str | None = None
    """The aligner whose conventions apply."""
    first_included: bool = False
    """Whether the user counts a gap's first letter in its opening cost. `Scheme.gaps` never does."""

    @property
    def advice(self) -> list[str]:
        """The notes that are worth a line even where the scheme is not shown in full."""
        return [note for note in self.notes if isinstance(note, Advice)]

    def to_dict(self) -> dict[str, Any]:
        always = {"notes": list(self.notes), "warnings": list(self.warnings)}
        return {name: value for name, value in vars(self).items() if value not in (None, False)} | always


@dataclass(frozen=True, eq=False)
class Scheme:
    """A score matrix, the letter frequencies of its row and column sequences, and gap costs.

    Build one with `make_scheme` or `load_scheme`. With a `translation` the column sequence is DNA, and the column
    letters are what its codons mean: the alphabet then has a stop sign, and `column_frequencies` are of codons.
    In the `mode` global, `end_gaps` are the costs of gaps at the ends, if they differ from `gaps`.
    """

    alphabet: tuple[str, ...]
    scores: Floats
    row_frequencies: Floats
    column_frequencies: Floats
    gaps: Gaps | None
    sources: Sources = field(default_factory=Sources)
    ambiguity: Ambiguity | None = None
    translation: Translation | None = None
    mode: Mode = "local"
    end_gaps: Gaps | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "alphabet", tuple(self.alphabet))
        object.__setattr__(self, "scores", checked_scores(self.alphabet, self.scores))
        for name in ("row_frequencies", "column_frequencies"):
            object.__setattr__(self, name, _checked_frequencies(self.alphabet, getattr(self, name)))
        object.__setattr__(self, "mode", checked_mode(self.mode))
        if self.end_gaps and self.mode != "global":
            raise InputError(f"Costs for end gaps are for the mode global, not {self.mode}. Give --mode global.")
        if self.end_gaps and self.gaps and not self.end_gaps.is_no_dearer_than(self.gaps):
            raise InputError(
                f"End gaps of {self.end_gaps} can cost more than the others, {self.gaps}, which is not supported. "
                "Give them costs that are no greater."
            )
        if self.translation and not self.is_local:
            raise InputError(
                f"Translated DNA and frameshifts are not supported in the mode {self.mode}. Give --mode local, or "
                "translate the DNA first."
            )
        if self.gaps is None and self.mode == "global":
            raise InputError("The mode global needs gap costs. Give them, or for no gaps give --mode glocal.")

    @property
    def is_local(self) -> bool:
        return self.mode == "local"

    @property
    def least_score(self) -> float:
        """That of a pair with no alignment."""
        return 0.0 if self.is_local else -math.inf

    @property
    def law_caution(self) -> tuple[str, ...]:
        """For whatever rests on λ and K."""
        caution = (
            f"The aligner's mode is {self.mode}, and λ, K and evalue are for local alignment under its scores. For its "
            "own scores, use assess or align; for local ones, set its mode to 'local'."
        )
        return () if self.is_local else (caution,)

    @property
    def end_costs(self) -> tuple[tuple[GapCost, ...], tuple[GapCost, ...]]:
        """What it costs to leave out letters at an end of the query, and of the subject. With no piece, none may be."""
        gaps = self.end_gaps or self.gaps
        sides = (gaps.deletion, gaps.insertion) if gaps else ((), ())
        of_query, of_subject = sides[:: -1 if self.query_is_column else 1]
        return (of_query if self.mode in ("glocal", "global") else _FREE), (
            of_subject if self.mode == "global" else _FREE
        )

    @cached_property
    def pair_frequencies(self) -> Floats:
        return frozen(self.row_frequencies[:, None] * self.column_frequencies)

    @cached_property
    def ungapped(self) -> Ungapped:
        """Exact statistics without gaps. Raises `NoGumbelLawError` if there are none."""
        possible = self.pair_frequencies > 0
        scores, which = distinct(self.scores[possible])
        return Ungapped(frozen(scores), frozen(np.bincount(which, self.pair_frequencies[possible])))

    @cached_property
    def grid(self) -> float:
        """The greatest common divisor of all scores and costs; 0 if there is none worth using."""
        ends = self.end_gaps.pieces if self.end_gaps else ()
        return self._divisor([*(cost for cost, _ in self._weighed_costs(1.0)), *ends])

    @cached_property
    def span(self) -> float:
        """The step between the scores that alignments attain in practice; 0 when they are in effect continuous."""
        least = _RARELY_USED * self.ungapped.H
        return self._divisor([cost for cost, weight in self._weighed_costs(self.ungapped.lambda_) if weight > least])

    def _weighed_costs(self, rate: float) -> list[tuple[GapCost, float]]:
        sides = (self.gaps.deletion, self.gaps.insertion) if self.gaps else ()
        costs = [(piece, piece.weight(side, rate)) for side in sides for piece in side]
        if self.frameshift < math.inf:
            costs.append((GapCost(self.frameshift, 0), 2 * math.exp(-rate * self.frameshift)))
        return costs

    def gap_weight(self, rate: float) -> float:
        """Σ exp(−rate·cost) over the gaps and frameshifts that can follow a letter pair."""
        return sum(weight for _, weight in self._weighed_costs(rate))

    @property
    def frameshift(self) -> float:
        """Its cost, which is infinite if there can be none."""
        return self.translation.cost if self.translation else math.inf

    @property
    def stride(self) -> int:
        """The letters of the column sequence that one row letter is aligned with."""
        return CODON if self.translation else 1

    @property
    def is_gapless(self) -> bool:
        return self.gaps is None and self.frameshift == math.inf

    def greatest_score(self, rows: Any, columns: Any) -> Any:
        """A bound on the score of sequences of these lengths."""
        best = max(self.scores[self.pair_frequencies > 0].max(), -math.inf if self.is_local else 0)
        return best * np.minimum(rows, columns / (self.stride if CODON * self.frameshift >= best else CODON - 1))

    def _divisor(self, pieces: Sequence[GapCost]) -> float:
        scores = distinct(self.scores[self.pair_frequencies > 0])[0]
        return lattice.span(np.concatenate([scores, *pieces]), self.size_of(scores))

    def size_of(self, scores: Floats) -> float:
        """The size of a score that matters. Outside local mode, none need be above 0."""
        return max(float(scores.max() if self.is_local else np.abs(scores).max()), 1e-9)

    @cached_property
    def symmetric(self) -> bool:
        """Whether swapping the two sequences changes nothing."""
        return (
            self.translation is None
            and self.row_frequencies.tolist() == self.column_frequencies.tolist()
            and np.array_equal(self.scores, self.scores.T)
            and (self.gaps is None or self.gaps.deletion == self.gaps.insertion)
        )

    def all_scores(self) -> tuple[tuple[str, ...], Floats]:
        """The letters and scores of the matrix as it came, with its ambiguity letters last."""
        whole = Matrix(self.alphabet, self.scores, "", ambiguity=self.ambiguity).whole()
        return whole.alphabet, whole.scores

    @property
    def query_is_column(self) -> bool:
        """In a search. The query is the row sequence, unless it is translated or the aligner has it otherwise."""
        if self.translation:
            return True
        return self.sources.like is not None and TOOLS[self.sources.like].query_is_column

    @property
    def has_strands(self) -> bool:
        return bool(self.translation) or kind_of(self.alphabet) == "nucleotide"

    @property
    def searched_strands(self) -> int:
        """By the scheme's aligner, or by most."""
        return (TOOLS[self.sources.like].strands if self.sources.like else 2) if self.has_strands else 1

    def with_gaps(self, gaps: Gaps | None) -> "Scheme":
        return replace(self, gaps=gaps, sources=replace(self.sources, gaps="given"))

    def to_dict(self) -> dict[str, Any]:
        """Everything spelt out. `matrix`, `frequencies` and `gaps` are as a scheme file takes them."""
        ambiguity = {"ambiguity": self.ambiguity.to_dict()} if self.ambiguity else {}
        dna = self.translation
        letters, columns = (NUCLEOTIDES, dna.frequencies) if dna else (self.alphabet, self.column_frequencies)
        return {
            "matrix": {"alphabet": list(self.alphabet), "scores": self.scores.tolist(), **ambiguity},
            "frequencies": {
                "rows": dict(zip(self.alphabet, self.row_frequencies.tolist(), strict=True)),
                "columns": dict(zip(letters, columns.tolist(), strict=True)),
            },
            "gaps": self.gaps.to_dict() if self.gaps else "none",
            **({"translated": dna.to_dict()} if dna else {}),
            **({} if self.is_local else {"mode": self.mode}),
            **({"end_gaps": self.end_gaps.to_dict()} if self.end_gaps else {}),
            "sources": self.sources.to_dict() | {"gap_cost": str(self.gaps or "no gaps")},
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Scheme":
        """The inverse of `to_dict`."""
        alphabet, gaps, sources = data["matrix"]["alphabet"], data["gaps"], data["sources"]

        def pieces(side: Any) -> Any:
            return [(piece["open"], piece["extend"]) for piece in (side if isinstance(side, list) else [side])]

        def costs(sides: Any) -> Gaps | None:
            return None if sides == "none" else Gaps(pieces(sides["deletion"]), pieces(sides["insertion"]))

        dna, columns = None, data["frequencies"]["columns"]
        if "translated" in data:
            cost, code = (data["translated"][key] for key in ("frameshift", "genetic_code"))
            dna = Translation(None if cost == "none" else cost, code, np.array([columns[base] for base in NUCLEOTIDES]))
        return cls(
            alphabet,
            data["matrix"]["scores"],
            np.array([data["frequencies"]["rows"][letter] for letter in alphabet]),
            dna.letter_frequencies(alphabet) if dna else np.array([columns[letter] for letter in alphabet]),
            costs(gaps),
            Sources(
                str(sources["matrix"]),
                str(sources["frequencies"]),
                str(sources["gaps"]),
                tuple(map(str, sources["notes"])),
                tuple(map(str, sources["warnings"])),
                TOOLS[sources["like"]].name if "like" in sources else None,
                bool(sources.get("first_included")),
            ),
            Ambiguity.from_dict(data["matrix"]["ambiguity"], alphabet) if "ambiguity" in data["matrix"] else None,
            dna,
            data.get("mode", "local"),
            costs(data.get("end_gaps", "none")),
        )

    def described(self) -> dict[str, str]:
        """What it is, and where each part came from."""
        sources, gaps = self.sources, f"{self.gaps or 'no gaps'} ({self.sources.gaps})"
        parts = {"matrix": sources.matrix, "frequencies": sources.frequencies, "gap of length g": gaps}
        more = {"DNA": self.translation, "mode": not self.is_local and self.mode, "end gaps": self.end_gaps}
        return parts | {name: str(part) for name, part in (more | {"like": sources.like}).items() if part}

    def __repr__(self) -> str:
        return printable(f"<Scheme: {self}; frequencies {self.sources.frequencies}>")

    def _repr_html_(self) -> str:
        letters = " ".join(self.alphabet[:70]) + (" …" if len(self.alphabet) > 70 else "")
        rows = [*self.described().items(), ("letters", letters)]
        return html_table(str(self), (), rows, (*self.sources.notes, *self.sources.warnings))

    def __str__(self) -> str:
        parts = [self.sources.matrix, self.gaps or "no gaps", self.translation, not self.is_local and self.mode]
        return ", ".join(str(part) for part in (*parts, self.end_gaps and f"end gaps {self.end_gaps}") if part)


def checked_scheme(scheme: Any) -> Scheme:
    """For an estimate of λ and K. Biopython's aligner is global by default, so it only draws a `law_caution`."""
    if not isinstance(scheme, Scheme):
        raise InputError(f"The scheme is {quoted(scheme)}. Build one with load_scheme or make_scheme.")
    if not scheme.is_local and scheme.sources.matrix != BIOPYTHON_ALIGNER:
        raise NoGumbelLawError(
            f"λ and K belong to local alignment, and the mode is {scheme.mode}. For a score's significance, use "
            "'gumbelkit evalue' (assess, in Python). For the local law of these scores, give --mode local."
        )
    return scheme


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
