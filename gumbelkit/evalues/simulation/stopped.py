"""The trial for one local score: an alignment is drawn backwards, and stops as soon as it has that score.

Read from their ends, column by column, two sequences have one first cell from which some alignment reaches the score.
A sample counts if its alignment stopped at that cell, and is weighed by the sum over all that start there. So its
weight does not depend on how much more the pair scores, and only a corner of the table is summed.
"""

import math

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Floats, Integers
from gumbelkit.engine.local.planting import Paths
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.engine.local.scorer import NO_PATHS
from gumbelkit.engine.local.sums import Sums
from gumbelkit.evalues.simulation.settings import Settings
from gumbelkit.evalues.simulation.trial import Samples, Trial


class StoppedTrial(Trial):
    """A *cell* is a column and a row, counted from the ends of the sequences."""

    _sums: Sums

    def __init__(self, pairs: RandomPairs, settings: Settings) -> None:
        super().__init__(pairs, settings)
        # A plain pair has no alignment that could stop.
        self.proportions = np.append(0, np.full(settings.rates.size, 1 / settings.rates.size))
        self._last_cell = np.array([pairs.subject.length - 1, pairs.positions - 1])

    def _first_cells(self, rows: Codes, subjects: Codes, level: float, paths: Integers, lengths: Integers) -> Integers:
        scorer = self.pairs.scorer
        return scorer.first_cells(rows[:, ::-1], subjects[:, ::-1], math.ceil(level / scorer.unit), paths, lengths)

    def _stops(self, paths: Paths, strand: int, level: float) -> tuple[Integers, Floats]:
        """Each alignment's first cell that reaches the level, and its chance of starting there: 0 if it has none."""
        rows, (count, length) = self.pairs.rows(paths.queries)[strand], paths.subjects.shape
        cells = self._first_cells(
            rows, paths.subjects, level, paths.rows_from_ends(rows.shape[1]), np.full(count, length)
        )
        is_stop = paths.columns == self._last_cell[0] - cells[:, :1]
        return cells, paths.chances.sum(axis=1, where=is_stop)

    def _are_first(self, samples: Samples, level: float) -> Booleans:
        """The plain letters that came back, or the other strand, may reach the level before a sample's own cell."""
        pairs, (columns, rows) = self.pairs, (self._last_cell - samples.starts).T
        shape = pairs.subject.length, pairs.strands, pairs.positions
        own, are_first = np.ravel_multi_index((columns, samples.strands, rows), shape), np.ones(len(rows), bool)
        for strand, query in enumerate(pairs.rows(samples.queries)):
            column, row = self._first_cells(query, samples.subjects, level, NO_PATHS, columns + 1).T
            are_first &= (column < 0) | (np.ravel_multi_index((column, strand, row), shape, mode="clip") >= own)
        return are_first

    def reaching(self, levels: tuple[float, float], key: np.uint64, start: int, count: int) -> Samples:
        """They serve no score below the first level, and none of 0 or less."""
        level = max(levels[0], self.pairs.step / 2)
        queries, subjects, random = self._plain(key, start, count)
        paths, parts = self._planted(queries, subjects, random)
        strands, cells, chances = np.zeros(count, int), np.zeros((count, 2), int), np.zeros(count)
        for strand, own in enumerate(parts):
            strands[own], (cells[own], chances[own]) = strand, self._stops(paths.part(own), strand, level)
        starts, stopped = self._last_cell - cells, chances > 0
        paths.write_from(starts[:, 0], starts[:, 1], queries, subjects)
        samples = Samples(queries, subjects, np.log(np.where(stopped, chances, 1)), strands, starts).select(stopped)
        return samples.select(self._are_first(samples, level))

    def log_ratios(self, samples: Samples) -> Floats:
        ratios = np.full((len(samples.subjects), *self._log_means.shape), -np.inf)
        for strand, setting in enumerate(zip(self.settings.rates, self.settings.discounts, strict=True)):
            own = samples.select(samples.strands == strand)
            log_sums = self._sums.own(self.pairs.rows(own.queries)[strand], own.subjects, *setting, own.starts)
            ratios[samples.strands == strand, strand] = log_sums - self._log_means[strand]
        self.pairs.scorer.heed_cancel()
        return np.column_stack([np.full(len(ratios), -np.inf), ratios.reshape(-1, self._log_means.size)])
