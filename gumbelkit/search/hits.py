"""What a search finds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from gumbelkit.alignment.traceback import DELETION, INSERTION, PAIR, REREAD, SKIP
from gumbelkit.arrays import Booleans, Codes
from gumbelkit.display import html_table, scientific
from gumbelkit.search.judge import Judge, Traced
from gumbelkit.search.nulls import Evidence, Pair


@dataclass(frozen=True)
class Hit:
    """The best local alignment of a query and a subject, under BLAST's names where it has them.

    Positions count from 1 and are inclusive. On the minus strand, `sstart` is above `send`; for a translated query,
    `qstart` is above `qend`. A pair whose score is 0 has no alignment, and its positions are 0.
    """

    qseqid: str
    sseqid: str
    score: float
    evalue: float
    """Of the query against all subjects: their number times `pvalue`."""
    pvalue: float
    """Of the pair. Below 1e-308 it is 0, and `log10_pvalue` still holds it."""
    evalue_stderr: float = field(repr=False)
    pvalue_stderr: float = field(repr=False)
    log10_evalue: float = field(repr=False)
    log10_pvalue: float = field(repr=False)
    log10_stderr: float = field(repr=False)
    bits: float = field(repr=False)
    method: str = field(repr=False)
    extrapolated: bool = field(repr=False)
    qstart: int = field(repr=False)
    qend: int = field(repr=False)
    sstart: int = field(repr=False)
    send: int = field(repr=False)
    strand: str = field(repr=False)
    qlen: int = field(repr=False)
    slen: int = field(repr=False)
    pident: float = field(repr=False)
    length: int = field(repr=False)
    mismatch: int = field(repr=False)
    gapopen: int = field(repr=False)
    masked_score: float | None = field(repr=False)
    """With repeats masked, the score that the p-value is of."""
    samples: int = field(repr=False)
    """The shuffles and simulated pairs drawn for this pair."""
    seed: int = field(repr=False)
    qseq: str = field(repr=False)
    """A translated query is amino acids, with / where a nucleotide is read twice and \\ where one is skipped."""
    sseq: str = field(repr=False)
    midline: str = field(repr=False)
    """Between `qseq` and `sseq`: | for equal letters, and + for others that score above 0."""
    query_index: int = field(repr=False)
    """With `subject_index`, the record's place among those that have letters, counted from 0."""
    subject_index: int = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _repr_html_(self) -> str:
        return as_html("Hit", [self], [])


def as_html(title: str, hits: Iterable[Hit], notes: Iterable[str]) -> str:
    def row(hit: Hit) -> list[Any]:
        evalue = "~" * hit.extrapolated + scientific(hit.log10_evalue * math.log(10), 2)
        places = f"{hit.qstart}–{hit.qend}", f"{hit.sstart}–{hit.send}"
        return [hit.qseqid, hit.sseqid, f"{hit.score:.12g}", evalue, hit.log10_stderr, *places, hit.method]

    columns = ("query", "subject", "score", "E-value", "error of log₁₀ E", "in query", "in subject", "method")
    return html_table(title, columns, map(row, hits), notes)


def make_hit(
    judge: Judge, pair: Pair, evidence: Evidence, names: tuple[str, str], indices: tuple[int, int], subjects: int
) -> Hit:
    traced, pvalue = judge.trace(pair), math.exp(evidence.log_p)
    return Hit(
        *names,
        score=traced.alignment.score,
        evalue=math.exp(evidence.log_p + math.log(subjects)),
        pvalue=pvalue,
        evalue_stderr=pvalue * subjects * evidence.log_error,
        pvalue_stderr=pvalue * evidence.log_error,
        log10_evalue=evidence.log_p / math.log(10) + math.log10(subjects),
        log10_pvalue=evidence.log_p / math.log(10),
        log10_stderr=evidence.log_error / math.log(10),
        bits=judge.bits(pair, traced.alignment.score, evidence),
        method=evidence.method,
        extrapolated=evidence.extrapolated,
        strand="minus" if traced.minus_strand else "plus",
        qlen=len(pair.query),
        slen=len(pair.subject),
        masked_score=pair.score if judge.masking else None,
        samples=evidence.samples,
        seed=judge.seed,
        query_index=indices[0],
        subject_index=indices[1],
        **_described(traced, judge, len(pair.query)),
    )


def _described(traced: Traced, judge: Judge, query_length: int) -> dict[str, Any]:
    """DNA against DNA on the minus strand is turned round, so that the query reads forwards as it does in BLAST."""
    letters, stride, (_, *ends, steps) = judge.letters, judge.scheme.stride, traced.alignment
    (query_start, query_end), (subject_start, subject_end) = judge.oriented(ends[:2], ends[2:])
    in_query, in_subject = ((steps == PAIR) | (steps == gap) for gap in judge.oriented(DELETION, INSERTION))
    advances = stride * in_query + (steps == SKIP) - (steps == REREAD)
    query, subject = np.zeros((2, len(steps)), traced.query.dtype)
    query[in_query] = traced.query[(query_start + np.cumsum(advances) - advances)[in_query]]
    subject[in_subject] = traced.subject[subject_start:subject_end]
    paired = steps == PAIR
    equal, positive = paired & (query == subject), paired & (letters.scores[judge.oriented(query, subject)] > 0)
    places = (query_start + 1, query_end, subject_start + 1, subject_end) if len(steps) else (0, 0, 0, 0)
    order = slice(None)
    if traced.minus_strand and len(steps):
        places = (query_length - query_start, query_length - query_end + 1, *places[2:])
        if stride == 1:
            query, subject = (letters.reverse_complement(codes)[::-1] for codes in (query, subject))
            order, places = slice(None, None, -1), (places[1], places[0], places[3], places[2])
    width = max(map(len, letters.symbols))

    symbols = np.array([symbol.ljust(width) for symbol in letters.symbols] + [mark * width for mark in "-/\\"])

    def spelt(codes: Codes, present: Booleans, absent: Any) -> str:
        return "".join(symbols[np.where(present, codes, absent)][order].tolist())

    return dict(zip(("qstart", "qend", "sstart", "send"), places, strict=True)) | {
        "pident": 100 * int(equal.sum()) / max(len(steps), 1),
        "length": len(steps),
        "mismatch": int((paired & ~equal).sum()),
        "gapopen": int(((steps[1:] != steps[:-1]) & (steps[1:] != PAIR)).sum()),
        "qseq": spelt(query, in_query, np.select([steps == REREAD, steps == SKIP], [-2, -1], -3)),
        "sseq": spelt(subject, in_subject, np.int64(-3)),
        "midline": "".join(mark * width for mark in np.where(equal, "|", np.where(positive, "+", " "))[order].tolist()),
    }
