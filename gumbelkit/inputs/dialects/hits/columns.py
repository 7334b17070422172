"""The names that aligners give their columns, and the columns of tables that have no names."""

import math
from collections.abc import Sequence

from gumbelkit.inputs.dialects.hits import entries
from gumbelkit.inputs.dialects.hits.entries import BITS
from gumbelkit.inputs.files.text import number

EVALUE = "evalue"
NAMES: dict[str, tuple[str, ...]] = {
    entries.SCORE: ("score", "raw score", "raw_score", "rawscore", "raw", "s-w"),
    entries.QUERY_LENGTH: ("qlen", "query length", "query sequence length", "query_length", "size2", "seqsize2", "ql"),
    entries.SUBJECT_LENGTH: (
        "slen",
        "subject length",
        "subject sequence length",
        "subject_length",
        "tlen",
        "target_length",
        "size1",
        "seqsize1",
        "tl",
    ),
    entries.QUERY: (
        "qseqid",
        "query id",
        "query seq - id",
        "query acc.ver",
        "qaccver",
        "query",
        "qacc",
        "query acc.",
        "query_id",
        "qname",
        "qheader",
        "name2",
    ),
    entries.SUBJECT: (
        *("sseqid", "subject id", "subject acc.ver", "saccver", "target", "subject", "sacc", "subject acc."),
        *("subject_id", "subject seq - id", "target_id", "tname", "theader", "name1"),
    ),
    BITS: ("bit score", "bitscore", "bit_score", "bit-score", "bits"),
    entries.QUERY_ROW: ("qseq", "query seq", "qaln", "qrow", "text2"),
    entries.SUBJECT_ROW: ("sseq", "subject seq", "taln", "trow", "text1"),
    entries.QUERY_START: ("qstart", "q. start", "start of alignment in query"),
    entries.QUERY_END: ("qend", "q. end", "end of alignment in query"),
    entries.SUBJECT_START: ("sstart", "s. start", "tstart", "start of alignment in subject"),
    entries.SUBJECT_END: ("send", "s. end", "tend", "end of alignment in subject"),
}
_IDENTITIES = ("pident", "fident", "% identity"), ("length", "alnlen", "alignment length")
NAMES |= zip(entries.IDENTITIES, (*_IDENTITIES, ("mismatch", "mismatches"), ("gapopen", "gap opens")), strict=True)
for _places, _side in ((entries.SUBJECT_PLACES, 1), (entries.QUERY_PLACES, 2)):
    NAMES[_places.offset], NAMES[_places.size] = (f"zstart{_side}", f"start{_side}"), (f"alnsize{_side}",)
    NAMES[_places.stop], NAMES[_places.strand] = (f"end{_side}",), (f"strand{_side}",)
EVALUE_NAMES = ("evalue", "e-value", "expected value", "expect value")
NOT_RAW = {
    **dict.fromkeys((*NAMES[BITS], "gumbelkit_bits"), "bit scores"),
    **dict.fromkeys((*EVALUE_NAMES, "gumbelkit_evalue"), "E-values"),
}

TWELVE = (
    "qseqid",
    "sseqid",
    "pident",
    "length",
    "mismatch",
    "gapopen",
    "qstart",
    "qend",
    "sstart",
    "send",
    EVALUE,
    BITS,
)
_LAST = (
    "score",
    "name1",
    "start1",
    "alnsize1",
    "strand1",
    "seqsize1",
    "name2",
    "start2",
    "alnsize2",
    "strand2",
    "seqsize2",
)
_LASTZ = ("score", "name1", "strand1", "size1", "zstart1", "end1", "name2", "strand2", "size2", "zstart2", "end2")
# The orders in which people ask BLAST, DIAMOND and MMseqs2 for a score and lengths, the commonest first.
_ORDERS: dict[int, list[tuple[str, ...]]] = {
    2: [("qlen", "slen")],
    3: [("score", "qlen", "slen"), ("qlen", "slen", "score")],
}

Rows = Sequence[Sequence[str]]


def is_twelve(cells: Sequence[str]) -> bool:
    """BLAST's twelve columns, with any more after them."""
    values = [number(cell.strip()) for cell in cells[2:12]]
    return len(values) == 10 and None not in values and not any((value or 0) % 1 for value in values[1:8])


def unnamed_layout(rows: Rows, rate: float | None) -> tuple[tuple[str, ...], str | None] | None:
    """The names of the columns and the tool that wrote them, as far as the rows show. `rate` is a rough λ."""
    # A delimiter at the end of a row starts no column.
    rows = [row[:-1] if len(row) > 2 and not row[-1] else row for row in rows] if not rows[0][-1] else rows
    cells = rows[0]
    for names, tool in ((_LAST, "last"), (_LASTZ, "lastz")):
        strands = [cell for name, cell in zip(names, cells, strict=False) if name.startswith("strand")]
        if len(cells) > len(names) and set(strands) <= {"+", "-"} and number(cells[0]) is not None:
            return names, tool
    known = TWELVE if is_twelve(cells) else TWELVE[:2]
    whole = [row for row in rows if len(row) == len(cells) and all(number(cell) is not None for cell in row[2:])]
    orders = _ORDERS.get(len(cells) - len(known), []) if whole else []
    fitting = [order for order in orders if _fits([dict(zip(known + order, row, strict=True)) for row in whole], rate)]
    if known == TWELVE:
        return known + (fitting[0] if len(fitting) == 1 else ()), None
    named = all(number(cell) is None or cell.isdecimal() for cell in cells[:2])
    return (
        (known + fitting[0], None) if fitting and named and len(cells) == 5 and number(cells[3]) is not None else None
    )


def _fits(rows: list[dict[str, str]], rate: float | None) -> bool:
    """A length is the same in every row of its sequence, and holds the alignment. A score goes with its bits."""
    lengths: dict[tuple[str, str], str] = {}
    if all("score" in row and row["score"] == row.get(BITS) for row in rows):
        return False
    for row in rows:
        for side in "qs":
            length, ends = row[f"{side}len"], (number(row.get(f"{side}{end}", "1")) or 0 for end in ("start", "end"))
            if (
                not length.isdecimal()
                or int(length) < max(ends)
                or lengths.setdefault((side, row[f"{side}seqid"]), length) != length
            ):
                return False
        if rate and "score" in row and BITS in row:
            nats = rate * (number(row["score"]) or 0)
            if not 0.55 * nats - 2 < math.log(2) * (number(row[BITS]) or 0) < 1.25 * nats + 6:
                return False
    return True
