"""Accounts for every sample, and judges the tail of the weights."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.law import Quantity
from gumbelkit.core.samples import SAMPLES_A_CHAIN, ChainRecords, ChainSamples, Status, WeightedSamples

# The tail is judged on the first samples only, which keeps memory flat.
_TAIL_SAMPLES = 2**16
_NO_STATUSES = {status.name.lower(): 0 for status in Status}


@dataclass(frozen=True)
class Account:
    """Totals at the last stop for one part of the samples."""

    statuses: Any
    length: float
    weight: Floats
    """Rows of Σ W and Σ W² over those that reached it, 32 samples to a row, so totals do not depend on the parts."""
    head: Floats
    """Rows of (edge maximum, log weight, 1 if it was given up)."""

    @classmethod
    def of(cls, samples: WeightedSamples, start: int) -> "Account":
        status = samples.status[:, -1]
        reached = status == Status.REACHED
        weights = np.exp(np.minimum(samples.log_weight[:, -1], 300)) * reached
        head = slice(max(_TAIL_SAMPLES - start, 0))
        return cls(
            np.bincount(status, minlength=len(Status)),
            float(samples.length[:, -1][reached].sum()),
            np.add.reduceat([weights, weights**2], np.arange(0, len(weights), 32), axis=1).T,
            np.column_stack([samples.edge_maximum[head, -1], samples.log_weight[head, -1], ~reached[head]]),
        )


def windows_of(chains: ChainSamples | ChainRecords, start: int) -> Floats:
    """Rows of (score gained, log weight), for a window of the last length for each sample that a chain stands for."""
    head = slice(max(_TAIL_SAMPLES - start, 0) // SAMPLES_A_CHAIN)
    if isinstance(chains, ChainSamples):
        assert chains.gains is not None and chains.log_weights is not None
        return np.column_stack([chains.gains[head].ravel(), chains.log_weights[head].ravel()])
    length = chains.windows[-1]
    firsts = np.unique(np.linspace(0, chains.scores.shape[1] - 1 - length, SAMPLES_A_CHAIN).astype(int))
    sums = chains.scores[head], chains.log_weights[head]
    return np.column_stack([(each[:, firsts + length] - each[:, firsts]).ravel() for each in sums])


def _tilted(head: Floats, rate: float) -> Floats:
    exponents = rate * head[:, 0] + head[:, 1]
    return np.exp(exponents - max(exponents.max(), -1e300))


def _evenness(tilted: Floats, count: int) -> dict[str, Any]:
    share = tilted.mean() ** 2 / max((tilted**2).mean(), 1e-300)
    return {"effective_samples": float(count * share), "pareto_k": pareto_k(tilted)}


def diagnose(accounts: list[Account], rate: float) -> tuple[float | None, dict[str, Any]]:
    """The mean length at the last stop, and the `diagnostics` of a result. `rate` tilts the weights."""
    statuses = np.sum([account.statuses for account in accounts], axis=0)
    count, reached = int(statuses.sum()), int(statuses[Status.REACHED])
    mean, square = (math.fsum(sums) / count for sums in np.concatenate([account.weight for account in accounts]).T)
    head = np.concatenate([account.head for account in accounts])
    tilted = _tilted(head, rate)
    diagnostics = {status.name.lower(): int(statuses[status]) for status in Status} | {
        "reach_probability": Quantity(mean, math.sqrt(max(square - mean**2, 0) / count)).to_dict(),
        "given_up_weight": float((tilted * head[:, 2]).sum() / max(tilted.sum(), 1e-300)),
    }
    length = sum(account.length for account in accounts) / reached if reached else None
    return length, diagnostics | _evenness(tilted, count)


def diagnose_whole(count: int, windows: list[Floats], rate: float) -> dict[str, Any]:
    """The `diagnostics` of samples that are never given up: chains, or unweighted pairs, which have no `windows`."""
    certain = {"reached": count, "reach_probability": Quantity(1.0, 0.0).to_dict(), "given_up_weight": 0.0}
    tilted = _tilted(np.concatenate(windows), rate) if windows else np.ones(1)
    return _NO_STATUSES | certain | _evenness(tilted, count)


def pareto_k(weights: Floats) -> float | None:
    """The shape of a generalised Pareto fit to the largest weights (Zhang and Stephens 2009).

    Above 0.5 the variance is infinite. None if the weights have no tail to fit.
    """
    size = int(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    if size < 10:
        return None
    largest = np.sort(np.partition(weights, -size - 1)[-size - 1 :])
    excess = largest[1:] - largest[0]
    if excess[size // 4] <= 1e-5 * largest[-1]:
        return None
    grid = 1 / excess[-1] + (1 - np.sqrt(40 / (np.arange(40) + 0.5))) / (3 * excess[size // 4])
    shapes = np.log1p(-grid[:, None] * excess).mean(axis=1)
    likelihood = size * (np.log(-grid / shapes) - shapes - 1)
    posterior = np.exp(likelihood - likelihood.max())
    return float(np.log1p(-(posterior @ grid / posterior.sum()) * excess).mean())
