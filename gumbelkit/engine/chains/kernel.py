"""The chain kernel: follows 16 chains block by block, and sums their windows."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels.denormals import flush_denormals, restore_denormals
from gumbelkit.compute.kernels.float_vectors import (
    LANES,
    Bundle,
    binary_exponent,
    binary_logarithm,
    filled,
    lane_bits,
    load,
    lowest_bit,
    maximum,
    minus,
    power_of_two,
    store,
    view,
    where,
)
from gumbelkit.compute.kernels.jit import align_frame, by_type, inline, kernel
from gumbelkit.engine.arrays import Flag
from gumbelkit.engine.cell import Model
from gumbelkit.engine.chains.affine import Affine, take_affine_block
from gumbelkit.engine.chains.band import BEST, BLOCK, MARGIN, Band, take_block
from gumbelkit.engine.chains.paths import Paths, discard, draw_paths, start_paths
from gumbelkit.engine.chains.steering import (
    KEPT,
    OWN_FIELDS,
    START_BITS,
    STEP,
    Layout,
    centre_bands,
    close_block,
    own_masses,
    rescale_bands,
    restart_band,
)
from gumbelkit.engine.chains.survey import (
    Survey,
    add_fresh,
    add_records,
    close_survey,
    move_anchor,
    open_survey,
    start_afresh,
)
from gumbelkit.engine.chains.tables import ChainModel
from gumbelkit.engine.chains.windows import MARK, SCORE, add_windows, mark_at, rebase, window_between

DONE, NO_ROOM, OUT_OF_RANGE, CANCELLED = range(4)
STAGE = 64
"""Blocks between two draws of letters."""
# A path's own mass is rescaled after each stage, and once it leaves 2**±_RANGE.
_RANGE = 60
# Z′ counts as at least this share of Z.
_LEAST_PAIRED = 2.0**-10

_take_block = by_type({Model: take_block, Affine: take_affine_block})


class ChainPlan(NamedTuple):
    """Lengths are in blocks."""

    slack: int
    """By how many cells the path may stray from the band's centre before the band is moved."""
    burn_in: int
    starts: int
    """The blocks that start windows."""
    windows: Integers
    lead_in: int
    """How long before the last record the windows of records start; or 0 for no survey."""
    fresh: int
    """Between fresh starts. `starts` is a multiple of it."""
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
    """As `ChainOutput.sums`, for one stage."""
    survey: Survey


class ChainOutput(NamedTuple):
    sums: Floats
    """(group, window, power of the skew, power of the nats, lane)."""
    survey: Floats
    """(group, …): `Survey.sums`."""
    luck: Floats
    """(group, lane): `Paths.luck` at the end."""
    breaks: Integers
    """(group, lane): how often a gap was too long for the band, so that the band had to start afresh."""
    spots: Floats
    """(group, sample, nats or log₂ X, lane): single windows of the last length, evenly spaced along the chain."""
    trace: Floats
    """Empty, or (block, field, lane): the changes in S and in log₂ Z."""


@inline
def _flush(sums: Floats, totals: Floats) -> None:
    """Single precision would lose the last digits of long sums."""
    parts, wholes = view(sums, (sums.size,)), view(totals, (sums.size,))
    for place in range(len(parts)):
        wholes[place] += parts[place]
        parts[place] = 0


@inline
def _survey(layout: Layout, plan: ChainPlan, work: ChainWork, blocks: int, row: int, own: Bundle, end: Bundle) -> None:
    """After so many blocks, at the mark `end`. `own` is whether the path kept to its band, then its S, Z and Z′."""
    (kept, best, mass, paired), survey, rate = own, work.survey, np.float32(plan.rate)
    # The survey covers the rows by which the last windows pass the first, since the errors of λ and K then cancel.
    surveyed = blocks - (plan.burn_in + plan.windows[-1] - 1)
    if surveyed > 0:
        add_records(layout, survey, rate, kept, best, end)
    move_anchor(layout, survey, mark_at(work.history, max(blocks - plan.lead_in, 0)))
    store(survey.own, (KEPT,), load(survey.own, (KEPT,), 0) * kept)
    if surveyed > 0 and surveyed % plan.fresh == 0:
        window = window_between(mark_at(work.history, blocks - plan.fresh), end, rate)
        add_fresh(layout, work.band, work.paths, row, survey, rate, (best, mass), window)
    if surveyed >= 0 and surveyed % plan.fresh == 0:
        start_afresh(layout, work.band, work.paths, row, best, paired, survey.own)


@inline
def _follow(model: ChainModel, plan: ChainPlan, work: ChainWork, output: ChainOutput, group: int) -> int:
    layout, band, paths, history, own = model.layout, work.band, work.paths, work.history, work.own
    rate, bits, surveying = np.float32(plan.rate), np.float32(plan.rate / math.log(2)), plan.lead_in > 0
    starts, last = (plan.burn_in, plan.burn_in + plan.starts), plan.burn_in + plan.starts - 1 + plan.windows[-1]
    survey, spot, next_spot = work.survey, 0, plan.burn_in + plan.windows[-1]
    # S and log₂ Z at the last own cell, as the band holds them; and the sums of the true changes.
    last_score, last_bits = filled(0, 0), filled(START_BITS, 0)
    score = log_mass = skew = filled(0, 0)
    store(history, (0, SCORE), filled(0, MARK))
    store(survey.anchor, (SCORE,), filled(0, MARK))
    for stage in range(0, last, STAGE):
        count, going_on = min(STAGE, last - stage), stage + STAGE < last
        # The band reaches no further past a path than this, and past the last own cell nothing is summed.
        if not draw_paths(
            model.steps, paths, BLOCK * count, (band.width // 2 + plan.slack + BLOCK) * going_on, surveying
        ):
            return NO_ROOM
        for lane in range(0 if stage else LANES):
            restart_band(layout, band, paths, lane, 0)
        for blocks in range(stage + 1, stage + count + 1):
            row = BLOCK * (blocks - stage - 1)
            centre_bands(layout, band, paths, row, plan.slack, surveying)
            if surveying:
                open_survey(layout, band)
            _take_block(model.recursions, band, paths, row, surveying)
            if surveying:
                close_survey(layout, band, paths, row, survey.corners)
            broken = close_block(layout, band, paths, row, own, surveying)
            while broken:
                lane, broken = lowest_bit(broken), broken & (broken - 1)
                restart_band(layout, band, paths, lane, row + BLOCK)
                output.breaks[group, lane] += 1
            (mass, paired), (step, kept) = own_masses(layout, own), load(own, (STEP,), (STEP, KEPT))
            mass, paired = where(kept, mass, 2.0**START_BITS), where(kept, paired, 2.0**START_BITS)
            if lane_bits((mass > 2.0**-120) * (2.0**120 > mass)) != (1 << LANES) - 1:
                return OUT_OF_RANGE
            best = where(kept, load(own, (OWN_FIELDS + BEST,), 0), 0)
            gain = best - last_score - step * layout.column_gain - layout.row_gain * np.float32(BLOCK)
            changes = kept * gain, kept * (binary_logarithm(mass) - last_bits)
            last_score, last_bits = best, binary_logarithm(mass)
            score, log_mass, skew = score + changes[0], log_mass + changes[1], skew + kept * (step - BLOCK)
            tilted, share = score * bits - log_mass, maximum(paired / mass, _LEAST_PAIRED)
            store(history, (blocks & (len(history) - 1), SCORE), (score, tilted - binary_logarithm(share), skew))
            add_windows(history, (score, tilted, skew), blocks, starts, plan.windows, rate, work.sums, surveying)
            if blocks == next_spot and spot < output.spots.shape[1]:
                window = window_between(mark_at(history, blocks - plan.windows[-1]), (score, tilted, skew), rate)
                store(output.spots, (group, spot, 0), window)
                spot, next_spot = spot + 1, next_spot + plan.starts // output.spots.shape[1]
            if surveying:
                own_cell = kept, best, mass, mass * share
                _survey(layout, plan, work, blocks, row + BLOCK, own_cell, (score, tilted, skew))
            if len(output.trace):
                store(output.trace, (blocks - 1, 0), changes)
            if lane_bits((mass > 2.0**_RANGE) + (2.0**-_RANGE > mass)) or blocks % STAGE == 0:
                exponent = binary_exponent(mass) - START_BITS
                rescale_bands(layout, band, best, power_of_two(0 - exponent), surveying)
                last_score, last_bits = filled(0, 0), last_bits - exponent
        if plan.cancel[0]:
            return CANCELLED
        zero = score, score * bits - log_mass, skew
        rebase(history, zero)
        store(survey.anchor, (SCORE,), minus(load(survey.anchor, (SCORE,), MARK), zero))
        score = log_mass = skew = filled(0, 0)
        if going_on:
            discard(paths, BLOCK * count, band.width + MARGIN)
        _flush(work.sums, output.sums[group])
        if surveying:
            _flush(survey.sums, output.survey[group])
    for lane in range(LANES):
        output.luck[group, lane] = paths.luck[lane]
    return DONE


@kernel
def follow_chains(
    model: ChainModel, plan: ChainPlan, work: ChainWork, key: np.uint64, firsts: Integers, output: ChainOutput
) -> int:
    """Follows a group of 16 chains from each of `firsts`."""
    align_frame()
    earlier, outcome = flush_denormals(), DONE
    for group in range(len(firsts)):
        start_paths(model.steps, work.paths, key, firsts[group], work.band.width + MARGIN)
        outcome = _follow(model, plan, work, output, group)
        if outcome != DONE:
            break
    restore_denormals(earlier)
    return outcome
