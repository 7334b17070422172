"""A pair's nulls over a range of scores, for a picture."""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.search.nulls.evidence import log_chance
from gumbelkit.evalues.search.options import NULLS
from gumbelkit.evalues.search.pairs import Pairs

_POINTS = 40


class NullTail(NamedTuple):
    """`log10_pvalues` is by formula or fit, and is empty if counting sufficed. `shuffled` holds the scores drawn."""

    name: str
    scores: Floats
    log10_pvalues: Floats
    shuffled: Floats


def null_tails(judge: Judge, pairs: Pairs) -> list[NullTail]:
    """Of the one pair in `pairs`."""
    pair, step, nothing, tails = pairs.one(0, judge.seed), judge.aligner.letters.unit, np.zeros(0), []
    scores = np.unique(np.ceil(np.linspace(step, 1.05 * pair.score + step, _POINTS) / step)) * step
    copies = pairs.select(np.zeros(len(scores), int))._replace(scores=scores)
    if judge.library:
        tails.append(
            NullTail(NULLS["library"], scores, judge.library.chances(copies)["log_value"] / np.log(10), nothing)
        )
    if judge.scheme_null:
        expected = {"scheme": judge.scheme_null.rough(scores, *pair.lengths)[0]}
        if judge.moments:
            expected |= judge.moments.expected(copies, expected["scheme"])
        for name in (name for name in judge.nulls if name in expected):
            tails.append(NullTail(NULLS[name], scores, log_chance(expected[name]["log_value"]) / np.log(10), nothing))
    for name, null in judge.shuffle_nulls.items():
        drawn, fit, stretch = null.run(pair)[1]
        logs = log_chance(fit.log_evalue(stretch(scores))[0]) if fit else nothing
        tails.append(NullTail(NULLS[name], scores[: len(logs)], logs / np.log(10), drawn))
    return tails
