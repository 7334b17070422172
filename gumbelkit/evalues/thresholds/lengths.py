"""The score that an E-value needs, for two random sequences."""

import math
from dataclasses import replace

from gumbelkit.compute.scheduling.settings import Progress
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.estimation.results.result import Result
from gumbelkit.evalues.significance.assessment import Assessor, Method
from gumbelkit.evalues.significance.scores import Significance, checked, flat_search, score_for_evalue
from gumbelkit.evalues.thresholds.inversion import Range, first_guess, inverted

# The score's error is that of ln E, times the score that a nat is worth within so many nats of the target.
_NATS = 2.0


def assess_evalue(
    source: Result | Scheme,
    target: float,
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
    """What `assess` gives for the least score whose E-value is at most `target`. The budget is for each score tried."""
    flat_search(checked("E-value", target, 1e-300, 1e300), rows, columns, sequences)
    limit = {"samples": samples, "seconds": seconds, "rel_error": rel_error}
    run = {"seed": seed, "threads": threads, "progress": progress}
    assessor = Assessor(source, (rows, columns, sequences, strands), method, limit, run)
    if assessor.guide and method != "simulate":
        score, error = score_for_evalue(assessor.guide, target, rows, columns, sequences, strands=strands)
        if method == "formula" or assessor.formula_holds(score):
            return _with_error(assessor.at(score, assessor.budget), error)
    level = math.log(target / sequences / strands)
    lower, guess, higher = (
        first_guess(assessor.random, rows, columns / sequences, level + nats) for nats in (_NATS, 0, -_NATS)
    )
    scores = Range.of(assessor.scheme, assessor.scheme.grid, rows, columns / sequences)
    found = inverted(assessor.at, assessor.budget, math.log(target), guess, scores)
    if found.log_evalue.value > -math.inf:
        return _with_error(found, found.log_evalue.stderr * (higher - lower) / (2 * _NATS))
    warning = "Even the greatest score has a greater E-value, so no pair can reach this one."
    return _with_error(replace(found, warnings=(warning,)), 0.0)


def _with_error(found: Significance, error: float) -> Significance:
    return replace(found, provenance={**found.provenance, "score_stderr": float(error)})
