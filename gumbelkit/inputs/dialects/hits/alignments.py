"""The alignment that a hit holds: its letters, or as much of its make-up as the file gives."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

from gumbelkit.inputs.dialects.hits import entries
from gumbelkit.inputs.files.text import number

GAP = "-"
# These stand in where a file says only whether two letters are equal.
_SOME, _OTHER = "A", "C"
_MOST_COLUMNS, _LONGEST_BY_FRACTION = 10**7, 900
_CIGAR_STEP = re.compile(r"([0-9]{1,12})([MIDN=X])")
_MD_STEP = re.compile(r"([0-9]{1,12})|\^[A-Za-z]+|([A-Za-z])")
_CS_STEP = re.compile(r"([:=*+~-])([0-9A-Za-z]+)")
_LEADING_CLIP = re.compile(r"(?:[0-9]+H)?([0-9]{1,12})S")


class Aligned(NamedTuple):
    """Two rows of equal length, with gaps. On the minus strand it is the query that is turned round."""

    query: str
    subject: str
    shows: Literal["letters", "matches", "counts", "totals"]
    """The letters themselves; only which columns match; only how many do; or not even each gap's length."""


def aligned_of(values: Mapping[str, str]) -> Aligned | None:
    """None if the hit shows too little, or has introns or frameshifts."""
    query, subject = values.get(entries.QUERY_ROW, ""), values.get(entries.SUBJECT_ROW, "")
    if query and len(query) == len(subject):
        return Aligned(query, subject, "letters")
    if entries.DIFFERENCES in values:
        return _of_cs(values[entries.DIFFERENCES])
    if entries.CIGAR in values:
        return _of_cigar(values)
    return _of_totals(values)


def aligned_letters(values: Mapping[str, str]) -> str:
    """Those of a read in SAM, without what is clipped. Empty if the row has none."""
    read, cigar = values.get(entries.READ, ""), values.get(entries.CIGAR, "")
    clip, size = _LEADING_CLIP.match(cigar), int(min(number(values.get(entries.QUERY_PLACES.size, "")) or 0, 1e12))
    letters = read[int(clip[1]) if clip else 0 :][:size]
    return letters if letters.isalpha() and len(letters) == size else ""


def _of_cs(tag: str) -> Aligned | None:
    query, subject, shows_letters = [], [], ":" not in tag
    for kind, text in _CS_STEP.findall(tag):
        if (
            kind == "~"
            or (kind == ":" and not (text.isdecimal() and len(text) < 8))
            or (kind == "*" and len(text) != 2)
        ):
            return None
        same = _SOME * int(text) if kind == ":" else text
        query.append({"*": text[-1], "-": GAP * len(text)}.get(kind, same))
        subject.append({"*": text[0], "+": GAP * len(text)}.get(kind, same))
    return Aligned("".join(query), "".join(subject), "letters" if shows_letters else "matches") if query else None


def _of_cigar(values: Mapping[str, str]) -> Aligned | None:
    steps = [(int(count), kind) for count, kind in _CIGAR_STEP.findall(values[entries.CIGAR])]
    if not steps or any(kind == "N" for _, kind in steps) or sum(count for count, _ in steps) > _MOST_COLUMNS:
        return None
    paired, read = sum(count for count, kind in steps if kind in "M=X"), aligned_letters(values)
    shows: Literal["letters", "matches", "counts"] = "matches"
    if entries.MISMATCHES in values:
        others = _of_md(values[entries.MISMATCHES], paired)
        shows = "letters" if read else shows
    elif not any(kind == "M" for _, kind in steps):
        others = "".join((_OTHER if kind == "X" else "=") * count for count, kind in steps if kind in "=X")
    elif values.get(entries.EDITS, "").isdecimal():
        wrong = int(values[entries.EDITS][:12]) - sum(count for count, kind in steps if kind in "ID")
        others, shows = (_OTHER * wrong + "=" * (paired - wrong) if 0 <= wrong <= paired else ""), "counts"
    else:
        return None
    if len(others) != paired:
        return None
    if shows != "letters":
        read, others = _SOME * sum(count for count, kind in steps if kind != "D"), re.sub("[^=]", _OTHER, others)
    return _along(steps, read, others, shows)


def _of_md(tag: str, paired: int) -> str:
    """The subject's letter in each column without a gap, or = where it is the query's."""
    return "".join(letter or "=" * min(int(run or 0), paired + 1) for run, letter in _MD_STEP.findall(tag))


def _along(
    steps: list[tuple[int, str]], read: str, others: str, shows: Literal["letters", "matches", "counts"]
) -> Aligned:
    query, subject, in_read, in_others = [], [], 0, 0
    for count, kind in steps:
        if kind == "D":
            query.append(GAP * count)
            subject.append(_SOME * count)
            continue
        query.append(read[in_read : in_read + count])
        in_read += count
        subject.append(GAP * count if kind == "I" else others[in_others : in_others + count])
        in_others += count * (kind != "I")
    top, bottom = "".join(query), "".join(subject)
    return Aligned(top, re.sub("=+", lambda same: top[same.start() : same.end()], bottom), shows)


def _of_totals(values: Mapping[str, str]) -> Aligned | None:
    """From BLAST's usual columns. The gaps get about equal lengths, and stand between matches."""
    identity, length, wrong, opened = (number(values.get(role, "").strip()) for role in entries.IDENTITIES)
    if identity is None or length is None or wrong is None or opened is None:
        return None
    if not (min(identity, wrong, opened) >= 0 and max(wrong, opened) < length <= _MOST_COLUMNS and identity <= 100):
        return None
    # MMseqs2 gives a fraction, with too few digits for a long alignment. The others give a percentage.
    if identity <= 1 and length > _LONGEST_BY_FRACTION:
        return None
    matches, gaps = round(length * (identity if identity <= 1 else identity / 100)), int(opened)
    in_gaps = max(int(length - matches - wrong), gaps)
    if matches <= gaps:
        return None
    query = "".join(_SOME + GAP * (in_gaps // gaps + (gap < in_gaps % gaps)) for gap in range(gaps))
    query += _SOME * (matches - gaps) + _OTHER * int(wrong)
    return Aligned(query, _SOME * len(query), "totals")
