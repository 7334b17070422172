"""What a search finds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.display import html_table, scientific
from gumbelkit.evalues.search.aligner import Traced
from gumbelkit.evalues.search.collection import Collection
from gumbelkit.evalues.search.columns import described
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.significance.evidence import EvidenceTable

STRONG = 1e-5
"""Hits with an E-value of at most this are ranked by score, since the gaps between their E-values mean less."""


@dataclass(frozen=True)
class Hit:
    """An alignment of a query and a subject, under BLAST's names where it has them.

    Positions count from 1 and are inclusive. On the minus strand, `sstart` is above `send`; for a translated query,
    `qstart` is above `qend`. A pair that has no alignment, as with a local score of 0, has positions of 0.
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
    """Translated DNA is amino acids, with / where a nucleotide is read twice and \\ where one is skipped."""
    sseq: str = field(repr=False)
    midline: str = field(repr=False)
    """Between `qseq` and `sseq`: | for equal letters, and + for others that score above 0."""
    query_index: int = field(repr=False)
    """With `subject_index`, the record's place among those that have letters, counted from 0."""
    subject_index: int = field(repr=False)
    description: str = field(default="", repr=False)
    """What follows the name in the subject's FASTA header."""

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def _repr_html_(self) -> str:
        return as_html("Hit", [self], [])


def as_html(title: str, hits: Iterable[Hit], notes: Iterable[str]) -> str:
    def row(hit: Hit) -> list[Any]:
        evalue = ("~" if hit.extrapolated else "") + scientific(hit.log10_evalue * math.log(10), 2)
        places = f"{hit.qstart}–{hit.qend}", f"{hit.sstart}–{hit.send}"
        return [hit.qseqid, hit.sseqid, f"{hit.score:.12g}", evalue, hit.log10_stderr, *places, hit.method]

    columns = ("query", "subject", "score", "E-value", "error of log₁₀ E", "in query", "in subject", "method")
    return html_table(title, columns, map(row, hits), notes)


def rank(hit: Hit) -> tuple[float, ...]:
    """By query; then the strong hits by score, and the others by significance."""
    if hit.evalue <= STRONG:
        return hit.query_index, 0, -hit.score, -hit.pident, hit.slen, hit.subject_index
    return hit.query_index, 1, hit.log10_pvalue, -hit.score, hit.subject_index


class Records(NamedTuple):
    """What the pairs of some hits stand for. Each array has an entry for each hit."""

    queries: Collection
    subjects: Collection
    query: Integers
    subject: Integers
    masked_scores: Floats
    swapped: bool
    """Whether the queries here are the user's subjects."""


def _transposed(hit: Hit) -> Hit:
    """With the query and the subject exchanged."""
    twins = [("qseqid", "sseqid"), ("qstart", "sstart"), ("qend", "send"), ("qlen", "slen"), ("qseq", "sseq")]
    twins.append(("query_index", "subject_index"))
    return replace(hit, **{one: getattr(hit, other) for pair in twins for one, other in (pair, pair[::-1])})


def significance_fields(evidence: EvidenceTable, log_evalues: Floats) -> dict[str, Any]:
    """Those of `Hit`, each as an array."""
    log_p, error = evidence["log_value"], evidence["log_error"]
    pvalue, evalue = np.exp(log_p), np.exp(log_evalues)
    return {
        "evalue": evalue,
        "pvalue": pvalue,
        "evalue_stderr": evalue * error,
        "pvalue_stderr": pvalue * error,
        "log10_evalue": log_evalues / math.log(10),
        "log10_pvalue": log_p / math.log(10),
        "log10_stderr": error / math.log(10),
        "method": evidence["method"],
        "extrapolated": evidence["extrapolated"],
        "samples": evidence["samples"],
    }


def make_hits(
    judge: Judge, traced: Traced, evidence: EvidenceTable, log_evalues: Floats, records: Records
) -> list[Hit]:
    """`records.masked_scores` are what the p-values are of."""
    count = len(evidence)
    numbers = significance_fields(evidence, log_evalues) | {
        "bits": judge.bits(traced.pairs, traced.alignments.scores, evidence),
        "query_index": records.query,
        "subject_index": records.subject,
        "qlen": records.queries.lengths[records.query],
        "slen": records.subjects.lengths[records.subject],
    }
    columns = {name: values.tolist() for name, values in numbers.items()}
    columns |= described(traced, judge.aligner)
    columns["masked_score"] = records.masked_scores.tolist() if judge.aligner.masking else [None] * count
    columns["seed"] = [judge.options.seed] * count
    columns["qseqid"] = list(map(records.queries.name, columns["query_index"]))
    columns["sseqid"] = list(map(records.subjects.name, columns["subject_index"]))
    described_side = (records.queries, "query_index") if records.swapped else (records.subjects, "subject_index")
    columns["description"] = list(map(described_side[0].description, columns[described_side[1]]))
    hits = list(map(Hit, *(columns[each.name] for each in fields(Hit))))
    return list(map(_transposed, hits)) if records.swapped else hits
