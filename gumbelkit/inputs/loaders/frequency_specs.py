"""The `frequencies` of a scheme, in every form that users give them, and the defaults."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from gumbelkit.arrays import Floats
from gumbelkit.core.scheme.frequencies import ROBINSON, composition, implied, is_four_bases, with_gc
from gumbelkit.core.scheme.matrix import Matrix, kind_of
from gumbelkit.errors import Advice, nearest, quoted
from gumbelkit.inputs.dialects.frequency_files import read_amounts
from gumbelkit.inputs.dialects.named_matrices import scores_amino_acids
from gumbelkit.inputs.files.access import is_present
from gumbelkit.inputs.files.place import Place

WORDS = ("robinson", "uniform", "implied")
_GC_WORD = r"(?i)gc[1-9][0-9]?"
_NUMBER = int | float | np.number
# In nats. Proteins have about 0.01, DNA up to 0.05, and structural alphabets over 0.3.
_MOST_MEMORY = 0.15
_IMPLIED_NOTE = Advice(
    "No frequencies were given, so those that the matrix implies are used, as in LAST. A matrix given by name gets "
    "Robinson's, as in BLAST, and its λ may differ by several percent. For those, give --frequencies robinson."
)


class Frequencies(NamedTuple):
    rows: Floats
    columns: Floats
    source: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class TwoSequences(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    rows: Any
    columns: Any


def build_frequencies(spec: Any, matrix: Matrix, place: Place) -> Frequencies:
    if spec is None:
        return _default(matrix, place)
    if isinstance(spec, Mapping) and {"rows", "columns"} & spec.keys():
        both = place.validate(TwoSequences, spec)
        rows, columns = (build_frequencies(getattr(both, side), matrix, place / side) for side in ("rows", "columns"))
        source = f"rows {rows.source}, columns {columns.source}"
        return Frequencies(
            rows.rows, columns.columns, source, rows.notes + columns.notes, rows.warnings + columns.warnings
        )
    return _one(spec, matrix, place)


def _default(matrix: Matrix, place: Place) -> Frequencies:
    if isinstance(matrix.frequencies, dict):
        return _one(matrix.frequencies, matrix, place)._replace(source=f"from {matrix.source}")
    word = matrix.frequencies or ("uniform" if kind_of(matrix.alphabet) == "nucleotide" else "implied")
    if word != "implied":
        return _one(word, matrix, place)._replace(source=f"{word} (default)")
    if found := implied(matrix.scores):
        unasked = matrix.frequencies is None and scores_amino_acids(matrix)
        return Frequencies(found.rows, found.columns, "implied (default)", (_IMPLIED_NOTE,) if unasked else ())
    word = "robinson" if scores_amino_acids(matrix) else "uniform"
    warning = f"The matrix implies no frequencies and none were given, so {word} ones are assumed. Give your own."
    return _one(word, matrix, place)._replace(source=f"{word} (assumed)", warnings=(warning,))


def _one(spec: Any, matrix: Matrix, place: Place) -> Frequencies:
    with place.blame():
        if isinstance(spec, str) and spec.lower() in WORDS:
            return _by_word(spec.lower(), matrix, place)
        if isinstance(spec, str) and re.fullmatch(_GC_WORD, spec) and not is_present(place.resolve(spec)):
            return _by_gc(spec.lower(), matrix, place)
        if isinstance(spec, str | Path):
            return _from_file(place.resolve(spec), matrix, place)
        if isinstance(spec, list | tuple | np.ndarray) and not hasattr(spec, "alphabet"):
            if np.shape(np.array(spec, object)) != (len(matrix.alphabet),):
                raise place.error(
                    f"give one frequency for each of the letters {quoted(' '.join(matrix.alphabet), 100)}."
                )
            spec = dict(zip(matrix.alphabet, spec, strict=True))
        if not hasattr(spec, "items"):
            raise place.error(f"{quoted(spec)} is not valid. Give {', '.join(WORDS)}, a path, or {{A: 0.3, …}}.")
        for letter, amount in spec.items():
            if isinstance(amount, bool) or not isinstance(amount, _NUMBER):
                raise (place / letter).error(f"{quoted(amount)} is not a number. Write decimals with a point.")
        return _from_table({str(letter): float(amount) for letter, amount in spec.items()}, matrix, place, "given")


def _by_gc(word: str, matrix: Matrix, place: Place) -> Frequencies:
    if not is_four_bases(matrix.alphabet):
        raise place.error(f"{word} is a percentage of G+C, and {matrix.source} is not for the four bases. Try uniform.")
    shares = with_gc(matrix.alphabet, int(word[2:]))
    return Frequencies(shares, shares, word)


def _by_word(word: str, matrix: Matrix, place: Place) -> Frequencies:
    if word == "implied":
        found = implied(matrix.scores)
        if found is None:
            raise place.error(
                f"{matrix.source} is a log-odds matrix for no positive frequencies. Give them another way."
            )
        return Frequencies(found.rows, found.columns, word)
    if word == "uniform":
        uniform = np.full(len(matrix.alphabet), 1 / len(matrix.alphabet))
        return Frequencies(uniform, uniform, word)
    if not ROBINSON.keys() <= {letter.upper() for letter in matrix.alphabet}:
        raise place.error(f"robinson frequencies need the 20 amino acids, which {matrix.source} lacks. Try uniform.")
    shares = composition(matrix.alphabet, ROBINSON).frequencies
    odd = matrix.frequencies != "robinson" and not scores_amino_acids(matrix)
    warning = f"{matrix.source} does not score like an amino-acid matrix, so robinson frequencies may not suit it."
    return Frequencies(shares, shares, word, warnings=(warning,) if odd else ())


def _from_file(path: Path, matrix: Matrix, place: Place) -> Frequencies:
    if not is_present(path):
        raise place.error(f"{quoted(str(path), 200)} is neither a file nor a known word. {nearest(path.name, WORDS)}")
    amounts, memory = read_amounts(path, matrix.alphabet)
    if memory is None:
        return _from_table(amounts, matrix, place, f"from {path.name}")
    found = composition(matrix.alphabet, amounts)
    shares = found.frequencies
    note = "; ".join([f"{path.name}: {found.counts.sum():,.0f} letters counted", *found.remarks]) + "."
    bases = sum(share for letter, share in zip(matrix.alphabet, shares, strict=True) if letter in "ACGTN")
    mistaken = kind_of(matrix.alphabet) == "protein" and bases > 0.95
    warnings: tuple[str, ...] = ()
    if mistaken:
        warnings += (f"{path.name} looks like DNA, but the matrix is for protein.",)
    if memory > _MOST_MEMORY:
        warnings += (
            f"The letters of {path.name} are far from independent: each tells {memory / math.log(2):.1f} bits about "
            "the next. λ and K are for independent letters, so E-values from them alone will be far too small. "
            "'gumbelkit align' tests its null on the sequences, and fits a law to their scores.",
        )
    return Frequencies(shares, shares, f"counted in {path.name}", (note,), warnings)


def _from_table(amounts: dict[str, float], matrix: Matrix, place: Place, source: str) -> Frequencies:
    found, total = composition(matrix.alphabet, amounts), sum(amounts.values())
    shares = found.frequencies
    if foreign := next((remark for remark in found.remarks if remark.startswith("foreign")), None):
        raise place.error(f"some letters are not in the matrix's alphabet ({quoted(foreign)}). Remove or correct them.")
    if max(amounts.values()) < 1 and abs(total - 1) > 0.03:
        raise place.error(f"the frequencies sum to {total:.4g}. Make them sum to 1, or give counts or percentages.")
    notes = [f"Frequencies: {remark}." for remark in found.remarks]
    if absent := " ".join(letter for letter, share in zip(matrix.alphabet, shares, strict=True) if not share):
        notes.append(f"Letters of frequency zero: {absent}.")
    return Frequencies(shares, shares, source, tuple(notes))
