"""Schemes from files and from Python values. Both take the same forms."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from gumbelkit.files.frequency_specs import build_frequencies
from gumbelkit.files.gap_specs import build_gaps
from gumbelkit.files.matrix_specs import build_matrix, common_letters
from gumbelkit.files.place import Place
from gumbelkit.files.yaml_reader import read_yaml
from gumbelkit.scheme.model import Scheme, Sources


class SchemeSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    matrix: Any
    frequencies: Any = None
    gaps: Any = None
    sources: Any = None
    """Ignored, so that the `scheme` of a result is a scheme file too."""


def load_scheme(path: str | Path, **overrides: Any) -> Scheme:
    """Reads a scheme file. `matrix`, `frequencies` or `gaps`, if given here, replace the file's."""
    data, place = read_yaml(path)
    return build_scheme(data | anchored(overrides, Place()) if isinstance(data, dict) else data, place)


def anchored(value: Any, place: Place) -> Any:
    """`value` with the names of files, as seen from `place`, made to mean the same from anywhere."""
    if isinstance(value, dict):
        return {key: anchored(inner, place) for key, inner in value.items()}
    if isinstance(value, str | Path) and len(str(value)) < 250 and place.resolve(value).is_file():
        return place.resolve(value).absolute()
    return value


def make_scheme(matrix: Any, frequencies: Any = None, gaps: Any = None, *, alphabet: Any = None) -> Scheme:
    """Builds a scheme from the values that a scheme file takes.

    `matrix` may also be an array with an `alphabet`; a matrix of Biopython, biotite or scoring-matrices; or
    a Biopython PairwiseAligner. `frequencies` may be an array. `gaps="none"` means no gaps, and leaving
    `gaps` out means those that come with the matrix.
    """
    return build_scheme({"matrix": matrix, "frequencies": frequencies, "gaps": gaps}, Place(), alphabet)


def scheme_fields(spec: Any, place: Place) -> tuple[Any, Place]:
    """The fields of a scheme that another file holds inline or names by its path."""
    if isinstance(spec, str | Path):
        with place.blame():
            return read_yaml(place.resolve(spec))
    return spec, place


def build_scheme(data: Any, place: Place, alphabet: Any = None) -> Scheme:
    spec = place.validate(SchemeSpec, data)
    matrix = build_matrix(spec.matrix, place / "matrix", common_letters(spec.frequencies), alphabet)
    frequencies = build_frequencies(spec.frequencies, matrix, place / "frequencies")
    notes = matrix.notes + frequencies.notes
    if spec.frequencies is not None and isinstance(matrix.frequencies, dict):
        notes += (f"The frequencies in {matrix.source} are overridden.",)
    if spec.gaps is not None:
        gaps, gap_source = build_gaps(spec.gaps, place / "gaps"), "given"
        notes += (f"The gap costs in {matrix.source}, {matrix.gaps}, are overridden.",) if matrix.gaps else ()
    elif matrix.gaps:
        gaps, gap_source = matrix.gaps, f"from {matrix.source}"
    else:
        raise place.error(
            f"No gap costs were given, and {matrix.source} holds none. Give gaps: {{open: 11, extend: 1}} or "
            "gaps: none; on the command line, --gap-open and --gap-extend, or --no-gaps."
        )
    sources = Sources(matrix.source, frequencies.source, gap_source, notes, tuple(dict.fromkeys(frequencies.warnings)))
    with place.blame():
        return Scheme(
            matrix.alphabet, matrix.scores, frequencies.rows, frequencies.columns, gaps, sources, matrix.ambiguity
        )
