"""Carries out a request of `annotate`, with the sequences or without them."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import chain, islice

from gumbelkit.compute.scheduling.workers import workers
from gumbelkit.core.law import GumbelLaw
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.results.result import Result, scheme_of, with_conventions
from gumbelkit.evalues.annotation.consistency import inconsistencies
from gumbelkit.evalues.annotation.from_scores import FromScores, Laws
from gumbelkit.evalues.annotation.from_sequences import Annotated, FromSequences
from gumbelkit.evalues.annotation.provenance import mismatches, reading_of, scheme_for, translated_sides
from gumbelkit.evalues.annotation.request import Request
from gumbelkit.evalues.annotation.stated import assumed_search, completed, contradictions
from gumbelkit.evalues.search.database import Database
from gumbelkit.evalues.search.defaults import fitted
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.inputs import Source, dna_first, kinds_of
from gumbelkit.evalues.search.nulls.choice import chosen_names
from gumbelkit.evalues.search.wanted import Cutoffs
from gumbelkit.evalues.significance.scores import law_of
from gumbelkit.inputs.dialects.hits.detection import hit_file, open_lines
from gumbelkit.inputs.dialects.hits.entries import (
    QUERY,
    QUERY_LENGTH,
    SCORE,
    SUBJECT,
    SUBJECT_LENGTH,
    WITH_SEQUENCES,
    Entry,
    HitFile,
    Lines,
    Statistics,
)
from gumbelkit.inputs.dialects.hits.tagged import Sam
from gumbelkit.inputs.loaders.schemes import Draft

_CHUNK = 8192


class Annotator:
    """Iterating gives the annotated text. After that, `notes` and `warnings` are complete."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def __iter__(self) -> Iterator[str]:
        with open_lines(self._request.hits) as lines:
            yield from self._with_sequences(lines) if self._request.has_sequences else self._from_scores(lines)

    def _completed(self, draft: Draft, lines: Lines) -> Draft:
        draft, notes = completed(draft, lines)
        self.notes += notes
        return draft

    def _from_scores(self, lines: Lines) -> Iterator[str]:
        request, source = self._request, self._request.source
        if source is None:
            raise InputError("Name a scheme or a result, or the aligner as in --like blastp.")
        if isinstance(source, Draft):
            source = self._completed(source, lines).build(lines.origin.search)
        hits = self._scored_hits(lines, source)
        entries = iter(hits)
        first = list(islice(entries, _CHUNK))
        sides = translated_sides(hits, first)
        if isinstance(request.source, Draft) and not request.has_matrix:
            self.warnings += assumed_search(request.source, hits, sides)
        laws: Laws
        scheme = None
        if isinstance(source, Scheme | Result):
            laws = result = self._result(source, hits, sides)
            scheme = result.scheme
            self.warnings += contradictions(hits, scheme, request.has_matrix)
            self.warnings += inconsistencies(hits, first, result) + mismatches(hits, scheme)
        elif sides:
            raise InputError(
                f"{hits.path} is of translated DNA, whose lengths count nucleotides. Give a translated scheme."
            )
        else:
            laws = source
        rater = FromScores(hits, laws, reading_of(hits, scheme, sides, request.options.strands), request.database)
        if request.database:
            hits.notes.append(f"E is for each query against a database of {request.database.sequences:,.0f} sequences.")
        else:
            hits.notes.append("E is for each pair; --database widens it.")
        parts = chain([first], iter(lambda: list(islice(entries, _CHUNK)), []))
        yield from self._written(hits, ((part, rater(part)) for part in parts))
        self.warnings += [warning for warning in rater.warnings if warning not in self.warnings]

    def _scored_hits(self, lines: Lines, source: Scheme | Laws) -> HitFile:
        needed, rate = [SCORE, QUERY_LENGTH], None
        if not self._request.database:
            needed.append(SUBJECT_LENGTH)
        scheme = source.scheme if isinstance(source, Result) else source
        if isinstance(scheme, Mapping):
            needed.append(QUERY)
        else:
            rate = scheme.ungapped.lambda_ if isinstance(scheme, Scheme) else float(law_of(scheme).numbers[0])
        hits = hit_file(lines, tuple(needed), self._request.columns, rate)
        if isinstance(hits, Sam) and isinstance(scheme, Scheme) and scheme.sources.like == "mmseqs2":
            raise hits.lacking("the lengths of the reads, since MMseqs2 writes no clips")
        return hits

    def _result(self, source: Scheme | Result, hits: HitFile, sides: tuple[str, ...]) -> Result:
        given = scheme_of(source)
        wanted, options = scheme_for(given, hits, sides), self._request.options
        if isinstance(source, Result) and wanted is given:
            law_of(source)
            return source
        result = estimate(wanted, seed=options.seed, threads=options.threads)
        self.notes.append(f"Scheme: {wanted}; frequencies {wanted.sources.frequencies}. Seed {result.seed}.")
        self.notes += wanted.sources.advice
        return result

    def _with_sequences(self, lines: Lines) -> Iterator[str]:
        request, given = self._request, self._request.source
        if isinstance(given, GumbelLaw | Mapping):
            raise InputError("Sequences are aligned under one scheme. Give a scheme or a result, not laws or a sweep.")
        hits = hit_file(lines, (QUERY, SUBJECT), request.columns, None)
        assert request.queries is not None and request.subjects is not None
        queries, subjects = Source(request.queries, "query"), Source(request.subjects, "subject")
        found = fitted(self._completed(given, lines) if isinstance(given, Draft) else given, queries, subjects)
        # The file may show that the search was translated, whatever the scheme says.
        sides = dna_first(queries, subjects, translated=len(hits.origin.translated) == 1)
        chosen_names(request.options)
        with ExitStack() as files:
            rater = FromSequences(hits, _for_sequences(found.source, hits, sides), request.options, sides, files)
            judge, notes, warnings = rater.choice
            self.notes += [*found.notes, *judge.description, *notes]
            self.warnings += [*judge.warnings, *warnings, *self._cautions(hits, judge.ground, rater)]
            database = request.database or Database(1 if request.per_pair else rater.subjects)
            scope = "pair" if request.per_pair else f"query against {database}; --per-pair narrows it"
            hits.notes.append(f"E is for each {scope}.")
            pool = workers(judge, request.options.threads, request.scheduler, judge.aligner.scorer.cancel)
            yield from self._written(hits, rater.annotated(files.enter_context(pool), database, request.progress))
        self.notes += rater.notes
        self.warnings += rater.warnings

    def _cautions(self, hits: HitFile, ground: Ground, rater: FromSequences) -> list[str]:
        cautions = []
        if hits.origin.is_global:
            cautions.append(
                f"{hits.path} holds global alignments. What is added is of the best local alignment, and not of the "
                "file's score. For scores that match, run water or ssearch36."
            )
        if self._request.names_a_scheme:
            cautions += contradictions(hits, ground.scheme, self._request.has_matrix)
            cautions += inconsistencies(hits, rater.first_entries, ground.result) if ground.result else []
        return cautions

    def _written(self, hits: HitFile, parts: Iterable[Annotated]) -> Iterator[str]:
        self.notes += hits.notes
        self.warnings += hits.warnings
        cutoffs, count, dropped, unscored, totals = self._request.cutoffs, 0, 0, list[int](), list[int]()
        is_cutting = cutoffs != Cutoffs()
        if is_cutting and not hits.can_drop_hits:
            raise InputError(f"No hit can be taken out of the report {hits.path}. Leave out the cut-offs.")
        for entries, found in parts:
            pieces = []
            for entry, statistics in zip(entries, found, strict=True):
                if entry.kind == "total":
                    totals.append(entry.number)
                elif entry.kind == "hit":
                    count += 1
                    if statistics is None:
                        unscored.append(entry.number)
                    elif is_cutting and not self._admits(statistics):
                        dropped += 1
                        continue
                pieces += [self._text(hits, entry, statistics), entry.rest]
            yield "".join(pieces)
        if is_cutting:
            self.notes.append(f"{dropped:,} of {count:,} hits are left out; the others have {cutoffs}, or no score.")
        self._report_rows(hits, count, unscored, totals)

    def _admits(self, found: Statistics) -> bool:
        return bool(self._request.cutoffs.admit(found.log_evalue, found.log_pvalue, found.score))

    def _text(self, hits: HitFile, entry: Entry, found: Statistics | None) -> str:
        if self._request.replace:
            return hits.replaced(entry, found) if entry.kind == "hit" else entry.text
        return entry.text + ("" if entry.kind == "other" else hits.added(entry, found, self._request.has_sequences))

    def _report_rows(self, hits: HitFile, count: int, unscored: list[int], totals: list[int]) -> None:
        """The lists hold line numbers."""
        if totals:
            more = f", as are {len(totals) - 1:,} more" if len(totals) > 1 else ""
            self.notes.append(f"Line {totals[0]} is a total, not a hit, so it is marked NA{more}.")
        if unscored:
            message = f"{len(unscored):,} of {count:,} rows have no score and are marked NA, from line {unscored[0]}."
            if len(unscored) < count:
                self.notes.append(message)
            else:
                self.warnings.append(f"{message} {WITH_SEQUENCES}; or ask for scores, as with minimap2's -c.")
        if not count:
            state = "holds no hits" if hits.lines.head else "is empty"
            self.warnings.append(f"{hits.path} {state}. Check that the aligner finished.")


def _for_sequences(source: Scheme | Result, hits: HitFile, sides: tuple[Source, Source]) -> Scheme | Result:
    """The scheme, translated if it must be, and with the rows and strands of the aligner that the file shows."""
    given, translated = scheme_of(source), hits.origin.translated
    if not translated and sides[0].is_surely_dna and not kinds_of(*sides)[1]:
        translated = (sides[0].role,)
    scheme = scheme_for(given, hits, translated)
    source = source if scheme is given else scheme
    return with_conventions(source, hits.origin.tool) if hits.origin.tool and not scheme.sources.like else source
