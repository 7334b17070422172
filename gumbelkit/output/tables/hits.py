"""Hits for other programs: TSV, JSON, or BLAST's twelve columns."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

from gumbelkit.display import as_double, for_files, legible, scientific
from gumbelkit.evalues.search.hits import Hit
from gumbelkit.output.tables.layout import Digits, Table

_TSV = (
    *("qseqid", "sseqid", "score", "evalue", "pvalue", "evalue_stderr", "pvalue_stderr", "log10_evalue"),
    *("log10_pvalue", "bits", "method", "extrapolated", "qstart", "qend", "sstart", "send", "strand", "qlen", "slen"),
    *("pident", "length", "mismatch", "gapopen", "masked_score", "samples", "seed"),
)


def cells_of(hit: Hit, digits: int) -> dict[str, Any]:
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


def tsv_lines(hits: Iterable[Hit]) -> Iterator[str]:
    return Table(_TSV, ([cells[name] for name in _TSV] for cells in (cells_of(hit, 6) for hit in hits))).tsv_lines()


def blast_lines(hits: Iterable[Hit]) -> Iterator[str]:
    """A pair with no alignment has no row. This is for programs, so a name that looks like a formula stays as it is."""
    for hit in hits:
        if hit.length:
            yield (
                f"{for_files(hit.qseqid)}\t{for_files(hit.sseqid)}\t{hit.pident:.3f}\t{hit.length}\t{hit.mismatch}\t"
                f"{hit.gapopen}\t{hit.qstart}\t{hit.qend}\t{hit.sstart}\t{hit.send}\t"
                f"{as_double(hit.log10_evalue * math.log(10))}\t{hit.bits:.1f}\n"
            )


def json_lines(head: dict[str, Any], hits: Iterable[Hit]) -> Iterator[str]:
    """One JSON document, with a hit on each line."""
    yield json.dumps(head, indent=2, allow_nan=False).removesuffix("\n}") + ',\n  "hits": ['
    for place, hit in enumerate(hits):
        fields = hit.to_dict() | {"qseqid": legible(hit.qseqid), "sseqid": legible(hit.sseqid)}
        yield f"{',' if place else ''}\n    {json.dumps(fields, allow_nan=False)}"
    yield "\n  ]\n}\n"
