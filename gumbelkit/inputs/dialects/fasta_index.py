"""Reads regions of a plain FASTA file through the .fai index that `samtools faidx` has made for it."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gumbelkit import limits
from gumbelkit.inputs.files.access import claim_input

_HEADER_BYTES, _TAIL_BYTES = 2**16, 2**12


class StaleIndexError(Exception):
    """The index is not that of the file as it now is."""


class Located(NamedTuple):
    """One line of an index."""

    name: str
    length: int
    offset: int
    letters_a_line: int
    bytes_a_line: int

    def place_of(self, position: int) -> int:
        lines, rest = divmod(position, self.letters_a_line)
        return self.offset + lines * self.bytes_a_line + rest

    @property
    def end(self) -> int:
        return self.place_of(self.length - 1) + 1 if self.length else self.offset


class FastaIndex:
    def __init__(self, fasta: Path) -> None:
        self._fasta, self.path = fasta, Path(f"{fasta}.fai")

    def applies(self) -> bool:
        """An index of a compressed file counts the bytes after unzipping, so it is of no use."""
        return len(self.path.name) <= 255 and self._fasta.is_file() and self.path.is_file() and self._read(0, 1) == b">"

    def __iter__(self) -> Iterator[Located]:
        """Raises `StaleIndexError` at a faulty line, or at the end if the file holds more or less than the index."""
        claim_input(self.path)
        last = None
        with self.path.open("rb") as stream:
            while line := stream.readline(limits.LINE_CHARACTERS):
                if line.strip():
                    last = _parsed(line, last)
                    yield last
        if last is None or self._read(last.end, _TAIL_BYTES).strip():
            raise StaleIndexError
        self.check(last)

    def check(self, record: Located) -> None:
        """Raises `StaleIndexError` unless the record's header and its last letter are where the index says."""
        start = max(record.offset - _HEADER_BYTES, 0)
        before = self._read(start, record.offset - start)
        words = before.rstrip(b"\r\n").rpartition(b"\n")[2].removeprefix(b">").split()
        if not before.endswith(b"\n") or words[:1] != [record.name.encode(errors="surrogateescape")]:
            raise StaleIndexError
        if record.length:
            ending = self._read(record.end - 1, _TAIL_BYTES)
            following = ending[1:].lstrip()
            if not ending[:1].strip() or following[:1] not in (b"", b">"):
                raise StaleIndexError

    def text(self, record: Located, start: int, stop: int) -> bytes:
        first = record.place_of(start)
        return b"".join(self._read(first, record.place_of(stop - 1) + 1 - first).split()) if stop > start else b""

    def _read(self, offset: int, size: int) -> bytes:
        with self._fasta.open("rb") as stream:
            stream.seek(offset)
            return stream.read(size)


def _parsed(line: bytes, previous: Located | None) -> Located:
    name, *cells = line.rstrip().split(b"\t")
    if len(cells) != 4 or not all(cell.isdigit() and len(cell) < 16 for cell in cells):
        raise StaleIndexError
    record = Located(name.decode(errors="surrogateescape"), *map(int, cells))
    if record.length and not 0 < record.letters_a_line <= record.bytes_a_line:
        raise StaleIndexError
    # A gap that is longer than a header would hold a record that the index lacks.
    if not 0 < record.offset - (previous.end if previous else 0) < _HEADER_BYTES:
        raise StaleIndexError
    return record
