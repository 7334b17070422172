"""Chooses the band, the windows and the length of chains. `docs/method.md` gives the grounds."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.estimator import Chains
from gumbelkit.core.method import Method
from gumbelkit.core.samples import SAMPLES_A_CHAIN
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import TrialDistribution, checked_hmm
from gumbelkit.engine.chains.band import BLOCK
from gumbelkit.engine.chains.sampler import ChainSampler
from gumbelkit.engine.chains.tails import band_for, nats_a_row
from gumbelkit.errors import EstimationError
from gumbelkit.estimation.built_in.approximation import rough_lambda
from gumbelkit.estimation.built_in.chain import Chain
from gumbelkit.estimation.built_in.expansions import cumulants_of, root_of
from gumbelkit.estimation.built_in.stopping import Windows
from gumbelkit.estimation.built_in.trials import AffineHMM
from gumbelkit.estimation.built_in.tuned import TunedHMM
from gumbelkit.estimation.choosing.pilot import PILOT_STREAM
from gumbelkit.estimation.running.runner import Runner

# Below this ratio of λ to the ungapped λ, a chain's weights are too heavy-tailed, and squares with resampling win.
_LEAST_RATIO = 0.7
# Past this band, squares are cheaper too.
_WIDEST_BAND = 400
# The biases that are planned for, as shares of the standard error: two of λ, and that of K.
_BAND_SHARE, _WINDOW_SHARE, _K_SHARE = 0.13, 0.04, 0.2
# In nats: the shortest window, and the decay of its bias.
_LEAST_DEPTH, _WINDOW_DECAY = 3.0, 1.1
# The usual time for a row, and how many times longer it takes with all parameters.
_ROW_SECONDS, _SLOWER_WITH_K = 16e-9, 1.8
# Of one chain. With the second, a number of samples gives K about the error that so many squares would.
_USUAL_ROWS, _SAMPLED_ROWS = 4096, 1024
_FEWEST_CHAINS = ChainSampler.batch // SAMPLES_A_CHAIN
# For a relative error, the first chains have so many times the rows that it needs.
_MARGIN = 2.5
# The relative variance of K, times the nats of its chains.
_VARIANCE_OF_K = 12.0
# A run of fewer rows than this is small.
_SMALL_RUN = 1e5
_PILOT_ROUNDS, _PILOT_BIAS, _PILOT_DEPTH, _PILOT_ERROR = 5, 0.005, 2.0, 0.015
# First-order theory gives a good enough guess above this ratio, for runs of fewer rows than this.
_EASY_ABOVE, _PILOT_FROM = 0.8, 1e7
# A user's trial is tried with so many samples, and the windows of a run of so many rows. If a smaller share of those
# is effective, the windows' weights are too heavy-tailed, and squares do better.
_PAYING_SAMPLES, _PAYING_ROWS, _PAYING_SHARE = 1024, 1e6, 0.03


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
    def suits(self) -> bool:
        band = band_for(self.scheme, self.guess, _PILOT_BIAS / 10)
        return self.ratio > _LEAST_RATIO and band is not None and band <= _WIDEST_BAND

    def trial(self) -> AffineHMM:
        return TunedHMM(guess=self.guess).settings(self.scheme).model_copy(update={"resample": None})

    def _error(self, size: Size) -> float:
        return max(math.sqrt(self.variance / size.total), 1e-7)

    def _depth(self, size: Size) -> float:
        """Of the first window, in nats."""
        start_effect = (1 - self.ratio) * (0.05 + 0.45 * self.scheme.ungapped.H)
        return max(math.log(max(start_effect / (_WINDOW_SHARE * self._error(size)), 1)) / _WINDOW_DECAY, _LEAST_DEPTH)

    def windows(self, depth: float) -> tuple[int, int]:
        first = BLOCK * max(math.ceil(depth / self.pace / BLOCK), 3)
        return first, first + BLOCK * max(first // (3 * BLOCK), 4)

    def size(self, budget: Budget, threads: int, parameters: str) -> Size:
        """Time decides only when nothing else does, so that a seed fixes the result whenever it can."""
        fewest = self._fewest_rows()
        if budget.rel_error:
            total = self.variance / budget.rel_error**2
            rows = max(min(_USUAL_ROWS, round(_MARGIN * total / _FEWEST_CHAINS)), fewest)
            total = min(total, rows * (budget.samples or math.inf) / SAMPLES_A_CHAIN)
        elif budget.samples:
            rows = max(_SAMPLED_ROWS, fewest)
            total = rows * budget.samples / SAMPLES_A_CHAIN
        else:
            total = (budget.seconds or 0) * threads / _ROW_SECONDS / (_SLOWER_WITH_K if parameters == "all" else 1)
            rows = max(min(_USUAL_ROWS, round(total / (16 * _FEWEST_CHAINS))), fewest)
        return Size(rows, max(total, rows * _FEWEST_CHAINS))

    def _fewest_rows(self) -> int:
        """A shorter chain would be mostly burn-in."""
        return max(2 * self.windows(_LEAST_DEPTH)[1], 128)

    def method(
        self, size: Size, parameters: Literal["all", "lambda"], caution: float, trial: TrialDistribution | None
    ) -> Method:
        """The biases that are planned for are divided by `caution`. A `trial` replaces the tuned one."""
        # A small run measures its biases roughly, and spends little on its chains, so it leaves more room.
        caution *= 1 + min(_SMALL_RUN / size.total, 2)
        hmm = trial.hmm(self.scheme) if trial else None
        band = band_for(self.scheme, self.guess, _BAND_SHARE * self._error(size) / caution, hmm) or 4 * _WIDEST_BAND
        windows = self.windows(self._depth(size) + math.log(caution) / 2)
        error_of_k = math.sqrt(_VARIANCE_OF_K / (self.pace * size.total))
        k_bias = float(f"{min(max(_K_SHARE * error_of_k, 1e-7), 0.02):.2g}") if parameters == "all" else None
        estimator = Chain(
            parameters=parameters, guess=float(f"{self.guess:.5g}"), band=band, rows=size.rows, k_bias=k_bias
        )
        stopping = Windows(at=windows, max_length=max(windows[1], 5000))
        return Method(trial or self.trial(), stopping, estimator, "automatic")


def chains_pay(pilot: ChainPilot, trial: TrialDistribution, seed: int) -> bool:
    """Whether a user's trial should get chains. One that resamples has asked for squares."""
    scheme, hmm = pilot.scheme, checked_hmm(trial, pilot.scheme)
    band = band_for(scheme, pilot.guess, _PILOT_BIAS / 10, hmm)
    method = pilot.method(Size(_SAMPLED_ROWS, _PAYING_ROWS), "all", 1.0, trial)
    if hmm.resample or band is None or band > _WIDEST_BAND or method.objection(scheme, hmm):
        return False
    runner = Runner(scheme, method)
    try:
        found = runner.run(Budget(samples=_PAYING_SAMPLES), seed, 1, (PILOT_STREAM, 2 * _PILOT_ROUNDS))
    except EstimationError:
        return False
    return bool(found.diagnostics["effective_samples"] > _PAYING_SHARE * found.samples)


def run_chain_pilot(scheme: Scheme, seed: int, budget: Budget) -> ChainPilot:
    """Follows a few short chains, each time tuned by the last, until the guess of λ holds or chains prove unsuitable.

    A coarse estimate of an easy scheme needs none.
    """
    pilot = ChainPilot.by_theory(scheme, rough_lambda(scheme))
    if pilot.ratio > _EASY_ABOVE and pilot.size(budget, 1, "lambda").total < _PILOT_FROM:
        return pilot
    # The first-order guess is too low near the linear phase.
    pilot = ChainPilot.by_theory(scheme, max(pilot.guess, 0.74 * scheme.ungapped.lambda_))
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
        sums = sampler.follow(sampler.plan, key, np.zeros(1, int), sampler.width).sums[0, 1:, 0].sum(axis=-1)
    except EstimationError:
        return ChainPilot.by_theory(scheme, guess / 2)
    with np.errstate(all="ignore"):
        step = np.diff(cumulants_of(sums.T))
        shift = root_of(step[:, :, None]).real.item() if step[1] > 0 else -1.0
    rate = min(guess * (1 + (shift if shift > -0.2 else -0.2)), scheme.ungapped.lambda_)
    return ChainPilot.by_theory(scheme, rate)
