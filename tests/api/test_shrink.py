import numpy as np
import pytest

from lprestore import InputError, shrink
from lprestore.shrinkage import SOLVERS


@pytest.mark.parametrize(
    ("given", "returned"), [("f2", "f2"), ("f4", "f4"), (">f8", ">f8"), ("i1", "f8"), ("u2", "f8")]
)
def test_shape_and_float_type_are_kept_and_the_argument_is_untouched(given, returned):
    y = np.arange(12).reshape(3, 4).astype(given).T
    x = shrink(y, 2, 1)
    assert x.dtype == returned
    np.testing.assert_array_equal(x, np.maximum(np.arange(12).reshape(3, 4).T - 2, 0))
    np.testing.assert_array_equal(y.T.ravel(), np.arange(12))


def test_a_number_and_an_empty_array():
    assert shrink(1.6, 1, "1/2").shape == ()
    assert shrink(np.empty((0, 3)), 1, 0.5).shape == (0, 3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("p", [0, 1 / 2, 2 / 3, 1])
def test_nan_and_infinity_pass_through_and_no_weight_changes_nothing(solver, p):
    odd = np.array([np.nan, np.inf, -np.inf])
    np.testing.assert_array_equal(shrink(odd, 1, p, solver), odd)
    y = np.array([0, 1e-9, -2.5])
    np.testing.assert_allclose(shrink(y, 0, p, solver), y, rtol=1e-14)


def test_each_element_may_have_its_own_weight():
    y, weights = np.linspace(-5, 5, 12), np.array([[0], [0.1], [3]])
    expected = [shrink(y, lam, 0.7) for lam in weights[:, 0]]
    np.testing.assert_allclose(shrink(y, weights, 0.7), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], -1, 0.5), "lam"),
        (([1], np.nan, 0.5), "lam"),
        (([1, 2, 3], [1, 2], 0.5), "does not fit"),
        (([1], 1, 1.5), "p must"),
        (([1], 1, np.nan), "p must"),
        (([1], 1, 0.5, "gsia"), "did you mean 'gisa'"),
        (([1], 1, 0.7, "closed-form"), "gisa takes any p"),
        (([1j], 1, 0.5), "real numbers"),
        (([[1], [1, 2]], 1, 0.5), "not an array"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        shrink(*arguments)
