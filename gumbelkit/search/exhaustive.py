"""`align`: every query against every subject."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple, overload

import numpy as np

from gumbelkit.alignment.scorer import packed
from gumbelkit.arrays import Integers
from gumbelkit.files.schemes import load_scheme
from gumbelkit.results.result import FORMAT_VERSION, Result
from gumbelkit.runs.budget import Progress, choose_seed, choose_threads
from gumbelkit.runs.threads import threaded
from gumbelkit.scheme.model import Scheme
from gumbelkit.search.collection import Collection
from gumbelkit.search.defaults import default_scheme
from gumbelkit.search.hits import Hit, make_hit
from gumbelkit.search.inputs import Source
from gumbelkit.search.judge import Judge
from gumbelkit.search.screen import Screen
from gumbelkit.search.tails import NullTail, null_tails
from gumbelkit.significance.scores import checked

# Queries are scanned in blocks, which share the work of laying subjects out in lanes. Hits come out block by block.
_BLOCK_QUERIES, _BLOCK_LETTERS = 32, 3000
_CHUNK_SUBJECTS, _CHUNK_LETTERS, _LANES = 4096, 2**19, 64
_TASK_PAIRS, _TASK_CELLS = 32, 10**6


class _Candidates(NamedTuple):
    """`done` is the share of the search that is over once these are judged."""

    block: int
    pairs: list[tuple[int, int, int]]
    """The query's index, the subject's, and the score in whole units."""
    done: float


class Search:
    """The hits of `align` as a stream: by query, and the most significant first. It takes the same arguments.

    The sequences are read and checked at once. `notes` says what was assumed.
    """

    def __init__(
        self,
        queries: Any,
        subjects: Any,
        scheme: Scheme | Result | str | Path | None = None,
        *,
        max_evalue: float = 10.0,
        null: str | Sequence[str] | None = None,
        mask_repeats: bool | None = None,
        strands: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.max_evalue = float(checked("greatest E-value", max_evalue, 1e-300, math.inf))
        self.seed, self._threads, self._progress = choose_seed(seed), choose_threads(threads), progress
        sources, assumed = (Source(queries, "query"), Source(subjects, "subject")), []
        if scheme is None:
            scheme, note = default_scheme(*sources)
            assumed.append(note)
        source = load_scheme(scheme) if isinstance(scheme, str | Path) else scheme
        self._judge = judge = Judge(source, null, mask_repeats, strands, self.seed, self._threads)
        self.scheme = judge.scheme
        self._queries, self._subjects = (Collection(judge.letters, each, judge.masking) for each in sources)
        self.queries, self.subjects = len(self._queries), len(self._subjects)
        self._most_log_p = min(math.log(self.max_evalue) - math.log(self.subjects), 0.0)
        self.notes = (
            *assumed,
            f"Scheme: {self.scheme}; frequencies {self.scheme.sources.frequencies}{'; both strands' * (judge.strands - 1)}.",
            f"{judge.description} Seed {self.seed}.",
            f"E is for a query against {f'all {self.subjects:,} subjects' if self.subjects > 1 else 'the one subject'}, "
            "and p for the pair.",
            *dict.fromkeys(self._queries.notes + self._subjects.notes),
        )
        self.warnings = tuple(dict.fromkeys(judge.warnings + self._queries.warnings + self._subjects.warnings))

    def __iter__(self) -> Iterator[Hit]:
        screen = Screen(self._judge, self._queries.lengths, self._subjects.lengths, self._most_log_p)
        with threaded(self._threads, self._judge.scorer.cancel) as in_order:
            scanned = in_order(lambda task: self._scan(screen, *task), self._scans())
            judged = in_order(self._hits, (part for parts in scanned for part in parts))
            for _, parts in groupby(judged, key=lambda part: part[0].block):
                hits: list[Hit] = []
                for candidates, found in parts:
                    hits += found
                    if self._progress:
                        self._progress(candidates.done)
                yield from sorted(
                    hits, key=lambda hit: (hit.query_index, hit.log10_pvalue, -hit.score, hit.subject_index)
                )

    def _scans(self) -> Iterator[tuple[Integers, Integers, float, float]]:
        """Blocks of queries with chunks of subjects, and the share of all cells before and after each."""
        queries, subjects = self._queries.lengths, self._subjects.lengths
        order, done, total = np.argsort(subjects, kind="stable"), 0, int(queries.sum()) * int(subjects.sum())
        chunks = [order[run] for run in _runs(subjects[order], _CHUNK_SUBJECTS, _CHUNK_LETTERS, _LANES)]
        for block in _runs(queries, _BLOCK_QUERIES, _BLOCK_LETTERS, 1):
            for chunk in chunks:
                cells = int(queries[block].sum()) * int(subjects[chunk].sum())
                yield np.arange(block.start, block.stop), chunk, done / total, (done + cells) / total
                done += cells

    def _scan(self, screen: Screen, block: Integers, chunk: Integers, before: float, after: float) -> list[_Candidates]:
        judge = self._judge
        strands = packed([strand for index in block for strand in judge.on_strands(self._queries.codes(index))])
        scores = (
            judge.scorer.scores(strands, self._subjects.packed, chunk).reshape(len(block), -1, len(chunk)).max(axis=1)
        )
        rows, columns = np.nonzero(screen.passes(scores, block, chunk))
        pairs = list(zip(block[rows].tolist(), chunk[columns].tolist(), scores[rows, columns].tolist(), strict=True))
        cells = self._queries.lengths[block[rows]] * self._subjects.lengths[chunk[columns]]
        return [
            _Candidates(int(block[0]), pairs[run], before + (after - before) * run.stop / len(pairs))
            for run in _runs(cells, _TASK_PAIRS, _TASK_CELLS, 1)
        ] or [_Candidates(int(block[0]), [], after)]

    def _hits(self, candidates: _Candidates) -> tuple[_Candidates, list[Hit]]:
        judge, queries, subjects = self._judge, self._queries, self._subjects
        pairs = [
            judge.pair(queries.codes(query), subjects.codes(subject), score * judge.letters.unit)
            for query, subject, score in candidates.pairs
        ]
        verdicts = judge.verdicts(pairs, self._most_log_p) if pairs else []
        return candidates, [
            make_hit(
                verdict,
                judge.letters,
                (queries.name(query), subjects.name(subject)),
                (query, subject),
                self.subjects,
                self.seed,
            )
            for (query, subject, _), verdict in zip(candidates.pairs, verdicts, strict=True)
            if verdict
        ]

    def null_tails(self, hit: Hit) -> list[NullTail]:
        """The chance of each score under each null, for the pair of one hit."""
        pair = self._judge.pair(self._queries.codes(hit.query_index), self._subjects.codes(hit.subject_index))
        return null_tails(self._judge, pair)

    def to_dict(self) -> dict[str, Any]:
        """All but the hits."""
        judge = self._judge
        law = judge.result and {key: judge.result.to_dict()[key] for key in ("lambda", "K", "samples", "seed")}
        return {
            "format_version": FORMAT_VERSION,
            "seed": self.seed,
            "queries": self.queries,
            "subjects": self.subjects,
            "null": list(judge.nulls),
            "mask_repeats": judge.masking,
            "strands": judge.strands,
            "law": law,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "scheme": self.scheme.to_dict(),
        }


def _runs(sizes: Integers, most_items: int, most_size: int, grain: int) -> list[slice]:
    """Consecutive runs, each within both bounds if a whole number of grains can be."""
    totals, edges = np.cumsum(sizes), [0]
    while (first := edges[-1]) < len(sizes):
        fitting = int(np.searchsorted(totals, totals[first] - sizes[first] + most_size, side="right")) - first
        edges.append(min(first + max(min(fitting, most_items) // grain, 1) * grain, len(sizes)))
    return [slice(*each) for each in pairwise(edges)]


class Hits(Sequence[Hit]):
    """A list of hits, with the `search` that found them."""

    def __init__(self, search: Search) -> None:
        self.search, self._hits = search, list(search)
        self.seed, self.notes, self.warnings = search.seed, search.notes, search.warnings

    @overload
    def __getitem__(self, index: int) -> Hit: ...

    @overload
    def __getitem__(self, index: slice) -> list[Hit]: ...

    def __getitem__(self, index: int | slice) -> Hit | list[Hit]:
        return self._hits[index]

    def __len__(self) -> int:
        return len(self._hits)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hits | list) and self._hits == list(other)

    def __repr__(self) -> str:
        search = self.search
        return f"<Hits: {len(self):,} from {search.queries:,} × {search.subjects:,} sequences, seed {self.seed}>"

    def to_dict(self) -> dict[str, Any]:
        return self.search.to_dict() | {"hits": [hit.to_dict() for hit in self]}


def align(
    queries: Any,
    subjects: Any,
    scheme: Scheme | Result | str | Path | None = None,
    *,
    max_evalue: float = 10.0,
    null: str | Sequence[str] | None = None,
    mask_repeats: bool | None = None,
    strands: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Hits:
    """Aligns each query with each subject, and keeps the pairs whose E-value is at most `max_evalue`.

    Sequences are a FASTA or FASTQ file, a string of letters, or many (name, letters) pairs. With no scheme, BLAST's
    is used. `null` names one or more of scheme, composition and shuffle. By default it is the first and the last,
    and DNA has both its `strands` searched and its tandem repeats masked.
    """
    options: dict[str, Any] = {"max_evalue": max_evalue, "null": null, "mask_repeats": mask_repeats, "strands": strands}
    return Hits(Search(queries, subjects, scheme, seed=seed, threads=threads, progress=progress, **options))
