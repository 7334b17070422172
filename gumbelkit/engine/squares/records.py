"""What the sampling kernel records at a stopping time, and where."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.compute.kernels.draws import uniform
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.compute.kernels.jit import inline
from gumbelkit.core.samples import Status
from gumbelkit.engine.arrays import Edges, Flag, Levels, LogWeights, Records, SampleLetters
from gumbelkit.engine.entries import LETTER
from gumbelkit.engine.squares.population import (
    CORNER,
    DIAGONAL,
    EDGE,
    EXPONENT,
    LN2,
    LOG_SHARE,
    LOG_UNIT,
    MASS,
    NEXT_LEVEL,
    POTENTIAL,
    RECORD,
    ROOT,
    STOP,
    STOPPED,
    TALLIES,
    TALLY,
    Population,
    vacate,
)

# Fields of `Output.records`.
OUT_STATUS, OUT_LENGTH, OUT_EDGE, OUT_CORNER, OUT_DIAGONAL, OUT_TALLY = range(6)
OUT_FIELDS = OUT_TALLY + TALLIES
CULLED, REACHED, HOPELESS, UNFINISHED = map(int, Status)


class Plan(NamedTuple):
    """What to record, and when. Scores are in the kernel's units."""

    levels: Levels
    per_length: float
    per_ladder: float
    per_height: float
    hopeless_drop: float
    """Samples this far below their record are given up, and such cells are pruned if their mass is negligible."""
    negligible: float
    max_length: int
    batch: int
    resample_rate: float
    """The θ of the potential W·exp(θ·M), or 0 for no resampling."""
    survey_rate: float
    """The θ of the tallies, or 0 to skip them and the search for the best cell."""
    replay: bool
    """Whether `Output.letters` is given, in place of drawing letters."""
    cancel: Flag


class Output(NamedTuple):
    records: Records
    log_weights: LogWeights
    letters: SampleLetters
    """The letters at the last stop, as table offsets. Empty unless wanted."""


@inline
def flush_tallies(population: Population, output: Output, slot: int) -> None:
    lanes, walker = population.lanes[slot // LANES], population.walkers[slot]
    for tally in range(TALLIES):
        output.records[OUT_TALLY + tally, walker[STOP], walker[ROOT]] += lanes[TALLY + tally, slot % LANES]
        lanes[TALLY + tally, slot % LANES] = 0


@inline
def _record(plan: Plan, population: Population, output: Output, slot: int, n: int, status: int) -> bool:
    """Writes a slot's state under its root. Returns whether it now stands there.

    When several descendants of one root reach a stop, one is kept, with chance in proportion to its
    potential, and carries the potential of all. So each root gives one properly weighted sample.
    """
    lanes, lane = population.lanes[slot // LANES], slot % LANES
    level, root = population.walkers[slot, STOP], population.walkers[slot, ROOT]
    records, edge = output.records, lanes[EDGE, lane]
    # Taking out the exponent first makes the rounding the same whenever the lane was last rescaled.
    fraction, exponent = math.frexp(lanes[MASS, lane])
    log_weight = lanes[LOG_SHARE, lane] - LN2 * (lanes[EXPONENT, lane] + exponent) - np.log(fraction)
    if plan.resample_rate and level == len(plan.levels) - 1:
        log_potential = log_weight + plan.resample_rate * edge - population.resampling[LOG_UNIT]
        population.resampling[STOPPED] += np.exp(min(log_potential, 600.0))
    if records[OUT_STATUS, level, root] != CULLED:
        rival = output.log_weights[level, root] + plan.resample_rate * (records[OUT_EDGE, level, root] - edge)
        odds = np.exp(min(max(rival - log_weight, -600.0), 600.0))
        if uniform(population.streams, plan.batch) * (1 + odds) >= 1:
            output.log_weights[level, root] += np.log(1 + 1 / odds)
            return False
        log_weight += np.log(1 + odds)
    output.log_weights[level, root] = log_weight
    records[OUT_STATUS, level, root] = status
    records[OUT_LENGTH, level, root] = n
    records[OUT_EDGE, level, root] = edge
    records[OUT_CORNER, level, root] = lanes[CORNER, lane]
    records[OUT_DIAGONAL, level, root] = lanes[DIAGONAL, lane]
    return True


@inline
def stop(plan: Plan, edges: Edges, population: Population, output: Output, slot: int, n: int) -> None:
    """Records every stop that a slot has just reached, or all that remain if it can go no further."""
    lanes, lane, walker = population.lanes[slot // LANES], slot % LANES, population.walkers[slot]
    reading = lanes[POTENTIAL, lane]
    hopeless = lanes[RECORD, lane] - lanes[EDGE, lane] > plan.hopeless_drop
    if plan.survey_rate:
        flush_tallies(population, output, slot)
    kept = False
    while walker[STOP] < len(plan.levels):
        if reading >= plan.levels[walker[STOP]]:
            status = REACHED
        elif hopeless or n == plan.max_length:
            status = HOPELESS if hopeless else UNFINISHED
        else:
            lanes[NEXT_LEVEL, lane] = plan.levels[walker[STOP]]
            return
        kept = _record(plan, population, output, slot, n, status)
        walker[STOP] += 1
    if kept and len(output.letters):
        for which in range(2):
            for position in range(n):
                output.letters[walker[ROOT], which, position] = edges[which, position + 1, LETTER, lane]
    vacate(population, slot)
