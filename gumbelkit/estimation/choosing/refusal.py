"""Refuses a scheme that has no Gumbel law, and suggests the nearest costs that have one."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from gumbelkit.core.scheme.gaps import GapCost
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import NoGumbelLawError
from gumbelkit.estimation.built_in.approximation import rough_lambda
from gumbelkit.estimation.choosing.phase import LOOKS, Phase, diagnose_at, diagnose_phase

_QUICK_LOOKS = LOOKS[:4]
# Costs are worth suggesting if they leave this share of the ungapped λ, to first order.
_WORKABLE = 0.55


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
        convention = " (with the first letter included, as you gave them)" if included else ""
        return f"The nearest gap costs that work, verified by simulation: try {working}{convention}."
    return "No nearby gap costs work. Lower the mismatch scores, or check the frequencies."


def _nearest_working(scheme: Scheme) -> list[Scheme]:
    """The least rise that is clearly logarithmic: in the frameshift cost, the opening costs, or the extension costs."""
    natural = 0.3 / scheme.ungapped.lambda_
    step = scheme.grid if scheme.grid > natural / 4 else float(f"{natural:.1g}")

    def raised(opening: int, extension: int, frameshift: int, steps: int) -> Scheme:
        rise, gaps, dna = steps * step, scheme.gaps, scheme.translation
        if gaps:
            gaps = gaps.map(lambda cost: GapCost(cost.open + opening * rise, (cost.extend or step) + extension * rise))
        if dna and dna.frameshift is not None:
            dna = replace(dna, frameshift=dna.frameshift + frameshift * rise)
        return replace(scheme, gaps=gaps, translation=dna)

    # Each way says which of the opening, the extension and the frameshift cost rise.
    by_gaps = [(1, 0, 0), (0, 1, 0)]
    attempts = [[(0, 0, 1)], by_gaps, [(1, 0, 1)]] if scheme.frameshift < math.inf else [by_gaps]
    for ways in attempts:
        if found := [each for way in ways if (each := _least_working(partial(raised, *way), scheme))]:
            return found
    return []


def _least_working(raised: Callable[[int], Scheme], refused: Scheme) -> Scheme | None:
    def works(steps: int) -> bool:
        changed = raised(steps)
        workable = rough_lambda(changed) > _WORKABLE * changed.ungapped.lambda_
        return workable and diagnose_at(changed, _QUICK_LOOKS).verdict == "logarithmic"

    # With no rise at all, only an extension cost of 0 is changed.
    failing, working = 0 if raised(0).gaps == refused.gaps else -1, 1
    while not works(working):
        failing, working = working, 2 * working
        if working > 256:
            return None
    while working - failing > 1:
        middle = (failing + working) // 2
        failing, working = (failing, middle) if works(middle) else (middle, working)
    return raised(working)
