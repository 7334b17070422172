"""The scheme of a search, which the sequences complete where the user left it open."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gumbelkit.errors import InputError, quoted
from gumbelkit.loaders.schemes import Draft
from gumbelkit.results.result import Result
from gumbelkit.scheme.model import Scheme
from gumbelkit.scheme.tools import TOOLS, Search
from gumbelkit.search.inputs import Source

_BLAST: dict[Search, tuple[str, str]] = {
    "protein": ("blastp", "the sequences look like protein"),
    "nucleotide": ("blastn", "the sequences look like DNA"),
    "translated": ("blastx", "the queries look like DNA and the subjects like protein"),
}


def fitted(given: Any, queries: Source, subjects: Source) -> tuple[Scheme | Result, list[str]]:
    """The scheme, and what was assumed. With no matrix and no aligner named, it is BLAST's for these sequences."""
    if isinstance(given, Scheme | Result):
        return given, []
    if isinstance(given, str | Path | Mapping) or given is None:
        given = Draft.of(given, {}) if isinstance(given, str | Path) else Draft.of(None, given or {})
    if not isinstance(given, Draft):
        raise InputError(f"The scheme is {quoted(given)}. Build one with load_scheme or make_scheme.")
    search: Search = "protein" if not queries.is_dna else "nucleotide" if subjects.is_dna else "translated"
    data = given.data
    if not isinstance(data, dict) or data.get("matrix") is not None or data.get("like") is not None:
        return given.build(search), []
    if subjects.is_surely_dna and not queries.is_dna:
        raise InputError(
            f"{queries.label} looks like protein, and {subjects.label} like DNA. Give the DNA first, as the queries; "
            "if both are protein, give --like blastp."
        )
    search = "translated" if data.get("translated") not in (None, False) else search
    name, reason = _BLAST[search]
    matrix, ((opening, extension),) = TOOLS[name].searches[search][:2]
    usual = {"matrix": matrix, "gaps": {"open": opening, "extend": extension}, "translated": search == "translated"}
    scheme = Draft(usual | {key: value for key, value in data.items() if value is not None}, given.place).build()
    return scheme, [f"No {'matrix' if data else 'scheme'} was given, and {reason}, so {name}'s is used."]
