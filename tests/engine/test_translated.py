import json
import math
from itertools import product

import naive
import numpy as np
import pytest
from helpers import SCHEMES, SEQUENCES, assert_agree, cli, run_one
from hypothesis import given
from hypothesis import strategies as st

import gumbelkit
from gumbelkit import AffineHMM, Fixed, InputError, Ladder, PairHMM, State, estimate, make_scheme
from gumbelkit.engine.squares.sampler import Sampler

FILE = SCHEMES / "blosum62-11-1-frameshift.yaml"
SKEWED = make_scheme(
    "BLOSUM62",
    {"rows": "robinson", "columns": {"A": 0.4, "C": 0.1, "G": 0.2, "T": 0.3}},
    {"deletion": {"open": 3, "extend": 2}, "insertion": {"open": 2, "extend": 3}},
    translated={"frameshift": 4},
)


@pytest.fixture(scope="module")
def result():
    return estimate(gumbelkit.load_scheme(FILE), seed=1, rel_error=0.001)


def odd_trial(random):
    """Gap states with letters of their own, and any transition."""

    def shares(like):
        weights = like * random.gamma(2, size=like.shape)
        return weights / weights.sum()

    targets = {"pair": SKEWED.pair_frequencies, "row": SKEWED.row_frequencies, "column": SKEWED.column_frequencies}
    states = [State(emits, shares(target)) for emits, target in targets.items()]
    return PairHMM(states, random.dirichlet([9, 2, 2], 3), random.dirichlet([3, 1, 1]), frameshift=0.08)


def test_the_weights_of_all_pairs_sum_to_one():
    scheme = make_scheme(
        "BLOSUM62", {"rows": {"W": 1, "L": 3}, "columns": [4, 1, 2, 3]}, SKEWED.gaps, translated={"frameshift": 4}
    )
    sampler, used = Sampler(scheme, AffineHMM().hmm(scheme), Fixed(at=(1,))), np.flatnonzero(scheme.row_frequencies)
    for length in (1, 2):
        rows, dna = np.hsplit(np.array(list(product(*[used] * length, *[range(4)] * 3 * length))), [length])
        chances = scheme.row_frequencies[rows].prod(axis=1) * scheme.translation.frequencies[dna].prod(axis=1)
        assert chances @ np.exp(-sampler.replay(rows, dna).log_weight[:, -1]) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_weights_equal_the_sum_over_paths(seed):
    random = np.random.default_rng(seed)
    hmm, rows, dna = odd_trial(random), random.integers(20, size=4), random.integers(4, size=12)
    dna[3], dna[8] = dna[2], dna[7]
    found = Sampler(SKEWED, hmm, Fixed(at=(1,))).replay(rows[None], dna[None]).log_weight[0]
    for n in (1, 2, 4):
        target = SKEWED.row_frequencies[rows[:n]].prod() * SKEWED.translation.frequencies[dna[: 3 * n]].prod()
        trial = naive.translated_trial_probability(SKEWED, hmm, rows[:n], dna[: 3 * n])
        assert found[n - 1] == pytest.approx(math.log(target / trial), abs=1e-4)


@given(st.integers(0, 2**32))
def test_scores_and_survey_equal_the_plain_recursion(seed):
    sampler = Sampler(SKEWED, AffineHMM().hmm(SKEWED), Fixed(at=(7,)), survey_rate=0.3)
    drawn, letters = sampler.draw_with_letters(np.uint64(seed), 0, 1)
    rows, dna = letters[0, 1, :7] - 1, letters[0, 0] - 1
    found, cells = sampler.replay(rows[None], dna[None]), naive.translated_scores(SKEWED, rows, dna, local=False)
    assert found.log_weight[0, -1] == pytest.approx(drawn.log_weight[0, 0], abs=1e-4)
    for n in range(1, 8):
        edge = np.r_[cells[n, : 3 * n + 1], cells[:n, 3 * n - 2 : 3 * n + 1].ravel()]
        assert (found.edge_maximum[0, n - 1], found.corner[0, n - 1]) == (edge.max(), cells[n, 3 * n])
        assert cells[found.end_row[0, n - 1], found.end_column[0, n - 1]] == edge.max()
        expected = np.exp(found.log_weight[0, n - 1] + 0.3 * edge).sum()
        assert found.tallies[0, n - 1, 0] == pytest.approx(expected, rel=1e-3)


def test_letters_are_drawn_as_they_are_weighed():
    hmm = odd_trial(np.random.default_rng(9))
    samples, letters = Sampler(SKEWED, hmm, Fixed(at=(3,))).draw_with_letters(np.uint64(1), 0, 60_000)
    weights, dna = np.exp(samples.log_weight[:, 0]), letters[:, 0]
    for values, expected in ((1.0, 1), (dna[:, 2] == dna[:, 3], 0.3), (dna[:, 8] == 2, 0.1)):
        assert_agree(((weights * values).mean(), (weights * values).std() / 60_000**0.5), expected)


def test_in_frame_lambda_is_that_of_the_codons_letters():
    scheme = make_scheme(like="blastx")
    plain = gumbelkit.Scheme(
        scheme.alphabet, scheme.scores, scheme.row_frequencies, scheme.column_frequencies, scheme.gaps
    )
    ours, twin = (estimate(each, seed=1, rel_error=0.001) for each in (scheme, plain))
    assert_agree(ours.lambda_, twin.lambda_)
    assert_agree(ours.K, twin.K)
    assert_agree(ours.finite_size["a_columns"], tuple(3 * each for each in twin.finite_size["a_columns"]))


def test_p_values_against_brute_force(result):
    """The counts are from LAST's recurrence on random pairs, by a program independent of this one."""
    assert gumbelkit.evalue(result, 53, 300, 900).pvalue.value == pytest.approx(1086 / 1_280_000, rel=0.15)
    simulated = gumbelkit.simulate_pvalue(result, 46, 400, 150, seed=1, rel_error=0.04)
    assert_agree(simulated.log_pvalue, (math.log(2394 / 3_200_000), 1.3 / 2394**0.5))
    levels = gumbelkit.check_tails(result, 300, 900, pairs=4000, seed=1).levels
    assert [level["ratio"] for level in levels[:3]] == pytest.approx([1] * 3, abs=0.15)


def test_a_trial_that_knows_nothing_of_codons_works(result):
    class Unaware(gumbelkit.TrialDistribution):
        name = "unaware"

        def hmm(self, scheme):
            usual = AffineHMM(temperature=1, open_factor=0.5).hmm(scheme)
            return PairHMM(usual.states, usual.transitions, usual.initial)

    assert gumbelkit.check_plugin(Unaware(), result.scheme) == []
    assert_agree(run_one(result.scheme, Unaware(), Ladder(at=(4, 9)), samples=8000).lambda_, result.lambda_)


def test_a_translated_result_opens_whole_and_is_a_scheme_file(result, tmp_path, write):
    gumbelkit.save_result(result, tmp_path / "r.json")
    assert gumbelkit.load_result(tmp_path / "r.json").to_dict() == result.to_dict()
    again = gumbelkit.load_scheme(write("s.yaml", json.dumps(result.scheme.to_dict())))
    assert (again.frameshift, again.column_frequencies.tolist()) == (15, result.scheme.column_frequencies.tolist())


def test_codes_stops_and_the_frequencies_of_dna(write):
    def column(letter, **keys):
        scheme = make_scheme(**{"matrix": "BLOSUM62", "gaps": "none", "translated": {}} | keys)
        at = scheme.alphabet.index(letter)
        return 64 * scheme.column_frequencies[at], set(scheme.scores[:20, at])

    assert column("*") == (3, {-4})
    assert column("*", matrix="VT160") == (3, {-7})
    assert column("W", translated={"genetic_code": 2})[0] == 2
    for spec in (write("g.fa", ">g\nAATTN\n"), {"columns": {"A": 1, "T": 1}}):
        assert column("K", frequencies=spec)[0] == pytest.approx(8)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"matrix": {"match": 1, "mismatch": -1}}, "not an amino-acid matrix.*BLOSUM62"),
        ({"translated": {"genetic_code": 7}}, "7 is not an NCBI genetic code. They are 1, 2"),
        ({"translated": {"frameshift": -15}}, "positive cost"),
        ({"frequencies": {"rows": "robinson", "columns": "robinson"}}, "columns of a translated scheme are DNA"),
        ({"frequencies": {"rows": "robinson", "columns": {"L": 1, "A": 1}}}, "columns of a translated scheme are DNA"),
    ],
)
def test_faults_come_with_a_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        make_scheme(
            **{"matrix": "BLOSUM62", "gaps": {"open": 11, "extend": 1}, "translated": {"frameshift": 15}} | keys
        )


def test_a_cheap_frameshift_is_linear_and_a_dearer_one_is_suggested():
    ran = cli("estimate", FILE, "--frameshift", 3)
    assert (ran.status, ran.out) == (3, "")
    assert "try 11+g with frameshift" in ran.err


def test_dna_queries_are_aligned_through_a_frameshift():
    files = SEQUENCES / "coding-queries.fa", SEQUENCES / "protein-subjects.fa"
    assert [hit.score for hit in gumbelkit.align(*files, max_evalue=1e-3, seed=1)] == [460, 507]
    _, shifted = gumbelkit.align(*files, FILE, max_evalue=1e-3, seed=1)
    assert (shifted.score, shifted.strand, shifted.qseq.count("\\")) == (547, "minus", 1)
    assert (shifted.qstart, shifted.qend, shifted.sstart, shifted.send) == (401, 8, 2, 132)


def test_two_strands_export_and_a_sweep(result, write, tmp_path):
    one, two = (gumbelkit.assess(result, 60, 300, 900, strands=strands).evalue.value for strands in (1, 2))
    assert two == pytest.approx(2 * one)
    assert gumbelkit.export(result)["a_columns"] == pytest.approx(3 * gumbelkit.export(result)["a_rows"], rel=0.05)
    plan = write("s.yaml", f"scheme: {FILE}\nseed: 1\nvary: {{translated.frameshift: [3, 15, none]}}")
    assert gumbelkit.sweep(gumbelkit.load_sweep(plan), tmp_path / "r.jsonl") == {"ok": 2, "linear": 1, "error": 0}


def test_stop_codons_raise_no_false_alarm_when_gaps_are_dear():
    scheme = gumbelkit.make_scheme("BLOSUM80", gaps={"open": 11, "extend": 2}, translated={"frameshift": 20})
    assert sum(bool(gumbelkit.estimate(scheme, seed=seed, samples=1024).warnings) for seed in range(60)) <= 4
