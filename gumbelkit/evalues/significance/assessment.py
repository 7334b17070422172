"""One score's significance by the method that suits it: the formula where that holds, and else simulation."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from gumbelkit import limits
from gumbelkit.compute.kernels.jit import work_clock
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress, choose_seed, choose_threads, whole_number
from gumbelkit.core.scheme import lattice
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import EstimationError, InputError, NoGumbelLawError, quoted
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.results.result import Result
from gumbelkit.evalues.significance.scores import (
    LARGEST_SCORE,
    REMEDY,
    Significance,
    Values,
    bit_scores,
    checked,
    checked_strands,
    evalue,
    law_of,
)
from gumbelkit.evalues.significance.simulation import lengthening, shortened, simulate
from gumbelkit.evalues.significance.validity import formula_holds, reachable
from gumbelkit.inputs.files.place import Place

_DEFAULT_BUDGET = Budget(rel_error=0.02, seconds=20.0)
_GUIDE_ERROR, _TIMES_LONGER = 0.003, 20
_METHODS = ("auto", "formula", "simulate")
_UNREACHABLE = "No pair of these lengths can reach the score."


def assess(
    source: Result | Scheme,
    score: float,
    rows: float,
    columns: float,
    sequences: float = 1,
    *,
    method: Literal["auto", "formula", "simulate"] = "auto",
    strands: int = 1,
    seed: int | None = None,
    samples: int | None = None,
    seconds: float | None = None,
    rel_error: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Significance:
    """As `evalue`, for one score, but by simulation where the formula does not hold or there is no Gumbel law.

    The budget is the simulation's, with `rel_error` that of the p-value. If a scheme is given and the formula
    is used, it is the budget for estimating the scheme.
    """
    if method not in _METHODS:
        raise InputError(f"The method is {quoted(method)}; give {', '.join(_METHODS)}.")
    if checked("score", score, -LARGEST_SCORE, LARGEST_SCORE).ndim or not isinstance(source, Result | Scheme):
        raise InputError(
            "This takes one score, and a scheme or a result that holds its scheme. For arrays, use evalue."
        )
    limit: dict[str, Any] = {"samples": samples, "seconds": seconds, "rel_error": rel_error}
    budget = Place().validate(Budget, limit).or_else(_DEFAULT_BUDGET)
    scheme = source if isinstance(source, Scheme) else source.scheme
    run: dict[str, Any] = {"seed": choose_seed(seed), "threads": choose_threads(threads), "progress": progress}
    simulation = _Simulation(scheme, float(score), sequences, checked_strands(strands), budget, **run)
    try:
        guide = source if isinstance(source, Result) else estimate(source, **run, **_guide_budget(method, limit))
    except NoGumbelLawError:
        if method == "formula":
            raise
        return simulation.at(None, simulation.lengths(rows, columns))
    if method == "simulate":
        return simulation.at(guide, simulation.lengths(rows, columns))
    found = evalue(guide, score, rows, columns, sequences, strands=strands)
    if method == "formula" or formula_holds(scheme, law_of(guide), score, rows, columns / sequences):
        return found
    return simulation.correcting(found, guide, rows, columns)


def _guide_budget(method: str, limit: dict[str, Any]) -> dict[str, Any]:
    return {"rel_error": _GUIDE_ERROR} if method == "simulate" else limit


def simulate_pvalue(
    result: Result,
    score: float,
    rows: float,
    columns: float,
    sequences: float = 1,
    *,
    seed: int | None = None,
    samples: int | None = None,
    seconds: float | None = None,
    rel_error: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Significance:
    """`assess` with the method `simulate`. The result gives the bit score, and the p-value does not rest on it."""
    run: dict[str, Any] = {"seed": seed, "threads": threads, "progress": progress}
    budget: dict[str, Any] = {"samples": samples, "seconds": seconds, "rel_error": rel_error}
    return assess(result, score, rows, columns, sequences, method="simulate", **run, **budget)


@dataclass(frozen=True)
class _Simulation:
    scheme: Scheme
    score: float
    sequences: float
    strands: int
    budget: Budget
    seed: int
    threads: int
    progress: Progress | None

    def lengths(self, rows: float, columns: float) -> tuple[int, int]:
        """Of the row sequence, and of a column sequence of mean length."""
        longest = int(limits.SEQUENCE_LENGTH)
        total = whole_number("The column length", columns, 1, longest)
        count = whole_number("The number of sequences", self.sequences, 1, total)
        return whole_number("The row length", rows, 1, longest), round(total / count)

    def at(self, guide: Result | None, lengths: tuple[int, int]) -> Significance:
        started, law = work_clock(), law_of(guide) if guide else None
        level = float(lattice.round_up(np.array(self.score), self.scheme.grid))
        if level <= 0:
            raise InputError(f"The score is {self.score:g}, and every pair scores at least 0. Give a positive score.")
        found = simulate(self.scheme, law, level, lengths, self.budget, self.seed, self.threads, self.progress)
        warnings = found.warnings if found.samples else (_UNREACHABLE,)
        if law:
            bits = bit_scores(law, np.array(self.score))
        else:
            bits = Values(math.log2(math.prod(lengths)) - found.log_evalue / math.log(2), found.log_error / math.log(2))
            warnings += (
                "The scheme has no Gumbel law, so the p-value holds at these lengths alone, and the bit score is "
                "log2(M·N / E). 'gumbelkit estimate' suggests gap costs that have one.",
            )
        logs = Values(found.log_evalue + math.log(self.sequences * self.strands), found.log_error)
        record = {"seed": self.seed, "samples": found.samples, "seconds": work_clock() - started}
        return Significance(self.score, logs, bits, "simulate", self.scheme.sources.warnings + warnings, record)

    def correcting(self, found: Significance, guide: Result, rows: float, columns: float) -> Significance:
        """Replaces the formula's value by a simulated one, or keeps it and says why none can be had."""
        if not reachable(self.scheme, self.score, rows, columns - self.sequences + 1):
            return replace(found, log_evalue=Values(-math.inf, 0.0), method="exact", warnings=(_UNREACHABLE,))
        mean = columns / self.sequences
        lengths = shortened(self.scheme, (round(rows), round(mean)), _TIMES_LONGER)
        try:
            if not reachable(self.scheme, self.score, *lengths):
                raise EstimationError("Only a sequence above the mean length can reach the score.")
            simulated = self.at(guide, lengths)
        except (EstimationError, InputError) as error:
            kept = tuple(warning.removesuffix(REMEDY) for warning in found.warnings)
            failure = (
                f"This is the formula's value, as it could not be simulated. {str(error).partition('. Use shorter')[0]}"
            )
            return replace(found, warnings=(failure.rstrip(".") + ".", *kept))
        logs, error_of_logs = simulated.log_evalue
        longer = lengthening(self.scheme, self.score, (rows, mean), lengths)
        return replace(simulated, log_evalue=Values(logs + longer, error_of_logs))
