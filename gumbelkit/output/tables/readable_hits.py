"""Hits for people: a table under each query, or the alignments themselves."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from gumbelkit.display import printable
from gumbelkit.evalues.search.hits import Hit
from gumbelkit.evalues.significance.validity import factor
from gumbelkit.output.tables.hits import cells_of

_WIDTH, _WIDEST_NAME, _WIDEST_DESCRIPTION = 60, 40, 50
_SIGNIFICANT_EVALUE, _SIGNIFICANT_PVALUE = 0.05, 0.01
# So many of the first hits are searched for a further alignment with this E-value or less.
_SEARCHED_HITS, _FURTHER_EVALUE = 200, 0.01


class View(NamedTuple):
    strides: tuple[int, int]
    """The letters of the query, and of the subject, that one column of an alignment stands for."""
    only_significant: bool
    as_alignments: bool


def lines(hits: Iterable[Hit], view: View, has_further: Callable[[Hit, float], bool]) -> Iterator[str]:
    """`has_further` says whether a hit's pair has another alignment with at most this E-value."""
    shown = hidden = searched = further = 0
    extrapolated = False
    for _, group in groupby(hits, key=lambda hit: hit.query_index):
        every = list(group)
        own = [hit for hit in every if _is_significant(hit) or not view.only_significant]
        if own:
            yield "\n" if shown else ""
            yield from _alignments(own, view.strides) if view.as_alignments else _table(own, view.strides)
        shown, hidden = shown + len(own), hidden + len(every) - len(own)
        extrapolated |= not view.as_alignments and any(hit.extrapolated for hit in own)
        strong = [hit for hit in own if hit.evalue <= _FURTHER_EVALUE][: _SEARCHED_HITS - searched]
        searched, further = searched + len(strong), further + sum(has_further(hit, _FURTHER_EVALUE) for hit in strong)
    if not shown and not hidden:
        yield "No pair is that significant. To see weaker hits, raise --max-evalue.\n"
    if extrapolated:
        yield "\n~ Extrapolated: smaller than any value that was simulated or checked.\n"
    if further:
        counted = "1 pair has" if further == 1 else f"{further:,} pairs have"
        among = f"Among the first {searched} hits, " if searched == _SEARCHED_HITS else ""
        yield f"\n{among}{counted} further significant alignments. To see them, add --hits-per-pair all.\n"
    if hidden:
        counted = "1 hit scores" if hidden == 1 else f"{hidden:,} hits score"
        yield "\n" if shown else "No pair is significant. "
        yield f"Not shown: {counted} as unrelated sequences often do. To list such hits, add --max-evalue 10.\n"


def _is_significant(hit: Hit) -> bool:
    """With few subjects, an E-value cannot be large, so the cut-off alone would let every random pair through."""
    return hit.evalue <= _SIGNIFICANT_EVALUE or hit.pvalue <= _SIGNIFICANT_PVALUE


def _with_error(hit: Hit, name: str, digits: int) -> str:
    """An error that rivals the value is given as a factor."""
    cells, error = cells_of(hit, digits), hit.log10_stderr * math.log(10)
    return f"{cells[name]} ×/÷ {factor(error)}" if error > 0.5 else f"{cells[name]} ± {cells[f'{name}_stderr']}"


def _cut(text: str, width: int) -> str:
    """Names often differ only at their ends, so the middle goes."""
    text = printable(text)
    return text if len(text) <= width else f"{text[: width // 2]}…{text[width // 2 + 1 - width :]}"


def _frame(hit: Hit, strides: tuple[int, int]) -> str:
    """As BLAST numbers it, at the alignment's start. Without translation, the strand."""
    sign = "-" if hit.strand == "minus" else "+"
    if strides == (1, 1) or not hit.length:
        return sign
    start, length = (hit.qstart, hit.qlen) if strides[0] > 1 else (hit.sstart, hit.slen)
    return f"{sign}{(length - start if sign == '-' else start - 1) % 3 + 1}"


def _table(hits: list[Hit], strides: tuple[int, int]) -> Iterator[str]:
    """Of one query. A ~ marks an E-value that is extrapolated."""
    columns = {
        "subject": [_cut(hit.sseqid, _WIDEST_NAME) for hit in hits],
        "score": [f"{hit.score:.12g}" for hit in hits],
        "bits": [f"{hit.bits:.1f}" for hit in hits],
        "E ± standard error": [("~" if hit.extrapolated else "") + _with_error(hit, "evalue", 2) for hit in hits],
        "identity": [f"{hit.pident:.0f}%" for hit in hits],
        "in query": [f"{hit.qstart}–{hit.qend}" for hit in hits],
        "in subject": [f"{hit.sstart}–{hit.send}" for hit in hits],
    }
    if strides != (1, 1) or any(hit.strand == "minus" for hit in hits):
        columns["strand" if strides == (1, 1) else "frame"] = [_frame(hit, strides) for hit in hits]
    widths = [max(map(len, [name, *cells])) for name, cells in columns.items()]
    descriptions = [printable(hit.description[:_WIDEST_DESCRIPTION]) for hit in hits]
    rows = zip(
        [tuple(columns), *zip(*columns.values(), strict=True)],
        ["description" if any(descriptions) else "", *descriptions],
        strict=True,
    )
    yield f"{printable(hits[0].qseqid)} ({hits[0].qlen:,} letters)\n"
    for (name, *numbers), description in rows:
        cells = [name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), description]
        yield f"  {'  '.join(cells).rstrip()}\n"


def _alignments(hits: list[Hit], strides: tuple[int, int]) -> Iterator[str]:
    for place, hit in enumerate(hits):
        yield "\n" if place else ""
        yield from _alignment(hit, strides)


def _alignment(hit: Hit, strides: tuple[int, int]) -> Iterator[str]:
    cells = cells_of(hit, 3)
    masked = f"; {hit.masked_score:g} with masks" if hit.masked_score not in (None, hit.score) else ""
    drawn = (f", from {hit.samples:,} samples" if hit.samples else "") + (", extrapolated" if hit.extrapolated else "")
    minus = ", minus strand" if hit.strand == "minus" else ""
    yield f"Query    {printable(hit.qseqid)} ({hit.qlen:,} letters){minus if strides[0] > 1 else ''}\n"
    yield f"Subject  {printable(hit.sseqid)} ({hit.slen:,} letters){'' if strides[0] > 1 else minus}\n"
    yield f"Score    {cells['score']} ({cells['bits']} bits){masked}\n"
    yield f"p-value  {_with_error(hit, 'pvalue', 3)} ({hit.method}{drawn}; seed {hit.seed})\n"
    yield f"E-value  {_with_error(hit, 'evalue', 3)}\n"
    if not _is_significant(hit):
        yield "         Not significant: unrelated sequences often score as much.\n"
    if not hit.length:
        return
    yield f"Identity {hit.pident:.0f}% of {hit.length:,} columns; gaps opened: {hit.gapopen}\n"
    width = len(hit.qseq) // hit.length
    sides = (
        ("Query", hit.qseq, hit.qstart, hit.qend, strides[0]),
        ("Subject", hit.sseq, hit.sstart, hit.send, strides[1]),
    )
    queries, subjects = (_numbered(*side, width) for side in sides)
    for first, query, subject in zip(range(0, len(hit.qseq), _WIDTH // width * width), queries, subjects, strict=True):
        yield f"\n{query}\n{' ' * 15}{hit.midline[first : first + _WIDTH // width * width].rstrip()}\n{subject}\n"


def _numbered(name: str, text: str, start: int, end: int, stride: int, width: int) -> Iterator[str]:
    direction, size = 1 if end >= start else -1, _WIDTH // width * width
    for first in range(0, len(text), size):
        part = text[first : first + size]
        shifts = {"/": -1, "\\": 1} if stride > 1 else {}
        used = sum(shifts.get(letter, stride) for letter in part[::width] if letter != "-")
        yield f"{name:<7} {start:>6} {printable(part)} {start + direction * (used - 1)}"
        start += direction * used
