import numpy as np
import pytest
from scipy import ndimage

from lprestore.operators.convolution.periodic import Convolution, convolve_mirrored
from lprestore.operators.convolution.tikhonov import Tikhonov
from lprestore.operators.derivatives import Derivatives
from lprestore.operators.fft.strips import Fourier, rows_of

RANDOM = np.random.RandomState(0)
SHAPES = pytest.mark.parametrize("shape", [(45, 47), (13, 301), (530, 257)])
KERNELS = pytest.mark.parametrize("sides", [(4, 4), (1, 9), (6, 11)])


def noise(shape):
    return RANDOM.standard_normal(shape).astype(np.float32)


@SHAPES
@KERNELS
def test_convolution_and_its_adjoint_agree_with_scipy(shape, sides):
    picture, kernel = noise(shape), noise(sides)
    blur = Convolution(kernel, shape)
    assert np.allclose(blur.forward(picture), ndimage.convolve(picture, kernel, mode="wrap"), atol=1e-4)
    assert np.allclose(blur.adjoint(picture), ndimage.correlate(picture, kernel, mode="wrap"), atol=1e-4)
    assert np.allclose(convolve_mirrored(picture, kernel), ndimage.convolve(picture, kernel), atol=1e-4)


@SHAPES
def test_a_spectrum_is_numpys_transposed(shape):
    picture = noise(shape)
    spectrum = Fourier(shape).forward(rows_of(picture))[: shape[1] // 2 + 1, : shape[0]]
    assert np.allclose(spectrum.T, np.fft.rfft2(picture.astype(float)), atol=1e-3)


@pytest.mark.parametrize("shape", [(7, 9), (6, 10), (1, 12), (3, 5, 7), (4, 6, 8)])
def test_the_regularised_inverse_is_that_of_the_dense_matrix(shape):
    random, count = np.random.default_rng(0), np.prod(shape)
    psf, (a, v) = random.random([min(side, 3) for side in shape]), random.random((2, *shape), "f4")
    units = np.eye(count).reshape(count, *shape)
    blur = np.array([ndimage.convolve(each, psf, mode="wrap").ravel() for each in units]).T
    laplacian = np.array([ndimage.laplace(each, mode="wrap").ravel() for each in units])
    normal = blur.T @ blur + 0.3 * np.eye(count) + 0.1 * laplacian @ laplacian
    expected = np.linalg.solve(normal, blur.T @ a.ravel() + 0.3 * v.ravel())
    x, blurred = np.empty((2, count // shape[-1], shape[-1]), "f4")
    inverse = Tikhonov(Convolution(psf, shape), Derivatives(shape, (1,) * len(shape), 2), 0.3, 0.1)
    inverse.solve(rows_of(a.reshape(x.shape)), rows_of(v.reshape(x.shape)), x, blurred)
    np.testing.assert_allclose([x.ravel(), blurred.ravel()], [expected, blur @ expected], atol=1e-5)
