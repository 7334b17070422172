"""What every null of a search stands on: the aligner, the scheme's law if it has one, and its own random letters."""

import math
from contextlib import suppress

from numpy.typing import ArrayLike

from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import NoGumbelLawError
from gumbelkit.estimation.built_in.approximation import rough_lambda
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.results.result import Result, scheme_of
from gumbelkit.evalues.search.aligner import Aligner
from gumbelkit.evalues.search.anchored import AnchoredAligner
from gumbelkit.evalues.search.bases import with_subjects_bases
from gumbelkit.evalues.search.inputs import Source
from gumbelkit.evalues.search.options import Options
from gumbelkit.evalues.significance.evidence import EvidenceTable
from gumbelkit.evalues.significance.random_letters import RandomLetters
from gumbelkit.evalues.significance.scores import law_of
from gumbelkit.evalues.significance.validity import NOTABLE, scheme_cautions

# With a budget that time cannot end, a seed fixes the result. Chains make the finer error cheap above this share of
# the ungapped λ.
_FINE_ERROR, _COARSE_ERROR, _FINE_ABOVE, _LAW_SAMPLES = 0.0007, 0.002, 0.78, 300_000


def aligner_for(source: Scheme | Result, options: Options) -> Aligner:
    scheme = scheme_of(source)
    return (Aligner if scheme.is_local else AnchoredAligner)(scheme, options.strands, options.reading)


class Ground:
    def __init__(self, source: Scheme | Result, options: Options) -> None:
        self.scheme = scheme_of(source)
        self.options = options._replace(mode=self.scheme.mode)
        self.aligner = aligner_for(source, options)
        self.warnings_of_law: tuple[str, ...] = ()
        """For the nulls that would use it."""
        self.result: Result | None = None
        if self.scheme.is_local:
            self._find_law(source)
        self.random = RandomLetters(self.scheme, law_of(self.result) if self.result else None, options.seed)

    def _find_law(self, source: Scheme | Result) -> None:
        options = self.options
        try:
            self.result = source if isinstance(source, Result) else self._estimate()
        except NoGumbelLawError as error:
            if options.statistic == "sum":
                raise NoGumbelLawError(f"{error} Or leave out --statistic sum.") from None
            self.warnings_of_law = (f"{error} With these costs, p-values come from simulation, which is slower.",)
        else:
            cautions = () if options.simulating else scheme_cautions(self.scheme, 0, NOTABLE)
            self.warnings_of_law = (*self.result.warnings, *(f"{each} Try --method simulate." for each in cautions))

    def _estimate(self) -> Result:
        scheme, options = self.scheme, self.options
        cheap = not scheme.translation and rough_lambda(scheme) > _FINE_ABOVE * scheme.ungapped.lambda_
        wanted = _FINE_ERROR if cheap else _COARSE_ERROR
        return estimate(scheme, seed=options.seed, threads=options.threads, rel_error=wanted, samples=_LAW_SAMPLES)

    @property
    def description(self) -> list[str]:
        scheme, strands = self.scheme, "; both strands" if self.aligner.strands == 2 else ""
        lines = [f"Scheme: {scheme}; frequencies {scheme.sources.frequencies}{strands}.", *scheme.sources.advice]
        if strands and self.aligner.letters.differs_by_strand and not self.options.matrix_strand:
            lines.append(
                "The matrix differs between strands, and is taken to be for the subject as given. If it is for the "
                "query as given, as with bisulfite reads, add --matrix-strand query."
            )
        return lines

    def expected(self, scores: ArrayLike, rows: ArrayLike, columns: ArrayLike, *, rough: bool = False) -> EvidenceTable:
        """As `RandomLetters.expected`, on all the strands searched."""
        table = self.random.expected(scores, rows, columns, rough)
        table["log_value"] += math.log(self.aligner.strands)
        return table


def ground_after_reading(source: Scheme | Result, options: Options, queries: Source, subjects: Source) -> Ground:
    """DNA's frequencies are the subjects', if they were left open and the scheme still has a law with those."""
    if isinstance(source, Scheme) and (scheme := with_subjects_bases(source, queries.bases, subjects.bases)):
        with suppress(NoGumbelLawError):
            if (ground := Ground(scheme, options)).result or not scheme.is_local:
                return ground
    return Ground(source, options)
