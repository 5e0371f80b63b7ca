"""Finding one shake kernel with no size given."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, optimize, signal

from benchmarks.blind.photographs import shaken_in_light
from benchmarks.blind.registered import registered_psnr
from benchmarks.cases.protocols import degrade
from benchmarks.cases.shake import shake_kernel
from benchmarks.cases.shaken_sets import lamplit
from lprestore import estimate_kernel
from lprestore.blind.local_blur import log_moments
from lprestore.blind.shake.background import above_background, is_mostly_background
from lprestore.blind.shake.field import kernel_field
from lprestore.blind.shake.fitting import FitSettings, NormalEquations, Toeplitz, fitted_kernel
from lprestore.blind.shake.latent_image import strong_edges
from lprestore.blind.shake.light import leans_to_light, outshines_white
from lprestore.blind.shake.likelihood import negative_log_likelihood
from lprestore.blind.shake.periodic import PeriodicScene
from lprestore.blind.shake.pyramid import Pyramid
from lprestore.blind.shake.search import exposure_of, shakes_in
from lprestore.blind.shake.shaping import centred, on_a_pixel, pruned
from lprestore.blind.shake.streaks import likeness, streak_start
from lprestore.core.iteration import UNWATCHED
from lprestore.operators.convolution.varying import covariance
from lprestore.operators.differences import difference, difference_adjoint
from lprestore.psf.shapes import motion
from tests.pictures import ASTRONAUT, CAMERA, SHAKE

PHOTO = CAMERA[60:290, 130:360]
HOOK = shake_kernel(31, 3)


def exposure(picture, **options):
    return exposure_of(np.atleast_3d(picture), 161, **options)


def test_the_size_and_the_path_are_found():
    (shake,) = shakes_in(exposure(degrade("", PHOTO, HOOK, 0.005, 0).blurred), 67, None, UNWATCHED)
    assert len(shake.kernel) == pytest.approx(len(HOOK), abs=6)
    assert likeness(shake.kernel, HOOK) > 0.9
    assert not shake.linear
    assert not shake.has_streaks


def test_lamps_give_the_kernel_and_show_that_light_was_blurred():
    (shake,) = shakes_in(exposure(lamplit("", ASTRONAUT, HOOK, 0).blurred), 67, None, UNWATCHED)
    assert shake.has_streaks
    assert shake.linear
    assert likeness(shake.kernel, HOOK) > 0.8


def test_small_print_does_not_leak_into_the_kernel():
    page, random = Image.new("L", (260, 200), 230), np.random.RandomState(0)
    for top in range(4, 190, 23):
        line = "".join(random.choice(list("etaoinshrdlu  ABC"), 40))
        ImageDraw.Draw(page).text((4, top), line, 30, ImageFont.load_default(17))
    blurred = degrade("", np.asarray(page) / 255, SHAKE, 0.005, 0).blurred
    assert likeness(estimate_kernel(blurred, 21), SHAKE) > 0.85


@pytest.mark.parametrize("has_saturated_lights", [False, True])
@pytest.mark.parametrize("in_light", [False, True])
def test_the_blurs_domain_is_told_from_the_picture(in_light, has_saturated_lights):
    case = shaken_in_light(PHOTO, SHAKE, 0) if in_light else degrade("", PHOTO, SHAKE, 0.005, 0)
    assert (
        leans_to_light(exposure(case.blurred).scene(False), SHAKE.astype("f4"), has_saturated_lights)
        == in_light
    )


def test_a_sign_is_mostly_background_and_a_texture_is_not():
    sign = np.full((200, 200), 0.8)
    sign[40:160:30, 30:170] = 0.1
    texture = np.random.default_rng(0).random((200, 200))
    for sharp, expected in ((sign, True), (texture, False)):
        scene = exposure(degrade("", sharp, SHAKE, 0.005, 0).blurred).scene(False)
        assert is_mostly_background(above_background(scene)) == expected


def test_a_kernel_is_moved_until_its_centre_of_mass_is_on_a_pixel():
    rows, columns = np.mgrid[:15, :15]
    blob = np.exp(-((rows - 6.4) ** 2 + (columns - 7.7) ** 2) / 3).astype("f4")
    assert ndimage.center_of_mass(on_a_pixel(blob)) == pytest.approx((6, 8), abs=0.02)


def test_a_white_area_is_no_lamp():
    sheet = PHOTO.copy()
    sheet[80:160, 80:160] = 1
    bright = exposure(degrade("", sheet, SHAKE, 0.005, 0).blurred)
    assert bright.clipped.mean() > 0.05
    assert not outshines_white(bright, SHAKE.astype("f4"))


def test_the_true_kernel_is_likelier_than_no_blur_or_its_mirror_image():
    scene = exposure(degrade("", PHOTO, HOOK, 0.005, 0).blurred).scene(False)
    path = pruned(HOOK, 0.02)  # as every estimate is
    true, turned, none = (
        negative_log_likelihood(scene, each, 31) for each in (path, path[::-1, ::-1], np.ones((1, 1)))
    )
    assert true.total < min(turned.total, none.total) - 0.1


def test_what_lies_under_a_mask_does_not_count():
    valid = np.ones((*PHOTO.shape, 1), bool)
    valid[50:90, 70:150] = False
    dark, gray = (exposure(np.where(valid[..., 0], PHOTO, fill), valid=valid) for fill in (-3, 60))
    assert np.allclose(dark.scene(False).values, gray.scene(False).values, atol=1e-5)


def test_the_fused_shrinkage_agrees_with_numpy():
    x = np.random.RandomState(0).normal(size=(9, 13)).astype(np.float32)
    gradient = [difference(np.clip(x, -1, 1.5), axis) for axis in range(2)]
    expected = sum(difference_adjoint(gradient[a] * (np.hypot(*gradient) > 1.1), a) for a in range(2))
    expected += 0.3 * np.where(x > 1.1, np.minimum(x, 1.5), 0)
    strong_edges(
        x, np.float32([1.1, 2, -1, 1.5, 0.3]), out := np.empty_like(x), np.empty((5, 14), np.float32)
    )
    assert np.allclose(out, 2 * expected, atol=1e-6)


def test_a_lopsided_kernel_is_centred_as_far_as_its_size_allows():
    tail = np.array([[20.0, 1, 1, 1, 1, 1, 1]])
    assert np.rint(ndimage.center_of_mass(centred(tail, None))).tolist() == [5, 5]
    assert np.allclose(centred(tail, 7)[3], tail / 26)


def test_the_registered_score_forgives_a_shift_and_a_gain():
    moved = 0.5 * np.roll(PHOTO, (7, -12), (0, 1)) + np.random.RandomState(0).normal(0, 0.001, PHOTO.shape)
    assert registered_psnr(moved, PHOTO) == pytest.approx(20 * np.log10(0.5 / 0.001), abs=0.1)


@pytest.mark.parametrize("sign", [1, -1])
def test_strokes_stand_above_an_uneven_ground_whether_dark_or_bright(sign):
    background, strokes = np.linspace(0.4, 0.6, 150) * np.ones((120, 1)), np.zeros((120, 150), bool)
    strokes[20:100, 15::20] = strokes[20:100, 16::20] = True
    values = above_background(exposure(background + sign * 0.3 * strokes).scene(False)).values
    assert np.abs(values[~strokes]).max() < 0.15 * values[strokes].min()


def test_lamps_that_draw_a_symmetric_figure_still_start_the_estimate():
    ess = np.zeros((15, 15))
    along = np.linspace(-1, 1, 200)
    np.add.at(
        ess, (np.rint(7 + 6 * along).astype(int), np.rint(7 + 3 * np.sin(np.pi * along)).astype(int)), 1
    )
    night = exposure(lamplit("", ASTRONAUT, ess / ess.sum(), 0).blurred)
    start = streak_start(night, Pyramid(night.scene(False)), 41, 0)
    assert start.is_light_source
    assert likeness(start.estimate.kernel, ess) > 0.6


def test_the_toeplitz_product_is_a_convolution():
    random = np.random.default_rng(0)
    lags, kernel = random.normal(size=(9, 13)), random.normal(size=(5, 7)).clip(0)
    lags += lags[::-1, ::-1].copy()
    expected = signal.convolve(lags, kernel, "valid")
    assert np.allclose(Toeplitz(lags).times(kernel.astype("f4")), expected, atol=1e-5)


def test_the_non_negative_solution_is_scipys():
    random = np.random.default_rng(0)
    lags, target = np.pad(np.outer([1, 8, 1], [2, 9, 2]) / 72, [(3,), (5,)]), random.normal(size=(5, 7))
    matrix = [signal.convolve(lags, unit.reshape(5, 7), "valid").ravel() for unit in np.eye(35)]
    root = np.linalg.cholesky(matrix)
    expected, _ = optimize.nnls(root.T, np.linalg.solve(root, target.ravel()))
    solution = Toeplitz(lags).non_negative_solution(target.astype("f4"), np.zeros((5, 7), "f4"))
    np.testing.assert_allclose(solution.ravel(), expected, atol=0.002)


def test_a_kernel_is_fitted_to_its_equations_and_kept_if_they_are_blank():
    point, start = np.pad([[np.float32(1)]], 4), np.full((5, 5), 1 / 25, "f4")
    wanted, fit = np.random.default_rng(0).random((5, 5), "f4"), FitSettings(1, 0, 0, 1, ridge=0)
    wanted /= wanted.sum()
    fitted = fitted_kernel(NormalEquations(point, wanted - start, 1e-9), start, fit)
    np.testing.assert_allclose(fitted, wanted, atol=0.003)
    assert fitted_kernel(NormalEquations(0 * point, 0 * start, 0.0), start, fit) is start


@pytest.mark.parametrize("size", [(5, 70), (41, 19), (210, 333)])
def test_a_periodic_scene_convolves_as_scipy_does(size):
    random = np.random.default_rng(0)
    periodic = PeriodicScene(exposure(random.random(size)).scene(False), (3, 5))
    kernel = random.random((3, 5))
    expected = ndimage.convolve(periodic.blurred, kernel, mode="wrap")
    np.testing.assert_allclose(
        periodic.filtered(periodic.blurred, periodic.response(kernel)), expected, atol=1e-5
    )


def test_a_field_follows_a_blur_that_turns_across_the_frame():
    sharp, angles = np.tile(PHOTO[:140, :140], 3), (10, 30, 50)
    thirds = [ndimage.convolve(sharp, motion(11, angle)) for angle in angles]
    blurred = np.choose(np.arange(420) // 140, thirds) + np.random.default_rng(0).normal(
        0, 0.004, sharp.shape
    )
    (field,) = kernel_field(Pyramid(exposure(blurred).scene(False)), motion(11, 30), 0, None)
    _, stretch, skew = log_moments(covariance(field)).T
    turns = -np.degrees(np.arctan2(skew, stretch)) / 2
    assert turns == pytest.approx(angles, abs=15)
    assert np.diff(turns).min() > 4
