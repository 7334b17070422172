"""PAF and SAM, whose rows end in tags."""

import math
import re
from abc import abstractmethod
from collections.abc import Iterator
from itertools import takewhile

from gumbelkit.errors import quoted
from gumbelkit.inputs.dialects.hits.entries import (
    CIGAR,
    DIFFERENCES,
    EDITS,
    MISMATCHES,
    QUERY,
    QUERY_END,
    QUERY_LENGTH,
    QUERY_PLACES,
    QUERY_START,
    READ,
    SCORE,
    SUBJECT,
    SUBJECT_END,
    SUBJECT_LENGTH,
    SUBJECT_PLACES,
    SUBJECT_START,
    WITH_SEQUENCES,
    Entry,
    HitFile,
    Lines,
    Statistics,
    is_blank_or_comment,
    is_sam_header,
    split_ending,
)
from gumbelkit.inputs.files.text import at_line

_CIGAR = re.compile(r"\*|(?:[0-9]{1,12}[MIDNSHP=X])+")
_IN_QUERY = re.compile(r"([0-9]+)[MISH=X]")
_OURS = re.compile(r"\t(?:Z[LB]:f:[^\t]*|ZN:Z:NA)")
_OPERATION = re.compile(r"([0-9]+)(.)")
_PAIRED, _UNMAPPED, _REVERSED, _SECOND_MATE = 1, 4, 16, 128


def is_paf(cells: list[str]) -> bool:
    numbers = all(cell.isdecimal() for cell in cells[1:4] + cells[6:12])
    return len(cells) >= 12 and cells[4] in ("+", "-", "*") and numbers


def is_sam(cells: list[str]) -> bool:
    numbers = len(cells) >= 11 and all(cells[index].isdecimal() for index in (1, 3, 4, 7))
    return numbers and bool(_CIGAR.fullmatch(cells[5]))


def _places(cigar: str, position: int, reverse: bool) -> dict[str, str]:
    steps = [(int(count), kind) for count, kind in _OPERATION.findall(cigar)]
    if not steps:
        return {}
    clipped = sum(count for count, _ in takewhile(lambda step: step[1] in "SH", steps))
    in_query, in_subject = (sum(count for count, kind in steps if kind in kinds) for kinds in ("MI=X", "MDN=X"))
    values = {QUERY_PLACES.offset: clipped, QUERY_PLACES.size: in_query}
    values |= {SUBJECT_PLACES.offset: position - 1, SUBJECT_PLACES.size: in_subject}
    return {role: str(value) for role, value in values.items()} | {QUERY_PLACES.strand: "-" if reverse else "+"}


def _as_diamond_places(values: dict[str, str], tags: list[str], translated: bool) -> dict[str, str]:
    """DIAMOND writes no clips, but gives the query's first position and its frame in tags."""
    unclipped = (QUERY_LENGTH, QUERY_PLACES.offset, QUERY_PLACES.size, QUERY_PLACES.strand)
    placed = {role: value for role, value in values.items() if role not in unclipped}
    found = {tag[:5]: tag[5:] for tag in tags}
    if found.get("ZS:i:", "").isdecimal() and QUERY_PLACES.size in values:
        start, span = int(found["ZS:i:"][:18]), int(values[QUERY_PLACES.size]) * (3 if translated else 1) - 1
        end = start - span if found.get("ZF:i:", "").startswith("-") else start + span
        placed |= {QUERY_START: str(start), QUERY_END: str(max(end, 1))}
    return placed


def our_tags(log_evalue: float, bits: float) -> str:
    return f"\tZL:f:{log_evalue / math.log(10):.3f}\tZB:f:{bits:.1f}"


class _Tagged(HitFile):
    """Tags of an earlier annotation are replaced."""

    has_tags = True

    def __init__(self, lines: Lines, needed: tuple[str, ...]) -> None:
        super().__init__(lines, needed)
        self.origin.by_an_aligner = True

    def __iter__(self) -> Iterator[Entry]:
        for number, line in self.lines:
            text, ending = split_ending(line)
            if is_blank_or_comment(line) or line.startswith("@"):
                self._note_header(text)
                yield Entry(number, line)
            else:
                values = self._values(number, text.split("\t"))
                yield Entry(number, _OURS.sub("", text) if "\tZ" in text else text, ending, "hit", values)

    def _note_header(self, text: str) -> None:
        """Only SAM has one."""

    @abstractmethod
    def _values(self, number: int, cells: list[str]) -> dict[str, str]: ...

    def _score(self, tags: list[str]) -> dict[str, str]:
        """DIAMOND puts bits in AS, and the raw score in ZR."""
        found = {tag[:5]: tag[5:] for tag in tags}
        if "ZR:i:" in found and "ZE:f:" in found:
            self.origin.tool = "diamond"
            return {SCORE: found["ZR:i:"]}
        roles = {"AS:i:": SCORE, "NM:i:": EDITS, "cg:Z:": CIGAR, "MD:Z:": MISMATCHES, "cs:Z:": DIFFERENCES}
        return {role: found[tag] for tag, role in roles.items() if tag in found}

    def added(self, entry: Entry, found: Statistics | None, realigned: bool) -> str:
        return our_tags(found.log_evalue, found.bits) if found else "\tZN:Z:NA"


class Paf(_Tagged):
    def _values(self, number: int, cells: list[str]) -> dict[str, str]:
        if not is_paf(cells):
            # DIAMOND writes a query with no hit as SAM does.
            if cells[2:3] == ["*"]:
                return {}
            raise at_line(
                self.path, number, "this is not a row of PAF, which has twelve columns and then tags. Mend it."
            )
        values = {QUERY: cells[0], QUERY_LENGTH: cells[1], SUBJECT: cells[5], SUBJECT_LENGTH: cells[6]}
        in_query = str(int(cells[2][:18]) + 1), cells[3]
        values[QUERY_START], values[QUERY_END] = in_query[::-1] if cells[4] == "-" else in_query
        values[SUBJECT_START], values[SUBJECT_END] = str(int(cells[7][:18]) + 1), cells[8]
        return values | self._score(cells[12:])


class Sam(_Tagged):
    """The two mates of a pair are named name/1 and name/2."""

    def __init__(self, lines: Lines, needed: tuple[str, ...]) -> None:
        super().__init__(lines, needed)
        self._lengths: dict[str, str] = {}
        if self.origin.tool == "diamond":
            if QUERY_LENGTH in needed:
                raise self.lacking("the lengths of the queries, since DIAMOND writes no clips")
            self.notes.append("DIAMOND's tag ZL:i, the subject's length, is renamed YL:i, since ZL:f is added.")

    def __iter__(self) -> Iterator[Entry]:
        for entry in super().__iter__():
            renamed = self.origin.tool == "diamond" and entry.kind == "hit"
            yield entry._replace(text=entry.text.replace("\tZL:i:", "\tYL:i:")) if renamed else entry

    def _note_header(self, text: str) -> None:
        if (
            is_sam_header(text)
            and {"SN:", "LN:"} <= (fields := {each[:3]: each[3:] for each in text.split("\t")}).keys()
        ):
            self._lengths[fields["SN:"]] = fields["LN:"]

    def _values(self, number: int, cells: list[str]) -> dict[str, str]:
        if not is_sam(cells):
            raise at_line(
                self.path, number, "this is not a row of SAM, which has eleven columns and then tags. Mend it."
            )
        name, flags, reference = cells[0], int(cells[1][:9]), cells[2]
        if flags & _UNMAPPED or reference == "*":
            return {}
        length = sum(map(int, _IN_QUERY.findall(cells[5]))) or len(cells[9].strip("*"))
        mate = f"/{2 if flags & _SECOND_MATE else 1}" if flags & _PAIRED else ""
        values = {QUERY: name + mate, SUBJECT: reference, QUERY_LENGTH: str(length or "")} | self._score(cells[11:])
        values |= _places(cells[5], int(cells[3][:18]), bool(flags & _REVERSED)) | {CIGAR: cells[5], READ: cells[9]}
        if self.origin.tool == "diamond":
            return _as_diamond_places(values, cells[11:], bool(self.origin.translated))
        if reference in self._lengths:
            return values | {SUBJECT_LENGTH: self._lengths[reference]}
        if SUBJECT_LENGTH in self.needed:
            message = f"no @SQ line gives the length of {quoted(reference)}. Keep the header (samtools view -h)"
            raise at_line(self.path, number, f"{message}, or give --database. Or: {WITH_SEQUENCES}.")
        return values
