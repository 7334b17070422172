import pytest
from gumbelkit_mixture import Mixture

import gumbelkit

SCHEME = gumbelkit.make_scheme("PAM70", gaps={"open": 10, "extend": 1})


def result_with(trial):
    method = gumbelkit.Method(trial, gumbelkit.Ladder(at=(2, 5)), gumbelkit.MomentRatio())
    return gumbelkit.run(gumbelkit.Experiment([SCHEME], [method], seed=1)).outcomes[0].result


def test_conforms():
    assert gumbelkit.check_plugin(Mixture()) == []


def test_agrees_with_the_built_in_trial():
    mixed, plain = result_with(Mixture()).lambda_, result_with(gumbelkit.AffineHMM()).lambda_
    assert mixed.value == pytest.approx(plain.value, abs=4 * (mixed.stderr**2 + plain.stderr**2) ** 0.5)


def test_tames_the_weights_of_its_hottest_part():
    mixed, hot = result_with(Mixture()), result_with(gumbelkit.AffineHMM(temperature=1.2))
    assert mixed.diagnostics["effective_samples"] > 2 * hot.diagnostics["effective_samples"]
