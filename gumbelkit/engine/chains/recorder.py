"""Draws chains for any trial, row by row."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gumbelkit import limits
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.core.estimator import Chains
from gumbelkit.core.samples import SAMPLES_A_CHAIN, ChainRecords, join, spelt
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM
from gumbelkit.engine.chains.band import BLOCK, MARGIN, Band
from gumbelkit.engine.chains.paths import Paths
from gumbelkit.engine.chains.record_kernel import Recording, record_chains
from gumbelkit.engine.chains.steering import OWN_FIELDS
from gumbelkit.engine.chains.tables import recording_model
from gumbelkit.engine.chains.workspace import band_shapes, slack_for, whole_blocks, width_for, with_enough_room
from gumbelkit.engine.tables import score_unit
from gumbelkit.errors import InputError

# So small that a gap hardly ever breaks a record.
_DEFAULT_BIAS = 1e-8
_SPARE_ROOM = 600


class ChainRecorder:
    """Its chains have the letters that a `ChainSampler` draws with the same key."""

    batch = LANES * SAMPLES_A_CHAIN

    def __init__(self, scheme: Scheme, hmm: PairHMM, chains: Chains, windows: Sequence[int]) -> None:
        self.length = max(windows, default=0)
        if not self.length < chains.rows <= limits.RECORDED_ROWS:
            raise InputError(
                f"The chains have {chains.rows:,} rows. For records, give more than the longest window, "
                f"{self.length:,}, and at most {limits.RECORDED_ROWS:,}."
            )
        self.cancel, self.width = np.zeros(1, np.uint8), width_for(scheme, hmm, chains, _DEFAULT_BIAS)
        self.model = recording_model(scheme, hmm, chains.rate)
        self._scheme, self._chains, self._windows = scheme, chains, tuple(windows)
        self._is_pair = np.array([state.emits == "pair" for state in hmm.states])

    def cells(self, records: ChainRecords) -> int:
        return records.scores.size * self.width

    def draw(self, key: np.uint64, start: int, count: int) -> ChainRecords:
        """The chains of these samples."""
        first, number = start // SAMPLES_A_CHAIN, -(-count // SAMPLES_A_CHAIN)
        room, parts = self._chains.rows * 9 // 8 + 4 * self.width + _SPARE_ROOM, []
        for group in range(first - first % LANES, first + number, LANES):
            paths, recording = with_enough_room(self._scheme, room, partial(self._follow, ~key, group))
            lanes = range(max(first - group, 0), min(first + number - group, LANES))
            parts.append(self._records(paths, recording, lanes))
        return join(parts)

    def _follow(self, key: np.uint64, first: int, paths: Paths) -> tuple[int, tuple[Paths, Recording]]:
        fields, rows = len(self.model.layout.units), BLOCK * whole_blocks(self._chains.rows)
        shapes = [*band_shapes(self.width, fields), (OWN_FIELDS + fields,)]
        *of_band, own = memory.aligned_parts([(*shape, LANES) for shape in shapes])
        band = Band._make([self.width, *of_band, np.zeros(LANES, np.int64)])
        found = np.zeros((2, LANES)), np.zeros((2, LANES, rows)), np.zeros((LANES, rows), bool)
        recording = Recording(slack_for(self.width), self._is_pair, self.cancel, own, *found)
        return record_chains(self.model, band, paths, key, first, recording), (paths, recording)

    def _records(self, paths: Paths, recording: Recording, lanes: range) -> ChainRecords:
        origin = self.width + MARGIN  # The place of the first column letter.
        rows, alphabet = self._chains.rows, self._scheme.alphabet
        kept = slice(lanes.start, lanes.stop), slice(rows)
        states = paths.states[kept].copy()
        ends = paths.exits[kept] + self._is_pair[states] + np.int32(1 - origin)
        sequences = [
            (spelt(alphabet, paths.rows[lane, :rows]), spelt(alphabet, paths.columns[lane, origin : origin + end]))
            for lane, end in zip(lanes, ends[:, -1].tolist(), strict=True)
        ]
        scores, log_masses = recording.values[0][kept] * score_unit(self._scheme), recording.values[1][kept]
        return ChainRecords(
            scores, -log_masses, ends, states, recording.broken[kept], sequences, self._windows, self._chains.rate
        )
