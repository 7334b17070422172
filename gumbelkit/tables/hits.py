"""Hits as they are written out: a readable table, one alignment, TSV, JSON, or BLAST's twelve columns."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

from gumbelkit.display import as_double, printable, scientific
from gumbelkit.search.hits import Hit
from gumbelkit.significance.validity import factor
from gumbelkit.tables.layout import Digits, Table

_TSV = (
    *("qseqid", "sseqid", "score", "evalue", "pvalue", "evalue_stderr", "pvalue_stderr", "log10_evalue"),
    *("log10_pvalue", "bits", "method", "extrapolated", "qstart", "qend", "sstart", "send", "strand", "qlen", "slen"),
    *("pident", "length", "mismatch", "gapopen", "masked_score", "samples", "seed"),
)
_WIDTH, _WIDEST_NAME = 60, 30
_SIGNIFICANT_EVALUE, _SIGNIFICANT_PVALUE = 0.05, 0.01


def _cells(hit: Hit, digits: int) -> dict[str, Any]:
    """Chances come from their logarithms, so that none underflows."""
    cells, error = hit.to_dict(), hit.log10_stderr * math.log(10)
    for name in ("evalue", "pvalue"):
        log = cells[f"log10_{name}"] * math.log(10)
        cells[name] = Digits(scientific(log, digits))
        cells[f"{name}_stderr"] = Digits(scientific(log + math.log(error) if error else -math.inf, 2))
    return cells | {
        "score": Digits(f"{hit.score:.12g}"),
        "bits": Digits(f"{hit.bits:.1f}"),
        "pident": Digits(f"{hit.pident:.3f}"),
        "extrapolated": Digits(str(hit.extrapolated).lower()),
    }


def _with_error(hit: Hit, name: str, digits: int) -> str:
    """An error that rivals the value is given as a factor."""
    cells, error = _cells(hit, digits), hit.log10_stderr * math.log(10)
    return f"{cells[name]} ×/÷ {factor(error)}" if error > 0.5 else f"{cells[name]} ± {cells[f'{name}_stderr']}"


def tsv_lines(hits: Iterable[Hit]) -> Iterator[str]:
    return Table(_TSV, ([cells[name] for name in _TSV] for cells in (_cells(hit, 6) for hit in hits))).tsv_lines()


def blast_lines(hits: Iterable[Hit]) -> Iterator[str]:
    """A pair with no alignment has no row. This is for programs, so a name that looks like a formula stays as it is."""
    for hit in hits:
        if hit.length:
            yield (
                f"{printable(hit.qseqid)}\t{printable(hit.sseqid)}\t{hit.pident:.3f}\t{hit.length}\t{hit.mismatch}\t"
                f"{hit.gapopen}\t{hit.qstart}\t{hit.qend}\t{hit.sstart}\t{hit.send}\t"
                f"{as_double(hit.log10_evalue * math.log(10))}\t{hit.bits:.1f}\n"
            )


def json_lines(head: dict[str, Any], hits: Iterable[Hit]) -> Iterator[str]:
    """One JSON document, with a hit on each line."""
    yield json.dumps(head, indent=2, allow_nan=False).removesuffix("\n}") + ',\n  "hits": ['
    for place, hit in enumerate(hits):
        yield f"{',' * bool(place)}\n    {json.dumps(hit.to_dict(), allow_nan=False)}"
    yield "\n  ]\n}\n"


def _is_significant(hit: Hit) -> bool:
    """With few subjects, an E-value cannot be large, so the cut-off alone would let every random pair through."""
    return hit.evalue <= _SIGNIFICANT_EVALUE or hit.pvalue <= _SIGNIFICANT_PVALUE


def readable_lines(hits: Iterable[Hit], only_significant: bool) -> Iterator[str]:
    """Under each query, its hits. A ~ marks an E-value that is extrapolated."""
    query, extrapolated, hidden = -1, False, 0
    layout = f"  {{:<{_WIDEST_NAME - 8}}} {{:>7}} {{:>20}}  {{:>11}} {{:>11}}\n"
    for hit in hits:
        if only_significant and not _is_significant(hit):
            hidden += 1
            continue
        if hit.query_index != query:
            yield "\n" if query >= 0 else ""
            yield f"{printable(hit.qseqid)} ({hit.qlen:,} letters)\n"
            yield layout.format("subject", "score", "E ± standard error", "in query", "in subject")
        cells, query, extrapolated = _cells(hit, 2), hit.query_index, extrapolated or hit.extrapolated
        chance = ("~" if hit.extrapolated else "") + _with_error(hit, "evalue", 2)
        places = f"{hit.qstart}–{hit.qend}", f"{hit.sstart}–{hit.send}"
        yield layout.format(printable(hit.sseqid), cells["score"], chance, *places)
    if query < 0 and not hidden:
        yield "No pair is that significant. To see weaker hits, raise --max-evalue.\n"
    if extrapolated:
        yield "\n~ Extrapolated: smaller than any value that was simulated or checked.\n"
    if hidden:
        counted = "1 pair scores" if hidden == 1 else f"{hidden:,} pairs score"
        yield "\n" if query >= 0 else "No pair is significant. "
        yield f"Not shown: {counted} as unrelated sequences often do. To list such pairs, add --max-evalue 10.\n"


def alignment_lines(hit: Hit, query_stride: int) -> Iterator[str]:
    cells = _cells(hit, 3)
    masked = f"; {hit.masked_score:g} with repeats masked" if hit.masked_score not in (None, hit.score) else ""
    drawn = f", from {hit.samples:,} samples" * bool(hit.samples) + ", extrapolated" * hit.extrapolated
    yield f"Query    {printable(hit.qseqid)} ({hit.qlen:,} letters)\n"
    yield f"Subject  {printable(hit.sseqid)} ({hit.slen:,} letters){', minus strand' * (hit.strand == 'minus')}\n"
    yield f"Score    {cells['score']} ({cells['bits']} bits){masked}\n"
    yield f"p-value  {_with_error(hit, 'pvalue', 3)} ({hit.method}{drawn}; seed {hit.seed})\n"
    yield f"E-value  {_with_error(hit, 'evalue', 3)}\n"
    if not _is_significant(hit):
        yield "         Not significant: unrelated sequences often score as much.\n"
    if not hit.length:
        return
    yield f"Identity {hit.pident:.0f}% of {hit.length:,} columns; gaps opened: {hit.gapopen}\n"
    width = len(hit.qseq) // hit.length
    sides = (("Query", hit.qseq, hit.qstart, hit.qend, query_stride), ("Subject", hit.sseq, hit.sstart, hit.send, 1))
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
