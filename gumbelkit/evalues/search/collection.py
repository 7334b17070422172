"""Sequences made ready for alignment, in little more memory than their letters."""

import zlib
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Codes, Integers
from gumbelkit.display import percent
from gumbelkit.engine.local.packed import Packed
from gumbelkit.engine.local.repeats import MASKING, in_repeats, repeat_model
from gumbelkit.errors import InputError, quoted
from gumbelkit.evalues.search.aligner import Aligner
from gumbelkit.evalues.search.inputs import Source, is_surely_dna, is_surely_protein
from gumbelkit.inputs.dialects.sequences import Record

# So much of a record shows what kind of sequence it is, and so much of its description is kept.
_TELLING_BYTES, _DESCRIPTION = 2**17, 200
_BETWEEN = b"\n"
SAMPLED = 1000
"""The sequences in a sample, for an audit or for the null `library`."""


class Encoder:
    """Turns one source's records into codes, and keeps count of what a user should know of them."""

    def __init__(self, aligner: Aligner, source: Source, as_query: bool, longest: int) -> None:
        self._longest = longest if aligner.letters.width == 1 else limits.ALIGNED_LENGTH
        self.source, self.letters = source, aligner.query_letters if as_query else aligner.letters
        self._translated, self._degenerate = bool(aligner.scheme.translation), as_query and aligner.reading.degenerate
        self._counts = np.zeros(len(self.letters.unmasked), np.int64)
        self._repeats = repeat_model(self.letters, MASKING) if aligner.reading.mask_repeats else None
        self._reading, self._soft_masked = aligner.reading, False
        self._like_dna: list[str] = []

    def __call__(self, record: Record, length: int = 0) -> Iterator[Codes]:
        """The record's codes, in pieces. If it is a region, so great a `length` comes before it."""
        letters, source, start = self.letters, self.source, record.text[:_TELLING_BYTES]
        if letters.kind == "nucleotide" and is_surely_protein(start):
            cause = "but the scheme is for DNA. Give a protein matrix, such as --matrix BLOSUM62"
            if self._translated:
                cause = "but a translated scheme needs DNA on one side. Give a scheme that is not translated"
            raise source.error(record.name, f"is protein, {cause}.")
        if letters.kind == "protein" and is_surely_dna(start):
            self._like_dna.append(record.name)
        for text in chain([record.text], record.more):
            try:
                codes = letters.encode(text, length)
            except InputError as error:
                raise source.error(
                    record.name, f"{error}. Correct the record, or choose a matrix that has it."
                ) from None
            length += len(codes)
            if length > self._longest:
                raise source.error(
                    record.name,
                    f"is longer than the limit of {self._longest:,} letters. Run an aligner such as BLAST or minimap2, "
                    "and give its output to 'gumbelkit annotate'.",
                )
            self._mask(codes, text)
            self._counts += np.bincount(codes, minlength=len(self._counts))
            yield codes

    def plainly(self, text: bytes) -> Codes:
        """The codes of some letters, with their masks but with no checks of their kind, and not counted."""
        codes = self.letters.encode(text)
        self._mask(codes, text)
        return codes

    def _mask(self, codes: Codes, text: bytes) -> None:
        letters = self.letters
        if self._reading.masks_case:
            letters.mask(codes, letters.lower_case(text))
        elif letters.ignores_case and not (self._soft_masked or text.isupper() or text.islower()):
            self._soft_masked = bool(letters.lower_case(text).any())
        if self._repeats and len(codes):
            letters.mask(codes, in_repeats(self._repeats, letters.unmasked[codes]))

    @property
    def notes(self) -> list[str]:
        letters, label, notes = self.letters, self.source.label, []
        if derived := [letter for letter in letters.derived if self._counts[letters.symbols.index(letter)]]:
            rule = "A stop sign takes its lowest, and any other letter the rounded mean of those that it stands for."
            if self._translated and letters.kind == "nucleotide":
                rule = "A codon that they leave in doubt is read as X."
            if self._degenerate:
                rule = "Each matches any letter that it stands for."
            notes.append(f"{label}: the matrix has no scores for {' '.join(derived)}. {rule}")
        if masked := self._counts[len(letters.symbols) :].sum():
            notes.append(f"{label}: {percent(masked / self._counts.sum())} of the letters are masked.")
        if self._soft_masked:
            notes.append(f"{label}: lower case is read as upper case. If it marks repeats, add --lower-case mask.")
        return notes

    @property
    def warnings(self) -> list[str]:
        if not self._like_dna:
            return []
        return [
            f"{self.source.label}: protein is expected, but DNA seems to be in {some(self._like_dna)}. For DNA "
            "against DNA, give --like blastn; for DNA against proteins, --like blastx or tblastn."
        ]


def some(names: list[str]) -> str:
    return f"the record {quoted(names[0])}" + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")


def _first_of_each_repeated(values: Integers) -> list[int]:
    ordered = np.sort(values)
    if (ordered[1:] != ordered[:-1]).all():
        return []
    _, firsts, counts = np.unique(values, return_index=True, return_counts=True)
    return sorted(firsts[counts > 1].tolist())


class _Header(NamedTuple):
    name: bytearray
    description: bytearray


class Collection:
    """All the records of a source. Empty ones are left out, and a warning says so."""

    def __init__(self, encode: Encoder, may_be_empty: bool = False) -> None:
        letters, source, codes, names = encode.letters, encode.source, bytearray(), bytearray()
        starts, self._name_starts, hashes, empty = array("q", [0]), array("q", [0]), array("q"), []
        self._checksums = array("I")
        for record in source:
            checksum = 0
            for piece in encode(record):
                codes += piece.data
                checksum = zlib.crc32(piece.data, checksum)
            if (end := len(codes) // letters.unmasked.itemsize) > starts[-1]:
                names += (
                    record.name.encode(errors="surrogateescape") + _BETWEEN + record.description[:_DESCRIPTION].encode()
                )
                starts.append(end)
                self._checksums.append(checksum)
                self._name_starts.append(len(names))
                hashes.append(hash(record.name))
            else:
                empty.append(record.name)
        if not hashes and not (may_be_empty and source.is_empty_file):
            raise InputError(f"There are no letters in {source.label}. Give at least one {source.role}.")
        self._names, self.packed = names, Packed(np.frombuffer(codes, letters.unmasked.dtype), np.array(starts))
        self.lengths = np.diff(self.packed.starts)
        self.notes, self.warnings = encode.notes, encode.warnings
        if not hashes:
            self.warnings.append(f"{source.label} is empty. Check that what wrote it finished.")
        if empty:
            self.warnings.append(f"{source.label}: left out for having no letters: {some(empty)}.")
        if repeated := [self.name(index) for index in _first_of_each_repeated(np.frombuffer(hashes, np.int64))]:
            self.warnings.append(
                f"{source.label}: a name is used more than once: {some(repeated)}. Every record is aligned; "
                "rename them to tell their rows apart."
            )

    def __len__(self) -> int:
        return len(self.lengths)

    def _header(self, index: int) -> _Header:
        name, _, description = self._names[self._name_starts[index] : self._name_starts[index + 1]].rpartition(_BETWEEN)
        return _Header(name, description)

    def name(self, index: int) -> str:
        return self._header(index).name.decode(errors="surrogateescape")

    def description(self, index: int) -> str:
        return self._header(index).description.decode()

    def sample(self, seed: int, most: int = SAMPLED) -> list[Codes]:
        """Some of the sequences, in a random order that depends on their letters and not on their places."""
        order = np.argsort(self._checksums, kind="stable")
        checksums = np.asarray(self._checksums, np.uint64)[order]
        copies = np.arange(len(order)) - np.searchsorted(checksums, checksums)
        keys = checksums + (copies.astype(np.uint64) << np.uint64(32))
        for factor in np.random.default_rng(seed).integers(2**63, size=2, dtype=np.uint64) | np.uint64(1):
            keys = (keys ^ keys >> np.uint64(29)) * factor
        return [self.codes(index) for index in order[np.argsort(keys)[:most]].tolist()]

    def codes(self, index: int) -> Codes:
        return self.packed.sequence(index)


def pieces_of(sequences: Sequence[Codes], length: int, wanted: int, random: np.random.Generator) -> list[Codes]:
    """In random order: a short sequence whole, and a long one in pieces from random places, for about so many."""
    pieces, most = [], -(-wanted // len(sequences))
    for codes in sequences:
        count = len(codes) // length
        if count < 2:
            pieces.append(codes)
        else:
            places = random.choice(count, min(count, most), replace=False).tolist()
            pieces += [codes[place * length : (place + 1) * length] for place in places]
    return [pieces[place] for place in random.permutation(len(pieces)).tolist()]
