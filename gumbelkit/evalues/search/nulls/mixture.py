"""Several nulls as one."""

import math
from collections.abc import Sequence

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.evalues.search.nulls.null import Cutoff, Hopeless, Null, NullTail, greatest_of, mixed
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.evalues.significance.evidence import EvidenceTable, mixture, table_from

_ROUNDING = 1e-9


class Mixture(Null):
    """Each name has the same weight. So a part's p-value, times its share, is a lower bound on the whole."""

    def __init__(self, parts: Sequence[Null]) -> None:
        """The cheapest come first."""
        self._parts, self._mixed = parts, [part for part in parts if not part.is_floor]
        total = sum(len(part.names) for part in self._mixed)
        self._slack = {part: 1 if part.is_floor else total / len(part.names) for part in parts}
        self.names = tuple(name for part in parts for name in part.names)
        self.counts_alignments = any(part.counts_alignments for part in parts)
        self.warnings = tuple(warning for part in parts for warning in part.warnings)

    def evidence(self, pairs: Pairs, hopeless: Hopeless = 0.0, rough: bool = False) -> EvidenceTable:
        places, whole = np.arange(pairs.size), table_from(np.zeros(pairs.size), 0.0, "", False)
        found = {part: whole.copy() for part in self._parts}
        # Of the p-value that a pair may have, the share that the parts so far have left.
        limits, left = np.broadcast_to(hopeless, pairs.size), np.ones(pairs.size)
        for part, table in found.items():
            most = limits[places] + np.log(self._slack[part] * (1 if part.is_floor else left[places]))
            table[places] = part.evidence(pairs.select(places), most, rough)
            excess = table["log_value"][places] - most
            if not part.is_floor:
                left[places] *= np.maximum(-np.expm1(excess.clip(max=0)), _ROUNDING)
            places = places[excess <= _ROUNDING]
            if not len(places):
                return whole
        floors = [table[places] for part, table in found.items() if part.is_floor]
        if self._mixed:
            floors.append(mixture([found[part][places] for part in self._mixed], [len(p.names) for p in self._mixed]))
        whole[places] = np.choose(np.argmax([table["log_value"] for table in floors], axis=0), floors)
        return whole

    def log_counts(self, pairs: Pairs) -> Floats:
        logs = {part: part.log_counts(pairs) - math.log(slack) for part, slack in self._slack.items()}
        mean = np.logaddexp.reduce([logs[part] for part in self._mixed])
        return np.max([mean, *(logs[part] for part in self._parts if part.is_floor)], axis=0)

    def _cutoffs(self, cutoff: Cutoff) -> list[tuple[Null, Cutoff]]:
        return [(part, cutoff._replace(most=cutoff.most * slack)) for part, slack in self._slack.items()]

    def least_scores(self, rows: Floats, columns: Floats, cutoff: Cutoff) -> Floats:
        return np.max([part.least_scores(rows, columns, own) for part, own in self._cutoffs(cutoff)], axis=0)

    def least_scores_of(self, queries: Sequence[Codes], lengths: Integers, cutoff: Cutoff) -> Floats:
        return np.max([part.least_scores_of(queries, lengths, own) for part, own in self._cutoffs(cutoff)], axis=0)

    def tails(self, copies: Pairs) -> list[NullTail]:
        return [tail for part in self._parts for tail in part.tails(copies)]

    def __str__(self) -> str:
        parts = [str(part) for part in self._parts if part.is_floor]
        parts.append(mixed([part.descriptions[name] for part in self._mixed for name in part.names]))
        return greatest_of(parts)
