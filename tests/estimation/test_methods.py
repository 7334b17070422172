"""Published figures are from Table 1 of Park, Sheetlin and Spouge (2009)."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SCHEMES, assert_agree, dna, protein, run_one

import gumbelkit
from gumbelkit import AffineHMM, Budget, FirstPassage, Fixed, InputError, Ladder, Target
from gumbelkit.estimation.built_in.approximation import StoreySiegmund
from gumbelkit.estimation.built_in.equations import CornerMoment, TailSlope
from gumbelkit.estimation.built_in.local_fits import GumbelFit, Island
from gumbelkit.estimation.running.diagnostics import pareto_k

TUNED = AffineHMM(temperature=0.96, open_factor=0.4)


def shipped(name, **changes):
    return replace(gumbelkit.load_experiment(SCHEMES / "experiments" / name), **changes)


def test_table_1():
    report = gumbelkit.run(shipped("table-1.yaml", budgets=[Budget(samples=600_000)], replicates=1))
    rates, lengths = zip(
        *((each.result.lambda_.value, each.result.mean_length) for each in report.outcomes), strict=True
    )
    assert lengths == pytest.approx([15.85, 27.78, 39.23, 9.20, 11.49], rel=0.02)
    for outcome, published in zip(report.outcomes, [0.2998, 0.2679, 0.1962, 0.2956, 0.2922], strict=True):
        assert abs(outcome.result.lambda_.value - published) < 0.006 * published + 2 * outcome.result.lambda_.stderr, (
            rates
        )


def test_the_chance_of_a_fourth_ladder_epoch_by_both_trials():
    for outcome in gumbelkit.run(shipped("fourth-ladder.yaml")).outcomes:
        assert_agree(tuple(outcome.result.diagnostics["reach_probability"].values()), (0.047, 0.0003))


def test_the_three_rules_agree_when_deep():
    rules = Ladder(at=(4, 10)), Fixed(at=(60, 120)), FirstPassage(at=(20, 45))
    ladder, *others = (run_one(protein("BLOSUM80", 10, 1), TUNED, rule, samples=30_000).lambda_ for rule in rules)
    for other in others:
        assert_agree(ladder, other)
        assert other.stderr < 0.001


@pytest.mark.parametrize(
    ("stopping", "estimator"),
    [(Ladder(), None), (Fixed(at=(5, 15)), None), (FirstPassage(at=(5, 15)), None), (Fixed(at=15), CornerMoment())],
)
def test_without_gaps_every_rule_recovers_the_exact_lambda(stopping, estimator):
    scheme = protein("BLOSUM62", 11, 1).with_gaps(None)
    assert_agree(run_one(scheme, AffineHMM(), stopping, estimator).lambda_, scheme.ungapped.lambda_)


def test_the_reported_error_is_the_spread_of_replicates():
    method = gumbelkit.Method(TUNED, Ladder(at=(2, 4)), gumbelkit.MomentRatio())
    experiment = gumbelkit.Experiment(
        [protein("PAM70", 10, 1)], [method], [Budget(samples=2000)], seed=1, replicates=200
    )
    (outcome,) = gumbelkit.run(experiment).outcomes
    assert outcome.observed_stderr == pytest.approx(outcome.reported_stderr, rel=4 / 400**0.5)


@pytest.mark.parametrize(
    ("trial", "stopping", "estimator", "samples", "bias"),
    [
        (Target(), Fixed(at=300), GumbelFit(), 4000, 0.03),
        (Target(), Fixed(at=300), Island(), 1000, 0.03),
        (AffineHMM(), FirstPassage(at=(10, 15, 20, 30)), TailSlope(), 20_000, 0.005),
        (AffineHMM(), Fixed(at=60), CornerMoment(), 20_000, 0.05),
    ],
)
def test_baselines_come_within_their_finite_size_bias(trial, stopping, estimator, samples, bias):
    # The mean of 24 runs of ALP is 1.188 ± 0.001.
    value, stderr = run_one(dna(1, -2, 0, 2), trial, stopping, estimator, samples).lambda_
    assert abs(value - 1.188) < 4 * stderr + bias * 1.188 < 0.15


def test_storey_siegmund_follows_its_formula_and_claims_no_error():
    scheme = protein("BLOSUM62", 11, 1)
    result, rate = (run_one(scheme, Target(), Fixed(), StoreySiegmund(gap_constant=0.5)), scheme.ungapped.lambda_)
    expected = rate - 2 * rate / scheme.ungapped.H * 0.5 * np.exp(-11 * rate) / np.expm1(rate)
    assert (*result.lambda_, result.samples) == (pytest.approx(expected), None, 0)
    assert "no controlled error" in result.warnings[0]


def test_unfinished_samples_are_counted_and_reported():
    result = run_one(protein("BLOSUM45", 14, 2), AffineHMM(), Ladder(max_length=60), samples=5000)
    counts = result.diagnostics
    assert counts["unfinished"] > 500
    assert counts["unfinished"] + counts["reached"] + counts["hopeless"] == 5000
    assert f"{counts['unfinished']:,} of 5,000 samples were unfinished" in result.warnings[-1]


def test_weights_that_cannot_be_trusted_are_called_so():
    result = run_one(protein("PAM30", 9, 1), AffineHMM(temperature=1.5), Ladder(at=(2, 6)), samples=5000)
    assert "cannot be trusted" in result.warnings[0]
    assert result.diagnostics["pareto_k"] > 0.7


@pytest.mark.parametrize("shape", [0.2, 0.8])
def test_pareto_k_recovers_a_known_tail(shape):
    weights = np.random.default_rng(0).random(40_000) ** -shape
    assert pareto_k(weights) == pytest.approx(shape, abs=4 * (1 + shape) / 600**0.5)


@pytest.mark.parametrize(
    ("trial", "stopping", "estimator", "message"),
    [
        (AffineHMM(), Fixed(), GumbelFit(), r"target itself. It works with: target \+ fixed\."),
        (Target(), Ladder(), Island(), "length must be fixed"),
        (AffineHMM(), Ladder(), TailSlope(), r"affine-hmm \+ first-passage"),
        (AffineHMM(), Ladder(at=4), None, "two stopping times"),
    ],
)
def test_senseless_combinations_are_refused_with_those_that_work(trial, stopping, estimator, message):
    with pytest.raises(InputError, match=message):
        run_one(dna(2, -3, 5, 2), trial, stopping, estimator)


def test_compare_ranks_a_precise_biased_method_last():
    rules = {"shallow": Ladder(at=(1, 2)), "deep": Ladder(at=(3, 8))}
    methods = [gumbelkit.Method(TUNED, rule, gumbelkit.MomentRatio(), name) for name, rule in rules.items()]
    experiment = gumbelkit.Experiment(
        [protein("BLOSUM62", 11, 1)], methods, [Budget(samples=40_000)], 1, 6, Budget(samples=200_000)
    )
    deep, shallow = gumbelkit.compare(experiment).to_dict()["methods"]
    assert (deep["name"], deep["rank"], shallow["rank"]) == ("deep", 1, 2)
    assert shallow["bias"]["value"] > 3 * shallow["bias"]["stderr"]
    assert max(deep["efficiency"]["value"], shallow["efficiency"]["value"]) == 1


@pytest.mark.parametrize("share", [True, False])
def test_methods_with_one_trial_can_share_samples(share):
    methods = [gumbelkit.Method(TUNED, Ladder(at=at), gumbelkit.MomentRatio()) for at in ((2, 4), (3, 4))]
    experiment = gumbelkit.Experiment([dna(2, -3, 5, 2)], methods, [Budget(samples=1000)], seed=1, share_samples=share)
    first, second = (outcome.result.mean_length for outcome in gumbelkit.run(experiment).outcomes)
    assert (first == second) == share
