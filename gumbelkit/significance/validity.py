"""Signs that the formula will miss for a scheme, however well its parameters are known."""

import math

import numpy as np

from gumbelkit.scheme.model import Scheme

_REMEDY = "Use --method simulate (simulate_pvalue in Python)."
_LEAST_ROOM, _MOST_RIPPLE, _MOST_LOPSIDED = 2.0, 0.3, 0.8


def length_cautions(room: float) -> tuple[str, ...]:
    """`room` is the least, over the scores, by which a sequence exceeds the length that the score needs."""
    if room >= _LEAST_ROOM:
        return ()
    return (
        f"The sequences are short for such a score, so the formula may be off by tens of percent or more. {_REMEDY}",
    )


def scheme_cautions(scheme: Scheme, score: float) -> tuple[str, ...]:
    cautions = []
    if _ripple(scheme, score) > _MOST_RIPPLE:
        cautions.append(f"The scores are nearly periodic, so the true tail swings around the formula's. {_REMEDY}")
    if _lopsidedness(scheme) > _MOST_LOPSIDED:
        cautions.append(
            f"High scores hinge on rare letters and come in clumps, so the formula overstates them. {_REMEDY}"
        )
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
