"""The `matrix` of a scheme, in every form that users give it."""

from collections.abc import Callable, Mapping, Set
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from gumbelkit import limits
from gumbelkit.core.scheme.matrix import AMINO_ACIDS, Ambiguity, Matrix, checked_scores
from gumbelkit.errors import Advice, nearest, quoted
from gumbelkit.inputs.dialects.matrix_files import read_matrix
from gumbelkit.inputs.dialects.named_matrices import NAMES, named_matrix
from gumbelkit.inputs.files.access import is_present
from gumbelkit.inputs.files.place import Place
from gumbelkit.inputs.loaders.foreign_objects import foreign_matrix
from gumbelkit.inputs.loaders.frequency_specs import WORDS

_ALPHABETS = {"dna": "ACGT", "rna": "ACGU", "protein": AMINO_ACIDS}


class _Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


class MatchMismatch(_Spec):
    match: float
    mismatch: float
    alphabet: Any = "dna"


class Inline(_Spec):
    alphabet: Any
    scores: Any
    ambiguity: Any = None


class InFile(_Spec):
    file: str | Path
    record: str | None = None


def build_matrix(
    spec: Any, place: Place, frequencies: Any, alphabet: Any = None, rescale: Callable[[Matrix], Matrix] | None = None
) -> Matrix:
    """Ambiguity letters are left out of a matrix that the user did not spell out, unless `frequencies` has them.

    `rescale` is what an aligner does to a file.
    """
    letters = None if alphabet is None else _letters(alphabet, place)
    with place.blame():
        matrix = _stored(spec, place, letters)
        if matrix is None:
            matrix = _checked(_spelt_out(spec, place, letters))
        elif matrix.source in NAMES:
            matrix = _trimmed_once(matrix, frozenset(_common_letters(frequencies)))
        else:
            wanted = _common_letters(frequencies) | _checked(matrix).true_letters(_in_file(frequencies))
            matrix = _trimmed(rescale(matrix) if rescale else matrix, wanted)
    if matrix.scale and (matrix.scores % 1).any():
        warning = (
            f"MMseqs2 rounds the scores of {matrix.source} before it aligns, and here they are read as written. "
            "For its alignments, give --like mmseqs2; else E-values may be tens of times too small."
        )
        return replace(matrix, warnings=(Advice(warning),))
    return matrix


def _checked(matrix: Matrix) -> Matrix:
    checked_scores(matrix.alphabet, matrix.scores)
    return matrix


def _trimmed(matrix: Matrix, wanted: Set[str]) -> Matrix:
    own = matrix.frequencies if isinstance(matrix.frequencies, dict) else {}
    return _checked(matrix.without_ambiguity(wanted | _common_letters(own)))


@lru_cache(maxsize=64)
def _trimmed_once(named: Matrix, wanted: frozenset[str]) -> Matrix:
    """A sweep over compositions asks for the same matrix again and again."""
    return _trimmed(_checked(named), wanted)


def _in_file(frequencies: Any) -> bool:
    if isinstance(frequencies, Mapping):
        return any(map(_in_file, frequencies.values()))
    return isinstance(frequencies, str | Path) and str(frequencies).lower() not in WORDS


def _common_letters(amounts: Any) -> set[str]:
    """The letters to which a mapping gives a real share, and which therefore stand for themselves."""
    if not isinstance(amounts, Mapping):
        return set()
    numbers = {str(key).upper(): value for key, value in amounts.items() if isinstance(value, int | float)}
    least = 1e-3 * sum(numbers.values())
    # U beside no T is RNA's T.
    own = {letter for letter, value in numbers.items() if value > least and (letter != "U" or "T" in numbers)}
    return own.union(*map(_common_letters, amounts.values()))


def _stored(spec: Any, place: Place, letters: tuple[str, ...] | None) -> Matrix | None:
    if isinstance(spec, Mapping):
        if not {"file", "record"} & spec.keys():
            return None
        where = place.validate(InFile, spec)
        return read_matrix(place.resolve(where.file), where.record)
    if not isinstance(spec, str | Path):
        return foreign_matrix(spec, letters)
    path = place.resolve(spec)
    if isinstance(spec, str) and spec.upper() in NAMES:
        if path.is_file():
            raise place.error(f"{spec} is both a matrix name and a file. For the file, write ./{spec}; else rename it.")
        return named_matrix(spec.upper())
    if not is_present(path):
        raise place.error(f"{quoted(str(spec), 200)} is neither a matrix name nor a file. {nearest(path.name, NAMES)}")
    return read_matrix(path)


def _spelt_out(spec: Any, place: Place, letters: tuple[str, ...] | None) -> Matrix:
    if not isinstance(spec, Mapping):
        if letters is None:
            raise place.error(
                f"{quoted(spec)} is not a matrix. Give a name, a path, match and mismatch, or scores with an alphabet."
            )
        return Matrix(letters, checked_scores(letters, spec), "given matrix")
    if "scores" in spec:
        inline = place.validate(Inline, spec)
        letters = _letters(inline.alphabet, place / "alphabet")
        ambiguity = None if inline.ambiguity is None else Ambiguity.from_dict(inline.ambiguity, letters)
        return Matrix(letters, checked_scores(letters, inline.scores), "given matrix", ambiguity=ambiguity)
    simple = place.validate(MatchMismatch, spec)
    letters = letters or _letters(simple.alphabet, place / "alphabet")
    scores = np.where(np.eye(len(letters), dtype=bool), simple.match, simple.mismatch)
    source = f"match/mismatch {simple.match:+g}/{simple.mismatch:+g}"
    return Matrix(letters, scores, source, "robinson" if simple.alphabet == "protein" else None)


def _letters(alphabet: Any, place: Place) -> tuple[str, ...]:
    if isinstance(alphabet, str):
        alphabet = _ALPHABETS.get(alphabet, alphabet.split() if " " in alphabet else alphabet)
    if not isinstance(alphabet, str | list | tuple | np.ndarray) or not all(
        isinstance(letter, str | int) and not isinstance(letter, bool) and str(letter) for letter in alphabet
    ):
        raise place.error(f"{quoted(alphabet)} is not an alphabet. Give letters such as ACGT, or a list of symbols.")
    if len(alphabet) > limits.ALPHABET:
        raise place.error(f"the alphabet has {len(alphabet)} letters, past the limit of {limits.ALPHABET}.")
    return tuple(map(str, alphabet))
