"""The tuned float32 loops, with the float64 ones as their oracle."""

import numpy as np
import pytest

from lprestore.core.compiler import compiled
from lprestore.shrinkage import SOLVERS
from lprestore.shrinkage.elementary import cosine_of_third, power
from lprestore.shrinkage.root import half_gain, is_half_step
from lprestore.shrinkage.shrinker import Shrinker, call_loop


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("steps", [None, 1, 3])
def test_float32_agrees_with_float64(solver, steps):
    for p in (0, 1 / 2, 2 / 3, 1):
        for lam in (1e-6, 1.0, 1e4):
            single, double = (Shrinker(solver, lam, p, steps, dtype) for dtype in ("f4", "f8"))
            sizes = np.concatenate([[0], np.geomspace(1e-6, 1e12, 997)]) * lam ** (1 / (2 - p))
            y = (sizes * (-1) ** np.arange(sizes.size)).astype(np.float32)
            y = y[abs(abs(y) - double.threshold) >= 0.01 * double.threshold]
            assert np.all(abs(single(y) - double(y)) <= 2e-5 * abs(y)), (p, lam)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("steps", [None, 1, 3])
def test_extreme_values_stay_finite_and_never_grow(solver, dtype, steps):
    limits = np.finfo(dtype)
    y = np.array([0, limits.smallest_subnormal, limits.tiny, 1, limits.max**0.6, -limits.max / 2], dtype)
    for p in (0, 1 / 2, 2 / 3, 1):
        for lam in (0.0, 1.0):
            x = Shrinker(solver, lam, p, steps, dtype)(y)
            assert np.all(abs(x) <= abs(y)), (p, lam, x)
            np.testing.assert_allclose(x[-2:], y[-2:], rtol=1e-6)


def test_output_may_be_the_input():
    values = np.linspace(-4, 4, 99, dtype=np.float32)
    shrinker = Shrinker("gisa", 1, 0.5, steps=3)
    expected = shrinker(values)
    assert shrinker(values, out=values) is values
    np.testing.assert_array_equal(values, expected)


@pytest.mark.parametrize("out", [np.empty(5, "f4"), np.empty(4, "f8"), np.empty(8, "f4")[::2]])
def test_an_unfit_output_is_refused(out):
    with pytest.raises(ValueError, match="contiguous"):
        Shrinker("gisa", 1, 0.5)(np.ones(4, "f4"), out)


def test_compiled_code_calls_any_solver_by_address():
    run = compiled(lambda address, source, target, constants: call_loop(address, source, target, constants))
    y, x = np.float32([1.3, 1.6]), np.empty(2, np.float32)
    for solver, first in ("gisa", 0), ("itm", 0.704149):
        shrinker = Shrinker(solver, 1, 0.5)
        run(shrinker.address, y, x, shrinker.constants)
        np.testing.assert_allclose(x, [first, 1.129545], atol=1e-5)


def test_polynomials_match_the_library_functions():
    fast_power, fast_cosine = compiled(lambda a, b: power(a, b)), compiled(lambda a: cosine_of_third(a))
    for base in np.geomspace(1e-30, 1e30, 201, dtype=np.float32):
        for exponent in np.float32([-1, -0.3, 0, 0.5, 1]):
            assert fast_power(base, exponent) == pytest.approx(float(base) ** float(exponent), 1e-5, 0)
    for cosine in np.linspace(-(0.5**0.5), 0, 50, dtype=np.float32):
        assert fast_cosine(cosine) == pytest.approx(np.cos(np.arccos(float(cosine)) / 3), abs=2e-6)


def test_the_gain_at_one_half_is_that_of_the_step():
    shrinker, sizes = Shrinker("gisa", 1e-4, 0.5, steps=1), np.geomspace(1e-9, 1e9, 4001, dtype=np.float32)
    gains = half_gain(sizes**2, *shrinker.constants[:2])
    np.testing.assert_allclose(gains, shrinker(sizes) / sizes, atol=2e-5)
    others = Shrinker("irl1", 1, 0.5, steps=1), Shrinker("gisa", 1, 0.5), Shrinker("gisa", 1, 0.6, steps=1)
    assert [is_half_step(each.address, each.constants) for each in (shrinker, *others)] == [1, 0, 0, 0]
