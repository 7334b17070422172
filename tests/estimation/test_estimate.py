import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from helpers import SCHEMES, assert_agree, dna, protein, with_background

import gumbelkit
from gumbelkit import InputError, NoGumbelLawError, estimate, make_scheme
from gumbelkit.estimation.choosing import phase
from gumbelkit.estimation.choosing.phase import Phase
from gumbelkit.estimation.choosing.refusal import refusal as refusal_of


def without_time(result):
    return result.to_dict() | {"seconds": 0}


def test_the_default_meets_its_errors_and_blasts_values(blosum62):
    assert blosum62.lambda_.stderr / blosum62.lambda_.value < 0.0025
    assert blosum62.K.stderr / blosum62.K.value < 0.02
    assert_agree(blosum62.lambda_, (0.267, 0.0005))
    assert_agree(blosum62.K, (0.041, 0.0005))
    assert_agree(blosum62.finite_size["a_rows"], (1.9, 0.05))
    assert blosum62.diagnostics["bias_bound"] < 0.25 * blosum62.lambda_.stderr


@pytest.mark.parametrize("budget", [{"samples": 5000}, {"rel_error": 0.006}])
@pytest.mark.parametrize("opening", [11, 9])
def test_the_result_does_not_depend_on_the_threads(opening, budget):
    one, three = (estimate(protein("BLOSUM62", opening, 1), seed=5, threads=threads, **budget) for threads in (1, 3))
    assert without_time(one) == without_time(three)


def test_a_drawn_seed_is_recorded_and_run_repeats_the_choices(write):
    result = estimate(protein("PAM70", 10, 1), rel_error=0.002).to_dict()
    fields = {"scheme": result["scheme"], "seed": result["seed"], "budget": {"samples": result["samples"]}}
    experiment = gumbelkit.load_experiment(write("e.yaml", json.dumps(fields | {"methods": [result["method"]]})))
    again = gumbelkit.run(experiment).to_dict()["methods"][0]
    assert (again["lambda"], again["K"]) == (pytest.approx(result["lambda"]), pytest.approx(result["K"]))


def test_calls_from_threads_and_processes_agree():
    scheme = dna(2, -3, 5, 2)
    expected = without_time(estimate(scheme, seed=1, samples=4000))
    for pool in (ThreadPoolExecutor(4), ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))):
        with pool:
            futures = [pool.submit(estimate, scheme, seed=1, samples=4000) for _ in range(6)]
            assert all(without_time(future.result()) == expected for future in futures)


@pytest.mark.parametrize(
    "scheme", [protein("BLOSUM62", 1000, 1000), dna(2, -4, 1001, 1000), dna(0.91, -1.14, 500, 500)]
)
def test_prohibitive_gaps_give_the_exact_ungapped_law(scheme):
    simulated, exact = estimate(scheme, seed=1, samples=100_000), estimate(scheme.with_gaps(None))
    assert (exact.samples, exact.K.stderr) == (0, 0)
    assert_agree(simulated.C, exact.C)
    for name in ("lambda", "K", "a_rows", "alpha_rows", "sigma"):
        assert_agree(simulated.law[name], exact.law[name])
    score = 15 / exact.lambda_.value
    found, expected = (gumbelkit.evalue(result, score, 300, 300).log_evalue for result in (simulated, exact))
    assert_agree(found, expected)
    assert found.stderr < 0.02


@pytest.mark.parametrize("scale", [3, 0.1])
def test_scaling_keeps_k_and_p_values(blosum62, scale):
    scheme = make_scheme(
        blosum62.scheme.scores * scale, "robinson", {"open": 11 * scale, "extend": scale}, alphabet="protein"
    )
    scaled = estimate(scheme, seed=2)
    assert_agree(scaled.K, blosum62.K)
    assert_agree(gumbelkit.evalue(scaled, 50 * scale, 300, 400).pvalue, gumbelkit.evalue(blosum62, 50, 300, 400).pvalue)


def test_swapping_the_sequences_swaps_the_finite_size_terms():
    cheap, dear = {"open": 11, "extend": 1}, {"open": 8, "extend": 4}
    one, other = (
        estimate(make_scheme("BLOSUM62", gaps={"deletion": a, "insertion": b}), seed=seed, samples=60_000).law
        for seed, (a, b) in enumerate([(cheap, dear), (dear, cheap)])
    )
    assert one["a_rows"].value > one["a_columns"].value + 4 * one["a_rows"].stderr
    for name in ("a", "b", "alpha", "beta"):
        assert_agree(one[f"{name}_rows"], other[f"{name}_columns"])


def test_letters_of_zero_frequency_are_as_if_absent():
    with_zero = dna(1, -2, 4, 2, {"A": 0.3, "C": 0.3, "G": 0.4, "T": 0})
    without = make_scheme({"match": 1, "mismatch": -2, "alphabet": "ACG"}, [0.3, 0.3, 0.4], with_zero.gaps)
    assert_agree(estimate(with_zero, seed=1).lambda_, estimate(without, seed=2).lambda_)


def test_an_alphabet_of_400_letters():
    # Each base split into 100 letters that score alike.
    small = dna(2, -3, 5, 2)
    large = make_scheme(np.kron(small.scores, np.ones((100, 100))), "uniform", small.gaps, alphabet=list(range(400)))
    assert_agree(estimate(large, seed=1).K, estimate(small, seed=2).K)


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        (protein("BLOSUM62", 2, 0), "linear phase"),
        (protein("BLOSUM62", 6, 1), "is in the linear phase"),
        (protein("BLOSUM45", 11, 1), "is in the linear phase"),
        (dna(1, -1, 0, 1), "is in the linear phase"),
        (protein("BLOSUM62", 7, 1), "linear phase"),
        (protein("BLOSUM62", 7.5, 1), "too close to call"),
        (protein("BLOSUM62", 30, 0.0005), "linear phase"),
        (protein("BLOSUM62", 30, 0), "no Gumbel law: .*a gap of any length costs the same"),
    ],
    ids=str,
)
def test_linear_schemes_are_refused_with_costs_that_work(scheme, message):
    with pytest.raises(NoGumbelLawError, match=message) as refusal:
        estimate(scheme)
    for suggestion in str(refusal.value).partition("try ")[2].rstrip(".").split(" or "):
        opening, extension = suggestion.rstrip("g").split("+")
        working = scheme.with_gaps(gumbelkit.Gaps.affine(float(opening), float(extension or 1)))
        assert gumbelkit.diagnose_phase(working).verdict == "logarithmic"


@pytest.mark.parametrize(
    "scheme",
    [protein("BLOSUM62", 7, 1), protein("BLOSUM62", 8, 1), protein("PAM30", 22, 0.02), dna(1, -3, 0, 0.6)],
    ids=str,
)
def test_pruning_changes_no_diagnosis(scheme, monkeypatch):
    pruned = gumbelkit.diagnose_phase(scheme)
    monkeypatch.setattr(phase, "_SPARE_NATS", 1e30)
    assert gumbelkit.diagnose_phase(scheme) == pruned


def test_a_refusal_never_suggests_the_refused_costs():
    """A run can fail on a scheme that the diagnosis passes."""
    message = str(refusal_of(protein("BLOSUM62", 9, 1), Phase("too close to call", "no λ emerged")))
    assert message.endswith("try 10+g or 9+2g.")


@pytest.mark.parametrize(("opening", "extension"), [(14, 0.05), (18, 0.1), (10, 0.5)])
def test_very_cheap_extension_gives_an_answer_or_a_diagnosis(opening, extension):
    scheme = dna(5, -9, opening, extension)
    try:
        assert 0.2 < estimate(scheme, seed=1, samples=1024).lambda_.value / scheme.ungapped.lambda_ < 1
    except NoGumbelLawError as refusal:
        assert "verified by simulation" in str(refusal)


def test_a_tiny_target_is_not_shown_as_zero():
    result = estimate(protein("PAM30", 9, 1), seed=1, rel_error=0.00002, samples=4000)
    assert any("error of 0.002% was not reached" in warning for warning in result.warnings)


def test_a_hard_scheme_gets_wide_errors_and_warnings():
    result = estimate(protein("BLOSUM62", 8, 1), seed=1, rel_error=0.001, samples=4000)
    # ALP scatters between 0.144 and 0.150.
    assert abs(result.lambda_.value - 0.145) < 0.007 + 3 * result.lambda_.stderr
    assert result.method["stopping"]["impatience"] > 0
    assert any("was not reached" in warning for warning in result.warnings)
    assert any("near the linear phase" in warning for warning in result.warnings)


def test_squares_count_towards_a_stop_only_where_the_error_hides_their_bias():
    coarse, fine = (estimate(dna(2, -3, 3, 1), seed=1, rel_error=error) for error in (0.01, 0.002))
    assert coarse.method["stopping"]["impatience"] > 0 == fine.method["stopping"]["impatience"]
    # The value is from long chains.
    for result in (coarse, fine):
        assert_agree(result.lambda_, (0.40827, 0.00005))


def test_one_heavy_weight_in_a_pilot_does_not_get_a_valid_scheme_refused():
    """With this seed, the first pilot sees a tenth of the true gain."""
    rows = np.array([10, 5, 8, 13, 0, 3, 8, 6, 0, 11, 11, 20, 2, 3, 3, 5, 9, 2, 6, 8]) + 0.5
    columns = np.array([12, 2, 22, 9, 0, 11, 17, 5, 6, 13, 20, 30, 5, 3, 4, 8, 7, 0, 9, 17]) + 0.5
    scheme = make_scheme("BLOSUM62", {"rows": rows, "columns": columns}, {"open": 11, "extend": 1})
    assert_agree(*(estimate(scheme, seed=seed, rel_error=0.01).lambda_ for seed in (42, 1)))


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        (dna(2, -3, 3, 2), 0.575),
        (make_scheme("BLOSUM62", gaps={"open": 11, "extend": 1, "convention": "first-included"}), 0.243),
    ],
)
def test_values_known_from_alp_and_blast(scheme, expected):
    assert_agree(estimate(scheme, seed=1, rel_error=0.003).lambda_, (expected, 0.001))


@pytest.mark.parametrize(
    "scheme", [protein({"match": 1, "mismatch": -1, "alphabet": "protein"}, 12, 2), protein("BLOSUM100", 10, 2)]
)
def test_schemes_that_stall_other_tools(scheme):
    result = estimate(scheme, seed=1)
    assert 0.6 < result.lambda_.value / scheme.ungapped.lambda_ < 1.001
    assert result.lambda_.stderr <= 0.005 * result.lambda_.value


def test_a_decimal_extension_cost_is_the_same_as_everything_doubled():
    half = make_scheme("VT200", gaps={"open": 15, "extend": 1.5})
    whole = make_scheme(2 * half.scores, half.row_frequencies, {"open": 30, "extend": 3}, alphabet=half.alphabet)
    first, second = (estimate(scheme, seed=1, rel_error=0.005) for scheme in (half, whole))
    assert_agree(first.lambda_, tuple(2 * np.array(second.lambda_)))
    assert_agree(first.K, second.K)


@pytest.mark.parametrize(("scale", "opening", "extension"), [(1.1237, 18, 3), (1, 10, 1)], ids=["decimals", "whole"])
def test_structural_alphabets_use_their_own_background(write, scale, opening, extension):
    path = write("3di.out", with_background("3DI", 0.351568 / scale, form=".4f", scale=scale))
    scheme = make_scheme(path, gaps={"open": opening, "extend": extension, "convention": "first-included"})
    assert scheme.sources.frequencies == "from 3di.out"
    assert 0 < estimate(scheme, seed=1, rel_error=0.01).lambda_.value < scheme.ungapped.lambda_


def test_no_scheme_of_blasts_table_is_called_linear():
    plan = gumbelkit.load_sweep(SCHEMES / "sweeps" / "blast-table.yaml")
    verdicts = [gumbelkit.diagnose_phase(row.scheme).verdict for row in plan.rows(bytearray(plan.size))]
    assert verdicts == ["logarithmic"] * 88


@pytest.mark.parametrize(
    "options",
    [
        {"samples": 10**10},
        {"samples": 10},
        {"seconds": -1},
        {"rel_error": 0},
        {"seed": -1},
        {"threads": 0},
        {"parameters": "K"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=f"(?i){next(iter(options))}"):
        estimate(dna(2, -3, 5, 2), **options)


def test_dear_gaps_give_no_false_alarm_and_an_honest_error():
    scheme = gumbelkit.make_scheme(like="bwa")
    results, truth = [estimate(scheme, seed=seed) for seed in range(40)], estimate(scheme, seed=99, samples=400_000)
    assert [result.warnings for result in results] == [()] * 40
    for result in results:
        assert_agree(result.lambda_, truth.lambda_)
