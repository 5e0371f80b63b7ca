"""`deblur` with no kernel finds the kind and the size of the blur, or leaves the picture alone."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import lprestore
from benchmarks.cases.photograph_sets import layered
from benchmarks.cases.protocols import degrade
from benchmarks.common import psnr
from lprestore.blind.candidates import ellipse
from lprestore.blind.local_blur import local_blur, log_moments
from lprestore.blind.shake.pyramid import Estimate
from lprestore.blind.shake.streaks import StreakStart, likeness
from lprestore.blind.shape_fit import fit_disk, fit_gaussian, fit_motion
from lprestore.blind.spectrum import Spectrum
from lprestore.operators.convolution.varying import covariance
from lprestore.psf.shapes import disk, gaussian, motion
from tests.pictures import ASTRONAUT, CAMERA, SHAKE, as_bytes, save

FACE = ASTRONAUT.mean(axis=2)
SMALL = FACE[:140, 90:230]


def under(kernel, sharp=FACE):
    return degrade("", sharp, kernel, 0.005, 0).blurred.astype(np.float32)


def test_the_spectrum_gives_a_disk_its_radius():
    spectrum = Spectrum(under(disk(5)))
    assert fit_disk(spectrum, 3.5).shape[1] == pytest.approx(5, abs=0.1)
    assert fit_disk(spectrum, 3.5).fit.misfit < fit_gaussian(spectrum).fit.misfit


def test_the_spectrum_gives_a_gaussian_its_width():
    assert fit_gaussian(Spectrum(under(gaussian(2)))).shape[1] == pytest.approx(2, abs=0.15)


def test_the_spectrum_gives_a_line_its_length_and_angle():
    assert fit_motion(Spectrum(under(motion(17, 30)))).shape[1:] == pytest.approx((17, 30), abs=0.7)


@pytest.mark.parametrize("angle", [0, 45, 90, 135])
def test_the_first_look_tells_the_length_and_direction_of_a_motion(angle):
    look = local_blur(under(motion(12, angle)))
    assert look.probability > 0.9
    assert look.spread == pytest.approx(12 / 12**0.5, rel=0.3)
    # The picture's rows run down, and an angle runs anticlockwise.
    turn = -np.degrees(np.arctan2(look.typical[2], look.typical[1])) / 2
    assert abs((turn - angle + 90) % 180 - 90) < 10


def test_an_ellipse_has_the_moments_that_it_is_given():
    assert log_moments(covariance(ellipse([1.5, 0.4, -0.6])[None]))[0] == pytest.approx(
        [1.5, 0.4, -0.6], abs=0.07
    )


def test_what_is_printed_repeats_the_run_and_the_report_has_the_table(lprestore_cli):
    save("a.png", under(disk(4), SMALL))
    run = lprestore_cli("deblur", "a.png", "-o", "b.png", "--report", "r.json", "--figure", "f.svg")
    entry = json.loads(Path("r.json").read_text())["results"][0]
    found, (best, *others) = entry["found"], entry["found"]["candidates"]
    assert (found["kind"], best["method"], entry["network"]) == ("defocus", "disk", True)
    assert best["gain"] > max(each["gain"] for each in others)
    assert found["confidence"] == pytest.approx(best["confidence"], abs=1e-3)
    assert np.shape(best["cell_gains"]) == (2, 2)
    assert found["summary"] in run.out
    assert "--no-network" in run.out
    assert found["kernel"] in Path("f.svg").read_text()
    flags = found["summary"].partition("(")[2].rstrip(")").split()
    assert lprestore_cli("deblur", "a.png", *flags, "-o", "c.png").code == 0
    assert Path("b.png").read_bytes() == Path("c.png").read_bytes()


def test_the_sharp_part_of_a_deep_scene_takes_no_harm():
    case = layered(FACE, (0, 3, 5, 5), 0)
    result = lprestore.deblur(as_bytes(case.blurred)).image / 255
    assert psnr(result[:, :50], case.truth[:, :50]) > 40


@pytest.mark.parametrize("picture", [ASTRONAUT[:160, 80:240], CAMERA, data.checkerboard() / 255])
def test_a_sharp_picture_comes_back_exactly(picture):
    result = lprestore.deblur(given := as_bytes(picture))
    np.testing.assert_array_equal(result.image, given)
    assert result.found.startswith("no blur,")
    assert result.kernel.tolist() == [[1]]


def test_a_drawing_whose_spectrum_has_rings_is_not_taken_for_defocus():
    with warnings.catch_warnings(action="ignore"):
        result = lprestore.deblur(given := as_bytes(data.shepp_logan_phantom()))
    np.testing.assert_array_equal(result.image, given)


def test_a_sharp_subject_before_a_soft_background_is_left_alone():
    rows, columns = np.indices(FACE.shape) - np.array([110, 150])[:, None, None]
    portrait = np.where(np.hypot(rows, 1.3 * columns) < 105, FACE, ndimage.convolve(FACE, disk(6)))
    np.testing.assert_array_equal(lprestore.deblur(given := as_bytes(portrait)).image, given)


@pytest.mark.parametrize(
    ("picture", "words"),
    [
        (CAMERA[:40], "too small"),
        (np.full((80, 90), 7, np.uint16), "no edges"),
        (np.random.default_rng(0).normal(0.5, 0.02, (90, 80, 3)), "no edges"),
    ],
)
def test_where_nothing_can_be_told_a_warning_says_what_to_try(picture, words):
    with pytest.warns(lprestore.InputWarning, match=f"{words}.*--blind"):
        np.testing.assert_array_equal(lprestore.deblur(picture).image, picture)


def test_an_ornament_that_passes_for_a_streak_does_not_decide(monkeypatch):
    ornament = StreakStart(Estimate(motion(15, 100).astype("f4"), 0), is_light_source=True, is_agreed=False)
    monkeypatch.setattr("lprestore.blind.shake.search.streak_start", lambda *_: ornament)
    assert likeness(lprestore.deblur(under(SHAKE, FACE[:190, 60:250])).kernel, SHAKE) > 0.85


def test_a_frame_of_one_cell_is_not_said_to_vary():
    result = lprestore.deblur(under(SHAKE, SMALL))
    assert result.found.startswith("a camera shake")
    assert "varies" not in result.found


def test_glare_on_a_sharp_picture_is_kept():
    veiled = 0.8 * CAMERA + 0.2 * ndimage.gaussian_filter(CAMERA, 5)
    np.testing.assert_array_equal(lprestore.deblur(given := as_bytes(veiled)).image, given)


def test_what_lies_under_a_mask_does_not_steer_the_search():
    blurred, mask = under(disk(3), SMALL), np.ones((134, 134), bool)
    mask[40:70, 50:90] = False
    junk = np.random.default_rng(0).uniform(-5, 50, mask.shape).astype(np.float32)
    one, other = (
        lprestore.deblur(np.where(mask, blurred, fill), mask=mask) for fill in (np.float32(0.5), junk)
    )
    assert one.found == other.found
    np.testing.assert_allclose(one.image, other.image, atol=1e-4)
