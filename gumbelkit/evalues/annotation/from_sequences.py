"""Significance as `align` gives it, for each hit at its own positions, or else for the pair that it names."""

import math
import pickle
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from typing import NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Codes, Floats
from gumbelkit.compute.scheduling.settings import Progress
from gumbelkit.compute.scheduling.workers import Workers
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.scheme.modes import Mode
from gumbelkit.core.scheme.translation import CODON, STOP
from gumbelkit.engine.local.packed import packed
from gumbelkit.errors import InputError
from gumbelkit.estimation.results.result import Result
from gumbelkit.evalues.annotation.consistency import SAMPLED_ROWS, Row
from gumbelkit.evalues.annotation.from_scores import MISSING
from gumbelkit.evalues.annotation.index import Index
from gumbelkit.evalues.annotation.rescoring import tool_of
from gumbelkit.evalues.search.anchored import check_anchored_size
from gumbelkit.evalues.search.audit import choose_judge
from gumbelkit.evalues.search.collection import Encoder
from gumbelkit.evalues.search.database import Database
from gumbelkit.evalues.search.ground import aligner_for, ground_after_reading
from gumbelkit.evalues.search.inputs import Source
from gumbelkit.evalues.search.judge import Judge, batch_size
from gumbelkit.evalues.search.options import Options
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.evalues.search.sites import Sites, distinct, expected_at, pairs_of, windows_of
from gumbelkit.evalues.significance.evidence import EvidenceTable, as_chances
from gumbelkit.inputs.dialects.hits.alignments import aligned_letters
from gumbelkit.inputs.dialects.hits.entries import (
    QUERY,
    QUERY_LENGTH,
    SUBJECT,
    SUBJECT_LENGTH,
    Entry,
    HitFile,
    Statistics,
)
from gumbelkit.inputs.dialects.hits.regions import Region, region_of
from gumbelkit.inputs.dialects.hits.tagged import Sam
from gumbelkit.inputs.files.text import at_line, plain

_MOST_ROWS = 128
# Judging a row costs as much as scanning so many pairs.
_PAIRS_A_ROW = 40


class Names(NamedTuple):
    query: str
    subject: str


Annotated = tuple[list[Entry], list[Statistics | None]]


def _stated_names(entry: Entry) -> Names | None:
    """A title names its record by its first word."""
    query, subject = ((plain(entry.values.get(role, "")).split() or [""])[0] for role in (QUERY, SUBJECT))
    return Names(query, subject) if entry.kind == "hit" and query and subject else None


class _Site(NamedTuple):
    query: Codes
    subject: Codes
    """With `query`, the whole sequence or a window of it that holds the region."""
    region: Region
    lengths: tuple[int, int]
    """Of the whole query and the whole subject."""
    either_strand: bool = False
    """Whether the region's strand is in doubt, and the one that scores more is to be taken."""


_Row = _Site | tuple[Codes, Codes]
"""A hit with positions, or a whole pair. Translated DNA comes first."""


class _Verdict(NamedTuple):
    score: float
    log_value: float
    """Of p; or for a row with positions, of the number of alignments expected in its pair."""
    log_pvalue: float
    bits: float
    extrapolated: bool


def _judge_rows(judge: Judge, rows: list[_Row]) -> list[_Verdict]:
    sites = [row for row in rows if isinstance(row, _Site)]
    pairs = [row for row in rows if not isinstance(row, _Site)]
    placed, whole = _judge_sites(judge, sites), _judge_pairs(judge, pairs)
    return [next(placed if isinstance(row, _Site) else whole) for row in rows]


def _judge_sites(judge: Judge, rows: list[_Site]) -> Iterator[_Verdict]:
    strands = np.array([row.region.minus_strand for row in rows], int)
    pairs = pairs_of(judge.aligner, [row.query for row in rows], [row.subject for row in rows], strands)
    sites = Sites(pairs, np.array([row.region.rectangle for row in rows]), np.array([row.lengths for row in rows]))
    scores = judge.aligner.scores_within(pairs, sites.regions, masked=False)
    if any(doubtful := [row.either_strand for row in rows]):
        others = judge.aligner.scores_within(pairs._replace(strand=1 - strands), sites.regions, masked=False)
        is_turned = (others > scores) & doubtful
        pairs, scores = pairs._replace(strand=strands ^ is_turned), np.where(is_turned, others, scores)
        sites = sites._replace(pairs=pairs)
    expected = expected_at(judge, sites, scores)[1]
    yield from _verdicts(judge, pairs, scores, expected["log_value"], as_chances(expected))


def _judge_pairs(judge: Judge, rows: list[tuple[Codes, Codes]]) -> Iterator[_Verdict]:
    queries, query = distinct([codes for codes, _ in rows])
    pairs = judge.aligner.pairs(queries, packed([codes for _, codes in rows]), query, np.arange(len(rows)))
    scores, evidence = judge.aligner.plain_scores(pairs), judge.verdicts(pairs).evidence
    yield from _verdicts(judge, pairs, scores, evidence["log_value"], evidence)


def _verdicts(judge: Judge, pairs: Pairs, scores: Floats, logs: Floats, evidence: EvidenceTable) -> Iterator[_Verdict]:
    columns = scores, logs, evidence["log_value"], judge.bits(pairs, scores, evidence), evidence["extrapolated"]
    return map(_Verdict, *(column.tolist() for column in columns))


def _widened(region: Region, lengths: tuple[int, int], mode: Mode) -> Region:
    """To all that the mode aligns. In glocal mode the subject gains room for the letters that the hit leaves out."""
    room = 2 * (lengths[0] - (region.query_end - region.query_start)) if mode == "glocal" else lengths[1]
    start = min(max(region.subject_start - room, 0), lengths[1] - 1)
    return Region(0, lengths[0], start, max(min(region.subject_end + room, lengths[1]), start + 1), region.minus_strand)


class FromSequences:
    """Reads all the hits, to a temporary file, and then the sequences that they name."""

    def __init__(
        self, hits: HitFile, given: Scheme | Result, options: Options, sources: tuple[Source, Source], files: ExitStack
    ) -> None:
        """If the subjects are DNA that is translated, `sources` has them first."""
        aligner = aligner_for(given, options)
        self._spool, store = (files.enter_context(tempfile.TemporaryFile()) for _ in range(2))  # noqa: SIM115
        self._path, self._strands, self._swapped = hits.path, aligner.strands, sources[0].role == "subject"
        self._counts, tool = Counter[str](), tool_of(hits.origin, aligner.scheme)
        has_false_flags = isinstance(hits, Sam) and tool is not None and not tool.flags_strands
        self._either_strand = has_false_flags and aligner.strands == 2 and not aligner.scheme.translation
        self.first_rows: list[Row] = []
        """A sample of the hits that have been judged."""
        self._letters, self._bases, self._stops = aligner.letters, aligner.query_letters, set[int]()
        wanted = self._spool_hits(hits, min(batch_size(options).pairs, _MOST_ROWS))
        first, second = (
            Index(
                Encoder(aligner, source, source is sources[0], limits.SUBJECT_LENGTH),
                wanted[source.role],
                hits.path,
                store,
                options.seed,
            )
            for source in sources
        )
        self._queries, self._subjects = (second, first) if self._swapped else (first, second)
        self._queries.require(wanted["query"])
        self._subjects.require({name: line for name, line in wanted["subject"].items() if self._is_subject(name)})
        self.subjects = self._subjects.records
        samples = first.sample(), second.sample()
        pair_cells = math.prod(sum(map(len, each)) / max(len(each), 1) for each in samples)
        ground = ground_after_reading(given, options, *sources)
        self.choice = choose_judge(ground, *samples, _PAIRS_A_ROW * self._counts["entries"] * pair_cells)

    def _spool_hits(self, hits: HitFile, at_once: int) -> dict[str, dict[str, int]]:
        """For "query" and for "subject", the first line on which each name stands."""
        entries, queries, subjects = iter(hits), dict[str, int](), dict[str, int]()
        while part := list(islice(entries, at_once)):
            pickle.dump(part, self._spool)
            self._counts.update(parts=1, entries=len(part))
            for entry in part:
                if names := _stated_names(entry):
                    queries.setdefault(names.query, entry.number)
                    subjects.setdefault(names.subject, entry.number)
        return {"query": queries, "subject": subjects}

    def _is_subject(self, name: str) -> bool:
        """A word such as NA stands for no subject, unless a record has that name."""
        return name.lower() not in MISSING or name in self._subjects

    def _names(self, entry: Entry) -> Names | None:
        names = _stated_names(entry)
        return names if names and self._is_subject(names.subject) else None

    def annotated(self, pool: Workers, database: Database, progress: Progress | None) -> Iterator[Annotated]:
        waiting: list[tuple[list[Entry], list[int]]] = []
        for done, verdicts in enumerate(pool.map(_judge_rows, self._tasks(waiting)), 1):
            part, lengths = waiting.pop(0)
            found = (
                Statistics(verdict.score, verdict.log_value + log_pairs, verdict.log_pvalue, verdict.bits)
                for verdict, log_pairs in zip(
                    verdicts, database.log_pairs(np.array(lengths, int)).tolist(), strict=True
                )
            )
            self._counts.update(rows=len(verdicts), extrapolated=sum(verdict.extrapolated for verdict in verdicts))
            statistics = [next(found) if self._names(entry) else None for entry in part]
            if len(self.first_rows) < SAMPLED_ROWS:
                self.first_rows += [
                    Row(entry, each.score, entry.number in self._stops)
                    for entry, each in zip(part, statistics, strict=True)
                    if each
                ]
            yield part, statistics
            if progress:
                progress(done / self._counts["parts"])

    def _tasks(self, waiting: list[tuple[list[Entry], list[int]]]) -> Iterable[list[_Row]]:
        """`waiting` gets each task's entries, and the lengths of their subjects."""
        self._spool.seek(0)
        for _ in range(self._counts["parts"]):
            part: list[Entry] = pickle.load(self._spool)
            named = [(entry, names, region_of(entry.values)) for entry in part if (names := self._names(entry))]
            unplaced = Counter(names for _, names, region in named if region is None)
            self._counts["repeated"] += unplaced.total() - len(unplaced)
            waiting.append((part, [self._subjects.length(names.subject) for _, names, _ in named]))
            yield [self._row(*each) for each in named]

    def _row(self, entry: Entry, names: Names, stated: Region | None) -> _Row:
        queries, subjects = self._queries, self._subjects
        lengths = queries.length(names.query), subjects.length(names.subject)
        region = self._located(entry, names, stated) or self._region(entry, stated, lengths)
        if (mode := self._letters.scheme.mode) != "local":
            region = region and _widened(region, lengths, mode)
            try:
                check_anchored_size(mode if region else "global", *lengths)
            except InputError as error:
                raise at_line(self._path, entry.number, str(error)) from None
        if region is None:
            if max(lengths) > limits.ALIGNED_LENGTH:
                cause = f"the hit has no positions that fit, and {max(lengths):,} letters are too many to align whole"
                raise at_line(
                    self._path, entry.number, f"{cause}. Ask the aligner for positions, or use 'gumbelkit align'."
                )
            query, subject = (
                queries.codes(names.query, slice(0, lengths[0])),
                subjects.codes(names.subject, slice(0, lengths[1])),
            )
            return (subject, query) if self._swapped else (query, subject)
        window, within = (rows[0].tolist() for rows in windows_of(np.array([region.rectangle]), np.array([lengths])))
        query, subject = (
            queries.codes(names.query, slice(*window[:2])),
            subjects.codes(names.subject, slice(*window[2:])),
        )
        inside = Region(*within, minus_strand=region.minus_strand)  # type: ignore[misc]
        site = _Site(query, subject, inside, lengths, self._either_strand)
        if self._swapped:
            site = _Site(subject, query, inside.transposed(), (lengths[1], lengths[0]))
        if self._letters.scheme.frameshift == math.inf and self._letters.scheme.translation:
            self._note_stops(entry, site)
        return site

    def _note_stops(self, entry: Entry, site: _Site) -> None:
        self._counts["translated"] += 1
        if self._counts["translated"] <= SAMPLED_ROWS:
            bases = site.query[site.region.query_start : site.region.query_end]
            bases = self._bases.reverse_complement(bases) if site.region.minus_strand else bases
            if self._letters.symbols.index(STOP) in self._letters.translate(bases)[::CODON]:
                self._stops.add(entry.number)

    def _located(self, entry: Entry, names: Names, stated: Region | None) -> Region | None:
        """Where a read's letters in SAM really are, if that is not where its flag and its clips put them."""
        letters = aligned_letters(entry.values)
        if not letters or stated is None or self._letters.scheme.translation:
            return None
        try:
            sought = self._letters.encode(letters.encode())
        except InputError:
            return None
        strands = [sought, self._letters.reverse_complement(sought)] if self._letters.kind == "nucleotide" else [sought]
        length, record = self._queries.length(names.query), self._plain_query
        if stated.query_end <= length and stated.minus_strand < len(strands):
            there = record(names.query, slice(stated.query_start, stated.query_end))
            if there == strands[stated.minus_strand].tobytes() and entry.values.get(QUERY_LENGTH) == str(length):
                return None
        whole = record(names.query, slice(0, length))
        for is_minus in sorted(range(len(strands)), key=lambda each: each != stated.minus_strand):
            if (start := whole.find(strands[is_minus].tobytes())) >= 0 and sought.itemsize == 1:
                self._counts["located"] += (start, is_minus) != (stated.query_start, stated.minus_strand)
                found = stated._replace(query_start=start, query_end=start + len(sought), minus_strand=bool(is_minus))
                unstated = entry._replace(values={**entry.values, QUERY_LENGTH: ""})
                return self._region(unstated, found, (length, self._subjects.length(names.subject)))
        return None

    def _plain_query(self, name: str, part: slice) -> bytes:
        return self._letters.without_masks(self._queries.codes(name, part)).tobytes()

    def _region(self, entry: Entry, region: Region | None, lengths: tuple[int, int]) -> Region | None:
        """None if the hit has no positions, or does not fit the records."""
        stated = [entry.values.get(role, "") for role in (QUERY_LENGTH, SUBJECT_LENGTH)]
        other_length = any(
            cell.isdecimal() and abs(int(cell[:18]) - length) > 1 for cell, length in zip(stated, lengths, strict=True)
        )
        if other_length or (region and (region.query_end > lengths[0] + 1 or region.subject_end > lengths[1] + 1)):
            self._counts["other length"] += 1
            return None
        if region is None:
            return None
        if region.minus_strand and self._strands == 1:
            self._counts["minus strand"] += 1
            return Region(0, 0, 0, 0, False)
        query_start, query_end, start, end = np.clip(region.rectangle, 0, np.repeat(lengths, 2)).tolist()
        return Region(query_start, max(query_start, query_end), start, max(start, end), region.minus_strand)

    @property
    def notes(self) -> list[str]:
        counts, notes = self._counts, self._queries.notes + self._subjects.notes
        if counts["repeated"]:
            notes.append(
                "Some pairs have several rows with no positions. Each gets the statistics of the best alignment; "
                "to judge each row, ask the aligner for its positions."
            )
        if counts["located"]:
            notes.append(
                f"In {counts['located']:,} of the hits the flag or the clips do not fit the read's letters. The strand "
                "and the place of the letters are used."
            )
        if counts["extrapolated"]:
            notes.append(
                f"{counts['extrapolated']:,} of {counts['rows']:,} E-values lie beyond the range that was checked."
            )
        return notes

    @property
    def warnings(self) -> list[str]:
        warnings = self._queries.warnings + self._subjects.warnings
        if count := self._counts["other length"]:
            warnings.append(
                f"In {count:,} of the hits a length or a position does not fit the record, so the whole pair was "
                "aligned. Give the files that the aligner read."
            )
        if count := self._counts["minus strand"]:
            warnings.append(
                f"{count:,} of the hits are on the minus strand, and score 0 on the one that counts. Give --strands 2."
            )
        return warnings
