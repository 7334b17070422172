import json
import sys

import numpy as np
import pytest
from helpers import cli, dna, run_one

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
