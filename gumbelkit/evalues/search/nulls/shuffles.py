"""The null `shuffle`: the subject's own letters in another order."""

import math
from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.engine.local.packed import packed
from gumbelkit.engine.local.shuffles import Shuffling
from gumbelkit.estimation.built_in.gumbel_tail import GumbelTail, fit_gumbel
from gumbelkit.evalues.search.nulls.null import Hopeless, Null, NullTail
from gumbelkit.evalues.search.pairs import Pair, Pairs
from gumbelkit.evalues.significance.evidence import Evidence, EvidenceTable, as_chances, log_chance, table_of

_WINDOW = 20
# Shuffles are drawn in these totals, until enough of them reach the score, or it lies so far out that no
# precision could matter, or the pair's cells times the shuffles would pass the limit.
_TOTALS, _ENOUGH, _FAR_OUT, _MOST_CELLS = (64, 256, 1024), 16, -40.0, 1e11
# A fit is an extrapolation if fewer shuffles than this reached the score.
_SEEN = 5


class Shuffled(NamedTuple):
    """The scores of a pair's shuffles, and the law fitted to them on the scale `stretch`."""

    scores: Floats
    tail: GumbelTail | None
    stretch: Callable[[Floats], Floats]


class Shuffles(Null):
    """Masked letters stay where they are.

    The subject is first reversed. That keeps its local bias, but no longer lines it up with the query's, as it would
    be in a homologue.
    """

    descriptions: ClassVar[Mapping[str, str]] = {"shuffle": f"shuffles within windows of {_WINDOW}"}
    is_sampled = True

    def evidence(self, pairs: Pairs, hopeless: Hopeless = 0.0, rough: bool = False) -> EvidenceTable:
        seed = self.ground.options.seed
        each = enumerate(np.broadcast_to(hopeless, pairs.size).tolist())
        return table_of([self._run(pairs.one(place, seed), most)[0] for place, most in each])

    def tails(self, copies: Pairs) -> list[NullTail]:
        drawn, fit, stretch = self._run(copies.one(-1, self.ground.options.seed), 0.0)[1]
        logs = log_chance(fit.log_evalue(stretch(copies.scores))[0]) if fit else np.zeros(0)
        return [NullTail(str(self), copies.scores[: len(logs)], logs, drawn)]

    def _run(self, pair: Pair, hopeless: float) -> tuple[Evidence, Shuffled]:
        """Stops early once ln p is plainly above `hopeless`."""
        letters, scorer, subject = self.ground.aligner.letters, self.ground.aligner.scorer, pair.subject[::-1].copy()
        shuffling = Shuffling(subject, np.flatnonzero(subject < len(letters.symbols)), _WINDOW, pair.key)
        queries, whole, cells = packed(pair.strands), np.zeros(0, int), math.prod(pair.lengths) * len(pair.strands)
        for total in _TOTALS:
            whole = np.concatenate([whole, scorer.shuffled(queries, shuffling, len(whole), total - len(whole))])
            reached = int((whole >= round(pair.score / letters.unit)).sum())
            last = total == _TOTALS[-1] or 4 * total * cells > _MOST_CELLS
            if reached >= _ENOUGH:
                share = (reached + 1) / (total + 1)
                counted = Evidence(math.log(share), math.sqrt((1 - share) / reached), "shuffles", total)
                return counted, Shuffled(whole * letters.unit, None, np.asarray)
            if last or total > _TOTALS[0] or (reached > 2 and math.log(reached / total) - 3 > hopeless):
                found, shuffled = self._fitted(pair, whole, reached)
                if last or found.log_value < _FAR_OUT or found.log_value - 4 * found.log_error > hopeless:
                    break
        return found, shuffled

    def _fitted(self, pair: Pair, whole: Integers, reached: int) -> tuple[Evidence, Shuffled]:
        def stretch(scores: Floats) -> Floats:
            """A peptide's tail is far from a Gumbel law's, but has the shape of the scheme's at the same lengths."""
            if ground.result is None or not ground.random.has_peptide(*pair.lengths):
                return scores
            return -ground.expected(scores, *pair.lengths, rough=True)["log_value"]

        ground = self.ground
        unit, (values, counts) = ground.aligner.letters.unit, np.unique(whole, return_counts=True)
        step = unit * max(int(np.gcd.reduce(values)), 1, round(ground.scheme.span / unit) if ground.result else 1)
        lows, highs, own = np.split(
            stretch(np.concatenate([values * unit, values * unit + step, [pair.score]])), [len(values), 2 * len(values)]
        )
        tail = fit_gumbel(lows, highs, counts) if (highs > lows).all() else None
        shuffled = Shuffled(whole * unit, tail, stretch)
        if tail is None:
            # The shuffles hardly differ, and give only a bound.
            share = (reached + 1) / (len(whole) + 1)
            return Evidence(math.log(share), 1 / math.sqrt(reached + 1), "shuffles", len(whole), not reached), shuffled
        (log_evalue,), (error,) = tail.log_evalue(own)
        expected = Evidence(log_evalue, error, "shuffles", len(whole), reached < _SEEN)
        return Evidence(*as_chances(table_of([expected])).item(0)), shuffled
