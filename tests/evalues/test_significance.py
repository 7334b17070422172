import json
import math
import re
from itertools import product

import naive
import numpy as np
import pytest
from helpers import SCHEMES, assert_agree, dna, protein
from hypothesis import given
from hypothesis import strategies as st

import gumbelkit
from gumbelkit import GumbelLaw, InputError, estimate, evalue, simulate_pvalue
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.evalues.significance.formula import log_evalue

# What `lastal -v` 1447 prints for BLOSUM62 with -a 11 -b 1.
LAST = GumbelLaw.from_numbers(
    [0.27553858462416075, 0.052108666891553253]
    + [1.5606171794974455, -19.732860493752256] * 2
    + [29.210151638988194, -598.91453155494662] * 2
    + [28.51287191489801, -582.17981817678219]
)


@pytest.mark.parametrize(
    ("score", "query", "reference", "printed"),
    [(62, 40, 300, "1.5e-06"), (81, 500, 2000, "7.9e-06"), (171, 120, 60, "5.7e-23"), (287, 49, 49, "1.4e-42")],
)
def test_lasts_numbers_give_the_e_values_that_lastal_prints(score, query, reference, printed):
    assert f"{evalue(LAST, score, reference, query).evalue.value:.2g}" == printed


@given(st.floats(1, 3000), st.integers(1, 10**6), st.integers(1, 10**6))
def test_the_gradient_equals_finite_differences(score, rows, columns):
    point = np.array([[score], [rows], [columns]], float)
    nudges = 1e-6 * np.diag(LAST.numbers)
    slopes = [
        (log_evalue(LAST.numbers + nudge, *point)[0] - log_evalue(LAST.numbers - nudge, *point)[0])[0] / 2e-6
        for nudge in nudges
    ]
    assert log_evalue(LAST.numbers, *point)[1][:, 0] * LAST.numbers == pytest.approx(slopes, rel=2e-3, abs=2e-3)


@given(st.integers(20, 2000), st.integers(30, 10**9))
def test_the_inverse_finds_the_least_score(blosum62, score, columns):
    target = evalue(blosum62, score, 3000, columns).evalue.value
    assert gumbelkit.score_for_evalue(blosum62, target * 1.001, 3000, columns).value == score


def test_arrays_databases_lattices_and_huge_scores(blosum62):
    found = evalue(blosum62, [[49.2, 50, 1e6]], 300, [[400], [800]])
    assert found.evalue.value.shape == (2, 3)
    assert found.evalue.value[0, 0] == found.evalue.value[0, 1] < found.evalue.value[1, 1]
    assert found.pvalue.value[0, 1] == pytest.approx(-math.expm1(-found.evalue.value[0, 1]))
    assert -np.inf < found.log_pvalue.value[0, 2] < -2e5
    assert evalue(blosum62, 50, 300, 400_000, 1000).evalue.value == pytest.approx(1000 * found.evalue.value[0, 1])
    assert found.bits.value[0, 1] == pytest.approx(
        (blosum62.lambda_.value * 50 - math.log(blosum62.K.value)) / math.log(2)
    )
    assert json.dumps(found.to_dict(), allow_nan=False)


def test_e_value_errors_are_the_spread_across_seeds():
    scheme = protein("PAM70", 10, 1)
    logs = np.array([evalue(estimate(scheme, seed=seed, samples=3000), 60, 200, 200).log_evalue for seed in range(100)])
    assert logs[:, 0].std() == pytest.approx(logs[:, 1].mean(), rel=4 / 200**0.5)


@pytest.mark.parametrize(
    ("scores", "frequencies", "cause"),
    [
        (np.diag([40, 40, 40, 40.1]) - 30, "uniform", "nearly periodic"),
        ([[9, 9, 9], [-2, 1, -3], [-2, -3, 1]], [0.02, 0.49, 0.49], "rare letters"),
    ],
)
def test_schemes_that_the_formula_misses_get_a_warning(scores, frequencies, cause):
    scheme = gumbelkit.make_scheme(scores, frequencies, "none", alphabet="WXYZ"[: len(scores)])
    result = estimate(scheme)
    score = gumbelkit.score_for_evalue(result, 1e-3, 300, 300).value
    assert cause in " ".join(evalue(result, score, 300, 300).warnings)


def test_short_sequences_point_to_simulation(blosum62):
    assert "simulate" in evalue(blosum62, 48, 60, 600).warnings[0]
    assert not evalue(blosum62, 57, 400, 400).warnings


def test_the_warning_for_slightly_short_sequences_is_true_to_the_error(blosum62):
    """Smith–Waterman gave this score to 3,158 of 3,200,000 pairs."""
    found = evalue(blosum62, 48, 60, 600)
    assert "up to 2 times too large, or slightly too small" in found.warnings[0]
    assert 0.8 < found.pvalue.value / (3158 / 3_200_000) < 2


@pytest.mark.parametrize(
    ("rows", "columns", "score", "pairs", "hits"), [(400, 400, 57, 1_600_000, 1746), (60, 600, 48, 3_200_000, 3158)]
)
def test_both_methods_against_brute_force(blosum62, rows, columns, score, pairs, hits):
    """The counts are from Smith–Waterman on random pairs, by a program independent of this one."""
    observed = (math.log(hits / pairs), 1.3 / hits**0.5)
    assert_agree(simulate_pvalue(blosum62, score, rows, columns, seed=1, rel_error=0.03).log_pvalue, observed)
    assert abs(evalue(blosum62, score, rows, columns).log_pvalue.value - observed[0]) < 0.17


@pytest.mark.parametrize(("rows", "columns"), [(4, 4), (3, 5)])
def test_simulation_equals_exact_enumeration(rows, columns):
    gaps = {"deletion": {"open": 1, "extend": 3}, "insertion": {"open": 0, "extend": 3}}
    scheme = gumbelkit.make_scheme(
        [[3, -7], [-9, 4]], {"rows": [0.8, 0.2], "columns": [0.15, 0.85]}, gaps, alphabet="RY"
    )
    exact = np.zeros(17)
    for letters in map(list, product(range(2), repeat=rows + columns)):
        pair = letters[:rows], letters[rows:]
        exact[: int(naive.alignment_scores(scheme, *pair, floor=0).max()) + 1] += naive.target_probability(
            scheme, *pair
        )
    result = estimate(scheme, seed=1, samples=5000)
    for score in (4, 7, 9, 12):
        assert_agree(simulate_pvalue(result, score, rows, columns, seed=1, samples=200_000).pvalue, exact[score])
    assert simulate_pvalue(result, 17, rows, columns).to_dict()["pvalue"] == {"value": 0, "stderr": 0}


def test_simulation_reaches_1e_minus_30():
    result = estimate(dna(1, -3, 5, 2), seed=1)
    # Only a perfect match scores 50 in 50 letters.
    assert_agree(simulate_pvalue(result, 50, 50, 50, seed=1).log_pvalue, 50 * math.log(0.25))
    gapped = estimate(protein("PAM30", 9, 1), seed=1, rel_error=0.0003)
    deep = simulate_pvalue(gapped, 270, 600, 600, seed=1, samples=16_384)
    assert deep.pvalue.value < 1e-30
    assert_agree(deep.log_pvalue, evalue(gapped, 270, 600, 600).log_pvalue)


@pytest.mark.parametrize(
    "scheme",
    [
        gumbelkit.load_scheme(SCHEMES / "dna-minimap2.yaml"),
        gumbelkit.make_scheme("BLOSUM62", gaps=[{"open": 8, "extend": 3}, {"open": 14, "extend": 1}]),
        protein("BLOSUM62", 11, 1).with_gaps(None),
    ],
    ids=str,
)
def test_two_piece_and_ungapped_p_values_against_smith_waterman(scheme):
    check = gumbelkit.check_tails(estimate(scheme, seed=1), 400, 400, pairs=20_000, seed=1)
    ratios = [level["ratio"] for level in check.levels if level["at_least"] > 500]
    assert len(ratios) >= 3
    assert ratios == pytest.approx([1] * len(ratios), abs=0.15)


@pytest.mark.parametrize(
    "arguments", [(50, 0, 100), (50, 100, -5), (math.nan, 9, 9), (50, 9, 9, 10), ([1, 2], [1, 2, 3], 9)]
)
def test_bad_arguments_are_refused(blosum62, arguments):
    with pytest.raises(InputError):
        evalue(blosum62, *arguments)


def test_the_formulas_warning_is_true_to_the_size_of_its_error(blosum62):
    found = evalue(blosum62, 124, 33, 30)
    stated = float(re.search(r"factor of about (\S+)\.", found.warnings[0])[1].replace(",", ""))
    assert 0.1 < found.pvalue.value / 6e-23 / stated < 10
    assert "true p-value is 0" in evalue(blosum62, 400, 33, 30).warnings[0]


def test_a_score_that_needs_every_letter_is_not_underestimated():
    """One run of 40 matches, on any of 21 × 21 placings, is a lower bound. So is half of their sum."""
    found = gumbelkit.assess(dna(2, -3, 5, 2), 80, 60, 60, seed=1, rel_error=0.1)
    assert found.pvalue.value > 21 * 21 * 0.25**40 / 2


def test_a_linear_scheme_has_p_values_too():
    scheme = protein("BLOSUM62", 5, 1)
    scores = RandomPairs.of_scheme(Letters(scheme), 60, 60).best_scores(np.uint64(1), 0, 400_000)
    level = np.sort(scores)[-100]
    found = gumbelkit.assess(scheme, level, 60, 60, seed=1, rel_error=0.05)
    assert_agree(found.log_pvalue, (math.log((scores >= level).mean()), 0.1))
    assert "no Gumbel law" in found.warnings[-1]


def test_the_warning_on_a_large_array_counts_as_those_on_its_parts_do(blosum62):
    def affected(arrays):
        (warning,) = (each for each in gumbelkit.evalue(blosum62, *arrays).warnings if "are short for" in each)
        return int(re.search(r"([0-9,]+) of the", warning)[1].replace(",", ""))

    arrays = np.random.default_rng(0).integers(60, 300, (3, 40_000))
    exact = sum(affected(part) for part in np.hsplit(arrays, 5))
    assert_agree((affected(arrays), 0.5 * 40_000 / 2**6.5), exact)
