"""Matrices and aligners of Biopython, biotite and scoring-matrices, recognised without importing them."""

from dataclasses import replace
from typing import Any

import numpy as np

from gumbelkit.errors import InputError
from gumbelkit.files.gap_specs import build_gaps
from gumbelkit.files.place import Place
from gumbelkit.scheme.matrix import Matrix, in_upper_case

_ALIGNER = "Biopython PairwiseAligner"


def foreign_matrix(given: Any, alphabet: tuple[str, ...] | None) -> Matrix | None:
    """`alphabet` serves an aligner that has only match and mismatch scores."""
    if hasattr(given, "substitution_matrix"):
        return _from_aligner(given, alphabet or tuple("ACGT"))
    if hasattr(given, "score_matrix"):
        letters, columns = (
            tuple(map(str, side.get_symbols())) for side in (given.get_alphabet1(), given.get_alphabet2())
        )
        if letters != columns:
            raise InputError("The biotite matrix has two different alphabets. Give one with the same letters on both.")
        return Matrix(in_upper_case(letters), np.array(given.score_matrix(), float), "biotite matrix")
    if hasattr(given, "alphabet") and np.ndim(scores := np.array(given)) == 2:
        if hasattr(given, "is_symmetric"):
            # scoring-matrices holds single precision; going through text restores the decimals.
            scores = scores.astype(np.float32).astype(str)
        source = getattr(given, "name", None) or f"{type(given).__module__.partition('.')[0]} matrix"
        return Matrix(in_upper_case(list(map(str, given.alphabet))), scores.astype(float), source)
    return None


def _from_aligner(aligner: Any, alphabet: tuple[str, ...]) -> Matrix:
    matrix = foreign_matrix(aligner.substitution_matrix, None)
    if matrix is None:
        scores = np.where(np.eye(len(alphabet), dtype=bool), aligner.match_score, aligner.mismatch_score)
        matrix = Matrix(alphabet, scores.astype(float), _ALIGNER)
    # Biopython's target is the row sequence, so its deletions are ours.
    try:
        sides = {
            side: {
                part: getattr(aligner, f"{part}_internal_{side}_score")
                if hasattr(type(aligner), f"{part}_internal_{side}_score")
                else getattr(aligner, f"{older}_internal_{part}_gap_score")
                for part in ("open", "extend")
            }
            for side, older in (("deletion", "query"), ("insertion", "target"))
        }
    except ValueError:
        raise InputError("The aligner scores gaps with a function. Give it affine gap scores.") from None
    if any(score > 0 for side in sides.values() for score in side.values()):
        raise InputError(f"The aligner rewards gaps ({sides}). Biopython's gap scores must be negative.")
    notes = () if aligner.mode == "local" else (f"The aligner's mode is {aligner.mode}; these are local statistics.",)
    gaps = build_gaps(sides | {"convention": "first-included"}, Place() / "aligner")
    return replace(matrix, source=_ALIGNER, gaps=gaps, notes=notes)
