"""`estimate_kernel`, `robust` and `linear`."""

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.blind.photographs import shaken_in_light
from benchmarks.cases.faults import night_scene, with_hot_pixels
from benchmarks.cases.protocols import aligned_psnr, degrade
from benchmarks.common import psnr
from lprestore import InputError, deblur, estimate_kernel
from lprestore.estimation.outliers import neighbour_ranks
from tests.pictures import ASTRONAUT, CAMERA, COLOUR, GRAY, SHAKE, as_bytes

SHAKEN = degrade("", CAMERA[60:290, 130:360], SHAKE, 0.005, 0)
RANDOM = np.random.RandomState(0)


def score(case, **settings):
    return psnr(deblur(case.blurred, case.kernel, **settings).image, case.truth)


def blind_gain(picture, size, **settings):
    kernel = estimate_kernel(picture, size, **settings)
    assert max(kernel.shape) <= size
    assert kernel.min() >= 0
    assert kernel.sum() == pytest.approx(1)
    restored = deblur(SHAKEN.blurred, kernel).image
    return aligned_psnr(restored, SHAKEN.truth) - aligned_psnr(SHAKEN.blurred, SHAKEN.truth)


@pytest.mark.parametrize("size", [15, 24])
def test_an_estimated_kernel_restores(size):
    assert blind_gain(SHAKEN.blurred, size) > 6


def test_a_large_picture_is_estimated_where_it_has_texture():
    large = np.pad(SHAKEN.blurred, ((900, 60), (30, 800)), "linear_ramp", end_values=0.5)
    assert blind_gain(as_bytes(large), 15) > 5


def test_robust_estimation_ignores_hot_pixels():
    assert blind_gain(with_hot_pixels(SHAKEN, 0).blurred, 15, robust=True) > 5


@pytest.mark.parametrize("sharp", [CAMERA[60:290, 130:360], ASTRONAUT[:200, 60:260]], ids=["gray", "colour"])
def test_a_sharp_picture_gives_a_point_and_takes_no_harm(sharp):
    kernel = estimate_kernel(sharp, 21)
    assert kernel[10, 10] == 1
    assert psnr(deblur(sharp, kernel).image, sharp) > 40


@pytest.mark.parametrize(
    "picture",
    [
        np.zeros((90, 90)),
        np.full((90, 90), np.nan),
        RANDOM.normal(0.5, 0.02, (200, 200)),
        as_bytes(np.add.outer(np.linspace(0, 0.5, 200), np.linspace(0, 0.3, 200))),
    ],
    ids=["black", "missing", "noise", "ramp"],
)
def test_a_featureless_picture_is_called_so(picture):
    with pytest.raises(InputError, match="featureless"):
        estimate_kernel(picture, 15)


def test_a_size_that_the_picture_cannot_tell_is_refused():
    with pytest.raises(InputError, match="too small"):
        estimate_kernel(GRAY.blurred, 75)


@pytest.mark.parametrize("day", [CAMERA[60:220, 130:300], ASTRONAUT[:160, 60:220]], ids=["gray", "colour"])
def test_robust_mends_clipped_highlights(day):
    case = night_scene(day, SHAKE, 0)
    assert score(case) == score(case, robust=True) > score(case, robust=False) + 6


@pytest.mark.parametrize("case", [GRAY, COLOUR], ids=["gray", "colour"])
def test_robust_mends_hot_pixels_and_spares_a_clean_picture(case):
    hot = with_hot_pixels(case, 0)
    assert score(hot) == score(hot, robust=True) > score(hot, robust=False) + 4
    assert score(case, robust=True) > score(case) - 0.3


def test_linear_suits_a_picture_that_was_blurred_as_light():
    case = shaken_in_light(CAMERA[60:220, 130:300], SHAKE, 0)
    assert score(case, linear=True) > score(case) + 1


def test_neighbour_ranks_agree_with_sorting():
    plane = RANDOM.random_sample((9, 21)).astype(np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(plane, 1, "reflect"), (3, 3))
    rings = np.sort(np.delete(windows.reshape(9, 21, 9), 4, axis=2))
    assert np.allclose(neighbour_ranks(plane), [rings[..., 1], np.median(rings, axis=2), rings[..., 6]])


def test_robust_takes_no_fine_stripes_for_errors():
    rows, columns = np.indices(GRAY.truth.shape)
    stripes = 0.1 * np.sin(2.4 * columns + 0.9 * rows) * (columns > 70)
    case = degrade("", 0.15 + 0.7 * GRAY.truth + stripes, np.eye(3) / 3, 0.005, 0)
    spoiled = case.blurred.copy()
    spoiled[30, 30] = 1
    restored = deblur(spoiled, case.kernel, robust=True, noise=0.005).image
    assert psnr(restored, case.truth) > score(case, noise=0.005) - 0.6


def test_robust_finds_a_cameras_smoothed_noise_between_highlights():
    blurred = 0.6 * degrade("", CAMERA[:396, :396], SHAKE, 0, 0).blurred
    blurred += ndimage.gaussian_filter(np.random.RandomState(0).normal(0, 0.03, blurred.shape), 0.7)
    lit = blurred.copy()
    for row, column in np.ndindex(3, 3):
        lit[128 * row + 20 : 128 * row + 26, 128 * column + 20 : 128 * column + 26] = 1
    # Beside lamps, an error that is not white counts three times.
    assert deblur(lit, SHAKE, robust=True).noise == pytest.approx(3 * deblur(blurred, SHAKE).noise, rel=0.4)
