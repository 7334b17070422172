"""What every format of hits has in common."""

import io
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any, Literal, NamedTuple

from gumbelkit import limits
from gumbelkit.display import as_double
from gumbelkit.errors import InputError
from gumbelkit.inputs.dialects.hits.blast_reports import report_lines
from gumbelkit.inputs.dialects.hits.origin import origin_in
from gumbelkit.inputs.files.text import at_line, encoding_of

# The roles of a hit's values. The last four show whether one sequence was translated.
QUERY, SUBJECT, SCORE, QUERY_LENGTH, SUBJECT_LENGTH = "query", "subject", "score", "query length", "subject length"
QUERY_START, QUERY_END, SUBJECT_START, SUBJECT_END = "query start", "query end", "subject start", "subject end"
BITS = "bit score"
IDENTITIES = ("percent identity", "alignment length", "mismatches", "gap openings")
# The alignment itself: its two rows, or what SAM and PAF have in CIGAR, SEQ, NM, MD and cs.
QUERY_ROW, SUBJECT_ROW = "aligned query", "aligned subject"
CIGAR, READ, EDITS, MISMATCHES, DIFFERENCES = "CIGAR", "read", "edit distance", "mismatched letters", "differences"
WITH_SEQUENCES = "Give --queries and --subjects, and each pair is aligned afresh"

_HEAD_LINES = 200

Line = tuple[int, str]


class Places(NamedTuple):
    """The roles that place an alignment in one sequence.

    BLAST's `start` and `end` count from 1, and run backwards on the minus strand. LAST, lastz and MAF give an `offset`
    from 0 on the `strand` itself, with a `size` or a `stop`.
    """

    start: str
    end: str
    offset: str
    size: str
    stop: str
    strand: str


QUERY_PLACES, SUBJECT_PLACES = (Places(*(f"{side} {part}" for part in Places._fields)) for side in (QUERY, SUBJECT))


class Entry(NamedTuple):
    """A piece of the file. What is added goes between `text` and `rest`."""

    number: int
    text: str
    rest: str = ""
    kind: Literal["hit", "header", "total", "other"] = "other"
    values: Mapping[str, str] = {}
    """By role. A hit that has no score, or no partner, lacks that role."""


class Statistics(NamedTuple):
    score: float
    log_evalue: float
    log_pvalue: float
    """Of the pair."""
    bits: float


class Lines:
    """A file's numbered lines. The first of them, in `head`, can be looked at before they are read.

    A report in XML or JSON gives the lines of a table.
    """

    def __init__(self, stream: Any, path: Path) -> None:
        self.path = path
        self._rest = enumerate(report_lines(stream, path) or self._text_lines(stream), 1)
        self.head: list[Line] = []
        self.rows: list[Line] = []
        """Those of `head` that are neither blank nor comments."""
        for line in self._rest:
            self.head.append(line)
            if not is_blank_or_comment(line[1]) and not is_sam_header(line[1]):
                self.rows.append(line)
                if len(self.rows) == _HEAD_LINES:
                    break
        self.origin = origin_in(line for _, line in self.head)

    def _text_lines(self, stream: Any) -> Iterator[str]:
        encoding = encoding_of(stream.peek(4096)[:4096], self.path)
        # Bytes of a legacy code page pass through unchanged.
        text = io.TextIOWrapper(stream, encoding, "surrogateescape" if encoding.startswith("utf-8") else "strict", "")
        for number, line in enumerate(iter(lambda: text.readline(limits.LINE_CHARACTERS), ""), 1):
            if len(line) == limits.LINE_CHARACTERS:
                raise at_line(self.path, number, f"the line passes the limit of {limits.LINE_CHARACTERS:,} characters.")
            yield line

    def __iter__(self) -> Iterator[Line]:
        return chain(self.head, self._rest)


def is_blank_or_comment(line: str) -> bool:
    """PSI-BLAST ends its rounds with a remark that has no comment sign."""
    return line.startswith(("#", "Search has CONVERGED!")) or not line.strip(' \t\r\n;,"\x1a\u00a0')


def is_sam_header(line: str) -> bool:
    return line[:4] in ("@HD\t", "@SQ\t", "@RG\t", "@PG\t", "@CO\t")


def split_ending(line: str) -> tuple[str, str]:
    text = line.rstrip("\r\n")
    return text, line[len(text) :] or "\n"


class HitFile(ABC):
    """`needed` holds the roles that its reader asks for."""

    decimal_comma = False
    can_drop_hits = True
    has_tags = False
    lengths_are_literal = False
    """Whether the user named the lengths of the row and the column sequence, which need not be query and subject."""

    def __init__(self, lines: Lines, needed: tuple[str, ...]) -> None:
        self.lines, self.path, self.needed = lines, lines.path, needed
        self.origin = lines.origin
        self.notes: list[str] = []
        self.warnings: list[str] = []

    @abstractmethod
    def __iter__(self) -> Iterator[Entry]: ...

    @abstractmethod
    def added(self, entry: Entry, found: Statistics | None, realigned: bool) -> str:
        """What to put into an entry that is not of the kind "other". With None, it says that there is no value."""

    def replaced(self, entry: Entry, found: Statistics | None) -> str:
        """The `text` of a hit, with this E-value and bit score in place of its own."""
        raise InputError(f"{self.path} is not a table with a column of E-values. Leave out --replace.")

    def lacking(self, what: str) -> InputError:
        return InputError(f"{self.path} does not hold {what}. {WITH_SEQUENCES}.")


def added_names(realigned: bool) -> list[str]:
    names = ["gumbelkit_evalue", "gumbelkit_bits"]
    return ["gumbelkit_score", *names] if realigned else names


def written(found: Statistics | None, realigned: bool) -> list[str]:
    cells = [f"{found.score:.12g}", as_double(found.log_evalue), f"{found.bits:.1f}"] if found else ["NA"] * 3
    return cells if realigned else cells[1:]
