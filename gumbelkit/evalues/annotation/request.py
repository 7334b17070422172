"""What `annotate` is asked to do. Options that do not go together are refused here."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from gumbelkit.compute.scheduling.settings import Progress
from gumbelkit.core.law import GumbelLaw
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError
from gumbelkit.estimation.results.result import Result
from gumbelkit.evalues.search.database import Database
from gumbelkit.evalues.search.inputs import SequenceInput
from gumbelkit.evalues.search.options import Options
from gumbelkit.evalues.search.wanted import Cutoffs
from gumbelkit.inputs.dialects.hits.entries import QUERY, SCORE, SUBJECT
from gumbelkit.inputs.loaders.schemes import Draft

LawSource = Result | GumbelLaw | Scheme | Draft | Mapping[str, Result | GumbelLaw | None] | None


@dataclass(frozen=True)
class Request:
    source: LawSource
    hits: Path
    columns: dict[str, str]
    """Those that the user chose, by role."""
    database: Database | None
    queries: SequenceInput | None
    subjects: SequenceInput | None
    alignment: bool
    per_pair: bool
    cutoffs: Cutoffs
    replace: bool
    options: Options
    scheduler: str | None
    progress: Progress | None

    def __post_init__(self) -> None:
        if (self.queries is None) != (self.subjects is None):
            raise InputError("Give both --queries and --subjects, or neither.")
        if self.database and self.per_pair:
            raise InputError("Give either --database or --per-pair.")
        if not self.has_sequences:
            self._refuse_what_needs_sequences()
        elif SCORE in self.columns:
            raise InputError("With --queries and --subjects, each row is scored afresh. Leave out --score-column.")

    @property
    def has_sequences(self) -> bool:
        return self.queries is not None

    def _refuse_what_needs_sequences(self) -> None:
        options = self.options
        given = {
            "--null": options.null is not None,
            "--statistic": options.statistic != "best",
            "--mask-repeats": options.mask_repeats is not None,
            "--lower-case": options.lower_case != "keep",
            "--alignment": self.alignment,
            "--degenerate": options.degenerate,
            "--matrix-strand": options.matrix_strand is not None,
            "--scheduler": self.scheduler is not None,
            "--subject-column": SUBJECT in self.columns,
        }
        if flags := [flag for flag, used in given.items() if used]:
            raise InputError(f"Options such as {flags[0]} need the sequences. Give --queries and --subjects.")
        if QUERY in self.columns and not isinstance(self.source, Mapping):
            raise InputError(
                "--record-column needs the sequences, or a sweep over records. Give those, or leave it out."
            )

    @property
    def has_matrix(self) -> bool:
        """Whether the user gave the scores, and did not leave them to an aligner's defaults."""
        if isinstance(self.source, Draft):
            return isinstance(self.source.data, dict) and self.source.data.get("matrix") is not None
        return self.source is not None

    @property
    def names_a_scheme(self) -> bool:
        return bool(self.source.data) if isinstance(self.source, Draft) else self.source is not None
