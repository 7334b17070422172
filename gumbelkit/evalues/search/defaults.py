"""The scheme of a search, which the sequences complete where the user left it open."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from gumbelkit.core.aligners.catalogue import TOOLS
from gumbelkit.core.aligners.origin import SearchKind
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError, quoted
from gumbelkit.estimation.results.result import Result, scheme_of
from gumbelkit.evalues.search.inputs import Source, dna_first, kinds_of
from gumbelkit.inputs.loaders.schemes import Draft

SchemeInput = Scheme | Result | Draft | str | Path | Mapping[str, Any] | None

_BLAST: dict[SearchKind, tuple[str, str]] = {
    "protein": ("blastp", "the sequences look like protein"),
    "nucleotide": ("blastn", "the sequences look like DNA"),
    "translated": ("blastx", "the queries look like DNA and the subjects like protein"),
}


class Fitted(NamedTuple):
    source: Scheme | Result
    notes: list[str]
    sides: tuple[Source, Source]
    """The queries and the subjects; or the other way round, if the subjects are DNA that is translated."""


def fitted(given: SchemeInput, queries: Source, subjects: Source) -> Fitted:
    """The scheme, and what was assumed. With no matrix and no aligner named, it is BLAST's for these sequences."""
    queries.stand_beside(subjects)
    subjects.stand_beside(queries)
    sides = dna_first(queries, subjects, translated=False)
    source, notes = _scheme_for(as_source(given), *sides)
    scheme = scheme_of(source)
    return Fitted(source, notes, dna_first(queries, subjects, True) if scheme.translation else (queries, subjects))


def as_source(given: SchemeInput) -> Scheme | Result | Draft:
    if isinstance(given, str | Path | Mapping) or given is None:
        given = Draft.of(given, {}) if isinstance(given, str | Path) else Draft.of(None, given or {})
    if not isinstance(given, Scheme | Result | Draft):
        raise InputError(f"The scheme is {quoted(given)}. Build one with load_scheme or make_scheme.")
    return given


def _scheme_for(given: Scheme | Result | Draft, queries: Source, subjects: Source) -> tuple[Scheme | Result, list[str]]:
    if not isinstance(given, Draft):
        return given, []
    first, second = kinds_of(queries, subjects)
    search: SearchKind = "protein"
    if first:
        search = "nucleotide" if second else "translated"
    data = given.data
    if not isinstance(data, dict) or data.get("matrix") is not None or data.get("like") is not None:
        return given.build(search), []
    search = "translated" if data.get("translated") not in (None, False) else search
    name, reason = _BLAST[search]
    if queries.role == "subject":
        name, reason = "tblastn", "the queries look like protein and the subjects like DNA"
    ((opening, extension),) = TOOLS[name].searches[search][1]
    usual = {"like": name, "gaps": {"open": opening, "extend": extension}}
    scheme = Draft(usual | {key: value for key, value in data.items() if value is not None}, given.place).build(search)
    # The aligner lends its scores, but the user has not said that it made any file.
    scheme = replace(scheme, sources=replace(scheme.sources, like=None))
    notes = [f"No {'matrix' if data else 'scheme'} was given, and {reason}, so {name}'s is used."]
    for source, is_dna in ((queries, first), (subjects, second)):
        if source.could_be_dna and not source.is_dna:
            other = "if they are peptides, give --like blastp" if is_dna else "if they are DNA, give --like blastn"
            notes.append(f"{source.label}: these could be degenerate DNA or peptides; {other}.")
    return scheme, notes
