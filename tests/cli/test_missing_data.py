"""From a file's marks to the solver and back."""

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image
from scipy import ndimage
from skimage import data

from lprestore.files.pictures.picture_io import read_picture

SHARP = data.camera()[90:154, 200:264] * 0.8 + 20
BLURRED = np.rint(ndimage.gaussian_filter(SHARP, 1.2)).astype("u1")
HOLE = np.pad(np.ones((5, 6), bool), ((20, 39), (30, 28)))


def declared(path, values):
    tifffile.imwrite(path, values, extratags=[(42113, "s", 0, str(values[HOLE][0]), True)])


def flagged(path, values):
    units = [
        fits.PrimaryHDU(),
        fits.ImageHDU(values, name="SCI"),
        fits.ImageHDU(HOLE * np.uint8(4), name="DQ"),
    ]
    fits.HDUList(units).writeto(path)


def transparent(path, values):
    Image.fromarray(np.dstack([values, ~HOLE * np.uint8(255)])).save(path)


@pytest.mark.parametrize(("suffix", "save"), [("tif", declared), ("fits.gz", flagged), ("png", transparent)])
def test_what_lies_under_a_mark_has_no_effect_and_the_mark_stays(lprestore_cli, suffix, save):
    results = []
    for hidden in (0, 255):
        save(f"{hidden}.{suffix}", np.where(HOLE, np.uint8(hidden), BLURRED))
        outcome = lprestore_cli(
            "deblur", f"{hidden}.{suffix}", "-k", "gaussian:1.2", "-o", f"out{hidden}.{suffix}"
        )
        assert outcome.code == 0
        result = read_picture(f"out{hidden}.{suffix}")
        assert np.array_equal(result.valid[0, ..., 0], ~HOLE)
        results.append(result.frames[0, ..., 0][~HOLE].astype(float))
    assert np.abs(results[0] - results[1]).max() <= 1
    assert np.std(results[0] - SHARP[~HOLE]) < 0.7 * np.std((BLURRED - SHARP)[~HOLE])
