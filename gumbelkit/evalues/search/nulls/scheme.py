"""The null `scheme`: independent letters with the scheme's frequencies."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from gumbelkit.arrays import Codes, Floats
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.nulls.independent import IndependentLetters
from gumbelkit.evalues.search.nulls.null import Cutoff, Hopeless
from gumbelkit.evalues.search.pairs import Pair, Pairs
from gumbelkit.evalues.significance.evidence import EvidenceTable, log_chance
from gumbelkit.evalues.simulation.one_score import Simulated

ROUGH_MARGIN = 2.0
"""How far a rough ln E may lie above the simulated one."""
# The same for values that are not rough, between which the atlas's noise or the saddlepoint's may lie.
_ATLAS_MARGIN, _FORMULA_MARGIN = 0.3, 0.07
_HALVINGS = 14
# With no law, the screen takes longer sequences to have this length, which spares the atlas's dearest nodes.
_SCREENED_LENGTH = 512


class SchemeNull(IndependentLetters):
    descriptions: ClassVar[Mapping[str, str]] = {"scheme": "random letters at the usual frequencies"}

    def __init__(self, ground: Ground, chosen: Sequence[str], subjects: Sequence[Codes]) -> None:
        super().__init__(ground, chosen, subjects)
        self.counts_alignments = ground.result is not None
        # With no law, scores are as sensitive to bias as sums are.
        self.is_floor = ground.result is None

    def calculated(self, pairs: Pairs, hopeless: Hopeless, rough: bool) -> list[EvidenceTable]:
        given = np.array([pairs.scores, pairs.rows, pairs.columns])
        table = self.ground.expected(*given, rough=True)
        due = (log_chance(table["log_value"]) - ROUGH_MARGIN <= hopeless) & self.ground.random.has_peptide(*given[1:])
        if due.any() and not rough:
            table[due] = self.ground.expected(*given[:, due])
        return [table]

    def shares(self, subject: Codes, name: str) -> Floats:
        return self.ground.aligner.letters.subject_frequencies

    def simulated(self, pair: Pair, name: str, budget: Budget) -> Simulated:
        """The query is random too, unless it has ambiguity letters that stand for several."""
        aligner = self.ground.aligner
        if aligner.reading.degenerate and (pair.query >= aligner.letters.standard).any():
            return super().simulated(pair, name, budget)
        found = self.ground.random.simulated(pair.score, *pair.lengths, budget)
        return found._replace(log_evalue=found.log_evalue + math.log(aligner.strands))

    def least_scores(self, rows: Floats, columns: Floats, cutoff: Cutoff) -> Floats:
        """Every alignment above it is traced if they are counted, so then it is worth the atlas."""
        ground, scheme, rough = self.ground, self.ground.scheme, not cutoff.is_count
        if cutoff.log_expected == math.inf:
            return np.zeros(len(rows))
        high = scheme.greatest_score(rows, columns)
        if ground.result:
            high = np.minimum(
                high, 4 * (np.log(rows * columns) - min(cutoff.log_expected, 0) + 1) / scheme.ungapped.lambda_
            )
            margin = np.where(
                ground.random.has_peptide(rows, columns), ROUGH_MARGIN if rough else _ATLAS_MARGIN, _FORMULA_MARGIN
            )
        else:
            rows, columns = rows.clip(max=_SCREENED_LENGTH), columns.clip(max=_SCREENED_LENGTH * scheme.stride)
            high, margin = scheme.greatest_score(rows, columns), np.array(_ATLAS_MARGIN)
        low, wanted = np.zeros(len(rows)), cutoff.log_expected + margin + ROUGH_MARGIN * ground.options.simulating
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            common = ground.expected(middle, rows, columns, rough=rough)["log_value"] > wanted
            low, high = np.where(common, middle, low), np.where(common, high, middle)
        return low
