"""The tables that hmmsearch writes with --tblout and --domtblout. Spaces part their cells."""

import re
from collections.abc import Iterator

from gumbelkit.inputs.dialects.hits.entries import (
    QUERY,
    QUERY_END,
    QUERY_LENGTH,
    QUERY_START,
    SUBJECT,
    SUBJECT_END,
    SUBJECT_LENGTH,
    SUBJECT_START,
    Entry,
    HitFile,
    Lines,
    Statistics,
    added_names,
    is_blank_or_comment,
    split_ending,
    written,
)
from gumbelkit.inputs.files.text import at_line

_HEADER = re.compile(r"#\starget\sname\s+accession\s+(tlen\s+)?query\sname")
# The place of each role, and the number of cells before the description. A domain's stretch is its envelope.
_OF_SEQUENCES = {SUBJECT: 0, QUERY: 2}, 18
_OF_DOMAINS = (
    {SUBJECT: 0, SUBJECT_LENGTH: 2, QUERY: 3, QUERY_LENGTH: 5}
    | {QUERY_START: 15, QUERY_END: 16, SUBJECT_START: 19, SUBJECT_END: 20},
    22,
)
_OF_NHMMER = (
    {SUBJECT: 0, QUERY: 2, QUERY_START: 4, QUERY_END: 5, SUBJECT_START: 8, SUBJECT_END: 9, SUBJECT_LENGTH: 10},
    15,
)


def is_hmmer_table(lines: Lines) -> bool:
    return any(_HEADER.match(line) for _, line in lines.head)


class HmmerTable(HitFile):
    """The added cells follow the description, after tabs."""

    def __iter__(self) -> Iterator[Entry]:
        columns, width = _OF_SEQUENCES
        for number, line in self.lines:
            text, ending = split_ending(line)
            if header := _HEADER.match(text):
                columns, width = _OF_DOMAINS if header[1] else _OF_NHMMER if "hmmfrom" in text else _OF_SEQUENCES
                yield Entry(number, text, ending, "header")
            elif is_blank_or_comment(line):
                yield Entry(number, line)
            elif len(cells := text.split(None, width)) < width:
                raise at_line(
                    self.path, number, f"there are {len(cells)} cells, and HMMER writes {width}. Is it cut short?"
                )
            else:
                yield Entry(number, text, ending, "hit", {role: cells[place] for role, place in columns.items()})

    def added(self, entry: Entry, found: Statistics | None, realigned: bool) -> str:
        cells = added_names(realigned) if entry.kind == "header" else written(found, realigned)
        return "".join(f"\t{cell}" for cell in cells)
