"""Significance as `align` gives it, for the pairs that the hits name."""

import math
import pickle
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice

import numpy as np

from gumbelkit.alignment.packed import packed
from gumbelkit.annotation.from_scores import MISSING
from gumbelkit.annotation.index import Index
from gumbelkit.arrays import Codes
from gumbelkit.dialects.hits.entries import QUERY, QUERY_LENGTH, SUBJECT, SUBJECT_LENGTH, Entry, HitFile, Statistics
from gumbelkit.files.text import plain
from gumbelkit.scheduling.settings import Progress
from gumbelkit.scheduling.workers import Workers
from gumbelkit.search.collection import Encoder
from gumbelkit.search.inputs import Source
from gumbelkit.search.judge import Judge

_MOST_ROWS = 256

Names = tuple[str, str]
Annotated = tuple[list[Entry], list[Statistics | None]]


def _names(entry: Entry) -> Names | None:
    """A title names its record by its first word."""
    query, subject = ((plain(entry.values.get(role, "")).split() or [""])[0] for role in (QUERY, SUBJECT))
    return (query, subject) if entry.kind == "hit" and query and subject.lower() not in MISSING else None


def _judge_pairs(judge: Judge, sequences: list[tuple[Codes, Codes]]) -> list[tuple[float, float, float, bool]]:
    """The score, ln p, the bits, and whether p is extrapolated."""
    if not sequences:
        return []
    numbers: dict[bytes, int] = {}
    query = np.array([numbers.setdefault(codes.tobytes(), len(numbers)) for codes, _ in sequences])
    queries = [sequences[first][0] for first in np.unique(query, return_index=True)[1]]
    pairs = judge.aligner.pairs(queries, packed([codes for _, codes in sequences]), query, np.arange(len(sequences)))
    evidence, scores = judge.verdicts(pairs).evidence, judge.aligner.plain_scores(pairs)
    columns = scores, evidence["log_value"], judge.bits(pairs, scores, evidence), evidence["extrapolated"]
    return list(zip(*(column.tolist() for column in columns), strict=True))


class FromSequences:
    """Reads all the hits, to a temporary file, and then the sequences that they name."""

    def __init__(
        self, hits: HitFile, judge: Judge, sources: tuple[Source, Source], swapped: bool, files: ExitStack
    ) -> None:
        """If `swapped`, the subjects are DNA that is translated, and `sources` has them first."""
        self._spool, store = (files.enter_context(tempfile.TemporaryFile()) for _ in range(2))  # noqa: SIM115
        self._order, self._parts, self._counts = -1 if swapped else 1, 0, Counter[str]()
        wanted: tuple[dict[str, int], dict[str, int]] = ({}, {})
        entries = iter(hits)
        while part := list(islice(entries, min(judge.batch_size[0], _MOST_ROWS))):
            pickle.dump(part, self._spool)
            self._parts += 1
            for entry in part:
                for names, name in zip(wanted, _names(entry) or (), strict=False):
                    names.setdefault(name, entry.number)
        self._encoders = [Encoder(judge.aligner, source, source is sources[0]) for source in sources][:: self._order]
        self._indices = [Index(*each, hits.path, store) for each in zip(self._encoders, wanted, strict=True)]
        self.subjects = self._indices[1].records

    def annotated(self, pool: Workers, subjects: float, progress: Progress | None) -> Iterator[Annotated]:
        """E is p times `subjects`."""
        waiting: list[tuple[list[Entry], list[Names]]] = []
        for done, results in enumerate(pool.map(_judge_pairs, self._tasks(waiting)), 1):
            part, pairs = waiting.pop(0)
            known = {
                names: Statistics(score, log_p + math.log(subjects), bits)
                for names, (score, log_p, bits, _) in zip(pairs, results, strict=True)
            }
            self._counts.update(pairs=len(pairs), extrapolated=sum(result[-1] for result in results))
            yield part, [known[names] if (names := _names(entry)) else None for entry in part]
            if progress:
                progress(done / self._parts)

    def _tasks(self, waiting: list[tuple[list[Entry], list[Names]]]) -> Iterable[list[tuple[Codes, Codes]]]:
        self._spool.seek(0)
        for _ in range(self._parts):
            part: list[Entry] = pickle.load(self._spool)
            sequences: dict[Names, list[Codes]] = {}
            for entry, names in ((entry, names) for entry in part if (names := _names(entry))):
                self._counts["repeated"] += names in sequences
                codes = sequences[names] = [index.codes(name) for index, name in zip(self._indices, names, strict=True)]
                stated = (entry.values.get(role, "") for role in (QUERY_LENGTH, SUBJECT_LENGTH))
                self._counts["other length"] += any(
                    cell.isdecimal() and abs(int(cell[:18]) - len(each)) > 1
                    for cell, each in zip(stated, codes, strict=True)
                )
            waiting.append((part, list(sequences)))
            yield [(codes[:: self._order][0], codes[:: self._order][1]) for codes in sequences.values()]

    @property
    def notes(self) -> list[str]:
        counts, notes = self._counts, [note for encoder in self._encoders for note in encoder.notes]
        if counts["repeated"]:
            notes.append("Some pairs have several rows. Each gets the statistics of the pair's best alignment.")
        if counts["extrapolated"]:
            notes.append(
                f"{counts['extrapolated']:,} of {counts['pairs']:,} E-values are extrapolated beyond the scores drawn."
            )
        return notes

    @property
    def warnings(self) -> list[str]:
        warnings = [warning for encoder in self._encoders for warning in encoder.warnings]
        if count := self._counts["other length"]:
            warnings.append(
                f"In {count:,} of the hits a length is not that of the record. Give the files that the aligner read."
            )
        return warnings
