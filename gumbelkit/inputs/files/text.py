"""The one place where bytes become text, however an editor or a spreadsheet saved them."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from gumbelkit import limits
from gumbelkit.errors import InputError
from gumbelkit.inputs.files.access import open_input

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
)
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_SPACED = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}(?:[ '’][0-9]{3})+(?![0-9])")
_PACKED = ((rb"\x1f\x8b", gzip.open), (rb"BZh[1-9]1AY&SY", bz2.open), (rb"\xfd7zXZ\x00", lzma.open))
_BINARY = {
    b"BAM": "It is BAM. Convert it with 'samtools view -h'",
    b"CRAM": "It is CRAM. Convert it with 'samtools view -h'",
    (0x3C0E53476D3EE36B).to_bytes(8, "little"): "It is DIAMOND's DAA. Convert it with 'diamond view'",
}


class _Unpacked(io.RawIOBase):
    """Gives full reads, whatever the size of the packed blocks."""

    def __init__(self, source: Any, path: Path) -> None:
        self._source, self._path = source, path

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return int(self._source.readinto(buffer))
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            kind = "gzip" if isinstance(self._source, gzip.GzipFile) else "compressed"
            raise InputError(f"{self._path} is a damaged {kind} file ({error}). Fetch or compress it again.") from None


@contextmanager
def open_bytes(path: Path, once: bool = False) -> Iterator[Any]:
    """The content, unzipped if need be, as a stream that can `peek`. Failures name the file, and - is standard input.

    `once` promises that the run will not open it again.
    """
    with ExitStack() as stack:
        try:
            stream: Any = open_input(path, stack, once)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        if unpack := next((opener for mark, opener in _PACKED if re.match(mark, stream.peek(10))), None):
            stream = io.BufferedReader(_Unpacked(stack.enter_context(unpack(stream)), path))
        elif stream.peek(4).startswith((b"\x28\xb5\x2f\xfd", b"PK\x03\x04")):
            raise InputError(
                f"{path} is not a text file, but zstd or zip. Unpack it; if it is a spreadsheet, save it as CSV."
            )
        try:
            yield stream
        except UnicodeDecodeError as error:
            raise InputError(f"{path} is not valid {error.encoding} ({error.reason}). Save it as UTF-8.") from None


def encoding_of(head: bytes, path: Path) -> str:
    """What the first bytes mark, or else UTF-8."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # MMseqs2 ends each text that it writes with a NUL byte.
    head = head[:512] if head.startswith(b"\0") or b"\0" in head[:16] else head.replace(b"\n\0", b"\n")[:512]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if even or odd:
        known = (remedy for start, remedy in _BINARY.items() if head.startswith(start))
        raise InputError(f"{path} is not a text file. {next(known, 'If it is a spreadsheet, save it as CSV')}.")
    return "utf-8"


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    with open_bytes(path) as stream:
        return stream_text(stream, path, limit)


def stream_text(stream: Any, path: Path, limit: int = limits.FILE_BYTES) -> str:
    """A whole small file, with plain line ends, spaces and minus signs."""
    data = stream.read(limit + 1)
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 2**20} MiB. Check that it is the right file.")
    encoding = encoding_of(data, path)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise
        # Digits and letters are the same in every legacy code page.
        text = data.decode("cp1252", errors="replace")
    return plain(text).replace("\r\n", "\n").replace("\r", "\n")


def plain(text: str) -> str:
    return text if text.isascii() and "\x1a" not in text else text.translate(_PLAIN)


def number(cell: str) -> float | None:
    """The value of a cell, with a decimal point or a decimal comma; None if it holds no number."""
    return float(cell.replace(",", ".")) if len(cell) < 100 and _NUMBER.fullmatch(cell) else None


def ungrouped(text: str) -> str:
    """Closes up digits that spaces or apostrophes set in threes, as in 1 200. Neither can mark decimals."""
    return _SPACED.sub(lambda match: re.sub("[ '’]", "", match[0]), text)


def at_line(path: Path, line: int, message: str) -> InputError:
    return InputError(f"{path}, line {line}: {message}")
