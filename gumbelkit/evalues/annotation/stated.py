"""Takes up what a file states of its search, and warns of whatever the scheme does not follow."""

from typing import Any

import numpy as np

from gumbelkit.core.aligners.catalogue import TOOLS, tool_named
from gumbelkit.core.aligners.tool import Tool
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError
from gumbelkit.inputs.dialects.hits.entries import WITH_SEQUENCES, HitFile, Lines
from gumbelkit.inputs.files.place import Place
from gumbelkit.inputs.loaders.schemes import Draft

_FLAGS_FOR = {"protein": "--matrix BLOSUM62", "nucleotide": "--match and --mismatch", "translated": "--frameshift none"}
_SEARCH_NAMES = {"protein": "protein", "nucleotide": "DNA", "translated": "translated DNA"}
_KEY_NAMES = {"matrix": "matrix", "gaps": "gap costs", "mode": "mode", "end_gaps": "costs of end gaps"}
_MOST_NAMED = 8


def _tool_of(draft: Draft) -> Tool | None:
    like = draft.data.get("like") if isinstance(draft.data, dict) else None
    return tool_named(like) if isinstance(like, str) else None


def completed(draft: Draft, lines: Lines) -> tuple[Draft, list[str]]:
    """With what the file states and the user left open, and notes.

    Scores and costs need --like with the file's tool or its kin. Another mode than local needs no flag at all.
    """
    origin, tool = lines.origin, _tool_of(draft)
    if not isinstance(draft.data, dict):
        return draft, []
    data, notes, own = dict(draft.data), [], TOOLS.get(origin.tool or "")
    if not data and own and (origin.mode or own.mode) != "local":
        data["like"], tool = own.name, own
    translation = {"frameshift": origin.frameshift, "genetic_code": origin.genetic_code != 1 and origin.genetic_code}
    if translation := {key: value for key, value in translation.items() if value}:
        data["translated"] = translation | (data["translated"] if isinstance(data.get("translated"), dict) else {})
    if tool and own and tool.is_kin(own):
        stated = {key: value for key, value in origin.keys.items() if data.get(key) is None}
        # To name a program of another mode is to ask for that mode.
        if tool.mode != own.mode or data.get("mode") is not None:
            stated = {key: value for key, value in stated.items() if key not in ("mode", "end_gaps")}
        data |= stated
        if named := [_KEY_NAMES[key] for key, value in stated.items() if (key, value) != ("mode", "local")]:
            listed = " and the ".join(filter(None, [", the ".join(named[:-1]), named[-1]]))
            notes.append(f"The scheme takes the {listed} that {lines.path} states.")
    return Draft(data, draft.place), notes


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


def not_understood(hits: HitFile, scheme: Scheme | None, matrix_given: bool, has_sequences: bool) -> list[str]:
    """At most one warning, which names all that could bear on the scores and is not taken up."""
    origin = hits.origin
    names = ["a matrix file"] * (origin.has_own_matrix and not matrix_given) + origin.unknown
    if not names:
        return []
    listed = ", ".join(names[:_MOST_NAMED]) + (" and more" if len(names) > _MOST_NAMED else "")
    remedy = f"{WITH_SEQUENCES} under the scheme"
    if has_sequences:
        remedy = "What is added is right for the scheme, and may not be of the file's own scores"
    if origin.has_own_matrix and not matrix_given:
        remedy = "Give it with --matrix"
    used = f"the scheme ({scheme})" if scheme else "the law"
    return [f"{hits.path} was made with {listed}, which {used} does not reflect. {remedy}."]


def contradiction(hits: HitFile, scheme: Scheme) -> str | None:
    """A warning that the scheme is not the one which the file states."""
    origin, keys = hits.origin, hits.origin.keys
    mode = origin.mode or (TOOLS[origin.tool].mode if origin.tool else scheme.mode)
    if mode != scheme.mode:
        kind = "local" if mode == "local" else f"global alignments, in the mode {mode}"
        return (
            f"{hits.path} holds {kind}{' alignments' * (mode == 'local')}. What is added is of the best {scheme.mode} "
            f"alignment, and not of the file's score. For that, give --like {origin.tool} and no other scheme."
        )
    code = scheme.translation.genetic_code if scheme.translation else None
    if code and origin.genetic_code not in (None, code):
        return f"{hits.path} was made with another genetic code than {code}. Give --genetic-code {origin.genetic_code}."
    if not keys:
        return None
    try:
        stated = Draft(keys | {"like": origin.tool}, Place()).build(origin.search)
    except InputError as error:
        return f"{hits.path} states a scoring that is no scheme here: {error}"
    if "matrix" in keys and not _same_scores(stated, scheme):
        return (
            f"{hits.path} was made with other scores ({stated}) than the scheme's ({scheme}). For the file's, give "
            f"--like {origin.tool} and no other scheme."
        )
    for key in keys.keys() & {"gaps", "end_gaps"}:
        theirs: Any = getattr(stated, key)
        if theirs != getattr(scheme, key):
            return (
                f"{hits.path} was made with {key.replace('_', ' ')} of {theirs or 'none'}, and the scheme has "
                f"{getattr(scheme, key) or 'none'}. Give the costs of the search."
            )
    return None


def _same_scores(first: Scheme, second: Scheme) -> bool:
    shared = [letter for letter in first.alphabet if letter in second.alphabet and letter != "*"]
    places = [[scheme.alphabet.index(letter) for letter in shared] for scheme in (first, second)]
    return np.array_equal(first.scores[np.ix_(places[0], places[0])], second.scores[np.ix_(places[1], places[1])])
