import naive
import numpy as np
import pytest
from helpers import SCHEMES, dna, protein
from hypothesis import given
from hypothesis import strategies as st

import gumbelkit
from gumbelkit import GapCost, InputError, NoGumbelLawError, make_scheme


@pytest.mark.parametrize(
    ("name", "expected"), [("BLOSUM62", 0.317606), ("blosum80", 0.34297), ("BLOSUM80-third-bit", 0.22587)]
)
def test_ungapped_lambda_of_named_matrices(name, expected):
    assert make_scheme(name, gaps="none").ungapped.lambda_ == pytest.approx(expected, abs=5e-6)


def test_ungapped_statistics_of_a_simple_walk():
    ungapped = dna(1, -1, 5, 2).ungapped
    assert (ungapped.lambda_, ungapped.K, ungapped.H) == pytest.approx((np.log(3), 1 / 3, np.log(3) / 2))


@pytest.mark.parametrize("scheme", [protein("BLOSUM62", 11, 1), protein("PAM30", 9, 1), dna(2, -3, 5, 2)])
def test_ungapped_k_equals_the_series(scheme):
    assert scheme.ungapped.K == pytest.approx(naive.spitzer_k(scheme.ungapped), rel=1e-7)


@given(st.sampled_from([0.001, 0.1, 1 / 3, 0.5, np.log(2), 3, 1e4]), st.integers(1, 5), st.integers(5, 9))
def test_scaling_divides_lambda_and_keeps_k(scale, match, penalty):
    plain, scaled = dna(match, -penalty, 4, 3), dna(match * scale, -penalty * scale, 4 * scale, 3 * scale)
    assert scaled.span == pytest.approx(plain.span * scale)
    assert (scaled.ungapped.lambda_ * scale, scaled.ungapped.K) == pytest.approx(
        (plain.ungapped.lambda_, plain.ungapped.K)
    )


def test_scores_on_no_lattice_have_the_continuous_limit_of_k():
    scores = protein("BLOSUM62", 11, 1).scores + np.random.default_rng(0).uniform(-0.5, 0.5, (20, 20))
    real, fine = (make_scheme(each, "robinson", "none", alphabet="protein") for each in (scores, scores.round(2)))
    assert (real.span, fine.span) == (0, 0.01)
    assert real.ungapped.K == pytest.approx(fine.ungapped.K, rel=0.005)


def test_gaps_refine_the_lattice_unless_they_are_prohibitive():
    assert [dna(2, -4, opening, 2).span for opening in (4, 5, 5.5, 1001)] == [2, 1, 0.5, 2]
    minimap2 = gumbelkit.load_scheme(SCHEMES / "dna-minimap2.yaml")
    assert (minimap2.span, minimap2.grid) == (2, 1)


def test_implied_frequencies_make_the_matrix_log_odds():
    scheme = make_scheme(
        [[5, -7, -3, -6], [-8, 5, -7, -2], [-2, -7, 5, -8], [-5, -3, -7, 5]], "implied", "none", alphabet="ACGT"
    )
    pairs = scheme.pair_frequencies * np.exp(scheme.ungapped.lambda_ * scheme.scores)
    assert pairs.sum(axis=1) == pytest.approx(scheme.row_frequencies)
    assert pairs.sum(axis=0) == pytest.approx(scheme.column_frequencies)


def test_a_scheme_is_read_only_and_survives_a_round_trip():
    scheme = make_scheme("PAM70", gaps=[{"open": 4, "extend": 2}, {"open": 24, "extend": 1}])
    with pytest.raises(ValueError, match="read-only"):
        scheme.scores[0, 0] = 1
    assert gumbelkit.Scheme.from_dict(scheme.to_dict()).to_dict() == scheme.to_dict()
    assert str(scheme) == "PAM70, min(4+2g, 24+g)"


@pytest.mark.parametrize(
    ("match", "mismatch", "cause"), [(3, -1, "non-negative"), (5, -1, "expected score"), (0, -1, "positive score")]
)
def test_schemes_without_ungapped_statistics_are_named(match, mismatch, cause):
    with pytest.raises(NoGumbelLawError, match=cause):
        gumbelkit.estimate(dna(match, mismatch, 5, 2))


@pytest.mark.parametrize(
    "gaps",
    [
        {"open": 11, "extend": 1, "convention": "first-included"},
        {"open": -11, "extend": -1, "convention": "first-included"},
        {
            "deletion": {"open": 11, "extend": 1},
            "insertion": [{"open": 11, "extend": 1}],
            "convention": "first-included",
        },
    ],
)
def test_first_included_costs(gaps):
    assert make_scheme("BLOSUM62", gaps=gaps).gaps.pieces == (GapCost(10, 1), GapCost(10, 1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("BLOSUM62", None, {"open": -11, "extend": -1}), "exact equivalent is open 10, extend 1"),
        (("BLOSUM62", None, {"open": 11, "extnd": 1}), "gaps.extnd: unknown key 'extnd'. Did you mean 'extend'"),
        (("BLOSUM62", None, {"open": True, "extend": 1}), "true and false"),
        (("BLOSUM62", None, [{"open": 1, "extend": 1}] * 5), "5 pieces"),
        (("BLOSUM62",), "No gap costs"),
        (("BLOSSUM62", None, "none"), "Did you mean 'BLOSUM62'"),
        (("BLOSUM62", "robinsen", "none"), "Did you mean 'robinson'"),
        (("NUC.4.4", "robinson", "none"), "20 amino acids"),
        (("NUC.4.4", {"A": 0.3, "C": 0.2, "G": 0.2}, "none"), "sum to 0.7"),
        (("NUC.4.4", {"A": -1, "C": 2}, "none"), "0 or more"),
        (("NUC.4.4", {"A": 1, "C": 1, "G": 1, "Q": 0.01}, "none"), "not in the matrix's alphabet"),
        (({"alphabet": "AB", "scores": [[1, -2], [3]]}, None, "none"), "2 rows of 2 numbers"),
        (({"alphabet": "AB", "scores": [[1, -2], [-2, 1e10]]}, None, "none"), "within ±1e"),
        (({"alphabet": "AA", "scores": [[1, -2], [-2, 1]]}, None, "none"), "twice"),
        (({"alphabet": list(range(513)), "match": 1, "mismatch": -1}, None, "none"), "limit of 512"),
    ],
)
def test_bad_schemes_are_refused_with_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        make_scheme(*arguments)


def test_a_look_alike_alphabet_does_not_get_robinson_frequencies_unannounced():
    assert "robinson" not in make_scheme("3DI", gaps="none").sources.frequencies
    assert "does not score like an amino-acid matrix" in make_scheme("3DI", "robinson", "none").sources.warnings[0]


def test_objects_of_other_libraries():
    from Bio.Align import PairwiseAligner, substitution_matrices
    from biotite.sequence.align import SubstitutionMatrix
    from scoring_matrices import ScoringMatrix

    matrix = substitution_matrices.load("BLOSUM62")
    for given_matrix in (matrix, SubstitutionMatrix.std_protein_matrix(), ScoringMatrix.from_name("BLOSUM62")):
        assert make_scheme(given_matrix, "robinson", "none").ungapped.lambda_ == pytest.approx(0.317606, abs=1e-6)
    aligner = PairwiseAligner(mode="local", match_score=2, mismatch_score=-3, open_gap_score=-7, extend_gap_score=-2)
    aligner.open_deletion_score = -9
    scheme = make_scheme(aligner)
    assert str(scheme.gaps) == "deletions 7+2g, insertions 5+2g"
    rows, columns = "ACGTACGTACTTGGATCCGATA", "ACGTACGTACGGATCCGATA"
    indices = (["ACGT".index(letter) for letter in text] for text in (rows, columns))
    assert naive.alignment_scores(scheme, *indices, floor=0).max() == aligner.score(rows, columns) == 29


@pytest.mark.parametrize("match", [2.99, 2.999, 2.99999, 2.9991234567])
def test_k_holds_as_the_expected_score_nears_zero(match):
    """The walk is then nearly Brownian, for which K is twice the squared drift over the variance."""
    ungapped = gumbelkit.make_scheme({"match": match, "mismatch": -1}, gaps="none").ungapped
    assert ungapped.K == pytest.approx(2 * ((3 - match) / 4) ** 2 / 3, rel=0.005)
