"""Scientific data gets no false structure, and a warning names what is really wrong."""

import numpy as np
import pytest
from scipy import ndimage, signal

from benchmarks.cases.specimens import convolved, photographed, spots, widefield_psf
from lprestore import InputWarning, deblur
from lprestore.deconvolution.choosing.validation import split
from lprestore.deconvolution.constrained.model import NoiseModel
from lprestore.estimation.photons import Photons

pytestmark = pytest.mark.filterwarnings("error")

ROWS, COLUMNS = np.indices((128, 128))
SEEING = (1 + np.square(np.hypot(*np.mgrid[-12:13, -12:13]) / 3.4)) ** -3
SEEING /= SEEING.sum()
SKY = 250.0
GALAXY = 500 * np.exp(-np.hypot(ROWS - 60, (COLUMNS - 66) / 1.4) / 7)
STARS = np.zeros(ROWS.shape)
STARS[[12, 14, 110, 115, 64, 113], [15, 110, 12, 112, 10, 60]] = np.geomspace(1e4, 3e5, 6)
BODY = GALAXY > 40


def exposed(scene, seed=0):
    light = signal.fftconvolve(scene, SEEING, "same") + SKY
    return np.random.RandomState(seed).poisson(light).astype(np.float32)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def cells(peak):
    """Four solid balls in a small stack."""
    z, y, x = np.indices((14, 40, 40))
    balls = np.sqrt(6 * (z - 7) ** 2 + (y % 20 - 10) ** 2 + (x % 20 - 9) ** 2) < 5
    return ndimage.gaussian_filter(peak * balls.astype(float), 0.6)


@pytest.mark.parametrize("photons", [Photons(3.0, 0.0), Photons(3.0, -20.0), None], ids=str)
def test_the_two_pictures_of_a_split_have_the_mean_and_independent_noise(photons):
    random = np.random.default_rng(0)
    y = random.normal(12, 6, 200_000) if photons is None else 3.0 * random.poisson(4, 200_000)
    y += random.normal(0, np.sqrt(60), y.shape) if photons and photons.root else 0
    unused = dict.fromkeys(["level", "stored_deviation", "contrast", "brightness", "background", "floor"])
    training, held = split(y, NoiseModel(photons=photons, deviation=6.0, **unused), random)
    assert (training.mean(), held.mean()) == pytest.approx((12, 12), rel=0.01)
    assert abs(np.corrcoef(training, held)[0, 1]) < 0.01
    assert (training.var(), held.var()) == pytest.approx((y.var() / 0.8, y.var() / 0.2), rel=0.02)


def test_a_galaxy_stays_smooth_whether_or_not_there_are_stars():
    alone = exposed(GALAXY)
    frame = alone + np.random.RandomState(1).poisson(np.abs(signal.fftconvolve(STARS, SEEING, "same")))
    without, among = (deblur(each, SEEING, noise_model="poisson").image - SKY for each in (alone, frame))
    assert rms((frame - SKY - GALAXY)[BODY]) > 20
    assert rms((among - GALAXY)[BODY]) == pytest.approx(6.01, abs=0.3)
    assert rms((among - without)[BODY]) < 3
    assert (among / np.maximum(STARS, 1))[STARS > 0].min() > 0.6


def test_lambda_and_the_prior_act_on_a_star_field_and_runs_repeat():
    frame = exposed(GALAXY + STARS)
    first, again = deblur(frame, SEEING), deblur(frame, SEEING)
    assert np.array_equal(first.image, again.image)
    with pytest.warns(InputWarning, match="false: --lambda"):
        assert deblur(frame, SEEING, lam=50 * first.lam).image[60, 66] < first.image[60, 66] - 50
    assert rms((deblur(frame, SEEING, prior="gradient").image - first.image)[BODY]) > 3


def test_a_stretched_sky_is_named_and_gets_no_black_blocks():
    linear = (exposed(GALAXY + STARS) - 200) / 10_000
    with pytest.warns(InputWarning, match="stretched for viewing"):
        image = deblur(np.uint16(65535 * linear / (linear + 0.03)), SEEING, dtype="float32").image
    assert image.min() > 5000


def test_hot_pixels_are_named_and_become_no_stars():
    frame, places = exposed(GALAXY + STARS), ([30, 35, 90, 95], [30, 90, 35, 100])
    frame[places] += [600, 2000, 8000, 20000]
    with pytest.warns(InputWarning, match="4 hot pixel"):
        image = deblur(frame, SEEING).image
    assert np.abs(image - SKY - GALAXY)[ndimage.maximum_filter(STARS, 15) == 0].max() < 80


def test_a_psf_that_is_too_wide_is_named_and_makes_no_threads():
    lines = np.zeros((96, 96))
    lines[20:80, 20:26] = lines[60:66, 40:80] = 3000
    counts = np.random.RandomState(0).poisson(ndimage.gaussian_filter(lines, 1.5) + 5).astype(np.float32)
    assert rms(deblur(counts, "gaussian:1.5").image - 5 - lines) == pytest.approx(104, abs=2)
    with pytest.warns(InputWarning, match="too wide"):
        assert deblur(counts, "gaussian:2.5").image.max() < 4 * 3000


def test_clipped_objects_stay_solid_and_their_share_is_named():
    psf = widefield_psf((9, 15, 15))
    counts = np.minimum(np.random.RandomState(0).poisson(convolved(cells(3000), psf) + 20), 700)
    with pytest.warns(InputWarning, match=f"{np.mean(counts == 700):.2%} of the pixels are clipped"):
        image = deblur(counts.astype(np.uint16), psf).image
    assert image[cells(1) > 0.9].min() > 700


@pytest.mark.parametrize(("field", "peak", "gain"), [(9000, -6000, 9.65), (100, 50_000, 19.79)])
def test_dark_and_very_bright_objects_are_restored_without_a_warning(field, peak, gain):
    psf = widefield_psf((9, 15, 15))
    counts = np.random.RandomState(0).poisson(field + np.sign(peak) * convolved(cells(abs(peak)), psf))
    image = deblur(counts.astype(np.uint16), psf, dtype="float32").image
    before, after = (rms(each - field - cells(peak)) for each in (counts, image))
    assert 20 * np.log10(before / after) == pytest.approx(gain, abs=0.2)


def test_sparse_objects_get_what_richardson_lucy_gives():
    case = photographed("spots", spots((16, 40, 40), 3), widefield_psf((13, 21, 21)), 1000)
    chosen, smooth = (deblur(case.counts, case.psf, **each).image for each in ({}, {"iterations": 8}))
    assert case.snr(chosen) == pytest.approx(19.38, abs=0.1)
    assert case.snr(chosen) > case.snr(smooth) + 1
    assert case.flux(chosen) == pytest.approx(1, abs=0.02)


def test_under_one_photon_the_flux_is_kept_or_its_loss_is_named():
    counts = np.random.RandomState(0).poisson(0.2 + GALAXY / 200).astype(np.uint8)
    settings = {"noise_model": "poisson", "gain": 1}
    assert deblur(counts, SEEING, dtype="float32", **settings).image.sum() == pytest.approx(
        counts.sum(), rel=0.01
    )
    with pytest.warns(InputWarning, match="rounding changes the result's light by -"):
        deblur(counts, SEEING, **settings)
