"""Schemes from files and from Python values. Both take the same forms."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from gumbelkit.core.aligners.catalogue import TOOLS, tool_named
from gumbelkit.core.aligners.origin import SearchKind
from gumbelkit.core.aligners.tool import Defaults, Tool, gap_keys
from gumbelkit.core.scheme.gaps import Gaps
from gumbelkit.core.scheme.matrix import Matrix, kind_of
from gumbelkit.core.scheme.model import Scheme, Sources
from gumbelkit.core.scheme.modes import Mode, checked_mode
from gumbelkit.inputs.files.place import Place
from gumbelkit.inputs.files.yaml_reader import read_yaml
from gumbelkit.inputs.loaders.frequency_specs import build_frequencies
from gumbelkit.inputs.loaders.gap_specs import build_gaps, includes_first
from gumbelkit.inputs.loaders.matrix_specs import build_matrix
from gumbelkit.inputs.loaders.tool_specs import (
    as_the_tool_scores,
    defaults_for,
    rounded_as_mmseqs2,
    tool_gaps,
    tool_matrix,
)
from gumbelkit.inputs.loaders.translation_specs import split_frequencies, translated


class SchemeSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    matrix: Any = None
    frequencies: Any = None
    gaps: Any = None
    like: str | None = None
    translated: Any | bool = None
    mode: str | None = None
    end_gaps: Any = None
    sources: Any = None
    """With it, the `scheme` of a result is a scheme file too. Only its `like` is read, for rows and strands."""


@dataclass(frozen=True)
class Draft:
    """A scheme's keys. What they leave open may depend on the sequences."""

    data: Any
    place: Place

    @classmethod
    def of(cls, path: str | Path | None, overrides: Mapping[str, Any]) -> "Draft":
        """An override of one side's frequencies, or of one key of `translated`, leaves the rest as it was."""
        data, place = read_yaml(path) if path else ({}, Place())
        if isinstance(data, dict):
            for key, value in anchored(dict(overrides), Place()).items():
                old = data.get(key)
                if key == "frequencies" and isinstance(value, dict) and value.keys() == {"columns"}:
                    value = {"rows": old.get("rows") if isinstance(old, dict) and "columns" in old else old} | value
                elif key == "translated" and isinstance(value, dict) and isinstance(old, dict):
                    value = old | value
                data = data | {key: value}
        return cls(data, place)

    def build(self, search: SearchKind | None = None) -> Scheme:
        return build_scheme(self.data, self.place, search=search)


def load_scheme(path: str | Path, **overrides: Any) -> Scheme:
    """Reads a scheme file. Any of its keys that is given here replaces the file's."""
    return Draft.of(path, overrides).build()


def anchored(value: Any, place: Place) -> Any:
    """`value` with the names of files, as seen from `place`, made to mean the same from anywhere."""
    if isinstance(value, dict):
        return {key: anchored(inner, place) for key, inner in value.items()}
    if isinstance(value, str | Path) and len(str(value)) < 250 and place.resolve(value).is_file():
        return place.resolve(value).absolute()
    return value


def make_scheme(
    matrix: Any = None,
    frequencies: Any = None,
    gaps: Any = None,
    *,
    alphabet: Any = None,
    like: str | None = None,
    translated: Any = None,
    mode: str | None = None,
    end_gaps: Any = None,
) -> Scheme:
    """Builds a scheme from the values that a scheme file takes.

    `matrix` may also be an array with an `alphabet`; a matrix of Biopython, biotite or scoring-matrices; or
    a Biopython PairwiseAligner. `frequencies` may be an array. `gaps="none"` means no gaps, and leaving
    `gaps` out means those that come with the matrix, or those of the aligner that `like` names. The `mode` is
    local, glocal, overlap or global; by default the aligner's. In the last, `end_gaps` may differ from `gaps`.
    """
    data = {"matrix": matrix, "frequencies": frequencies, "gaps": gaps, "like": like, "translated": translated}
    return build_scheme(data | {"mode": mode, "end_gaps": end_gaps}, Place(), alphabet)


def scheme_fields(spec: Any, place: Place) -> tuple[Any, Place]:
    """The fields of a scheme that another file holds inline or names by its path."""
    if isinstance(spec, str | Path):
        with place.blame():
            return read_yaml(place.resolve(spec))
    return spec, place


def build_scheme(data: Any, place: Place, alphabet: Any = None, search: SearchKind | None = None) -> Scheme:
    """`search` is what the sequences call for. It chooses among the defaults of an aligner."""
    spec = place.validate(SchemeSpec, data)
    with (place / "like").blame():
        tool = None if spec.like is None else tool_named(spec.like)
    if spec.translated is None and tool and "translated" in tool.searches:
        spec.translated = search == "translated" or len(tool.searches) == 1
    if spec.translated is None or spec.translated is False:
        return _untranslated(spec, place, tool, alphabet, search)
    if tool and (cost := defaults_for(tool, "translated").frameshift):
        spec.translated = {"frameshift": cost} | (spec.translated if isinstance(spec.translated, dict) else {})
    spec.frequencies, dna = split_frequencies(spec.frequencies, place / "frequencies")
    return translated(
        _untranslated(spec, place, tool, alphabet, "translated"), spec.translated, place / "translated", dna
    )


def _untranslated(
    spec: SchemeSpec, place: Place, tool: Tool | None, alphabet: Any, search: SearchKind | None
) -> Scheme:
    if alphabet is None and isinstance(spec.frequencies, str) and hasattr(spec.matrix, "match_score"):
        alphabet = "protein" if spec.frequencies.lower() == "robinson" else None
    matrix, defaults = _matrix(spec, place / "matrix", tool, alphabet, search)
    frequencies = build_frequencies(spec.frequencies, matrix, place / "frequencies")
    notes = matrix.notes + frequencies.notes
    if spec.frequencies is not None and isinstance(matrix.frequencies, dict):
        notes += (f"The frequencies in {matrix.source} are overridden.",)
    if spec.gaps is not None and matrix.gaps:
        notes += (f"The gap costs in {matrix.source}, {matrix.gaps}, are overridden.",)
    gaps, gap_source, first_included = _gaps(spec.gaps, place, matrix, tool, defaults)
    recorded = spec.sources.get("like") if isinstance(spec.sources, Mapping) else None
    like = tool.name if tool else recorded if recorded in list(TOOLS) else None
    warnings = tuple(dict.fromkeys(matrix.warnings + frequencies.warnings))
    sources = Sources(matrix.source, frequencies.source, gap_source, notes, warnings, like, first_included)
    ends = _ends(spec, place, matrix, tool, first_included)
    with place.blame():
        return Scheme(matrix.alphabet, matrix.scores, *frequencies[:2], gaps, sources, matrix.ambiguity, None, *ends)


def _ends(
    spec: SchemeSpec, place: Place, matrix: Matrix, tool: Tool | None, first_included: bool
) -> tuple[Mode, Gaps | None]:
    """The mode and the costs of end gaps. An aligner's own costs come only with its own mode."""
    usual = matrix.mode or (tool.mode if tool else "local")
    with (place / "mode").blame():
        mode = usual if spec.mode is None else checked_mode(spec.mode)
    given = spec.end_gaps
    if given is None and mode == usual:
        given = matrix.end_gaps or (gap_keys(tool.end_gaps) if tool and tool.end_gaps else None)
    if given == "none":
        raise (place / "end_gaps").error("give costs, or leave the key out. For free ends, give the mode overlap.")
    return mode, None if given is None else build_gaps(given, place / "end_gaps", first_included)


def _matrix(
    spec: SchemeSpec, place: Place, tool: Tool | None, alphabet: Any, search: SearchKind | None
) -> tuple[Matrix, Defaults | None]:
    if tool is None:
        if spec.matrix is None:
            raise place.error("this key is required. Name a matrix, or an aligner as in 'like: blastp'.")
        return build_matrix(spec.matrix, place, spec.frequencies, alphabet), None
    with place.blame():
        given = tool_matrix(tool, defaults_for(tool, search).matrix if spec.matrix is None else spec.matrix)
        matrix = build_matrix(
            given, place, spec.frequencies, alphabet, rounded_as_mmseqs2 if tool.rescales_matrices else None
        )
        if search != "translated":
            search = "nucleotide" if kind_of(matrix.alphabet) == "nucleotide" else "protein"
        defaults = defaults_for(tool, search)
        return as_the_tool_scores(tool, defaults, matrix), defaults


def _gaps(
    spec: Any, place: Place, matrix: Matrix, tool: Tool | None, defaults: Defaults | None
) -> tuple[Gaps | None, str, bool]:
    """The costs, where they came from, and whether they were written with the first letter included."""
    if spec is None and matrix.gaps:
        return matrix.gaps, f"from {matrix.source}", matrix.first_included
    source, included = "given", False
    if tool and defaults:
        source = f"{tool.name}'s default" if spec is None else f"given as {tool.name} takes them"
        spec, included = tool_gaps(tool, defaults, matrix, spec), defaults.first_included
    if spec is None:
        raise place.error(
            f"No gap costs were given, and {matrix.source} holds none. Give gaps: {{open: 11, extend: 1}} or "
            "gaps: none; on the command line, --gap-open and --gap-extend, --no-gaps, or --like."
        )
    return build_gaps(spec, place / "gaps", included), source, includes_first(spec, included)
