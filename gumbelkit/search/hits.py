"""What a search finds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.display import html_table, scientific
from gumbelkit.search.collection import Collection
from gumbelkit.search.columns import described
from gumbelkit.search.judge import Judge
from gumbelkit.search.nulls.evidence import EvidenceTable
from gumbelkit.search.pairs import Pairs

STRONG = 1e-5
"""Hits with an E-value of at most this are ranked by score, since the gaps between their E-values mean less."""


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
    """Of the query against all subjects: their number times `pvalue`. Or against the database that was stated."""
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
        return dict(vars(self))

    def _repr_html_(self) -> str:
        return as_html("Hit", [self], [])


def as_html(title: str, hits: Iterable[Hit], notes: Iterable[str]) -> str:
    def row(hit: Hit) -> list[Any]:
        evalue = "~" * hit.extrapolated + scientific(hit.log10_evalue * math.log(10), 2)
        places = f"{hit.qstart}–{hit.qend}", f"{hit.sstart}–{hit.send}"
        return [hit.qseqid, hit.sseqid, f"{hit.score:.12g}", evalue, hit.log10_stderr, *places, hit.method]

    columns = ("query", "subject", "score", "E-value", "error of log₁₀ E", "in query", "in subject", "method")
    return html_table(title, columns, map(row, hits), notes)


def rank(hit: Hit) -> tuple[float, ...]:
    """By query; then the strong hits by score, and the others by significance."""
    if hit.evalue <= STRONG:
        return hit.query_index, 0, -hit.score, -hit.pident, hit.slen, hit.subject_index
    return hit.query_index, 1, hit.log10_pvalue, -hit.score, hit.subject_index


def make_hits(
    judge: Judge,
    pairs: Pairs,
    evidence: EvidenceTable,
    records: tuple[tuple[Collection, Integers], tuple[Collection, Integers]],
    log_pairs: Floats,
) -> list[Hit]:
    """`records` holds the queries with each pair's index among them, then the same for the subjects.

    ln E is ln p plus `log_pairs`.
    """
    traced = judge.aligner.trace(pairs)
    log_p, error = evidence["log_value"], evidence["log_error"]
    pvalue, evalue = np.exp(log_p), np.exp(log_p + log_pairs)
    numbers = {
        "evalue": evalue,
        "pvalue": pvalue,
        "evalue_stderr": evalue * error,
        "pvalue_stderr": pvalue * error,
        "log10_evalue": (log_p + log_pairs) / math.log(10),
        "log10_pvalue": log_p / math.log(10),
        "log10_stderr": error / math.log(10),
        "bits": judge.bits(pairs, traced.alignments.scores, evidence),
        "method": evidence["method"],
        "extrapolated": evidence["extrapolated"],
        "samples": evidence["samples"],
    }
    columns = {name: values.tolist() for name, values in numbers.items()} | described(traced, judge.aligner)
    columns["masked_score"] = pairs.scores.tolist() if judge.aligner.masking else [None] * pairs.size
    columns["seed"] = [judge.seed] * pairs.size
    for (collection, indices), name, index in zip(
        records, ("qseqid", "sseqid"), ("query_index", "subject_index"), strict=True
    ):
        columns[index] = indices.tolist()
        columns[name] = list(map(collection.name, columns[index]))
    return list(map(Hit, *(columns[each.name] for each in fields(Hit))))
