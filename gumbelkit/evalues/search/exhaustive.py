"""`align`: every query against every subject."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any, Literal, overload

from gumbelkit import limits
from gumbelkit.compute.scheduling.settings import Progress, choose_threads, whole_number
from gumbelkit.display import Tabular
from gumbelkit.errors import InputError
from gumbelkit.estimation.results.result import FORMAT_VERSION
from gumbelkit.evalues.profiles.work import ProfileWork
from gumbelkit.evalues.search.database import Database
from gumbelkit.evalues.search.defaults import SchemeInput
from gumbelkit.evalues.search.hits import Hit, as_html
from gumbelkit.evalues.search.inputs import SequenceInput, Source, queries_in
from gumbelkit.evalues.search.of_sequences import SequenceWork
from gumbelkit.evalues.search.options import USUAL_STATISTIC, Options, fixed_seed
from gumbelkit.evalues.search.tasks import Tasks
from gumbelkit.evalues.search.wanted import DEFAULT_EVALUE, Cutoffs
from gumbelkit.evalues.search.work import Asked, Work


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
        statistic: Literal["best", "sum"] = USUAL_STATISTIC,
        database: tuple[float, float] | None = None,
        hits_per_pair: int | Literal["all"] = 1,
        top: int | None = None,
        degenerate: bool = False,
        lower_case: Literal["keep", "mask"] = "keep",
        matrix_strand: Literal["query", "subject"] | None = None,
        alignment: bool = False,
        seed: int | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        cutoffs = Cutoffs.given(max_evalue, max_pvalue, min_score)
        stated = None if database is None else Database.stated(database)
        top = None if top is None else whole_number("top", top, 1, limits.SAMPLES)
        seed, threads = fixed_seed(seed), choose_threads(threads)
        options = Options(
            null, mask_repeats, strands, seed, threads, method, degenerate, lower_case, statistic, matrix_strand
        )
        asked = Asked(options, cutoffs, stated, hits_per_pair, top, scheduler, progress)
        read, others = queries_in(queries, alignment), Source(subjects, "subject")
        self._work: Work = (
            SequenceWork(read, others, scheme, asked)
            if isinstance(read, Source)
            else ProfileWork(read, others, scheme, asked)
        )
        work, self.seed, self._progress = self._work, seed, progress
        self.scheme, self.queries, self.subjects = work.scheme, work.queries, work.subjects
        self.notes, self.warnings = tuple(dict.fromkeys(work.notes)), tuple(dict.fromkeys(work.warnings))

    def __iter__(self) -> Iterator[Hit]:
        if not self.queries or not self.subjects:
            return
        yield from self._work
        if self._work.biased:
            self.notes = tuple(dict.fromkeys([*self.notes, _bias_note(self._work.biased)]))
        if self._progress:
            self._progress(1.0)

    def to_dict(self) -> dict[str, Any]:
        """All but the hits."""
        sizes = {
            "format_version": FORMAT_VERSION,
            "seed": self.seed,
            "queries": self.queries,
            "subjects": self.subjects,
        }
        return sizes | self._work.settings() | {"notes": list(self.notes), "warnings": list(self.warnings)}


def _bias_note(count: int) -> str:
    counted = "1 hit is" if count == 1 else f"{count:,} hits are"
    return (
        f"{counted} left out because the subject's bias or repeats could give such a score by chance. "
        "To see such hits, add --null scheme."
    )


def has_further_hit(search: Search, hit: Hit, most_evalue: float) -> bool:
    return search._work.wanted.hits_per_pair == 1 and search._work.has_further_hit(hit, most_evalue)


def strides_of(search: Search) -> tuple[int, int]:
    """The letters of a query, and of a subject, in one column of an alignment."""
    return (1, search.scheme.stride) if search._work.wanted.swapped else (search.scheme.stride, 1)


def tasks_of(search: Search, purpose: str = "This") -> Tasks:
    """`purpose` is what to refuse if the queries are no sequences."""
    if not isinstance(search._work, SequenceWork):
        raise InputError(f"{purpose} is for queries that are sequences, and these are profiles. Leave it out.")
    return search._work.tasks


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
    statistic: Literal["best", "sum"] = USUAL_STATISTIC,
    database: tuple[float, float] | None = None,
    hits_per_pair: int | Literal["all"] = 1,
    top: int | None = None,
    degenerate: bool = False,
    lower_case: Literal["keep", "mask"] = "keep",
    matrix_strand: Literal["query", "subject"] | None = None,
    alignment: bool = False,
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
    A matrix that differs between strands is for the subject as given, unless `matrix_strand` is the query.

    The queries may instead be profiles or motifs: a file of them or of an alignment, an array of scores as (position,
    letter), or objects of pyhmmer or Biopython. A FASTA or A3M file is one `alignment` only if that is set.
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
        matrix_strand=matrix_strand,
        alignment=alignment,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
        progress=progress,
    )
    return Hits(search)
