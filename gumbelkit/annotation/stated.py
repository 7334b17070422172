"""Takes up the scoring that a file states, and warns where the scheme is not the one that the file shows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gumbelkit.dialects.hits.entries import BITS, SCORE, WITH_SEQUENCES, Entry, HitFile, Lines
from gumbelkit.dialects.hits.origin import Origin
from gumbelkit.errors import InputError
from gumbelkit.estimation.automatic import estimate
from gumbelkit.files.place import Place
from gumbelkit.files.text import number
from gumbelkit.loaders.schemes import Draft, make_scheme
from gumbelkit.results.result import Result
from gumbelkit.scheme.matrix import kind_of
from gumbelkit.scheme.model import Scheme
from gumbelkit.scheme.tools import TOOLS, Tool, tool_named
from gumbelkit.significance.scores import bit_scores, law_of

# Bit scores fit a law if they are within so many bits and such a share of its own. Aligners' tables differ that much.
_SLACK_BITS, _SLACK_SHARE = 1.5, 0.04
# Where no preset fits, other frequencies may explain a difference of up to so many times the slack.
_MOST_SLACKS = 6
_SAMPLED_ROWS = 200
_PRESETS: dict[str, list[dict[str, str]]] = {
    "nucleotide": [{"like": name} for name in ("blastn", "megablast", "blastn-short")],
    "protein": [{"like": "blastp", "matrix": name} for name in ("BLOSUM62", *TOOLS["blastp"].matrix_gaps)],
}
_FLAGS_FOR = {"protein": "--matrix BLOSUM62", "nucleotide": "--match and --mismatch", "translated": "--frameshift none"}
_SEARCH_NAMES = {"protein": "protein", "nucleotide": "DNA", "translated": "translated DNA"}


def _tool_of(draft: Draft) -> Tool | None:
    like = draft.data.get("like") if isinstance(draft.data, dict) else None
    return tool_named(like) if isinstance(like, str) else None


def completed(draft: Draft, lines: Lines, notes: list[str]) -> Draft:
    """With what the file states and the user left open. The matrix and the gap costs need --like with its tool."""
    origin, tool = lines.origin, _tool_of(draft)
    if not isinstance(draft.data, dict):
        return draft
    data = dict(draft.data)
    if origin.frameshift is not None:
        given = data.get("translated")
        data["translated"] = {"frameshift": origin.frameshift} | (given if isinstance(given, dict) else {})
    if tool and tool.name == origin.tool:
        stated = {key: value for key, value in _keys(origin).items() if data.get(key) is None}
        data |= stated
        if stated:
            what = " and the ".join("gap costs" if key == "gaps" else key for key in stated)
            notes.append(f"The scheme takes the {what} that {lines.path} states.")
    return Draft(data, draft.place)


def _keys(origin: Origin) -> dict[str, Any]:
    keys = {"matrix": origin.scoring.matrix, "gaps": origin.scoring.gaps}
    return {key: value for key, value in keys.items() if value is not None}


def assumed_search(draft: Draft, hits: HitFile, sides: tuple[str, ...]) -> list[str]:
    """A warning, if the tool does several kinds of search and nothing shows which one this was."""
    tool = _tool_of(draft)
    if tool is None or len(tool.searches) == 1 or hits.origin.search or sides or not hits.lines.rows:
        return []
    if draft.data.get("matrix") is not None or draft.data.get("translated") is not None:
        return []
    assumed = _SEARCH_NAMES[next(iter(tool.searches))]
    flags = "; ".join(f"for {_SEARCH_NAMES[search]}, {_FLAGS_FOR[search]}" for search in tool.searches)
    return [f"{hits.path} does not show which kind of search it is of, so {assumed} is assumed. Say which: {flags}."]


def contradictions(hits: HitFile, scheme: Scheme, matrix_given: bool) -> list[str]:
    """Warnings that the scheme is not the one which the file states."""
    origin, keys, warnings = hits.origin, _keys(hits.origin), []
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
    if "matrix" in keys and not _same_scores(stated, scheme):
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


def _same_scores(first: Scheme, second: Scheme) -> bool:
    shared = [letter for letter in first.alphabet if letter in second.alphabet and letter != "*"]
    places = [[scheme.alphabet.index(letter) for letter in shared] for scheme in (first, second)]
    return np.array_equal(first.scores[np.ix_(places[0], places[0])], second.scores[np.ix_(places[1], places[1])])


def bit_score_mismatch(hits: HitFile, entries: Sequence[Entry], result: Result) -> list[str]:
    """A warning, if the first rows' bit scores are not those that the law gives to their raw scores."""
    cells = [[number(entry.values.get(role, "").strip()) for role in (SCORE, BITS)] for entry in entries]
    rows = np.array([row for row in cells if None not in row][:_SAMPLED_ROWS], float).reshape(-1, 2)
    scores, bits = rows[(rows > 0).all(axis=1) & (rows < 1e9).all(axis=1)].T

    def misfit(law: Result) -> float:
        slack = _SLACK_BITS + _SLACK_SHARE * bits
        return float(np.median(np.abs(bit_scores(law_of(law), scores).value - bits) / slack))

    scheme = result.scheme
    if not len(scores) or _keys(hits.origin) or misfit(result) <= 1:
        return []
    fitting = []
    for keys in _PRESETS.get(kind_of(scheme.alphabet), []):
        preset = make_scheme(**keys)
        if (distance := misfit(estimate(preset, seed=result.seed, rel_error=0.005, threads=1))) <= 1:
            if _same_scores(preset, scheme) and preset.gaps == scheme.gaps:
                return []
            fitting.append((distance, " ".join(f"--{key} {value}" for key, value in keys.items())))
    if not fitting and (scheme.translation or misfit(result) <= _MOST_SLACKS):
        return []
    ours = float(bit_scores(law_of(result), scores[:1]).value[0])
    remedy = f"They fit {min(fitting)[1]}" if fitting else f"Give the scheme of the search. Or: {WITH_SEQUENCES}"
    return [
        f"The bit scores in {hits.path} are not those of the scheme ({scheme}): a score of {scores[0]:g} has "
        f"{bits[0]:g} bits there, and {ours:.1f} here. {remedy}."
    ]
