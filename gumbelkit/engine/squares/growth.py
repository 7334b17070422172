"""The sampling kernel: grows batches of squares, stage by stage, until every sample has stopped."""

import numpy as np

from gumbelkit.compute.kernels.denormals import flush_denormals, restore_denormals
from gumbelkit.compute.kernels.draws import stream, uniform
from gumbelkit.compute.kernels.float_vectors import (
    LANES,
    Bundle,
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
from gumbelkit.compute.kernels.jit import align_frame, inline, kernel
from gumbelkit.engine.arrays import Cells, Edges, Lanes, Lows, SampleIds, Walkers
from gumbelkit.engine.squares.population import (
    DIAGONAL,
    EDGE,
    EXPONENT,
    LADDERS,
    LANE_FIELDS,
    LEAD,
    LN2,
    LOG_SHARE,
    LOG_UNIT,
    MASS,
    NEXT_LEVEL,
    POTENTIAL,
    RECORD,
    ROOT,
    STATE,
    STOPPED,
    TALLY,
    TARGET_SIZE,
    WALKER_FIELDS,
    Population,
    arena_shape,
    compact,
    count_living,
    load_letters,
    resample,
    vacate,
    widen,
)
from gumbelkit.engine.squares.records import Output, Plan, flush_tallies, stop
from gumbelkit.engine.squares.shapes import AnyModel, cell_fields, draw_letters, grow, prune, rescale, start, survey

# Total masses are kept within 2**±_RANGE.
_RANGE = 20
# Squares grown between two regroupings, at most.
_LONGEST_STAGE, _RESAMPLING_STAGE = 32, 10
# Long edges change slowly. Where samples are resampled, one edge in a stride is surveyed for all, at a random phase.
_SQUARES_A_STRIDE = 24


@inline
def _tilted_weight(lanes: Lanes, rate: float, score: Vector, shift: float) -> Vector:
    """W·exp(rate·score − shift), kept within the range of single precision."""
    bits = (score * rate + load(lanes, (LOG_SHARE,), 0) - shift) * (1 / LN2) - load(lanes, (EXPONENT,), 0)
    bounded = maximum(where(bits > 80, 80, bits), -80)
    return power_of_two(bounded) / load(lanes, (MASS,), 0)


@inline
def _add_tallies(lanes: Lanes, first: int, added: Bundle) -> None:
    store(lanes, (TALLY + first,), plus(load(lanes, (TALLY + first,), added), added))


@inline
def _tally_edge(model: AnyModel, lanes: Lanes, edges: Edges, lows: Lows, n: int, rate: float, squares: int) -> None:
    """Notes the best cell. Adds, on behalf of so many squares, one sum that gives K and its derivative by the rate."""
    top = load(lanes, (EDGE,), 0)
    partition, depth, diagonal = survey(model, edges, lows, n, top, rate / LN2)
    weight = _tilted_weight(lanes, rate, top, 0.0) * squares
    _add_tallies(lanes, 0, (weight * partition, weight * (partition * top + depth)))
    store(lanes, (DIAGONAL,), diagonal)


@inline
def _tally_rise(lanes: Lanes, rate: float, old_record: Vector) -> None:
    """Adds the other sum that gives K, and its derivative."""
    top = load(lanes, (EDGE,), 0)
    weight, rise = _tilted_weight(lanes, rate, top, 0.0), maximum(top - old_record, 0)
    lost = power_of_two(maximum(rise * (-rate / LN2), -60))
    _add_tallies(lanes, 2, (weight * (1 - lost), weight * (top - (top - rise) * lost)))


@inline
def _step(model: AnyModel, plan: Plan, edges: Edges, lanes: Lanes, lows: Lows, n: int) -> int:
    """Grows one group by one square. Returns a bit for each lane that has something to record."""
    top, corner, mass, shift = grow(model, edges, lows, n)
    level = load(lanes, (NEXT_LEVEL,), 0)
    living = 1 - (level >= np.inf)
    mass = where(living, mass, 1)
    if lane_bits((mass > 2.0**_RANGE) + (2.0**-_RANGE > mass)):
        exponent = binary_exponent(mass)
        factor = power_of_two(0 - exponent)
        rescale(model, edges, lows, n, factor * living)
        mass, shift = mass * factor, shift + exponent
    old_record = load(lanes, (RECORD,), 0)
    record = maximum(top, old_record)
    ladders = load(lanes, (LADDERS,), 0) + (top > old_record)
    store(lanes, (RECORD,), (record, ladders))
    store(lanes, (EXPONENT,), load(lanes, (EXPONENT,), 0) + shift)
    store(lanes, (MASS,), (mass, top, corner))
    if plan.survey_rate:
        _tally_rise(lanes, plan.survey_rate, old_record)
    reading = ladders * plan.per_ladder + record * plan.per_height + n * plan.per_length
    store(lanes, (POTENTIAL,), reading)
    if n == plan.max_length:
        return lane_bits(living)
    return lane_bits(living * ((reading >= level) + (record - top > plan.hopeless_drop)))


@inline
def _prune(model: AnyModel, plan: Plan, edges: Edges, lanes: Lanes, walkers: Walkers, lows: Lows, n: int) -> None:
    """Never prunes as far as a sample's own hidden path, whose weight would then be unbounded."""
    empty = load(lanes, (NEXT_LEVEL,), 0) >= np.inf
    least_score = where(empty, np.inf, load(lanes, (RECORD,), 0) - plan.hopeless_drop)
    least_mass = where(empty, np.inf, load(lanes, (MASS,), 0) * plan.negligible)
    lead = 0
    for lane in range(LANES):
        lead = max(lead, walkers[lane, LEAD] * (walkers[lane, ROOT] >= 0))
    for which in range(2):
        lows[which] = prune(model, edges, which, lows[which], n - lead - 1, least_score, least_mass)


@inline
def _start(
    model: AnyModel, plan: Plan, cells: Cells, population: Population, first: int, key: np.uint64, ids: SampleIds
) -> None:
    for group in range(len(cells)):
        start(model, cells[group])
        population.lows[group, 0] = population.lows[group, 1] = 0
        for field in range(LANE_FIELDS):
            store(population.lanes, (group, field), 0)
        store(population.lanes, (group, MASS), 1)
        store(population.lanes, (group, NEXT_LEVEL), plan.levels[0])
    for slot in range(len(cells) * LANES):
        for field in range(WALKER_FIELDS):
            population.walkers[slot, field] = 0
        population.walkers[slot, STATE] = len(model.aliases) - 1
        population.walkers[slot, ROOT] = first + slot
        population.streams[slot] = stream(key, ids[min(first + slot, len(ids) - 1)])
        if first + slot >= len(ids):
            vacate(population, slot)
    population.streams[plan.batch] = stream(~key, ids[first])
    population.resampling[TARGET_SIZE] = len(cells) * LANES
    population.resampling[STOPPED] = population.resampling[LOG_UNIT] = 0


@inline
def _advance(
    model: AnyModel,
    plan: Plan,
    edges: Edges,
    population: Population,
    output: Output,
    group: int,
    stage: tuple[int, int],
) -> None:
    """Takes one group through a stage, which is a range of squares."""
    lanes, lows = population.lanes[group], population.lows[group]
    _prune(model, plan, edges, lanes, population.walkers[group * LANES :], lows, stage[0])
    stride = min(1 + stage[0] // _SQUARES_A_STRIDE, _RESAMPLING_STAGE // 2) if plan.resample_rate else 1
    surveyed = stage[0] + 1 + (int(stride * uniform(population.streams, plan.batch)) if stride > 1 else 0)
    for n in range(stage[0] + 1, stage[1] + 1):
        due, squares = _step(model, plan, edges, lanes, lows, n), stride if n == surveyed else 0
        if plan.survey_rate and (squares or due):
            _tally_edge(model, lanes, edges, lows, n, plan.survey_rate, squares)
        surveyed += squares
        while due:
            stop(plan, edges, population, output, group * LANES + lowest_bit(due), n)
            due &= due - 1
    if plan.resample_rate:
        top, unit = load(lanes, (EDGE,), 0), population.resampling[LOG_UNIT]
        store(lanes, (POTENTIAL,), _tilted_weight(lanes, plan.resample_rate, top, unit))


@inline
def _grow_batch(
    model: AnyModel, plan: Plan, population: Population, output: Output, key: np.uint64, ids: SampleIds, first: int
) -> bool:
    arena, fields = population.arena, cell_fields(model)
    living = min(plan.batch, len(ids) - first)
    slots = (living + LANES - 1) // LANES * LANES
    cells = view(arena, arena_shape(arena, slots // LANES, fields))
    if cells.shape[2] < _LONGEST_STAGE:
        return False
    _start(model, plan, cells, population, first, key, ids)
    n = drawn = 0
    if plan.replay:
        drawn = plan.max_length
        if drawn + 1 >= cells.shape[2]:
            return False
        load_letters(cells, population, output.letters[first : first + living])
    while living:
        end = min(n + min(3 + n // 6, _RESAMPLING_STAGE if plan.resample_rate else _LONGEST_STAGE), plan.max_length)
        if 2 * max(end, drawn) > cells.shape[2] and slots // LANES < len(cells):
            widen(cells, arena, slots // LANES, drawn + 1)
            cells = view(arena, arena_shape(arena, slots // LANES, fields))
        for group in range(slots // LANES):
            walkers, streams = population.walkers[group * LANES :], population.streams[group * LANES :]
            drawn = max(drawn, draw_letters(model, cells[group], walkers, streams, end))
            if min(drawn, plan.max_length) + 1 >= cells.shape[2] or plan.cancel[0]:
                return False
            _advance(model, plan, cells[group], population, output, group, (n, end))
        n, living = end, count_living(population, slots)
        if plan.resample_rate and living:
            for slot in range(slots if plan.survey_rate else 0):
                if population.walkers[slot, ROOT] >= 0:
                    flush_tallies(population, output, slot)
            living = resample(cells, population, slots, living, n)
        slots = compact(cells, population, slots, living, n)
    return True


@kernel
def grow_samples(
    model: AnyModel, plan: Plan, population: Population, output: Output, key: np.uint64, ids: SampleIds
) -> bool:
    """Runs the samples `ids`, a batch at a time. Returns False if cancelled, or if the arena proves too small."""
    align_frame()
    earlier, finished = flush_denormals(), True
    for first in range(0, len(ids), plan.batch):
        finished = finished and _grow_batch(model, plan, population, output, key, ids, first)
    restore_denormals(earlier)
    return finished
