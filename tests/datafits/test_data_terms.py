"""Each data term's prox against a search over its own value, and its value against SciPy's densities."""

import numpy as np
import pytest
from scipy import stats

from lprestore.datafits.gaussian import Gaussian
from lprestore.datafits.masked import Clipped, Outlying, Unobserved
from lprestore.datafits.poisson import Poisson
from lprestore.shrinkage.shrinker import unit_shrinker

RANDOM = np.random.RandomState(0)
Y = RANDOM.poisson(2, (1, 3, 11)).astype(np.float32)
WEIGHTS = RANDOM.uniform(0.2, 3, Y.shape).astype(np.float32)
SOME = RANDOM.random_sample(Y.shape) < 0.4
ALL = 0, slice(None)
TERMS = {
    "gaussian": Gaussian(Y, WEIGHTS),
    "poisson": Poisson(Y, -0.5, 2.0),
    "clipped": Clipped(Gaussian(Y, WEIGHTS), Y, SOME),
    "clipped counts": Clipped(Poisson(Y, -0.5, 2.0), Y, SOME),
    "unobserved": Unobserved(Poisson(Y, -0.5, 2.0), SOME),
}


@pytest.mark.parametrize("step", [0.3, 5])
@pytest.mark.parametrize("term", TERMS.values(), ids=TERMS)
def test_the_prox_is_the_minimiser(term, step):
    t = np.random.RandomState(1).uniform(-0.4, 7, Y.shape[1:]).astype(np.float32)
    grid = np.arange(-0.49, 9, 0.01, np.float32)
    costs = [term.value(ALL, np.full_like(t, z)) + (z - t) ** 2 / (2 * step) for z in grid]
    found = np.empty_like(t)
    term.prox(ALL, t, step, found)
    np.testing.assert_allclose(found, grid[np.argmin(costs, axis=0)], atol=0.011)


def test_the_poisson_term_is_the_log_likelihood_ratio():
    z = RANDOM.uniform(0.5, 6, Y.shape[1:]).astype(np.float32)
    expected = stats.poisson.logpmf(Y[0], Y[0]) - stats.poisson.logpmf(Y[0], z)
    np.testing.assert_allclose(Poisson(Y, 0.0, 1.0).value(ALL, z), expected, atol=1e-5)


def test_an_outlier_stands_out_from_the_noise_and_from_its_neighbours():
    residuals = RANDOM.standard_normal((1, 20, 20)).astype(np.float32)
    residuals[0, 5, 5], residuals[0, 15, 3], residuals[0, 10:16, 10:16] = 30, -30, 30
    missing = np.zeros(residuals.shape, bool)
    Outlying(TERMS["gaussian"], missing, ~missing, unit_shrinker("gisa", 0.5)).revise(residuals)
    assert np.argwhere(missing[0]).tolist() == [[5, 5], [15, 3]]
