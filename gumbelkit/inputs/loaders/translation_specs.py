"""The `translated` key of a scheme, and the frequencies of its DNA."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, field_validator

from gumbelkit.core.scheme.matrix import Matrix, kind_of
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.scheme.translation import NUCLEOTIDES, STOP, Translation
from gumbelkit.errors import InputError, quoted
from gumbelkit.inputs.files.place import Place
from gumbelkit.inputs.loaders.frequency_specs import WORDS, Frequencies, build_frequencies

_DNA = Matrix(NUCLEOTIDES, np.eye(4), "the DNA")


class Translated(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    frameshift: float | Literal["none"] | None = None
    genetic_code: int = 1

    @field_validator("frameshift", mode="before")
    @classmethod
    def _cost(cls, value: Any) -> Any:
        if value is None or str(value).lower() == "none":
            return None
        try:
            return float(str(value).replace("−", "-"))
        except ValueError:
            raise ValueError("give a cost such as 15, or none to stay in frame") from None


def split_frequencies(spec: Any, place: Place) -> tuple[Any, Frequencies]:
    """What is given for the protein, and the frequencies of the DNA. One set alone is the DNA's if it can be."""
    if isinstance(spec, Mapping) and {"rows", "columns"} & spec.keys():
        if unknown := spec.keys() - {"rows", "columns"}:
            raise place.error(f"unknown key {quoted(next(iter(unknown)))}. Give rows and columns.")
        return spec.get("rows"), _nucleotides(spec.get("columns"), place / "columns")
    if spec is not None and not (isinstance(spec, str) and spec.lower() in WORDS):
        with suppress(InputError):
            return None, build_frequencies(spec, _DNA, place)
    return spec, _nucleotides(None, place)


def _nucleotides(spec: Any, place: Place) -> Frequencies:
    remedy = "The columns of a translated scheme are DNA: give uniform, {A: …, C: …, G: …, T: …} or a file of DNA."
    if isinstance(spec, str) and spec.lower() in ("robinson", "implied"):
        raise place.error(f"{spec} frequencies are for amino acids. {remedy}")
    try:
        return build_frequencies(spec, _DNA, place)
    except InputError as error:
        raise type(error)(f"{error} {remedy}") from None


def translated(scheme: Scheme, spec: Any, place: Place, dna: Frequencies | None = None) -> Scheme:
    """The scheme with DNA as its column sequence. Stop codons become a letter, which no row has."""
    options, dna = place.validate(Translated, {} if spec is True else spec), dna or _nucleotides(None, place)
    if kind_of(scheme.alphabet) != "protein":
        raise place.error(
            f"{scheme.sources.matrix} is not an amino-acid matrix, and translation compares codons with amino acids. "
            "Give one such as BLOSUM62, or for DNA against DNA leave out translated, --frameshift and --genetic-code."
        )
    matrix = Matrix(scheme.alphabet, scheme.scores, "", ambiguity=scheme.ambiguity)
    if STOP not in matrix.whole().alphabet:
        matrix = matrix.with_letter(STOP, scheme.scores.min())
    matrix = matrix.whole().without_ambiguity({*scheme.alphabet, STOP})
    shares = dict(zip(scheme.alphabet, scheme.row_frequencies, strict=True))
    sources = replace(
        scheme.sources,
        frequencies=f"{scheme.sources.frequencies}; nucleotides {dna.source}",
        notes=scheme.sources.notes + dna.notes,
    )
    with place.blame():
        cost = None if options.frameshift == "none" else options.frameshift
        translation = Translation(cost, options.genetic_code, dna.columns)
        rows = np.array([shares.get(letter, 0.0) for letter in matrix.alphabet])
        columns = translation.letter_frequencies(matrix.alphabet)
        parts = matrix.alphabet, matrix.scores, rows, columns, scheme.gaps, sources, matrix.ambiguity
        return Scheme(*parts, translation, scheme.mode, scheme.end_gaps)
