"""Sets what a file says of its search against the scheme, and settles how its hits are to be read."""

from collections.abc import Sequence
from typing import NamedTuple

from gumbelkit.core.aligners.catalogue import TOOLS
from gumbelkit.core.scheme.matrix import kind_of
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError
from gumbelkit.inputs.dialects.hits.entries import (
    QUERY_END,
    QUERY_START,
    SUBJECT_END,
    SUBJECT_START,
    WITH_SEQUENCES,
    Entry,
    HitFile,
)
from gumbelkit.inputs.files.place import Place
from gumbelkit.inputs.files.text import number
from gumbelkit.inputs.loaders.translation_specs import translated

_SPANS = ((QUERY_START, QUERY_END), (SUBJECT_START, SUBJECT_END))
_SHORTEST_TELLING_SPAN = 5
_NOTABLE_ADJUSTMENT = 0.1


class Reading(NamedTuple):
    query_is_column: bool
    strands: int


def translated_sides(hits: HitFile, first: Sequence[Entry]) -> tuple[str, ...]:
    """Which of "query" and "subject" count nucleotides against amino acids, by the file's word or by its positions."""
    if hits.origin.search:
        return hits.origin.translated
    ratios = []
    for entry in first:
        ends = [[number(entry.values.get(role, "")) for role in side] for side in _SPANS]
        spans = [abs(start - end) + 1 for start, end in ends if start is not None and end is not None]
        if len(spans) == 2 and min(spans) >= _SHORTEST_TELLING_SPAN:
            ratios.append(spans[0] / spans[1])
    middle = sorted(ratios)[len(ratios) // 2] if ratios else 1.0
    if 2.3 < middle < 4:
        return ("query",)
    return ("subject",) if 2.3 < 1 / middle < 4 else ()


def scheme_for(scheme: Scheme, hits: HitFile, sides: tuple[str, ...]) -> Scheme:
    """Raises if the scheme is for another kind of search. A protein scheme is translated if the hits were."""
    search, kind = hits.origin.search, kind_of(scheme.alphabet)
    if (kind == "nucleotide" and search in ("protein", "translated")) or (kind == "protein" and search == "nucleotide"):
        wanted = "DNA" if search == "nucleotide" else "protein"
        raise InputError(
            f"{hits.path} is of a {wanted} search, and the scheme ({scheme}) is not. Give --like {hits.origin.tool}."
        )
    if len(sides) == 2:
        raise InputError(f"{hits.path} is of translated DNA on both sides, for which there are no statistics here.")
    if scheme.translation and search == "protein":
        raise InputError(f"{hits.path} is of a protein search, and the scheme is translated. Give one that is not.")
    if not sides or scheme.translation or kind != "protein":
        return scheme
    stated = {"frameshift": hits.origin.frameshift, "genetic_code": hits.origin.genetic_code or 1}
    scheme = translated(scheme, stated, Place())
    hits.notes.append(
        f"The {sides[0]} lengths count nucleotides, so the scheme is {scheme.translation}, with equally frequent "
        "bases. To change that, give --frameshift, --genetic-code or --nucleotides."
    )
    return scheme


def reading_of(hits: HitFile, scheme: Scheme | None, sides: tuple[str, ...], strands: int | None) -> Reading:
    like = scheme.sources.like if scheme else None
    tool = TOOLS.get(like or hits.origin.tool or "")
    if scheme and scheme.translation:
        column = sides != ("subject",)
    else:
        column = tool is not None and tool.query_is_column
    if strands is None and scheme and scheme.has_strands:
        if hits.origin.strands:
            strands = hits.origin.strands
        elif tool:
            strands = tool.strands
        else:
            strands = 2 if hits.origin.by_an_aligner or scheme.translation else 1
        other = (
            "give --strands 1 if the search had one"
            if strands == 2
            else "most aligners search two; then give --strands 2"
        )
        hits.notes.append(f"E counts {'both strands' if strands == 2 else 'one strand'}; {other}.")
    return Reading(column and not hits.lengths_are_literal, strands or 1)


def mismatches(hits: HitFile, scheme: Scheme) -> list[str]:
    """Warnings that the file's scores are not those of the scheme."""
    origin, warnings = hits.origin, list[str]()
    if origin.has_rounds:
        warnings.append(
            f"{hits.path} is of PSI-BLAST, whose scores after the first round are a profile's, and not the matrix's. "
            f"Their E-values here mean nothing. {WITH_SEQUENCES}."
        )
    if scheme.translation and origin.search and origin.frameshift != scheme.translation.frameshift:
        cost = f"{origin.frameshift:g}" if origin.frameshift else "none"
        warnings.append(
            f"{hits.path} was made with another frameshift cost than the scheme's. Give --frameshift {cost}."
        )
    if kind_of(scheme.alphabet) == "protein" and not origin.unadjusted:
        tool = TOOLS.get(origin.tool or scheme.sources.like or "")
        effect = f"for composition, often by a tenth, and then E is off by a large factor. {WITH_SEQUENCES}."
        if tool and tool.unadjusted_by and tool.adjustment < _NOTABLE_ADJUSTMENT:
            hits.notes.append(
                f"Unless it is run with {tool.unadjusted_by}, {tool.name} adjusts its scores for composition, mostly "
                f"by under {tool.adjustment:.0%}. {WITH_SEQUENCES}."
            )
        elif tool and tool.unadjusted_by:
            warnings.append(f"Unless it is run with {tool.unadjusted_by}, {tool.name} adjusts its scores {effect}")
        elif origin.by_an_aligner and not tool:
            hits.notes.append(f"By default blastp, DIAMOND and MMseqs2 adjust their scores {effect}")
    return warnings
