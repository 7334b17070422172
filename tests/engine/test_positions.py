from itertools import product

import naive
import numpy as np
import pytest
from helpers import dna, protein

from gumbelkit.engine.local import positions, repeats
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import packed

RANDOM = np.random.default_rng(0)
CASES = {
    "DNA": (dna(2, -3, 5, 2), np.r_[RANDOM.integers(4, size=90), [0, 1, 3] * 12, 4, RANDOM.integers(4, size=60)]),
    "protein": (protein("BLOSUM62", 11, 1), np.r_[RANDOM.integers(20, size=90), [7, 19, 14] * 12, 22, [3, 9] * 9]),
}


def masses_of(model, letters, levels, codes):
    codes = np.minimum(codes, letters.standard)
    return naive.repeat_masses(codes, model.odds, letters.subject_frequencies, levels, model.periods, repeats.DECAY)


@pytest.mark.parametrize(("scheme", "codes"), CASES.values(), ids=CASES)
def test_repeats_equal_their_twin(scheme, codes):
    letters = Letters(scheme)
    model = repeats.repeat_model(letters, repeats.MASKING)
    joint = np.multiply(*masses_of(model, letters, repeats.MASKING, codes))
    assert repeats.repeat_chances(model, codes.astype(np.uint8)) == pytest.approx(1 - 1 / joint.sum(axis=1), abs=1e-4)
    assert repeats.in_repeats(model, codes.astype(np.uint8))[[40, 110]].tolist() == [False, True]


@pytest.mark.parametrize(("scheme", "codes"), CASES.values(), ids=CASES)
def test_distributions_equal_their_twin(scheme, codes):
    letters = Letters(scheme)
    size, model = letters.standard, repeats.repeat_model(letters, repeats.PREDICTING)
    local, plain = (
        naive.window_shares(codes, letters.subject_frequencies, positions.REACH, pseudocount)
        for pseudocount in (0.5 if size == 4 else 1e-3, 5)
    )
    masses, predicted = masses_of(model, letters, repeats.PREDICTING, codes)[0], plain.copy()
    following = model.following.reshape(size, -1)[:, :size]
    states = list(product(repeats.PREDICTING, range(1, model.periods + 1)))
    for j, (state, (level, period)) in product(range(len(codes)), enumerate(states, 1)):
        mass, copying = masses[j, state], level.predicted_copying
        if period <= j and codes[j - period] < size:
            predicted[j] += mass * (copying * np.eye(size) + (1 - copying) * following)[codes[j - period]]
        else:
            predicted[j] += mass * plain[j]
        if period <= j and codes[j] < size:
            predicted[j - period, codes[j]] += mass * copying
    sequences = packed([codes[:7].astype(np.uint8), codes.astype(np.uint8)])
    found = positions.Positions(letters).shares(sequences)[:, 7:, :size]
    assert found[0] == pytest.approx(local, abs=1e-6)
    assert found[1] == pytest.approx(predicted / predicted.sum(axis=1, keepdims=True), abs=1e-4)


def test_a_long_sequence_is_the_same_in_stretches_and_a_long_period_stays_finite():
    letters = Letters(CASES["DNA"][0])
    codes = np.r_[RANDOM.integers(4, size=4000), [0, 1, 3] * 70, np.tile(RANDOM.integers(4, size=105), 9)]
    whole, part = (
        positions.Positions(letters).shares(packed([each.astype(np.uint8)])) for each in (codes, codes[3000:])
    )
    assert whole[1, 4020:4190] == pytest.approx(part[1, 1020:1190], abs=2e-3)
    assert whole.sum(axis=2) == pytest.approx(1, abs=1e-5)
