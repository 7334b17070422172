"""Draws chains for any trial."""

import math
from collections.abc import Sequence
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

import numpy as np

from gumbelkit import limits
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
from gumbelkit.engine.chains.paths import PATH_FIELDS, Paths
from gumbelkit.engine.chains.steering import OWN_FIELDS
from gumbelkit.engine.chains.survey import CELLS, CORNER_FIELDS, FRESH, FRESH_STARTS, RISES, SURVEY_SUMS, Survey
from gumbelkit.engine.chains.tables import chain_model
from gumbelkit.engine.chains.tails import LEAST_BAND, band_for, scheme_tail, trial_tail
from gumbelkit.engine.chains.windows import HISTORY_FIELDS, POWERS, SKEW_POWERS
from gumbelkit.engine.tables import score_unit
from gumbelkit.errors import EstimationError, InputError

# One group of chains in so many is followed again in a narrower band.
_NARROW_EVERY = 64
_DEFAULT_BIAS = 5e-6
_SLACK_SHARE = 8
# The steps drawn at once; and the letters that a lane can hold, besides those under its band.
_ROUND, _FIRST_ROOM, _MOST_ROOM = 128, 600, 2**20


class ChainSampler:
    """Chain number c of a key has the same letters whatever the band and the windows.

    `draw` may be called from several threads. Setting `cancel[0]` makes every call give up.
    """

    batch = LANES * SAMPLES_A_CHAIN

    def __init__(self, scheme: Scheme, hmm: PairHMM, chains: Chains, windows: Sequence[int]) -> None:
        band = chains.band or band_for(scheme, chains.rate, _DEFAULT_BIAS, hmm)
        if band is None:
            raise InputError(
                f"The gaps of this scheme or trial are too long for a band of {limits.BAND:,} cells. Use squares, as "
                "with the estimator 'renewal'."
            )
        self.cancel, self.model = np.zeros(1, np.uint8), chain_model(scheme, hmm, chains)
        # The band's width and all lengths are rounded up to whole blocks.
        self.width, blocks = _whole(2 * max(band, LEAST_BAND)) * BLOCK, list(map(_whole, windows))
        for place in range(1, len(blocks)):
            blocks[place] = max(blocks[place], blocks[place - 1] + 1)
        self.narrow_width = max(_whole(self.width / 2) * BLOCK, 2 * BLOCK)
        lead_in, fresh = (max(_whole(rows), 1) for rows in chains.survey) if chains.survey else (0, 1)
        self.plan = ChainPlan(
            slack=_slack(self.width),
            # Where the band starts is forgotten about as fast as where a window does.
            burn_in=blocks[0],
            starts=fresh * math.ceil(_whole(chains.rows) / fresh),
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
        self._letter_type = np.uint8 if len(scheme.alphabet) < 256 else np.uint16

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
            plain = plan._replace(slack=_slack(self.narrow_width), lead_in=0)
            narrow[again] = self.follow(plain, ~key, firsts[again].copy(), self.narrow_width).sums[:, :, 0]
        sums, windows = by_chain(found.sums), tuple((BLOCK * plan.windows).tolist())
        for_lambda = sums[:, :, 0], by_chain(narrow), by_chain(found.breaks), windows, self._fading
        if not plan.lead_in:
            return ChainSamples(*for_lambda)
        survey = by_chain(found.survey)
        return ChainSamples(
            *for_lambda,
            records=survey[:, CELLS : RISES + 1],
            fresh=survey[:, FRESH],
            fresh_starts=survey[:, FRESH_STARTS, 0],
            skewed=sums[:, :, 1:],
            luck=by_chain(found.luck) / (BLOCK * (plan.burn_in + plan.starts - 1) + self.length),
        )

    def follow(self, plan: ChainPlan, key: np.uint64, firsts: Integers, width: int, traced: int = 0) -> ChainOutput:
        """`traced` is the number of blocks to trace: all, or none. Letters that do not fit get more room."""
        room = _FIRST_ROOM + 3 * width
        while room <= _MOST_ROOM:
            work = self._work(plan, width, room)
            output = ChainOutput(
                np.zeros((len(firsts), *work.sums.shape)),
                np.zeros((len(firsts), *work.survey.sums.shape)),
                np.zeros((len(firsts), LANES)),
                np.zeros((len(firsts), LANES), np.int64),
                np.zeros((traced, 2, LANES), np.float32),
            )
            outcome = kernel.follow_chains(self.model, plan, work, key, firsts, output)
            if outcome == kernel.DONE:
                return output
            if outcome == kernel.CANCELLED:
                raise CancelledError
            if outcome == kernel.OUT_OF_RANGE:
                raise EstimationError("A chain's weight left the range of its numbers. Use a cooler trial, or squares.")
            room *= 4
        raise EstimationError(f"The trial drew a gap of over {_MOST_ROOM // 4:,} letters. Use one with shorter gaps.")

    def _work(self, plan: ChainPlan, width: int, room: int) -> ChainWork:
        fields, windows = len(self.model.layout.units), plan.windows
        # The last lane's letters are read in whole spreads, so a row of slack follows them.
        rows, columns = np.zeros((2, LANES + 1, room), self._letter_type)
        paths = Paths(
            np.zeros((PATH_FIELDS, LANES), np.int64),
            np.zeros((2, LANES), np.uint64),
            np.empty((_ROUND + 1, LANES), np.uint32),
            rows,
            columns,
            np.empty((LANES, room), np.uint8),
            np.empty((LANES, room), np.int32),
            np.zeros(LANES),
        )
        cells, own = (BLOCK + width + 1, fields), (OWN_FIELDS + fields,)
        ring = 1 << max(int(windows[-1]), plan.lead_in, plan.fresh).bit_length()
        of_band = [cells, cells, (1 + BLOCK, width + 1), (BLOCK, width + 1), (1 + BLOCK, width + 2 * BLOCK, 1)]
        of_windows = [own, (ring, HISTORY_FIELDS), (len(windows), SKEW_POWERS, POWERS)]
        of_survey = [(BLOCK, CORNER_FIELDS), (HISTORY_FIELDS,), own, (SURVEY_SUMS, POWERS)]
        parts = iter(memory.aligned_parts([(*shape, LANES) for shape in of_band + of_windows + of_survey]))
        band = Band._make([width, *islice(parts, len(of_band)), np.zeros(LANES, np.int64)])
        return ChainWork._make([paths, band, *islice(parts, len(of_windows)), Survey._make(parts)])


def _slack(width: int) -> int:
    return max(width // _SLACK_SHARE, 1)


def _whole(rows: float) -> int:
    """The blocks that hold so many rows."""
    return math.ceil(rows / BLOCK)
