"""Photon counts, stars, dyes, holes and coloured noise, with no flags unless a test is about one."""

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.cases.protocols import degrade
from benchmarks.cases.star_fields import star_field
from lprestore import InputError, InputWarning, deblur
from lprestore.estimation.outliers import clipped_pixels
from lprestore.priors import PRIORS
from lprestore.shrinkage import SOLVERS
from tests.pictures import CAMERA, GRAY, SHAKE

SCENE = CAMERA[70:198, 160:288]
SOFT = ndimage.gaussian_filter(SCENE, 1.5)
PSF = "gaussian:1.5"
COUNTS = np.random.RandomState(0).poisson(60 * SOFT).astype(np.float32)


def decibels(result, truth, peak=1.0):
    return 10 * np.log10(peak**2 / np.mean(np.square(np.asarray(result, float) - truth)))


def near(value):
    return pytest.approx(value, abs=0.04)


def test_photon_counts_are_recognised_and_keep_their_flux():
    result = deblur(COUNTS, PSF)
    assert result.gain == pytest.approx(1, rel=0.08)
    assert decibels(result.image, 60 * SCENE, 60) == near(24.86)
    assert result.image.sum() == pytest.approx(COUNTS.sum(), rel=0.005)
    assert result.image.min() >= 0


def test_a_cameras_gain_offset_and_read_noise_change_only_the_units():
    stored = 4 * COUNTS + 1000 + np.random.RandomState(1).normal(0, 3, COUNTS.shape)
    result = deblur(np.rint(stored).astype(np.uint16), PSF, dtype=np.float32)
    assert result.gain == pytest.approx(4, rel=0.1)
    assert decibels((result.image - 1000) / 4, 60 * SCENE, 60) == near(24.84)


def test_a_given_background_is_a_floor():
    result = deblur(COUNTS + 100, PSF, gain=1, background=110)
    assert (result.gain, result.background, result.image.min()) == pytest.approx((1, 110, 110), rel=1e-5)


@pytest.mark.parametrize(
    ("prior", "expected"), list(zip(PRIORS, [26.489, 26.295, 26.88, 26.547], strict=True))
)
def test_every_prior_takes_photon_counts(prior, expected):
    image = deblur(COUNTS[:72, :80], PSF, noise_model="poisson", prior=prior).image
    assert decibels(image, 60 * SCENE[:72, :80], 60) == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize(("solver", "energy"), list(zip(SOLVERS, [8.6605] * 3 + [8.6834] * 3, strict=True)))
def test_every_solver_takes_photon_counts(solver, energy, solvers_used):
    """The first three find the scalar problem's global minimum, and the others its nearest local one."""
    result = deblur(COUNTS[:72, :80], PSF, noise_model="poisson", solver=solver)
    assert result.energy == pytest.approx(energy, rel=3e-4)
    assert solvers_used == {solver}


def test_the_reported_lambda_repeats_the_run_and_a_larger_one_smooths():
    first = deblur(COUNTS, PSF)
    np.testing.assert_allclose(deblur(COUNTS, PSF, lam=first.lam).image, first.image, atol=0.05)
    assert np.diff(deblur(COUNTS, PSF, lam=8 * first.lam).image).std() < 0.9 * np.diff(first.image).std()


def test_photographs_and_the_papers_presets_keep_their_model():
    assert deblur(GRAY.blurred, SHAKE).background is None
    assert deblur(COUNTS, PSF, config="gisa").gain is None
    with pytest.raises(InputError, match="gain belongs to Poisson"):
        deblur(COUNTS, PSF, noise_model="gaussian", gain=2)


def test_stars_keep_their_flux_and_get_narrower_without_dark_rings():
    field = star_field(128, 0)
    before, after = (field.stamps(each) for each in (field.counts, deblur(field.counts, field.psf).image))
    bright = field.well_detected
    np.testing.assert_allclose(after.sum(axis=(1, 2))[bright], field.fluxes[bright], rtol=0.03)
    assert after.min() > -np.sqrt(field.sky)
    assert (after.max(axis=(1, 2)) > 2 * before.max(axis=(1, 2))).all()


def test_one_bright_star_is_no_noise_and_keeps_its_flux_in_any_type():
    scene = np.zeros((120, 120))
    scene[20::40, 20::40], scene[60, 60] = 3000, 8e5
    stored = np.rint(
        ndimage.gaussian_filter(scene, 1.5) + np.random.RandomState(0).normal(500, 5, scene.shape)
    )
    with pytest.warns(InputWarning, match="--dtype float32"):
        result = deblur(stored.astype(np.uint16), PSF)
    assert result.noise * result.scale == pytest.approx(5, rel=0.1)
    assert result.background == pytest.approx(500, abs=1)
    assert result.image[20, 20] - 500 > 4 * (stored[20, 20] - 500)
    whole = deblur(stored.astype(np.uint16), PSF, dtype="float32").image
    assert whole.max() > 65535
    for image in whole, result.image:
        assert (image[48:73, 48:73] - 500.0).sum() == pytest.approx(8e5, rel=0.005)


def test_a_strong_dye_does_not_leak_into_a_weak_one():
    dyes = np.random.RandomState(0).poisson(np.dstack([30000 * SOFT, 300 * SOFT.T, 0 * SOFT]) + 100)
    together = deblur(dyes.astype(np.float32), PSF)
    np.testing.assert_allclose(
        together.image[..., 1], deblur(dyes[..., 1].astype(np.float32), PSF).image, atol=1
    )
    assert together.gain[1] == pytest.approx(1, rel=0.15)


def test_a_fill_of_zeros_does_not_ring_and_stays():
    rows, columns = np.indices(SCENE.shape)
    outside = columns < 0.3 * rows + 10
    rim = ndimage.binary_dilation(outside, iterations=10) & ~outside
    stored = np.where(outside, 0, 1000 * SOFT + np.random.RandomState(0).normal(2000, 5, SCENE.shape))
    image = deblur(stored.astype(np.uint16), PSF).image
    assert not image[outside].any()
    assert decibels(image[rim], 1000 * SCENE[rim] + 2000, 1000) == near(30.43)


@pytest.mark.parametrize("picture", [GRAY.blurred[:128, :128], COUNTS], ids=["fast", "constrained"])
def test_every_mark_of_no_data_gives_the_same_result(picture):
    hole = np.zeros(picture.shape, bool)
    hole[40:50, 60:75] = True
    spoiled = np.where(hole, 1e20, picture)
    with pytest.warns(InputWarning, match="unobserved"):
        expected = deblur(np.where(hole, np.nan, picture), PSF).image
    masked, filled = (
        deblur(np.ma.masked_array(spoiled, hole), PSF).image,
        deblur(spoiled, PSF, mask=~hole).image,
    )
    assert np.array_equal(np.isnan(expected), hole)
    assert np.array_equal(masked.mask, hole)
    np.testing.assert_allclose(masked[~hole], expected[~hole], atol=1e-3 * picture.max())
    np.testing.assert_allclose(filled[~hole], expected[~hole], atol=1e-3 * picture.max())
    assert np.abs(filled[hole]).max() < 1.5 * picture.max()


def test_nothing_observed_and_a_mask_of_another_size_are_errors():
    for picture, mask in (np.full((20, 20), np.nan), None), (np.ones((20, 20)), np.zeros((20, 20))):
        with pytest.raises(InputError, match="nothing was observed"):
            deblur(picture, PSF, mask=mask)
    with pytest.raises(InputError, match="must match"):
        deblur(SOFT, PSF, mask=np.ones((5, 5)))


def test_noise_that_resampling_has_smoothed_is_measured_where_it_is():
    truth = ndimage.zoom(SCENE[:100, :100], 2)
    noise = 0.03 * ndimage.zoom(np.random.RandomState(0).standard_normal((100, 100)), 2)
    assert deblur(ndimage.gaussian_filter(truth, 1) + noise, "gaussian:1").noise == pytest.approx(
        0.06, rel=0.2
    )


def test_a_few_ties_at_the_highest_value_are_no_clipping():
    plateau = np.rint(np.random.RandomState(0).normal(200, 2.5, (60, 60)).clip(0, 207)).astype(np.float32)
    plateau[0, :6] = 207
    assert not clipped_pixels(plateau, 207, 2.5).any()
    assert clipped_pixels(np.minimum(plateau, 200), 200, 2.5).mean() > 0.99


def test_a_sharp_clean_picture_does_not_pass_for_a_noisy_one():
    case = degrade("", CAMERA[::2, ::2], SHAKE, 0.002, 0)
    assert deblur(case.blurred, SHAKE).noise < 0.0035


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (3, 3), (9, 5, 3)], ids=str)
@pytest.mark.parametrize("value", [0, 7, None], ids=["black", "flat", "random"])
def test_tiny_and_flat_pictures_survive_the_constrained_solver(shape, value):
    picture = (
        np.random.RandomState(0).poisson(20, shape) * 1.0 if value is None else np.full(shape, float(value))
    )
    for settings in {"noise_model": "poisson"}, {"prior": "hessian"}, {"background": 0}:
        image = deblur(picture, np.ones((1, min(shape[1], 3))), **settings).image
        assert image.mean() == pytest.approx(picture.mean(), rel=0.1, abs=1e-3)
