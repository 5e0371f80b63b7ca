import numpy as np
import pytest
from scipy import ndimage

from benchmarks.cases.protocols import degrade
from benchmarks.common import psnr
from benchmarks.deconvolution.tiles import degraded
from lprestore import InputError, InputWarning, deblur
from lprestore.shrinkage import SOLVERS
from tests.pictures import CAMERA, COLOUR, GRAY, SHAKE, SHAKE_FILE, as_bytes

RANDOM = np.random.RandomState(0)
BASELINE = psnr(deblur(GRAY.blurred, SHAKE).image, GRAY.truth)


def gain(case, **settings):
    return psnr(deblur(case.blurred, case.kernel, **settings).image, case.truth) - psnr(
        case.blurred, case.truth
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_and_its_preset_restores(solver):
    assert gain(GRAY, solver=solver) > 6
    assert gain(COLOUR, config=solver) > 5


def test_the_open_border_beats_the_periodic_one():
    assert gain(GRAY) > gain(GRAY, boundary="periodic") + 3


@pytest.mark.parametrize("case", [GRAY, COLOUR], ids=["gray", "colour"])
def test_the_non_local_prior_beats_the_gradient_prior(case):
    assert gain(case, prior="nonlocal") > gain(case) + 0.1


@pytest.mark.parametrize("noise", [0.005, 0.02, 0.05])
def test_the_noise_is_estimated(noise):
    case = degrade("", 0.2 + 0.6 * CAMERA, SHAKE, noise, 0)
    assert deblur(case.blurred, SHAKE).noise == pytest.approx(noise, rel=0.1)


@pytest.mark.parametrize(
    "kernel",
    [
        np.array([[1, 0, 0], [1, 0, 0], [1, 1, 1.0]]),
        *(RANDOM.random_sample(s) for s in [(4, 4), (1, 9), (6, 11)]),
    ],
)
def test_a_dot_returns_where_it_was(kernel):
    dot = np.zeros((45, 47))
    dot[20, 27] = 1
    restored = deblur(ndimage.convolve(dot, kernel / kernel.sum()), kernel).image
    assert restored[20, 27] == restored.max() > 0.7


def test_a_kernels_sum_and_small_negative_entries_do_not_matter():
    assert np.allclose(deblur(GRAY.blurred, 1000 * SHAKE).image, deblur(GRAY.blurred, SHAKE).image, atol=1e-4)
    for kernel in as_bytes(SHAKE / SHAKE.max()), SHAKE - 1e-5:
        assert psnr(deblur(GRAY.blurred, kernel).image, GRAY.truth) == pytest.approx(BASELINE, abs=0.1)


@pytest.mark.parametrize(
    ("kernel", "cause"),
    [(np.zeros((3, 3)), "all zero"), ([[1, np.nan]], "NaN"), (np.ones((200, 3)), "larger than the picture")],
)
def test_a_bad_kernel_is_refused_with_its_cause(kernel, cause):
    with pytest.raises(InputError, match=cause):
        deblur(GRAY.blurred, kernel)


@pytest.mark.parametrize(
    ("kernel", "remedy"),
    [
        (np.fft.ifftshift(np.pad(SHAKE, 9)), "recentre_kernel"),
        (np.pad(SHAKE, 9) + 0.004, "remove_kernel_offset"),
    ],
)
def test_a_faulty_kernel_gets_a_warning_and_a_flag_that_mends_it(kernel, remedy):
    with pytest.warns(InputWarning, match=remedy.replace("_", "-")):
        deblur(GRAY.blurred, kernel)
    mended = deblur(GRAY.blurred, kernel, **{remedy: True}).image
    assert psnr(mended, GRAY.truth) == pytest.approx(BASELINE, abs=0.1)


@pytest.mark.parametrize("shape", [(45, 47), (101, 53), (1, 64), (64, 1), (1, 1), (3, 3), (31, 37, 3)])
@pytest.mark.parametrize("settings", [{}, {"prior": "nonlocal"}, {"robust": True}], ids=str)
def test_any_shape_comes_back(shape, settings):
    restored = deblur(RANDOM.random_sample(shape), np.ones((3, 3)), **settings).image
    assert restored.shape == shape
    assert np.isfinite(restored).all()


@pytest.mark.parametrize(
    ("dtype", "low", "high"),
    [("u2", 0, 4095), ("f4", -5, 4000), ("i2", -3000, 3000), ("f8", 0, 1e-9), ("i4", 10**6, 10**6 + 5000)],
)
def test_type_units_and_quality_are_kept(dtype, low, high):
    pixels = (low + (high - low) * GRAY.blurred).astype(dtype)
    given = pixels.copy()
    restored = deblur(pixels, SHAKE).image
    assert restored.dtype == pixels.dtype
    assert np.array_equal(pixels, given)
    assert psnr((restored.astype(float) - low) / (high - low), GRAY.truth) == pytest.approx(BASELINE, abs=0.1)


def test_channel_ratios_and_factors_are_kept():
    flat = np.broadcast_to(np.uint16([200, 1000, 200]), (40, 40, 3))
    assert np.array_equal(deblur(flat, SHAKE).image, flat)
    assert np.allclose(
        deblur(100 * GRAY.blurred, SHAKE).image, 100 * deblur(GRAY.blurred, SHAKE).image, atol=0.5
    )


@pytest.mark.parametrize(
    "settings", [{}, {"prior": "nonlocal"}, {"robust": True}, {"solver": "irls"}], ids=str
)
def test_blank_pictures_stay_finite(settings):
    half_black = GRAY.blurred * (np.arange(GRAY.blurred.shape[1]) > 70)
    assert np.isfinite(deblur(half_black, SHAKE, **settings).image).all()
    for level in (0.0, 0.3):
        assert np.allclose(deblur(np.full((40, 40), level), SHAKE, **settings).image, level, atol=1e-5)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("settings", [{}, {"prior": "nonlocal"}, {"robust": True}, {"tile": 64}], ids=str)
def test_a_missing_pixel_is_unobserved(bad, settings):
    pixels = GRAY.blurred.copy()
    pixels[50, 60] = bad
    with pytest.warns(InputWarning, match="unobserved"):
        image = deblur(pixels, SHAKE, **settings).image
    np.testing.assert_array_equal(image[50, 60], bad)
    image[50, 60] = GRAY.truth[50, 60]
    assert psnr(image, GRAY.truth) > BASELINE - 0.2


@pytest.mark.parametrize("prior", ["gradient", "nonlocal"])
def test_tiles_give_the_whole_pictures_quality(prior):
    case = degrade("", CAMERA[:330, 100:400], SHAKE, 0.01, 0)
    whole, tiled = (deblur(case.blurred, SHAKE, prior=prior, tile=side).image for side in ("auto", 128))
    assert psnr(tiled, case.truth) == pytest.approx(psnr(whole, case.truth), abs=0.1)
    assert 0 < np.abs(tiled - whole).mean() < 0.003


def test_the_thread_count_does_not_change_the_result():
    one, three = (deblur(CAMERA, SHAKE, threads=count).image for count in (1, 3))
    assert np.array_equal(one, three)


@pytest.mark.parametrize(
    "settings", [{"p": 1.5}, {"lam": -1}, {"solvr": "gisa"}, {"solver": "closed-form", "p": 0.3}]
)
def test_a_bad_setting_is_a_value_error(settings):
    with pytest.raises(ValueError, match=r"must|unknown|closed-form"):
        deblur(GRAY.blurred, SHAKE, **settings)


def test_a_kernel_that_rings_far_gets_a_wide_margin():
    two_dwells = np.loadtxt(SHAKE_FILE.with_name("shake8.txt"))
    blurred = degraded("astronaut", two_dwells, 0.01, False)[0][..., 0]
    whole, tiled = (deblur(blurred, two_dwells, tile=side).image for side in ("auto", 225))
    assert (tiled - whole)[200:-200, 200:-200].std() < 1 / 255
