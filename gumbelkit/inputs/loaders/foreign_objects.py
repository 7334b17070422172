"""Matrices and aligners of Biopython, biotite and scoring-matrices, recognised without importing them."""

from dataclasses import replace
from typing import Any

import numpy as np

from gumbelkit.core.scheme.gaps import GapCost, Gaps
from gumbelkit.core.scheme.matrix import Matrix, checked_scores, in_upper_case
from gumbelkit.core.scheme.model import BIOPYTHON_ALIGNER
from gumbelkit.errors import Advice, InputError
from gumbelkit.inputs.files.place import Place
from gumbelkit.inputs.loaders.gap_specs import build_gaps

_TAKEN_AS_DNA = Advice(
    "The aligner has only match and mismatch scores, so its letters are taken to be DNA. For protein, give "
    "alphabet='protein'. alphabet='dna' confirms it."
)


def foreign_matrix(given: Any, alphabet: tuple[str, ...] | None) -> Matrix | None:
    """`alphabet` serves an aligner that has no letters of its own."""
    if hasattr(given, "substitution_matrix"):
        return _from_aligner(given, alphabet)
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


def _scores_of(aligner: Any, alphabet: tuple[str, ...] | None) -> Matrix:
    given = aligner.substitution_matrix
    if matrix := foreign_matrix(given, None):
        return matrix
    if given is not None:
        if alphabet is None:
            raise InputError(
                "The aligner's matrix is a plain array, with no letters. Name them, as in alphabet='ACGT'."
            )
        return Matrix(alphabet, checked_scores(alphabet, given), BIOPYTHON_ALIGNER)
    letters = alphabet or tuple("ACGT")
    scores = np.where(np.eye(len(letters), dtype=bool), aligner.match_score, aligner.mismatch_score)
    warnings = (_TAKEN_AS_DNA,) if alphabet is None else ()
    return Matrix(letters, scores.astype(float), BIOPYTHON_ALIGNER, warnings=warnings)


def _from_aligner(aligner: Any, alphabet: tuple[str, ...] | None) -> Matrix:
    gaps = _gaps_at(aligner, "internal")
    matrix = replace(_scores_of(aligner, alphabet), source=BIOPYTHON_ALIGNER, gaps=gaps, first_included=True)
    if aligner.mode == "local":
        return matrix
    ends = _gaps_at(aligner, "left")
    if ends != _gaps_at(aligner, "right"):
        raise InputError(
            "The aligner scores gaps at the left and the right end differently. Give both the same scores."
        )
    if ends == gaps:
        return replace(matrix, mode="global")
    if ends == Gaps.affine(0, 0):
        return replace(matrix, mode="overlap")
    if ends == Gaps(gaps.deletion, (GapCost(0, 0),)):
        return replace(matrix, mode="glocal")
    return replace(matrix, mode="global", end_gaps=ends)


def _gaps_at(aligner: Any, where: str) -> Gaps:
    """Biopython's target is the row sequence, so its deletions are ours."""
    try:
        sides = {
            side: {
                part: getattr(aligner, f"{part}_{where}_{side}_score")
                if hasattr(type(aligner), f"{part}_{where}_{side}_score")
                else getattr(aligner, f"{older}_{where}_{part}_gap_score")
                for part in ("open", "extend")
            }
            for side, older in (("deletion", "query"), ("insertion", "target"))
        }
    except ValueError:
        raise InputError("The aligner scores gaps with a function. Give it affine gap scores.") from None
    if any(score > 0 for side in sides.values() for score in side.values()):
        raise InputError(f"The aligner rewards gaps ({sides}). Biopython's gap scores must be negative.")
    gaps = build_gaps(sides | {"convention": "first-included"}, Place() / "aligner")
    assert gaps
    return gaps
