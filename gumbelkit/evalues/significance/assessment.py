"""One score's significance by the method that suits it: the formula where that holds, and else simulation."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from gumbelkit import limits
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress, choose_seed, choose_threads, whole_number
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import EstimationError, InputError, NoGumbelLawError, quoted
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.results.result import Result, scheme_of
from gumbelkit.evalues.significance.random_letters import RandomLetters
from gumbelkit.evalues.significance.scores import (
    LARGEST_SCORE,
    Significance,
    Values,
    bit_scores,
    checked,
    checked_strands,
    evalue,
    law_of,
)
from gumbelkit.evalues.significance.validity import formula_holds, reachable, scheme_cautions
from gumbelkit.evalues.simulation.one_score import Simulated
from gumbelkit.inputs.files.place import Place

Method = Literal["auto", "formula", "simulate"]
_DEFAULT_BUDGET = Budget(rel_error=0.02, seconds=20.0)
_GUIDE_ERROR = 0.003
_METHODS = ("auto", "formula", "simulate")
_UNREACHABLE = "No pair of these lengths can reach the score."


def budget_of(limit: dict[str, Any]) -> Budget:
    return Budget(**Place().validate(Budget, limit).without_cells()).or_else(_DEFAULT_BUDGET)


def checked_score(score: float) -> float:
    if checked("score", score, -LARGEST_SCORE, LARGEST_SCORE).ndim:
        raise InputError("This takes one score. For arrays, use evalue.")
    return float(score)


def from_simulation(found: Simulated, score: float, random: RandomLetters, cells: float, pairs: float) -> Significance:
    """For so many `pairs` of so many `cells` each."""
    warnings = found.warnings if found.samples else (_UNREACHABLE,)
    if random.law:
        bits = bit_scores(random.law, np.array(score))
    else:
        bits = Values(math.log2(cells) - found.log_evalue / math.log(2), found.log_error / math.log(2))
    if not random.law and random.scheme.is_local:
        warnings += (
            "The scheme has no Gumbel law, so the p-value holds at these lengths alone, and the bit score is "
            "log2(M·N / E). 'gumbelkit estimate' suggests gap costs that have one.",
        )
    record = {"seed": found.seed, "samples": found.samples, "seconds": found.seconds}
    return Significance(
        score, Values(found.log_evalue + math.log(pairs), found.log_error), bits, "simulate", warnings, record
    )


class Assessor:
    """For any score of one search: its row length, its total column length, its sequences and its strands."""

    def __init__(
        self,
        source: Result | Scheme,
        search: tuple[float, float, float, int],
        method: Method,
        limit: dict[str, Any],
        run: dict[str, Any],
    ) -> None:
        """`limit` has the keys of a budget, and `run` the seed, the threads and the progress."""
        if method not in _METHODS:
            raise InputError(f"The method is {quoted(method)}; give {', '.join(_METHODS)}.")
        if not isinstance(source, Result | Scheme):
            raise InputError("This takes a scheme, or a result that holds its scheme. For a law, use evalue.")
        self.scheme = scheme_of(source)
        self.search, self.method, self.budget = search[:3], method, budget_of(limit)
        self.strands, seed, threads = (
            checked_strands(search[3]),
            choose_seed(run["seed"]),
            choose_threads(run["threads"]),
        )
        self.guide: Result | None = None
        try:
            limit = {"rel_error": _GUIDE_ERROR} if method == "simulate" else limit
            run = run | {"seed": seed}
            if self.scheme.is_local:
                self.guide = source if isinstance(source, Result) else estimate(source, **run, **limit)
            elif method == "formula":
                raise InputError(
                    f"The formula is for local alignment, not the mode {self.scheme.mode}. Leave out --method."
                )
        except NoGumbelLawError:
            if method == "formula":
                raise
        self.random = RandomLetters(self.scheme, law_of(self.guide) if self.guide else None, seed)
        self._simulate = partial(self.random.simulated, threads=threads, progress=run["progress"])

    def formula_holds(self, score: float) -> bool:
        (rows, columns, sequences), law = self.search, self.random.law
        return law is not None and formula_holds(self.scheme, law, score, rows, columns / sequences)

    def at(self, score: float, budget: Budget) -> Significance:
        (rows, columns, sequences), guide = self.search, self.guide
        if guide is None or self.method == "simulate":
            total = whole_number("The column length", columns, 1, int(limits.SEQUENCE_LENGTH))
            whole_number("The number of sequences", sequences, 1, total)
            whole_number("The row length", rows, 1, int(limits.SEQUENCE_LENGTH))
            return self._simulated(score, budget)
        found, mean = evalue(guide, score, *self.search, strands=self.strands), columns / sequences
        if self.method == "formula" or self.formula_holds(score):
            return found
        if not reachable(self.scheme, score, rows, columns - sequences + 1):
            return replace(found, log_evalue=Values(-math.inf, 0.0), method="exact", warnings=(_UNREACHABLE,))
        try:
            if not reachable(self.scheme, score, rows, mean):
                raise EstimationError("Only a sequence above the mean length can reach the score.")
            return self._simulated(score, budget)
        except (EstimationError, InputError) as error:
            cause = str(error).partition(". Use shorter")[0].rstrip(".")
        if reachable(self.scheme, score, rows, mean):
            shortcut = self.random.expected(score, rows, mean)[0]
            logs = Values(shortcut["log_value"] + math.log(sequences * self.strands), shortcut["log_error"])
            found = replace(found, log_evalue=logs, method=shortcut["method"])
        warning = f"This is the {found.method}'s value, as the score could not be simulated on its own. {cause}."
        return replace(found, warnings=(warning, *guide.warnings, *scheme_cautions(self.scheme, score)))

    def _simulated(self, score: float, budget: Budget) -> Significance:
        rows, columns, sequences = self.search
        found = self._simulate(score, rows, columns / sequences, budget)
        made = from_simulation(found, score, self.random, rows * columns / sequences, sequences * self.strands)
        return replace(made, warnings=self.scheme.sources.warnings + made.warnings)


def assess(
    source: Result | Scheme,
    score: float,
    rows: float,
    columns: float,
    sequences: float = 1,
    *,
    method: Method = "auto",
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
    score, limit = checked_score(score), {"samples": samples, "seconds": seconds, "rel_error": rel_error}
    run = {"seed": seed, "threads": threads, "progress": progress}
    assessor = Assessor(source, (rows, columns, sequences, strands), method, limit, run)
    return assessor.at(score, assessor.budget)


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
