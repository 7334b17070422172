"""The sampling kernel: grows batches of squares and records each sample at its stopping times."""

import math
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.core.samples import Status
from gumbelkit.engine import population as people
from gumbelkit.engine.draws import stream, uniform
from gumbelkit.engine.jit import inline, kernel
from gumbelkit.engine.population import (
    CORNER,
    DEPARTED,
    DESERVED,
    DIAGONAL,
    EDGE,
    EXPONENT,
    LADDERS,
    LEAD,
    LOG_SHARE,
    LOG_UNIT,
    MASS,
    NEXT_LEVEL,
    POTENTIAL,
    RECORD,
    ROOT,
    STATE,
    STOP,
    TALLIES,
    TALLY,
    Population,
)
from gumbelkit.engine.square import LETTER, grow, prune, rescale, start_edge, survey
from gumbelkit.engine.tables import Model
from gumbelkit.engine.vector import (
    LANES,
    Vector,
    binary_exponent,
    lane_bits,
    load,
    lowest_bit,
    maximum,
    plus,
    power_of_two,
    store,
    view,
    where,
)

# Fields of `Output.records`, which is (field, stop, sample).
OUT_STATUS, OUT_LENGTH, OUT_EDGE, OUT_CORNER, OUT_DIAGONAL, OUT_TALLY = range(6)
OUT_FIELDS = OUT_TALLY + TALLIES
CULLED, REACHED, HOPELESS, UNFINISHED = map(int, Status)

_LN2 = math.log(2)
# Masses are kept within 2**±_RANGE. The floor, as a share of the whole mass, acts as a restart of the trial
# in every cell, so it raises 1/W by about n²·_FLOOR on average.
_RANGE, _FLOOR = 20, 2.0**-60
# Squares grown between two regroupings, at most.
_LONGEST_STAGE, _RESAMPLING_STAGE = 32, 10


class Plan(NamedTuple):
    """What to record, and when. Scores are in the kernel's units."""

    levels: Any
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


class Output(NamedTuple):
    records: Any
    log_weights: Any
    letters: Any
    """(sample, edge, position): the letters at the last stop, as table offsets. Empty unless wanted."""


@inline
def _flush_tallies(population: Population, output: Output, slot: int) -> None:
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
    stop, root = population.walkers[slot, STOP], population.walkers[slot, ROOT]
    records, edge = output.records, lanes[EDGE, lane]
    # Taking out the exponent first makes the rounding the same whenever the lane was last rescaled.
    fraction, exponent = math.frexp(lanes[MASS, lane])
    log_weight = lanes[LOG_SHARE, lane] - _LN2 * (lanes[EXPONENT, lane] + exponent) - np.log(fraction)
    if plan.resample_rate and stop == len(plan.levels) - 1:
        log_potential = log_weight + plan.resample_rate * edge - population.ledger[LOG_UNIT]
        population.ledger[DEPARTED] += np.exp(min(log_potential, 600.0))
    if records[OUT_STATUS, stop, root] != CULLED:
        rival = output.log_weights[stop, root] + plan.resample_rate * (records[OUT_EDGE, stop, root] - edge)
        odds = np.exp(min(max(rival - log_weight, -600.0), 600.0))
        if uniform(population.streams, plan.batch) * (1 + odds) >= 1:
            output.log_weights[stop, root] += np.log(1 + 1 / odds)
            return False
        log_weight += np.log(1 + odds)
    output.log_weights[stop, root] = log_weight
    records[OUT_STATUS, stop, root] = status
    records[OUT_LENGTH, stop, root] = n
    records[OUT_EDGE, stop, root] = edge
    records[OUT_CORNER, stop, root] = lanes[CORNER, lane]
    records[OUT_DIAGONAL, stop, root] = lanes[DIAGONAL, lane]
    return True


@inline
def _stop(plan: Plan, edges: Any, population: Population, output: Output, slot: int, n: int) -> None:
    """Records every stop that a slot has just reached, or all that remain if it can go no further."""
    lanes, lane, walker = population.lanes[slot // LANES], slot % LANES, population.walkers[slot]
    reading = lanes[POTENTIAL, lane]
    hopeless = lanes[RECORD, lane] - lanes[EDGE, lane] > plan.hopeless_drop
    if plan.survey_rate:
        _flush_tallies(population, output, slot)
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
    people.vacate(population, slot)


@inline
def _tilted_weight(lanes: Any, rate: float, score: Vector, shift: float) -> Vector:
    """W·exp(rate·score − shift), kept within the range of single precision."""
    bits = (score * rate + load(lanes, (LOG_SHARE,), 0) - shift) * (1 / _LN2) - load(lanes, (EXPONENT,), 0)
    bounded = maximum(where(bits > 80, 80, bits), -80)
    return power_of_two(bounded) / load(lanes, (MASS,), 0)


@inline
def _tally(lanes: Any, edges: Any, lows: Any, n: int, rate: float, old_record: Vector) -> None:
    """Adds this square's share of the sums that give K, and of their derivatives by the rate."""
    top = load(lanes, (EDGE,), 0)
    crowd, depth, diagonal = survey(edges, lows, n, top, rate / _LN2)
    weight = _tilted_weight(lanes, rate, top, 0.0)
    rise = maximum(top - old_record, 0)
    lost = power_of_two(maximum(rise * (-rate / _LN2), -60))
    added = (weight * crowd, weight * (crowd * top + depth), weight * (1 - lost), weight * (top - (top - rise) * lost))
    store(lanes, (TALLY,), plus(load(lanes, (TALLY,), added), added))
    store(lanes, (DIAGONAL,), diagonal)


@inline
def _step(model: Model, plan: Plan, edges: Any, lanes: Any, lows: Any, n: int) -> int:
    """Grows one group by one square. Returns a bit for each lane that has something to record."""
    top, corner, mass = grow(edges, model.sides, model.table, lows, n, load(lanes, (MASS,), 0) * _FLOOR)
    level = load(lanes, (NEXT_LEVEL,), 0)
    living = 1 - (level >= np.inf)
    mass = where(living, mass, 1)
    if lane_bits((mass > 2.0**_RANGE) + (2.0**-_RANGE > mass)):
        exponent = binary_exponent(mass)
        factor = power_of_two(0 - exponent)
        rescale(edges, model.sides[0], lows, n, factor * living)
        store(lanes, (EXPONENT,), load(lanes, (EXPONENT,), 0) + exponent)
        mass = mass * factor
    old_record = load(lanes, (RECORD,), 0)
    record = maximum(top, old_record)
    ladders = load(lanes, (LADDERS,), 0) + (top > old_record)
    store(lanes, (RECORD,), (record, ladders))
    store(lanes, (MASS,), (mass, top, corner))
    if plan.survey_rate:
        _tally(lanes, edges, lows, n, plan.survey_rate, old_record)
    reading = ladders * plan.per_ladder + record * plan.per_height + n * plan.per_length
    store(lanes, (POTENTIAL,), reading)
    if n == plan.max_length:
        return lane_bits(living)
    return lane_bits(living * ((reading >= level) + (record - top > plan.hopeless_drop)))


@inline
def _prune(model: Model, plan: Plan, edges: Any, lanes: Any, walkers: Any, lows: Any, n: int) -> None:
    """Never prunes as far as a sample's own hidden path, whose weight would then be unbounded."""
    empty = load(lanes, (NEXT_LEVEL,), 0) >= np.inf
    least_score = where(empty, np.inf, load(lanes, (RECORD,), 0) - plan.hopeless_drop)
    least_mass = where(empty, np.inf, load(lanes, (MASS,), 0) * plan.negligible)
    for which in range(2):
        lead = 0
        for lane in range(LANES):
            lead = max(lead, walkers[lane, LEAD + which] * (walkers[lane, ROOT] >= 0))
        lows[which] = prune(edges[which], model.sides[which], lows[which], n - lead - 1, least_score, least_mass)


@inline
def _start(model: Model, plan: Plan, cells: Any, population: Population, first: int, key: Any, ids: Any) -> None:
    for group in range(len(cells)):
        for which in range(2):
            start_edge(cells[group, which], model.sides[which])
            population.lows[group, which] = 0
        for field in range(people.LANE_FIELDS):
            store(population.lanes, (group, field), 0)
        store(population.lanes, (group, MASS), 1)
        store(population.lanes, (group, NEXT_LEVEL), plan.levels[0])
    for slot in range(len(cells) * LANES):
        for field in range(people.WALKER_FIELDS):
            population.walkers[slot, field] = 0
        population.walkers[slot, STATE] = len(model.aliases) - 1
        population.walkers[slot, ROOT] = first + slot
        population.streams[slot] = stream(key, ids[min(first + slot, len(ids) - 1)])
        if first + slot >= len(ids):
            people.vacate(population, slot)
    population.streams[plan.batch] = stream(~key, ids[first])
    population.ledger[DESERVED] = len(cells) * LANES
    population.ledger[DEPARTED] = population.ledger[LOG_UNIT] = 0


@kernel
def grow_samples(
    model: Model, plan: Plan, population: Population, output: Output, key: Any, ids: Any, fields: int, cancel: Any
) -> bool:
    """Runs the samples `ids`, a batch at a time. Returns False if the arena proves too small."""
    arena = population.arena
    for first in range(0, len(ids), plan.batch):
        living = min(plan.batch, len(ids) - first)
        slots = (living + LANES - 1) // LANES * LANES
        cells = view(arena, people.deal_arena(arena, slots // LANES, fields))
        _start(model, plan, cells, population, first, key, ids)
        n = drawn = 0
        if plan.replay:
            drawn = plan.max_length
            if drawn + 1 >= cells.shape[2]:
                return False
            people.give_letters(cells, population, output.letters[first : first + living])
        while living:
            end = min(n + min(3 + n // 6, _RESAMPLING_STAGE if plan.resample_rate else _LONGEST_STAGE), plan.max_length)
            if 2 * max(end, drawn) > cells.shape[2] and slots // LANES < len(cells):
                people.widen(cells, arena, slots // LANES, drawn + 1)
                cells = view(arena, people.deal_arena(arena, slots // LANES, fields))
            if end + 1 >= cells.shape[2]:
                return False
            for group in range(slots // LANES):
                edges, lanes, lows = cells[group], population.lanes[group], population.lows[group]
                walkers, streams = population.walkers[group * LANES :], population.streams[group * LANES :]
                drawn = max(drawn, people.draw_letters(model, edges, walkers, streams, end))
                if min(drawn, plan.max_length) + 1 >= cells.shape[2] or cancel[0]:
                    return False
                _prune(model, plan, edges, lanes, walkers, lows, n)
                for square in range(n + 1, end + 1):
                    due = _step(model, plan, edges, lanes, lows, square)
                    while due:
                        _stop(plan, edges, population, output, group * LANES + lowest_bit(due), square)
                        due &= due - 1
                if plan.resample_rate:
                    top = load(lanes, (EDGE,), 0)
                    store(
                        lanes, (POTENTIAL,), _tilted_weight(lanes, plan.resample_rate, top, population.ledger[LOG_UNIT])
                    )
            n, living = end, people.count_living(population, slots)
            if plan.resample_rate and living:
                for slot in range(slots if plan.survey_rate else 0):
                    if population.walkers[slot, ROOT] >= 0:
                        _flush_tallies(population, output, slot)
                living = people.resample(cells, population, slots, living, n)
            slots = people.compact(cells, population, slots, living, n)
    return True
