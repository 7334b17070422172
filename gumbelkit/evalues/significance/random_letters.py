"""The one policy for two sequences of the scheme's own letters. `docs/p-values.md` has it as a table."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gumbelkit.arrays import Booleans, Floats, distinct_rows
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress
from gumbelkit.core.law import GumbelLaw
from gumbelkit.core.scheme import lattice
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.anchored.scorer import scorer_for
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import packed
from gumbelkit.engine.local.random_pairs import RandomPairs, check_lengths
from gumbelkit.errors import InputError
from gumbelkit.evalues.significance import formula, saddlepoint
from gumbelkit.evalues.significance.anchored_tails import AnchoredTails
from gumbelkit.evalues.significance.atlas import Atlas
from gumbelkit.evalues.significance.evidence import LEAST_CHECKED, EvidenceTable, table_from
from gumbelkit.evalues.significance.validity import LEAST_ROOM
from gumbelkit.evalues.simulation.one_score import Simulated, simulate
from gumbelkit.evalues.simulation.tail import Tail, whole_tail

# The saddlepoint is too coarse for a sequence of up to so many letters.
_PEPTIDE = 50
# With so few different scores, as in DNA, its tail is too uneven to be interpolated between lengths.
_FEW_SCORES = 8
# The growth and the steps of the atlas. With no law, alignments may be mostly gaps, and the longer length matters more.
_WITH_LAW, _WITHOUT_LAW = (3, 3), (2, 7)
# Errors of ln E, as shares of it, beside those of sampling: of interpolation in the two kinds of atlas, and of the
# saddlepoint. `benchmarks/shortcuts.py` refits them.
_ATLAS_ERROR, _LAWLESS_ERROR, _SADDLEPOINT_ERROR = 0.005, 0.02, 0.016
# For one score, the longer sequence is cut to about so many times the shorter.
_ONE_SCORE_RATIO = 20
# A node of the atlas takes about so many cells, within these numbers of samples.
_NODE_CELLS, _FEWEST_SAMPLES, _MOST_SAMPLES = 1.2e7, 2048, 8192
# It never takes more than so many. If that leaves fewer planted samples than this, there are just plain ones.
_MOST_NODE_CELLS, _FEWEST_PLANTED, _FEWEST_PLAIN = 6e8, 256, 64


class RandomLetters:
    """Values are expected numbers of alignments, on one strand."""

    def __init__(self, scheme: Scheme, law: GumbelLaw | None, seed: int) -> None:
        self.scheme, self.law, self._seed = scheme, law, seed
        self._saddlepoint = saddlepoint.Saddlepoint(scheme, law) if law else None
        uneven = len(np.unique(scheme.scores)) <= _FEW_SCORES
        self._atlas = Atlas(self._tail, scheme.symmetric, *(_WITH_LAW if law else _WITHOUT_LAW), uneven * _PEPTIDE)

    @cached_property
    def _letters(self) -> Letters:
        return Letters(self.scheme)

    @cached_property
    def _anchored(self) -> AnchoredTails:
        return AnchoredTails(self._letters, scorer_for(self._letters.table), self._seed)

    def _tail(self, rows: int, residues: int) -> tuple[Tail, int]:
        pairs = RandomPairs.of_scheme(self._letters, rows, residues * self.scheme.stride)
        wanted = int(np.clip(_NODE_CELLS / pairs.cells, _FEWEST_SAMPLES, _MOST_SAMPLES))
        planted = min(wanted, int(_MOST_NODE_CELLS / pairs.cells))
        plain, planted = min(max(4 * planted, _FEWEST_PLAIN), wanted), planted * (planted >= _FEWEST_PLANTED)
        key = stream_key(int(stream_key(self._seed, rows)), residues)
        return whole_tail(pairs, plain, planted, -LEAST_CHECKED, key), plain + planted

    def has_peptide(self, rows: ArrayLike, columns: ArrayLike) -> Booleans:
        return np.asarray(np.minimum(rows, np.divide(columns, self.scheme.stride)) <= _PEPTIDE)

    def expected(self, scores: ArrayLike, rows: ArrayLike, columns: ArrayLike, rough: bool = False) -> EvidenceTable:
        """If `rough`, a scheme that has a law is never simulated, and peptides are right to a factor of about 2.

        Real letters can score more than the scheme's can; such a score counts as the greatest that they reach.
        """
        scores, rows, columns = np.array(np.broadcast_arrays(scores, rows, columns), float).reshape(3, -1)
        scores = np.minimum(lattice.round_up(scores, self.scheme.grid), self.scheme.greatest_score(rows, columns))
        firsts, which = distinct_rows(scores, rows, columns)
        given = np.array([scores, rows, columns])[:, firsts]
        if not self.scheme.is_local:
            positions, lengths = np.rint(self._letters.oriented(given[1], given[2])).astype(int)
            return self._anchored.of_random_queries(given[0], positions, lengths)[which]
        return (self._by_law(given, rough) if self.law else self._from_atlas(*given))[which]

    def rough_score(self, rows: float, columns: float, log_expected: float) -> float:
        """Outside local mode, about the score that is expected so often."""
        positions, length = map(round, self._letters.oriented(rows, columns))
        if self._letters.table.needs_whole_query and positions > length:
            raise InputError(f"With no gaps, {positions:,} letters cannot be aligned to {length:,}. Give gap costs.")
        query = packed([np.full(positions, self._anchored.moment.sums.random_letter, np.uint16)])
        score = self._anchored.scores_at(query, np.array([[0, length]]), log_expected)[0]
        return float(min(score, self.scheme.greatest_score(rows, columns)))

    def _from_atlas(self, scores: Floats, rows: Floats, columns: Floats) -> EvidenceTable:
        if not len(scores):
            return table_from(scores, 0.0, "", False)
        table = self._atlas.expected(scores, rows, (columns / self.scheme.stride).clip(1))
        share = _ATLAS_ERROR if self.law else _LAWLESS_ERROR
        table["log_error"] = np.hypot(table["log_error"], share * table["log_value"].clip(max=0))
        return table

    def _by_law(self, given: Floats, rough: bool) -> EvidenceTable:
        assert self.law and self._saddlepoint
        logs, errors, room = found = formula.evaluate(self.law, *given)
        overstated = self._saddlepoint.overstatement(given[0], given[1], given[2], found)
        logs = logs - overstated
        errors = np.hypot(errors, np.minimum(overstated, _SADDLEPOINT_ERROR * np.abs(logs)))
        table = table_from(logs, errors, np.where(overstated > 0, "saddlepoint", "formula"), logs < LEAST_CHECKED)
        # The atlas may move a value by no more than this, which falls to 0 at both ends of its range. So E has no jump.
        leeway = np.minimum(LEAST_ROOM - room, (logs - LEAST_CHECKED) / 2)
        due = (leeway > 0) & self.has_peptide(*given[1:]) & (not rough)
        table[due] = self._from_atlas(*given[:, due])
        table["log_value"][due] = table["log_value"][due].clip((logs - leeway)[due], (logs + leeway)[due])
        return table

    def simulated(
        self,
        score: float,
        rows: float,
        columns: float,
        budget: Budget,
        threads: int = 1,
        progress: Progress | None = None,
    ) -> Simulated:
        """With samples of its own."""
        check_lengths(*(lengths := self.shortened(rows, columns)))
        found = simulate(RandomPairs.of_scheme(self._letters, *lengths), score, budget, self._seed, threads, progress)
        return found._replace(log_evalue=found.log_evalue + self.lengthening(score, (rows, columns), lengths))

    def shortened(self, rows: float, columns: float) -> tuple[int, int]:
        """The lengths to simulate. A sequence is cut only if E grows in step with it."""
        is_additive = self.law is not None
        if self.scheme.mode == "glocal":
            query, subject = self._letters.oriented(rows, columns)
            is_additive = query < subject
        most = _ONE_SCORE_RATIO * (min(rows, columns // self.scheme.stride) + 8) if is_additive else math.inf
        return round(min(rows, most)), round(min(columns, most * self.scheme.stride))

    def lengthening(self, score: float, lengths: tuple[float, float], simulated: tuple[int, int]) -> float:
        """ln of the factor that takes E from `shortened` lengths to the true ones: the ratio of places to start."""
        true, short = (sorted((rows, columns / self.scheme.stride)) for rows, columns in (lengths, simulated))
        extent = min(score * self.scheme.ungapped.length_slope, short[0]) - 1 if self.law else 0
        extent = short[0] - 1 if self.scheme.mode == "glocal" else extent
        return math.log((true[1] - extent) / (short[1] - extent))
