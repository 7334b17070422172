"""The nats by which a subject's own letters raise the expected number of a profile's hits.

It is the change in Chernoff's bound, the least of ln G(θ) − θ·score over some rates θ, when the letters at each
position follow the null and not the usual frequencies.
"""

from collections.abc import Sequence

import numpy as np

from gumbelkit.arrays import Codes, Floats
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.engine.local.packed import packed, runs
from gumbelkit.engine.local.positions import Positions
from gumbelkit.engine.profiles.kernel import COLUMNS
from gumbelkit.engine.profiles.scanner import MeanSums
from gumbelkit.evalues.profiles.query import ProfileQuery
from gumbelkit.evalues.search.nulls.summed import SPARE_NATS

_LETTERS_AT_ONCE = 2**11
# Outside local mode, the greatest rate is the next of these above the slope of the law.
_TOP_RATES = 2 ** np.arange(-2.5, 2.1, 0.5)


class Bias:
    def __init__(self, query: ProfileQuery, nulls: Sequence[str], positions: Positions) -> None:
        """`nulls` are among local, repeats and composition. Each has as many lanes as the usual frequencies have."""
        self._query, self._nulls, self._positions = query, nulls, positions
        self._shares_of_top = np.linspace(1, 0.5, LANES // (1 + len(nulls)))
        self._sums: dict[float, MeanSums] = {}

    def _mean_sums(self, top: float) -> MeanSums:
        profile = self._query.profile
        if top not in self._sums:
            rates = top * profile.rate * self._shares_of_top
            models = [self._query.models[0].tilted(rate, profile.discount) for rate in rates]
            self._sums[top] = MeanSums(models, len(profile.alphabet), profile.is_local, self._query.cancel)
        return self._sums[top]

    def _shares(self, subjects: Sequence[Codes]) -> Floats:
        """(place, letter, kind). The usual frequencies are the first kind, and each null is one more."""
        usual, together = self._query.profile.frequencies, packed(subjects)
        found = dict(zip(("local", "repeats"), self._positions.shares(together)[..., : len(usual)], strict=True))
        counts = np.array([np.bincount(each, minlength=len(usual))[: len(usual)] for each in subjects]) + usual
        found["composition"] = (counts / counts.sum(axis=1, keepdims=True)).repeat(np.diff(together.starts), axis=0)
        kinds = np.zeros((len(together.letters) + COLUMNS, len(usual), 1 + len(self._nulls)), np.float32)
        kinds[..., 0] = usual
        for place, name in enumerate(self._nulls, 1):
            kinds[:-COLUMNS, :, place] = found[name]
        return kinds

    def _log_sums(self, subjects: Sequence[Codes], top: float) -> Floats:
        """(subject, lane)."""
        shares = self._shares(subjects)
        places, letters, kinds = shares.shape
        lanes_of_kinds = np.eye(LANES, dtype=np.float32)[:kinds, np.arange(LANES) // len(self._shares_of_top)]
        with memory.arena(places * letters * LANES) as room:
            in_lanes = room[: places * letters * LANES].reshape(-1, LANES)
            np.matmul(shares.reshape(-1, kinds), lanes_of_kinds, out=in_lanes)
            return self._mean_sums(top)(in_lanes.reshape(places, letters, LANES), np.cumsum([0, *map(len, subjects)]))

    def __call__(self, subjects: Sequence[Codes], scores: Floats, slopes: Floats | None) -> Floats:
        """(subject, null). `slopes` are as `Law.slopes` gives them, and None in local mode."""
        profile, lengths = self._query.profile, np.array([len(each) for each in subjects])
        if slopes is None:
            tops, nats = (
                np.ones(len(scores)),
                np.maximum(profile.rate * scores, profile.rate * profile.entry) + SPARE_NATS,
            )
        else:
            tops, nats = _TOP_RATES.take(np.searchsorted(_TOP_RATES, slopes), mode="clip"), profile.rate * scores
        bounds = np.empty((len(scores), 1 + len(self._nulls), len(self._shares_of_top)))
        for top in np.unique(tops).tolist():
            own = np.flatnonzero(tops == top)
            for part in (own[run] for run in runs(lengths[own], len(own), _LETTERS_AT_ONCE)):
                logs = self._log_sums([subjects[place] for place in part], top)
                bounds[part] = logs[:, : bounds[0].size].reshape(-1, *bounds.shape[1:])
                self._query.heed_cancel()
        least = (bounds - (tops * nats)[:, None, None] * self._shares_of_top).min(axis=2)
        return np.asarray(least[:, 1:] - least[:, :1])
