"""Checks that a plugin keeps the promises that the engine relies on."""

import math
from itertools import product

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.plugin import Plugin
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.core.trial import PairHMM, TrialDistribution
from gumbelkit.engine.sampler import Sampler, checked_times
from gumbelkit.errors import InputError
from gumbelkit.files.schemes import make_scheme
from gumbelkit.methods.stopping import Fixed
from gumbelkit.scheme.model import Scheme

_MOST_PAIRS = 5000
_PATHS, _PATH_LENGTH = 200, 96


def check_plugin(plugin: Plugin, scheme: Scheme | None = None) -> list[str]:
    """What is wrong with a trial or a stopping rule; empty if it conforms.

    A trial is tried on `scheme`, or else on a protein scheme and an asymmetric DNA one.
    """
    try:
        if isinstance(plugin, TrialDistribution):
            schemes = [scheme] if scheme else _schemes()
            return list(dict.fromkeys(fault for each in schemes for fault in _trial_faults(plugin, each)))
        return _stopping_faults(plugin) if isinstance(plugin, StoppingTime) else []
    except InputError as error:
        return [str(error)]
    except Exception as error:
        return [f"it raised {type(error).__name__}: {error}"]


def _schemes() -> list[Scheme]:
    frequencies = {"rows": [0.3, 0.2, 0.2, 0.3], "columns": [0.2, 0.3, 0.4, 0.1]}
    gaps = {"deletion": {"open": 5, "extend": 2}, "insertion": {"open": 3, "extend": 3}}
    return [
        make_scheme({"match": 2, "mismatch": -3}, frequencies, gaps),
        make_scheme("BLOSUM62", gaps={"open": 11, "extend": 1}),
    ]


def _trial_faults(trial: TrialDistribution, scheme: Scheme) -> list[str]:
    hmm = trial.hmm(scheme)
    if not isinstance(hmm, PairHMM):
        return ["its hmm() does not return a PairHMM"]
    faults = hmm.faults(scheme)
    if not hmm.can_be_weighed(scheme):
        return faults
    sampler, dna = Sampler(scheme, hmm, Fixed(at=(1,))), scheme.translation
    row_shares, column_shares = scheme.row_frequencies, dna.frequencies if dna else scheme.column_frequencies
    for length in (1, 2, 3):
        choices = [range(len(row_shares))] * length + [range(len(column_shares))] * (length * scheme.stride)
        if length > 1 and math.prod(map(len, choices)) > _MOST_PAIRS:
            break
        rows, columns = np.hsplit(np.array(list(product(*choices))), [length])
        chances = row_shares[rows].prod(axis=1) * column_shares[columns].prod(axis=1)
        possible = chances > 0
        total = (chances[possible] * np.exp(-sampler.replay(rows[possible], columns[possible]).log_weight[:, -1])).sum()
        if not abs(total - 1) < 1e-4:
            return [*faults, f"Σ P/W over all pairs of length {length} is {total:.6g}, and must be 1"]
    return faults


def _walks(random: np.random.Generator) -> Floats:
    """Edge maxima that rise, stall and fall, with ties."""
    drift, scale = random.uniform(-0.5, 1.5, (_PATHS, 1)), random.choice([1, 3, 30], (_PATHS, 1))
    return np.cumsum(np.rint(scale * (drift + 2 * random.standard_normal((_PATHS, _PATH_LENGTH)))), axis=1)


def _stopping_faults(stopping: StoppingTime) -> list[str]:
    random = np.random.default_rng(0)
    maxima = _walks(random)
    times = checked_times(stopping, maxima.copy())
    for length in range(1, _PATH_LENGTH):
        other_future = np.hstack([maxima[:, :length], maxima[:, length - 1 : length] + _walks(random)[:, length:]])
        for seen in (maxima[:, :length].copy(), other_future):
            again = checked_times(stopping, seen)
            if not np.array_equal(np.where(again <= length, again, 0), np.where(times <= length, times, 0)):
                return [f"it looks ahead: whether it stops by square {length} depends on later edge maxima"]
    clock = stopping.clock()
    if clock and not np.array_equal(clock.times(maxima, stopping.levels), times):
        return ["its clock() and its times() disagree; define one of them"]
    return []
