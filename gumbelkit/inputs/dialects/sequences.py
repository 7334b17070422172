"""Streams FASTA, PIR and FASTQ files: their records, or the counts of their letters in constant memory."""

import io
import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.errors import EmptyFileError, InputError, quoted
from gumbelkit.inputs.dialects.flat_files import flat_format, flat_records
from gumbelkit.inputs.dialects.profiles.detection import refuse_profile
from gumbelkit.inputs.files.text import at_line, encoding_of, open_bytes

_CHUNK, _TELLING_LETTERS = 2**19, 2000
# Room for the longest query, even in symbols of several letters or among an alignment's gaps.
_HEAD_BYTES = 10 * limits.ALIGNED_LENGTH
_SPACES = bytes(range(33))
# PIR is like FASTA, but a name starts with the kind of sequence, a title line follows, and the letters end in *.
_PIR = re.compile(rb"(?:[PF]1|D[LC1]|R[LC]|N[13]|XX);")
_HEADER = re.compile(rb">(" + _PIR.pattern + rb"[^\n]*\n[^\n]*|[^\n]*)")
_OPEN_TITLE = re.compile(rb">" + _PIR.pattern + rb"[^\n]*\n[^\n]*\Z")
_BIOMART_BLANK = b"Sequence unavailable"
# Web pages and word processors put these among the letters: no-break and thin spaces, and marks of no width.
_NO_BREAK_SPACE = "\u00a0".encode()
_INVISIBLE = re.compile(b"|".join([*(mark.encode() for mark in "\u00a0\u2007\u2009\u200b\u202f\ufeff"), b"\xa0"]))
_COMMENT = re.compile(rb";[^\n]*")
_PREAMBLE = re.compile(r"(?:\s*[;#][^\r\n]*[\r\n])*\s*")


def sequence_marker(stream: Any, path: Path) -> str | None:
    """'>' for FASTA, '@' for FASTQ, and None for anything else."""
    head = stream.peek(4096)[:4096]
    text = head.decode(encoding_of(head, path), errors="ignore")
    refuse_profile(text, path)
    first = _PREAMBLE.sub("", text, count=1)[:1]
    return first if first in (">", "@") else None


def _chunks(stream: Any, path: Path) -> Iterator[bytes]:
    """The content as UTF-8 with \\n line ends. A chunk that holds a header or a comment holds all of it.

    MMseqs2 ends each alignment with a NUL byte, which is dropped.
    """
    head = stream.peek(4096)[:4096]
    encoding = encoding_of(head, path)
    if encoding != "utf-8" or b"\r" in head.replace(b"\r\n", b"").rstrip(b"\r"):
        text = io.TextIOWrapper(stream, encoding, errors="replace")
        read, finish = (lambda size: text.read(size).encode()), (lambda size: text.readline(size).encode())
    else:
        read, finish = stream.read, stream.readline
    while chunk := read(_CHUNK):
        last = chunk[chunk.rfind(b"\n") + 1 :]
        if b">" in last or b";" in last:
            chunk += finish(limits.LINE_CHARACTERS)
            if len(chunk) >= limits.LINE_CHARACTERS:
                raise InputError(f"{path} has a header longer than the limit of {limits.LINE_CHARACTERS:,} characters.")
        if _OPEN_TITLE.search(chunk[-4096:]):
            chunk += finish(limits.LINE_CHARACTERS)
        if chunk.endswith(_NO_BREAK_SPACE[:1]):
            chunk += read(1)
        yield chunk.replace(b"\0", b"")


def _fasta_chunks(stream: Any, path: Path) -> Iterator[bytes]:
    started = False
    for chunk in _chunks(stream, path):
        if not started:
            chunk, started = chunk[max(chunk.find(b">"), 0) :], True
        yield chunk


def _without_comments(letters: bytes) -> bytes:
    letters = letters.replace(_BIOMART_BLANK, b"")
    if not letters.isascii():
        letters = _INVISIBLE.sub(b"", letters)
    return _COMMENT.sub(b"", letters) if b";" in letters else letters


def _histogram(letters: bytes) -> Any:
    return np.bincount(np.frombuffer(_without_comments(letters), np.uint8), minlength=256)


def _amounts(histogram: Any) -> dict[str, float]:
    """Spaces, line ends and the position numbers that some formats add are not letters."""
    codes = [code for code in np.flatnonzero(histogram).tolist() if code > 32 and not 48 <= code <= 57]
    amounts = {chr(code): float(histogram[code]) for code in codes if code < 127}
    return amounts | ({"non-ASCII": float(histogram[127:].sum())} if codes and codes[-1] >= 127 else {})


def sequence_format(stream: Any, path: Path) -> str | None:
    """The `sequence_marker`, or else Biopython's name for a flat file; None if it holds no sequences."""
    return sequence_marker(stream, path) or flat_format(stream, path)


class Counted(NamedTuple):
    amounts: dict[str, float]
    memory: float
    """How much a letter tells of the next, in nats, among the first of them."""


def count_letters(stream: Any, path: Path, form: str) -> Counted:
    parts: Iterator[bytes]
    if form == ">":
        parts = (_HEADER.sub(b"", chunk) for chunk in _fasta_chunks(stream, path))
    elif form == "@":
        parts = (b"".join(letters for _, letters in reads) for reads in _fastq_reads(stream, path))
    else:
        parts = (letters for _, letters, _, _ in flat_records(stream, path, form))
    histogram, start = np.zeros(256, np.int64), b""
    for part in parts:
        histogram += _histogram(part)
        if len(start) < _CHUNK:
            start += _without_comments(part[:_CHUNK]).translate(None, _SPACES)
    return Counted(_amounts(histogram), _memory(start))


def _memory(letters: bytes) -> float:
    """The mutual information of neighbours, in nats, less what chance would give. Soft masks are no letters."""
    letters = letters.upper()
    codes = np.frombuffer(letters, np.uint8).astype(int)
    if len(codes) < _TELLING_LETTERS:
        return 0.0
    joint = np.bincount(256 * codes[:-1] + codes[1:], minlength=256**2).reshape(256, 256) / (len(codes) - 1)
    # Long runs of an unknown letter say nothing of the others.
    if b"N" * 50 in letters or b"X" * 50 in letters:
        joint[ord("N"), ord("N")] = joint[ord("X"), ord("X")] = 0
        joint /= max(joint.sum(), 1e-300)
    expected, seen = np.outer(joint.sum(axis=1), joint.sum(axis=0)), joint > 0
    return float(joint[seen] @ np.log(joint[seen] / expected[seen]) - seen.sum() / (2 * len(codes)))


def _fastq_reads(stream: Any, path: Path) -> Iterator[list[tuple[bytes, bytes]]]:
    """Runs of (header, letters). Records have four lines, and blank lines between them are passed over."""
    rest, earlier = b"", 0
    for chunk in _chunks(stream, path):
        whole, end, rest = (rest + chunk).rpartition(b"\n")
        lines = (whole + end).splitlines()
        letters, unused = _whole_records(lines, path, earlier)
        earlier += len(lines) - len(unused)
        rest = b"\n".join([*unused, rest])
        if len(rest) > 4 * limits.LINE_CHARACTERS:
            raise InputError(f"{path} has a read longer than {limits.LINE_CHARACTERS:,} letters. Convert it to FASTA.")
        yield letters
    lines = rest.splitlines()
    first = next((place for place, line in enumerate(lines) if line.strip()), None)
    if first is not None:
        _, letters_line, _, qualities = [*lines[first:], b"", b"", b""][:4]
        if len(lines) - first < 3 or len(qualities.rstrip()) < len(letters_line.rstrip()):
            raise at_line(path, earlier + first + 1, "the last FASTQ record is cut short. Fetch the file again.")
        yield _whole_records([*lines, b""], path, earlier)[0]


def _whole_records(lines: list[bytes], path: Path, earlier: int) -> tuple[list[tuple[bytes, bytes]], list[bytes]]:
    """So many `earlier` lines come before these."""
    letters: list[tuple[bytes, bytes]] = []
    at = 0
    while at + 3 < len(lines):
        if not lines[at].strip():
            at += 1
            continue
        name, sequence, plus, quality = lines[at : at + 4]
        if name[:1] != b"@" or plus[:1] != b"+":
            fault = "a FASTQ record is four lines: @name, letters, + and as many qualities. Unwrap it, or use FASTA."
            raise at_line(path, earlier + at + 1, fault)
        if (counts := (len(sequence.rstrip()), len(quality.rstrip())))[0] != counts[1]:
            fault = f"this FASTQ record has {counts[0]:,} letters and {counts[1]:,} qualities. Mend it, or use FASTA."
            raise at_line(path, earlier + at + 1, fault)
        letters.append((name[1:], sequence))
        at += 4
    return letters, lines[at:]


def _name(header: bytes) -> str:
    """The first word. Bytes of a legacy code page are kept, so that the name matches the same bytes in a table."""
    word = (header[3 if _PIR.match(header) else 0 :].split(None, 1) or [b""])[0]
    return word.decode() if word.isascii() else (word.decode(errors="surrogateescape").split() or [""])[0]


def _description(header: bytes) -> str:
    return b"".join(header.split(None, 1)[1:]).strip().decode(errors="replace")


def _fasta_pieces(stream: Any, path: Path) -> Iterator[tuple[bytes | None, bytes]]:
    """The text of each record, in one piece or several. The first comes with the record's header."""
    for chunk in _fasta_chunks(stream, path):
        first, *pieces = _HEADER.split(chunk)
        if first:
            yield None, first
        yield from zip(pieces[::2], pieces[1::2], strict=True)


def fasta_records(path: Path) -> Iterator[tuple[str, dict[str, float]]]:
    """Each record's name and its letter counts."""
    with open_bytes(path) as stream:
        if sequence_marker(stream, path) != ">":
            raise at_line(path, 1, "this is not FASTA. Each record starts with a line such as '>name'.")
        name, histogram = None, np.zeros(256, np.int64)
        for start, letters in _fasta_pieces(stream, path):
            if start is not None:
                if name is not None:
                    yield name, _amounts(histogram)
                name, histogram = _name(start).encode(errors="surrogateescape").decode(errors="replace"), 0 * histogram
            histogram += _histogram(letters)
        if name is not None:
            yield name, _amounts(histogram)


class Record(NamedTuple):
    name: str
    text: bytes
    """The letters, with no line ends. For a long record, only the first million or so."""
    more: Iterable[bytes] = ()
    """The rest of them, in pieces. They can be read once, and only before the next record."""
    description: str = ""
    aliases: tuple[str, ...] = ()
    """Its other names. EMBOSS calls a record of a flat file by its locus."""


def read_records(path: Path) -> Iterator[Record]:
    """The records of a file of sequences, in any format."""
    with open_bytes(path, once=True) as stream:
        yield from stream_records(stream, path)


def stream_records(stream: Any, path: Path) -> Iterator[Record]:
    marker = sequence_marker(stream, path)
    if marker is None and (form := flat_format(stream, path)):
        for name, text, title, locus in flat_records(stream, path, form):
            yield Record(name, text, (), title, (locus,))
        return
    if marker is None:
        remedy = "Start each sequence with a line such as '>name'."
        if not stream.peek(4096).strip():
            raise EmptyFileError(f"{path} is empty. {remedy}")
        raise InputError(f"{path} is neither FASTA nor FASTQ, nor a database's flat file. {remedy}")
    if marker == "@":
        reads = (read for reads in _fastq_reads(stream, path) for read in reads)
        yield from (Record(_name(header), letters.strip(), (), _description(header)) for header, letters in reads)
        return
    count, last_header = 0, b""

    def record_number(piece: tuple[bytes | None, bytes]) -> int:
        nonlocal count, last_header
        if piece[0] is not None:
            count, last_header = count + 1, piece[0]
        return count

    for number, pieces in groupby(_fasta_pieces(stream, path), record_number):
        header, head = last_header, bytearray()
        letters = (_without_comments(piece).translate(None, _SPACES) for _, piece in pieces)
        while len(head) < _HEAD_BYTES and (piece := next(letters, None)) is not None:
            head += piece
        if _PIR.match(header):
            yield _pir_record(header, b"".join([head, *letters]), path)
        elif number:
            yield Record(_name(header), bytes(head), letters if len(head) >= _HEAD_BYTES else (), _description(header))


def _pir_record(header: bytes, letters: bytes, path: Path) -> Record:
    if not letters.endswith(b"*"):
        raise InputError(
            f"{path}: the record {quoted(_name(header))} starts as in PIR, with {header[:3].decode()}, but does not "
            "end in *. If it is FASTA, take that off its name."
        )
    return Record(_name(header), letters[:-1], (), _description(header))
