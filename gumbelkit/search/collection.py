"""Sequences made ready for alignment, in little more memory than their letters."""

from array import array

import numpy as np

from gumbelkit import limits
from gumbelkit.alignment.packed import Packed
from gumbelkit.alignment.repeats import MASKING, in_repeats, repeat_model
from gumbelkit.arrays import Codes
from gumbelkit.dialects.sequences import Record
from gumbelkit.errors import InputError, quoted
from gumbelkit.search.aligner import Aligner
from gumbelkit.search.inputs import Source, is_surely_dna, is_surely_protein


class Encoder:
    """Turns one source's records into codes, and keeps count of what a user should know of them."""

    def __init__(self, aligner: Aligner, source: Source, as_query: bool) -> None:
        self.source, self.letters = source, aligner.query_letters if as_query else aligner.letters
        self._translated = bool(aligner.scheme.translation)
        self._counts = np.zeros(len(self.letters.unmasked), np.int64)
        self._repeats = repeat_model(self.letters, MASKING) if aligner.masking else None
        self._like_dna: list[str] = []

    def __call__(self, record: Record) -> Codes:
        letters, source = self.letters, self.source
        if letters.kind == "nucleotide" and is_surely_protein(record.text):
            cause = "but the scheme is for DNA. Give a protein matrix, such as --matrix BLOSUM62"
            if self._translated:
                cause = "but a translated scheme takes DNA queries and protein subjects. Give the DNA first"
            raise source.error(record.name, f"is protein, {cause}.")
        try:
            codes = letters.encode(record.text)
        except InputError as error:
            raise source.error(record.name, f"{error}. Correct the record, or choose a matrix that has it.") from None
        if len(codes) > limits.ALIGNED_LENGTH or len(record.text) < record.length:
            raise source.error(
                record.name,
                f"is longer than the limit of {limits.ALIGNED_LENGTH:,} letters. Cut it into pieces, or run an aligner "
                "and give its raw scores to 'gumbelkit annotate' without sequences.",
            )
        if letters.kind == "protein" and is_surely_dna(record.text):
            self._like_dna.append(record.name)
        if self._repeats and len(codes):
            letters.mask(codes, in_repeats(self._repeats, codes))
        self._counts += np.bincount(codes, minlength=len(self._counts))
        return codes

    @property
    def notes(self) -> list[str]:
        letters, label, notes = self.letters, self.source.label, []
        if derived := [letter for letter in letters.derived if self._counts[letters.symbols.index(letter)]]:
            rule = "A stop sign takes its lowest, and any other letter the rounded mean of those that it stands for."
            if self._translated and letters.kind == "nucleotide":
                rule = "A codon that they leave in doubt is read as X."
            notes.append(f"{label}: the matrix has no scores for {' '.join(derived)}. {rule}")
        if masked := self._counts[len(letters.symbols) :].sum():
            notes.append(f"{label}: {masked / self._counts.sum():.1%} of the letters lie in tandem repeats.")
        return notes

    @property
    def warnings(self) -> list[str]:
        if not self._like_dna:
            return []
        return [
            f"{self.source.label}: protein is expected, but DNA seems to be in {some(self._like_dna)}. For DNA "
            "against DNA, give --like blastn; for DNA queries against proteins, --like blastx or --frameshift."
        ]


def some(names: list[str]) -> str:
    return f"the record {quoted(names[0])}" + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")


class Collection:
    """All the records of a source. Empty ones are left out, and a warning says so."""

    def __init__(self, encode: Encoder) -> None:
        letters, source, codes, names = encode.letters, encode.source, bytearray(), bytearray()
        starts, self._name_starts, hashes, empty = array("q", [0]), array("q", [0]), array("q"), []
        for record in source:
            if len(encoded := encode(record)):
                codes += encoded.data
                names += record.name.encode(errors="surrogateescape")
                starts.append(starts[-1] + len(encoded))
                self._name_starts.append(len(names))
                hashes.append(hash(record.name))
            else:
                empty.append(record.name)
        if not hashes:
            raise InputError(f"There are no letters in {source.label}. Give at least one {source.role}.")
        self._names, self.packed = names, Packed(np.frombuffer(codes, letters.unmasked.dtype), np.array(starts))
        self.lengths = np.diff(self.packed.starts)
        self.notes, self.warnings = encode.notes, encode.warnings
        if empty:
            self.warnings.append(f"{source.label}: left out for having no letters: {some(empty)}.")
        _, firsts, counts = np.unique(hashes, return_index=True, return_counts=True)
        if repeated := [self.name(index) for index in sorted(firsts[counts > 1])]:
            self.warnings.append(
                f"{source.label}: a name is used more than once: {some(repeated)}. Every record is aligned; "
                "rename them to tell their rows apart."
            )

    def __len__(self) -> int:
        return len(self.lengths)

    def name(self, index: int) -> str:
        return self._names[self._name_starts[index] : self._name_starts[index + 1]].decode(errors="surrogateescape")

    def codes(self, index: int) -> Codes:
        return self.packed.sequence(index)
