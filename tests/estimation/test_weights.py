"""The engine's samples and weights, as a researcher reaches them from Python."""

import math
from itertools import product

import numpy as np
import pytest
from helpers import assert_agree, dna, protein, run_one
from hypothesis import given, settings
from hypothesis import strategies as st

import gumbelkit
from gumbelkit import AffineHMM, InputError, Ladder, log_weight, sample

BLOSUM62 = protein("BLOSUM62", 11, 1)
TRANSLATED = gumbelkit.make_scheme("BLOSUM62", "robinson", {"open": 11, "extend": 1}, translated={"frameshift": 15})


class PlainLadder(gumbelkit.StoppingTime):
    levels = property(lambda self: (2, 5))

    def times(self, edge_maxima):
        return Ladder(at=(2, 5)).times(edge_maxima)


@pytest.mark.parametrize("scheme", [BLOSUM62, TRANSLATED], ids=["plain", "translated"])
@pytest.mark.parametrize("stopping", [Ladder(at=(2, 5)), gumbelkit.Fixed(at=(3, 9)), PlainLadder()], ids=str)
def test_a_samples_letters_have_its_weight(scheme, stopping):
    found = sample(scheme, AffineHMM(), stopping, samples=100, seed=1, sequences=True)
    assert (len(found), found.seed) == (100, 1)
    for (rows, columns), length, weight in zip(
        found.sequences, found.length[:, -1], found.log_weight[:, -1], strict=True
    ):
        assert (len(rows), len(columns)) == (length, length * scheme.stride)
        assert log_weight(scheme, AffineHMM(), rows, columns) == pytest.approx(weight, abs=2e-3)
    assert np.array_equal(sample(scheme, AffineHMM(), stopping, samples=100, seed=1).log_weight, found.log_weight)


def test_they_are_the_samples_of_a_run_on_any_number_of_threads():
    one, two = (sample(BLOSUM62, AffineHMM(), Ladder(), samples=3000, seed=1, threads=count) for count in (1, 2))
    assert np.array_equal(one.log_weight, two.log_weight)
    estimator = gumbelkit.MomentRatio()
    by_hand = estimator.estimate(estimator.summarise(one, BLOSUM62), BLOSUM62)
    assert by_hand.lambda_ == run_one(BLOSUM62, AffineHMM(), Ladder(), samples=3000).lambda_


def test_the_weights_of_all_short_pairs_make_the_trial_a_distribution():
    scheme, words = dna(2, -3, 5, 2), ["".join(word) for word in product("ACGT", repeat=2)]
    chances = [math.exp(-log_weight(scheme, AffineHMM(), *pair)) / 256 for pair in product(words, words)]
    assert sum(chances) == pytest.approx(1, abs=1e-5)


@settings(max_examples=20)
@given(st.lists(st.tuples(*[st.sampled_from(BLOSUM62.alphabet)] * 2), min_size=1, max_size=80))
def test_the_target_weighs_one_however_the_letters_are_given(pairs):
    rows, columns = zip(*pairs, strict=True)
    assert log_weight(BLOSUM62, gumbelkit.Target(), rows, "".join(columns).lower()) == pytest.approx(0, abs=1e-4)
    places = [BLOSUM62.alphabet.index(letter) for letter in rows]
    assert log_weight(BLOSUM62, AffineHMM(), places, columns) == log_weight(BLOSUM62, AffineHMM(), rows, columns)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: log_weight(BLOSUM62, AffineHMM(), "ACD", "AC"), "lengths are 3 and 2"),
        (lambda: log_weight(BLOSUM62, AffineHMM(), "AC?", "ACD"), "row sequence has '\\?'"),
        (lambda: log_weight("BLOSUM62", AffineHMM(), "A", "A"), "load_scheme or make_scheme"),
        (lambda: sample(BLOSUM62, Ladder(), AffineHMM()), "not a TrialDistribution"),
        (lambda: sample(BLOSUM62, AffineHMM(), Ladder(), samples=10**12), "number of samples"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_estimate_takes_a_trial_of_ones_own(blosum62):
    class MyOwn(gumbelkit.TrialDistribution):
        def hmm(self, scheme):
            return AffineHMM(temperature=0.95, open_factor=0.5).hmm(scheme)

    result = gumbelkit.estimate(BLOSUM62, trial=MyOwn(), seed=2, rel_error=0.003)
    assert result.method["trial"] == {"type": "my-own"}
    assert_agree(result.lambda_, blosum62.lambda_)
    assert_agree(result.K, blosum62.K)
