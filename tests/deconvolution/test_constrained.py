"""The constrained ADMM and its fused parts, against SciPy."""

import itertools

import numpy as np
import pytest
from scipy import ndimage, optimize

from lprestore.datafits.masked import Unobserved
from lprestore.datafits.poisson import Poisson
from lprestore.operators.convolution.periodic import Convolution
from lprestore.operators.convolution.smoothing import smooth
from lprestore.operators.derivatives import Derivatives
from lprestore.optimize.admm import ConstrainedAdmm, Couplings
from lprestore.priors.constraints import Positivity
from lprestore.priors.derivative_split import DerivativeSplit
from lprestore.priors.reweighting import Brightness, ReweightedPenalty
from lprestore.shrinkage.shrinker import unit_shrinker

SHAPES = pytest.mark.parametrize("shape", [(9, 13), (5, 6, 7), (1, 11)], ids=str)


def lines(array):
    return np.array(array, np.float32).reshape(1, -1, array.shape[-1])


def lopsided_psf(shape, random):
    psf = random.random_sample([min(side, 2 + axis) for axis, side in enumerate(shape)]) ** 3
    return psf / psf.sum()


def derivative_matrix(shape, order):
    """The periodic gradient with its mixed differences, or the Hessian, from plain differences."""
    identity = np.eye(np.prod(shape))
    firsts = [
        np.roll(identity.reshape(*shape, -1), -1, axis).reshape(identity.shape) - identity
        for axis in range(len(shape))
    ]
    mixed = [np.sqrt(order) * a @ b for a, b in itertools.combinations(firsts, 2)]
    return np.vstack([each if order == 1 else -each.T @ each for each in firsts] + mixed)


@SHAPES
def test_convolution_and_smoothing_agree_with_scipy(shape):
    random = np.random.RandomState(0)
    x, psf = random.standard_normal(shape), lopsided_psf(shape, random)
    np.testing.assert_allclose(
        Convolution(psf, shape).forward(x), ndimage.convolve(x, psf, mode="wrap"), atol=1e-5
    )
    expected = x
    for axis in range(x.ndim):
        expected = ndimage.convolve1d(expected, np.array([1, 4, 6, 4, 1]) / 16, axis, mode="wrap")
    np.testing.assert_allclose(smooth(lines(x)[0], shape).reshape(shape), expected, atol=1e-5)


def test_the_hessian_of_a_quadratic_has_its_frobenius_norm():
    hessian, steps = np.array([[2, 1, -1], [1, 3, 0.5], [-1, 0.5, 1]]), np.array([2.5, 1, 1])
    places = np.moveaxis(np.indices((5, 6, 7)), 0, -1) * steps
    x = np.einsum("...i,ij,...j", places, hessian, places) / 2
    squares = DerivativeSplit(Derivatives(x.shape, steps, 2), 1).squared_sizes(lines(x)).reshape(x.shape)
    np.testing.assert_allclose(squares[1:-1, 1:-1, 1:-1], np.square(hessian).sum(), rtol=1e-4)


@SHAPES
@pytest.mark.parametrize("order", [1, 2])
def test_a_convex_problem_is_solved_as_by_a_general_minimiser(shape, order):
    random, lam, floor = np.random.RandomState(order), 0.03, 0.5
    psf, derivatives = lopsided_psf(shape, random), Derivatives(shape, [1] * len(shape), order)
    y = random.poisson(ndimage.convolve(floor + 30 * (random.rand(*shape) < 0.2), psf, mode="wrap")) * 1.0
    observed, matrix = random.random_sample(shape) < 0.8, derivative_matrix(shape, order)

    def energy_and_gradient(values):
        x = values.reshape(shape)
        z, g = ndimage.convolve(x, psf, mode="wrap"), (matrix @ x.ravel()).reshape(-1, *shape)
        sizes = np.sqrt(np.square(g).sum(axis=0) + 1e-6)
        energy = (observed * (z - y + y * np.log(np.maximum(y, 1e-9) / z))).sum() + lam * sizes.sum()
        gradient = ndimage.correlate(observed * (1 - y / z), psf, mode="wrap")
        return energy, gradient.ravel() + lam * (g / sizes).ravel() @ matrix

    least = optimize.minimize(
        energy_and_gradient, y.ravel() + 1, jac=True, bounds=[(floor, None)] * y.size, method="L-BFGS-B"
    )
    split = DerivativeSplit(derivatives, 1)
    split.thresholds[:] = lam / 0.01
    term = Unobserved(Poisson(lines(y), 0.0, 1.0), lines(observed) == 0)
    constraint = Positivity(floor)
    admm = ConstrainedAdmm(
        Convolution(psf, shape), term, constraint, split, Couplings(0.2, 0.05, 0.01), lines(y), lines(y)
    )
    for _ in range(300):
        admm.step()
    assert admm.x.min() > floor - 0.01
    assert energy_and_gradient(np.maximum(admm.x, floor).astype(float))[0] == pytest.approx(
        least.fun, rel=0.003
    )


@pytest.mark.parametrize("p", [1, 0.5, 0.2])
@pytest.mark.parametrize("size", [0.5, 2, 40])
def test_a_weight_is_the_slope_of_the_penalty(p, size):
    prior = ReweightedPenalty(0.3, 1.0, Brightness(0, 1, 1, 0), unit_shrinker("gisa", p))
    split, stripes = DerivativeSplit(Derivatives((4, 8), (1, 1), 1), 1), lines(np.indices((4, 8))[1] % 2)
    prior.revise(split, size * stripes, 1.0)
    lower, upper = (prior.values(split, np.float32(size * each) * stripes).mean() for each in (0.98, 1.02))
    assert split.thresholds == pytest.approx((upper - lower) / (0.04 * size), rel=0.01)
