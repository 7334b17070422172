"""`align`: every query against every subject."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import groupby
from typing import Any, Literal, overload

from gumbelkit import limits
from gumbelkit.compute.scheduling.settings import Progress, choose_threads, whole_number
from gumbelkit.compute.scheduling.workers import workers
from gumbelkit.display import Tabular
from gumbelkit.errors import InputError
from gumbelkit.estimation.results.result import FORMAT_VERSION
from gumbelkit.evalues.search.audit import choose_judge
from gumbelkit.evalues.search.collection import Collection, Encoder
from gumbelkit.evalues.search.database import Database
from gumbelkit.evalues.search.defaults import SchemeInput, fitted
from gumbelkit.evalues.search.ground import aligner_for, ground_after_reading
from gumbelkit.evalues.search.hits import Hit, as_html, rank
from gumbelkit.evalues.search.inputs import SequenceInput, Source
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.search.nulls.choice import chosen_names
from gumbelkit.evalues.search.options import Options, fixed_seed
from gumbelkit.evalues.search.sites import LARGE_CELLS
from gumbelkit.evalues.search.tasks import Tasks
from gumbelkit.evalues.search.wanted import DEFAULT_EVALUE, Cutoffs, Wanted

_NEARLY_DONE = 0.99


class Search:
    """The hits of `align` as a stream: by query, and the best first. It takes the same arguments.

    The sequences are read and checked at once. `notes` says what was assumed, and in the end what was left out.
    """

    def __init__(
        self,
        queries: SequenceInput,
        subjects: SequenceInput,
        scheme: SchemeInput = None,
        *,
        max_evalue: float = DEFAULT_EVALUE,
        max_pvalue: float | None = None,
        min_score: float | None = None,
        null: str | Sequence[str] | None = None,
        mask_repeats: bool | None = None,
        strands: int | None = None,
        method: Literal["auto", "simulate"] = "auto",
        statistic: Literal["best", "sum"] = "best",
        database: tuple[float, float] | None = None,
        hits_per_pair: int | Literal["all"] = 1,
        top: int | None = None,
        degenerate: bool = False,
        lower_case: Literal["keep", "mask"] = "keep",
        seed: int | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        cutoffs = Cutoffs.given(max_evalue, max_pvalue, min_score)
        stated = None if database is None else Database.stated(database)
        top = None if top is None else whole_number("top", top, 1, limits.SAMPLES)
        seed, threads = fixed_seed(seed), choose_threads(threads)
        options = Options(null, mask_repeats, strands, seed, threads, method, degenerate, lower_case, statistic)
        self.seed, self._threads, self._scheduler, self._progress = options.seed, options.threads, scheduler, progress
        source, assumed, sides = fitted(scheme, Source(queries, "query"), Source(subjects, "subject"))
        chosen_names(options)
        aligner, swapped = aligner_for(source, options), sides[0].role == "subject"
        longest = limits.SUBJECT_LENGTH if aligner.scheme.translation else limits.ALIGNED_LENGTH
        first = Collection(Encoder(aligner, sides[0], True, longest), may_be_empty=True)
        second = Collection(Encoder(aligner, sides[1], False, limits.SUBJECT_LENGTH), may_be_empty=True)
        _check_size(options, first, second)
        ground = ground_after_reading(source, options, *sides)
        cells = float(first.lengths.sum()) * float(second.lengths.sum())
        judge, notes, warnings = choose_judge(ground, first.sample(seed), second.sample(seed), cells)
        self.scheme = judge.scheme
        self.queries, self.subjects = (len(second), len(first)) if swapped else (len(first), len(second))
        whole = stated or Database(max(self.subjects, 1))
        wanted = Wanted(whole, cutoffs, _hits_per_pair(hits_per_pair, judge, cutoffs.max_evalue), top, swapped)
        self._tasks = Tasks(judge, first, second, wanted)
        meaning = f"E is for a query against {whole}, and p for the pair."
        if max_pvalue is not None or min_score is not None:
            meaning += f" Hits need {cutoffs}." if str(cutoffs) else ""
        if wanted.every_copy and self._tasks.has_large_pair and not judge.scheme.translation:
            meaning += " A perfect match is listed even where a tandem repeat puts its E above the cut-off."
        self.notes = tuple(dict.fromkeys([*assumed, *judge.description, meaning, *notes, *first.notes, *second.notes]))
        self.warnings = tuple(dict.fromkeys([*judge.warnings, *warnings, *first.warnings, *second.warnings]))

    def __iter__(self) -> Iterator[Hit]:
        tasks, shown, waiting, biased = self._tasks, 0.0, list[Hit](), 0
        if not self.queries or not self.subjects:
            return

        def report(share: float = 0.0) -> None:
            nonlocal shown
            shown = max(shown, share, tasks.share_of_cells())
            if self._progress:
                self._progress(min(shown, _NEARLY_DONE))

        with workers(tasks, self._threads, self._scheduler, tasks.judge.aligner.scorer.cancel, report) as pool:
            for candidates, found in pool.map(Tasks.hits, tasks.batches(pool.map(Tasks.scan, tasks.scans()))):
                waiting += found.hits
                biased += found.biased
                report(candidates.after)
                # Blocks are of the DNA, so if that is the subjects, no query is complete until the end.
                if candidates.settled and not tasks.wanted.swapped:
                    yield from _ranked(
                        [hit for hit in waiting if hit.query_index < candidates.settled], tasks.wanted.top
                    )
                    waiting = [hit for hit in waiting if hit.query_index >= candidates.settled]
        yield from _ranked(waiting, tasks.wanted.top)
        if biased:
            self.notes = tuple(dict.fromkeys([*self.notes, _bias_note(biased)]))
        if self._progress:
            self._progress(1.0)

    def to_dict(self) -> dict[str, Any]:
        """All but the hits."""
        judge = self._tasks.judge
        law = None
        if judge.ground.result:
            stored = judge.ground.result.to_dict()
            law = {key: stored[key] for key in ("lambda", "K", "samples", "seed")}
        return {
            "format_version": FORMAT_VERSION,
            "seed": self.seed,
            "queries": self.queries,
            "subjects": self.subjects,
            "null": list(judge.null.names),
            "method": judge.options.method,
            "statistic": judge.options.statistic,
            "mask_repeats": judge.aligner.reading.mask_repeats,
            "strands": judge.aligner.strands,
            "law": law,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "scheme": self.scheme.to_dict(),
        }


def _ranked(hits: Iterable[Hit], top: int | None) -> Iterator[Hit]:
    for _, own in groupby(sorted(hits, key=rank), key=lambda hit: hit.query_index):
        places: dict[int, int] = {}
        yield from (hit for hit in own if top is None or places.setdefault(hit.subject_index, len(places)) < top)


def _check_size(options: Options, queries: Collection, subjects: Collection) -> None:
    longest = [int(each.lengths.max(initial=0)) for each in (queries, subjects)]
    cause = f"The longest query and subject, of {longest[0]:,} and {longest[1]:,} letters, are too long"
    if options.simulating and math.prod(longest) > limits.PAIR_CELLS:
        raise InputError(
            f"{cause} for --method simulate: the limit is {limits.PAIR_CELLS:,} cells. Give shorter regions, or leave "
            "out --method."
        )
    if math.prod(longest) > limits.SCANNED_CELLS:
        raise InputError(
            f"{cause}: the limit is {limits.SCANNED_CELLS:,} cells a pair. Run an aligner such as BLAST or minimap2, "
            "and give its output to 'gumbelkit annotate'."
        )


def _bias_note(count: int) -> str:
    counted = "1 hit is" if count == 1 else f"{count:,} hits are"
    return (
        f"{counted} left out because the subject's bias or repeats could give such a score by chance. "
        "To see such hits, add --null scheme."
    )


def _hits_per_pair(given: int | str, judge: Judge, max_evalue: float) -> float:
    text, count = str(given).strip().lower(), math.inf
    if text != "all":
        number = int(text) if text.isdecimal() and len(text) < 19 else given
        count = whole_number("--hits-per-pair", number, 1, limits.SAMPLES)
    if count > 1 and judge.options.statistic == "sum":
        raise InputError("--statistic sum is of all a pair's alignments together. Leave out --hits-per-pair.")
    if count > 1 and not judge.null.counts_alignments:
        raise InputError("--hits-per-pair needs the null 'scheme' among the nulls, and gap costs that have a law.")
    if count > 1 and max_evalue > limits.SEVERAL_EVALUE:
        raise InputError(f"With --hits-per-pair, give a --max-evalue of at most {limits.SEVERAL_EVALUE:,}.")
    return count


def has_further_hit(search: Search, hit: Hit, most_evalue: float) -> bool:
    """Whether a search for one hit a pair left out another that is so significant. Large pairs are not looked at."""
    tasks = search._tasks
    judge = tasks.judge
    if tasks.wanted.hits_per_pair > 1 or not judge.null.counts_alignments or judge.options.simulating:
        return False
    pair = (hit.subject_index, hit.query_index) if tasks.wanted.swapped else (hit.query_index, hit.subject_index)
    if hit.qlen * hit.slen > LARGE_CELLS:
        return False
    return sum(each.evalue <= most_evalue for each in tasks.reporter.each_alignment([pair], 2).hits) > 1


def strides_of(search: Search) -> tuple[int, int]:
    """The letters of a query, and of a subject, in one column of an alignment."""
    return (1, search.scheme.stride) if search._tasks.wanted.swapped else (search.scheme.stride, 1)


def tasks_of(search: Search) -> Tasks:
    return search._tasks


class Hits(Sequence[Hit], Tabular):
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

    def _repr_html_(self) -> str:
        return as_html(repr(self)[1:-1], self, [*self.notes, *(f"Warning: {each}" for each in self.warnings)])

    def _records(self) -> list[dict[str, Any]]:
        return [hit.to_dict() for hit in self]

    def _column_names(self) -> list[str]:
        return [each.name for each in fields(Hit)]

    def to_dict(self) -> dict[str, Any]:
        return self.search.to_dict() | {"hits": [hit.to_dict() for hit in self]}


def align(
    queries: SequenceInput,
    subjects: SequenceInput,
    scheme: SchemeInput = None,
    *,
    max_evalue: float = DEFAULT_EVALUE,
    max_pvalue: float | None = None,
    min_score: float | None = None,
    null: str | Sequence[str] | None = None,
    mask_repeats: bool | None = None,
    strands: int | None = None,
    method: Literal["auto", "simulate"] = "auto",
    statistic: Literal["best", "sum"] = "best",
    database: tuple[float, float] | None = None,
    hits_per_pair: int | Literal["all"] = 1,
    top: int | None = None,
    degenerate: bool = False,
    lower_case: Literal["keep", "mask"] = "keep",
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Hits:
    """Aligns each query with each subject, and keeps the pairs whose E-value is at most `max_evalue`.

    Sequences are a FASTA or FASTQ file, a string of letters, or many (name, letters) pairs. `scheme` is a scheme, a
    result, a scheme file or a mapping of its keys; what it leaves open is as in BLAST. `null` names one or more of
    scheme, local, repeats, library, composition and shuffle; by default the first three. With the `method` simulate,
    their p-values are found by importance sampling. The `statistic` is the best alignment's score, or the sum over all
    alignments. DNA has both its `strands` searched. E is for all the subjects, or for a `database` of this total length
    and number of sequences. `top` keeps so many subjects for each query, and `hits_per_pair` so many alignments that
    share no aligned letters.
    `max_pvalue` and `min_score` are further cut-offs.
    If `degenerate`, an ambiguity letter of a query matches what it stands for. `lower_case` may be a soft mask.
    """
    search = Search(
        queries,
        subjects,
        scheme,
        max_evalue=max_evalue,
        max_pvalue=max_pvalue,
        min_score=min_score,
        null=null,
        mask_repeats=mask_repeats,
        strands=strands,
        method=method,
        statistic=statistic,
        database=database,
        hits_per_pair=hits_per_pair,
        top=top,
        degenerate=degenerate,
        lower_case=lower_case,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
        progress=progress,
    )
    return Hits(search)
