"""Bars, margins, date stamps and the pages of a scan."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw, ImageFont

import lprestore
from benchmarks.cases.protocols import degrade
from benchmarks.common import psnr
from lprestore.estimation.overlays import overlays
from lprestore.psf.shapes import disk
from tests.pictures import ASTRONAUT, CAMERA, as_bytes

SOFT = degrade("", CAMERA[60:230, 120:340], disk(4), 0.005, 0)
BYTES = as_bytes(SOFT.blurred)


def as_jpeg(pixels):
    Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=85)
    return np.asarray(Image.open(file))


def stamped(pixels, colour, place=(8, 138)):
    picture = Image.fromarray(pixels.copy())
    ImageDraw.Draw(picture).text(place, "'98 11 07  21:40", colour, ImageFont.load_default(17))
    return np.asarray(picture)


@pytest.mark.parametrize("saved", [np.asarray, as_jpeg])
@pytest.mark.parametrize("level", [0, 16, 128, 255])
def test_bars_of_any_level_are_found_with_one_line_to_spare(level, saved):
    framed = saved(np.pad(BYTES, ((21, 30), (0, 13)), constant_values=level))
    assert overlays(framed[..., None])[0] == np.s_[22:182, 0:211]


@pytest.mark.parametrize("side", [1, 2, 3])
def test_a_thin_frame_is_found_within_the_ripples_of_jpeg(side):
    framed = as_jpeg(np.pad(BYTES // 2, side, constant_values=240))
    assert overlays(framed[..., None])[0] == np.s_[side + 1 : side + 161, side + 1 : side + 211]


def test_an_outlier_near_the_border_makes_no_bar():
    spoiled = SOFT.blurred.astype(np.float32)
    spoiled[9, 30] = 1e6
    assert overlays(spoiled[..., None])[0] == np.s_[0:162, 0:212]


def test_a_plain_sky_or_sheet_is_no_bar():
    sheet = degrade("", np.pad(CAMERA[60:160, 120:240], 50, constant_values=0.9), disk(3), 0.002, 0).blurred
    assert overlays(sheet[..., None])[1] is None
    assert overlays(BYTES[..., None])[1] is None


@pytest.mark.parametrize("kernel", ["disk:4", None])
def test_bars_neither_ring_nor_hide_the_blur(kernel):
    framed = np.pad(BYTES, ((40, 40), (0, 0)), constant_values=16)
    result = lprestore.deblur(framed, kernel).image
    assert (result[:40] == 16).all()
    assert psnr(result[40:-40] / 255, SOFT.truth) > psnr(SOFT.blurred, SOFT.truth) + 4


def test_an_orange_stamp_in_a_jpeg_is_found():
    colour = as_bytes(degrade("", ASTRONAUT[:170, 60:280] * 0.6, disk(4), 0.005, 0).blurred)
    letters = (stamped(colour, (255, 160, 30), (70, 6)) != colour).any(axis=2)
    drawn = overlays(as_jpeg(stamped(colour, (255, 160, 30), (70, 6))))[1][..., 0]
    assert drawn[letters].mean() > 0.99
    assert drawn.mean() < 0.15


def test_a_date_stamp_stays_as_it_was_drawn():
    given = stamped(BYTES, 255)
    result = lprestore.deblur(given).image
    np.testing.assert_array_equal(result[given != BYTES], given[given != BYTES])
    assert psnr(result[:135] / 255, SOFT.truth[:135]) > psnr(SOFT.blurred[:135], SOFT.truth[:135]) + 4


def test_each_page_of_a_scan_is_judged_by_itself(lprestore_cli):
    pages = [Image.fromarray(each) for each in (as_bytes(SOFT.truth), BYTES)]
    pages[0].save("scan.tif", save_all=True, append_images=pages[1:])
    run = lprestore_cli("deblur", "scan.tif", "-o", "out.tif", "--report", "r.json")
    found = json.loads(Path("r.json").read_text())["results"][0]["found"]
    assert [each["kind"] for each in found["pages"]] == ["none", "defocus"]
    assert "on page 2, defocus" in run.out
    sharp, restored = tifffile.imread("out.tif", key=(0, 1))
    np.testing.assert_array_equal(sharp, pages[0])
    assert psnr(restored / 255, SOFT.truth) > psnr(SOFT.blurred, SOFT.truth) + 4
