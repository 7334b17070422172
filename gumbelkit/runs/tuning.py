"""Chooses the trial and the stopping depth for a scheme. `docs/method.md` gives the grounds for each rule."""

import math
import time
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gumbelkit.core.method import Method
from gumbelkit.engine.draws import stream_key
from gumbelkit.engine.sampler import Sampler
from gumbelkit.methods.approximation import gap_constant, rough_lambda
from gumbelkit.methods.renewal import Renewal
from gumbelkit.methods.stopping import Ladder
from gumbelkit.methods.trials import AffineHMM
from gumbelkit.runs.budget import Budget
from gumbelkit.scheme.model import Scheme

# Ratios of λ to the ungapped λ. Below the first the weights need resampling; below the second, waits for
# a ladder epoch have such long tails that squares must count towards the stop.
RESAMPLE_BELOW, HARD_BELOW = 0.8, 0.75
# The bias allowed, as a share of the standard error, and its rate of decay in nats of depth.
_BIAS_SHARE, _BIAS_DECAY = 0.15, 1.3
_PILOT_STREAM, _PILOT_ROUNDS = 2**32 - 1, 5


@dataclass(frozen=True)
class Terrain:
    """What a pilot has learnt of a scheme."""

    scheme: Scheme
    guess: float
    rise: float = 1.0
    """Nats gained in one ladder epoch."""
    wait: float = 10.0
    """Squares to one ladder epoch."""
    variance: float = 0.0
    """Of one sample's tilted weight, per nat."""
    pace: float = 0.0
    """Nats of depth sampled in a second, on one thread."""

    @property
    def ratio(self) -> float:
        return min(self.guess / self.scheme.ungapped.lambda_, 1.0)

    def trial(self) -> AffineHMM:
        constant, ratio = gap_constant(self.scheme), self.ratio
        return AffineHMM(
            temperature=round(1 - 0.8 * constant * max(ratio, 0.85) * (1 - ratio), 4),
            open_factor=float(f"{constant * max(ratio**2, 0.52):.3g}"),
            resample=float(f"{self.guess:.4g}") if ratio < RESAMPLE_BELOW else None,
        )

    def ladder(self, first: float, last: float) -> Ladder:
        """Stops at about these depths in nats, and half way between them."""
        extra = min(4 * (RESAMPLE_BELOW - self.ratio), 1.5) if self.ratio < HARD_BELOW else 0.0
        per_nat = (1 + extra) / self.rise
        start = min(max(1, math.ceil(first * per_nat)), 500)
        half = min(max(1, round((last - first) * per_nat / 2)), 500)
        return Ladder(
            at=(start, start + half, start + 2 * half),
            impatience=float(f"{min(extra / self.wait, 1):.3g}"),
            give_up=round(16 / self.ratio, 1),
        )

    def bias(self, depth: float) -> float:
        """A bound on the relative bias of λ when the first stop is this many nats deep."""
        return 0.1 * (1 - self.ratio) * math.exp(-_BIAS_DECAY * depth)

    def depth(self, budget: Budget, threads: int) -> float:
        """The first stop's depth at which the bias is well below the error that the budget will reach."""
        stretch = last_depth(2.5) - 2.5
        timed = self.pace * threads * budget.seconds / (2 * stretch) if budget.seconds else math.inf
        # Time decides only when nothing else does, so that a seed fixes the result whenever it can.
        samples = budget.samples or (math.inf if budget.rel_error else timed)
        error = max(budget.rel_error or 0.0, math.sqrt(self.variance / (stretch * samples)), 1e-5)
        if budget.rel_error:
            error = min(error, max(math.sqrt(self.variance / (stretch * 2048)), 1e-5))
        return max(1.0, math.log(max(self.bias(0) / (_BIAS_SHARE * error), 1.0)) / _BIAS_DECAY)

    def method(self, depth: float, parameters: Literal["all", "lambda"]) -> Method:
        estimator = Renewal(parameters=parameters, guess=float(f"{self.guess:.5g}"))
        return Method(self.trial(), self.ladder(depth, last_depth(depth)), estimator, "automatic")


def last_depth(first: float) -> float:
    return 2 * first + 3


def survey_terrain(scheme: Scheme, seed: int, samples: int) -> Terrain:
    """Runs small pilots, each tuned by the one before, until the guess of λ holds."""
    ungapped = scheme.ungapped
    terrain = Terrain(scheme, rough_lambda(scheme))
    terrain = replace(
        terrain, rise=min(1.0, 1.3 * math.sqrt(ungapped.H)) * terrain.ratio, wait=3 / min(ungapped.H, 1)
    )
    for attempt in range(_PILOT_ROUNDS):
        earlier = terrain
        terrain = _pilot(terrain, stream_key(seed, _PILOT_STREAM, attempt), samples)
        if abs(terrain.guess / earlier.guess - 1) < 0.06:
            break
        samples *= 2
    return terrain


def _pilot(terrain: Terrain, key: np.uint64, count: int) -> Terrain:
    scheme, stopping = terrain.scheme, terrain.ladder(1.0, 4.5)
    sampler = Sampler(scheme, terrain.trial().hmm(scheme), stopping)
    began = time.perf_counter()
    samples = sampler.draw(key, 0, count)
    seconds = time.perf_counter() - began
    scores, lengths, rate = samples.edge_maximum.T[::2], samples.length.T[::2], terrain.guess
    for _ in range(3):
        tilted = np.exp(np.minimum(rate * scores + samples.log_weight.T[::2], 300))
        mass = tilted.sum(axis=1)
        shares = tilted / np.maximum(mass, 1e-300)[:, None]
        gain = float(np.diff((shares * scores).sum(axis=1))[0])
        if gain <= 0:
            return replace(terrain, guess=0.8 * terrain.guess, wait=2 * terrain.wait)
        rate = float(
            np.clip(rate - math.log(mass[1] / mass[0]) / gain, 0.7 * terrain.guess, scheme.ungapped.lambda_)
        )
    squares = max(float(np.diff((shares * lengths).sum(axis=1))[0]), 1.0)
    span = stopping.at[-1] - stopping.at[0]
    ladders = max(span - stopping.impatience * squares, 0.1 * span)
    variance = count * float((np.diff(shares, axis=0) ** 2).sum()) / (rate * gain)
    return Terrain(scheme, rate, rate * gain / ladders, squares / ladders, variance, 4.5 * count / seconds)
