import json
import sys

import numpy as np
import pytest
from helpers import assert_agree, cli, dna, run_one

import gumbelkit
from gumbelkit import InputError, PairHMM, State, check_plugin

HEAD = "import gumbelkit\nclass Mine(gumbelkit.Target):\n    name = 'mine'\n"
BROKEN_PACKAGES = {
    "import": ("import no_such_module", "ModuleNotFoundError: No module named 'no_such_module'"),
    "exit": ("raise SystemExit(3)", "SystemExit"),
    "misspelt": (
        HEAD + "@gumbelkit.hookimpl\ndef gumbelkit_trails(): return [Mine]",
        "Did you mean 'gumbelkit_trials'",
    ),
    "unmarked": (HEAD + "def gumbelkit_trials(): return [Mine]", "no function marked"),
    "reused": (
        HEAD.replace("mine", "target") + "@gumbelkit.hookimpl\ndef gumbelkit_trials(): return [Mine]",
        "already used by gumbelkit",
    ),
    "kind": (HEAD + "@gumbelkit.hookimpl\ndef gumbelkit_estimators(): return [Mine]", "not a subclass of Estimator"),
    "silent": (HEAD + "@gumbelkit.hookimpl\ndef gumbelkit_trials(): pass", "gumbelkit_trials returned nothing"),
    "raises": (HEAD + "@gumbelkit.hookimpl\ndef gumbelkit_trials(): return 1 / 0", "ZeroDivisionError"),
}


@pytest.mark.parametrize("name", BROKEN_PACKAGES)
def test_a_broken_package_is_reported_and_the_rest_work(name, write, tmp_path, monkeypatch, request):
    code, cause = BROKEN_PACKAGES[name]
    (tmp_path / "a_broken-1.2.dist-info").mkdir()
    write("a_broken-1.2.dist-info/METADATA", "Metadata-Version: 2.1\nName: a-broken\nVersion: 1.2\n")
    write("a_broken-1.2.dist-info/entry_points.txt", "[gumbelkit]\nbroken = a_broken\n")
    write("a_broken.py", code)
    monkeypatch.syspath_prepend(tmp_path)
    sys.modules.pop("a_broken", None)
    gumbelkit.installed_plugins.cache_clear()
    request.addfinalizer(gumbelkit.installed_plugins.cache_clear)

    (problem,) = json.loads(cli("plugins", "--format", "json").out)["problems"]
    assert (problem["package"], problem["version"]) == ("a-broken", "1.2")
    assert cause in problem["cause"]
    assert cause in cli("plugins").out
    assert cli("conformance", "a-broken").status == 1
    assert gumbelkit.installed_plugins().find("trial", "target") is gumbelkit.Target
    experiment = "scheme: {matrix: PAM30, gaps: {open: 9, extend: 1}}\nbudget: {samples: 2000}\nmethods: [{}]"
    assert cli("run", write("e.yaml", experiment)).status == 0


def trial_of(build):
    class Broken(gumbelkit.TrialDistribution):
        name = "broken"

        def hmm(self, scheme):
            return build(State("pair", scheme.pair_frequencies), State("row", scheme.row_frequencies), scheme)

    return Broken()


BROKEN_TRIALS = {
    "transitions out of state 0 sum to 0.9": lambda pair, row, scheme: PairHMM([pair], [[0.9]], [1]),
    "Σ P/W over all pairs of length 1 is 1.1": lambda pair, row, scheme: PairHMM(
        [State("pair", 1.1 * pair.probabilities)], [[1]], [1]
    ),
    "does not cover the target's support": lambda pair, row, scheme: PairHMM(
        [State("pair", np.diag(row.probabilities))], [[1]], [1]
    ),
    "stay for ever in the row sequence": lambda pair, row, scheme: PairHMM([pair, row], [[0.9, 0.1], [0, 1]], [1, 0]),
    "2 states need 2 × 2 transitions": lambda pair, row, scheme: PairHMM([pair, row], [[1]], [1, 0]),
    "does not return a PairHMM": lambda pair, row, scheme: None,
}


@pytest.mark.parametrize("fault", BROKEN_TRIALS)
def test_a_broken_trial_fails_the_check_and_is_refused(fault):
    trial = trial_of(BROKEN_TRIALS[fault])
    assert fault in " ".join(check_plugin(trial))
    with pytest.raises(InputError, match="The trial 'broken' cannot be used"):
        run_one(dna(2, -3, 5, 2), trial, gumbelkit.Ladder())


def rule_of(find):
    class Broken(gumbelkit.StoppingTime):
        name = "broken"
        levels = property(lambda self: (1, 2))

        def times(self, edge_maxima):
            return find(edge_maxima)

    return Broken()


BROKEN_RULES = {
    "looks ahead": lambda maxima: np.repeat(maxima.argmax(axis=1)[:, None] + 1, 2, axis=1),
    "not ordered": lambda maxima: gumbelkit.Ladder(at=(1, 2)).times(maxima)[:, ::-1],
    "must return whole numbers": lambda maxima: maxima[:, :2],
    "raised IndexError": lambda maxima: maxima[0, 0, 0],
}


@pytest.mark.parametrize("fault", BROKEN_RULES)
def test_a_broken_stopping_rule_fails_the_check(fault):
    assert fault in check_plugin(rule_of(BROKEN_RULES[fault]))[0]


def test_the_built_ins_conform_and_show_their_options():
    assert cli("conformance", "gumbelkit").status == 0
    listed = {entry["name"]: entry for entry in json.loads(cli("plugins", "--format", "json").out)["plugins"]}
    assert listed["affine-hmm"]["options"]["temperature"]["default"] == "1.07"
    assert (listed["ladder"]["package"], listed["ladder"]["version"]) == ("gumbelkit", gumbelkit.__version__)


class Peeking(gumbelkit.StoppingTime):
    levels = property(lambda self: (1, 2))
    beyond: int = 0

    def times(self, edge_maxima):
        stops = gumbelkit.Fixed(at=(self.beyond + 2, self.beyond + 6)).times(edge_maxima)
        if edge_maxima.shape[1] > self.beyond + 10:
            stops[:, 1] += edge_maxima[:, -1] > edge_maxima[:, -2]
        return stops


@pytest.mark.parametrize("beyond", [0, 100])
def test_a_rule_that_looks_ahead_is_refused_by_run_and_sample(beyond):
    scheme, rule = dna(2, -3, 5, 2), Peeking(beyond=beyond)
    for use in (run_one, gumbelkit.sample):
        with pytest.raises(InputError, match=r"'peeking'.* looks ahead"):
            use(scheme, gumbelkit.AffineHMM(), rule, samples=200)


@pytest.mark.parametrize("thing", [gumbelkit.Ladder, "nonsense", None, 3])
def test_what_is_no_plugin_is_refused(thing):
    with pytest.raises(InputError, match="is not a plugin"):
        check_plugin(thing)


def estimator_of(change):
    class Altered(gumbelkit.MomentRatio):
        def estimate(self, samples, scheme):
            answer = change(*super().estimate(samples, scheme).lambda_)
            return answer and gumbelkit.Estimate(gumbelkit.Quantity(*answer))

    return Altered()


def run_beside_a_sound_method(estimator):
    estimators = {"sound": gumbelkit.MomentRatio(), "other": estimator}
    methods = [
        gumbelkit.Method(gumbelkit.AffineHMM(), gumbelkit.Ladder(), estimators[name], name) for name in estimators
    ]
    return gumbelkit.run(gumbelkit.Experiment([dna(2, -3, 5, 2)], methods, [gumbelkit.Budget(samples=2000)], seed=1))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda value, stderr: (1.05 * value, stderr), "the exact value is"),
        (lambda value, stderr: (0.3176, stderr), "results spread by 0"),
        (lambda value, stderr: (value, stderr / 4), "reports a standard error"),
        (lambda value, stderr: (value, stderr * 10), "reports a standard error"),
    ],
)
def test_a_wrong_value_or_error_fails_the_check_and_is_flagged_in_a_run(change, fault):
    assert fault in check_plugin(estimator_of(change))[0]
    sound, other = run_beside_a_sound_method(estimator_of(change)).outcomes
    assert (fault in " ".join(sound.result.warnings), fault in " ".join(other.result.warnings)) == (False, True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda value, stderr: 1 / 0, "raised ZeroDivisionError"),
        (lambda value, stderr: sys.exit(), "raised SystemExit"),
        (lambda value, stderr: (-1, stderr), "returned λ = -1"),
        (lambda value, stderr: (np.nan, stderr), "returned λ = nan"),
        (lambda value, stderr: (value, np.nan), "± nan"),
        (lambda value, stderr: None, "not an Estimate"),
    ],
)
def test_a_broken_estimator_fails_its_own_row_and_names_its_package(change, cause):
    report = run_beside_a_sound_method(estimator_of(change))
    assert [outcome.result.method["name"] for outcome in report.outcomes] == ["sound"]
    (failure,) = report.failures
    assert cause in failure.message
    assert f"'altered' of the package {__name__}" in failure.message


def test_a_class_with_no_package_works_in_files_and_comparisons(write, request):
    request.addfinalizer(gumbelkit.installed_plugins.cache_clear)
    for _ in range(2):  # A cell may be run again.

        @gumbelkit.register
        class InANotebook(gumbelkit.AffineHMM):
            temperature: float = 1.0

    text = "scheme: {matrix: PAM30, gaps: {open: 9, extend: 1}}\nseed: 1\nbudget: {samples: 2000}\n"
    experiment = gumbelkit.load_experiment(write("e.yaml", text + "grid: {trial: [in-a-notebook, tuned-hmm]}"))
    assert isinstance(experiment.methods[0].trial, InANotebook)
    first, second = gumbelkit.compare(experiment).outcomes
    assert_agree(first.result.lambda_, second.result.lambda_)
