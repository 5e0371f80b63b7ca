"""The operators of compressed sensing, against NumPy's and SciPy's own transforms."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.linalg import hadamard

from lprestore import cs_sample
from lprestore.operators import DOMAINS
from lprestore.operators.sampling.fourier import FourierSampling
from lprestore.operators.sampling.hadamard import Hadamard
from lprestore.operators.sampling.pixels import PixelMask
from tests.kspace import spectrum_of

RANDOM = np.random.RandomState(0)
ODD, EVEN = RANDOM.rand(9, 14), RANDOM.rand(8, 16)
MASK = RANDOM.rand(8, 16) < 0.4


def patterns(ordering, size=(8, 8)):
    rows = cs_sample(np.zeros(size), 1, domain="hadamard", pattern=ordering).operator.rows
    assert sorted(rows) == list(range(len(rows)))
    return hadamard(len(rows))[rows].reshape(-1, *size)


def test_fourier_values_are_the_centred_orthonormal_transform():
    taken = cs_sample(ODD + 1j * ODD[::-1], 0.5, domain="fourier")
    assert np.allclose(taken.values[0], spectrum_of(ODD + 1j * ODD[::-1])[taken.mask], atol=1e-6)


def test_each_coil_measures_the_picture_times_its_sensitivity():
    maps = RANDOM.randn(9, 14, 3) + 1j
    taken = cs_sample(ODD, 0.5, domain="coils", sensitivities=maps)
    assert np.allclose(taken.values[0, 2], spectrum_of(ODD * maps[..., 2])[taken.mask], atol=1e-5)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("order", ["row", "column"])
def test_hadamard_values_are_rows_of_sylvesters_matrix(binary, order):
    matrix = hadamard(128)[[0, 5, 77, 127]]
    taken = cs_sample(EVEN, domain="hadamard", matrix=[0, 5, 77, 127], binary=binary, order=order)
    pixels = EVEN.ravel("C" if order == "row" else "F")
    assert np.allclose(taken.values[0], (matrix > 0 if binary else matrix) @ pixels)


def test_the_orderings_are_what_their_names_say():
    def changes(stack, axis):
        return np.count_nonzero(np.diff(stack, axis=axis), axis).max(axis=1)

    assert list(changes(patterns("sequency", (4, 8)).reshape(32, 1, 32), 2)) == list(range(32))
    pieces = [ndimage.label(each > 0)[1] + ndimage.label(each < 0)[1] for each in patterns("cake-cutting")]
    assert pieces == sorted(pieces)
    zigzag = patterns("zigzag")
    as_jpeg = [(0, 0), (0, 1), (1, 0), (2, 0), (1, 1), (0, 2), (0, 3)]
    assert list(zip(changes(zigzag, 1), changes(zigzag, 2), strict=True))[:7] == as_jpeg
    coarse = patterns("russian-doll")[:16]
    assert np.array_equal(coarse, coarse[:, ::2, ::2].repeat(2, 1).repeat(2, 2))
    assert patterns("random")[0].min() == 1


@pytest.mark.parametrize("pattern", DOMAINS["fourier"].patterns)
@pytest.mark.parametrize("size", [(64, 64), (75, 50)])
def test_a_drawn_mask_has_its_rate_and_is_recognised_with_its_centre_in_the_corner(pattern, size):
    mask = cs_sample(np.zeros(size), 0.25, domain="fourier", pattern=pattern).mask
    assert mask.mean() == pytest.approx(0.25, abs=0.015)
    assert mask[size[0] // 2, size[1] // 2]
    assert (pattern == "lines") == np.array_equal(mask.any(axis=1), mask.all(axis=1))
    for given in (mask, np.fft.ifftshift(mask)):
        assert np.array_equal(cs_sample(np.zeros(size), mask=given, domain="fourier").mask, mask)


@pytest.mark.parametrize("weight", [0, 0.7, 90])
@pytest.mark.parametrize(
    "operator",
    [
        FourierSampling(size=(8, 16), mask=MASK, real=True),
        PixelMask(size=(8, 16), mask=MASK),
        Hadamard(size=(8, 16), rows=np.arange(0, 128, 3), binary=False),
        Hadamard(size=(8, 16), rows=np.arange(0, 128, 3), binary=True),
        Hadamard(size=(8, 16), rows=np.arange(1, 128, 3), binary=True),
    ],
    ids=lambda operator: operator.describe(),
)
def test_the_closed_forms_solve_their_least_squares_problem(operator, weight):
    matrix = operator.forward(np.eye(128).reshape(128, 8, 16)).T
    values = RANDOM.randn(len(matrix)) + (1j * RANDOM.randn(len(matrix)) if operator.COMPLEX else 0)
    residual = values - matrix @ EVEN.ravel()
    system = np.vstack([matrix.real, matrix.imag, np.sqrt(weight) * np.eye(128)])
    change = np.linalg.lstsq(system, np.concatenate([residual.real, residual.imag, np.zeros(128)]), 1e-5)[0]
    nearest = operator.nearest(EVEN[None], values[None], weight, EVEN[None])
    assert np.allclose(nearest.ravel(), EVEN.ravel() + change, atol=1e-5)


@pytest.mark.parametrize("size", [(8, 12), (9, 15), (44, 8)])
def test_k_space_is_numpys_centred_transform_at_quick_and_awkward_sizes(size):
    picture = np.random.default_rng(0).normal(size=(1, *size, 2)) @ [1, 1j]
    sampling = FourierSampling(size=size, mask=np.ones(size, bool), real=False)
    expected = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(picture[0]), norm="ortho")).reshape(1, -1)
    np.testing.assert_allclose(sampling.forward(picture), expected, atol=1e-5)
    np.testing.assert_allclose(sampling.adjoint(expected), picture, atol=1e-5)
