"""Draws chains for any trial, and sums their windows."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from gumbelkit.arrays import Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.core.estimator import Chains
from gumbelkit.core.samples import SAMPLES_A_CHAIN, ChainSamples
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM
from gumbelkit.engine.chains import kernel
from gumbelkit.engine.chains.band import BLOCK, Band
from gumbelkit.engine.chains.kernel import ChainOutput, ChainPlan, ChainWork
from gumbelkit.engine.chains.paths import Paths
from gumbelkit.engine.chains.steering import OWN_FIELDS
from gumbelkit.engine.chains.survey import CELLS, CORNER_FIELDS, FRESH, FRESH_STARTS, RISES, SURVEY_SUMS, Survey
from gumbelkit.engine.chains.tables import chain_model
from gumbelkit.engine.chains.tails import scheme_tail, trial_tail
from gumbelkit.engine.chains.windows import HISTORY_FIELDS, POWERS, SKEW_POWERS
from gumbelkit.engine.chains.workspace import band_shapes, slack_for, whole_blocks, width_for, with_enough_room
from gumbelkit.engine.tables import score_unit

# One group of chains in so many is followed again in a narrower band.
_NARROW_EVERY = 64
_DEFAULT_BIAS = 5e-6
# The letters that a lane can hold at first, besides those under its band.
_FIRST_ROOM = 600


class ChainSampler:
    """Chain number c of a key has the same letters whatever the band and the windows.

    `draw` may be called from several threads. Setting `cancel[0]` makes every call give up.
    """

    batch = LANES * SAMPLES_A_CHAIN

    def __init__(self, scheme: Scheme, hmm: PairHMM, chains: Chains, windows: Sequence[int]) -> None:
        self.cancel, self.model = np.zeros(1, np.uint8), chain_model(scheme, hmm, chains)
        # The band's width and all lengths are rounded up to whole blocks.
        self.width, blocks = width_for(scheme, hmm, chains, _DEFAULT_BIAS), list(map(whole_blocks, windows))
        for place in range(1, len(blocks)):
            blocks[place] = max(blocks[place], blocks[place - 1] + 1)
        self.narrow_width = max(whole_blocks(self.width / 2) * BLOCK, 2 * BLOCK)
        lead_in, fresh = (max(whole_blocks(rows), 1) for rows in chains.survey) if chains.survey else (0, 1)
        self.plan = ChainPlan(
            slack=slack_for(self.width),
            # Where the band starts is forgotten about as fast as where a window does.
            burn_in=blocks[0],
            starts=fresh * math.ceil(whole_blocks(chains.rows) / fresh),
            windows=np.array([blocks[0] // 3, *blocks]),
            lead_in=lead_in,
            fresh=fresh,
            rate=chains.rate * score_unit(scheme),
            cancel=self.cancel,
        )
        self.length = BLOCK * blocks[-1]
        bands = np.array([self.narrow_width, self.width]) // 2
        narrow, wide = scheme_tail(scheme, chains.rate, bands) + trial_tail(hmm, bands)
        self._fading = min(wide / max(narrow, 1e-300), 0.99)
        self._scheme, self._rate = scheme, chains.rate
        self._rows = BLOCK * (self.plan.burn_in + self.plan.starts - 1) + self.length

    def cells(self, chains: ChainSamples) -> int:
        """A survey fills a second band, and a few chains a narrow one."""
        narrow = int(np.count_nonzero(chains.narrow[:, 0, 0]))
        return self._rows * (len(chains) * self.width * (2 if self.plan.lead_in else 1) + narrow * self.narrow_width)

    def draw(self, key: np.uint64, start: int, count: int) -> ChainSamples:
        """The chains of these samples."""
        first, number = start // SAMPLES_A_CHAIN, -(-count // SAMPLES_A_CHAIN)
        firsts = np.arange(first - first % LANES, first + number, LANES)

        def by_chain(values: Any) -> Any:
            """From (group, …, lane)."""
            chains = values.transpose(0, -1, *range(1, values.ndim - 1)).reshape(-1, *values.shape[1:-1])
            return chains[first % LANES :][:number]

        found, plan = self.follow(self.plan, ~key, firsts, self.width), self.plan
        # The groups whose number is a multiple of `_NARROW_EVERY`.
        again = slice(-(first // LANES) % _NARROW_EVERY, None, _NARROW_EVERY)
        narrow = np.zeros(found.sums[:, :, 0].shape)
        if len(firsts[again]):
            plain = plan._replace(slack=slack_for(self.narrow_width), lead_in=0)
            narrow[again] = self.follow(plain, ~key, firsts[again].copy(), self.narrow_width).sums[:, :, 0]
        sums, windows = by_chain(found.sums), tuple((BLOCK * plan.windows).tolist())
        for_lambda = sums[:, :, 0], by_chain(narrow), by_chain(found.breaks), windows, self._fading
        nats, bits = by_chain(found.spots).astype(float).transpose(2, 0, 1)
        always = {"rate": self._rate, "gains": nats / self._rate, "log_weights": bits * math.log(2) - nats}
        if not plan.lead_in:
            return ChainSamples(*for_lambda, **always)
        survey = by_chain(found.survey)
        return ChainSamples(
            *for_lambda,
            records=survey[:, CELLS : RISES + 1],
            fresh=survey[:, FRESH],
            fresh_starts=survey[:, FRESH_STARTS, 0],
            skewed=sums[:, :, 1:],
            luck=by_chain(found.luck) / self._rows,
            **always,
        )

    def follow(self, plan: ChainPlan, key: np.uint64, firsts: Integers, width: int, traced: int = 0) -> ChainOutput:
        """`traced` is the number of blocks to trace: all, or none. Letters that do not fit get more room."""

        def attempt(paths: Paths) -> tuple[int, ChainOutput]:
            work, groups = self._work(plan, width, paths), len(firsts)
            output = ChainOutput(
                np.zeros((groups, *work.sums.shape)),
                np.zeros((groups, *work.survey.sums.shape)),
                np.zeros((groups, LANES)),
                np.zeros((groups, LANES), np.int64),
                np.zeros((groups, min(SAMPLES_A_CHAIN, plan.starts), 2, LANES), np.float32),
                np.zeros((traced, 2, LANES), np.float32),
            )
            return kernel.follow_chains(self.model, plan, work, key, firsts, output), output

        return with_enough_room(self._scheme, _FIRST_ROOM + 3 * width, attempt)

    def _work(self, plan: ChainPlan, width: int, paths: Paths) -> ChainWork:
        fields, windows = len(self.model.layout.units), plan.windows
        of_band, own = band_shapes(width, fields), (OWN_FIELDS + fields,)
        ring = 1 << max(int(windows[-1]), plan.lead_in, plan.fresh).bit_length()
        of_windows = [own, (ring, HISTORY_FIELDS), (len(windows), SKEW_POWERS, POWERS)]
        of_survey = [(BLOCK, CORNER_FIELDS), (HISTORY_FIELDS,), own, (SURVEY_SUMS, POWERS)]
        parts = iter(memory.aligned_parts([(*shape, LANES) for shape in of_band + of_windows + of_survey]))
        band = Band._make([width, *islice(parts, len(of_band)), np.zeros(LANES, np.int64)])
        return ChainWork._make([paths, band, *islice(parts, len(of_windows)), Survey._make(parts)])
