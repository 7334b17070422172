"""Carries out a request of `annotate`, with the sequences or without them."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import chain, islice

from gumbelkit.compute.scheduling.workers import workers
from gumbelkit.core.law import GumbelLaw
from gumbelkit.core.scheme.matrix import kind_of
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.results.result import Result, scheme_of, with_conventions
from gumbelkit.evalues.annotation.consistency import Evidence, Row
from gumbelkit.evalues.annotation.from_profiles import FromProfiles
from gumbelkit.evalues.annotation.from_scores import FromScores, Laws
from gumbelkit.evalues.annotation.from_sequences import Annotated, FromSequences
from gumbelkit.evalues.annotation.provenance import mismatches, reading_of, scheme_for, translated_sides
from gumbelkit.evalues.annotation.request import Request
from gumbelkit.evalues.annotation.rescoring import TagScores, tool_of
from gumbelkit.evalues.annotation.stated import assumed_search, completed, contradiction, not_understood
from gumbelkit.evalues.profiles.setting import Setting
from gumbelkit.evalues.profiles.tasks import Judges
from gumbelkit.evalues.profiles.work import audit
from gumbelkit.evalues.search.database import Database
from gumbelkit.evalues.search.defaults import fitted
from gumbelkit.evalues.search.inputs import Source, dna_first, kinds_of, queries_in
from gumbelkit.evalues.search.nulls.choice import chosen_names
from gumbelkit.evalues.search.options import Options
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
from gumbelkit.inputs.dialects.hits.hmmer import HmmerTable, is_hmmer_table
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
            yield from self._afresh(lines) if self._request.has_sequences else self._from_scores(lines)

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
            laws = self._source(source, hits, sides)
            scheme, result = scheme_of(laws), laws if isinstance(laws, Result) else None
            self._check(hits, Evidence(hits, list(map(Row, first)), scheme, result), scheme)
            self.warnings += mismatches(hits, scheme)
        elif sides:
            raise InputError(
                f"{hits.path} is of translated DNA, whose lengths count nucleotides. Give a translated scheme."
            )
        else:
            laws = source
            self.warnings += not_understood(hits, None, request.has_matrix, has_sequences=False)
        reading = reading_of(hits, scheme, sides, request.options.strands)
        rater = FromScores(hits, laws, reading, request.database, request.options.seed)
        if request.database:
            hits.notes.append(f"E is for each query against a database of {request.database.sequences:,.0f} sequences.")
        else:
            hits.notes.append("E is for each pair; --database widens it.")
        parts = chain([first], iter(lambda: list(islice(entries, _CHUNK)), []))
        tags = TagScores(hits, scheme)
        yield from self._written(
            hits, ((part, rater(list(map(tags, part)) if hits.has_tags else part)) for part in parts)
        )
        self.notes += tags.notes
        self.warnings += rater.warnings + tags.warnings

    def _scored_hits(self, lines: Lines, source: Laws) -> HitFile:
        needed, rate = [SCORE, QUERY_LENGTH], None
        if not self._request.database:
            needed.append(SUBJECT_LENGTH)
        scheme = source.scheme if isinstance(source, Result) else source
        if isinstance(scheme, Mapping):
            needed.append(QUERY)
        elif not isinstance(scheme, Scheme):
            rate = float(law_of(scheme).numbers[0])
        elif scheme.is_local:
            rate = scheme.ungapped.lambda_
        hits = hit_file(lines, tuple(needed), self._request.columns, rate)
        tool = tool_of(hits.origin, scheme if isinstance(scheme, Scheme) else None)
        if isinstance(hits, Sam) and tool and not tool.writes_clips:
            raise hits.lacking(f"the lengths of the reads, since {tool.name} writes no clips")
        return hits

    def _source(self, source: Scheme | Result, hits: HitFile, sides: tuple[str, ...]) -> Scheme | Result:
        """A result, if the mode has a law."""
        given = scheme_of(source)
        wanted, options = scheme_for(given, hits, sides), self._request.options
        if not wanted.is_local:
            self.notes.append(f"Scheme: {wanted}; frequencies {wanted.sources.frequencies}. Seed {options.seed}.")
            return wanted
        if isinstance(source, Result) and wanted is given:
            law_of(source)
            return source
        result = estimate(wanted, seed=options.seed, threads=options.threads)
        self.notes.append(f"Scheme: {wanted}; frequencies {wanted.sources.frequencies}. Seed {result.seed}.")
        self.notes += wanted.sources.advice
        return result

    def _afresh(self, lines: Lines) -> Iterator[str]:
        request, given = self._request, self._request.source
        if isinstance(given, GumbelLaw | Mapping):
            raise InputError("Sequences are aligned under one scheme. Give a scheme or a result, not laws or a sweep.")
        assert request.queries is not None and request.subjects is not None
        queries, subjects = queries_in(request.queries, request.alignment), Source(request.subjects, "subject")
        if isinstance(queries, Source):
            return self._with_sequences(lines, given, queries, subjects)
        return self._with_profiles(lines, Setting(queries, given, request.options), subjects)

    def _database(self, hits: HitFile, subjects: int) -> Database:
        request = self._request
        database = request.database or Database(1 if request.per_pair else subjects)
        scope = "pair" if request.per_pair else f"query against {database}; --per-pair narrows it"
        hits.notes.append(f"E is for each {scope}.")
        return database

    def _with_profiles(self, lines: Lines, setting: Setting, subjects: Source) -> Iterator[str]:
        request, needed = self._request, (QUERY, SUBJECT)
        is_hmmers = is_hmmer_table(lines) and not request.columns
        hits = HmmerTable(lines, needed) if is_hmmers else hit_file(lines, needed, request.columns, None)
        with ExitStack() as files:
            rater, judges = FromProfiles(hits, setting, subjects, files), Judges(setting)
            notes, warnings = audit(judges, rater.subjects.sample())
            self.notes += [*setting.notes, setting.null_note, *notes]
            database = self._database(hits, rater.subjects.records)
            pool = files.enter_context(workers(judges, request.options.threads, request.scheduler, setting.cancel))
            yield from self._written(hits, rater.annotated(pool, database, request.progress))
        self.notes += setting.of_subjects(rater.subjects.notes)
        self.warnings += [*warnings, *rater.subjects.warnings]

    def _with_sequences(
        self, lines: Lines, given: Scheme | Result | Draft | None, queries: Source, subjects: Source
    ) -> Iterator[str]:
        request = self._request
        hits = hit_file(lines, (QUERY, SUBJECT), request.columns, None)
        found = fitted(self._completed(given, lines) if isinstance(given, Draft) else given, queries, subjects)
        # The file may show that the search was translated, whatever the scheme says.
        sides = dna_first(queries, subjects, translated=len(hits.origin.translated) == 1)
        with ExitStack() as files:
            source = _for_sequences(found.source, hits, sides)
            options = _as_searched(request.options, hits, scheme_of(source))
            chosen_names(options)
            rater = FromSequences(hits, source, options, sides, files)
            judge, notes, warnings = rater.choice
            self.notes += [*found.notes, *judge.description, *notes]
            self.warnings += [*judge.warnings, *warnings]
            database = self._database(hits, rater.subjects)
            pool = workers(judge, request.options.threads, request.scheduler, judge.aligner.scorer.cancel)
            yield from self._written(hits, rater.annotated(files.enter_context(pool), database, request.progress))
        self._check(hits, Evidence(hits, rater.first_rows, judge.scheme, judge.ground.result), judge.scheme)
        self.notes += rater.notes
        self.warnings += rater.warnings

    def _check(self, hits: HitFile, evidence: Evidence, scheme: Scheme) -> None:
        """Of the signs that the scheme is not the file's, only the plainest is reported."""
        request = self._request
        self.warnings += not_understood(hits, scheme, request.has_matrix, request.has_sequences)
        sign = contradiction(hits, scheme) or evidence.other_code() or evidence.disagreement() or evidence.no_gaps()
        lost = evidence.lost_hits()
        self.warnings += [lost] if lost else []
        if sign is None:
            self.notes += filter(None, [evidence.adjustment(), evidence.shortfall()])
        elif request.names_a_scheme or evidence.other_code():
            self.warnings.append(sign)
        else:
            # With no scheme named, the sequences choose one, and the user does not expect the file's.
            self.notes.append(sign)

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


def _as_searched(options: Options, hits: HitFile, scheme: Scheme) -> Options:
    """With the strands that the file states, where the user gave none."""
    origin, options = hits.origin, options._replace(mode=scheme.mode)
    if options.strands is None and origin.strands and scheme.has_strands:
        options = options._replace(strands=origin.strands)
    if options.matrix_strand is None and origin.query_forward and kind_of(scheme.alphabet) == "nucleotide":
        options = options._replace(matrix_strand="query")
    return options
