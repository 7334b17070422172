import math

import numpy as np
import pytest
from helpers import dna, protein
from hypothesis import given
from hypothesis import strategies as st

from gumbelkit import GumbelLaw, estimate, evalue, make_scheme, simulate_pvalue
from gumbelkit.core.intercepts import ungapped_slopes

TRANSLATED = make_scheme("BLOSUM62", gaps={"open": 11, "extend": 1}, translated={"frameshift": 15})
SCHEMES = [protein("BLOSUM62", 11, 1), dna(2, -3, 5, 2), make_scheme("PAM30", gaps="none"), TRANSLATED]


def law_of(scheme, values, covariance=None):
    return GumbelLaw.from_slopes(scheme, values, np.zeros((7, 7)) if covariance is None else covariance)


@given(st.sampled_from(SCHEMES), st.lists(st.floats(0.2, 0.9) | st.floats(1.1, 9), min_size=7, max_size=7))
def test_the_covariance_equals_that_by_finite_differences(scheme, factors):
    values = np.array([scheme.ungapped.lambda_, 0.1, *ungapped_slopes(scheme)]) * factors
    nudges = 1e-6 * np.diag(values)
    changes = np.array(
        [law_of(scheme, values + each).numbers - law_of(scheme, values - each).numbers for each in nudges]
    )
    changes /= 2e-6
    expected = changes.T @ changes
    assert law_of(scheme, values, np.diag(values**2)).covariance == pytest.approx(expected, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("length_slope", [-1e-9, 0.0, 1e-9])
def test_a_noisy_length_slope_near_zero_gives_a_modest_intercept(length_slope):
    law = law_of(SCHEMES[0], np.array([0.27, 0.04, length_slope, length_slope, 40.0, 40.0, 40.0]))
    assert abs(law["b_rows"].value) < 30


@pytest.mark.parametrize(
    ("scheme", "rows", "columns", "score"),
    [
        (protein("PAM180", 16, 1), 110, 110, 53),
        (make_scheme("BLOSUM45", gaps="none"), 110, 110, 66),
        (protein("BLOSUM90", 11, 1), 40, 400, 38),
    ],
)
def test_short_pairs_with_dear_gaps_or_none_match_simulation(scheme, rows, columns, score):
    """The formula's own inaccuracy is allowed 0.08, which is half the mean miss of ALP's intercepts at this room."""
    result = estimate(scheme, seed=1, rel_error=None if scheme.is_gapless else 0.0005)
    found = evalue(result, score, rows, columns)
    assert not found.warnings
    formula = found.log_evalue
    simulated = simulate_pvalue(result, score, rows, columns, seed=1, rel_error=0.01).log_evalue
    assert abs(formula.value - simulated.value) < 0.08 + 3 * math.hypot(formula.stderr, simulated.stderr)
