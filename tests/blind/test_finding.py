"""`deblur` with no kernel finds the kind and the size of the blur, or leaves the picture alone."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import lprestore
from benchmarks.blind.no_kernel import layered, rolled
from benchmarks.blind.registered import registered_psnr
from benchmarks.cases.protocols import degrade
from benchmarks.cases.shaken_sets import to_light, to_srgb
from benchmarks.common import psnr
from lprestore.blind.shape_fit import fit_disk, fit_gaussian, fit_motion
from lprestore.blind.spectrum import Spectrum
from lprestore.blind.trial import overshoots
from lprestore.blind.views import Views
from lprestore.psf.shapes import disk, gaussian, motion
from tests.pictures import ASTRONAUT, CAMERA, SHAKE, as_bytes, save

FACE = ASTRONAUT.mean(axis=2)
SMALL = FACE[:190, 60:250]


def spectrum_under(kernel):
    return Spectrum(degrade("", FACE, kernel, 0.005, 0).blurred.astype(np.float32))


def test_the_spectrum_gives_a_disk_its_radius():
    spectrum = spectrum_under(disk(5))
    assert fit_disk(spectrum).size == pytest.approx(5, abs=0.1)
    assert fit_disk(spectrum).fit.misfit < fit_gaussian(spectrum).fit.misfit


def test_the_spectrum_gives_a_gaussian_its_width():
    assert fit_gaussian(spectrum_under(gaussian(2))).size == pytest.approx(2, abs=0.15)


def test_the_spectrum_gives_a_line_its_length_and_angle():
    length, angle = fit_motion(spectrum_under(motion(17, 30))).name.removeprefix("motion:").split(",")
    assert (float(length), float(angle)) == pytest.approx((17, 30), abs=0.7)


def test_a_wrong_kernel_counts_as_more_noise():
    spectrum = spectrum_under(disk(6))
    assert spectrum.equivalent_noise(disk(6)) == pytest.approx(0.005, rel=0.3)
    assert spectrum.equivalent_noise(disk(7)) > 0.015


def test_what_is_printed_repeats_the_run(lprestore_cli):
    save("a.png", to_srgb(degrade("", to_light(SMALL), disk(4), 0, 0).blurred))
    run = lprestore_cli("deblur", "a.png", "-o", "b.png", "--report", "r.json", "--figure", "f.svg")
    found = json.loads(Path("r.json").read_text())["results"][0]["found"]
    assert (found["kind"], found["settings"]["linear"]) == ("defocus", True)
    assert found["summary"] in run.out
    assert found["kernel"] in Path("f.svg").read_text()
    flags = found["summary"].partition("(")[2].rstrip(")").split()
    assert lprestore_cli("deblur", "a.png", *flags, "-o", "c.png").code == 0
    assert Path("b.png").read_bytes() == Path("c.png").read_bytes()


def test_a_shake_needs_no_size():
    case = degrade("", SMALL, SHAKE, 0.005, 0)
    result = lprestore.deblur(case.blurred, linear=False)
    assert result.found.startswith("a camera shake")
    assert "--linear" not in result.found
    assert registered_psnr(result.image, case.truth) > registered_psnr(case.blurred, case.truth) + 6


def test_a_roll_is_found():
    case = rolled(CAMERA, 2, 8, 14)
    result = lprestore.deblur(case.blurred)
    assert "roll" in result.found
    assert registered_psnr(result.image, case.truth) > registered_psnr(case.blurred, case.truth) + 3


def test_the_sharp_half_stays_as_it_is():
    case = layered(FACE, (0, 4), 0)
    result = lprestore.deblur(given := as_bytes(case.blurred))
    assert "depth" in result.found
    np.testing.assert_array_equal(result.image[100:, 60:130], given[100:, 60:130])
    assert psnr(result.image / 255, case.truth) > psnr(case.blurred, case.truth) + 2


def test_a_sharp_picture_comes_back_exactly():
    result = lprestore.deblur(given := as_bytes(ASTRONAUT[:160, 80:240]))
    np.testing.assert_array_equal(result.image, given)
    assert result.found.startswith("no blur,")
    assert result.kernel.tolist() == [[1]]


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


def test_undoing_a_blur_that_is_not_there_overshoots():
    stripes = 0.5 + 0.3 * np.sin(np.arange(120) * 1.5)[:, None] * np.ones(130)
    assert overshoots(Views(stripes[..., None], None), motion(15, 90), evidence=1)
    assert not overshoots(Views(degrade("", SMALL, SHAKE, 0.01, 0).blurred[..., None], None), SHAKE, 1)


def test_faint_evidence_is_not_enough_for_a_blur_whose_undoing_draws_halos():
    lattice = np.full((240, 240), 0.35)
    lattice[np.arange(240) % 60 < 20] = lattice[:, np.arange(240) % 80 < 25] = 0.6
    cross = np.zeros((31, 31))
    cross[15] = cross[:, 15] = 0.4 / 60
    cross[15, 15] = 0.6
    sharp, blurred = (degrade("", lattice, kernel, 0.005, 0).blurred for kernel in (np.ones((1, 1)), cross))
    assert overshoots(Views(sharp[..., None], None), cross, evidence=0.05)
    assert not overshoots(Views(blurred[..., None], None), cross, evidence=0.05)


@pytest.mark.parametrize("drawing", [data.checkerboard, data.shepp_logan_phantom])
def test_a_crisp_drawing_whose_spectrum_has_rings_is_not_taken_for_defocus(drawing):
    with pytest.warns(lprestore.InputWarning, match="would make it ring"):
        np.testing.assert_array_equal(lprestore.deblur(drawing()).image, drawing())


def test_where_edges_are_everywhere_a_faint_blur_must_gather_them():
    wide = motion(41, 30)
    assert not overshoots(Views(degrade("", FACE, wide, 0.005, 0).blurred[..., None], None), wide, 0.05)
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(0.5, 0.3, (200, 200, 1)), 2)
    assert overshoots(Views(grain, None), motion(3, 30), 0.05)
