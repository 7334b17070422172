"""What a search finds."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from gumbelkit.alignment.letters import Letters
from gumbelkit.alignment.traceback import DELETION, INSERTION, PAIR
from gumbelkit.arrays import Booleans, Codes
from gumbelkit.search.judge import Verdict


@dataclass(frozen=True)
class Hit:
    """The best local alignment of a query and a subject, under BLAST's names where it has them.

    Positions count from 1 and are inclusive. On the minus strand, `sstart` is above `send`. A pair whose score is 0
    has no alignment, and its positions are 0.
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
    sseq: str = field(repr=False)
    midline: str = field(repr=False)
    """Between `qseq` and `sseq`: | for equal letters, and + for others that score above 0."""
    query_index: int = field(repr=False)
    """With `subject_index`, the record's place among those that have letters, counted from 0."""
    subject_index: int = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def make_hit(
    verdict: Verdict, letters: Letters, names: tuple[str, str], indices: tuple[int, int], subjects: int, seed: int
) -> Hit:
    evidence, pvalue = verdict.evidence, math.exp(verdict.evidence.log_p)
    return Hit(
        *names,
        score=verdict.alignment.score,
        evalue=math.exp(evidence.log_p + math.log(subjects)),
        pvalue=pvalue,
        evalue_stderr=pvalue * subjects * evidence.log_error,
        pvalue_stderr=pvalue * evidence.log_error,
        log10_evalue=evidence.log_p / math.log(10) + math.log10(subjects),
        log10_pvalue=evidence.log_p / math.log(10),
        log10_stderr=evidence.log_error / math.log(10),
        bits=verdict.bits,
        method=evidence.method,
        extrapolated=evidence.extrapolated,
        strand="minus" if verdict.minus_strand else "plus",
        qlen=len(verdict.rows),
        slen=len(verdict.subject),
        masked_score=verdict.masked_score,
        samples=evidence.samples,
        seed=seed,
        query_index=indices[0],
        subject_index=indices[1],
        **_described(verdict, letters),
    )


def _described(verdict: Verdict, letters: Letters) -> dict[str, Any]:
    """A minus-strand alignment is turned round, so that the query reads forwards as it does in BLAST."""
    _, row_start, row_end, column_start, column_end, steps = verdict.alignment
    rows, columns = verdict.rows[row_start:row_end], verdict.subject[column_start:column_end]
    paired = steps == PAIR
    left, right = rows[paired[steps != INSERTION]], columns[paired[steps != DELETION]]
    marks = np.full(len(steps), " ")
    marks[paired] = np.where(left == right, "|", np.where(letters.scores[left, right] > 0, "+", " "))
    places = (row_start + 1, row_end, column_start + 1, column_end) if len(steps) else (0, 0, 0, 0)
    if verdict.minus_strand and len(steps):
        rows, columns = letters.reverse_complement(rows), letters.reverse_complement(columns)
        steps, marks, size = steps[::-1], marks[::-1], len(verdict.rows)
        places = (size - row_end + 1, size - row_start, column_end, column_start + 1)
    width, equal = max(map(len, letters.symbols)), int((left == right).sum())

    def spelt(codes: Codes, present: Booleans) -> str:
        symbols = iter(letters.spell(codes))
        return "".join(next(symbols).ljust(width) if here else "-" * width for here in present.tolist())

    return dict(zip(("qstart", "qend", "sstart", "send"), places, strict=True)) | {
        "pident": 100 * equal / max(len(steps), 1),
        "length": len(steps),
        "mismatch": len(left) - equal,
        "gapopen": int(((steps[1:] != steps[:-1]) & (steps[1:] != PAIR)).sum()),
        "qseq": spelt(rows, steps != INSERTION),
        "sseq": spelt(columns, steps != DELETION),
        "midline": "".join(mark * width for mark in marks.tolist()),
    }
