import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator
from sklearn.linear_model import Lasso

from lprestore import InputError, sparse_code

RANDOM = np.random.RandomState(0)
A = RANDOM.standard_normal((40, 90)) / np.sqrt(40)
TRUTH = np.zeros(90)
TRUTH[RANDOM.choice(90, 7, replace=False)] = RANDOM.choice([-1, 1], 7) * RANDOM.uniform(0.5, 2, 7)
Y = A @ TRUTH + RANDOM.normal(0, 0.01, 40)
ACCELERATIONS = pytest.mark.parametrize("acceleration", ["none", "fista", "twist"])


@ACCELERATIONS
def test_p_1_is_the_lasso(acceleration):
    lasso = Lasso(0.02 / len(A), fit_intercept=False, tol=1e-12, max_iter=10**6).fit(A, Y)
    assert np.allclose(sparse_code(A, Y, 0.02, 1, acceleration=acceleration).x, lasso.coef_, atol=1e-5)


@ACCELERATIONS
@pytest.mark.parametrize("p", [0, 0.5, 0.8])
@pytest.mark.parametrize("continuation", [False, True])
def test_the_energy_never_rises(acceleration, p, continuation):
    result = sparse_code(A, Y, 0.01, p, acceleration=acceleration, continuation=continuation, iterations=300)
    assert np.diff([record["energy"] for record in result.history]).max() < 1e-12


def test_the_energy_is_the_stated_one_and_the_support_is_found():
    result = sparse_code(A, Y, 0.01, 0.5)
    assert result.energy == pytest.approx(
        np.sum((A @ result.x - Y) ** 2) / 2 + 0.01 * np.sqrt(abs(result.x)).sum()
    )
    assert np.array_equal(result.x != 0, TRUTH != 0)


def test_every_form_of_matrix_gives_the_same_code():
    operator = LinearOperator(A.shape, A.__matmul__, A.T.__matmul__)
    for form in sparse.csr_array(A), operator, A.tolist():
        assert np.allclose(sparse_code(form, Y, 0.01, 0.7).x, sparse_code(A, Y, 0.01, 0.7).x, atol=1e-6)


def test_the_reason_for_stopping_is_stated():
    assert "iteration" in sparse_code(A, Y, 0.01, 1, iterations=3).reason
    assert "iteration" not in sparse_code(A, Y, 0.01, 1).reason


def test_zeros_give_zeros():
    assert not sparse_code(A, np.zeros(40), 0.01, 0.5).x.any()
    assert not sparse_code(0 * A, Y, 0.01, 0.5).x.any()


@pytest.mark.parametrize(
    ("matrix", "values", "cause"),
    [
        (A, Y[:5], "rows"),
        (A, Y * np.nan, "NaN"),
        (A * np.nan, Y, "NaN"),
        (LinearOperator(A.shape, A.dot), Y, "rmatvec"),
    ],
)
def test_bad_input_names_its_cause(matrix, values, cause):
    with pytest.raises(InputError, match=cause):
        sparse_code(matrix, values, 0.01, 1)
