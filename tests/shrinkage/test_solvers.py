"""Every solver against answers that know no threshold and no formula."""

import numpy as np
import pytest
from scipy import optimize

from benchmarks.solvers.shrinkage import CLOSED_FORM_EXPONENTS, EXPONENTS, cost, probes, searched_cost
from lprestore import shrink
from lprestore.shrinkage import SOLVERS
from lprestore.shrinkage.itm import local_threshold
from lprestore.shrinkage.threshold import jump, lam_for_threshold, threshold

GLOBAL = [(solver, p) for solver in ("gisa", "lut") for p in EXPONENTS] + [
    ("closed-form", p) for p in CLOSED_FORM_EXPONENTS
]
LOCAL = ("itm", "irls", "irl1")


@pytest.mark.parametrize(("solver", "p"), GLOBAL)
def test_global_solvers_match_a_global_search(solver, p):
    for lam in (1e-3, 1.0, 1e3):
        beside_threshold = threshold(lam, p) * np.array([0.99, 0.9999, 1.0001, 1.01])
        y = np.concatenate([probes(lam, p)[::5], beside_threshold, -beside_threshold])
        np.testing.assert_allclose(cost(shrink(y, lam, p, solver), y, lam, p), searched_cost(y, lam, p), 1e-6)


@pytest.mark.parametrize("p", [0.1, 0.5, 0.7, 0.9])
def test_zero_and_the_jump_cost_the_same_at_the_threshold(p):
    tau = threshold(0.3, p)
    assert cost(jump(0.3, p), tau, 0.3, p) == pytest.approx(tau**2 / 2, rel=1e-12)
    assert lam_for_threshold(tau, p) == pytest.approx(0.3)


def test_known_thresholds():
    assert threshold(1, 0.5) == pytest.approx(1.5)
    assert threshold(0.3, 1) == pytest.approx(0.3)
    assert threshold(0.3, 0) == pytest.approx(0.6**0.5)
    assert local_threshold(1, 0.5) == pytest.approx(1.190551, abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_known_values(solver):
    between_thresholds = 0.704149 if solver in LOCAL else 0
    np.testing.assert_allclose(
        shrink([1.0, 1.3, 1.6, -1.6], 1, 0.5, solver), [0, between_thresholds, 1.129545, -1.129545], atol=1e-6
    )


@pytest.mark.parametrize("solver", LOCAL)
@pytest.mark.parametrize("p", [0.2, 0.5, 0.8])
def test_local_solvers_stop_at_the_local_minimum_wherever_there_is_one(solver, p):
    def gradient(x, y):
        return x - y + 2 * p * x ** (p - 1)

    lowest = optimize.minimize_scalar(gradient, bounds=(1e-9, 9), args=(0,), method="bounded")
    assert shrink(lowest.fun * 0.999, 2, p, solver) == 0
    for y in lowest.fun * np.array([1.001, 1.1, 3, 1e4]):
        root = optimize.brentq(gradient, lowest.x, y, args=(y,))
        assert shrink(y, 2, p, solver) == pytest.approx(root, rel=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
def test_p_of_one_is_soft_thresholding(solver):
    y = np.linspace(-3, 3, 41)
    np.testing.assert_allclose(shrink(y, 0.7, 1, solver), np.sign(y) * np.maximum(abs(y) - 0.7, 0), atol=1e-9)


@pytest.mark.parametrize("steps", [1, 2, 5])
def test_fixed_steps_follow_the_papers_algorithm(steps):
    y = np.linspace(1.51, 6, 30)
    x = y
    for _ in range(steps):
        x = y - 0.5 * x**-0.5
    np.testing.assert_allclose(shrink(-y, 1, 0.5, steps=steps), -x, rtol=1e-13)


def test_one_reweighting_is_one_weighted_problem():
    y = np.linspace(0.1, 4, 30)
    np.testing.assert_allclose(shrink(y, 1, 0.5, "irls", steps=1), y / (1 + 0.5 * y**-1.5))
    np.testing.assert_allclose(shrink(y, 1, 0.5, "irl1", steps=1), np.maximum(y - 0.5 * y**-0.5, 0))
