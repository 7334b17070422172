"""`annotate`: adds E-values and bit scores to a file of hits, in that file's own format."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Literal

from gumbelkit.compute.scheduling.settings import Progress, choose_threads
from gumbelkit.evalues.annotation.annotator import Annotator
from gumbelkit.evalues.annotation.request import LawSource, Request
from gumbelkit.evalues.search.database import Database
from gumbelkit.evalues.search.inputs import SequenceInput
from gumbelkit.evalues.search.options import USUAL_STATISTIC, Options, fixed_seed
from gumbelkit.evalues.search.wanted import Cutoffs
from gumbelkit.evalues.significance.scores import checked_strands
from gumbelkit.inputs.dialects.hits.entries import QUERY, QUERY_LENGTH, SCORE, SUBJECT, SUBJECT_LENGTH


def annotate(
    source: LawSource,
    hits: str | Path,
    *,
    score_column: str | int | None = None,
    row_length_column: str | int | None = None,
    column_length_column: str | int | None = None,
    record_column: str | int | None = None,
    subject_column: str | int | None = None,
    database: tuple[float, float] | None = None,
    queries: SequenceInput | None = None,
    subjects: SequenceInput | None = None,
    per_pair: bool = False,
    max_evalue: float | None = None,
    max_pvalue: float | None = None,
    min_score: float | None = None,
    replace: bool = False,
    null: str | Sequence[str] | None = None,
    statistic: Literal["best", "sum"] = USUAL_STATISTIC,
    mask_repeats: bool | None = None,
    degenerate: bool = False,
    lower_case: Literal["keep", "mask"] = "keep",
    matrix_strand: Literal["query", "subject"] | None = None,
    alignment: bool = False,
    strands: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    warnings: list[str] | None = None,
    notes: list[str] | None = None,
) -> Iterator[str]:
    """Yields the file's text, piece by piece, with an E-value and a bit score added to each hit.

    With `queries` and `subjects`, each row is aligned afresh at its own positions, or over the whole pair if it has
    none, and judged as in `align`, and E is for all the subjects unless `per_pair`. Without, the hits must state their
    raw scores and lengths, and E is for the pair. `database` is a total length and a number of sequences, which replace
    the subjects'. Columns are named as in the header or numbered from 1. If `source` maps record names to laws, each
    hit uses its query's, and gets NA if that is None. What was assumed is added to `notes`, and warnings to `warnings`.
    Hits that fail a cut-off are left out. With `replace`, a table's own E-values and bits are overwritten instead.
    The queries may be profiles or an `alignment`, as in `align`.
    """
    columns: Mapping[str, str | int | None] = {
        SCORE: score_column,
        QUERY_LENGTH: row_length_column,
        SUBJECT_LENGTH: column_length_column,
        QUERY: record_column,
        SUBJECT: subject_column,
    }
    options = Options(
        null=null,
        mask_repeats=mask_repeats,
        strands=None if strands is None else checked_strands(strands),
        seed=fixed_seed(seed),
        threads=choose_threads(threads),
        degenerate=degenerate,
        lower_case=lower_case,
        statistic=statistic,
        matrix_strand=matrix_strand,
    )
    request = Request(
        source=source,
        hits=Path(hits),
        columns={role: str(name) for role, name in columns.items() if name is not None},
        database=None if database is None else Database.stated(database),
        queries=queries,
        subjects=subjects,
        alignment=alignment,
        per_pair=per_pair,
        cutoffs=Cutoffs.given(max_evalue, max_pvalue, min_score),
        replace=replace,
        options=options,
        scheduler=scheduler,
        progress=progress,
    )
    annotator = Annotator(request)
    try:
        yield from annotator
    finally:
        if notes is not None:
            notes += dict.fromkeys(annotator.notes)
        if warnings is not None:
            warnings += dict.fromkeys(annotator.warnings)
