"""Decides whether local scores grow with the logarithm of the length, as a Gumbel law needs, or linearly.

They grow linearly if the best global score of random sequences rises with their length.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from gumbelkit.engine.draws import stream_key
from gumbelkit.engine.sampler import Sampler
from gumbelkit.errors import NoGumbelLawError
from gumbelkit.methods.approximation import rough_lambda
from gumbelkit.methods.stopping import Fixed
from gumbelkit.methods.trials import Target
from gumbelkit.scheme.gaps import GapCost
from gumbelkit.scheme.model import Scheme

# (length, pairs) of each look. The verdict is a property of the scheme, so its seed is fixed.
_LOOKS = ((64, 32), (128, 64), (256, 96), (512, 96), (1024, 128), (2048, 128))
_QUICK_LOOKS = _LOOKS[:4]
_SEED = 0
_SIGMAS = 3.5
# At a finite length the slope still lies below its limit, by up to this many standard deviations of the
# score, divided by the length.
_LAG = 1.5
# Shares of the ungapped λ that gaps leave, to first order, if they are mild and if they are worth suggesting.
_MILD, _WORKABLE = 0.8, 0.55
PLAINLY_LOGARITHMIC = 0.62
"""At the transition a pilot's λ is still half the ungapped λ, but never this share of it."""
# With less relative entropy than this, samples would be longer than the diagnosis takes.
_LEAST_ENTROPY = 0.03


@dataclass(frozen=True)
class Phase:
    verdict: Literal["logarithmic", "linear", "too close to call"]
    evidence: str


def diagnose_phase(scheme: Scheme) -> Phase:
    """Raises `NoGumbelLawError` if the scheme has no statistics even without gaps."""
    return _diagnose(scheme, _LOOKS)


def samples_can_tell(scheme: Scheme) -> bool:
    """Whether a λ near the ungapped λ, found by sampling, would show the phase. Cheap long gaps could hide from it."""
    ungapped = scheme.ungapped
    gentlest = min(piece.extend for piece in scheme.gaps.pieces) if scheme.gaps else math.inf
    short_gaps = gentlest * ungapped.lambda_ > 0.1
    return short_gaps and ungapped.H > _LEAST_ENTROPY and rough_lambda(scheme) > PLAINLY_LOGARITHMIC * ungapped.lambda_


def _diagnose(scheme: Scheme, looks: tuple[tuple[int, int], ...]) -> Phase:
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
    hmm = Target().hmm(scheme)
    for length, pairs in looks:
        samples = Sampler(scheme, hmm, Fixed(at=(length // 4, length))).draw(stream_key(_SEED, length), 0, pairs)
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
    return Phase("too close to call", evidence)


def require_gumbel_law(scheme: Scheme) -> None:
    phase = diagnose_phase(scheme)
    if phase.verdict != "logarithmic":
        raise refusal(scheme, phase)


def refusal(scheme: Scheme, phase: Phase) -> NoGumbelLawError:
    state = (
        "is in the linear phase and has no Gumbel law"
        if phase.verdict == "linear"
        else "is too close to call, and too near the linear phase to estimate"
    )
    cause = f"The scheme ({scheme}) {state}: {phase.evidence}."
    return NoGumbelLawError(cause, remedy=lambda: _remedy(scheme))


def _remedy(scheme: Scheme) -> str:
    def costs(changed: Scheme) -> str:
        gaps = changed.gaps.written(included) if changed.gaps else "no gaps"
        return gaps + (f" with frameshift {changed.frameshift:g}" if changed.frameshift < math.inf else "")

    included = scheme.sources.first_included
    if working := " or ".join(dict.fromkeys(map(costs, _nearest_working(scheme)))):
        convention = " (with the first letter included, as you gave them)" * included
        return f"The nearest gap costs that work, verified by simulation: try {working}{convention}."
    return "No nearby gap costs work. Lower the mismatch scores, or check the frequencies."


def _nearest_working(scheme: Scheme) -> list[Scheme]:
    """The least rise that is clearly logarithmic: in the frameshift cost, the opening costs, or the extension costs."""
    natural = 0.3 / scheme.ungapped.lambda_
    step = scheme.grid if scheme.grid > natural / 4 else float(f"{natural:.1g}")

    def raised(opening: int, extension: int, frameshift: int, steps: int) -> Scheme:
        rise, dna = steps * step, scheme.translation
        gaps = scheme.gaps and scheme.gaps.map(
            lambda piece: GapCost(piece.open + opening * rise, (piece.extend or step) + extension * rise)
        )
        if dna and dna.frameshift is not None:
            dna = replace(dna, frameshift=dna.frameshift + frameshift * rise)
        return replace(scheme, gaps=gaps, translation=dna)

    shifting = [[(0, 0, 1)]] * (scheme.frameshift < math.inf)
    for ways in [*shifting, [(1, 0, 0), (0, 1, 0)], *[[(1, 0, 1)]] * len(shifting)]:
        if found := [each for way in ways if (each := _least_working(partial(raised, *way)))]:
            return found
    return []


def _least_working(raised: Callable[[int], Scheme]) -> Scheme | None:
    def works(steps: int) -> bool:
        changed = raised(steps)
        workable = rough_lambda(changed) > _WORKABLE * changed.ungapped.lambda_
        return workable and _diagnose(changed, _QUICK_LOOKS).verdict == "logarithmic"

    failing, working = -1, 1
    while not works(working):
        failing, working = working, 2 * working
        if working > 256:
            return None
    while working - failing > 1:
        middle = (failing + working) // 2
        failing, working = (failing, middle) if works(middle) else (middle, working)
    return raised(working)
