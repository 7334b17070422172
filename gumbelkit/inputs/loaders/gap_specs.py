"""Gap costs as users write them."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from gumbelkit.core.scheme.gaps import GapCost, Gaps
from gumbelkit.inputs.files.place import Place

Convention = Literal["first-extra", "first-included"]


class Piece(BaseModel):
    """A gap of length g costs open + g·extend, or open + (g−1)·extend if the first letter is included."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    open: float
    extend: float
    convention: Convention | None = None


class Sides(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    deletion: Any
    insertion: Any
    convention: Convention | None = None


def includes_first(spec: Any, default: bool) -> bool:
    """Whether the user counts a gap's first letter in its opening cost."""
    if isinstance(spec, Mapping) and spec.get("convention"):
        return bool(spec["convention"] == "first-included")
    inner = spec.get("deletion") if isinstance(spec, Mapping) else spec[0] if isinstance(spec, list | tuple) else None
    return default if inner is None else includes_first(inner, default)


def build_gaps(spec: Any, place: Place, first_included: bool = False) -> Gaps | None:
    """`first_included` is the convention of the pieces that name none."""
    usual: Convention | None = "first-included" if first_included else None
    if isinstance(spec, Gaps):
        return spec
    if isinstance(spec, str) and spec.lower() == "none":
        return None
    with place.blame():
        if isinstance(spec, Mapping) and {"deletion", "insertion"} & spec.keys():
            sides = place.validate(Sides, spec)
            deletion = _pieces(sides.deletion, place / "deletion", sides.convention or usual)
            return Gaps(deletion, _pieces(sides.insertion, place / "insertion", sides.convention or usual))
        pieces = _pieces(spec, place, usual)
        return Gaps(pieces, pieces)


def _pieces(spec: Any, place: Place, convention: Convention | None) -> tuple[GapCost, ...]:
    if isinstance(spec, list | tuple):
        return tuple(_piece(item, place / index, convention) for index, item in enumerate(spec))
    return (_piece(spec, place, convention),)


def _piece(spec: Any, place: Place, convention: Convention | None) -> GapCost:
    piece = place.validate(Piece, spec)
    included = (piece.convention or convention) == "first-included"
    opening, extension = abs(piece.open), abs(piece.extend)
    if piece.open * piece.extend < 0:
        raise place.error(
            f"open {piece.open:g} and extend {piece.extend:g} differ in sign. Write both as positive costs."
        )
    if min(piece.open, piece.extend) < 0 and not included:
        raise place.error(
            f"open {piece.open:g} and extend {piece.extend:g} are negative, but costs are positive. If these are "
            f"Biopython's or biotite's scores, the exact equivalent is open {opening - extension:.10g}, extend "
            f"{extension:g} (or open {opening:g}, extend {extension:g} with convention first-included)."
        )
    if included and opening < extension:
        raise place.error(
            f"with the first letter included, open ({opening:g}) must be at least extend ({extension:g}), or a run "
            "of short gaps would be cheaper than one long gap. Check the convention."
        )
    return GapCost(float(f"{opening - extension:.14g}") if included else opening, extension)
