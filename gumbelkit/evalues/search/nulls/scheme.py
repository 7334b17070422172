"""The null `scheme`: independent letters with the scheme's frequencies."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gumbelkit.arrays import Booleans, Floats, Integers, distinct_rows
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.scheme import lattice
from gumbelkit.errors import EstimationError, InputError
from gumbelkit.estimation.results.result import Result
from gumbelkit.evalues.search.nulls.evidence import Evidence, EvidenceTable, table_from
from gumbelkit.evalues.search.nulls.peptides import Peptides, has_peptide
from gumbelkit.evalues.significance import formula, saddlepoint
from gumbelkit.evalues.significance.scores import law_of
from gumbelkit.evalues.significance.simulation import lengthening, shortened, simulate
from gumbelkit.evalues.significance.validity import LEAST_ROOM, NOTABLE

_TIMES_LONGER = 20


class SchemeNull:
    """Its values are expected numbers of alignments, on all the strands searched."""

    def __init__(self, result: Result, strands: int, seed: int) -> None:
        self.scheme, self.law, self._log_strands, self._seed = result.scheme, law_of(result), math.log(strands), seed
        self._saddlepoint = saddlepoint.Saddlepoint(self.scheme, self.law)
        self._peptides = Peptides(self.scheme, self._simulated_correction)

    def _evaluate(self, scores: ArrayLike, rows: ArrayLike, columns: ArrayLike) -> tuple[formula.Evaluation, Floats]:
        """Real letters can score more than the scheme's can; such a score counts as the greatest that they reach."""
        scores, rows, columns = np.array(np.broadcast_arrays(scores, rows, columns), float).reshape(3, -1)
        scores = np.minimum(scores, self.scheme.greatest_score(rows, columns))
        firsts, which = distinct_rows(scores, rows, columns)
        given = scores[firsts], rows[firsts], columns[firsts]
        found = formula.evaluate(self.law, *given)
        overstated = self._saddlepoint.overstatement(*given, found)
        return formula.Evaluation(*(values[which] for values in found)), overstated[which]

    def log_evalues(self, scores: ArrayLike, rows: ArrayLike, columns: ArrayLike) -> Floats:
        """Without simulation, so only to a factor of about 2 where the sequences are short."""
        found, overstated = self._evaluate(scores, rows, columns)
        return found.log_evalue - overstated + self._log_strands

    def rough(self, scores: ArrayLike, rows: ArrayLike, columns: ArrayLike) -> tuple[EvidenceTable, Booleans]:
        """The evidence without simulation, and the pairs that are due for `refined`."""
        (logs, errors, room), overstated = self._evaluate(scores, rows, columns)
        corrected = overstated > NOTABLE
        table = table_from(
            logs - np.where(corrected, overstated, 0) + self._log_strands,
            np.hypot(errors, np.where(corrected, saddlepoint.LOG_ERROR, 0)),
            np.where(corrected, "saddlepoint", "formula"),
            corrected,
        )
        return table, (room < LEAST_ROOM) & has_peptide(self.scheme, rows, columns)

    def refined(
        self, rough: EvidenceTable, due: Booleans, scores: Floats, rows: Integers, columns: Integers
    ) -> EvidenceTable:
        """The pairs that are due are corrected by simulations, which they share. Where those fail, a value stays."""
        table, places = rough.copy(), np.flatnonzero(due)
        found = self._peptides.corrections(scores[due], rows[due], columns[due])
        found["log_value"] += self.log_evalues(scores[due], rows[due], columns[due])
        table[places[found["samples"] > 0]] = found[found["samples"] > 0]
        return table

    def simulated(self, score: float, lengths: tuple[int, int], budget: Budget) -> Evidence | None:
        """None if too few samples reach the score, or the pair is too long."""
        scheme, shorter = self.scheme, shortened(self.scheme, lengths, _TIMES_LONGER)
        level = float(lattice.round_up(np.array(score), scheme.grid))
        try:
            found = simulate(scheme, self.law, level, shorter, budget, self._seed)
        except (EstimationError, InputError):
            return None
        if not found.samples:
            return None
        log_evalue = found.log_evalue + lengthening(scheme, level, lengths, shorter) + self._log_strands
        return Evidence(
            log_evalue, found.log_error, "simulation", found.samples, bool(found.warnings) and found.log_error > 0.3
        )

    def _simulated_correction(self, score: float, lengths: tuple[int, int], budget: Budget) -> Evidence | None:
        level = float(lattice.round_up(np.array(score), self.scheme.grid))
        found = self.simulated(level, lengths, budget)
        if found is None:
            return None
        return found._replace(log_value=found.log_value - float(self.log_evalues(level, *lengths)[0]))
