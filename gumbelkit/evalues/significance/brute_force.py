"""Sets the predicted tail against that of random pairs."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.clock import work_clock
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress, choose_seed, choose_threads, whole_number
from gumbelkit.compute.scheduling.spending import GRAIN, spend
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.random_pairs import RandomPairs, check_lengths
from gumbelkit.estimation.results.result import FORMAT_VERSION, Result
from gumbelkit.evalues.significance.random_letters import RandomLetters
from gumbelkit.evalues.significance.scores import Significance, Values, evalue, law_of

_FEWEST_HITS = 5


@dataclass(frozen=True)
class TailCheck:
    """Each of `levels` holds a score, the pairs that reached it, and the observed and predicted p-values."""

    scheme: str
    lengths: tuple[int, int]
    pairs: int
    seed: int
    levels: list[dict[str, Any]]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            **vars(self),
            "lengths": list(self.lengths),
            "warnings": list(self.warnings),
        }


class _Scores:
    batch, grain, fewest, kept_bytes = 64, GRAIN, 0, 0

    def __init__(self, pairs: RandomPairs, seed: int) -> None:
        self._pairs, self._key = pairs, stream_key(seed, 4)
        self.histogram: Counter[float] = Counter()

    def draw(self, start: int, count: int) -> Floats:
        return self._pairs.best_scores(self._key, start, count)

    def keep(self, part: Floats) -> None:
        self.histogram.update(part.tolist())

    def relative_error(self) -> float:
        return math.inf

    def cancel(self) -> None:
        self._pairs.scorer.cancel[0] = 1


def _with_law(result: Any) -> Result:
    law_of(result)
    return cast(Result, result)


def check_tails(
    result: Result | Scheme,
    rows: float,
    columns: float,
    *,
    pairs: int = 20_000,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> TailCheck:
    """Aligns random pairs and compares the tail of their scores with the formula, at about every halving.

    Outside local mode there is no formula and no result. Give the scheme, and the tail is set against `annotate`'s.
    """
    scheme = result if isinstance(result, Scheme) and not result.is_local else _with_law(result).scheme
    rows, columns = (whole_number("A length", length, 1, int(limits.SEQUENCE_LENGTH)) for length in (rows, columns))
    budget, seed = (Budget(samples=whole_number("The number of pairs", pairs, 32, limits.SAMPLES)), choose_seed(seed))
    check_lengths(rows, columns)
    job = _Scores(RandomPairs.of_scheme(Letters(scheme), rows, columns), seed)
    spent = spend(job, budget, choose_threads(threads), work_clock(), progress)
    scores = np.array(sorted(job.histogram))
    at_least = np.cumsum([job.histogram[score] for score in scores[::-1]])[::-1]
    halvings = spent.samples / 2.0 ** np.arange(1, 40)
    picks = np.unique(np.searchsorted(-at_least, -halvings[halvings >= _FEWEST_HITS], side="right") - 1)
    if scheme.is_local:
        predicted = evalue(_with_law(result), scores[picks], rows, columns)
    else:
        expected = RandomLetters(scheme, None, seed).expected(scores[picks], rows, columns)
        predicted = Significance(scores[picks], Values(expected["log_value"], expected["log_error"]), Values(0, 0))
    levels = []
    for pick, value, error in zip(picks, *predicted.pvalue, strict=True):
        share = float(at_least[pick] / spent.samples)
        levels.append(
            {
                "score": float(f"{scores[pick]:.10g}"),
                "at_least": int(at_least[pick]),
                "observed": {"value": share, "stderr": math.sqrt(share * (1 - share) / spent.samples)},
                "predicted": {"value": float(value), "stderr": float(error)},
                "ratio": float(value) / share,
            }
        )
    return TailCheck(str(scheme), (rows, columns), spent.samples, seed, levels, predicted.warnings + spent.warnings)
