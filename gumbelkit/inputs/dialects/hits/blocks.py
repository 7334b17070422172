"""Formats that give each alignment a block of lines: MAF, and the reports of EMBOSS."""

import re
from collections.abc import Iterator

from gumbelkit.inputs.dialects.hits.entries import (
    QUERY,
    QUERY_END,
    QUERY_LENGTH,
    QUERY_PLACES,
    QUERY_ROW,
    QUERY_START,
    SCORE,
    SUBJECT,
    SUBJECT_END,
    SUBJECT_LENGTH,
    SUBJECT_PLACES,
    SUBJECT_ROW,
    SUBJECT_START,
    Entry,
    HitFile,
    Lines,
    Statistics,
    added_names,
    split_ending,
    written,
)
from gumbelkit.inputs.files.text import at_line

_STARTS_BLOCK = re.compile(r"a(\s|$)")
_SCORE = re.compile(r"\sscore=(\S+)")
_EMBOSS_FIELD = re.compile(r"# (1|2|Score): +(\S+)")
_EMBOSS_ROLES = {"1": QUERY, "2": SUBJECT, "Score": SCORE}


def is_maf(lines: Lines) -> bool:
    return len(lines.rows) > 1 and bool(_STARTS_BLOCK.match(lines.rows[0][1])) and lines.rows[1][1].startswith("s ")


def is_emboss(lines: Lines) -> bool:
    return any(line.startswith("# Aligned_sequences:") for _, line in lines.head)


class Maf(HitFile):
    """The first sequence of a block is the subject. The statistics go on its `a` line."""

    def __iter__(self) -> Iterator[Entry]:
        self.origin.by_an_aligner, block, first = True, list[str](), 0
        for number, line in self.lines:
            if block and (_STARTS_BLOCK.match(line) or not line.strip()):
                yield self._entry(first, block)
                block = []
            if block or _STARTS_BLOCK.match(line):
                first = first if block else number
                block.append(line)
            else:
                yield Entry(number, line)
        if block:
            yield self._entry(first, block)

    def _entry(self, number: int, block: list[str]) -> Entry:
        sequences = [line.split(None, 6) for line in block if line.startswith("s ")]
        if len(sequences) != 2 or any(len(fields) != 7 for fields in sequences):
            raise at_line(self.path, number, "this block is not two whole 's' lines. Give pairwise alignments only.")
        (text, ending), score, (subject, query) = split_ending(block[0]), _SCORE.search(block[0]), sequences
        values = {QUERY: query[1], QUERY_LENGTH: query[5], QUERY_START: "1", QUERY_END: query[3]}
        values |= {SUBJECT: subject[1], SUBJECT_LENGTH: subject[5], SUBJECT_START: "1", SUBJECT_END: subject[3]}
        values |= {QUERY_ROW: query[6].strip(), SUBJECT_ROW: subject[6].strip()}
        for places, fields in ((QUERY_PLACES, query), (SUBJECT_PLACES, subject)):
            values |= {places.offset: fields[2], places.size: fields[3], places.strand: fields[4]}
        return Entry(number, text, ending + "".join(block[1:]), "hit", values | ({SCORE: score[1]} if score else {}))

    def added(self, entry: Entry, found: Statistics | None, realigned: bool) -> str:
        cells = zip(added_names(realigned), written(found, realigned), strict=True)
        return "".join(f" {name}={cell}" for name, cell in cells)


class EmbossReport(HitFile):
    """The statistics follow each line `# Score:`."""

    can_drop_hits = False

    def __init__(self, lines: Lines, needed: tuple[str, ...]) -> None:
        super().__init__(lines, needed)
        if QUERY_LENGTH in needed:
            raise self.lacking("the lengths of the sequences")

    def __iter__(self) -> Iterator[Entry]:
        values: dict[str, str] = {}
        for number, line in self.lines:
            if field := _EMBOSS_FIELD.match(line):
                values[_EMBOSS_ROLES[field[1]]] = field[2]
            if SCORE in values:
                yield Entry(number, *split_ending(line), "hit", values)
                values = {}
            else:
                yield Entry(number, line)

    def added(self, entry: Entry, found: Statistics | None, realigned: bool) -> str:
        return "".join(
            f"{entry.rest}# {name}: {cell}"
            for name, cell in zip(added_names(realigned=True), written(found, realigned=True), strict=True)
        )
