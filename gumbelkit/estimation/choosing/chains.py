"""Chooses the band, the windows and the squares that go with chains. `docs/method.md` gives the grounds."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.estimator import Chains
from gumbelkit.core.method import Method
from gumbelkit.core.samples import SAMPLES_A_CHAIN
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.chains.band import BLOCK
from gumbelkit.engine.chains.sampler import ChainSampler
from gumbelkit.engine.chains.tails import band_for, nats_a_row
from gumbelkit.errors import EstimationError
from gumbelkit.estimation.built_in.approximation import rough_lambda
from gumbelkit.estimation.built_in.chain import Chain
from gumbelkit.estimation.built_in.expansions import cumulants_of, root_of
from gumbelkit.estimation.built_in.stopping import Fixed
from gumbelkit.estimation.built_in.trials import AffineHMM
from gumbelkit.estimation.built_in.tuned import TunedHMM
from gumbelkit.estimation.choosing.pilot import PILOT_STREAM, Pilot, first_look

LEAST_RATIO = 0.68
"""Below this ratio of λ to the ungapped λ, a chain's weights are too heavy-tailed, and squares with resampling win."""
# The same holds below this share of the first-order λ.
_CLUSTERED_BELOW = 0.96
# Past this band, squares are cheaper too.
_WIDEST_BAND = 400
# The biases that are planned for, as shares of the standard error: two of λ, and one of K.
_BAND_SHARE, _WINDOW_SHARE, _SQUARES_SHARE = 0.13, 0.04, 0.5
# In nats: the shortest window, the decay of its bias, and the squares' usual first stop.
_LEAST_DEPTH, _WINDOW_DECAY, _USUAL_FIRST_STOP = 3.0, 1.1, 1.7
# The chains' share of the time, beside squares; and the seconds for a row, for a square, and for each of its cells.
_CHAINS_SHARE, _ROW_SECONDS, _SQUARE_SECONDS, _CELL_SECONDS = 0.33, 18e-9, 7e-7, 2.2e-9
_USUAL_ROWS, _MOST_ROWS = 4096, 8192
_FEWEST_CHAINS = ChainSampler.batch // SAMPLES_A_CHAIN
# For a relative error: the first chains have so many times the rows that it needs, and K's error is so many times it.
_MARGIN, _K_OVER_LAMBDA = 2.5, 10.0
# Giving up on squares biases K by a sixth of its error, if they are given up as for an error of λ so many times that.
_DROP_BY_K = 4.0
# A run of fewer rows than this is small.
_SMALL_RUN = 1e5
_PILOT_ROUNDS, _PILOT_BIAS, _PILOT_DEPTH, _PILOT_ERROR = 5, 0.005, 2.0, 0.015
# First-order theory gives a good enough guess above this ratio, for runs of fewer rows than this.
_EASY_ABOVE, _PILOT_FROM = 0.8, 1e7


class Size(NamedTuple):
    rows: int
    """Of one chain."""
    total: float
    """The rows that the run should come to."""


@dataclass(frozen=True)
class ChainPilot:
    """What is known of a scheme's chains."""

    scheme: Scheme
    guess: float
    pace: float
    """Nats gained in a row."""
    variance: float
    """Of λ, relative to its square, times the rows."""

    @classmethod
    def by_theory(cls, scheme: Scheme, guess: float) -> "ChainPilot":
        pace = nats_a_row(scheme, guess)
        return cls(scheme, guess, pace, max(0.27 * scheme.gap_weight(guess) / pace, 1e-6))

    @property
    def ratio(self) -> float:
        return min(self.guess / self.scheme.ungapped.lambda_, 1.0)

    @property
    def gaps_cluster(self) -> bool:
        """Whether gaps lower λ by far more than they would singly. The trial then draws too few runs of them."""
        return self.guess < _CLUSTERED_BELOW * rough_lambda(self.scheme)

    @property
    def suits(self) -> bool:
        band = band_for(self.scheme, self.guess, _PILOT_BIAS / 10)
        return self.ratio > LEAST_RATIO and not self.gaps_cluster and band is not None and band <= _WIDEST_BAND

    def trial(self) -> AffineHMM:
        """Cheap gaps come in clusters, which a trial with more gaps draws more often."""
        return TunedHMM(guess=self.guess, gappiness=1.0 if self.ratio > 0.82 else 1.2).settings(self.scheme)

    def windows(self, depth: float) -> tuple[int, int]:
        first = BLOCK * max(math.ceil(depth / self.pace / BLOCK), 3)
        return first, first + BLOCK * max(first // (3 * BLOCK), 4)

    def size(self, budget: Budget, threads: int, parameters: str) -> Size:
        """Time decides only when nothing else does, so that a seed fixes the result whenever it can."""
        with_squares, fewest = parameters == "all", self._fewest_rows()
        if budget.rel_error:
            total = self.variance / budget.rel_error**2
            # The relative variance of K is about 1 over the number of squares.
            squares = 1 / (_K_OVER_LAMBDA * budget.rel_error) ** 2
            wanted = total * SAMPLES_A_CHAIN / squares if with_squares else _MOST_ROWS
            if total < _FEWEST_CHAINS * wanted:
                wanted = _MARGIN * total / _FEWEST_CHAINS
            rows = max(round(wanted), fewest)
            total = min(total, rows * (budget.samples or math.inf) / SAMPLES_A_CHAIN)
        elif budget.samples:
            rows = max(self._rows_beside_squares() if with_squares else _USUAL_ROWS, fewest)
            total = rows * budget.samples / SAMPLES_A_CHAIN
        else:
            total = (budget.seconds or 0) * threads * (_CHAINS_SHARE if with_squares else 1) / _ROW_SECONDS
            most = self._rows_beside_squares() if with_squares else _MOST_ROWS
            rows = max(min(most, round(total / (8 * _FEWEST_CHAINS))), fewest)
        return Size(rows, max(total, rows * _FEWEST_CHAINS))

    def _fewest_rows(self) -> int:
        """A shorter chain would be mostly burn-in."""
        return max(2 * self.windows(_LEAST_DEPTH)[1], 128)

    def _rows_beside_squares(self) -> int:
        length = (_USUAL_FIRST_STOP + _stretch(self._squares(), 0)) / self.pace
        seconds = SAMPLES_A_CHAIN * (_SQUARE_SECONDS + _CELL_SECONDS * length**2)
        return round(seconds * _CHAINS_SHARE / (1 - _CHAINS_SHARE) / _ROW_SECONDS)

    def method(self, size: Size, parameters: Literal["all", "lambda"], caution: float) -> Method:
        """The biases that are planned for are divided by `caution`."""
        rows, error = size.rows, max(math.sqrt(self.variance / size.total), 1e-7)
        # A small run measures its biases roughly, and spends little on its chains, so it leaves more room.
        caution *= 1 + min(_SMALL_RUN / size.total, 2)
        band = band_for(self.scheme, self.guess, _BAND_SHARE * error / caution) or 4 * _WIDEST_BAND
        start_effect = (1 - self.ratio) * (0.05 + 0.45 * self.scheme.ungapped.H)
        depth = math.log(max(start_effect / (_WINDOW_SHARE * error), 1)) / _WINDOW_DECAY
        windows = self.windows(max(depth, _LEAST_DEPTH) + math.log(caution) / 2)
        guess, trial = float(f"{self.guess:.5g}"), self.trial()
        if parameters == "lambda":
            stopping = Fixed(at=windows, max_length=max(windows[1], 5000))
            estimator = Chain(guess=guess, band=band, rows=rows)
            return Method(trial.model_copy(update={"resample": None}), stopping, estimator, "automatic")
        error_of_k = min(math.sqrt(rows / (SAMPLES_A_CHAIN * size.total)) / self.ratio**2, 0.1)
        first = max(math.log(max(self._bias_of_k(0) / (_SQUARES_SHARE * error_of_k), 1)), 1.0)
        squares = self._squares()
        ladder = squares.ladder(first, first + _stretch(squares, error_of_k), _DROP_BY_K * error_of_k)
        # The middle stop serves only to watch λ drift, and here λ is the chains'.
        ladder = ladder.model_copy(update={"at": ladder.at[::2]})
        estimator = Chain(parameters="all", guess=guess, band=band, rows=rows, windows=windows)
        return Method(trial, ladder, estimator, "automatic")

    def _bias_of_k(self, depth: float) -> float:
        """An envelope of the relative biases that were measured, when the first stop is this many nats deep."""
        return 0.1 * (1 - self.ratio) / self.ratio**4 * math.exp(-depth)

    def depth_of(self, method: Method) -> float:
        """Of the first window, in nats."""
        assert isinstance(method.estimator, Chain)
        return (method.estimator.windows or method.stopping.levels)[0] * self.pace

    def _squares(self) -> Pilot:
        squares = first_look(self.scheme, self.guess)
        return replace(squares, wait=max(squares.rise / self.pace, 1.0))


def _stretch(squares: Pilot, error_of_k: float) -> float:
    """From the first stop to the last, in nats. A coarse K needs only the fewest squares, so they are small."""
    return max(2.0, 2 * squares.rise) if error_of_k > 0.04 else max(3.2, 4 * squares.rise)


def run_chain_pilot(scheme: Scheme, seed: int, budget: Budget) -> ChainPilot:
    """Follows a few short chains, each time tuned by the last, until the guess of λ holds or chains prove unsuitable.

    A coarse estimate of an easy scheme needs none.
    """
    pilot = ChainPilot.by_theory(scheme, rough_lambda(scheme))
    if pilot.ratio > _EASY_ABOVE and pilot.size(budget, 1, "lambda").total < _PILOT_FROM:
        return pilot
    # The first-order guess is too low near the linear phase.
    pilot = ChainPilot.by_theory(scheme, max(pilot.guess, 0.72 * scheme.ungapped.lambda_))
    for attempt in range(_PILOT_ROUNDS):
        if not pilot.suits:
            break
        earlier, pilot = pilot, _measure(pilot, stream_key(seed, PILOT_STREAM, _PILOT_ROUNDS + attempt))
        if abs(pilot.guess / earlier.guess - 1) < 0.05:
            break
    return pilot


def _measure(pilot: ChainPilot, key: np.uint64) -> ChainPilot:
    scheme, guess, windows = pilot.scheme, pilot.guess, pilot.windows(_PILOT_DEPTH)
    rows = max(round(pilot.variance / _PILOT_ERROR**2 / 16), 4 * windows[1])
    chains = Chains(guess, rows, band=band_for(scheme, guess, _PILOT_BIAS))
    sampler = ChainSampler(scheme, pilot.trial().hmm(scheme), chains, windows)
    try:
        sums = sampler.follow(key, np.zeros(1, int), sampler.width).sums[0, 1:].sum(axis=-1)
    except EstimationError:
        return ChainPilot.by_theory(scheme, guess / 2)
    with np.errstate(all="ignore"):
        step = np.diff(cumulants_of(sums.T))[:, 0]
        shift = float(root_of(step)) if step[1] > 0 else -1.0
    rate = min(guess * (1 + (shift if shift > -0.2 else -0.2)), scheme.ungapped.lambda_)
    return ChainPilot.by_theory(scheme, rate)
