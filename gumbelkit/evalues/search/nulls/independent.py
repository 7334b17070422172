"""What the nulls of independent letters share: a calculation, and the simulator where that is in doubt."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Floats
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.engine.local.background import Background
from gumbelkit.engine.local.query import Query
from gumbelkit.engine.local.random_pairs import RandomPairs, check_lengths
from gumbelkit.errors import EstimationError, InputError
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.nulls.null import Hopeless, Null, NullTail
from gumbelkit.evalues.search.pairs import Pair, Pairs
from gumbelkit.evalues.significance.evidence import EvidenceTable, as_chances, log_mean, mixture
from gumbelkit.evalues.simulation.one_score import Simulated, simulate

# The relative error of a simulation that was asked for, and of one that stands in for a calculation.
_ASKED_ERROR, _STAND_IN_ERROR = 0.05, 0.2
# With a budget that time cannot end, a seed fixes the result.
_MOST_CELLS, _FEWEST_SAMPLES, _MOST_SAMPLES = 2e10, 1024, 2**18
# A calculation is in doubt if a degenerate query gets this share of its score from any letters.
_FREE_SHARE = 0.5


class IndependentLetters(Null):
    def __init__(self, ground: Ground, chosen: Sequence[str], subjects: Sequence[Codes]) -> None:
        super().__init__(ground, chosen, subjects)
        self.warnings = ground.warnings_of_law

    @abstractmethod
    def calculated(self, pairs: Pairs, hopeless: Hopeless, rough: bool) -> list[EvidenceTable]:
        """The expected numbers of alignments, for each of `names`."""

    @abstractmethod
    def shares(self, subject: Codes, name: str) -> Floats:
        """As `Background` takes them."""

    def simulated(self, pair: Pair, name: str, budget: Budget) -> Simulated:
        """The query keeps its letters."""
        check_lengths(*pair.lengths)
        letters, scorer = self.ground.aligner.letters, self.ground.aligner.scorer
        subject = Background(self.shares(pair.subject, name), len(pair.subject), pair.subject.dtype)
        pairs = RandomPairs(Query(letters.table, pair.strands), subject, scorer)
        return simulate(pairs, pair.score, budget, int(pair.key))

    def in_doubt(self, pairs: Pairs, calculated: EvidenceTable) -> Booleans:
        options, letters = self.ground.options, self.ground.aligner.letters
        if options.simulating or not options.degenerate or not self.is_local:
            return np.full(pairs.size, options.simulating)
        means = letters.table.scores[:, : letters.standard] @ letters.subject_frequencies
        queries, which = np.unique(pairs.query, return_inverse=True)
        walks = (np.cumsum([0, *means[pairs.sequences.queries.sequence(query)]]) for query in queries)
        free = np.array([(walk - np.minimum.accumulate(walk)).max() for walk in walks])
        return np.asarray(free[which] >= _FREE_SHARE * pairs.scores)

    def evidence(self, pairs: Pairs, hopeless: Hopeless = 0.0, rough: bool = False) -> EvidenceTable:
        parts, simulating = self.calculated(pairs, hopeless, rough), self.ground.options.simulating
        for name, part in zip(self.names, [] if rough else parts, strict=False):
            for place in np.flatnonzero(self.in_doubt(pairs, part)).tolist():
                pair = pairs.one(place, self.ground.options.seed)
                samples = np.clip(_MOST_CELLS / math.prod(pair.lengths), _FEWEST_SAMPLES, _MOST_SAMPLES)
                budget = Budget(rel_error=_ASKED_ERROR if simulating else _STAND_IN_ERROR, samples=int(samples))
                # Where no simulation can be had, the calculation stays, and is marked.
                part["extrapolated"][place] = True
                with suppress(EstimationError, InputError):
                    if (found := self.simulated(pair, name, budget)).samples:
                        log_evalue = math.inf if found.is_certain else found.log_evalue
                        part[place] = log_evalue, found.log_error, "simulation", found.samples, False
        return mixture([as_chances(part) for part in parts], [1] * len(parts), alike=not simulating)

    def log_counts(self, pairs: Pairs) -> Floats:
        logs = [part["log_value"] for part in self.calculated(pairs, math.inf, True)]
        return log_mean(logs)

    def tails(self, copies: Pairs) -> list[NullTail]:
        parts = zip(self.names, map(as_chances, self.calculated(copies, 0.0, True)), strict=True)
        return [NullTail(self.descriptions[name], copies.scores, part["log_value"]) for name, part in parts]
