import numpy as np
import pytest
from scipy import ndimage

from lprestore.operators.convolution.periodic import Convolution, convolve_mirrored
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
