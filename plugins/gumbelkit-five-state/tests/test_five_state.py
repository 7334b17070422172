import math

from gumbelkit_five_state import FiveState

import gumbelkit


def test_conforms():
    assert gumbelkit.check_plugin(FiveState()) == []


def test_agrees_with_the_built_in_trial_from_yaml(tmp_path):
    (tmp_path / "e.yaml").write_text(
        "scheme: {matrix: BLOSUM80, gaps: {open: 10, extend: 1}}\nseed: 1\n"
        "grid: {trial: [five-state, affine-hmm], stopping: {type: ladder, at: [2, 5]}}"
    )
    ours, built_in = (each.result for each in gumbelkit.run(gumbelkit.load_experiment(tmp_path / "e.yaml")).outcomes)
    error = math.hypot(ours.lambda_.stderr, built_in.lambda_.stderr)
    assert abs(ours.lambda_.value - built_in.lambda_.value) < 4 * error < 0.003
    assert ours.plugins["five-state"] == {"package": "gumbelkit-five-state", "version": "0.1.0"}
