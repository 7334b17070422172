"""Sequences as users hand them over: files, text, or Python objects."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from gumbelkit.errors import EmptyFileError, InputError, quoted
from gumbelkit.evalues.search.bases import BaseCount
from gumbelkit.inputs.dialects.profiles.reading import profiles_among, profiles_in
from gumbelkit.inputs.dialects.profiles.stated import Stated
from gumbelkit.inputs.dialects.sequences import Record, read_records, stream_records
from gumbelkit.inputs.files.text import open_bytes

SequenceInput = str | bytes | os.PathLike[str] | Iterable[Any]
"""A path or text; or a sequence of Biopython or biotite; or many of those, which may be (name, letters) pairs."""

_SAMPLE_BYTES, _TELLING_LENGTH = 2**16, 50
_AMBIGUOUS = b"RYKMSWBDHVrykmswbdhv"
_BASES, _NOT_LETTERS = b"ACGTUNacgtun", b"-.~*?Xx0123456789"


class Source:
    """Records that can be read once. `role` is "query" or "subject", and names those that have no name."""

    def __init__(self, given: SequenceInput, role: str, opened: Iterator[Record] | None = None) -> None:
        """`opened` are the records of a file that is being read already."""
        self.path = path = _as_path(given)
        self.role, self.label = role, str(path or f"the {role} sequences")
        self._records = opened or (read_records(path) if path else _in_memory(given, role))
        self.bases = BaseCount()
        """Of the DNA that has been read so far."""
        self.sample: list[Record] = []
        """The first records, which show what kind of sequence these are."""
        size = 0
        with suppress(EmptyFileError):
            while size < _SAMPLE_BYTES and (record := next(self._records, None)):
                self.sample.append(record)
                size += 1 + len(record.text)
        self._head = b"".join(record.text[:_SAMPLE_BYTES] for record in self.sample)

    def __iter__(self) -> Iterator[Record]:
        is_dna = self.is_dna
        for record in chain(self.sample, self._records):
            if is_dna:
                self.bases.add(record.text)
            yield record

    @property
    def is_empty_file(self) -> bool:
        return bool(self.path) and not self.sample

    def stand_beside(self, other: "Source") -> None:
        """An empty file is taken to be of the other's kind."""
        if self.is_empty_file:
            self._head = other._head

    @property
    def is_dna(self) -> bool:
        return looks_like_dna(self._head)

    @property
    def could_be_dna(self) -> bool:
        return could_be_dna(self._head)

    @property
    def is_surely_dna(self) -> bool:
        return is_surely_dna(self._head)

    def error(self, name: str, cause: str) -> InputError:
        return InputError(f"{self.label}: the record {quoted(name)} {cause}")


def queries_in(given: SequenceInput, is_alignment: bool) -> Source | list[Stated]:
    """Sequences or profiles, as their content shows."""
    path = _as_path(given)
    if path is None:
        if is_alignment:
            raise InputError("--alignment is for a file of aligned sequences. Give its path.")
        return profiles_among(given) or Source(given, "query")
    with ExitStack() as files:
        stream = files.enter_context(open_bytes(path, once=True))
        return profiles_in(stream, path, is_alignment) or Source(path, "query", _rest(stream, path, files.pop_all()))


def _rest(stream: Any, path: Path, files: ExitStack) -> Iterator[Record]:
    with files:
        yield from stream_records(stream, path)


def kinds_of(queries: Source, subjects: Source) -> tuple[bool, bool]:
    """Whether each is DNA. Degenerate primers could be peptides too, so they are taken to be what their partner is."""
    first, second = queries.is_dna, subjects.is_dna
    return first or (second and queries.could_be_dna), second or (first and subjects.could_be_dna)


def dna_first(queries: Source, subjects: Source, translated: bool) -> tuple[Source, Source]:
    """Translation takes the DNA as its first sequence, so protein queries change places with DNA subjects.

    Short subjects could be peptides, unless the scheme is known to be `translated`.
    """
    swap = kinds_of(queries, subjects) == (False, True) and (translated or subjects.is_surely_dna)
    return (subjects, queries) if swap else (queries, subjects)


def could_be_dna(text: bytes) -> bool:
    """Only IUPAC letters and inosine, of which a good part are plain bases."""
    letters = text.translate(None, _NOT_LETTERS)
    others = letters.translate(None, _BASES)
    return 3 * len(others) <= 2 * len(letters) and not others.translate(None, _AMBIGUOUS + b"Ii")


def looks_like_dna(text: bytes) -> bool:
    letters = text.translate(None, _NOT_LETTERS)
    return 4 * len(letters.translate(None, _BASES)) <= len(letters) and (
        len(letters.translate(None, _BASES + _AMBIGUOUS)) <= len(letters) // 100
    )


def is_surely_dna(text: bytes) -> bool:
    """A short record, or a run of alanines, could be protein."""
    return len(text) >= _TELLING_LENGTH and looks_like_dna(text) and all(base in text.upper() for base in b"ACG")


def is_surely_protein(text: bytes) -> bool:
    """A stray letter in DNA is a fault of another kind."""
    if looks_like_dna(text) or could_be_dna(text):
        return False
    only_amino_acids = len(text) - len(text.translate(None, b"EFILPQefilpq"))
    not_bases = len(text.translate(None, _BASES + _NOT_LETTERS))
    return 20 * only_amino_acids > max(len(text), 20) or (len(text) >= _TELLING_LENGTH and 2 * not_bases > len(text))


def _as_path(given: object) -> Path | None:
    if isinstance(given, os.PathLike):
        return Path(given)
    if not isinstance(given, str) or "\n" in given or "\0" in given or given.startswith(">"):
        return None
    stem, dot, suffix = given.rpartition(".")
    named_like_one = given == "-" or "/" in given or bool(stem and dot and suffix.islower() and not stem.endswith("."))
    return Path(given) if named_like_one or os.path.isfile(given) else None  # noqa: PTH113 (it takes any length)


def _in_memory(given: object, role: str) -> Iterator[Record]:
    if isinstance(given, str | bytes) and _encoded(given).lstrip()[:1] in (b">", b"@"):
        yield from stream_records(io.BufferedReader(io.BytesIO(_encoded(given))), Path(f"the {role} text"))
    elif _is_one(given):
        yield _record(given, role, role)
    elif isinstance(given, Iterable):
        for number, item in enumerate(given.items() if isinstance(given, Mapping) else given, 1):
            if path := _as_path(item):
                yield from read_records(path)
            else:
                yield _record(item, f"{role}{number}", role)
    else:
        raise _not_a_sequence(given, role)


def _is_text(item: object) -> bool:
    """Biopython's and biotite's sequences are their letters when made strings."""
    return isinstance(item, str | bytes) or type(item).__name__.endswith(("Seq", "Sequence"))


def _is_one(item: object) -> bool:
    named = isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str) and _is_text(item[1])
    return named or _is_text(item) or hasattr(item, "seq")


def _record(item: Any, unnamed: str, role: str) -> Record:
    name, letters = unnamed, item
    if hasattr(item, "seq"):
        name, letters = getattr(item, "id", unnamed), item.seq
    elif isinstance(item, tuple | list) and len(item) == 2:
        name, letters = item[0], getattr(item[1], "seq", item[1])
    if not _is_text(letters):
        raise _not_a_sequence(item, role)
    text = _encoded(letters)
    return Record(str(name), text)


def _encoded(letters: object) -> bytes:
    return letters if isinstance(letters, bytes) else str(letters).encode(errors="replace")


def _not_a_sequence(given: object, role: str) -> InputError:
    return InputError(f"{quoted(given)} is not a {role}. Give a path, a string of letters, or (name, letters) pairs.")
