"""Draws chains for any trial."""

import math
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import replace

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.core.estimator import Chains
from gumbelkit.core.samples import SAMPLES_A_CHAIN, ChainSamples, WeightedSamples
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM
from gumbelkit.engine.chains import kernel
from gumbelkit.engine.chains.band import BLOCK, Band
from gumbelkit.engine.chains.kernel import OWN_FIELDS, ChainOutput, ChainPlan, ChainWork
from gumbelkit.engine.chains.paths import PATH_FIELDS, Paths
from gumbelkit.engine.chains.tables import chain_model
from gumbelkit.engine.chains.tails import LEAST_BAND, band_for, scheme_tail, trial_tail
from gumbelkit.engine.chains.windows import HISTORY_FIELDS, POWERS
from gumbelkit.engine.squares.sampler import Sampler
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
        self.cancel, self.model = np.zeros(1, np.uint8), chain_model(scheme, hmm)
        # The band's width and all lengths are rounded up to whole blocks.
        self.width, blocks = _whole(2 * max(band, LEAST_BAND)) * BLOCK, list(map(_whole, windows))
        for place in range(1, len(blocks)):
            blocks[place] = max(blocks[place], blocks[place - 1] + 1)
        self.narrow_width = max(_whole(self.width / 2) * BLOCK, 2 * BLOCK)
        rate = chains.rate * score_unit(scheme)
        # Where the band starts is forgotten about as fast as where a window does.
        self.plan = ChainPlan(0, blocks[0], _whole(chains.rows), np.array([blocks[0] // 3, *blocks]), rate, self.cancel)
        bands = np.array([self.narrow_width, self.width]) // 2
        narrow, wide = scheme_tail(scheme, chains.rate, bands) + trial_tail(hmm, bands)
        self._fading = min(wide / max(narrow, 1e-300), 0.99)
        self._letter_type = np.uint8 if len(scheme.alphabet) < 256 else np.uint16

    def draw(self, key: np.uint64, start: int, count: int) -> ChainSamples:
        """The chains of these samples."""
        first, number = start // SAMPLES_A_CHAIN, -(-count // SAMPLES_A_CHAIN)
        firsts = np.arange(first - first % LANES, first + number, LANES)
        sums, breaks, _ = self.follow(~key, firsts, self.width)
        narrow, again = np.zeros_like(sums), firsts % (LANES * _NARROW_EVERY) == 0
        if again.any():
            narrow[again] = self.follow(~key, firsts[again], self.narrow_width).sums
        wanted = slice(first % LANES, first % LANES + number)
        sums, narrow = (each.transpose(0, 3, 1, 2).reshape(-1, *each.shape[1:3])[wanted] for each in (sums, narrow))
        return ChainSamples(
            sums, narrow, breaks.ravel()[wanted], tuple((BLOCK * self.plan.windows).tolist()), self._fading
        )

    def follow(self, key: np.uint64, firsts: Integers, width: int, traced: int = 0) -> ChainOutput:
        """`traced` is the number of blocks to trace: all, or none. Letters that do not fit get more room."""
        plan, room = self.plan._replace(slack=max(width // _SLACK_SHARE, 1)), _FIRST_ROOM + 3 * width
        while room <= _MOST_ROOM:
            output = ChainOutput(
                np.zeros((len(firsts), len(plan.windows), POWERS, LANES)),
                np.zeros((len(firsts), LANES), np.int64),
                np.zeros((traced, HISTORY_FIELDS, LANES), np.float32),
            )
            outcome = kernel.follow_chains(self.model, plan, self._work(width, room), key, firsts, output)
            if outcome == kernel.DONE:
                return output
            if outcome == kernel.CANCELLED:
                raise CancelledError
            if outcome == kernel.OUT_OF_RANGE:
                raise EstimationError("A chain's weight left the range of its numbers. Use a cooler trial, or squares.")
            room *= 4
        raise EstimationError(f"The trial drew a gap of over {_MOST_ROOM // 4:,} letters. Use one with shorter gaps.")

    def _work(self, width: int, room: int) -> ChainWork:
        fields, windows = len(self.model.layout.units), self.plan.windows
        # The last lane's letters are read in whole spreads, so a row of slack follows them.
        rows, columns = np.zeros((2, LANES + 1, room), self._letter_type)
        paths = Paths(
            np.zeros((PATH_FIELDS, LANES), np.int64),
            np.zeros((2, LANES), np.uint64),
            np.empty((_ROUND + 1, LANES), np.uint32),
            rows,
            columns,
            np.empty((LANES, room), np.int32),
        )
        shapes = [
            (BLOCK + width + 1, fields),
            (1 + BLOCK, width + 2 * BLOCK, 1),
            (OWN_FIELDS + fields,),
            (1 << int(windows[-1]).bit_length(), HISTORY_FIELDS),
            (len(windows), POWERS),
        ]
        cells, letters, own, history, sums = memory.aligned_parts([(*shape, LANES) for shape in shapes])
        return ChainWork(paths, Band(width, cells, letters, np.zeros(LANES, np.int64)), own, history, sums)


def _whole(rows: float) -> int:
    """The blocks that hold so many rows."""
    return math.ceil(rows / BLOCK)


class SquaresAndChains:
    """Weighted samples that come with their chains. The two are independent."""

    batch = ChainSampler.batch

    def __init__(self, squares: Sampler, chains: ChainSampler) -> None:
        squares.batch = min(squares.batch, self.batch)
        self._squares, self._chains = squares, chains
        self.cancel = chains.cancel = squares.cancel

    def draw(self, key: np.uint64, start: int, count: int) -> WeightedSamples:
        return replace(self._squares.draw(key, start, count), chains=self._chains.draw(key, start, count))
