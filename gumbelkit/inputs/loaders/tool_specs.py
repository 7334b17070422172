"""Reads the keys of a scheme as one aligner would."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gumbelkit.core.aligners.origin import SearchKind
from gumbelkit.core.aligners.tool import Defaults, Tool
from gumbelkit.core.scheme.frequencies import implied
from gumbelkit.core.scheme.matrix import Matrix, kind_of
from gumbelkit.errors import InputError
from gumbelkit.inputs.dialects.named_matrices import NAMES, scores_amino_acids


def defaults_for(tool: Tool, search: SearchKind | None) -> Defaults:
    """Of the nearest kind of search that the tool does."""
    nearest: list[Any] = [search, *(("protein", "translated") if search in ("protein", "translated") else ())]
    return next(tool.searches[kind] for kind in [*nearest, *tool.searches] if kind in tool.searches)


def tool_matrix(tool: Tool, spec: Any) -> Any:
    """Several tools write the mismatch as a cost, and have their own names for matrices."""
    if isinstance(spec, Mapping) and isinstance(spec.get("mismatch"), int | float):
        return {**spec, "mismatch": -abs(spec["mismatch"])}
    if not isinstance(spec, str):
        return spec
    name = spec.upper()
    if name not in tool.aliases and name not in NAMES and name.removeprefix(tool.matrix_prefix) in NAMES:
        return name.removeprefix(tool.matrix_prefix)
    if tool.rescales_matrices and name in NAMES - {"BLOSUM62"}:
        raise InputError(f"MMseqs2 has its own version of {name}. Give the matrix file that it was run with.")
    return tool.aliases.get(name, spec)


def as_the_tool_scores(tool: Tool, defaults: Defaults, matrix: Matrix) -> Matrix:
    kind = kind_of(matrix.alphabet)
    if kind != "other" and not any((search == "nucleotide") == (kind == "nucleotide") for search in tool.searches):
        raise InputError(f"{matrix.source} is a {kind} matrix, which {tool.name} does not take. Name another aligner.")
    built_in = matrix.source in NAMES or matrix.source.startswith("match/mismatch")
    if defaults.unknown is not None and kind != "other" and (built_in or matrix.ambiguity is None):
        score = matrix.scores.min() if defaults.unknown == "lowest" else defaults.unknown
        matrix = matrix.with_letter("X" if kind == "protein" else "N", score)
    suits = defaults.frequencies == "implied" or (kind == "protein" and scores_amino_acids(matrix))
    if suits and not isinstance(matrix.frequencies, dict) and (built_in or isinstance(defaults.frequencies, str)):
        return replace(matrix, frequencies=defaults.frequencies)
    return matrix


def rounded_as_mmseqs2(matrix: Matrix) -> Matrix:
    """MMseqs2 turns a file back into pair frequencies, and those into whole half bits; whole bits for DNA."""
    plain = matrix.without_ambiguity()
    if isinstance(matrix.frequencies, dict) and matrix.scale:
        background, rate = np.array([matrix.frequencies.get(letter, 0) for letter in plain.alphabet]), matrix.scale
    elif found := implied(plain.scores):
        background, rate = found.rows, found.rate
    else:
        raise InputError(f"MMseqs2 cannot scale {matrix.source}: it has no Lambda line and implies no frequencies.")
    totals = dict(zip(plain.alphabet, np.log(np.exp(rate * plain.scores) @ background), strict=True))
    excess = np.array([totals.get(letter, 0.0) for letter in matrix.alphabet])
    bits = (rate * matrix.scores - excess - excess[:, None]) / math.log(2)
    scores = np.rint(bits * (1 if kind_of(matrix.alphabet) == "nucleotide" else 2)) + 0.0
    return replace(matrix, scores=scores, scale=None, notes=(*matrix.notes, "Scores are rounded as MMseqs2 does."))


def tool_gaps(tool: Tool, defaults: Defaults, matrix: Matrix, spec: Any) -> Any:
    """`spec` in the forms of a scheme file with no aligner named. With None, the tool's own costs."""
    if spec is None:
        costs = (tool.matrix_gaps[matrix.source],) if matrix.source in tool.matrix_gaps else defaults.gaps
        spec = [{"open": opening, "extend": extension} for opening, extension in costs]
    if tool.has_costs_by_side and isinstance(spec, list) and len(spec) == 2:
        spec = {"insertion": spec[0], "deletion": spec[1]}
    return _read_costs(tool, matrix, spec)


def _read_costs(tool: Tool, matrix: Matrix, spec: Any) -> Any:
    if isinstance(spec, list):
        return [_read_costs(tool, matrix, piece) for piece in spec]
    if not isinstance(spec, Mapping):
        return spec
    try:
        opening, extension = abs(float(spec["open"])), abs(float(spec["extend"]))
    except (KeyError, TypeError, ValueError):
        return {key: _read_costs(tool, matrix, inner) for key, inner in spec.items()}
    if tool.has_greedy_gaps and opening == extension == 0:
        extension = float(matrix.scores.max() / 2 - matrix.scores.min())
    return {**spec, "open": opening, "extend": extension}
