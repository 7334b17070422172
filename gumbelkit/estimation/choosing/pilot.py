"""Chooses the trial and the stopping depth for a scheme. `docs/method.md` gives the grounds for each rule."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gumbelkit.compute.kernels.clock import seconds_since, work_clock
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.method import Method
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.squares.sampler import Sampler
from gumbelkit.estimation.built_in.approximation import rough_lambda
from gumbelkit.estimation.built_in.renewal import Renewal
from gumbelkit.estimation.built_in.stopping import Ladder
from gumbelkit.estimation.built_in.trials import AffineHMM
from gumbelkit.estimation.built_in.tuned import RESAMPLE_BELOW, TunedHMM
from gumbelkit.estimation.running.runner import FEWEST_SAMPLES

# Ratios of λ to the ungapped λ. Below the first, waits for a ladder epoch have such long tails that it pays to count
# squares towards the stop; below the second, no affordable length is deep enough.
_HARD_BELOW, HOPELESS_BELOW = 0.77, 0.25
# Counting squares biases λ by up to 0.1%, at any depth that can be afforded, so it is only for errors from this up.
_IMPATIENT_FROM = 0.005
# Below this ratio the bias is smaller, fine errors are out of reach, and whole waits would outlast `max_length`.
_ALWAYS_IMPATIENT_BELOW = 0.55
# The bias allowed, as a share of the standard error, and its rate of decay in nats of depth.
BIAS_SHARE, _BIAS_DECAY = 0.2, 1.3
# The edge of a rectangle of codons forgets the origin slowly even when gaps are rare.
_CODON_START_EFFECT = 0.12
# Giving up after a fall of d nats biases λ by about 2·exp(−d). This margin makes that 6% of the error.
_DROP_MARGIN = 3.5
PILOT_STREAM, _PILOT_ROUNDS, _PILOT_BATCH = 2**32 - 1, 5, 256
# A guess of λ holds once a round moves it by less than this share.
_SETTLED = 0.06
_PILOT_CELLS, _LONGEST_WAIT = 1e9, 100.0
# As a share of what theory gives.
_LEAST_RISE = 0.5
_EASY_ABOVE, _QUICK_ABOVE, _QUICK_WAIT = 0.83, 0.6, 30.0


@dataclass(frozen=True)
class Pilot:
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

    @property
    def is_quick(self) -> bool:
        return self.ratio > _QUICK_ABOVE and self.wait / self.rise < _QUICK_WAIT

    def trial(self, gappiness: float = 1.0) -> AffineHMM:
        return TunedHMM(guess=self.guess, gappiness=gappiness).settings(self.scheme)

    def ladder(self, first: float, last: float, error: float) -> Ladder:
        """Stops at about these depths in nats, and half way between them."""
        # More of this would be quicker, but would bias λ and K.
        impatient = self.ratio < (_HARD_BELOW if error >= _IMPATIENT_FROM else _ALWAYS_IMPATIENT_BELOW)
        extra = min(4 * (RESAMPLE_BELOW - self.ratio), 1.5) if impatient else 0.0
        per_nat = (1 + extra) / self.rise
        start = min(max(1, math.ceil(first * per_nat - 0.2)), 500)
        half = min(max(1, round((last - first) * per_nat / 2)), 500)
        return Ladder(
            at=(start, start + half, start + 2 * half),
            impatience=float(f"{min(extra / self.wait, 1):.3g}"),
            max_length=min(max(round(30 * last * self.wait / self.rise), 1000), 5000),
            give_up=round((_DROP_MARGIN - math.log(error)) / self.ratio, 1),
        )

    def bias(self, depth: float) -> float:
        """A bound on the relative bias of λ when the first stop is this many nats deep."""
        start_effect = 1 - self.ratio + (_CODON_START_EFFECT if self.scheme.translation else 0)
        return 0.1 * start_effect * math.exp(-_BIAS_DECAY * depth)

    def error(self, budget: Budget, threads: int) -> float:
        """Roughly the relative error that the budget will reach."""
        stretch = _last_depth(2.5) - 2.5
        timed = self.pace * threads * budget.seconds / (2 * stretch) if budget.seconds else math.inf
        # Time decides only when nothing else does, so that a seed fixes the result whenever it can.
        samples = budget.samples or (math.inf if budget.rel_error else timed)
        at_fewest = math.sqrt(self.variance / (stretch * FEWEST_SAMPLES))
        error = max(min(budget.rel_error or 0.0, at_fewest), math.sqrt(self.variance / (stretch * samples)))
        return min(max(error, 1e-6), 0.01)

    def depth(self, error: float) -> float:
        """The depth of the first stop at which the bias is well below `error`."""
        return max(1.0, math.log(max(self.bias(0) / (BIAS_SHARE * error), 1.0)) / _BIAS_DECAY)

    def method(self, depth: float, error: float, parameters: Literal["all", "lambda"]) -> Method:
        estimator = Renewal(parameters=parameters, guess=float(f"{self.guess:.5g}"))
        ladder = self.ladder(depth, _last_depth(depth), error)
        # K weighs long waits more than λ does, and a trial with more gaps draws more of them.
        trial = self.trial(1.25 if parameters == "all" and not ladder.impatience else 1.0)
        return Method(trial, ladder, estimator, "automatic")


def _last_depth(first: float) -> float:
    return 2 * first + 2.5


def first_look(scheme: Scheme, guess: float) -> Pilot:
    """A ladder epoch rises by about one positive substitution, drawn as in a high-scoring alignment."""
    ungapped, pilot = scheme.ungapped, Pilot(scheme, guess)
    nats = ungapped.lambda_ * ungapped.scores
    rise = float(np.average(nats, weights=ungapped.probabilities * np.exp(nats) * (nats > 0))) * pilot.ratio**2 / 1.05
    shallowest = min(piece.extend for piece in scheme.gaps.pieces) if scheme.gaps else math.inf
    wait = 3 / min(ungapped.H, 1) + (1 - pilot.ratio) * ungapped.H / (ungapped.lambda_ * shallowest)
    return replace(pilot, rise=rise, wait=min(wait, _LONGEST_WAIT), variance=0.35 * (1 - pilot.ratio))


def run_pilot(scheme: Scheme, seed: int, budget: Budget) -> Pilot:
    """Runs small pilots, each tuned by the one before, until the guess of λ holds.

    A coarse estimate of an easy scheme needs none: first-order theory is close enough.
    """
    pilot = first_look(scheme, rough_lambda(scheme))
    # A finer result needs a finer guess, and can afford one.
    affordable = min(
        budget.samples / 50 if budget.samples else math.inf,
        1e-3 / budget.rel_error**2 if budget.rel_error else math.inf,
        budget.seconds * 2000 if budget.seconds else math.inf,
    )
    if affordable < _PILOT_BATCH and pilot.ratio > _EASY_ABOVE and (budget.samples or budget.rel_error):
        return pilot
    samples = _PILOT_BATCH * int(np.clip(affordable // _PILOT_BATCH, 1, 32))
    last_move = 0.0
    for attempt in range(_PILOT_ROUNDS):
        earlier, stopping = pilot, pilot.ladder(1.0, 4.5, 0.01)
        longest = min(stopping.at[-1] / stopping.impatience, stopping.max_length) if stopping.impatience else 0
        samples = min(samples, _PILOT_BATCH * max(1, int(_PILOT_CELLS / _PILOT_BATCH / (1 + longest**2))))
        pilot = _measure(pilot, stopping, stream_key(seed, PILOT_STREAM, attempt), samples)
        move = pilot.guess / earlier.guess - 1
        if pilot.ratio < HOPELESS_BELOW or abs(move) < _SETTLED:
            break
        if move * last_move < 0 and abs(move) < 3 * _SETTLED:
            # A step back is noise, so the two rounds are pooled. The later had twice the samples.
            return replace(pilot, guess=(earlier.guess + 2 * pilot.guess) / 3)
        samples, last_move = 2 * samples, move
    return pilot


def _measure(pilot: Pilot, stopping: Ladder, key: np.uint64, count: int) -> Pilot:
    scheme = pilot.scheme
    sampler = Sampler(scheme, pilot.trial().hmm(scheme), stopping)
    began = work_clock()
    samples = sampler.draw(key, 0, count)
    seconds = seconds_since(began)
    scores, lengths, rate = samples.edge_maximum.T[::2], samples.length.T[::2], pilot.guess
    for _ in range(3):
        tilted = np.exp(np.minimum(rate * scores + samples.log_weight.T[::2], 300))
        mass = tilted.sum(axis=1)
        shares = tilted / np.maximum(mass, 1e-300)[:, None]
        gain = float(np.diff((shares * scores).sum(axis=1))[0])
        if not (gain > 0 and mass.min() > 0):
            return replace(pilot, guess=0.9 * pilot.guess, wait=min(2 * pilot.wait, _LONGEST_WAIT))
        rate = float(np.clip(rate - math.log(mass[1] / mass[0]) / gain, 0.7 * pilot.guess, scheme.ungapped.lambda_))
    squares = max(float(np.diff((shares * lengths).sum(axis=1))[0]), 1.0)
    span = stopping.at[-1] - stopping.at[0]
    ladders = max(span - stopping.impatience * squares, 0.1 * span)
    variance = count * float((np.diff(shares, axis=0) ** 2).sum()) / (rate * gain)
    # One heavy weight can hide most of the gain, and the next stops would then lie hopelessly deep.
    rise = max(rate * gain / ladders, _LEAST_RISE * first_look(scheme, rate).rise)
    return Pilot(scheme, rate, rise, min(squares / ladders, _LONGEST_WAIT), variance, 4.5 * count / seconds)
