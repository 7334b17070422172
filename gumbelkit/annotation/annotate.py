"""`annotate`: adds E-values and bit scores to a file of hits, in that file's own format."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, Literal

from gumbelkit.annotation.consistency import inconsistencies
from gumbelkit.annotation.from_scores import FromScores
from gumbelkit.annotation.from_sequences import Annotated, FromSequences
from gumbelkit.annotation.provenance import mismatches, reading_of, scheme_for, translated_sides
from gumbelkit.annotation.stated import assumed_search, completed, contradictions
from gumbelkit.core.law import GumbelLaw
from gumbelkit.dialects.hits.detection import hit_file, open_lines
from gumbelkit.dialects.hits.entries import (
    QUERY,
    QUERY_LENGTH,
    SCORE,
    SUBJECT,
    SUBJECT_LENGTH,
    WITH_SEQUENCES,
    HitFile,
    Lines,
)
from gumbelkit.dialects.hits.tagged import Sam
from gumbelkit.errors import InputError
from gumbelkit.estimation.automatic import estimate
from gumbelkit.loaders.schemes import Draft
from gumbelkit.results.result import Result, with_conventions
from gumbelkit.scheduling.settings import Progress, choose_seed, choose_threads
from gumbelkit.scheduling.workers import workers
from gumbelkit.scheme.model import Scheme
from gumbelkit.search.database import Database
from gumbelkit.search.defaults import fitted
from gumbelkit.search.inputs import Source, dna_first, kinds_of
from gumbelkit.search.judge import Judge, Options
from gumbelkit.significance.scores import checked_strands, law_of

_CHUNK = 8192


def annotate(
    source: Result | GumbelLaw | Scheme | Draft | Mapping[str, Result | GumbelLaw | None] | None,
    hits: str | Path,
    *,
    score_column: str | int | None = None,
    row_length_column: str | int | None = None,
    column_length_column: str | int | None = None,
    record_column: str | int | None = None,
    subject_column: str | int | None = None,
    database: tuple[float, float] | None = None,
    queries: Any = None,
    subjects: Any = None,
    per_pair: bool = False,
    null: str | Sequence[str] | None = None,
    mask_repeats: bool | None = None,
    degenerate: bool = False,
    lower_case: Literal["keep", "mask"] = "keep",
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
    """
    roles = (SCORE, QUERY_LENGTH, SUBJECT_LENGTH, QUERY, SUBJECT)
    chosen = (score_column, row_length_column, column_length_column, record_column, subject_column)
    columns = {role: str(name) for role, name in zip(roles, chosen, strict=True) if name is not None}
    _check_options(
        queries,
        subjects,
        database,
        per_pair,
        (null, mask_repeats, scheduler, degenerate or None, None if lower_case == "keep" else lower_case),
    )
    if queries is not None and score_column is not None:
        raise InputError("With --queries and --subjects, each row is scored afresh. Leave out --score-column.")
    if queries is None and subject_column is not None:
        raise InputError("--subject-column needs the sequences. Give --queries and --subjects, or leave it out.")
    if queries is None and record_column is not None and not isinstance(source, Mapping):
        raise InputError("--record-column needs the sequences, or a sweep over records. Give those, or leave it out.")
    stated = None if database is None else Database.stated(database)
    options = Options(
        null,
        mask_repeats,
        strands and checked_strands(strands),
        choose_seed(seed),
        choose_threads(threads),
        "auto",
        degenerate,
        lower_case,
    )
    job = _Job(columns, stated, options, progress, [] if notes is None else notes, [] if warnings is None else warnings)
    with open_lines(Path(hits)) as lines:
        if queries is None:
            yield from job.from_scores(source, lines)
        else:
            yield from job.from_sequences(source, lines, queries, subjects, per_pair, scheduler)


def _check_options(queries: Any, subjects: Any, database: Any, per_pair: bool, for_sequences: tuple[Any, ...]) -> None:
    if (queries is None) != (subjects is None):
        raise InputError("Give both --queries and --subjects, or neither.")
    if queries is None and any(option is not None for option in for_sequences):
        raise InputError(
            "--null, --mask-repeats, --lower-case, --degenerate and --scheduler need the sequences. Give --queries "
            "and --subjects."
        )
    if database and per_pair:
        raise InputError("Give either --database or --per-pair.")


def _has_matrix(source: Any) -> bool:
    """Whether the user gave the scores, and did not leave them to an aligner's defaults."""
    if isinstance(source, Draft):
        return isinstance(source.data, dict) and source.data.get("matrix") is not None
    return source is not None


def _is_chosen(source: Any) -> bool:
    return bool(source.data) if isinstance(source, Draft) else source is not None


@dataclass
class _Job:
    columns: dict[str, str]
    database: Database | None
    options: Options
    progress: Progress | None
    notes: list[str]
    warnings: list[str]

    def from_scores(self, source: Any, lines: Lines) -> Iterator[str]:
        if source is None:
            raise InputError("Name a scheme or a result, or the aligner as in --like blastp.")
        draft, matrix_given = source if isinstance(source, Draft) else None, _has_matrix(source)
        if draft:
            source = self._completed(draft, lines).build(lines.origin.search)
        by_record = isinstance(source, Mapping)
        scheme = source if isinstance(source, Scheme) else source.scheme if isinstance(source, Result) else None
        rate = scheme.ungapped.lambda_ if scheme else None if by_record else float(law_of(source).numbers[0])
        needed = (SCORE, QUERY_LENGTH, *(SUBJECT_LENGTH,) * (not self.database), *(QUERY,) * by_record)
        hits = hit_file(lines, needed, self.columns, rate)
        if isinstance(hits, Sam) and scheme and scheme.sources.like == "mmseqs2":
            raise hits.lacking("the lengths of the reads, since MMseqs2 writes no clips")
        entries = iter(hits)
        first = list(islice(entries, _CHUNK))
        sides = translated_sides(hits, first)
        if draft:
            self.warnings += assumed_search(draft, hits, sides)
        if scheme:
            source = self._result(source, scheme, scheme_for(scheme, hits, sides))
            scheme = source.scheme
            self.warnings += contradictions(hits, scheme, matrix_given) + inconsistencies(hits, first, source)
        elif sides:
            raise InputError(
                f"{hits.path} is of translated DNA, whose lengths count nucleotides. Give a translated scheme."
            )
        rater = FromScores(hits, source, reading_of(hits, scheme, sides, self.options.strands), self.database)
        self.warnings += mismatches(hits, scheme)
        against = f"a database of {self.database.sequences:,.0f} sequences" if self.database else ""
        hits.notes.append(
            f"E is for each query against {against}." if against else "E is for each pair; --database widens it."
        )
        parts = chain([first], iter(lambda: list(islice(entries, _CHUNK)), []))
        yield from self._written(hits, ((part, rater(part)) for part in parts), realigned=False)
        self.warnings += [warning for warning in rater.warnings if warning not in self.warnings]

    def _completed(self, draft: Draft, lines: Lines) -> Draft:
        draft, notes = completed(draft, lines)
        self.notes += notes
        return draft

    def _result(self, source: Scheme | Result, given: Scheme, wanted: Scheme) -> Result:
        if isinstance(source, Result) and wanted is given:
            law_of(source)
            return source
        result = estimate(wanted, seed=self.options.seed, threads=self.options.threads)
        self.notes += [
            f"Scheme: {wanted}; frequencies {wanted.sources.frequencies}. Seed {result.seed}.",
            *wanted.sources.advice,
        ]
        return result

    def from_sequences(
        self, source: Any, lines: Lines, queries: Any, subjects: Any, per_pair: bool, scheduler: str | None
    ) -> Iterator[str]:
        if isinstance(source, GumbelLaw | Mapping):
            raise InputError("Sequences are aligned under one scheme. Give a scheme or a result, not laws or a sweep.")
        hits = hit_file(lines, (QUERY, SUBJECT), self.columns, None)
        sources = Source(queries, "query"), Source(subjects, "subject")
        chosen, matrix_given = _is_chosen(source), _has_matrix(source)
        given = self._completed(source, lines) if isinstance(source, Draft) else source
        source, assumed, _ = fitted(given, *sources)
        sources = dna_first(*sources, translated=False)
        swapped = sources[0].role == "subject"
        judge = Judge(self._for_sequences(source, hits, sources), self.options)
        self.notes += [*assumed, *judge.notes]
        self.warnings += judge.warnings
        if hits.origin.is_global:
            self.warnings.append(
                f"{hits.path} holds global alignments. What is added is of the best local alignment, and not of the "
                "file's score. For scores that match, run water or ssearch36."
            )
        with ExitStack() as files:
            rater = FromSequences(hits, judge, sources, swapped, files)
            if chosen:
                self.warnings += contradictions(hits, judge.scheme, matrix_given)
            if chosen and judge.result:
                self.warnings += inconsistencies(hits, rater.first_entries, judge.result)
            database = self.database or Database(1 if per_pair else rater.subjects)
            scope = "pair" if per_pair else f"query against {database}; --per-pair narrows it"
            hits.notes.append(f"E is for each {scope}.")
            pool = files.enter_context(workers(judge, self.options.threads, scheduler, judge.aligner.scorer.cancel))
            yield from self._written(hits, rater.annotated(pool, database, self.progress), realigned=True)
        self.notes += rater.notes
        self.warnings += rater.warnings

    def _for_sequences(self, source: Scheme | Result, hits: HitFile, sources: tuple[Source, Source]) -> Scheme | Result:
        """The scheme, translated if it must be, and with the rows and strands of the aligner that the file shows."""
        given = source if isinstance(source, Scheme) else source.scheme
        dna_side = (sources[0].role,) * (sources[0].is_surely_dna and not kinds_of(*sources)[1])
        scheme = scheme_for(given, hits, hits.origin.translated or dna_side)
        source = source if scheme is given else scheme
        return with_conventions(source, hits.origin.tool) if hits.origin.tool and not scheme.sources.like else source

    def _written(self, hits: HitFile, parts: Iterable[Annotated], realigned: bool) -> Iterator[str]:
        self.notes += hits.notes
        self.warnings += hits.warnings
        count, unscored, totals = 0, list[int](), list[int]()
        for entries, found in parts:
            pieces = []
            for entry, statistics in zip(entries, found, strict=True):
                count += entry.kind == "hit"
                if entry.kind in ("hit", "total") and statistics is None:
                    (unscored if entry.kind == "hit" else totals).append(entry.number)
                pieces += [
                    entry.text,
                    "" if entry.kind == "other" else hits.added(entry, statistics, realigned),
                    entry.rest,
                ]
            yield "".join(pieces)
        if totals:
            more = f", as are {len(totals) - 1:,} more" * (len(totals) > 1)
            self.notes.append(f"Line {totals[0]} is a total, not a hit, so it is marked NA{more}.")
        if unscored:
            message = f"{len(unscored):,} of {count:,} rows have no score and are marked NA, from line {unscored[0]}."
            if len(unscored) < count:
                self.notes.append(message)
            else:
                self.warnings.append(f"{message} {WITH_SEQUENCES}; or ask for scores, as with minimap2's -c.")
        if not count:
            self.warnings.append(
                f"{hits.path} {'holds no hits' if hits.lines.head else 'is empty'}. Check that the aligner finished."
            )
