"""Checks a trial: its probabilities, its support, and that Σ P/W = 1 over all short pairs."""

import math
from itertools import product

import numpy as np

from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM, TrialDistribution
from gumbelkit.engine.squares.sampler import Sampler
from gumbelkit.estimation.built_in.stopping import Fixed
from gumbelkit.inputs.loaders.schemes import make_scheme

_MOST_PAIRS = 5000


def trial_faults(trial: TrialDistribution, schemes: list[Scheme]) -> list[str]:
    return list(dict.fromkeys(fault for scheme in schemes or _schemes() for fault in _faults_on(trial, scheme)))


def _schemes() -> list[Scheme]:
    frequencies = {"rows": [0.3, 0.2, 0.2, 0.3], "columns": [0.2, 0.3, 0.4, 0.1]}
    gaps = {"deletion": {"open": 5, "extend": 2}, "insertion": {"open": 3, "extend": 3}}
    return [
        make_scheme({"match": 2, "mismatch": -3}, frequencies, gaps),
        make_scheme("BLOSUM62", gaps={"open": 11, "extend": 1}),
    ]


def _faults_on(trial: TrialDistribution, scheme: Scheme) -> list[str]:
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
