"""A pair's nulls over a range of scores, for a picture."""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.search.judge import NULLS, Judge
from gumbelkit.search.nulls import Pair, log_chance

_POINTS = 200


class NullTail(NamedTuple):
    """`log10_pvalues` is by formula or fit, and is empty if counting sufficed. `shuffled` holds the scores drawn."""

    name: str
    scores: Floats
    log10_pvalues: Floats
    shuffled: Floats


def null_tails(judge: Judge, pair: Pair) -> list[NullTail]:
    step, nothing, tails = judge.letters.unit, np.zeros(0), []
    scores = np.unique(np.ceil(np.linspace(step, 1.05 * pair.score + step, _POINTS) / step)) * step
    if judge.scheme_null and "scheme" in judge.nulls:
        logs = log_chance(judge.scheme_null.log_evalues(scores, *pair.lengths))
        tails.append(NullTail(NULLS["scheme"], scores, logs / np.log(10), nothing))
    for name, null in judge.shuffle_nulls.items():
        drawn, fit, stretch = null.run(pair)[1]
        logs = log_chance(fit.log_evalue(stretch(scores))[0]) if fit else nothing
        tails.append(NullTail(NULLS[name], scores[: len(logs)], logs / np.log(10), drawn))
    return tails
