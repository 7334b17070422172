"""Sequences made ready for alignment, in little more memory than their letters."""

from array import array

import numpy as np

from gumbelkit import limits
from gumbelkit.alignment.letters import Letters
from gumbelkit.alignment.repeats import in_repeats
from gumbelkit.alignment.sweep import Packed
from gumbelkit.arrays import Codes
from gumbelkit.errors import InputError, quoted
from gumbelkit.files.sequences import Record
from gumbelkit.search.inputs import Source, looks_like_dna

# A shorter record could be either kind of sequence.
_TELLING_LENGTH = 50


class Encoder:
    """Turns one source's records into codes, and keeps count of what a user should know of them."""

    def __init__(self, letters: Letters, source: Source, masking: bool) -> None:
        self._letters, self._source, self._masking = letters, source, masking
        self._counts = np.zeros(len(letters.unmasked), np.int64)
        self._like_dna: list[str] = []

    def __call__(self, record: Record) -> Codes:
        letters, source = self._letters, self._source
        if letters.kind == "nucleotide" and _is_protein(record.text):
            raise source.error(
                record.name, "is protein, but the scheme is for DNA. Give a protein matrix, such as --matrix BLOSUM62."
            )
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
        if letters.kind == "protein" and len(codes) >= _TELLING_LENGTH and _is_dna(record.text):
            self._like_dna.append(record.name)
        if self._masking:
            letters.mask(codes, in_repeats(codes, letters.standard))
        self._counts += np.bincount(codes, minlength=len(self._counts))
        return codes

    @property
    def notes(self) -> list[str]:
        letters, notes = self._letters, []
        derived = [letter for letter in letters.derived if self._counts[letters.symbols.index(letter)]]
        if derived:
            notes.append(
                f"{self._source.label}: the matrix has no scores for {' '.join(derived)}. A stop sign takes its lowest, "
                "and any other letter the rounded mean of those that it stands for."
            )
        if masked := self._counts[len(letters.symbols) :].sum():
            notes.append(
                f"{self._source.label}: {masked / self._counts.sum():.1%} of the letters lie in tandem repeats."
            )
        return notes

    @property
    def warnings(self) -> list[str]:
        if not self._like_dna:
            return []
        return [
            f"{self._source.label}: {some(self._like_dna)} like DNA, but the scheme is for protein. "
            "For DNA, give --match and --mismatch.".replace(
                " like DNA", f" look{'s' * (len(self._like_dna) == 1)} like DNA"
            )
        ]


def some(names: list[str]) -> str:
    return f"the record {quoted(names[0])}" + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")


def _is_protein(text: bytes) -> bool:
    """A stray letter in DNA is a fault of another kind."""
    return not looks_like_dna(text) and (
        len(text) >= _TELLING_LENGTH and 2 * len(text.translate(None, b"ACGTUNacgtunXx-.")) > len(text)
    ) | (20 * (len(text) - len(text.translate(None, b"EFILPQefilpq"))) > max(len(text), 20))


def _is_dna(text: bytes) -> bool:
    return looks_like_dna(text) and all(base in text.upper() for base in (b"A", b"C", b"G"))


class Collection:
    """All the records of a source. Empty ones are left out, and a warning says so."""

    def __init__(self, letters: Letters, source: Source, masking: bool) -> None:
        encode, codes, names = Encoder(letters, source, masking), bytearray(), bytearray()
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
        return self.packed.letters[self.packed.starts[index] : self.packed.starts[index + 1]]
