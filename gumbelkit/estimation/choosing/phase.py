"""Decides whether local scores grow with the logarithm of the length, as a Gumbel law needs, or linearly.

They grow linearly if the best global score of random sequences rises with their length.
"""

import math
from dataclasses import dataclass
from typing import Literal

from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.squares.sampler import Sampler
from gumbelkit.estimation.built_in.approximation import rough_lambda
from gumbelkit.estimation.built_in.stopping import Fixed
from gumbelkit.estimation.built_in.trials import Target

# (length, pairs) of each look. The verdict is a property of the scheme, so its seed is fixed.
LOOKS = ((64, 32), (128, 64), (256, 96), (512, 96), (1024, 128), (2048, 128))
_SEED = 0
_SIGMAS = 3.5
# At a finite length the slope still lies below its limit, by up to this many standard deviations of the
# score, divided by the length.
_LAG = 1.5
# The share of the ungapped λ that mild gaps leave, to first order.
_MILD = 0.8
PLAINLY_LOGARITHMIC = 0.62
"""At the transition a pilot's λ is still half the ungapped λ, but never this share of it."""
# With less relative entropy than this, samples would be longer than the diagnosis takes.
_LEAST_ENTROPY = 0.03
# Cells are pruned once they lie so many ungapped nats below the record, on top of the fall that a look may expect.
_SPARE_NATS = 25.0


@dataclass(frozen=True)
class Phase:
    verdict: Literal["logarithmic", "linear", "too close to call"]
    evidence: str


class _Look(Fixed):
    """Fixed lengths, without the far cells that cannot matter."""

    drop: float | None

    def hopeless_drop(self, scheme: Scheme) -> float:
        return self.drop or math.inf


def diagnose_phase(scheme: Scheme) -> Phase:
    """Raises `NoGumbelLawError` if the scheme has no statistics even without gaps."""
    return diagnose_at(scheme, LOOKS)


def samples_can_tell(scheme: Scheme) -> bool:
    """Whether a λ near the ungapped λ, found by sampling, would show the phase. Cheap long gaps could hide from it."""
    ungapped = scheme.ungapped
    gentlest = min(piece.extend for piece in scheme.gaps.pieces) if scheme.gaps else math.inf
    short_gaps = gentlest * ungapped.lambda_ > 0.1
    return short_gaps and ungapped.H > _LEAST_ENTROPY and rough_lambda(scheme) > PLAINLY_LOGARITHMIC * ungapped.lambda_


def diagnose_at(scheme: Scheme, looks: tuple[tuple[int, int], ...]) -> Phase:
    rate = scheme.ungapped.lambda_
    if scheme.is_gapless:
        return Phase("logarithmic", f"there are no gaps, and the ungapped λ is {rate:.5g}")
    gentlest = min(piece.extend for piece in scheme.gaps.pieces) if scheme.gaps else math.inf
    if gentlest == 0:
        return Phase(
            "linear",
            "with an extension cost of 0 a gap of any length costs the same, so a long alignment can chain "
            "all the good segments of two sequences",
        )
    # Cheap long gaps show their effect only in long sequences, and look like a linear phase in short ones.
    mild = rough_lambda(scheme) > _MILD * rate
    shortest = 0 if mild else 4 / (rate * gentlest)
    hmm, drop = Target().hmm(scheme), None
    for length, pairs in looks:
        look = _Look(at=(length // 4, length), drop=drop)
        samples = Sampler(scheme, hmm, look).draw(stream_key(_SEED, length), 0, pairs)
        slopes = (samples.edge_maximum[:, 1] - samples.edge_maximum[:, 0]) / (0.75 * length)
        slope, error = slopes.mean(), slopes.std(ddof=1) / math.sqrt(pairs)
        evidence = (
            f"the best global score of {pairs} random pairs changes by {slope:+.2g} ± {error:.1g} a letter "
            f"between lengths {length // 4} and {length}, and it must clearly fall"
        )
        if slope + _SIGMAS * error + _LAG * samples.edge_maximum[:, 1].std() / length < 0 and length >= shortest:
            return Phase("logarithmic", evidence)
        if slope > _SIGMAS * error and length >= 256 and not mild:
            return Phase("linear", evidence)
        # The next look is twice as long, so its scores may fall twice as far.
        drop = _SPARE_NATS / rate - 2 * float(samples.edge_maximum.min(initial=0))
    return Phase("too close to call", evidence)
