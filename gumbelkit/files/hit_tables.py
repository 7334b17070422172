"""Streams a TSV or CSV table of hits, keeping every line exactly as it was."""

import csv
import io
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from gumbelkit import limits
from gumbelkit.errors import InputError, nearest, quoted
from gumbelkit.files.text import at_line, encoding_of, plain

# The header must come within this many lines that are not comments.
_PREAMBLE_LINES = 50
_DELIMITERS = "\t;,"


class Line(NamedTuple):
    """`cells` is None for a comment, a title or a blank line."""

    number: int
    text: str
    ending: str
    cells: list[str] | None
    is_header: bool = False


class HitTable:
    """`wanted` maps each needed column's role to the names it may go by, or to its number counted from 1."""

    def __init__(self, stream: Any, path: Path, wanted: Mapping[str, tuple[str, ...]]) -> None:
        self.path, self._wanted = path, wanted
        encoding = encoding_of(stream.peek(4096)[:4096], path)
        # Bytes of a legacy code page pass through unchanged.
        text = io.TextIOWrapper(stream, encoding, "surrogateescape" if encoding.startswith("utf-8") else "strict", "")
        self._lines = self._numbered(text)
        self._head: list[tuple[int, str]] = []
        self.delimiter, self.columns, self._header_line = "\t", dict.fromkeys(wanted, 0), 0
        self._first_line = self._find_layout()

    def _numbered(self, text: Any) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(iter(lambda: text.readline(limits.LINE_CHARACTERS), ""), 1):
            if len(line) == limits.LINE_CHARACTERS:
                raise at_line(self.path, number, f"the line passes the limit of {limits.LINE_CHARACTERS:,} characters.")
            yield number, line

    def _find_layout(self) -> int:
        """Sets the delimiter and the columns. Returns the line at which the table starts."""
        numbered = all(names[0].isdecimal() for names in self._wanted.values())
        seen: list[str] = []
        tried = 0
        for number, line in self._lines:
            self._head.append((number, line))
            fields = line.partition("# Fields:")[2] if not numbered else ""
            if _is_blank_or_comment(line) and not fields:
                continue
            for delimiter in sorted(_DELIMITERS, key=lambda each: (each not in line, _DELIMITERS.index(each))):
                cells = [plain(cell).strip().lower() for cell in _split(fields or line, delimiter)]
                seen = max(seen, cells, key=len)
                if columns := self._locate(cells):
                    self.delimiter, self.columns = "\t" if fields else delimiter, columns
                    words = all(cells[index][:1].isalpha() for index in columns.values())
                    self._header_line = number if not fields and (words or not numbered) else 0
                    return number
            tried += 1
            if tried == _PREAMBLE_LINES:
                break
        if tried:
            raise self._not_found(seen)
        return 0

    def _locate(self, cells: list[str]) -> dict[str, int] | None:
        found = {role: _index(names, cells) for role, names in self._wanted.items()}
        return None if -1 in found.values() else found

    def _not_found(self, cells: list[str]) -> InputError:
        role, names = next((role, names) for role, names in self._wanted.items() if _index(names, cells) < 0)
        hint = (
            f"It has {len(cells)} columns."
            if names[0].isdecimal()
            else nearest(names[0], [cell[:30] for cell in cells])
        )
        return InputError(
            f"{self.path} has no {role} column {quoted(names[0])}. {hint} Name the columns, or number them from 1, "
            "with --score-column, --row-length-column and --column-length-column. The score must be the raw score."
        )

    def __iter__(self) -> Iterator[Line]:
        lines = chain(self._head, self._lines)
        for number, line in lines:
            if number < self._first_line or _is_blank_or_comment(line):
                yield Line(number, line, "", None)
                continue
            if self.delimiter != "\t" and line.count('"') % 2:
                line = self._with_continuation(number, line, lines)
            text = line.rstrip("\r\n")
            yield Line(
                number, text, line[len(text) :] or "\n", _split(text, self.delimiter), number == self._header_line
            )

    def _with_continuation(self, number: int, line: str, lines: Iterator[tuple[int, str]]) -> str:
        """A quoted cell may hold line ends. A quote inside a plain cell, as in 5", is just a character."""
        if not any(cell.lstrip().startswith('"') for cell in line.split(self.delimiter)):
            return line
        for _, more in islice(lines, 1000):
            line += more
            if more.count('"') % 2:
                return line
        raise at_line(self.path, number, "a quotation mark is opened and never closed. Close or remove it.")


def _index(names: tuple[str, ...], cells: list[str]) -> int:
    if names[0].isdecimal():
        return int(names[0]) - 1 if int(names[0]) <= len(cells) else -1
    return next((cells.index(name.lower()) for name in names if name.lower() in cells), -1)


def _is_blank_or_comment(line: str) -> bool:
    return line.startswith("#") or not line.strip(' \t\r\n;,"\x1a\u00a0')


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line or (delimiter == "\t" and line.count('"') % 2):
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)
