"""What a search has in common, whether its queries are sequences or profiles."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

from gumbelkit import limits
from gumbelkit.compute.scheduling.settings import Progress, whole_number
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError
from gumbelkit.evalues.search.database import Database
from gumbelkit.evalues.search.hits import Hit, rank
from gumbelkit.evalues.search.options import Options
from gumbelkit.evalues.search.wanted import Cutoffs, Wanted

NEARLY_DONE = 0.99


class Asked(NamedTuple):
    options: Options
    cutoffs: Cutoffs
    database: Database | None
    hits_per_pair: int | str
    top: int | None
    scheduler: str | None
    progress: Progress | None

    def wanted(self, subjects: int, swapped: bool = False, of_motifs: bool = False) -> Wanted:
        text, count = str(self.hits_per_pair).strip().lower(), math.inf
        if text != "all":
            number = int(text) if text.isdecimal() and len(text) < 19 else self.hits_per_pair
            count = whole_number("--hits-per-pair", number, 1, limits.SAMPLES)
        most, is_by_score = limits.SEVERAL_EVALUE, of_motifs and self.cutoffs.min_score > -math.inf
        if of_motifs:
            most = limits.MOTIF_SITES
        if count > 1 and self.cutoffs.max_evalue > most and not is_by_score:
            other = ", or a --min-score" * of_motifs
            raise InputError(f"With --hits-per-pair, give a --max-evalue of at most {most:,}{other}.")
        return Wanted(self.database or Database(max(subjects, 1)), self.cutoffs, count, self.top, swapped)


class Work(ABC):
    """It has read and checked all its input."""

    scheme: Scheme
    queries: int
    subjects: int
    wanted: Wanted
    notes: list[str]
    warnings: list[str]
    biased = 0
    """The hits that only bias or repeats kept out, once they have all been asked for."""

    @abstractmethod
    def __iter__(self) -> Iterator[Hit]: ...

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """For the JSON: the null, the method, the statistic, the masks, the strands, the law and the scheme."""

    @abstractmethod
    def has_further_hit(self, hit: Hit, most_evalue: float) -> bool:
        """Whether a search for one hit a pair left out another that is so significant."""

    @property
    def meaning(self) -> str:
        cutoffs = self.wanted.cutoffs
        is_plain = cutoffs._replace(max_evalue=math.inf) == Cutoffs()
        needs = "" if is_plain else f" Hits need {cutoffs}."
        return f"E is for a query against {self.wanted.database}, and p for the pair.{needs}"


def ranked(hits: Iterable[Hit], top: int | None) -> Iterator[Hit]:
    for _, own in groupby(sorted(hits, key=rank), key=lambda hit: hit.query_index):
        places: dict[int, int] = {}
        yield from (hit for hit in own if top is None or places.setdefault(hit.subject_index, len(places)) < top)


def check_cells(query: int, subject: int) -> None:
    if query * subject > limits.SCANNED_CELLS:
        raise InputError(
            f"The longest query and subject, of {query:,} and {subject:,} letters, are too long: the limit is "
            f"{limits.SCANNED_CELLS:,} cells a pair. Run an aligner such as BLAST or minimap2, and give its output to "
            "'gumbelkit annotate'."
        )
