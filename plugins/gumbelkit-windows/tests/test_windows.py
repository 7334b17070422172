import numpy as np
from gumbelkit_windows import EqualWindows

import gumbelkit


def test_conforms():
    assert gumbelkit.check_plugin(EqualWindows()) == []


def test_agrees_with_the_built_in_method():
    scheme = gumbelkit.make_scheme("BLOSUM62", gaps={"open": 11, "extend": 1})
    methods = [
        gumbelkit.Method(gumbelkit.TunedHMM(), gumbelkit.Fixed(at=(40, 56)), estimator)
        for estimator in (EqualWindows(rows=4000), gumbelkit.Chain())
    ]
    experiment = gumbelkit.Experiment([scheme], methods, [gumbelkit.Budget(samples=8192)], seed=1, share_samples=False)
    results = [outcome.result for outcome in gumbelkit.run(experiment).outcomes]
    values, errors = np.transpose([result.lambda_ for result in results])
    assert np.ptp(values) < 4 * np.hypot(*errors) < 0.002
    assert [result.warnings for result in results] == [(), ()]
