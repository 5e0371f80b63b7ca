"""With no kernel, each kind of blur is found, and restored to its pinned PSNR."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from benchmarks.common import SAMPLE_DATA
from lprestore.psf.shapes import disk, gaussian, motion
from tests.pictures import ASTRONAUT, CAMERA, SHAKE, as_bytes

FACE = ASTRONAUT.mean(axis=2)
SMALL = FACE[:190, 60:250]


def under(kernel, sharp=SMALL):
    return sharp, ndimage.convolve(sharp, kernel if sharp.ndim == 2 else kernel[..., None])


def rolled():
    path = ndimage.gaussian_filter1d(np.random.default_rng(14).normal(size=(3, 400)), 40).cumsum(1)[:, ::10]
    path = (path - path.mean(axis=1, keepdims=True)) / np.ptp(path, axis=1, keepdims=True)
    picture = Image.fromarray(as_bytes(CAMERA))
    views = [picture.rotate(2 * roll, Image.BICUBIC, translate=(8 * x, 8 * y)) for roll, x, y in path.T]
    return CAMERA[24:-24, 24:-24], np.mean(views, axis=0)[24:-24, 24:-24] / 255


def receding():
    near, far = (ndimage.convolve(FACE, disk(radius)) for radius in (2, 5))
    return FACE, np.where(np.arange(FACE.shape[1]) < FACE.shape[1] // 2, near, far)


def panorama():
    """So wide that one kernel is sought in only a part of it."""
    strip = np.hstack([CAMERA[60:260], FACE[:200], CAMERA[200:400], FACE[150:350], CAMERA.T[150:350]])
    return under(disk(6), strip[:, :1700])


CASES = {
    "sharp.png": (lambda: (SMALL, SMALL), "none", 45.91),
    "soft.png": (lambda: under(gaussian(2)), "softness", 28.14),
    "defocused.png": (lambda: under(disk(4)), "defocus", 30.26),
    "moved.png": (lambda: under(motion(13, 30)), "motion", 31.3),
    "shaken.png": (lambda: under(SHAKE), "shake", 31.93),
    "shaken.jpg": (lambda: under(SHAKE, ASTRONAUT[:190, 60:250]), "shake", 31.01),
    "rolled.png": (rolled, "shake", 22.17),
    "receding.png": (receding, "unknown", 24.6),
    "panorama.png": (panorama, "defocus", 29.85),
    "tiny.png": (lambda: under(disk(3), SMALL[:50]), "unknown", 27.04),
}


@pytest.mark.parametrize("name", CASES)
def test_a_blur_is_found_and_restored(name, lprestore_cli):
    make, kind, pinned = CASES[name]
    sharp, blurred = make()
    noise = np.random.RandomState(0).normal(0, 0.005, blurred.shape)
    Image.fromarray(as_bytes(blurred + noise)).save(name, quality=92)
    with warnings.catch_warnings(action="ignore"):
        assert lprestore_cli("deblur", name, "-o", "out.png", "--report", "r.json").code == 0
    found = json.loads(Path("r.json").read_text())["results"][0]["found"]
    psnr = -10 * np.log10(np.mean((np.asarray(Image.open("out.png")) / 255 - sharp) ** 2))
    assert (found["kind"], psnr) == (kind, pytest.approx(pinned, abs=0.1))


def test_the_first_example_of_the_readme_finds_its_motion(lprestore_cli):
    run = lprestore_cli("deblur", SAMPLE_DATA / "blurred/clock.png", "-o", "sharp.png")
    assert "found straight motion of 36 pixels" in run.out
