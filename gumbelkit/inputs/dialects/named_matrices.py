"""Matrices known by name."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scoring_matrices import ScoringMatrix

from gumbelkit.arrays import frozen
from gumbelkit.core.scheme.matrix import AMINO_ACIDS, Matrix, kind_of
from gumbelkit.inputs.dialects.matrix_files import read_matrix

# The scoring-matrices package, like EMBOSS and Biopython, gives the name BLOSUM80 to the third-bit matrix.
_THIRD_BIT = "BLOSUM80-THIRD-BIT"
_OWN = {path.stem: path for path in Path(__file__).with_name("matrices").glob("*.txt")}
NAMES = frozenset({*ScoringMatrix.BUILTIN_MATRICES, *_OWN, _THIRD_BIT})  # type: ignore[attr-defined]


def matrix_names() -> list[str]:
    """In their natural order."""
    return sorted(
        NAMES, key=lambda name: [part.zfill(9) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
    )


@cache
def named_matrix(name: str) -> Matrix:
    if name in _OWN:
        own = read_matrix(_OWN[name])
        return replace(own, source=name, frequencies="robinson" if kind_of(own.alphabet) == "protein" else None)
    found = ScoringMatrix.from_name("BLOSUM80" if name == _THIRD_BIT else name)
    protein = kind_of(found.alphabet) == "protein" and name != "3DI"
    # Through text, so that a single-precision 2.4 becomes 2.4 and not 2.4000001.
    scores = np.array(found, np.float32).astype(str).astype(float)
    return Matrix(tuple(found.alphabet), frozen(scores), name, "robinson" if protein else None)


def scores_amino_acids(matrix: Matrix) -> bool:
    """Whether the substitution scores resemble BLOSUM62's, as those of a look-alike alphabet do not."""
    if not set(AMINO_ACIDS) <= set(matrix.alphabet):
        return False

    def substitutions(of: Matrix) -> np.ndarray:
        order = [of.alphabet.index(letter) for letter in AMINO_ACIDS]
        return of.scores[np.ix_(order, order)][~np.eye(20, dtype=bool)]

    own = substitutions(matrix)
    return bool(np.ptp(own) == 0 or np.corrcoef(own, substitutions(named_matrix("BLOSUM62")))[0, 1] > 0.4)
