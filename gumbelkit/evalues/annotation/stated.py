"""Takes up the scoring that a file states, and warns where the scheme is not the one that the file shows."""

from typing import Any

import numpy as np

from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.scheme.tools import Tool, tool_named
from gumbelkit.errors import InputError
from gumbelkit.inputs.dialects.hits.entries import HitFile, Lines
from gumbelkit.inputs.dialects.hits.origin import Origin
from gumbelkit.inputs.files.place import Place
from gumbelkit.inputs.loaders.schemes import Draft

# One program's output does not show which of these tasks it was.
_PROGRAMS = {"megablast": "blastn", "blastn-short": "blastn", "tblastn": "blastx"}
_FLAGS_FOR = {"protein": "--matrix BLOSUM62", "nucleotide": "--match and --mismatch", "translated": "--frameshift none"}
_SEARCH_NAMES = {"protein": "protein", "nucleotide": "DNA", "translated": "translated DNA"}


def _tool_of(draft: Draft) -> Tool | None:
    like = draft.data.get("like") if isinstance(draft.data, dict) else None
    return tool_named(like) if isinstance(like, str) else None


def completed(draft: Draft, lines: Lines) -> tuple[Draft, list[str]]:
    """With what the file states and the user left open, and notes. Scores and costs need --like with its tool."""
    origin, tool = lines.origin, _tool_of(draft)
    if not isinstance(draft.data, dict):
        return draft, []
    data, notes = dict(draft.data), []
    if origin.frameshift is not None:
        given = data.get("translated")
        data["translated"] = {"frameshift": origin.frameshift} | (given if isinstance(given, dict) else {})
    if tool and _PROGRAMS.get(tool.name, tool.name) == origin.tool:
        stated = {key: value for key, value in stated_keys(origin).items() if data.get(key) is None}
        data |= stated
        if stated:
            what = " and the ".join("gap costs" if key == "gaps" else key for key in stated)
            notes.append(f"The scheme takes the {what} that {lines.path} states.")
    return Draft(data, draft.place), notes


def stated_keys(origin: Origin) -> dict[str, Any]:
    keys = {"matrix": origin.scoring.matrix, "gaps": origin.scoring.gaps}
    return {key: value for key, value in keys.items() if value is not None}


def assumed_search(draft: Draft, hits: HitFile, sides: tuple[str, ...]) -> list[str]:
    """A warning, if the tool does several kinds of search and nothing shows which one this was."""
    tool = _tool_of(draft)
    if tool is None or len(tool.searches) == 1 or hits.origin.search or sides or not hits.lines.rows:
        return []
    if draft.data.get("translated") is not None:
        return []
    assumed = _SEARCH_NAMES[next(iter(tool.searches))]
    flags = "; ".join(f"for {_SEARCH_NAMES[search]}, {_FLAGS_FOR[search]}" for search in tool.searches)
    return [f"{hits.path} does not show which kind of search it is of, so {assumed} is assumed. Say which: {flags}."]


def contradictions(hits: HitFile, scheme: Scheme, matrix_given: bool) -> list[str]:
    """Warnings that the scheme is not the one which the file states."""
    origin, keys, warnings = hits.origin, stated_keys(hits.origin), []
    if origin.scoring.obstacle and not matrix_given:
        warnings.append(
            f"{hits.path} was made with {origin.scoring.obstacle}, which the scheme ({scheme}) does not reflect. "
            "Give the scores and the gap costs of the search."
        )
    if not keys:
        return warnings
    try:
        stated = Draft(keys | {"like": origin.tool}, Place()).build(origin.search)
    except InputError as error:
        return [*warnings, f"{hits.path} states a scoring that is no scheme here: {error}"]
    if "matrix" in keys and not same_scores(stated, scheme):
        warnings.append(
            f"{hits.path} was made with other scores ({stated}) than the scheme's ({scheme}). For the file's, give "
            f"--like {origin.tool} and no other scheme."
        )
    elif ("gaps" in keys or not origin.scoring.obstacle) and stated.gaps != scheme.gaps:
        warnings.append(
            f"{hits.path} was made with gaps of {stated.gaps}, and the scheme has {scheme.gaps or 'none'}. "
            "Give the costs of the search."
        )
    return warnings


def same_scores(first: Scheme, second: Scheme) -> bool:
    shared = [letter for letter in first.alphabet if letter in second.alphabet and letter != "*"]
    places = [[scheme.alphabet.index(letter) for letter in shared] for scheme in (first, second)]
    return np.array_equal(first.scores[np.ix_(places[0], places[0])], second.scores[np.ix_(places[1], places[1])])
