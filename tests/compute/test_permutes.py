import numpy as np
import pytest

from gumbelkit.compute.kernels.permutes import power_tables


@pytest.mark.filterwarnings("error")
def test_a_steep_power_gets_finite_tables_without_a_warning():
    numbers, values = np.array([0, 1]), np.array([1e-6, 4.0])
    ones, eights = power_tables(numbers, values)
    assert np.isfinite([ones, eights]).all()
    assert ones[numbers % 8] * eights[numbers // 8] == pytest.approx(values, rel=1e-6)
