"""The samples that are growing: their state, and their moves between lanes.

All samples of a batch stand at the same square. They sit in *slots*, 16 slots to a group. Between stages,
finished samples make way so that the groups stay full.
"""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.compute.kernels.draws import Streams, next_bits, stream, uniform
from gumbelkit.compute.kernels.float_vectors import LANES, copy_number, load, store, view
from gumbelkit.compute.kernels.jit import inline, subroutine
from gumbelkit.engine.arrays import Arena, Cells, GroupLanes, GroupLows, Resampling, SampleLetters, Walkers
from gumbelkit.engine.entries import LETTER

LN2 = math.log(2)

# Fields of `Population.lanes`. A sample's weight is exp(LOG_SHARE) / (MASS · 2**EXPONENT).
# POTENTIAL holds the clock's reading during a stage, and the resampling potential after it.
RECORD, LADDERS, NEXT_LEVEL, EXPONENT, LOG_SHARE, MASS, EDGE, CORNER, DIAGONAL, POTENTIAL, TALLY = range(11)
TALLIES = 4
LANE_FIELDS = TALLY + TALLIES

# Fields of `Population.walkers`. ROOT is the sample that a slot descends from; it is −1 in an empty slot.
# LEAD is the furthest that the hidden path has strayed from the diagonal.
COLUMNS_DRAWN, ROWS_DRAWN, STATE, ROOT, STOP, COPIES, LEAD = range(7)
WALKER_FIELDS = LEAD + 1

# Fields of `Population.resampling`: the number of slots in proportion to the remaining potential, the
# potential that stopped in this stage, and the logarithm of the unit that potentials are counted in.
TARGET_SIZE, STOPPED, LOG_UNIT = range(3)
RESAMPLING_FIELDS = 3

# Resampling plays roulette with a sample whose potential is below this share of the mean. A survivor is raised to
# that share; raising it to the mean would double the variance.
_LIGHT = 0.45


class Population(NamedTuple):
    arena: Arena
    """Room for the edges, dealt out afresh as groups empty and squares grow."""
    lanes: GroupLanes
    walkers: Walkers
    streams: Streams
    """A random state for each slot, and a last one for the batch."""
    resampling: Resampling
    lows: GroupLows
    """The first position that is not pruned. Those before it are blank."""


@inline
def load_letters(cells: Cells, population: Population, letters: SampleLetters) -> None:
    for slot in range(len(letters)):
        for which in range(2):
            population.walkers[slot, which] = letters.shape[2]
            for position in range(letters.shape[2]):
                cells[slot // LANES, which, position + 1, LETTER, slot % LANES] = letters[slot, which, position]


@subroutine
def _copy_slot(cells: Cells, population: Population, source: int, target: int, n: int) -> None:
    from_group, from_lane = source // LANES, source % LANES
    to_group, to_lane = target // LANES, target % LANES
    room, fields = cells.shape[2], cells.shape[3]
    for which in range(2):
        old = ((from_group * 2 + which) * room * fields) * LANES + from_lane
        new = ((to_group * 2 + which) * room * fields) * LANES + to_lane
        low = min(population.lows[from_group, which], population.lows[to_group, which])
        population.lows[to_group, which] = low
        for offset in range(low * fields * LANES, (n + 1) * fields * LANES, LANES):
            copy_number(population.arena, old + offset, new + offset)
        for first, end in ((1, low), (n + 1, min(population.walkers[source, which] + 1, room))):
            for offset in range((first * fields + LETTER) * LANES, end * fields * LANES, fields * LANES):
                copy_number(population.arena, old + offset, new + offset)
    for field in range(LANE_FIELDS):
        population.lanes[to_group, field, to_lane] = population.lanes[from_group, field, from_lane]
    for field in range(WALKER_FIELDS):
        population.walkers[target, field] = population.walkers[source, field]
    population.streams[target] = population.streams[source]


@inline
def vacate(population: Population, slot: int) -> None:
    population.walkers[slot, ROOT] = -1
    population.lanes[slot // LANES, NEXT_LEVEL, slot % LANES] = np.inf


@inline
def count_living(population: Population, slots: int) -> int:
    living = 0
    for slot in range(slots):
        living += population.walkers[slot, ROOT] >= 0
    return living


@inline
def resample(cells: Cells, population: Population, slots: int, living: int, n: int) -> int:
    """Plays roulette with light samples, then fills whole groups by splitting heavy ones.

    Either step leaves every expectation as it was. The population shrinks only as fast as potential leaves
    it, so the slow samples that the trial draws too seldom are multiplied. Returns the number living.
    """
    lanes, walkers, resampling = population.lanes, population.walkers, population.resampling
    batch = len(population.streams) - 1
    potential = 0.0
    for slot in range(slots):
        if walkers[slot, ROOT] >= 0:
            potential += lanes[slot // LANES, POTENTIAL, slot % LANES]
    resampling[TARGET_SIZE] *= potential / (potential + resampling[STOPPED])
    wanted = min((int(resampling[TARGET_SIZE]) // LANES + 1) * LANES, slots)
    mean = potential / wanted
    resampling[STOPPED] = 0
    resampling[LOG_UNIT] += np.log(mean)
    excess = 0.0
    for slot in range(slots):
        walkers[slot, COPIES] = 0
        if walkers[slot, ROOT] < 0:
            continue
        share = lanes[slot // LANES, POTENTIAL, slot % LANES] / mean
        excess += max(share - 1, 0.0)
        if share < _LIGHT:
            if uniform(population.streams, batch) < share / _LIGHT:
                lanes[slot // LANES, LOG_SHARE, slot % LANES] -= np.log(share / _LIGHT)
            else:
                vacate(population, slot)
                living -= 1
    spare, credit, hole = max(wanted - living, 0), uniform(population.streams, batch), 0
    rate = spare / excess if excess > 0 else 0.0
    for slot in range(slots):
        if walkers[slot, ROOT] < 0 or walkers[slot, COPIES]:
            continue
        credit += rate * max(lanes[slot // LANES, POTENTIAL, slot % LANES] / mean - 1, 0.0)
        clones = min(int(credit), wanted - living)
        if clones > 0:
            credit -= clones
            living += clones
            lanes[slot // LANES, LOG_SHARE, slot % LANES] -= np.log(clones + 1.0)
            walkers[slot, COPIES] = clones
        for _ in range(clones):
            while walkers[hole, ROOT] >= 0:
                hole += 1
            _copy_slot(cells, population, slot, hole, n)
            population.streams[batch], bits = next_bits(population.streams[batch])
            population.streams[hole] = stream(bits, 0)
    return living


@inline
def compact(cells: Cells, population: Population, slots: int, living: int, n: int) -> int:
    """Moves samples out of the groups that are no longer needed. Returns the slots still in use."""
    kept = (living + LANES - 1) // LANES * LANES
    hole = 0
    for slot in range(kept, slots):
        if population.walkers[slot, ROOT] >= 0:
            while population.walkers[hole, ROOT] >= 0:
                hole += 1
            _copy_slot(cells, population, slot, hole, n)
    return kept


@inline
def arena_shape(arena: Arena, groups: int, fields: int) -> tuple[int, int, int, int, int]:
    """The arena's shape as (group, edge, position, field, lane). An odd room spreads groups over the cache."""
    room = (len(arena) // (groups * 2 * fields * LANES) - 1) | 1
    return groups, 2, room, fields, LANES


@inline
def widen(cells: Cells, arena: Arena, groups: int, used: int) -> None:
    """Moves the first `used` positions of each edge to where they stand when there are fewer groups."""
    room, cell = arena_shape(arena, groups, cells.shape[3])[2], cells.shape[3]
    vectors = view(arena, (len(arena) // LANES, LANES))
    for edge in range(2 * groups - 1, 0, -1):
        old, new = edge * cells.shape[2] * cell, edge * room * cell
        for vector in range(min(used, cells.shape[2]) * cells.shape[3] - 1, -1, -1):
            store(vectors, (new + vector,), load(vectors, (old + vector,), 0))
