"""Gap costs: affine pieces, of which the cheapest applies, for deletions and for insertions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from gumbelkit import limits
from gumbelkit.errors import InputError


class GapCost(NamedTuple):
    """One affine piece: a gap of length g costs `open + g·extend`."""

    open: float
    extend: float

    def weight(self, rivals: tuple["GapCost", ...], rate: float) -> float:
        """Σ exp(−rate·cost) over the gap lengths from the first at which no steeper rival is cheaper."""
        crossings = [(self.open - open) / (extend - self.extend) for open, extend in rivals if extend > self.extend]
        shortest = math.ceil(min(max([1, *crossings]), 1e12))
        return math.exp(-rate * (self.open + shortest * self.extend)) / max(-math.expm1(-rate * self.extend), 1e-12)

    def written(self, first_included: bool) -> str:
        if first_included:
            return f"open {self.open + self.extend:.10g} and extend {self.extend:.10g}"
        return f"{self.open:.10g}+{'' if self.extend == 1 else format(self.extend, '.10g')}g"

    def __str__(self) -> str:
        return self.written(first_included=False)


@dataclass(frozen=True)
class Gaps:
    """A deletion is a row letter against a gap; an insertion is a column letter against a gap."""

    deletion: tuple[GapCost, ...]
    insertion: tuple[GapCost, ...]

    def __post_init__(self) -> None:
        for side in ("deletion", "insertion"):
            object.__setattr__(self, side, _checked(getattr(self, side), side))

    @classmethod
    def affine(cls, open: float, extend: float) -> "Gaps":
        """The same cost, `open + g·extend`, for both kinds of gap."""
        return cls((GapCost(open, extend),), (GapCost(open, extend),))

    @property
    def pieces(self) -> tuple[GapCost, ...]:
        return self.deletion + self.insertion

    @property
    def cheapest(self) -> float:
        """The cost of the cheapest gap of length 1."""
        return min(piece.open + piece.extend for piece in self.pieces)

    def is_no_dearer_than(self, other: "Gaps") -> bool:
        """Whether each piece of the other has one here whose first letter and further letters cost no more."""
        return all(
            any(sum(own) <= sum(piece) and own.extend <= piece.extend for own in pieces)
            for pieces, others in ((self.deletion, other.deletion), (self.insertion, other.insertion))
            for piece in others
        )

    def map(self, change: Callable[[GapCost], GapCost]) -> "Gaps":
        return Gaps(tuple(map(change, self.deletion)), tuple(map(change, self.insertion)))

    def to_dict(self) -> dict[str, Any]:
        """The form that a scheme file takes."""

        def side(pieces: tuple[GapCost, ...]) -> Any:
            return pieces[0]._asdict() if len(pieces) == 1 else [piece._asdict() for piece in pieces]

        return {"deletion": side(self.deletion), "insertion": side(self.insertion)}

    def __str__(self) -> str:
        return self.written(first_included=False)

    def written(self, first_included: bool) -> str:
        def side(pieces: tuple[GapCost, ...]) -> str:
            costs = ", ".join(piece.written(first_included) for piece in pieces)
            return costs if len(pieces) == 1 else f"min({costs})"

        if self.deletion == self.insertion:
            return side(self.deletion)
        return f"deletions {side(self.deletion)}, insertions {side(self.insertion)}"


def _checked(given: Any, side: str) -> tuple[GapCost, ...]:
    try:
        pieces = tuple(GapCost(float(open), float(extend)) for open, extend in given)
    except (TypeError, ValueError):
        raise InputError(f"The {side} cost must be a list of (open, extend) pairs of numbers.") from None
    if not 1 <= len(pieces) <= limits.GAP_PIECES:
        raise InputError(f"The {side} cost has {len(pieces)} pieces; give 1 to {limits.GAP_PIECES}.")
    for piece in pieces:
        if not all(math.isfinite(cost) and 0 <= cost <= limits.SCORE for cost in piece):
            raise InputError(
                f"The {side} cost {piece} is out of range: opening and extension costs lie between 0 and "
                f"{limits.SCORE:g}. For no gaps at all, write 'gaps: none'."
            )
    return pieces
