import numpy as np
from gumbelkit_strides import FlatMoments, Strides

import gumbelkit


def test_conforms():
    assert gumbelkit.check_plugin(Strides()) == []


def test_strides_count_from_the_last_stop():
    edge_maxima = np.array([[-4.0, 0, 5, 1, 3, 8, 13, 9, 6]])
    assert Strides(height=4, count=3).times(edge_maxima).tolist() == [[3, 7, 0]]


def test_agrees_with_the_built_in_method():
    scheme, trial = (gumbelkit.make_scheme("PAM30", gaps={"open": 9, "extend": 1}), gumbelkit.AffineHMM(temperature=1))
    methods = [
        gumbelkit.Method(trial, Strides(height=8), FlatMoments()),
        gumbelkit.Method(trial, gumbelkit.Ladder(at=(2, 5)), gumbelkit.MomentRatio()),
    ]
    report = gumbelkit.run(gumbelkit.Experiment([scheme], methods, seed=1, share_samples=False))
    values, errors = np.transpose([outcome.result.lambda_ for outcome in report.outcomes])
    assert np.ptp(values) < 4 * np.hypot(*errors) < 0.002
