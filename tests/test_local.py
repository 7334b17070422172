import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gumbelkit
from gumbelkit.engine.draws import stream_key
from gumbelkit.engine.islands import _find_islands
from gumbelkit.engine.local import LocalAligner, Planting

KEY = stream_key(1)
SCORES = [[3.013, -2.171, -4.339], [-3.457, 2.629, -1.793], [-5.911, -2.087, 4.243]]
GAPS = [
    {"deletion": {"open": 1.303, "extend": 1.117}, "insertion": {"open": 0.571, "extend": 1.889}},
    [{"open": 0.409, "extend": 2.003}, {"open": 2.251, "extend": 0.523}],
]


@given(st.integers(0, 2**32), st.sampled_from(GAPS))
def test_smith_waterman_equals_its_twin(seed, gaps):
    scheme, random = (gumbelkit.make_scheme(SCORES, "uniform", gaps, alphabet="XYZ"), np.random.default_rng(seed))
    rows, columns = random.integers(3, size=8), random.integers(3, size=12)
    letters = np.array([[columns[::-1] + 1, [*(rows[::-1] + 1), 0, 0, 0, 0]]])
    planting = Planting(letters, np.array([[12, 8]]), np.zeros((1, 2)), np.zeros(1))
    found = LocalAligner(scheme, 8, 12).align(KEY, 5.0005, planting)
    scores = naive.alignment_scores(scheme, rows, columns, floor=0)
    assert np.ravel(found) == pytest.approx([scores.max(), (scores >= 5.0005).sum(), 1 * (scores[-1, -1] >= 5.0005)])


@pytest.mark.parametrize("gaps", GAPS)
def test_islands_equal_their_twin(gaps):
    scheme = gumbelkit.make_scheme(SCORES, "uniform", gaps, alphabet="XYZ")
    aligner, compared = LocalAligner(scheme, 7, 7), 0
    for pair in range(30):
        letters, peaks = np.empty((2, 7), np.uint64), np.zeros((7, 7), np.float32)
        _find_islands(
            aligner.scoring,
            KEY,
            pair,
            0.5,
            letters,
            np.zeros((8, 3), np.float32),
            np.zeros((8, 3), np.int64),
            peaks.ravel(),
        )
        twin = naive.island_peaks(scheme, *(letters[::-1].astype(int) - 1))
        assert peaks.max() * aligner.unit == pytest.approx(max(twin.values(), default=0))
        compared += sorted(twin.values()) == pytest.approx(np.sort(peaks[peaks > 0]) * aligner.unit)
    # Paths that tie may belong to either island, and the two programs may choose differently.
    assert compared >= 27
