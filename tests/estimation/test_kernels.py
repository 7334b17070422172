"""The estimators' own kernels, against plain twins."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import gumbel_r

from gumbelkit.estimation.built_in import renewal
from gumbelkit.estimation.built_in.gumbel_tail import fit_gumbel


@pytest.mark.parametrize("step", [0.1, 1, 4])
def test_the_gumbel_fit_is_that_of_a_general_optimiser(step):
    drawn = gumbel_r(30, 4).rvs(500, random_state=0)
    scores, counts = np.unique(step * np.floor(drawn / step), return_counts=True)

    def loss(place_and_scale):
        law = gumbel_r(*place_and_scale)
        return -counts @ np.log(law.cdf(scores + step) - law.cdf(scores))

    place, scale = minimize(loss, [30, 4], method="Nelder-Mead").x
    found = fit_gumbel(scores, scores + step, counts)
    assert found.log_evalue(scores)[0] == pytest.approx((place - scores) / scale, abs=1e-3)


def test_the_sums_of_a_block_equal_their_twin():
    random, count = np.random.default_rng(0), 70
    heights, tilted, ends, tallies = (random.random((*shape, count)) for shape in ((3,), (3,), (2, 2), (4,)))
    terms = [np.ones(count), *(tilted[stop] * heights[stop] ** power for power in range(4) for stop in range(3))]
    terms += list(tallies)
    for (i, j), m, x in zip(ends, heights[[0, 2]], tilted[[0, 2]], strict=True):
        terms += [x * factor for factor in (i, j, i * i, j * j, i * j, i * m, j * m)]
    sums = np.zeros((3, len(terms)))
    renewal._add_samples(heights, tilted, ends, tallies, sums)
    assert sums == pytest.approx(np.add.reduceat(terms, [0, 32, 64], axis=1).T)
