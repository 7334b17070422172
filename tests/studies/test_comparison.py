"""What `compare` gives beyond a ranking."""

import json

import jsonschema
import numpy as np
import pytest
import yaml
from helpers import assert_agree, cli, protein

import gumbelkit
from gumbelkit import Budget, Chain, Experiment, Fixed, InputError, Ladder, Method, MomentRatio, Quantity, TunedHMM

PAM30 = protein("PAM30", 9, 1)
HEAD = "scheme: {matrix: PAM30, frequencies: robinson, gaps: {open: 9, extend: 1}}\nseed: 1\n"
METHODS = [
    Method(TunedHMM(), Ladder(at=(3, 6)), MomentRatio(), "deep"),
    Method(TunedHMM(), Ladder(at=(3, 7)), MomentRatio(), "deeper"),
    Method(TunedHMM(), Fixed(at=(2, 4)), MomentRatio(), "shallow"),
    Method(TunedHMM(), Fixed(at=(20, 36)), Chain(parameters="all", rows=256), "chain"),
]


@pytest.fixture(scope="module")
def truth():
    return gumbelkit.estimate(PAM30, seed=9, rel_error=1e-4)


@pytest.fixture(scope="module")
def report(truth):
    return gumbelkit.compare(Experiment([PAM30], METHODS, [Budget(samples=4096)], 1, replicates=40, reference=truth))


def named(report):
    return {outcome.result.method["name"]: outcome for outcome in report.outcomes}


def test_coverage_tells_a_sound_method_from_a_biased_one(report):
    assert named(report)["chain"].coverage > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 40)
    assert named(report)["shallow"].coverage < 0.2


def test_k_is_judged_too(report, truth):
    chain = named(report)["chain"]
    assert chain.accuracy_of_k.reference == truth.K
    assert_agree(chain.accuracy_of_k.bias, 0)
    assert chain.accuracy_of_k.rmse == pytest.approx(
        np.sqrt(np.mean([(r.K.value - truth.K.value) ** 2 for r in chain.runs]))
    )
    assert named(report)["deep"].accuracy_of_k is None


def test_methods_that_share_samples_get_a_sharper_difference(report):
    best, second = (each for each in report.outcomes if each.result.method["name"].startswith("deep"))
    assert (best.difference, named(report)["chain"].difference) == (None, None)
    against, (value, stderr) = second.difference
    assert against == best.result.method["name"]
    assert value == pytest.approx(second.result.lambda_.value - best.result.lambda_.value)
    assert stderr < 0.6 * np.hypot(best.result.lambda_.stderr, second.result.lambda_.stderr)
    apart = Experiment([PAM30], METHODS[:2], [Budget(samples=1024)], 1, 2, [0.295], share_samples=False)
    assert [outcome.difference for outcome in gumbelkit.compare(apart).outcomes] == [None, None]


def test_a_saved_report_keeps_it_all(report, tmp_path):
    gumbelkit.save_result(report, tmp_path / "report.json")
    again = gumbelkit.rank(gumbelkit.load_report(tmp_path / "report.json"))
    assert again.to_dict() == report.to_dict()
    first = report.to_dict()["methods"][0]
    assert sum(each["seconds"] for each in first["replicates"]) == pytest.approx(first["seconds"])
    assert {"coverage", "paired", "K"} <= set(cli("compare", tmp_path / "report.json").out.split())


def test_the_references_error_is_in_the_bias(report):
    vague = gumbelkit.rank(report, Quantity(0.295, 0.1)).outcomes[0]
    assert (vague.standing.bias.stderr, vague.coverage) == (pytest.approx(0.1, rel=1e-3), 1)


@pytest.mark.parametrize(
    ("reference", "rate", "prefactor"),
    [
        ("0.295", (0.295, 0), None),
        ("{value: 0.295, stderr: 1e-4}", (0.295, 1e-4), None),
        ("[{lambda: {value: 0.295, stderr: 0.001}, K: 0.11}]", (0.295, 0.001), (0.11, 0)),
        ("truth.json", None, None),
    ],
)
def test_a_file_gives_a_reference_in_each_form(reference, rate, prefactor, truth, tmp_path):
    gumbelkit.save_result(truth, tmp_path / "truth.json")
    text = HEAD + f"budget: {{samples: 1024}}\nmethods: [{{estimator: renewal}}]\nreference: {reference}\n"
    (tmp_path / "e.yaml").write_text(text)
    jsonschema.validate(yaml.safe_load(text.replace("1e-4", "0.0001")), gumbelkit.experiment_schema())
    (outcome,) = gumbelkit.compare(gumbelkit.load_experiment(tmp_path / "e.yaml")).outcomes
    assert outcome.standing.reference == (rate or truth.lambda_)
    assert (outcome.accuracy_of_k and outcome.accuracy_of_k.reference) == (prefactor if rate else truth.K)


def test_an_estimate_of_another_scheme_is_no_reference(truth):
    with pytest.raises(InputError, match="another scheme"):
        Experiment([protein("PAM30", 10, 1)], METHODS, reference=truth)


def test_a_budget_of_cells_gives_equal_work_on_any_number_of_threads():
    experiment = Experiment([PAM30], METHODS, [Budget(cells=20_000_000)], seed=1)
    one, two = ([each.result for each in gumbelkit.run(experiment, threads=count).outcomes] for count in (1, 2))
    assert [each.diagnostics["cells"] for each in one] == pytest.approx([2e7] * 4, rel=0.1)
    assert [each.lambda_ for each in one] == [each.lambda_ for each in two]
    assert abs(one[2].samples - 2e7 / 4**2) <= 16


def test_too_few_cells_are_warned_of_and_other_work_refuses_them():
    (outcome,) = gumbelkit.run(Experiment([PAM30], METHODS[:1], [Budget(cells=100)], seed=1)).outcomes
    assert "against a budget of 100" in " ".join(outcome.result.warnings)
    with pytest.raises(InputError, match="only the methods of an experiment"):
        gumbelkit.make_sweep(scheme={"like": "blastp"}, budget={"cells": 10**6}, vary={"gaps.open": [11]})


def test_a_grid_varies_options(tmp_path):
    vary = "{trial.temperature: [1.0, 1.1], stopping.at: [[2, 4], [3, 6], [3, 9]]}"
    (tmp_path / "e.yaml").write_text(HEAD + f"budget: {{samples: 1024}}\ngrid: {{estimator: renewal, vary: {vary}}}\n")
    methods = json.loads(cli("run", tmp_path / "e.yaml", "--format", "json").out)["methods"]
    chosen = [(each["method"]["trial"]["temperature"], each["method"]["stopping"]["at"][1]) for each in methods]
    assert chosen == [(heat, last) for heat in (1.0, 1.1) for last in (4, 6, 9)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid: {vary: {temperature: [1]}}", "names no option"),
        ("grid: {vary: {trial.heat: [1]}}", "unknown key 'heat'"),
        ("grid: {trial: {type: affine-hmm, temperature: 1}, vary: {trial.temperature: [1]}}", "Keep one"),
        ("methods: [{}]\nreference: {value: 0.3}", "value and stderr"),
        ("methods: [{}]\nreference: {K: 0.1}", "positive λ"),
        ("methods: [{}]\nreference: absent.json", "absent.json"),
        ("methods: [{}]\nreference: {cells: 1000}", "only the methods"),
    ],
)
def test_mistakes_are_named(text, message, tmp_path):
    (tmp_path / "e.yaml").write_text(HEAD + text)
    with pytest.raises(InputError, match=message):
        gumbelkit.load_experiment(tmp_path / "e.yaml")
