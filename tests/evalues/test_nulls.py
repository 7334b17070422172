"""The nulls `local` and `repeats`: the sums, the bounds, and the exact p-values."""

import math
from itertools import product

import naive
import numpy as np
import pytest
from helpers import assert_agree, dna, protein
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import gumbelkit
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import Packed, packed
from gumbelkit.engine.local.sums import Sums
from gumbelkit.evalues.search.exhaustive import tasks_of
from gumbelkit.evalues.search.nulls.bounds import PlainBounds
from gumbelkit.evalues.significance.chernoff import least_bounds

SIDES = {"deletion": [{"open": 1, "extend": 3}, {"open": 5, "extend": 1}], "insertion": {"open": 3, "extend": 2}}
UNEVEN = gumbelkit.make_scheme([[3, -2, -4], [-3, 2, -2], [-6, -2, 4]], "uniform", SIDES, alphabet="XYZ")
SHIFTING = gumbelkit.make_scheme("BLOSUM62", gaps={"open": 11, "extend": 1}, translated={"frameshift": 12})
RATES = np.linspace(0.1, 1.6, 16)


def sums_of(letters):
    return Sums(letters.table, letters.standard, np.zeros(1, np.uint8))


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from([UNEVEN, SHIFTING, protein("PAM30", 9, 1)]))
def test_sums_equal_their_twin(seed, scheme):
    random, letters = np.random.default_rng(seed), Letters(scheme)
    sums, size, length = sums_of(letters), letters.standard, random.integers(1, 10)
    query, subject = (random.integers(size, size=count, dtype=np.uint8) for count in (14, length))
    shares, rates = random.dirichlet(np.ones(size), (2, length)).astype(np.float32), RATES * 12 / scheme.scores.max()
    mean = sums.mean(packed([query]), shares, np.array([[0, 0, length]]), rates, 0.3)[0]
    own = sums.own(query[None], subject[None], rates, 0.3)[0]
    scores = scheme.scores[:, query] if scheme.query_is_column else scheme.scores[query].T
    for lane in (0, 7, 8, 15):
        factors = np.exp(rates[lane] * scores)
        for found, chances in ((mean, shares[lane // 8]), (own, np.eye(size)[subject])):
            logs = np.log(chances @ factors)
            expected = naive.log_sum_of_alignments(scheme, logs if scheme.query_is_column else logs.T, rates[lane], 0.3)
            assert found[lane] == pytest.approx(expected, abs=1e-3)


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from([UNEVEN, SHIFTING, protein("PAM30", 9, 1)]))
def test_sums_from_one_cell_equal_their_twin(seed, scheme):
    random, letters = np.random.default_rng(seed), Letters(scheme)
    query, subject = (random.integers(letters.standard, size=count, dtype=np.uint8) for count in (14, 9))
    column, row, rates = random.integers(9), random.integers(14), RATES * 6 / scheme.scores.max()
    found = sums_of(letters).own(query[None], subject[None], rates, 0.3, np.array([[column, row]]))[0]
    rows, columns = letters.oriented(query, subject)
    for lane in (0, 15):
        logs = rates[lane] * scheme.scores[np.ix_(rows, columns)]
        expected = naive.log_sum_of_alignments(scheme, logs, rates[lane], 0.3, letters.oriented(row, column))
        assert found[lane] == pytest.approx(expected, abs=1e-3)


def test_sums_are_rescaled_past_single_precision():
    query = np.arange(400, dtype=np.uint8) % 3
    gapless = UNEVEN.with_gaps(None)
    found = sums_of(Letters(gapless)).own(query[None], query[None], RATES * 3, 1.0)[0]
    assert found[-1] == pytest.approx(4.8 * gapless.scores[query, query].sum(), abs=0.1)


@pytest.mark.parametrize("scheme", [protein("BLOSUM62", 11, 1), SHIFTING])
def test_a_long_subject_loses_no_alignments_to_rescaling(scheme):
    random, letters = np.random.default_rng(0), Letters(scheme)
    query, shares = random.integers(20, size=20 * scheme.stride, dtype=np.uint8), np.zeros((2, 60, letters.standard))
    query[::2], shares[:, :, :20] = 17, random.dirichlet(np.full(20, 0.3), 60)
    shares[:, 45:] = np.eye(letters.standard)[17]
    sums = sums_of(letters)
    found = sums.mean(packed([query]), shares.astype(np.float32), np.array([[0, 0, 60]]), RATES * 1.12, 0.3)[0, -1]
    logs = np.log(shares[0] @ np.exp(1.792 * scheme.scores[:, query]))
    expected = naive.log_sum_of_alignments(scheme, logs if scheme.query_is_column else logs.T, 1.792, 0.3)
    assert found == pytest.approx(expected, abs=0.01)
    assert expected > 120


@pytest.mark.parametrize("scheme", [protein("BLOSUM62", 11, 1), protein("BLOSUM62", 11, 9), SHIFTING])
def test_a_pairs_own_sum_keeps_a_better_alignment_that_comes_later(scheme):
    query = np.tile(np.repeat(np.array([17, 4], np.uint8), scheme.stride), 12)
    subject = np.array([17, 4] * 5 + [14] * 25 + [17, 4] * 10 + [14] * 25 + [17, 4] * 12, np.uint8)
    found = sums_of(Letters(scheme)).own(query[None], subject[None], RATES, 0.3)[0, -1]
    logs = RATES[-1] * scheme.scores[np.ix_(*Letters(scheme).oriented(query, subject))]
    assert found == pytest.approx(naive.log_sum_of_alignments(scheme, logs, RATES[-1], 0.3), abs=0.01)


def test_a_sum_stays_finite_when_the_querys_first_half_holds_all_of_it():
    letters, query = Letters(protein("BLOSUM62", 11, 1)), np.repeat(np.array([17, 14], np.uint8), 60)
    shares = np.eye(letters.standard, dtype=np.float32)[np.tile([17] * 60 + [0] * 140, (2, 1))]
    found = sums_of(letters).mean(packed([query]), shares, np.array([[0, 0, 200]]), RATES, 0.3)
    logs = RATES[-1] * letters.scores[np.ix_(query, shares[0].argmax(axis=1))]
    assert found[0, -1] == pytest.approx(naive.log_sum_of_alignments(letters.scheme, logs, RATES[-1], 0.3), abs=0.01)


def test_the_schemes_own_sum_is_exact_without_gaps_and_level_at_lambda(blosum62):
    plain = PlainBounds(Letters(UNEVEN.with_gaps(None)), 0.5, 5.0)
    logs = np.full((6, 9), math.log(np.exp(0.7 * UNEVEN.scores).mean()))
    expected = naive.log_sum_of_alignments(UNEVEN.with_gaps(None), logs, 0.7, 1.0)
    assert plain.log_sums(np.array([[6, 9]]), np.array([[0.7]])).item() == pytest.approx(expected)
    rate = blosum62.lambda_.value
    plain = PlainBounds(Letters(blosum62.scheme), rate, 2.0)
    short, long = plain.log_sums(np.array([[10**4] * 2, [10**5] * 2]), np.full((2, 1), rate))[:, 0]
    assert long - short == pytest.approx(3 * math.log(10), abs=0.02)
    assert plain.discount == pytest.approx(0.153, abs=0.01)


@pytest.mark.parametrize("score", [3.0, 60.0, 2000.0])
def test_the_least_bound_is_found_from_afar(score):
    def log_sum(rates):
        return np.logaddexp(10 + 5 * rates**2, 900 * rates**2 - 60)

    start = np.full((1, 1), 0.25)
    found = least_bounds(lambda _, rates: log_sum(rates), np.array([score]), start, 1.5 * start, (0.01, 2.0))
    expected = minimize_scalar(lambda rate: log_sum(rate) - rate * score, bounds=(0.01, 2.0)).fun
    assert found.logs.item() == pytest.approx(expected, abs=0.2, rel=0.002)


@pytest.mark.parametrize(
    ("scheme", "query", "subject"),
    [(dna(2, -3, 1, 2), "ACGGTCATT", "CGGCATTA"), (SHIFTING, "TGGTGCTCATTAT", "WCH")],
    ids=["DNA", "translated"],
)
@pytest.mark.parametrize("null", ["local", "repeats", "composition"])
def test_simulation_equals_enumeration(scheme, query, subject, null):
    tasks = tasks_of(gumbelkit.Search(query, subject, scheme, null=null, seed=1))
    judge, pair = tasks.judge, tasks.pairs(np.array([0]), np.array([0]))
    size, scorer = judge.aligner.letters.standard, judge.aligner.scorer
    shares = judge.null.shares(pair.sequences.subjects.letters, null)
    every = np.array(list(product(range(size), repeat=len(subject))), np.uint8)
    subjects = Packed(every.ravel(), np.arange(len(every) + 1) * len(subject))
    scores = scorer.scores(pair.sequences.strands, subjects, np.arange(len(every))).max(axis=0) * scorer.unit
    chances = shares[np.arange(len(subject)), every].astype(float).prod(axis=1)
    found = judge.null.simulated(pair.one(0, 1), null, gumbelkit.Budget(rel_error=0.01))
    assert found.log_error <= 0.011
    assert_agree(found[:2], math.log(-math.log1p(-chances[scores >= pair.scores[0]].sum())))


def test_an_exact_match_in_a_long_subject_counts_every_place():
    random = np.random.default_rng(0)
    subject = "".join(random.choice(list("ACGT"), 3000))
    for length in (20, 60):
        calculated, simulated = (
            gumbelkit.align(subject[1000 : 1000 + length], subject, null="local", strands=1, seed=1, method=method)[0]
            for method in ("auto", "simulate")
        )
        assert_agree(*((hit.log10_pvalue, hit.log10_stderr) for hit in (calculated, simulated)), sigmas=3)


def test_calculated_values_lie_within_their_errors_of_simulated_ones(blosum62):
    random, letters = np.random.default_rng(0), list("KEQSAPGDLRVITNFYHMCW")
    shares = np.geomspace(12, 1, 20) / np.geomspace(12, 1, 20).sum()
    query, *flanks = ("".join(random.choice(letters, 90, p=shares)) for _ in range(4))
    subjects = [
        flank[:40] + query[30 : 30 + kept] + flank[40:] for flank, kept in zip(flanks, (9, 14, 25), strict=True)
    ]
    calculated, simulated = (
        gumbelkit.align(query, subjects, blosum62, seed=1, method=each) for each in ("auto", "simulate")
    )
    assert len(simulated) == 3
    for first, second in zip(calculated, simulated, strict=True):
        assert_agree((first.log10_pvalue, first.log10_stderr), (second.log10_pvalue, second.log10_stderr), sigmas=3)
        assert (first.samples, second.method, second.extrapolated) == (0, "simulation+simulation+simulation", False)
        assert second.pvalue_stderr < 0.06 * second.pvalue
