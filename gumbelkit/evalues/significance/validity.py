"""Signs that the formula will miss, however well its parameters are known, and by how much."""

import math

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.law import GumbelLaw
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.evalues.significance import formula
from gumbelkit.evalues.significance.saddlepoint import Saddlepoint

LEAST_ROOM = 2.0
"""With this much `Evaluation.room`, the lengths cost the formula little accuracy."""
NOTABLE = math.log(2)
"""An overstatement below this is within the saddlepoint's own error."""
_MOST_RIPPLE, _MOST_LOPSIDED = 0.3, 0.8
# A warning is not worth more saddlepoints than this, each of which costs twenty E-values.
_MOST_EVALUATED = 2**13


def reachable(scheme: Scheme, score: float, rows: float, columns: float) -> bool:
    return bool(score <= scheme.greatest_score(rows, columns) * (1 + 1e-9))


def formula_holds(scheme: Scheme, law: GumbelLaw, score: float, rows: float, columns: float) -> bool:
    room = formula.evaluate(law, *np.array([[score], [rows], [columns]], float)).room[0]
    return score <= 0 or bool(
        room >= LEAST_ROOM and reachable(scheme, score, rows, columns) and not scheme_cautions(scheme, score)
    )


def overstatements(
    scheme: Scheme | None, law: GumbelLaw, scores: Floats, rows: Floats, columns: Floats, found: formula.Evaluation
) -> Floats:
    """ln(the formula's E ÷ the true E): 0 where it holds, NaN where it may not and there is no scheme to tell."""
    if scheme is None:
        return np.where(found.room < 0, np.nan, 0.0)
    return Saddlepoint(scheme, law).overstatement(scores, rows, columns, found, _MOST_EVALUATED)


def factor(nats: float) -> str:
    """exp(nats), no more exactly than it is known."""
    return f"{float(f'{math.exp(nats):.1g}'):,.0f}" if nats < 9 else f"1e{nats / math.log(10):.0f}"


def length_cautions(room: Floats, overstated: Floats) -> tuple[str, ...]:
    def some(affected: np.ndarray) -> str:
        return "the score" if len(room) == 1 else f"{affected.sum():,} of the {len(room):,} scores"

    impossible, unknown = np.isinf(overstated), np.isnan(overstated)
    notable, cautions = (overstated > NOTABLE) & ~impossible, []
    if impossible.any():
        cautions.append(f"No pair of these lengths can reach {some(impossible)}, so the true p-value is 0.")
    if unknown.any():
        cautions.append(f"The sequences are short for {some(unknown)}, so E may be too large by orders of magnitude.")
    if notable.any():
        size = f"{'' if notable.sum() == 1 else 'up to '}about {factor(overstated[notable].max())}"
        count = "about " * (len(room) > _MOST_EVALUATED) + some(notable)
        cautions.append(f"The sequences are short for {count}, so E is too large by a factor of {size}.")
    if not cautions and (room < LEAST_ROOM).any():
        cautions.append(
            f"The sequences are a little short for {some(room < LEAST_ROOM)}, "
            "so E may be up to 2 times too large, or slightly too small."
        )
    return tuple(cautions)


def scheme_cautions(scheme: Scheme, score: float, tolerated: float = _MOST_RIPPLE) -> tuple[str, ...]:
    """`tolerated` is the swing, in nats, that is not worth a word."""
    cautions = []
    if _ripple(scheme, score) > tolerated:
        cautions.append("The scores are nearly periodic, so the true tail swings around the formula's.")
    if _lopsidedness(scheme) > _MOST_LOPSIDED:
        cautions.append("High scores hinge on rare letters and come in clumps, so the formula overstates them.")
    return tuple(cautions)


def _ripple(scheme: Scheme, score: float) -> float:
    """The relative swing of the ungapped tail near `score`.

    Each frequency t at which the tilted characteristic function φ comes close to 1 adds a wave to the renewal
    density, which dies at the rate |1 − φ(t)| / mean.
    """
    ungapped = scheme.ungapped
    rate = ungapped.lambda_
    tilted = ungapped.probabilities * np.exp(rate * ungapped.scores)
    common = np.argsort(tilted)[-500:]
    frequencies = np.linspace(0.4 * rate, min(math.pi / scheme.span if scheme.span else math.inf, 7 * rate), 400)
    distances = np.abs(
        1 - np.exp(1j * np.outer(frequencies, ungapped.scores[common])) @ tilted[common] / tilted[common].sum()
    )
    decay = np.exp(-max(score, 10 / rate) * distances * ungapped.length_slope)
    return float((2 * rate / np.hypot(rate, frequencies) * decay).max())


def _lopsidedness(scheme: Scheme) -> float:
    """Twice the share of the relative entropy that lies in one sequence's composition alone.

    The Gumbel law needs it below 1 (condition E′ of Dembo, Karlin and Zeitouni 1994), and sets in slowly near 1.
    """
    pairs = scheme.pair_frequencies * np.exp(np.minimum(scheme.ungapped.lambda_ * scheme.scores, 700))
    entropies = [
        float(tilted[tilted > 0] @ np.log(tilted[tilted > 0] / plain[tilted > 0]))
        for tilted, plain in (
            (pairs.sum(axis=1), scheme.row_frequencies),
            (pairs.sum(axis=0), scheme.column_frequencies),
        )
    ]
    return 2 * max(entropies) / scheme.ungapped.H
