"""Gives pairs of sequences their significance under a null."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers, distinct_rows
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.nulls.choice import chosen_names, kinds_of_null, make_null
from gumbelkit.evalues.search.nulls.scheme import ROUGH_MARGIN
from gumbelkit.evalues.search.options import Options
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.evalues.significance.evidence import EvidenceTable, table_from
from gumbelkit.evalues.significance.scores import bit_scores


class BatchSize(NamedTuple):
    pairs: int
    cells: int


class Verdicts(NamedTuple):
    """The places of the pairs that are significant enough, and their evidence."""

    places: Integers
    evidence: EvidenceTable


def is_sampled(options: Options) -> bool:
    return any(kind.is_sampled for kind in kinds_of_null(options, chosen_names(options)))


def batch_size(options: Options) -> BatchSize:
    """The most pairs and cells to judge at once: many if they are calculated, and few if they are sampled."""
    if options.simulating:
        return BatchSize(1, 10**6)
    return BatchSize(32, 10**6) if is_sampled(options) else BatchSize(2048, 10**8)


class Judge:
    def __init__(self, ground: Ground, names: Sequence[str], subjects: Sequence[Codes]) -> None:
        """`subjects` are a sample, in random order."""
        self.ground, self.aligner, self.scheme, self.options = ground, ground.aligner, ground.scheme, ground.options
        self.null = make_null(ground, names, subjects)
        self.warnings = self.scheme.sources.warnings + self.null.warnings

    @property
    def description(self) -> list[str]:
        """Of the scheme, the null and the statistic."""
        reading = self.aligner.reading
        masks = {"tandem repeats": reading.mask_repeats, "lower case": reading.masks_case}
        masked = " and ".join(name for name, used in masks.items() if used)
        null = f"{self.null}, with {masked} masked" if masked else self.null
        lines = [*self.ground.description, f"Null (the model of chance): {null}. Seed {self.options.seed}."]
        if self.options.statistic == "sum":
            lines.append("Statistic: E and p are of the sum over all of a pair's alignments, not of the score shown.")
        return lines

    def verdicts(self, pairs: Pairs, most_log_p: float = 0.0, rough: bool = False) -> Verdicts:
        """Leaves out the pairs whose ln p is above `most_log_p`."""
        evidence = table_from(np.zeros(pairs.size), 0.0, "exact", False)
        due = np.flatnonzero(pairs.scores > self.scheme.least_score)
        if len(due) and self.options.simulating and not rough and most_log_p < 0:
            calculated = self.null.evidence(pairs.select(due), rough=True)
            due = due[calculated["log_value"] - 4 * calculated["log_error"] - ROUGH_MARGIN <= most_log_p]
        if len(due):
            evidence[due] = self.null.evidence(pairs.select(due), most_log_p, rough)
        places = np.flatnonzero(evidence["log_value"] <= most_log_p)
        return Verdicts(places, evidence[places])

    def evidence(self, pairs: Pairs) -> EvidenceTable:
        """Of every pair. Those with the same sequences and score are judged once."""
        firsts, which = distinct_rows(pairs.query, pairs.subject, pairs.scores)
        return self.verdicts(pairs.select(firsts)).evidence[which]

    def bits(self, pairs: Pairs, scores: Floats, evidence: EvidenceTable) -> Floats:
        """With no law, log₂ of the cells over p."""
        if law := self.ground.random.law:
            return np.asarray(bit_scores(law, scores).value)
        return np.asarray(np.log(np.maximum(pairs.rows * pairs.columns, 1)) - evidence["log_value"]) / math.log(2)
