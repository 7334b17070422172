"""The chain kernel: follows 16 chains block by block, keeps each one's band on its path, and sums the windows."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels.denormals import flush_denormals, restore_denormals
from gumbelkit.compute.kernels.float_vectors import (
    LANES,
    Vector,
    binary_exponent,
    binary_logarithm,
    copy_number,
    filled,
    lane_bits,
    load,
    lowest_bit,
    power_of_two,
    store,
    view,
    where,
)
from gumbelkit.compute.kernels.jit import align_frame, by_type, inline, kernel, subroutine
from gumbelkit.engine.arrays import Flag
from gumbelkit.engine.chains.affine import Affine, take_affine_block
from gumbelkit.engine.chains.band import BEST, BLOCK, Band, take_block
from gumbelkit.engine.chains.paths import LOW, Paths, discard, draw_paths, start_paths
from gumbelkit.engine.chains.tables import ChainModel, Layout
from gumbelkit.engine.chains.windows import SCORE, add_windows, rebase
from gumbelkit.engine.squares.square import Model

DONE, NO_ROOM, OUT_OF_RANGE, CANCELLED = range(4)
STAGE = 64
"""Blocks between two draws of letters."""
STEP, KEPT, OWN_FIELDS = range(3)
"""Before a path's own cell in `ChainWork.own`: the columns that it advanced, and 1 unless it left the band."""
# A path's own mass is brought back to 2**_LOW after each stage, and once it leaves 2**±_RANGE.
_LOW, _RANGE = -30, 60

_take_block = by_type({Model: take_block, Affine: take_affine_block})


class ChainPlan(NamedTuple):
    """Lengths are in blocks."""

    slack: int
    """By how many cells the path may stray from the band's centre before the band is moved."""
    burn_in: int
    starts: int
    """The blocks that start windows."""
    windows: Integers
    rate: float
    """For each whole unit of score."""
    cancel: Flag


class ChainWork(NamedTuple):
    paths: Paths
    band: Band
    own: Floats
    """(field, lane)."""
    history: Floats
    sums: Floats
    """(window, power, lane), for one stage."""


class ChainOutput(NamedTuple):
    sums: Floats
    """(group, window, power, lane)."""
    breaks: Integers
    """(group, lane): how often a gap was too long for the band, so that the band had to start afresh."""
    trace: Floats
    """Empty, or (block, field, lane): the changes in S and in log₂ Z."""


@inline
def margin(band: Band) -> int:
    """The columns that are kept before a path's own."""
    return band.width + 2 * BLOCK


@subroutine
def _restart(layout: Layout, work: ChainWork, lane: int, row: int) -> None:
    """The band holds one point, with equal masses in all states."""
    cells, centre = work.band.cells, (work.band.width - BLOCK) // 2
    for k in range(len(cells)):
        for field in range(len(layout.units)):
            cells[k, field, lane] = layout.empty[field]
    for field in range(len(layout.units)):
        cells[BLOCK + centre, field, lane] = layout.point[field] * (2.0**_LOW if layout.units[field] else 1)
    work.paths.counts[LOW, lane] = work.paths.exits[lane, row] - centre


@inline
def _move(layout: Layout, band: Band, lane: int, move: int) -> None:
    """Moves one lane's band so many cells to the right. The cells that come in are empty."""
    fields, count = len(layout.units), band.width + 1
    flat, first, kept = view(band.cells, (band.cells.size,)), BLOCK * fields * LANES + lane, max(count - abs(move), 0)
    if move > 0:
        for place in range(first, first + kept * fields * LANES, LANES):
            copy_number(flat, place + move * fields * LANES, place)
    else:
        for place in range(first + (kept * fields - 1) * LANES, first - 1, -LANES):
            copy_number(flat, place, place - move * fields * LANES)
    for k in range(kept, count) if move > 0 else range(count - kept):
        for field in range(fields):
            band.cells[BLOCK + k, field, lane] = layout.empty[field]


@inline
def _centre(layout: Layout, plan: ChainPlan, work: ChainWork, row: int) -> None:
    """Moves the bands whose paths will lie off centre in the next block."""
    exits, lows, half, moving = work.paths.exits, work.paths.counts[LOW], work.band.width // 2, 0
    for lane in range(LANES):
        place = np.uint64(lane)
        middle = exits[place, np.uint64(row)] + exits[place, np.uint64(row + BLOCK)] >> 1
        work.band.offsets[place] = move = middle - lows[place] - half
        moving |= (abs(move) > plan.slack) << lane
    while moving:
        lane, moving = lowest_bit(moving), moving & (moving - 1)
        _move(layout, work.band, lane, work.band.offsets[lane])
        lows[lane] += work.band.offsets[lane]


@inline
def _close_block(layout: Layout, work: ChainWork, row: int) -> int:
    """Moves the bands on, and fetches each path's own cell. Returns a bit for each path that left its band."""
    cells, width, lows, broken = work.band.cells, work.band.width, work.paths.counts[LOW], 0
    for k in range(width + 1, width + 1 + BLOCK):
        for field in range(len(layout.units)):
            store(cells, (k, field), layout.empty[field])
    exits, fields = work.paths.exits, len(layout.units)
    source, target = view(cells, (len(cells), fields, LANES)), view(work.own, (OWN_FIELDS + fields, LANES))
    for lane in range(LANES):
        place = np.uint64(lane)
        before, after = exits[place, np.uint64(row)] - lows[place], exits[place, np.uint64(row + BLOCK)] - lows[place]
        kept = (before > 0) & (after >= BLOCK) & (after <= width)
        target[STEP, place], target[KEPT, place], broken = after - before, kept, broken | (not kept) << lane
        for field in range(fields):
            if field == BEST or layout.units[field]:
                target[OWN_FIELDS + field, place] = source[np.uint64(after if kept else BLOCK), field, place]
        lows[place] += BLOCK
    return broken


@inline
def _rescale(layout: Layout, band: Band, drop: Vector, factor: Vector) -> None:
    for field in range(len(layout.units)):
        scale, shift = (factor, filled(0, 0)) if layout.units[field] else (filled(1, 0), drop)
        for k in range(BLOCK, band.width + 1):
            store(band.cells, (k, field), load(band.cells, (k, field), 0) * scale - shift)


@inline
def _follow(model: ChainModel, plan: ChainPlan, work: ChainWork, output: ChainOutput, group: int) -> int:
    layout, history, own, bits = model.layout, work.history, work.own, np.float32(plan.rate / math.log(2))
    starts, last = (plan.burn_in, plan.burn_in + plan.starts), plan.burn_in + plan.starts + plan.windows[-1]
    # S and log₂ Z at the last own cell, as the band holds them; and the sums of their true changes.
    last_score, last_bits, score, log_mass = filled(0, 0), filled(_LOW, 0), filled(0, 0), filled(0, 0)
    for stage in range(0, last, STAGE):
        blocks = min(STAGE, last - stage)
        if not draw_paths(model.aliases, work.paths, BLOCK * blocks, margin(work.band)):
            return NO_ROOM
        for lane in range(0 if stage else LANES):
            _restart(layout, work, lane, 0)
        for block in range(stage, stage + blocks):
            row = BLOCK * (block - stage)
            _centre(layout, plan, work, row)
            _take_block(model.recursions, work.band, work.paths, row)
            broken = _close_block(layout, work, row)
            while broken:
                lane, broken = lowest_bit(broken), broken & (broken - 1)
                _restart(layout, work, lane, row + BLOCK)
                output.breaks[group, lane] += 1
            kept, mass = load(own, (KEPT,), 0), filled(0, 0)
            for field in range(len(layout.units)):
                if layout.units[field]:
                    mass = mass + load(own, (OWN_FIELDS + field,), 0) * layout.units[field]
            mass, best = where(kept, mass, 2.0**_LOW), where(kept, load(own, (OWN_FIELDS + BEST,), 0), 0)
            if lane_bits((mass > 2.0**-120) * (2.0**120 > mass)) != (1 << LANES) - 1:
                return OUT_OF_RANGE
            gain = best - last_score - load(own, (STEP,), 0) * layout.column_gain - layout.row_gain * np.float32(BLOCK)
            changes = kept * gain, kept * (binary_logarithm(mass) - last_bits)
            last_score, last_bits, score, log_mass = (
                best,
                binary_logarithm(mass),
                score + changes[0],
                log_mass + changes[1],
            )
            store(history, (block & (len(history) - 1), SCORE), (score, score * bits - log_mass))
            add_windows(history, block, starts, plan.windows, np.float32(plan.rate), work.sums)
            if len(output.trace):
                store(output.trace, (block, 0), changes)
            if lane_bits((mass > 2.0**_RANGE) + (2.0**-_RANGE > mass)) or block % STAGE == STAGE - 1:
                exponent = binary_exponent(mass) - _LOW
                _rescale(layout, work.band, best, power_of_two(0 - exponent))
                last_score, last_bits = filled(0, 0), last_bits - exponent
        rebase(history, score, score * bits - log_mass)
        score = log_mass = filled(0, 0)
        discard(work.paths, BLOCK * blocks, margin(work.band))
        for place in range(work.sums.size):
            output.sums[group].flat[place] += work.sums.flat[place]
            work.sums.flat[place] = 0
        if plan.cancel[0]:
            return CANCELLED
    return DONE


@kernel
def follow_chains(
    model: ChainModel, plan: ChainPlan, work: ChainWork, key: np.uint64, firsts: Integers, output: ChainOutput
) -> int:
    """Follows a group of 16 chains from each of `firsts`."""
    align_frame()
    earlier, outcome = flush_denormals(), DONE
    for group in range(len(firsts)):
        start_paths(model.aliases, work.paths, key, firsts[group], margin(work.band))
        outcome = _follow(model, plan, work, output, group)
        if outcome != DONE:
            break
    restore_denormals(earlier)
    return outcome
