"""Scores the rows of a table afresh, where the queries are profiles."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Codes
from gumbelkit.compute.scheduling.settings import Progress
from gumbelkit.compute.scheduling.workers import Workers
from gumbelkit.engine.local.packed import packed
from gumbelkit.errors import InputError, quoted
from gumbelkit.evalues.annotation.from_sequences import Annotated
from gumbelkit.evalues.annotation.index import Index
from gumbelkit.evalues.profiles.setting import Setting
from gumbelkit.evalues.profiles.sites import Finder, best_of_each
from gumbelkit.evalues.profiles.tasks import Judges, evidence_at
from gumbelkit.evalues.search.database import Database
from gumbelkit.evalues.search.inputs import Source
from gumbelkit.inputs.dialects.hits.entries import (
    QUERY,
    QUERY_LENGTH,
    SUBJECT,
    SUBJECT_LENGTH,
    Entry,
    HitFile,
    Statistics,
)
from gumbelkit.inputs.dialects.hits.regions import region_of
from gumbelkit.inputs.files.text import at_line

_ROWS_AT_ONCE = 512
# A row's own letters are read with so many times the profile's length on either side, and so many letters more.
_SIDE_TIMES, _SIDE_LETTERS = 3, 1000


class Row(NamedTuple):
    letters: Codes
    """Of the subject, or of the part of it around the hit."""
    length: int
    """Of the whole subject."""
    span: tuple[int, int, int] | None
    """Among `letters`, as the kernels take it; or None for the best place in them."""


class Task(NamedTuple):
    profile: int
    rows: list[Row]
    database: Database


def _judged(judges: Judges, task: Task) -> list[Statistics | None]:
    judge, subjects = judges[task.profile], packed([row.letters for row in task.rows])
    finder = Finder(judge.query, subjects, judges.setting.options.seed)
    subject, spans = finder.pieces(np.flatnonzero([row.span is None for row in task.rows]))
    placed = np.array([(place, *row.span) for place, row in enumerate(task.rows) if row.span], int).reshape(-1, 4)
    placed[:, 1] += subjects.starts[placed[:, 0]]
    subject, spans = np.append(subject, placed[:, 0]), np.vstack([spans, placed[:, 1:]])
    sites = finder.peaks(subject, spans, np.full(len(subject), -np.inf))
    sites, lengths = sites.select(best_of_each(sites)), np.array([row.length for row in task.rows])
    log_chances = evidence_at(judge, subjects, sites, lengths[sites.subject])[0]["log_value"]
    log_evalues = log_chances + task.database.log_pairs(lengths[sites.subject])
    columns = judge.query.shown(sites.scores), log_evalues, log_chances, judge.law.bits(sites.scores)
    found = dict(zip(sites.subject.tolist(), map(Statistics, *(each.tolist() for each in columns)), strict=True))
    return list(map(found.get, range(len(task.rows))))


class FromProfiles:
    def __init__(self, hits: HitFile, setting: Setting, subjects: Source, files: ExitStack) -> None:
        self._hits, self._setting, self._entries = hits, setting, list(hits)
        rows = [entry for entry in self._entries if _is_pair(entry)]
        self._places = {each.name: place for place, each in enumerate(setting.profiles)}
        # PSI-BLAST's matrix has no name, so it stands for the one query of its table.
        if len(setting.profiles) == 1 and not setting.profiles[0].is_hmm:
            self._places |= {entry.values[QUERY]: 0 for entry in rows[:1]}
        wanted = {entry.values[SUBJECT]: entry.number for entry in reversed(rows)}
        store, encoder = files.enter_context(tempfile.TemporaryFile()), setting.encoder(subjects, limits.SUBJECT_LENGTH)  # noqa: SIM115
        for entry in rows:
            self._profile_of(entry)
        self.subjects = Index(encoder, wanted, hits.path, store, setting.options.seed)
        self.subjects.require(dict(reversed(wanted.items())))

    def _fault(self, entry: Entry, cause: str) -> InputError:
        return at_line(self._hits.path, entry.number, f"{cause}. Give the files that the search read.")

    def _profile_of(self, entry: Entry) -> int:
        name, stated = entry.values[QUERY], entry.values.get(QUERY_LENGTH, "").strip()
        if name not in self._places:
            scan = " If it is of hmmscan, run hmmsearch" if entry.values[SUBJECT] in self._places else ""
            raise self._fault(entry, f"no profile is named {quoted(name)}{scan and '.'}{scan}")
        profile, region = self._setting.profiles[self._places[name]], region_of(entry.values)
        if (stated.isdecimal() and stated != str(len(profile))) or (region and region.query_end > len(profile)):
            raise self._fault(entry, f"the hit does not fit {quoted(profile.name)}, of {len(profile):,} positions")
        return self._places[name]

    def _row(self, entry: Entry) -> Row:
        name, profile = entry.values[SUBJECT], self._setting.profiles[self._profile_of(entry)]
        length, region = self.subjects.length(name), region_of(entry.values)
        stated, start, stop, span = entry.values.get(SUBJECT_LENGTH, "").strip(), 0, length, None
        if (stated.isdecimal() and stated != str(length)) or (
            region and not 0 <= region.subject_start < region.subject_end <= length
        ):
            raise self._fault(entry, f"the hit does not fit the subject {quoted(name)}, of {length:,} letters")
        if region and region.minus_strand and self._setting.strands == 1:
            raise at_line(self._hits.path, entry.number, "the hit is on the minus strand. Leave out --strands 1.")
        if region:
            # In glocal mode, the positions that the aligner left out need letters too.
            room = (region.query_start, len(profile) - region.query_end)[:: -1 if region.minus_strand else 1]
            before, after = (0, 0) if profile.is_local else room
            first, last = max(region.subject_start - before, 0), min(region.subject_end + after, length)
            side = _SIDE_TIMES * len(profile) + _SIDE_LETTERS
            start, stop = max(first - side, 0), min(last + side, length)
            span = (last - 1 - start, last - first, -1) if region.minus_strand else (first - start, last - first, 1)
        letters = self.subjects.codes(name, slice(start, stop))
        self._setting.hide_masked(letters)
        return Row(letters, length, span)

    def annotated(self, pool: Workers, database: Database, progress: Progress | None) -> Iterator[Annotated]:
        parts = [self._entries[first : first + _ROWS_AT_ONCE] for first in range(0, len(self._entries), _ROWS_AT_ONCE)]
        for done, part in enumerate(parts, 1):
            by_profile = groupby(filter(_is_pair, part), self._profile_of)
            tasks = (Task(place, list(map(self._row, own)), database) for place, own in by_profile)
            found = chain.from_iterable(list(pool.map(_judged, tasks)))
            yield part, [next(found) if _is_pair(entry) else None for entry in part]
            if progress:
                progress(done / len(parts))


def _is_pair(entry: Entry) -> bool:
    return entry.kind == "hit" and QUERY in entry.values and SUBJECT in entry.values
