"""What the engine hands to estimators."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np

from gumbelkit.arrays import Booleans, Floats, Integers


class Status(IntEnum):
    """What became of a sample at one stopping time."""

    CULLED = 0
    """It lost at roulette. Its weight is zero, and the survivors carry its share."""
    REACHED = 1
    HOPELESS = 2
    """It fell so far below its record that the stop counts as never."""
    UNFINISHED = 3
    """It was still running at `max_length`."""


SAMPLES_A_CHAIN = 32


@dataclass(frozen=True, eq=False)
class ChainSamples:
    """Sums over the windows of independent chains, with one row for each chain."""

    sums: Floats
    """Shape (chains, windows, 4): Σ X·m⁰ … Σ X·m³ over the rows that start windows. Here m is `Chains.rate` times
    the score gained in the window, and X is exp(m) times the window's weight dP/dQ. Window 0 is a probe for bias, a
    third as long as the first that was asked for."""
    narrow: Floats
    """The same in a band half as wide, for a few of the chains, and zeros for the others."""
    breaks: Integers
    """How often a gap was too long for the band. The band then starts afresh, and that block gains nothing."""
    windows: tuple[int, ...]
    """Their lengths, rounded up to multiples of four. Every fourth row starts windows."""
    fading: float
    """The share of the narrow band's loss that should remain in the whole band."""
    records: Floats | None = None
    """With `Chains.survey`, shape (chains, 2, 4): the same sums over windows that start before the last record; and
    again with the rises of a block's four rows in place of the exponential of its last score."""
    fresh: Floats | None = None
    """Likewise, shape (chains, 4), over windows that start afresh with a letter pair."""
    fresh_starts: Floats | None = None
    """How many those are."""
    skewed: Floats | None = None
    """Shape (chains, windows, 2, 4): `sums` times the window's columns less its rows, and times the square of that."""
    luck: Floats | None = None
    """By how many nats a row the hidden path scored above the trial's mean. Its own mean is 0."""
    rate: float = 0.0
    """`Chains.rate`."""
    gains: Floats | None = None
    """Shape (chains, 32 or fewer): the scores gained in single windows of the last length, evenly spaced."""
    log_weights: Floats | None = None
    """Their ln dP/dQ."""

    def window_sums(self, rate: float) -> Floats:
        """Σ exp(rate·gain)·dP/dQ for each chain and each window that was asked for. At λ, all windows have one mean.

        `rate` should lie within a tenth of `Chains.rate`.
        """
        shift = rate / self.rate - 1
        return self.sums[:, 1:] @ np.array([1, shift, shift**2 / 2, shift**3 / 6])

    def __len__(self) -> int:
        return len(self.sums)


@dataclass(frozen=True, eq=False)
class ChainRecords:
    """Independent chains, row by row. Arrays have the shape (chains, rows), and place i − 1 holds row i.

    A row's *own cell* is (i, j), where j column letters had been drawn when its letter was.
    """

    scores: Floats
    """The best global score at the own cell, of the alignments that end with the row's letter."""
    log_weights: Floats
    """−ln Z, where Z is Q/P of the letters up to the own cell, over the paths that end with the row's letter."""
    ends: Integers
    """The j of the own cell."""
    states: Integers
    """The place in `PairHMM.states` of the state that drew the row's letter."""
    broken: Booleans
    """Where a gap was too long for the band. Those rows gain nothing, and the alignment starts afresh after them."""
    sequences: list[tuple[Any, Any]]
    """Each chain's row letters and column letters."""
    windows: tuple[int, ...]
    """The lengths that the stopping rule lists. From `sample_chains`, none."""
    rough_lambda: float
    seed: int | None = None
    """From `sample_chains`."""

    def __len__(self) -> int:
        return len(self.scores)

    def __repr__(self) -> str:
        return f"<ChainRecords: {len(self):,} of {self.scores.shape[1]:,} rows, seed {self.seed}>"


@dataclass(frozen=True, eq=False)
class WeightedSamples:
    """Arrays of shape (samples, stops). Rows are uncorrelated, and each stop has its own weight dP/dQ.

    A sample that did not reach a stop is recorded at the square where it was given up.
    """

    levels: tuple[float, ...]
    status: Integers
    log_weight: Floats
    length: Integers
    edge_maximum: Floats
    corner: Floats
    """The global score S_nn."""
    end_row: Integers | None = None
    """With `end_column`, the cell that holds the edge maximum. Present if `Needs.survey_rate` is set."""
    end_column: Integers | None = None
    tallies: Floats | None = None
    """Shape (samples, stops, 4), with θ = `Needs.survey_rate`: sums, over the squares since the previous
    stop, of W·Σ exp(θ·S) along the edge; of its derivative by θ; of W·(the rise in exp(θ·record)); and of
    that one's derivative. If the trial resamples, the first two come from a fair sample of the squares."""
    sequences: list[tuple[Any, Any]] | None = None
    """From `sample`, on request: the row and the column letters of each, up to its last stop."""
    seed: int | None = None
    rough_lambda: float | None = None
    """From `sample`: the θ of the tallies."""

    @property
    def reached(self) -> Booleans:
        return self.status == Status.REACHED

    def __len__(self) -> int:
        return len(self.status)

    def __repr__(self) -> str:
        return f"<WeightedSamples: {len(self):,} at {len(self.levels)} stops, seed {self.seed}>"


@dataclass(frozen=True, eq=False)
class LocalSamples:
    """Local alignments of unweighted random pairs, each `length` × `length`."""

    length: int
    best: Floats
    """Each pair's best score. With islands, 0 if that lies below their cutoff."""
    islands: Floats | None = None
    """Shape (samples, 2): how many islands reach `Needs.island_cutoff`, and the sum of their peak scores."""

    def __len__(self) -> int:
        return len(self.best)


Rows = TypeVar("Rows")


def spelt(alphabet: Sequence[str], codes: Integers) -> Any:
    """The letters that are counted from 1: a string, unless a symbol has several characters."""
    letters = np.array(["", *alphabet])[codes]
    return letters.tobytes().decode("utf-32-le") if max(map(len, alphabet)) == 1 else tuple(letters.tolist())


def _arrays(samples: Any) -> dict[str, Any]:
    values = {field.name: getattr(samples, field.name) for field in fields(samples)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def join(parts: Sequence[Rows]) -> Rows:
    """Arrays, or sets of samples, one below the other."""
    first: Any = parts[0]
    if len(parts) == 1:
        return parts[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(parts)  # type: ignore[arg-type, return-value]
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _arrays(first)}
    if getattr(first, "sequences", None) is not None:
        return replace(first, **arrays, sequences=[pair for part in parts for pair in vars(part)["sequences"]])
    return replace(first, **arrays)


def size_in_bytes(rows: Any) -> int:
    return rows.nbytes if isinstance(rows, np.ndarray) else sum(array.nbytes for array in _arrays(rows).values())
